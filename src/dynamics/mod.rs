//! Solutions through time, and the oscillating attractors that they lead to.

mod field;
mod orbit;
mod series;
mod step;

pub use series::{Series, Stop, simulate};
