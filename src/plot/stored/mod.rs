//! Figures of a stored run. Its files are streamed, and only what a figure can show is kept.

mod borders;
mod branches;
mod curves;
mod diagram;
mod envelope;
mod lattice;
mod map;
mod regimes;
mod slice;
mod source;
mod swings;

pub(super) use diagram::diagram;
pub(super) use lattice::{Lattice, Track};
pub(super) use map::{Maps, SIDE};
pub(super) use regimes::Regimes;
pub(super) use slice::ResolvedSlice;
pub use slice::Slice;
pub(super) use source::{RowBatch, RunReader};

use super::figure::Figure;
use crate::error::Error;
use crate::store::StoredRun;

/// Draws a bifurcation diagram along one axis, or a regime map over two.
pub fn plot(run: &StoredRun, slice: &Slice) -> Result<Figure, Error> {
    let view = slice.resolve(run.sweep())?;
    let source = RunReader::new(run)?;
    let mut figure = match view.y {
        None => diagram(&source, &view)?,
        Some(y) => {
            let lattice = Lattice::single(run.sweep().grid(), &view, 2 * SIDE);
            Figure::new(Maps::read(&source, lattice, [view.x, y])?.draw(0))
        }
    };
    figure.warn(&view.remarks);
    Ok(figure.with_hints(view.hints))
}
