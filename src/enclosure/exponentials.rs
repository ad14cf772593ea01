//! `exp`, `sinh`, `cosh` and `tanh` without branches or tables, so that they vectorise, and with a bound
//! on their error.
//!
//! The argument is reduced to `x = k ln 2 + r` with `|r| ≤ 0.347` (Cody and Waite, "Software manual for
//! the elementary functions", 1980). With `u` for the error of one rounding, half of [`ROUNDING`]:
//!
//! ```text
//! r                        errs by 0.35u: the first part of ln 2 is subtracted exactly
//! p = r + r² q(r)          errs from eʳ - 1 by 1.3u: 0.5u from r, 0.3u in r² q, 0.42u in the sum, and
//!                          0.04u for the series' tail. Where k = 0, r is exact and the error is 2u |p|
//! eˣ = 2ᵏ (1 + p)          relative error 1.3u / 0.707 + u < 3u
//! m = 2ᵏ p + (2ᵏ - 1)      eˣ - 1 for x ≥ 0. It is at least 0.207 · 2ᵏ unless k = 0: 6.3u + 2u < 9u
//! sinh, cosh               sums of positive terms in m or eˣ: 9u + 3u, and 3u + 2u
//! t = m / (m + 2)          tanh x, from m at 2x: 9u (1 - t) + 2u. Above ½ it is 1 - 2 / (m + 2), which errs
//!                          by u + 11u (1 - t)
//! ```

use super::pack_functions::{LN_2, ROUNDER, SERIES};
use super::{Ball, Func, ROUNDING};

/// Up to this size of argument, twice it too has a normal number for its exponential.
const LARGEST_ARGUMENT: f64 = 350.0;

/// `2ᵏ` and `p`.
#[inline(always)]
fn reduced(x: f64) -> (f64, f64) {
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let doublings = shifted - ROUNDER;
    let rest = x - doublings * LN_2[0] - doublings * LN_2[1];
    let square = rest * rest;
    let mut even = SERIES[12];
    let mut odd = SERIES[13];
    for k in (1..6).rev() {
        even = even * square + SERIES[2 * k];
        odd = odd * square + SERIES[2 * k + 1];
    }
    (
        f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52),
        rest + square * (even + odd * rest),
    )
}

#[inline(always)]
fn exp(x: f64) -> f64 {
    let (power, excess) = reduced(x);
    power * (1.0 + excess)
}

#[inline(always)]
fn exp_less_one(x: f64) -> f64 {
    let (power, excess) = reduced(x);
    power * excess + (power - 1.0)
}

/// The methods hold only where [`Ball::has_vector_form`]. Each error has room for that of the correctly
/// rounded value, which exact arithmetic takes in its place.
impl Ball {
    /// Elsewhere [`Ball::call`] serves, which also knows the exact values at zero.
    #[inline(always)]
    pub fn has_vector_form(self) -> bool {
        (self.mid.abs() <= LARGEST_ARGUMENT) & (self.mid != 0.0)
    }

    #[inline(always)]
    pub fn vector_exp(self) -> Self {
        self.image(Func::Exp, exp(self.mid), 2.0 * ROUNDING)
    }

    #[inline(always)]
    pub fn vector_sinh(self) -> Self {
        let excess = exp_less_one(self.mid.abs());
        let value = 0.5 * (excess + excess / (excess + 1.0));
        self.image(Func::Sinh, value.copysign(self.mid), 7.0 * ROUNDING)
    }

    #[inline(always)]
    pub fn vector_cosh(self) -> Self {
        let growth = exp(self.mid);
        self.image(Func::Cosh, 0.5 * (growth + 1.0 / growth), 3.0 * ROUNDING)
    }

    #[inline(always)]
    pub fn vector_tanh(self) -> Self {
        let excess = exp_less_one(2.0 * self.mid.abs());
        let (whole, numerator) = if excess > 2.0 { (1.0, -2.0) } else { (0.0, excess) };
        let size = whole + numerator / (excess + 2.0);
        self.image(Func::Tanh, size.copysign(self.mid), ROUNDING + 11.0 * ROUNDING * (1.0 - size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_ball_holds_the_correctly_rounded_value_with_room_to_spare() {
        let forms = [
            (Func::Exp, Ball::vector_exp as fn(Ball) -> Ball),
            (Func::Sinh, Ball::vector_sinh),
            (Func::Cosh, Ball::vector_cosh),
            (Func::Tanh, Ball::vector_tanh),
        ];
        let mut rng = fastrand::Rng::with_seed(2);
        for (func, form) in forms {
            for draw in 0..100_000 {
                let size = match draw % 3 {
                    0 => LARGEST_ARGUMENT * 1e-20f64.powf(rng.f64()),
                    1 => 3.0 * (1.0 - rng.f64()),
                    // The reduction is at its worst beside odd multiples of ½ ln 2.
                    _ => {
                        f64::from(rng.u8(1..40)) * 0.25 * std::f64::consts::LN_2
                            + 1e-3 * (rng.f64() - 0.5)
                    }
                };
                let x = if rng.bool() { size } else { -size };
                let got = form(Ball::exact(x));
                let error = (got.mid - func.apply(x)).abs();
                assert!(error <= 0.6 * got.rad && got.is_within(3e-15), "{func:?} of {x}: {got:?}");
            }
        }
    }
}
