//! Estimates the size and the time of a run by doing a sample of it.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use super::worker::Worker;
use crate::analysis::{Batch, Sink};
use crate::error::{Context, Error};
use crate::model::Table;
use crate::orbits::Memory;
use crate::solve::Solver;
use crate::store::{Layout, TableWriter};

/// The sample is this many stretches of consecutive points, spread over the grid.
const STRETCHES: u64 = 16;

/// With orbits, a stretch has so many lines of the grid, since the line after it is followed too.
const LINES: u64 = 4;

/// What a whole run is likely to cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The size of each table.
    pub bytes: BTreeMap<Table, u64>,
    /// The bytes that all tables take in memory, as [`collect`](super::collect) gives them.
    pub memory: u64,
    /// The time on one thread.
    pub time: Duration,
    /// The points that were solved for this estimate.
    pub sampled: u64,
    /// Those of them that were `incomplete`.
    pub incomplete: u64,
}

/// Counts the bytes written to it.
struct Meter(u64);

impl std::io::Write for Meter {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

struct Meters {
    writers: BTreeMap<Table, TableWriter<Meter>>,
    memory: usize,
}

const SAMPLE: &str = "the sample";

impl Meters {
    fn new(solver: &Solver) -> Result<Self, Error> {
        let meter = |&table: &Table| {
            Ok((
                table,
                TableWriter::of(Meter(0), solver.sweep(), table)
                    .context("encode", Path::new(SAMPLE))?,
            ))
        };
        Ok(Self {
            writers: solver.sweep().tables().iter().map(meter).collect::<Result<_, Error>>()?,
            memory: 0,
        })
    }

    fn sizes(self) -> Result<BTreeMap<Table, u64>, Error> {
        self.writers
            .into_iter()
            .map(|(table, writer)| {
                Ok((table, writer.finish(Vec::new()).context("encode", Path::new(SAMPLE))?.0))
            })
            .collect()
    }
}

impl Sink for Meters {
    fn accept(&mut self, table: Table, batch: Batch) -> Result<(), Error> {
        let widths = batch.schema.fields().iter().map(|field| field.data_type().primitive_width());
        // A label is a key of four bytes.
        self.memory += batch.rows * widths.map(|width| width.unwrap_or(4)).sum::<usize>();
        self.writers
            .get_mut(&table)
            .map_or(Ok(()), |writer| writer.append(&batch))
            .context("encode", Path::new(SAMPLE))
    }
}

/// Solves and encodes ever longer stretches of the grid for about as long as `effort`.
pub fn estimate(solver: &Solver, effort: Duration) -> Result<Estimate, Error> {
    let total = solver.sweep().grid().points();
    let begun = Instant::now();
    let layout = Layout::of(solver);
    let empty = Meters::new(solver)?.sizes()?;
    let stretches = STRETCHES.min(total);
    let mut worker = Worker::new(solver, &Memory::default());
    // Orbits are followed along whole lines, from a skeleton that is made once.
    let has = |table| solver.sweep().tables().contains(&table);
    let line = solver.sweep().grid().axes().last().map_or(1, |axis| axis.points());
    let shortest = if has(Table::Orbits) { (LINES * line).min(layout.points_per_part) } else { 1 };
    if has(Table::Orbits) || has(Table::Cycles) {
        worker.sweep(total / 2..total / 2 + 1, &mut Meters::new(solver)?)?;
    }
    let preparation = begun.elapsed();
    let begun = Instant::now();
    let mut length = shortest;
    loop {
        let mut meters = Meters::new(solver)?;
        let started = Instant::now();
        let mut sampled = 0;
        let mut incomplete = 0;
        // Stepping by 7 keeps the stretches spread out if time runs short.
        for at in (0..STRETCHES).map(|at| (7 * at + 8) % STRETCHES).filter(|&at| at < stretches) {
            let start = total * at / stretches;
            let end = total * (at + 1) / stretches;
            let first = start
                + crate::algebra::modular::scramble(at)
                    % (end - start).saturating_sub(length).max(1);
            let summary = worker.sweep(first..end.min(first + length), &mut meters)?;
            (sampled, incomplete) = (sampled + summary.points, incomplete + summary.incomplete);
            if length == shortest && begun.elapsed() > 4 * effort {
                break;
            }
        }
        let memory = meters.memory;
        let sizes = meters.sizes()?;
        let scale = total as f64 / sampled as f64;
        if sampled == total
            || length >= layout.points_per_part
            || begun.elapsed() + 3 * started.elapsed() > effort
        {
            let whole = |(table, size): (Table, u64)| {
                (
                    table,
                    ((size - empty[&table]) as f64 * scale) as u64 + layout.parts() * empty[&table],
                )
            };
            return Ok(Estimate {
                bytes: sizes.into_iter().map(whole).collect(),
                memory: (memory as f64 * scale) as u64,
                time: preparation + started.elapsed().mul_f64(scale),
                sampled,
                incomplete,
            });
        }
        length *= 4;
    }
}
