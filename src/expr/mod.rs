//! Expressions, in separate stages: text is parsed to a [`Formula`], formulas join one shared
//! [`Graph`], and a part of a graph is flattened to a [`Tape`] that the evaluators run.
//!
//! Parse with [`Formula::parse`], differentiate with [`Graph::jacobian`], and pass the wanted nodes
//! to [`Tape::new`]. The same tape then serves every kind of number:
//!
//! | Need | Use |
//! |---|---|
//! | One point, in any [`Number`] | [`Tape::eval`], [`Tape::eval_with`] |
//! | Up to 64 points, in balls | [`Tape::run`], which gives [`Outputs`] |
//! | Eight points, real or complex | [`PackProgram`] |
//! | The range over a box, or a box cut down by constraints | [`Tape::enclose`], [`Tape::narrow`] |
//! | Higher derivatives along two directions | [`taylor`] |
//!
//! Nodes are simplified as they are built, with exact constants, so `x - x` and `0 · x` are
//! [`Id::ZERO`]. [`Outputs::unless_zero`] tells such a zero from a ball that only holds zero.

pub mod batch;
mod builder;
mod cancel;
mod derive;
pub mod enclose;
mod factor;
mod formula;
mod graph;
mod lexer;
mod number;
mod packs;
mod parser;
mod polynomial;
mod registers;
mod removable;
mod residue;
mod tape;
pub mod taylor;
#[cfg(test)]
mod tests;

pub use cancel::Canceller;
pub use formula::{BUILTINS, Builtin, Formula, Operator, Term};
pub use graph::{Constant, Graph, Id, Node, Variables};
pub use lexer::{SyntaxError, is_name, spelling};
pub use number::Number;
pub use packs::PackProgram;
pub use registers::{Outputs, Registers};
pub use tape::Tape;
