//! Eigenvalues of one equilibrium in extended precision, where doubles left a sign in doubt.

use num_complex::Complex64;

use super::spectra::estimated;
use super::{Linearisation, Spectrum};
use crate::enclosure::Wide;
use crate::enclosure::roots::real_roots;
use crate::linear::eigen;

/// A complex root is refined to this many bits.
const REFINED_BITS: f64 = 130.0;
/// A real part this many bits below its imaginary part is zero.
const ZERO_BITS: f64 = 100.0;

/// In doubles, rounding splits a fivefold eigenvalue by about this share.
const SPLIT: f64 = 1e-3;

/// The angle that parts equal starts: far above rounding, yet too small to spoil a good start.
const NUDGE: f64 = 1e-9;

impl Linearisation {
    /// The eigenvalues at `variables`, with the real parts that vanish exactly zero.
    pub fn precise(&self, variables: &[Wide], precision: u32) -> Spectrum {
        let mut scratch = Vec::new();
        let outputs = self.tape.eval_with(variables, &mut scratch, |constant| {
            Wide::from_rational(&constant.exact, precision)
        });
        if !outputs[self.couplings.clone()].iter().all(Wide::is_defined) {
            return Spectrum::new(vec![f64::NAN.into(); self.dimension]);
        }
        let mut all = Vec::new();
        for block in &self.blocks {
            let n = block.size;
            let entries = &outputs[block.entries.clone()];
            let in_doubles = || estimated(entries.iter().map(Wide::to_ball));
            if n == 1 || block.coefficients.is_empty() || !entries.iter().all(Wide::is_defined) {
                all.extend(in_doubles());
                continue;
            }
            let rising = outputs[block.coefficients.clone()][..n].iter().rev().cloned();
            let found = roots(rising.chain([Wide::from_f64(1.0, precision)]).collect());
            // A coefficient that has lost its digits looks like zero, and roots then look equal. The
            // matrix loses none, so it decides wherever it shows them to be apart.
            let plain = (!are_apart(&found)).then(in_doubles).filter(|plain| are_apart(plain));
            all.extend(plain.map_or(found, |plain| plain.to_vec()));
        }
        Spectrum::new(all)
    }
}

/// Whether no real part is zero, and no two eigenvalues are as near as rounding leaves equal ones.
fn are_apart(values: &[Complex64]) -> bool {
    let is_alone =
        |at: usize| values[..at].iter().all(|z| (z - values[at]).norm() > SPLIT * z.norm());
    (0..values.len()).all(|at| values[at].re != 0.0 && is_alone(at))
}

/// All roots of a monic polynomial, given from the constant up.
fn roots(mut polynomial: Vec<Wide>) -> Vec<Complex64> {
    let mut found = Vec::new();
    let mut real = real_roots(&polynomial);
    // Dividing out the smallest first loses the fewest digits.
    real.sort_by(|a, b| a.0.magnitude().total_cmp(&b.0.magnitude()));
    for (root, times) in real {
        for _ in 0..times.min(polynomial.len() - 1) {
            found.push(root.to_f64().into());
            (1..polynomial.len() - 1)
                .rev()
                .for_each(|k| polynomial[k] = polynomial[k].add(&polynomial[k + 1].mul(&root)));
            polynomial.remove(0);
        }
    }
    match polynomial.as_slice() {
        [_] => {}
        [a2, a1, _] => {
            let discriminant = a1.mul(a1).sub(&a2.mul(&Wide::integer(4)));
            found.extend(eigen::quadratic(a1.to_f64(), a2.to_f64(), discriminant.to_f64()));
        }
        _ => found.extend(complex_roots(&polynomial)),
    }
    found
}

/// A complex number whose error is not tracked.
#[derive(Clone)]
struct WideComplex(Wide, Wide);

impl WideComplex {
    fn sub(&self, other: &Self) -> Self {
        Self(self.0.sub(&other.0).centre(), self.1.sub(&other.1).centre())
    }

    fn mul(&self, other: &Self) -> Self {
        let re = self.0.mul(&other.0).sub(&self.1.mul(&other.1));
        Self(re.centre(), self.0.mul(&other.1).add(&self.1.mul(&other.0)).centre())
    }

    fn div(&self, other: &Self) -> Self {
        let conjugate = Self(other.0.clone(), other.1.neg());
        let top = self.mul(&conjugate);
        let norm = other.mul(&conjugate).0;
        Self(top.0.div(&norm).centre(), top.1.div(&norm).centre())
    }

    fn magnitude(&self) -> f64 {
        self.0.magnitude().max(self.1.magnitude())
    }
}

/// The Durand-Kerner iteration, for a polynomial with no real root, from its companion's eigenvalues.
fn complex_roots(polynomial: &[Wide]) -> Vec<Complex64> {
    let n = polynomial.len() - 1;
    let precision = polynomial[polynomial.len() - 1].precision();
    let starts = eigen::eigenvalues(n, |i, j| {
        if i == 0 { -polynomial[n - 1 - j].to_f64() } else { f64::from(i == j + 1) }
    });
    // Equal starts would never separate, and real ones would stay real.
    let nudged =
        starts.iter().enumerate().map(|(k, z)| z * Complex64::new(1.0, NUDGE * (k + 1) as f64));
    let mut points: Vec<WideComplex> = nudged
        .map(|z| WideComplex(Wide::from_f64(z.re, precision), Wide::from_f64(z.im, precision)))
        .collect();
    let real = |x: &Wide| WideComplex(x.clone(), Wide::integer(0));
    for _ in 0..600 {
        let mut settled = true;
        for k in 0..n {
            let z = points[k].clone();
            let value = polynomial
                .iter()
                .rev()
                .fold(real(&Wide::integer(0)), |sum, c| sum.mul(&z).sub(&real(&c.neg())));
            let others = points.iter().enumerate().filter(|(at, _)| *at != k);
            let step =
                value.div(&others.fold(real(&Wide::integer(1)), |product, (_, other)| {
                    product.mul(&z.sub(other))
                }));
            settled &= step.magnitude() < z.magnitude() - REFINED_BITS;
            points[k] = z.sub(&step);
        }
        if settled {
            break;
        }
    }
    let rounded = |z: &WideComplex| {
        Complex64::new(
            if z.0.magnitude() < z.1.magnitude() - ZERO_BITS { 0.0 } else { z.0.to_f64() },
            z.1.to_f64(),
        )
    };
    points.iter().map(rounded).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn imaginary_pairs_are_told_from_nearly_imaginary_ones() {
        // (λ² + 4)² (λ² + 2⁻⁶⁰λ + 1), from the constant up.
        let tiny = 2f64.powi(-60);
        let polynomial =
            [16.0, 16.0 * tiny, 24.0, 8.0 * tiny, 9.0, tiny, 1.0].map(|c| Wide::from_f64(c, 512));
        let spectrum = Spectrum::new(roots(polynomial.into())).0;
        let want = [
            (0.0, 2.0),
            (0.0, 2.0),
            (0.0, -2.0),
            (0.0, -2.0),
            (-tiny / 2.0, 1.0),
            (-tiny / 2.0, -1.0),
        ];
        assert_eq!(spectrum, want.map(|(re, im)| Complex64::new(re, im)));
    }
}
