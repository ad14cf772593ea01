//! Periodic orbits, stable or not, by continuation over the grid.
//!
//! # Use
//!
//! Make one [`OrbitSearch`] for each worker and one [`Memory`] for the run, and ask it about runs of consecutive points:
//!
//! ```text
//! let found = OrbitSearch::new(&solver, &memory).search(&points, Some(&events), &mut |_| Ok(()))?;
//! for (point, orbit) in found.rows { /* period, extents, multiplier */ }
//! ```
//!
//! # From the top down
//!
//! | Files | Job |
//! |---|---|
//! | `search`, `skeleton`, `landmarks`, `fill`, `interpolation`, `outline` | The lines of the grid, their seeds, the cells between them, the rows, and figures. |
//! | `tracer`, `branch`, `seeds`, `diagram` | The branches along one `line`. |
//! | `stepper`, `span`, `changes`, `endings`, `divergence`, `halves` | Steps by arclength, and the events on them. |
//! | `corrector`, `orbit`, `mesh`, `switches`, `row` | One orbit, by Newton's method. |
//! | `collocation`, `sections`, `lingering`, `cyclic`, `sliding`, `floquet` | One Newton step, and the multipliers. |
//! | `face`, `curve`, `metric`, `scheme` | The equations, and curves on a mesh. |
//!
//! # Method
//!
//! An orbit is a polynomial on each interval of a mesh, and every interval has its own duration `hⱼ`.
//! With the stages solved for, a Newton step obeys
//!
//! ```text
//! δxⱼ₊₁ = Mⱼ δxⱼ + fⱼ₊₁ δhⱼ + cⱼ δp + rⱼ
//! ```
//!
//! The part of that across the flow `f` is a cyclic system with no trivial multiplier. The part along
//! it gives the durations.
//!
//! # Sources
//!
//! - E. Doedel, H. B. Keller and J. P. Kernévez, "Numerical analysis and control of bifurcation
//!   problems (II)", Int. J. Bifurcation and Chaos (1991), for collocation with continuation.
//! - E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, section IV.5, for Radau IIA.
//! - Yu. A. Kuznetsov, Elements of Applied Bifurcation Theory, chapters 5 to 7, for the events.

mod branch;
mod cell;
mod changes;
mod collocation;
mod corrector;
mod curve;
mod cyclic;
mod diagram;
mod divergence;
mod endings;
mod face;
mod fill;
mod floquet;
mod halves;
mod interpolation;
mod landmarks;
mod line;
mod lingering;
mod mesh;
mod metric;
mod orbit;
mod outline;
mod row;
mod scheme;
mod search;
mod sections;
mod seeds;
mod skeleton;
mod sliding;
mod span;
mod stepper;
mod switches;
mod tracer;

pub use outline::{Outline, outlines, unstable_turns};
pub use row::OrbitRow;
pub use search::OrbitSearch;
pub use skeleton::Memory;
