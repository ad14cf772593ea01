//! Solutions through time, and the oscillating attractors that they lead to.

mod chaos;
mod cycles;
mod fate;
mod field;
mod orbit;
mod series;
mod shoot;
mod starts;
mod step;
mod watch;

pub(crate) use cycles::{Cycle, CycleSearch, Findings};
pub use series::{Series, Stop, simulate};
