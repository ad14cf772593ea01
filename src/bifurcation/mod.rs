//! Locates and names the bifurcations between grid points.
//!
//! Where two neighbours differ in signature, `edge` narrows each change to a tiny bracket, with
//! Newton's method on a defining system (`defining`) or else by bisection. `classify` then names it
//! by what the equilibria do across the bracket. In each plane of two axes, `junction` follows the
//! fold and Hopf curves (`curve`) to their codimension-2 points.

mod classify;
mod curve;
mod defining;
mod edge;
mod event;
mod field;
mod junction;
mod lyapunov;
mod sample;

pub use edge::{Edge, Locator};
pub use event::{Event, EventKind};
pub use junction::{Seeds, planes};
