//! Every equilibrium of a system of differential equations, its stability, and the bifurcations
//! between, over a grid of parameters. It needs no initial guess, and says so when it is unsure.
//!
//! Load a [`Sweep`], and plan it with a [`Solver`]. Then [solve](Solver::solve) one point,
//! [`collect`] Arrow batches in memory, or [`run`] to a folder of Parquet files that
//! [`StoredRun`] reads back.
//!
//! ```
//! use bifsweep::{Kind, Method, Overrides, Solver, Sweep, Table};
//!
//! let text = r#"
//!     [equations]
//!     x = "x*(1 - x) - h"
//!     [sweep]
//!     h = { from = 0, to = 0.4, points = 41 }
//! "#;
//! let solver = Solver::new(Sweep::parse(text, &Overrides::new())?, Method::Auto)?;
//!
//! let on_the_fold = solver.solve(25);
//! assert_eq!(on_the_fold.equilibria[0].state, [0.5]);
//! assert_eq!(on_the_fold.equilibria[0].kind, Kind::NonHyperbolic);
//!
//! let tables = bifsweep::collect(&solver)?;
//! let rows: usize = tables.batches(Table::Equilibria).iter().map(|batch| batch.num_rows()).sum();
//! assert_eq!(rows, 51);
//! # Ok::<(), bifsweep::Error>(())
//! ```

// The command line names the library as any other program would, and so sees only its public API.
extern crate self as bifsweep;

mod algebra;
mod analysis;
mod bifurcation;
#[doc(hidden)]
pub mod cli;
mod dynamics;
mod enclosure;
mod error;
mod expr;
mod formulas;
#[doc(hidden)]
pub mod internals;
mod linear;
mod model;
mod numeric;
mod orbits;
mod plot;
mod reproduction;
mod sensitivity;
mod sharing;
mod solve;
mod stability;
mod store;
mod sweep;

pub use analysis::{Summary, schema};
/// The version of Arrow that batches are built with.
pub use arrow;
pub use bifurcation::{Direction, Event, EventKind};
pub use dynamics::{Series, Stop, simulate};
pub use error::Error;
pub use expr::batch::instruction_set;
pub use formulas::{Family, Given, Invasion, formulas, latex};
pub use model::{
    Axis, EXAMPLES, Example, Grid, Hint, InputError, Overrides, Scale, Setting, Sweep, Table,
};
pub use plot::{Figure, PortraitOptions, Slice, plot, portrait, report};
pub use reproduction::{NoR0, reproduction_number};
pub use sensitivity::{Effect, Measure, Sensitivity, elasticities, rank_correlations};
pub use solve::{Equilibrium, Method, Solution, Solver, Status, Work};
pub use stability::Kind;
pub use store::{Damage, RunStatus, StoredRun};
pub use sweep::{
    Estimate, Progress, Report, RunOptions, Shard, Tables, abandon, collect, collect_with,
    estimate, pending_shards, prepare, run,
};
