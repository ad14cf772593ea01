//! Figures of runs and of solutions, and the report that gathers them.

mod draw;
mod figure;
mod portrait;
mod report;
mod run;
mod series;
mod style;

pub use figure::Figure;
pub use portrait::{PortraitOptions, portrait};
pub use report::report;
pub use run::{Slice, plot};
