//! Eigenvalues of real matrices in floating point: closed forms up to size 2, and above that
//! balancing, reduction to Hessenberg form, and Francis's double-shift QR steps.
//!
//! [`eigenvalues`] takes one matrix, and [`PackQr`] eight at once.

mod clearance;
mod pack_qr;
mod qr;
#[cfg(test)]
mod tests;

use num_complex::Complex64;
use smallvec::{SmallVec, smallvec};

use crate::enclosure::ROUNDING;

pub use pack_qr::PackQr;

pub type Eigenvalues = SmallVec<[Complex64; 8]>;

/// QR's own rounding is like a change of each entry by this share.
pub const QR_ROUNDING: f64 = 8.0 * ROUNDING;

/// A scaling must shrink its row and column to this share, so that balancing comes to an end.
const BALANCING_GAIN: f64 = 0.95;
/// Balancing takes a few rounds. It is only an aid, so it may stop unfinished.
const BALANCING_ROUNDS: usize = 50;

/// Every so many QR steps on one eigenvalue, an odd shift breaks the cycles that symmetry causes.
const ODD_SHIFT_PERIOD: usize = 10;
/// The odd shifts are `0.75 ± i√0.4375` times the last entries below the diagonal, as in EISPACK.
const ODD_SHIFT: [f64; 2] = [0.75, -0.4375];
/// After this many QR steps on one eigenvalue, an entry is negligible beside the whole matrix.
const PATIENT_STEPS: usize = 30;
/// An eigenvalue takes a few QR steps, so this many mean that it will not converge.
const MAX_STEPS: usize = 200;

/// The roots of `λ² + a₁λ + a₂`, given also its discriminant, without cancellation.
#[inline(always)]
pub fn quadratic(a1: f64, a2: f64, discriminant: f64) -> [Complex64; 2] {
    let root = discriminant.abs().sqrt();
    let large = -0.5 * (a1 + root.copysign(a1));
    let small = if large == 0.0 { 0.0 } else { a2 / large };
    let complex = discriminant < 0.0;
    let im = if complex { 0.5 * root } else { 0.0 };
    let [first, second] = if complex { [-0.5 * a1; 2] } else { [large, small] };
    [Complex64::new(first + 0.0, im), Complex64::new(second + 0.0, 0.0 - im)]
}

/// The eigenvalues in no order. They are NaN if the matrix is not finite or QR does not converge.
pub fn eigenvalues(n: usize, entry: impl Fn(usize, usize) -> f64) -> Eigenvalues {
    match n {
        0 => Eigenvalues::new(),
        1 => smallvec![entry(0, 0).into()],
        2 => pair([entry(0, 0), entry(0, 1), entry(1, 0), entry(1, 1)]).into_iter().collect(),
        _ => {
            let mut space: SmallVec<[f64; 120]> = smallvec![0.0; n * (n + 2)];
            let (a, spare) = space.split_at_mut(n * n);
            for (i, row) in a.chunks_exact_mut(n).enumerate() {
                row.iter_mut().enumerate().for_each(|(j, c)| *c = entry(i, j));
            }
            qr::eigenvalues(a, n, spare).unwrap_or_else(|| smallvec![f64::NAN.into(); n])
        }
    }
}

#[inline(always)]
fn pair([a, b, c, d]: [f64; 4]) -> [Complex64; 2] {
    quadratic(-(a + d), a * d - b * c, (a - d) * (a - d) + 4.0 * b * c)
}

/// The power of two at or below a positive normal number.
#[inline(always)]
fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & (0x7ff << 52))
}

/// The power of two that brings a row and a column of these sizes together, or 1 if it gains little.
#[inline(always)]
fn balancing_factor(row: f64, column: f64) -> f64 {
    let factor = power_of_two((row / column).sqrt() * std::f64::consts::SQRT_2);
    // A factor of zero or infinity fails this too.
    let gains = column * factor + row / factor < BALANCING_GAIN * (row + column);
    if gains { factor } else { 1.0 }
}
