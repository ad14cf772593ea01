//! `(eˣ - 1)/x` and its derivatives, which are smooth through `x = 0`.
//!
//! The derivative of order `k` is `Eₖ(x) = ∫ tᵏ exp(xt) dt` over `[0, 1]`, so it is positive and
//! rises. It is given times `k + 1`, which makes every order exactly 1 at zero.

use super::ROUNDING;

/// Beyond this `eˣ` nears overflow, which `eˣ/x` does only later.
const LARGE: f64 = 700.0;

pub fn exprel(order: u8, x: f64) -> f64 {
    let k = f64::from(order);
    if x == 0.0 || x == f64::INFINITY {
        return x + 1.0;
    }
    if x.abs() < 2.0 * k {
        return series(k, x);
    }
    // By parts, `x Eₖ = eˣ - k Eₖ₋₁`. This far out, its errors only add up.
    let by_parts = |first: f64, growth: f64| {
        (k + 1.0) * (1..=order).fold(first / x, |lower, j| (growth - f64::from(j) * lower) / x)
    };
    if x > LARGE {
        let half = pxfm::f_exp(0.5 * x);
        return half * by_parts(1.0, 1.0) * half;
    }
    by_parts(pxfm::f_expm1(x), if order == 0 { 0.0 } else { pxfm::f_exp(x) })
}

/// A bound on the relative error of [`exprel`]. A step by parts rounds four times, and cancellation
/// at most doubles that. The terms of a series that count have passed through `6k` roundings.
pub fn error(order: u8) -> f64 {
    (4.0 + 8.0 * f64::from(order)) * ROUNDING
}

/// On each side of zero, a series with no negative term.
fn series(k: f64, x: f64) -> f64 {
    // With this many terms, the first that is left out is below 1e-18 of the sum.
    let terms = (0..18 + (4.0 * x.abs()) as u32).rev().map(f64::from);
    if x > 0.0 {
        terms.fold(0.0, |sum, j| (k + 1.0) / (j + k + 1.0) + x / (j + 1.0) * sum)
    } else {
        pxfm::f_exp(x) * terms.fold(0.0, |sum, j| 1.0 - x / (j + k + 2.0) * sum)
    }
}
