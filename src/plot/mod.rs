//! Figures of runs and of solutions, and the report that gathers them.
//!
//! [`plot`] draws a [`Slice`] of a stored run, [`portrait()`] draws a model at one point, and
//! `Series::figure` draws a time series. Each gives a [`Figure`], to be written as SVG or PNG.
//! [`report()`] gives a page of HTML. Nothing here writes a file or prints, so the caller shows
//! the warnings:
//!
//! ```text
//! let figure = plot(&StoredRun::open(folder)?, &Slice::default())?;
//! figure.warnings().iter().for_each(|warning| eprintln!("{warning}"));
//! std::fs::write("run.svg", figure.to_svg())?;
//! ```
//!
//! To add a kind of figure, lay out a `draw::Page`, draw on its panels with the pens of `style`,
//! and pass it to `Figure::new`. Only `draw` knows the two formats.

mod bars;
mod draw;
mod figure;
mod portrait;
mod report;
mod series;
mod stored;
mod style;

pub use figure::Figure;
pub use portrait::{PortraitOptions, portrait};
pub use report::report;
pub use stored::{Slice, plot};
