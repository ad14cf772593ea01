//! The tables. Each is an analysis, which owns its columns, its rows and its part of the [`Summary`].
//!
//! A worker solves a chunk of consecutive points, and shows it to each [`Analysis`] that the sweep
//! asks for. The analysis reads the chunk, and writes rows to an [`Output`]. It cannot change the
//! chunk, and does not know which solver ran. Only events pass from one analysis to a later one.
//!
//! A table's columns are listed once, in a function over [`Columns`](columns::Columns). The schema,
//! the rows and the names that a model may not use all come from that list.

mod basins;
mod batch;
mod bifurcations;
mod columns;
mod cycles;
mod equilibria;
mod load;
mod orbits;
mod output;
mod points;
mod quantity;
mod summary;

use std::ops::Range;
use std::sync::Arc;

use arrow::datatypes::{Schema, SchemaRef};
use rustc_hash::FxHashMap;

use crate::error::Error;
use crate::model::{Sweep, Table};
use crate::orbits::Memory;
use crate::sharing::shared;
use crate::solve::{Detail, OutcomeView, SolvedChunk, Solver, Stretch};
pub(crate) use batch::{Batch, KeptBatch, Shape, Values};
pub(crate) use bifurcations::{decode_events, junctions};
use columns::{ColumnNames, Description};
pub(crate) use orbits::with_cycle;
pub(crate) use output::{Done, Output, Sink};
pub(crate) use quantity::Quantity;
pub use summary::Summary;

/// The key under which a table's metadata holds the resolved sweep, as the text of a sweep file.
pub(crate) const SWEEP_KEY: &str = "bifsweep.sweep";

fn definition(table: Table) -> &'static Definition {
    match table {
        Table::Points => &points::DEFINITION,
        Table::Equilibria => &equilibria::DEFINITION,
        Table::Bifurcations => &bifurcations::DEFINITION,
        Table::Cycles => &cycles::DEFINITION,
        Table::Orbits => &orbits::DEFINITION,
        Table::Basins => &basins::DEFINITION,
    }
}

/// All that the rest of the program knows of a table.
struct Definition {
    /// How much of each equilibrium it reads.
    detail: fn(&Solver) -> Detail,
    describe: fn(&ColumnNames) -> Description,
    start: for<'a> fn(&'a Solver, &Memory) -> Box<dyn Analysis + 'a>,
    /// Adds its counts in the summary of later points to those in the first.
    merge: fn(&mut Summary, &Summary),
}

/// One worker's state for one table.
pub(crate) trait Analysis {
    fn read(&mut self, chunk: &GridChunk, out: &mut Output) -> Result<(), Error>;

    /// Called once every chunk of a segment has been read.
    fn end_segment(&mut self, _segment: Range<u64>, _out: &mut Output) -> Result<(), Error> {
        Ok(())
    }

    /// Called once every analysis has ended the segment.
    fn close_segment(&mut self, _out: &mut Output) -> Result<(), Error> {
        Ok(())
    }
}

/// Consecutive points of the grid, solved.
pub(crate) struct GridChunk<'a> {
    pub sweep: &'a Sweep,
    pub points: Range<u64>,
    /// Its sites are those points.
    pub solved: &'a SolvedChunk,
    stretches: Vec<Stretch<'a>>,
}

impl<'a> GridChunk<'a> {
    pub fn new(sweep: &'a Sweep, points: Range<u64>, solved: &'a SolvedChunk) -> Self {
        Self { sweep, points, solved, stretches: solved.stretches() }
    }

    /// One value per stretch. `value` is called once for each outcome.
    fn by_outcome(&self, mut value: impl FnMut(OutcomeView) -> i32) -> Vec<i32> {
        let mut known = FxHashMap::default();
        let outcomes = self.stretches.iter().map(|stretch| stretch.outcome);
        outcomes.map(|own| *known.entry(own.id()).or_insert_with(|| value(own))).collect()
    }

    /// That of a table with so many `rows` at each point.
    fn shape(&self, rows: impl Fn(OutcomeView) -> u32) -> Shape<'a> {
        let blocks = self.stretches.iter().map(|own| (own.sites, rows(own.outcome) as usize));
        Shape::new(self.sweep.grid(), self.points.start, blocks)
    }

    /// Each point with the result of a dear search there, in which idle threads join.
    fn at_each_point<T: Send>(
        &self,
        search: impl Fn(u64) -> T + Sync,
        out: &mut Output,
    ) -> Result<Vec<(u64, T)>, Error> {
        let Range { start, end } = self.points;
        let mut reached = start;
        let tell = |done| {
            reached += done;
            out.reach(reached)
        };
        let task = |_: &mut (), offset| search(start + offset as u64);
        Ok((start..).zip(shared((end - start) as usize, (&mut (), || ()), task, tell)?).collect())
    }

    /// The value of a swept parameter at each point.
    fn parameter(&self, axis: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.solved.statuses().len()];
        self.sweep.grid().fill(axis, self.points.start, &mut values);
        values
    }
}

/// The sweep's tables, and `bifurcations` if orbits are to start from its Hopf points.
fn needed(sweep: &Sweep) -> impl Iterator<Item = Table> {
    let has = |table| sweep.tables().contains(&table);
    Table::ALL
        .into_iter()
        .filter(move |&table| has(table) || (table == Table::Bifurcations && has(Table::Orbits)))
}

/// The analyses that the sweep needs, for one worker. All workers of a run have one `memory`.
pub(crate) fn start<'a>(solver: &'a Solver, memory: &Memory) -> Vec<Box<dyn Analysis + 'a>> {
    needed(solver.sweep()).map(|table| (definition(table).start)(solver, memory)).collect()
}

/// The most that any of them reads.
pub(crate) fn detail(solver: &Solver) -> Detail {
    needed(solver.sweep())
        .map(|table| (definition(table).detail)(solver))
        .max()
        .unwrap_or(Detail::Labels)
}

/// Whether there is work beyond the points themselves, on the edges between them.
pub(crate) fn has_edges(sweep: &Sweep) -> bool {
    needed(sweep).any(|table| table == Table::Bifurcations)
}

/// The name that a column which is newer than the first release has in the tables of `sweep`.
pub(crate) fn column_name(sweep: &Sweep, name: &str) -> String {
    ColumnNames::of(sweep).unclaimed(name)
}

/// The Arrow schema of one table of `sweep`.
pub fn schema(sweep: &Sweep, table: Table) -> SchemaRef {
    let fields = (definition(table).describe)(&ColumnNames::of(sweep)).fields;
    Arc::new(Schema::new_with_metadata(fields, [(SWEEP_KEY.to_owned(), sweep.to_toml())]))
}
