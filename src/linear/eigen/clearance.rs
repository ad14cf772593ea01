//! A test that no error within given bounds can bring an eigenvalue to the imaginary axis or to
//! another eigenvalue. It needs only the eigenvalues and the norm of the matrix.
//!
//! A change of norm `δ` moves `λₖ` by about `κₖ δ` at most, while that is far below the distances
//! `dⱼ = |λⱼ - λₖ|`. Put `λₖ` last in a Schur form, whose row `j` has the norm `νⱼ` off the diagonal.
//! Back substitution gives
//!
//! ```text
//! κₖ² ≤ Π (dⱼ² + νⱼ²) / Π dⱼ²,    with Σ νⱼ² = ν² = ‖A‖² - Σ |λⱼ|²
//! ```
//!
//! The upper product is at most that with every `νⱼ = ν`, and at most that of the mean of its factors.

use super::{PackQr, QR_ROUNDING};
use crate::enclosure::{PACK, Pack, RealPack};

/// An eigenvalue must be this many times its greatest shift from the axis and from the others. That
/// covers the terms of higher order, and exceeds any margin with which errors are estimated.
const CLEARANCE: f64 = 100.0;

impl PackQr {
    /// The lanes that pass the test, if each entry that was solved may be wrong by its `radius`.
    #[inline(always)]
    pub fn are_clear(&self, radius: impl Fn(usize, usize) -> RealPack) -> [bool; PACK] {
        let Some(norm) = self.norm else { return [false; PACK] };
        let values = self.values();
        let n = values.len();
        let rows = RealPack::splat(n as f64);
        let one = RealPack::splat(1.0);
        // Squares are measured in that of a mean row, which keeps long products in range.
        let per_unit = rows / (norm * norm);
        let rounding = n as f64 * QR_ROUNDING;
        let mut change = RealPack::splat(rounding * rounding);
        for (i, row_scale) in self.scales.iter().enumerate() {
            let inverse = (*row_scale * norm).reciprocal();
            let mut sum = RealPack::ZERO;
            for (j, &scale) in self.scales.iter().enumerate() {
                let balanced = radius(i, j) * scale * inverse;
                sum = sum + balanced * balanced;
            }
            change = change + sum;
        }
        let shift = (change * rows).times(CLEARANCE * CLEARANCE);
        // The eigenvalues are those of a matrix whose norm differs by QR's rounding.
        let mut departure = rows.times(1.0 + 2.0 * rounding);
        for z in values {
            departure = departure - (z.re * z.re + z.im * z.im) * per_unit;
        }
        departure = departure.max(RealPack::ZERO);
        let mut passed = one;
        for (k, &z) in values.iter().enumerate() {
            let mut room = z.re * z.re * per_unit;
            let mut lower = one;
            let mut upper = one;
            let mut sum = departure;
            for (j, &other) in values.iter().enumerate() {
                if j != k {
                    let gap = other - z;
                    let square = (gap.re * gap.re + gap.im * gap.im) * per_unit;
                    room = room.if_above(square, square, room);
                    lower = lower * square;
                    upper = upper * (square + departure);
                    sum = sum + square;
                }
            }
            let by_mean = power(sum.times(1.0 / (n.max(2) - 1) as f64), n - 1);
            upper = upper.if_above(by_mean, by_mean, upper);
            passed = room.if_above(shift * (upper / lower), passed, RealPack::ZERO);
        }
        passed.0.map(|flag| flag > 0.0)
    }
}

#[inline(always)]
fn power(mut base: RealPack, mut exponent: usize) -> RealPack {
    let mut result = RealPack::splat(1.0);
    while exponent > 0 {
        if exponent % 2 == 1 {
            result = result * base;
        }
        base = base * base;
        exponent /= 2;
    }
    result
}
