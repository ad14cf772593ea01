//! Figures of a stored run. Its files are streamed, and only what a figure can show is kept.

mod borders;
mod branches;
mod curves;
mod diagram;
mod envelope;
mod heat;
mod lattice;
mod map;
mod profile;
mod regimes;
mod sampled;
mod slice;
mod source;
mod swings;

pub(super) use diagram::diagram;
pub(super) use lattice::{Lattice, Track};
pub(super) use map::{Maps, SIDE};
pub(super) use regimes::Regimes;
pub(super) use sampled::sampled;
pub(super) use slice::ResolvedSlice;
pub use slice::Slice;
pub(super) use source::{RowBatch, RunReader};

use super::figure::Figure;
use crate::analysis::Quantity;
use crate::error::Error;
use crate::model::Setting;
use crate::store::StoredRun;

/// Draws a bifurcation diagram along one axis, or a regime map over two; or the slice's `value` over
/// those. A sampled run gives the distribution of its events, or its regimes against the parameters.
pub fn plot(run: &StoredRun, slice: &Slice) -> Result<Figure, Error> {
    let sweep = run.sweep();
    let quantity = slice
        .value
        .as_ref()
        .map(|name| Quantity::named(sweep, name, Setting::Shown))
        .transpose()?;
    if sweep.grid().samples().is_some() {
        return sampled(&RunReader::new(run)?, slice, quantity.as_ref());
    }
    let view = slice.resolve(sweep)?;
    let source = RunReader::new(run)?;
    let mut figure = match (view.y, &quantity) {
        (None, None) => diagram(&source, &view)?,
        (None, Some(quantity)) => Figure::new(profile::profile(&source, &view, quantity)?),
        (Some(y), _) => {
            let maps =
                Maps::read(&source, Lattice::single(sweep.grid(), &view, 2 * SIDE), [view.x, y])?;
            Figure::new(
                quantity
                    .map_or_else(|| Ok(maps.draw(0)), |quantity| maps.draw_values(&quantity))?,
            )
        }
    };
    figure.warn(&view.remarks);
    Ok(figure.with_hints(view.hints))
}
