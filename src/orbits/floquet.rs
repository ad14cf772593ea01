//! Floquet multipliers: the eigenvalues of a product of many matrices.
//!
//! Where the product grows large it would hide the multipliers near 1. Orthogonal iteration round
//! the cycle then splits it into blocks of like size, which are multiplied out apart (K. Lust,
//! "Improved numerical Floquet multipliers", Int. J. Bifurcation and Chaos, 2001).

use num_complex::Complex64;
use smallvec::{SmallVec, smallvec};

use crate::linear::eigen::{Eigenvalues, eigenvalues};

/// A multiplier this close to the unit circle cannot be told from one on it.
pub const NEUTRAL: f64 = 1e-6;
/// A product that has been no larger than this gives multipliers near 1 to ten digits.
const PLAIN_GROWTH: f64 = 1e6;
/// The matrices of a collocation err by about 1e-8, and this leaves a tenth of the result.
const MOST_AMPLIFICATION: f64 = 1e7;
/// Each lap separates two multipliers by their ratio.
const LAPS: usize = 3;
/// Two subspaces that a lap mixes by less than this are apart.
const APART: f64 = 1e-9;
/// The logarithm of the largest modulus that is given.
const LARGEST_EXPONENT: f64 = 690.0;
/// Between these sizes a product need not be scaled.
const SAFE_SIZES: std::ops::Range<f64> = 1e-100..1e100;

type Matrix = SmallVec<[f64; 16]>;

/// By falling modulus.
#[derive(Clone, Default)]
pub struct Multipliers {
    /// Those within the face, without the trivial one.
    pub own: Eigenvalues,
    /// Those of each invader of the face.
    pub invading: Vec<Eigenvalues>,
    /// Whether those within the face are lost in the errors, as on a canard.
    pub are_lost: bool,
}

pub fn outside(multipliers: &[Complex64]) -> usize {
    multipliers.iter().filter(|value| value.norm_sqr() > 1.0).count()
}

impl Multipliers {
    fn moduli(&self) -> impl Iterator<Item = f64> {
        self.own.iter().chain(self.invading.iter().flatten()).map(|&value| modulus(value))
    }

    /// NaN if they are lost.
    pub fn largest(&self) -> f64 {
        if self.are_lost { f64::NAN } else { self.moduli().fold(0.0, f64::max) }
    }

    pub fn unstable(&self) -> usize {
        self.moduli().filter(|&modulus| modulus > 1.0 + NEUTRAL && !self.are_lost).count()
    }

    /// How near any comes to the unit circle.
    pub fn clearance(&self) -> f64 {
        self.moduli().fold(f64::INFINITY, |least, modulus| (modulus - 1.0).abs().min(least))
    }

    /// How near one within the face comes to 1.
    pub fn distance_from_one(&self) -> f64 {
        self.own.iter().fold(f64::INFINITY, |least, value| modulus(value - 1.0).min(least))
    }
}

/// The same on every platform, which `hypot` is not.
pub fn modulus(value: Complex64) -> f64 {
    let size = value.re.abs().max(value.im.abs());
    if value.im == 0.0 { size } else { size * (value / size).norm_sqr().sqrt() }
}

pub fn from_exponent(exponent: f64) -> f64 {
    pxfm::f_exp(if exponent > LARGEST_EXPONENT { LARGEST_EXPONENT } else { exponent })
}

fn identity(n: usize) -> Matrix {
    (0..n * n).map(|at| f64::from(at / n == at % n)).collect()
}

#[inline(always)]
fn multiply(n: usize, left: impl Fn(usize, usize) -> f64, right: &[f64], product: &mut [f64]) {
    for row in 0..n {
        for column in 0..n {
            product[row * n + column] =
                (0..n).map(|at| left(row, at) * right[at * n + column]).sum();
        }
    }
}

/// The eigenvalues of the product itself, and the largest size that it had on the way.
fn multiplied_out(
    n: usize,
    count: usize,
    entry: impl Fn(usize, usize, usize) -> f64,
) -> (Eigenvalues, f64) {
    let mut matrices = [identity(n), identity(n)];
    let [mut product, mut next] = matrices.each_mut().map(|matrix| &mut matrix[..]);
    let mut exponent = 0.0;
    let mut growth = 1.0;
    for link in 0..count {
        multiply(n, |row, column| entry(link, row, column), product, next);
        std::mem::swap(&mut product, &mut next);
        let size = product.iter().fold(0.0, |most, entry| entry.abs().max(most));
        growth = size.max(growth);
        if !SAFE_SIZES.contains(&size) && size > 0.0 {
            exponent += pxfm::f_log(size);
            product.iter_mut().for_each(|entry| *entry /= size);
        }
    }
    let scaled = |value: Complex64| match modulus(value) {
        size if exponent == 0.0 || size == 0.0 => value,
        size => value / size * from_exponent(exponent + pxfm::f_log(size)),
    };
    (
        eigenvalues(n, |row, column| product[row * n + column]).into_iter().map(scaled).collect(),
        growth,
    )
}

