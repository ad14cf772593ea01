//! How an eigenvalue or a determinant changes with the entries of its matrix, to first order.
//!
//! With `J v = λ v` and `wᵀ J = λ wᵀ`,
//!
//! ```text
//! dλ = wᵀ dJ v / wᵀ v,        d det J = det J · trace(J⁻¹ dJ)
//! ```
//!
//! so one decomposition serves the slopes by every unknown.

use num_complex::Complex64;

use crate::enclosure::Scalar;
use crate::linear::{Lu, null_vector};

/// Rounding splits a double eigenvalue by some 1e-8 of the largest, so a gap below this may be none.
const LEAST_GAP: f64 = 1e-6;
/// If `wᵀ v` cancels to this share of its terms, the eigenvalue is as good as defective.
const LEAST_OVERLAP: f64 = 1e-6;

/// A linear form in the changes of a matrix's entries.
pub struct Sensitivity(Vec<Term>);

struct Term {
    row: usize,
    column: usize,
    entry: f64,
    weight: f64,
}

impl Sensitivity {
    /// That of the real part of `spectrum[which]`, where `spectrum` belongs to the diagonal block of
    /// these `rows`. `None` if that eigenvalue is repeated or defective.
    pub fn of_eigenvalue(
        entry: impl Fn(usize, usize) -> f64,
        rows: &[usize],
        spectrum: &[Complex64],
        which: usize,
    ) -> Option<Self> {
        let value = spectrum[which];
        let largest = spectrum.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
        let is_apart =
            |k: usize| k == which || (spectrum[k] - value).l1_norm() > LEAST_GAP * largest;
        if !(0..spectrum.len()).all(is_apart) {
            None
        } else if value.im == 0.0 {
            Self::by_eigenvectors(entry, rows, value.re, |weight| weight)
        } else {
            Self::by_eigenvectors(entry, rows, value, |weight| weight.re)
        }
    }

    fn by_eigenvectors<T: Scalar>(
        entry: impl Fn(usize, usize) -> f64,
        rows: &[usize],
        value: T,
        real_part: impl Fn(T) -> f64,
    ) -> Option<Self> {
        let shifted = |i: usize, j: usize| {
            T::from(entry(rows[i], rows[j])) - if i == j { value } else { T::from(0.0) }
        };
        let right = null_vector(rows.len(), shifted)?;
        let left = null_vector(rows.len(), |i, j| shifted(j, i))?;
        let terms = left.iter().zip(&right).map(|(&w, &v)| w * v);
        let overlap = terms.clone().fold(T::from(0.0), |sum, term| sum + term);
        if overlap.size() <= LEAST_OVERLAP * terms.map(T::size).sum::<f64>() {
            return None;
        }
        let left = Vec::from_iter(left.iter().map(|&w| w / overlap));
        Self::new(&entry, rows, |i, j| real_part(left[i] * right[j]))
    }

    /// The determinant of an `n` by `n` matrix, and its sensitivity. Near a singular matrix, the
    /// small pivot cancels between the determinant and the inverse, so their product stays accurate.
    pub fn of_determinant(n: usize, entry: impl Fn(usize, usize) -> f64) -> Option<(f64, Self)> {
        let lu = Lu::new(n, &entry)?;
        let determinant = lu.determinant();
        let inverse = lu.inverse();
        let rows = Vec::from_iter(0..n);
        Some((determinant, Self::new(&entry, &rows, |i, j| determinant * inverse[[j, i]])?))
    }

    /// `weight` counts within `rows`. `None` if one is not finite.
    fn new(
        entry: impl Fn(usize, usize) -> f64,
        rows: &[usize],
        weight: impl Fn(usize, usize) -> f64,
    ) -> Option<Self> {
        let mut terms = Vec::with_capacity(rows.len() * rows.len());
        for (i, &row) in rows.iter().enumerate() {
            for (j, &column) in rows.iter().enumerate() {
                terms.push(Term { row, column, entry: entry(row, column), weight: weight(i, j) });
            }
        }
        terms.iter().all(|term| term.weight.is_finite()).then_some(Self(terms))
    }

    /// The change on going to a nearby matrix.
    pub fn change(&self, entry: impl Fn(usize, usize) -> f64) -> f64 {
        self.0.iter().map(|term| term.weight * (entry(term.row, term.column) - term.entry)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stability::polynomial_with_roots;

    /// The matrix with this first row, less `change` in its last entry, and ones below the diagonal.
    fn companion(polynomial: &[f64], change: f64) -> impl Fn(usize, usize) -> f64 {
        move |i, j| match i {
            0 => -polynomial[j + 1] - change * f64::from(j + 2 == polynomial.len()),
            _ => f64::from(i == j + 1),
        }
    }

    #[test]
    fn a_root_moves_against_the_slope_of_its_polynomial() {
        let roots = [(0.0, 0.0), (-2.0, 0.0), (-1.0, 2.0), (-1.0, -2.0), (3.0, 0.0)]
            .map(|(re, im)| Complex64::new(re, im));
        let polynomial = polynomial_with_roots(&roots);
        for (which, root) in roots.iter().enumerate() {
            let slope: Complex64 = roots.iter().filter(|z| *z != root).map(|z| root - z).product();
            let matrix = companion(&polynomial, 0.0);
            let found =
                Sensitivity::of_eigenvalue(matrix, &[0, 1, 2, 3, 4], &roots, which).unwrap();
            assert!((found.change(companion(&polynomial, 1.0)) + slope.inv().re).abs() < 1e-12);
        }
    }

    #[test]
    fn a_repeated_root_has_no_slope_even_when_rounding_splits_it() {
        let polynomial = polynomial_with_roots(&[1.0, 1.0, 1.0, -2.0].map(Complex64::from));
        for split in [0.0, 1e-5] {
            let spectrum = [1.0 + split, 1.0, 1.0 - split, -2.0].map(Complex64::from);
            let matrix = companion(&polynomial, 0.0);
            assert!(Sensitivity::of_eigenvalue(matrix, &[0, 1, 2, 3], &spectrum, 0).is_none());
        }
    }

    #[test]
    fn a_determinant_keeps_its_slope_as_it_vanishes() {
        // With four rows, the determinant is the last coefficient.
        for last in [5.0, 1e-15] {
            let polynomial = [1.0, 0.3, -2.0, 0.7, last];
            let (value, found) =
                Sensitivity::of_determinant(4, companion(&polynomial, 0.0)).unwrap();
            assert!((value - last).abs() < 1e-14);
            assert!((found.change(companion(&polynomial, 1.0)) - 1.0).abs() < 1e-12);
        }
    }
}
