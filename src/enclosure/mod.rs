//! Numbers that carry their own error.
//!
//! - [`Interval`] encloses a function over a wide box, for proofs.
//! - [`Ball`] is a double with an error bound. It has no branches, so it vectorises.
//! - [`Wide`] is a ball of hundreds of bits, for the points where a double cannot decide.
//!
//! Start from [`Ball::exact`] or [`Ball::rounded`], compute as with doubles, and ask
//! [`Ball::is_positive`] or [`Ball::is_negative`]. If neither holds, the sign is unknown.
//!
//! # The radius of a ball
//!
//! For `a ± r` and `b ± s`, the centre `c` is the rounded result on the centres, and `ε` is
//! [`ROUNDING`]:
//!
//! ```text
//! a + b, a - b    r + s                          + ε|c|
//! a · b           |a|s + r(|b| + s)              + ε|c|
//! a / b           (r + |c|s) / (|b| - s)         + ε|c|    infinite unless |b| > s
//! √a              r / c                          + ε|c|
//! f(a)            r · max |f′| over the ball     + 2ε|c|
//! ```
//!
//! In a batch, `exp`, `sinh`, `cosh` and `tanh` have a few more roundings, which `exponentials` bounds.
//!
//! Radii are rounded to nearest, so a sign test or a divisor widens them by [`RADIUS_MARGIN`].
//!
//! For the representation, see F. Johansson, "Arb: efficient arbitrary-precision midpoint-radius
//! interval arithmetic", arXiv:1611.02831.

mod ball;
mod bounds;
mod complex;
mod elementary;
mod exponentials;
mod exprel;
mod func;
mod pack;
mod pack_functions;
mod precise_pack;
pub mod roots;
#[cfg(test)]
mod tests;
mod wide;

pub use ball::{Ball, RADIUS_MARGIN, ROUNDING};
pub use bounds::Interval;
pub use complex::{Bounded, ComplexBall, Scalar};
pub use func::{Func, power};
pub use pack::{BallPack, ComplexPack, PACK, Pack, RealPack, keep_packs_whole};
pub use precise_pack::PrecisePack;
pub use wide::Wide;