/// Makes the columns orthonormal, and returns the triangle that gives them back.
fn orthonormalise(n: usize, matrix: &mut [f64]) -> Matrix {
    let mut triangle: Matrix = smallvec![0.0; n * n];
    for column in 0..n {
        // A second pass restores what cancellation took.
        for earlier in (0..column).chain(0..column) {
            let along: f64 = matrix.chunks_exact(n).map(|row| row[earlier] * row[column]).sum();
            matrix.chunks_exact_mut(n).for_each(|row| row[column] -= along * row[earlier]);
            triangle[earlier * n + column] += along;
        }
        let squares: f64 = matrix.chunks_exact(n).map(|row| row[column] * row[column]).sum();
        let length = squares.sqrt().max(f64::MIN_POSITIVE);
        matrix.chunks_exact_mut(n).for_each(|row| row[column] /= length);
        triangle[column * n + column] = length;
    }
    triangle
}

fn by_blocks(n: usize, count: usize, entry: impl Fn(usize, usize, usize) -> f64) -> Eigenvalues {
    let mut basis = identity(n);
    let mut first = basis.clone();
    let mut factors = Vec::new();
    for _ in 0..LAPS {
        first.clone_from(&basis);
        factors.clear();
        for link in 0..count {
            multiply(n, |row, column| entry(link, row, column), &basis.clone(), &mut basis);
            factors.push(orthonormalise(n, &mut basis));
        }
    }
    let mut turn = identity(n);
    multiply(n, |row, column| first[column * n + row], &basis, &mut turn);
    let is_cut = |&cut: &usize| {
        (cut..n).all(|row| turn[row * n..][..cut].iter().all(|entry| entry.abs() < APART))
    };
    let cuts = Vec::from_iter((0..=n).filter(is_cut));
    factors.push(turn);
    let block = |ends: &[usize]| {
        let entry = |link: usize, row: usize, column: usize| {
            factors[link][(ends[0] + row) * n + ends[0] + column]
        };
        multiplied_out(ends[1] - ends[0], count + 1, entry).0
    };
    cuts.windows(2).flat_map(block).collect()
}

/// The size of each product of the first so many matrices, from none to all. Sizes saturate.
fn partial_sizes(n: usize, count: usize, entry: impl Fn(usize, usize, usize) -> f64) -> Vec<f64> {
    let mut matrices = [identity(n), identity(n)];
    let [mut product, mut next] = matrices.each_mut().map(|matrix| &mut matrix[..]);
    let mut sizes = vec![1.0];
    for link in 0..count {
        multiply(n, |row, column| entry(link, row, column), product, next);
        std::mem::swap(&mut product, &mut next);
        let growth = product.iter().fold(f64::MIN_POSITIVE, |most, entry| entry.abs().max(most));
        product.iter_mut().for_each(|entry| *entry /= growth);
        sizes.push((sizes[link] * growth).clamp(SAFE_SIZES.start, SAFE_SIZES.end));
    }
    sizes
}

/// Whether the errors of the matrices could change the `largest` eigenvalue of their product beyond
/// recognition. An error in one grows with those before it and with those after.
pub fn is_lost(
    n: usize,
    count: usize,
    largest: f64,
    entry: impl Fn(usize, usize, usize) -> f64,
) -> bool {
    let before = partial_sizes(n, count, &entry);
    let after = partial_sizes(n, count, |link, row, column| entry(count - 1 - link, column, row));
    before
        .iter()
        .zip(after.iter().rev())
        .any(|(before, after)| before * after > MOST_AMPLIFICATION * largest.max(1.0))
}

/// The eigenvalues of the product of `count` matrices, each applied after the one before, by falling
/// modulus. `entry` takes the matrix, the row and the column.
pub fn of_product(
    n: usize,
    count: usize,
    entry: impl Fn(usize, usize, usize) -> f64,
) -> Eigenvalues {
    let (mut values, growth) = multiplied_out(n, count, &entry);
    if n > 1 && growth > PLAIN_GROWTH {
        values = by_blocks(n, count, entry);
    }
    values.sort_by(|a, b| modulus(*b).total_cmp(&modulus(*a)));
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The matrix has the eigenvalues 10 and -1.001, and no zeros.
    #[test]
    fn a_multiplier_near_the_circle_survives_beside_a_huge_one() {
        let [large, small] = [10.0, -1.001];
        let matrix =
            [[2.0 * large - small, 2.0 * (small - large)], [large - small, 2.0 * small - large]];
        let values = of_product(2, 41, |_, row, column| matrix[row][column]);
        assert!((values[0].re / 1e41 - 1.0).abs() < 1e-10);
        assert!((values[1].re / f64::powi(small, 41) - 1.0).abs() < 1e-10);
    }
}
