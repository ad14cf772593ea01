//! Finds every equilibrium at a set of points, with one of four solvers.
//!
//! Plan once with [`Solver::new`], and call `solve_sites` for any number of [`Sites`]. Read the result
//! from the [`SolvedChunk`], which does not show which solver filled it.
//!
//! Three things are numbered, each in a type of its own:
//!
//! | Word | Type | Numbers |
//! |---|---|---|
//! | point | `u64` | the grid, as the `point` column does |
//! | site | [`SiteIndex`] | the places that one call is asked about |
//! | lane | `usize` | the 64 places of a vector batch, whose sites are a `&[SiteIndex]` |
//!
//! A point's result depends on the sweep and on the set of points that it was solved with, and
//! never on a cache, a thread or an earlier call.

mod choice;
mod chunk;
mod coefficients;
mod complement;
mod elimination;
mod engine;
mod follow;
mod interval;
mod job;
mod label;
mod method;
mod point;
mod probe;
mod sites;
mod solutions;
mod solver;
mod status;
mod switched_off;

pub(crate) use chunk::{EquilibriumView, OutcomeView, Signature, SiteView, SolvedChunk, Stretch};
pub(crate) use elimination::{Families, Levels, Refusal, families};
pub(crate) use engine::Resolution;
pub(crate) use job::Guide;
pub(crate) use label::{Detail, Label};
pub use method::Method;
pub use point::{Equilibrium, Solution};
pub use probe::{Probe, Settings, Signs};
pub(crate) use sites::{Site, SiteIndex, Sites, divide};
use solutions::Solutions;
pub use solver::Solver;
pub(crate) use solver::Source;
pub use status::{Status, Work};
