//! From a user's file to a checked model and grid.
//!
//! Bytes are decoded to a [`Source`](source::Source), read to a [`Spec`](spec::Spec) of texts that
//! remember their place, changed by [`Overrides`], and resolved to a [`Sweep`]. The solvers see it
//! as a [`System`] of smooth pieces.

mod axes;
mod axis;
mod conserve;
mod counters;
mod decode;
mod document;
mod examples;
mod grid;
mod held;
mod hint;
mod infections;
mod infix;
pub mod limits;
mod load;
mod names;
mod ode;
mod overrides;
mod reactions;
mod reads;
mod repair;
mod resolve;
mod sample;
mod sbml;
mod scope;
mod short_names;
mod simplify;
mod source;
mod spec;
mod stairs;
mod supports;
mod sweep;
mod symbolic;
mod system;
mod table;
mod time;
mod toml_file;
mod totals;
mod undefined;

pub use axis::{Axis, Scale};
pub(crate) use conserve::require_all_laws;
pub(crate) use document::essence;
pub use examples::{EXAMPLES, Example};
pub use grid::Grid;
pub(crate) use held::{Held, axis_named};
pub use hint::{Hint, Setting};
pub(crate) use infix::Infix;
pub(crate) use load::{Format, Loader};
pub(crate) use names::{FixedColumns, suggestion};
pub use overrides::Overrides;
pub(crate) use sample::Sequence;
pub use source::InputError;
pub(crate) use supports::Supports;
pub(crate) use sweep::Bounds;
pub use sweep::Sweep;
pub(crate) use symbolic::Symbolic;
pub(crate) use system::{MANY_STATES, Piece, Switch, System, pinned};
pub use table::Table;
pub(crate) use undefined::suspects;
