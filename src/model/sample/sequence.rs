//! Even sequences in the unit interval, of which any member can be had at once.

use super::directions::DIRECTIONS;
use crate::algebra::modular::scramble;

const BITS: usize = 32;
/// Rounds of the Feistel network that shuffles the strata. Four make it look random.
const ROUNDS: u64 = 4;

/// One coordinate of a design.
#[derive(Clone, Debug)]
pub enum Sequence {
    /// For each byte of an index's Gray code, what each of its values contributes; and a digital shift.
    Sobol(Box<[[u32; 256]; 4]>, u32),
    /// One point in each of so many equal strata, in an order that the key gives.
    Stratified { points: u64, key: u64 },
}

/// The direction numbers of a dimension, by the recurrence of Bratley and Fox (1988).
fn directions(dimension: usize) -> [u32; BITS] {
    let Some((polynomial, first)) = dimension.checked_sub(1).map(|at| DIRECTIONS[at]) else {
        return std::array::from_fn(|bit| 1 << (BITS - 1 - bit));
    };
    let degree = first.len();
    let mut numbers = [0u32; BITS];
    for bit in 0..BITS {
        numbers[bit] = match first.get(bit) {
            Some(number) => number << (BITS - 1 - bit),
            None => (1..=degree)
                .filter(|back| polynomial >> (degree - back) & 1 == 1)
                .fold(numbers[bit - degree] >> degree, |sum, back| sum ^ numbers[bit - back]),
        };
    }
    numbers
}

fn key(dimension: usize, seed: u64) -> u64 {
    scramble(scramble(seed) ^ dimension as u64)
}

impl Sequence {
    pub const SOBOL_DIMENSIONS: usize = DIRECTIONS.len() + 1;
    pub const MAX_POINTS: u64 = 1 << BITS;

    /// With the seed 0 it is the plain sequence, which starts at 0. Any other shifts its digits.
    pub fn sobol(dimension: usize, seed: u64) -> Self {
        let numbers = directions(dimension);
        let sum = |byte: usize, value: usize| {
            let bits = (0..8).filter(|bit| value >> bit & 1 == 1);
            bits.fold(0, |sum, bit| sum ^ numbers[8 * byte + bit])
        };
        let tables = std::array::from_fn(|byte| std::array::from_fn(|value| sum(byte, value)));
        Self::Sobol(Box::new(tables), if seed == 0 { 0 } else { key(dimension, seed) as u32 })
    }

    /// A coordinate of a Latin hypercube (McKay, Beckman and Conover, 1979).
    pub fn stratified(dimension: usize, seed: u64, points: u64) -> Self {
        Self::Stratified { points, key: key(dimension, seed) }
    }

    /// The member at `index`, from 0 up to but not including 1.
    #[inline]
    pub fn at(&self, index: u64) -> f64 {
        match self {
            Self::Sobol(tables, shift) => {
                let gray = ((index ^ index >> 1) as u32).to_le_bytes();
                let parts = tables.iter().zip(gray).map(|(table, byte)| table[usize::from(byte)]);
                f64::from(parts.fold(*shift, |sum, part| sum ^ part)) / Self::MAX_POINTS as f64
            }
            &Self::Stratified { points, key } => {
                // Sixteen bits keep the point clear of its stratum's ends, however many there are.
                let within = (f64::from(scramble(!key ^ index) as u16) + 0.5) / 65536.0;
                (shuffled(index, points, key) as f64 + within) / points as f64
            }
        }
    }
}

/// A permutation of the numbers below `count`: one of a power of four, repeated until it lands there.
fn shuffled(mut index: u64, count: u64, key: u64) -> u64 {
    let half = (u64::BITS - count.leading_zeros()).div_ceil(2);
    let mask = (1 << half) - 1;
    loop {
        let mut halves = [index >> half, index & mask];
        for round in 0..ROUNDS {
            let [left, right] = halves;
            halves = [right, left ^ scramble(key ^ scramble(right * ROUNDS + round)) & mask];
        }
        index = halves[0] << half | halves[1];
        if index < count {
            return index;
        }
    }
}
