//! Exact and dense algebra: fractions, polynomials over the integers, arithmetic modulo a prime,
//! and small linear systems.

pub mod dense;
mod gcd;
pub mod modular;
mod poly;
pub mod quotient;
pub mod rational;
mod ring;

pub use poly::{MAX_VARIABLES, Poly};
pub use rational::Rational;
pub use ring::{Budgeted, OverBudget, Ring};
