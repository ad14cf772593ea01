//! A sweep into Arrow batches in memory.

use std::collections::BTreeMap;

use arrow::array::RecordBatch;
use rayon::prelude::*;

use super::progress::{Reporter, Tally};
use super::worker::Worker;
use super::{Progress, RunOptions};
use crate::analysis::{Batch, Done, KeptBatch, Sink, Summary, decode_events, has_edges, junctions};
use crate::bifurcation::Event;
use crate::error::Error;
use crate::model::{Grid, Table};
use crate::orbits::Memory;
use crate::solve::Solver;
use crate::store::Manifest;

/// The batches of one part as they came: spelled out, and in the form that the writer takes.
type Batches = Vec<(Table, RecordBatch, KeptBatch)>;

/// The tables of a sweep, in memory.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    batches: BTreeMap<Table, Vec<RecordBatch>>,
    summary: Summary,
    parts: Vec<(Vec<(Table, KeptBatch)>, Summary)>,
    /// That of the run which holds the same rows.
    id: String,
}

impl Tables {
    /// The batches of one table, in order. There are none if the sweep does not write it.
    pub fn batches(&self, table: Table) -> &[RecordBatch] {
        self.batches.get(&table).map_or(&[], Vec::as_slice)
    }

    /// Counts over all points.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    fn add_part(&mut self, batches: Batches, summary: Summary) {
        let kept = batches.into_iter().map(|(table, rows, kept)| {
            self.batches.entry(table).or_default().push(rows);
            (table, kept)
        });
        self.parts.push((kept.collect(), summary.clone()));
        self.summary.merge(summary);
    }

    pub(super) fn are_of(&self, solver: &Solver) -> bool {
        self.id == Manifest::new(solver).id
    }

    /// Shows `visit` the batches of one part, and returns its counts.
    pub(super) fn replay(
        &self,
        grid: &Grid,
        part: u64,
        mut visit: impl FnMut(Table, &Batch) -> Result<(), Error>,
    ) -> Result<Summary, Error> {
        let (batches, summary) = &self.parts[part as usize];
        for (table, kept) in batches {
            kept.show(grid, |batch| visit(*table, batch))?;
        }
        Ok(summary.clone())
    }
}

struct Keeper<'a> {
    batches: Batches,
    reporter: Reporter<'a>,
}

impl Sink for Keeper<'_> {
    fn accept(&mut self, table: Table, batch: Batch) -> Result<(), Error> {
        self.batches.push((table, batch.to_arrow()?, batch.keep()));
        Ok(())
    }

    fn advance(&mut self, done: Done) -> Result<(), Error> {
        self.reporter.advance(done)
    }
}

/// Sweeps the whole grid on the current rayon pool. The rows are those that [`run`](super::run) writes.
pub fn collect(solver: &Solver) -> Result<Tables, Error> {
    collect_with(solver, &RunOptions::new(""))
}

/// The same with the threads, the progress and the stop of `options`. Their folder and shard are not used.
pub fn collect_with(solver: &Solver, options: &RunOptions) -> Result<Tables, Error> {
    options.install(|| collect_here(solver, options))
}

fn collect_here(solver: &Solver, options: &RunOptions) -> Result<Tables, Error> {
    let Manifest { layout, id, codimension_2_part, .. } = Manifest::new(solver);
    options.notify(Progress::Started { to_do: layout.points, done: 0 });
    let tally = Tally::new(layout.points, has_edges(solver.sweep()));
    let sweep_part = |worker: &mut Worker, part: u64| {
        let mut keeper =
            Keeper { batches: Batches::new(), reporter: Reporter::new(&tally, options) };
        keeper.advance(Done::Points(0))?;
        let summary = worker.sweep(layout.range(part), &mut keeper)?;
        Ok((keeper.batches, summary))
    };
    let memory = Memory::default();
    let parts =
        (0..layout.parts()).into_par_iter().map_init(|| Worker::new(solver, &memory), sweep_part);
    let mut tables = Tables { id, ..Tables::default() };
    for (batches, summary) in parts.collect::<Result<Vec<_>, Error>>()? {
        tables.add_part(batches, summary);
    }
    if codimension_2_part {
        let replay = |visit: &mut dyn FnMut(&[Event])| {
            let batches = tables.batches(Table::Bifurcations).iter();
            batches
                .filter_map(|batch| decode_events(batch, solver.sweep()))
                .for_each(|events| visit(&events));
            Ok(())
        };
        let (batch, summary) = junctions(solver, &replay, &|share| options.follows(share))?;
        let kept = Batch::from(batch.clone()).keep();
        tables.add_part(vec![(Table::Bifurcations, batch, kept)], summary);
    }
    Ok(tables)
}
