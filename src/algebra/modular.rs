//! Arithmetic modulo the prime 2⁶¹ - 1.
//!
//! A polynomial of degree d that is not zero vanishes at a random residue with chance d / 2⁶¹, so
//! one evaluation tells an identity from a coincidence.

use std::ops::{Add, Mul, Neg, Sub};

use dashu_base::{Sign, UnsignedAbs};
use dashu_int::IBig;

use super::Rational;

const PRIME: u64 = (1 << 61) - 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Residue(u64);

/// Spreads the bits of `seed` (the SplitMix64 finaliser). Stored output depends on these values.
pub fn scramble(seed: u64) -> u64 {
    let z = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

impl Residue {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    /// An arbitrary residue, the same for the same seed.
    pub fn random(seed: u64) -> Self {
        Self(scramble(seed) % PRIME)
    }

    /// So many arbitrary residues, the same on every call.
    pub fn draw(count: usize) -> Vec<Self> {
        (0..count as u64).map(|at| Self::random(scramble(at))).collect()
    }

    pub fn value(self) -> u64 {
        self.0
    }

    pub fn of(value: &IBig) -> Self {
        let magnitude = Self(value.unsigned_abs() % PRIME);
        if value.sign() == Sign::Negative { -magnitude } else { magnitude }
    }

    pub fn of_fraction(value: &Rational) -> Self {
        Self::of(value.numerator()) * Self(value.denominator() % PRIME).inverse()
    }

    pub fn pow(self, mut exponent: u64) -> Self {
        let mut result = Self::ONE;
        let mut square = self;
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = result * square;
            }
            (square, exponent) = (square * square, exponent >> 1);
        }
        result
    }

    /// The inverse, or zero for zero.
    pub fn inverse(self) -> Self {
        if self.0 <= 1 { self } else { self.pow(PRIME - 2) }
    }

    /// The fraction with this residue whose two parts are below 2²⁴, if there is one.
    pub fn small_fraction(self) -> Option<Rational> {
        const LIMIT: i128 = 1 << 24;
        let mut above = (i128::from(PRIME), 0);
        let mut below = (i128::from(self.0), 1);
        while below.0 >= LIMIT {
            let times = above.0 / below.0;
            (above, below) = (below, (above.0 - times * below.0, above.1 - times * below.1));
        }
        (below.1.abs() < LIMIT).then(|| Rational::from(below.0) / Rational::from(below.1))
    }

    fn reduced(value: u64) -> Self {
        Self(if value >= PRIME { value - PRIME } else { value })
    }
}

impl Add for Residue {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::reduced(self.0 + other.0)
    }
}

impl Neg for Residue {
    type Output = Self;
    fn neg(self) -> Self {
        Self::reduced(PRIME - self.0)
    }
}

impl Sub for Residue {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::reduced(self.0 + PRIME - other.0)
    }
}

impl Mul for Residue {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let product = u128::from(self.0) * u128::from(other.0);
        Self::reduced((product as u64 & PRIME) + (product >> 61) as u64)
    }
}

/// Brings `rows` to reduced row echelon form, and returns the pivot column of each non-zero row.
pub fn row_reduce(rows: &mut [Vec<Residue>]) -> Vec<usize> {
    let mut pivots = Vec::new();
    for column in 0..rows.first().map_or(0, Vec::len) {
        let at = pivots.len();
        let Some(found) = (at..rows.len()).find(|&r| rows[r][column] != Residue::ZERO) else {
            continue;
        };
        rows.swap(at, found);
        let scale = rows[at][column].inverse();
        let pivot: Vec<Residue> = rows[at].iter().map(|&c| c * scale).collect();
        for row in rows.iter_mut() {
            let factor = row[column];
            row.iter_mut().zip(&pivot).for_each(|(c, &p)| *c = *c - factor * p);
        }
        rows[at] = pivot;
        pivots.push(column);
    }
    pivots
}
