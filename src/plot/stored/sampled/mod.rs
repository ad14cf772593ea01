//! Figures of a sampled run: along a swept axis if it has one, and else against the sampled parameters.

mod against;
mod along;
mod shares;

use super::slice::Slice;
use super::source::RunReader;
use crate::analysis::Quantity;
use crate::error::Error;
use crate::model::{Axis, Held, InputError, Setting, Table, axis_named};
use crate::plot::draw::{Heading, Ruler};
use crate::plot::figure::{Figure, assignments};
use crate::plot::style::UNPROVED;

/// What a figure of samples shows.
struct View<'a> {
    source: &'a RunReader<'a>,
    held: Held,
    /// The swept axis that is drawn along.
    along: Option<usize>,
    heading: Heading,
}

impl View<'_> {
    fn shows(&self, point: u64) -> bool {
        self.held.holds(self.source.sweep().grid(), point, self.along)
    }

    fn axis(&self, at: usize) -> &Axis {
        &self.source.sweep().grid().axes()[at]
    }

    fn ruler(&self, at: usize) -> Ruler {
        let axis = self.axis(at);
        match axis.ends() {
            (lo, hi) if lo == hi => Ruler::holding(axis.name(), [lo].into_iter()),
            (lo, hi) if axis.is_logarithmic() => Ruler::log(axis.name(), lo, hi),
            (lo, hi) => Ruler::linear(axis.name(), lo, hi),
        }
    }

    fn require(&self, table: Table) -> Result<(), InputError> {
        let message = format!("this figure needs the table `{table}`, which the run lacks");
        let error = || {
            InputError::new(message, "run it again with that table").with_hints([Setting::Tables])
        };
        self.source.has(table).then_some(()).ok_or_else(error)
    }
}

pub fn sampled(
    source: &RunReader,
    slice: &Slice,
    quantity: Option<&Quantity>,
) -> Result<Figure, Error> {
    let sweep = source.sweep();
    let grid = sweep.grid();
    let axes = grid.axes();
    let held = Held::new(sweep, &slice.at)?;
    let named = [&slice.x, &slice.y].into_iter().flatten().map(|name| axis_named(axes, name));
    let named: Vec<usize> = named.collect::<Result<_, _>>()?;
    let free = Vec::from_iter(
        (grid.sampled()..axes.len())
            .filter(|at| axes[*at].points() > 1 && !held.given.contains(at)),
    );
    let along = match named[..] {
        [] => free.iter().copied().max_by_key(|&at| (axes[at].is_continuous(), axes[at].points())),
        [one] if free.contains(&one) => Some(one),
        _ if named.iter().all(|&at| at < grid.sampled()) => None,
        _ => {
            let mend = "draw along one swept axis that is not held, or against one or two sampled parameters";
            let error = InputError::new("these axes do not make a figure of samples", mend);
            return Err(error.with_hints([Setting::X, Setting::Y]).into());
        }
    };
    let value = |at: usize| (axes[at].name(), axes[at].value(held.indices[at]));
    let mut remarks = held.remarks.clone();
    let mut hints = Vec::new();
    for (name, value) in free.iter().filter(|&&at| Some(at) != along).map(|&at| value(at)) {
        remarks.push(format!("drawing the slice {name} = {value}; another can be chosen"));
        hints.push(Setting::At.like(format!("{name}=VALUE")));
    }
    let still =
        assignments((grid.sampled()..axes.len()).filter(|&at| Some(at) != along).map(value));
    let count = format!("{} samples", indicatif::HumanCount(grid.samples().unwrap_or(0)));
    let summary = &source.status.summary;
    let mut alerts = source.alerts();
    alerts.extend((summary.unproved > 0).then(|| UNPROVED.into()));
    alerts.extend((summary.incomplete > 0).then(|| {
        format!(
            "Equilibria may be missing at {} points.",
            indicatif::HumanCount(summary.incomplete)
        )
    }));
    let note = if still.is_empty() { count } else { format!("{count}, at {still}") };
    let heading =
        Heading { title: sweep.title().unwrap_or_default().into(), notes: vec![note], alerts };
    let view = View { source, held, along, heading };
    let mut figure = Figure::new(match (along, quantity) {
        (Some(axis), None) => along::tipping_points(&view, axis)?,
        (Some(axis), Some(quantity)) => along::band(&view, axis, quantity)?,
        (None, Some(quantity)) => against::values(&view, &named, quantity)?,
        (None, None) => match named[..] {
            [x, y] => against::scatter(&view, [x, y])?,
            _ => against::regimes(&view, &named)?,
        },
    });
    figure.warn(&remarks);
    Ok(figure.with_hints(hints))
}
