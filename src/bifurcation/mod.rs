//! Locates and names the bifurcations between grid points.
//!
//! Give a [`Locator`] the [`Edge`]s whose ends differ, and it returns their [`Event`]s. Offer a run's
//! events to [`Seeds`], and it returns the codimension-2 points.
//!
//! Where two neighbours differ in signature, `edge` narrows each change to a tiny bracket, with
//! Newton's method on a defining system (`defining`) or else by bisection. `classify` proposes a
//! name by what the equilibria do across the bracket, and `confirm` checks it with error bounds.
//! Before that, `edge::together` takes the common events of a small model in batches, by `formulas`.
//!
//! In each plane of two axes, `junction` follows the fold and Hopf curves (`curve`) to their
//! codimension-2 points, which `monitor` finds and has confirmed.

mod change;
mod classify;
mod confirm;
mod crossing;
mod curve;
mod defining;
mod edge;
mod estimate;
mod event;
mod face_model;
mod formulas;
mod invasion;
mod junction;
mod known;
mod monitor;
mod pairing;
mod probe;
mod sample;
mod sensitivity;
mod turn;

pub use edge::{Edge, Locator};
pub use event::{Direction, Event, EventKind};
pub use junction::{Seeds, planes};
pub use known::KnownEquilibria;
pub(crate) use turn::Turns;
