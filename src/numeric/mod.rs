//! The numerical tools that solvers and analyses share.
//!
//! Compile equations once to a [`CompiledModel`], which gives `f`, `f_x` and `f_p` in any kind of
//! number. Solve them with [`newton`]. Where a sign has to be certain, a [`Chart`] solves them with
//! error bounds and expands the solution in a Taylor series.
//!
//! For many roots at once, compile a [`PackedSystem`]. Carry its roots to other parameters along
//! [`Paths`], and prove each as one of the [`Candidates`].

mod chart;
mod compiled;
mod newton;
mod packed;
mod prove;
mod roots;
mod track;

pub use chart::{Chart, EnclosedPoint};
pub use compiled::{CompiledModel, Linearised, Slopes};
pub use newton::{NewtonFailure, NewtonProblem, Verdict, newton};
pub use packed::{PackedNewton, PackedSystem};
pub use prove::{Candidates, Symbol};
pub use roots::{Root, Roots};
pub use track::Paths;
