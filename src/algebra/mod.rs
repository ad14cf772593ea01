//! Exact algebra: fractions, polynomials over the integers, and arithmetic modulo a prime.
//!
//! Make a [`Ring`] with a budget of work, and multiply, divide and factor each [`Poly`] through it.
//! An operation that would overspend returns [`OverBudget`], on every machine alike.
//!
//! A variable is eliminated by [`Ring::resultant`] or by [`Ring::pseudo_divide`]. With `c` the
//! leading coefficient of `b` in that variable, the latter stays within the integers:
//!
//! ```text
//! c^(deg a - deg b + 1) · a = q b + r,    deg r < deg b
//! ```
//!
//! To ask only how many roots a system has, use [`groebner`].
//!
//! To ask only whether something is identically zero, evaluate it at random in [`modular`], or in
//! [`quotient`] for the roots of a triangular system. A polynomial of total degree `d` that is not
//! zero modulo `p = 2⁶¹ - 1` vanishes at a random point with a chance of at most `d / p`.

mod gcd;
pub mod groebner;
mod index_set;
pub mod modular;
mod poly;
pub mod quotient;
pub mod rational;
mod ring;

pub use index_set::{IndexSet, StateSet};
pub use poly::{MAX_VARIABLES, Poly};
pub use rational::Rational;
pub use ring::{Budgeted, OverBudget, Ring};
