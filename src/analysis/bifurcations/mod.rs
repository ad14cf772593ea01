//! The `bifurcations` table: one row per event between neighbouring points.
//!
//! Signatures are gathered over a segment, and each edge whose two ends differ is explained.
//! Codimension-2 points come last, from the events of the whole run: see [`junctions`].

mod edges;
mod table;

use std::ops::Range;

use arrow::array::RecordBatch;

use super::columns::{Encoder, describe};
use super::{Analysis, Definition, Done, GridChunk, Output, Summary};
use crate::bifurcation::{Edge, Event, Locator, Seeds, Turns, planes};
use crate::error::Error;
use crate::model::Table;
use crate::sharing::shared;
use crate::solve::Solver;
use edges::EdgeFinder;
use table::columns;
pub use table::decode_events;

/// Enough edges to fill the packs of each kind of event.
const EDGES_AT_ONCE: usize = 512;
/// So that progress shows, and other threads can help, even where there are few edges.
const FEWEST_BATCHES: usize = 2;
/// The events are read back once for as many pairs of axes as have so many planes between them.
const PLANES_AT_ONCE: u64 = 1 << 12;
const MAX_LISTED: usize = 100;

pub(super) const DEFINITION: Definition = Definition {
    detail: edges::detail,
    describe: |names| describe(columns, names),
    start: |solver, _| {
        Box::new(Bifurcations {
            solver,
            encoder: Encoder::new(solver.sweep(), Table::Bifurcations),
            finder: EdgeFinder::new(solver),
            locator: Locator::new(solver),
            is_written: solver.sweep().tables().contains(&Table::Bifurcations),
        })
    },
    merge: |summary, later| {
        for (&kind, count) in &later.events {
            *summary.events.entry(kind).or_default() += count;
        }
        for (&direction, count) in &later.directions {
            *summary.directions.entry(direction).or_default() += count;
        }
    },
};

struct Bifurcations<'a> {
    solver: &'a Solver,
    encoder: Encoder,
    finder: EdgeFinder<'a>,
    locator: Locator<'a>,
    is_written: bool,
}

impl Analysis for Bifurcations<'_> {
    fn read(&mut self, chunk: &GridChunk, _: &mut Output) -> Result<(), Error> {
        self.finder.add(chunk);
        Ok(())
    }

    fn end_segment(&mut self, segment: Range<u64>, out: &mut Output) -> Result<(), Error> {
        let points = segment.end - segment.start;
        let edges = self.finder.edges(segment, out)?;
        out.sink.advance(Done::Compared { points, edges: edges.len() as u64 })?;
        out.events = self.explain(&edges, out)?;
        self.finder.known.clear();
        Ok(())
    }

    fn close_segment(&mut self, out: &mut Output) -> Result<(), Error> {
        let mut events = std::mem::take(&mut out.events);
        if !self.is_written {
            return Ok(());
        }
        let edge = |event: &Event| (event.point, event.axes[0]);
        let value = |event: &Event| event.parameters[event.axes[0]];
        events.sort_by(|a, b| edge(a).cmp(&edge(b)).then(value(a).total_cmp(&value(b))));
        out.summary.add_events(&events);
        out.sink.accept(Table::Bifurcations, self.encoder.batch(columns, &events[..])?.into())
    }
}

impl Bifurcations<'_> {
    fn explain(&mut self, edges: &[Edge], out: &mut Output) -> Result<Vec<Event>, Error> {
        let solver = self.solver;
        let known = &self.finder.known;
        // Dear edges are shared out and reported one by one.
        let size = match solver.is_dear() {
            true => 1,
            false => edges.len().div_ceil(FEWEST_BATCHES).clamp(1, EDGES_AT_ONCE),
        };
        let batches = Vec::from_iter(edges.chunks(size));
        let locate = |locator: &mut Locator, batch: usize| {
            let mut events = Vec::new();
            locator.explain(batches[batch], known, &mut events);
            (events, std::mem::take(locator.work()))
        };
        let mut left = edges.len() as u64;
        let tell = |batches: u64| {
            let done = left.min(batches * size as u64);
            left -= done;
            out.sink.advance(Done::Edges(done))
        };
        let locators = (&mut self.locator, || Locator::new(solver));
        let mut events = Vec::new();
        for (found, work) in shared(batches.len(), locators, locate, tell)? {
            events.extend(found);
            out.summary.work += work;
        }
        Ok(events)
    }
}

impl Summary {
    fn add_events(&mut self, events: &[Event]) {
        events.iter().for_each(|event| *self.events.entry(event.kind).or_default() += 1);
        let directions = events.iter().filter_map(|event| event.direction);
        directions.for_each(|direction| *self.directions.entry(direction).or_default() += 1);
    }

    pub(crate) fn list_events(&mut self, events: impl Iterator<Item = Event>) {
        self.listed_events.extend(events.take(MAX_LISTED - self.listed_events.len()));
    }
}

/// Calls its argument with every event of a run, in order.
pub type Replay<'a> = dyn Fn(&mut dyn FnMut(&[Event])) -> Result<(), Error> + 'a;

/// Finds the codimension-2 points from a run's other events. `goes_on` is told the share that is done.
pub fn junctions(
    solver: &Solver,
    replay: &Replay,
    goes_on: &(dyn Fn(f64) -> bool + Sync),
) -> Result<(RecordBatch, Summary), Error> {
    let sweep = solver.sweep();
    let grid = sweep.grid();
    let pairs = planes(grid);
    let count =
        |&[a, b]: &[usize; 2]| grid.points() / grid.axes()[a].points() / grid.axes()[b].points();
    let at_once = PLANES_AT_ONCE / pairs.iter().map(count).max().unwrap_or(1);
    let mut found = Vec::new();
    let mut done = 0.0;
    for group in pairs.chunks(at_once.max(1) as usize) {
        let mut seeds = Vec::from_iter(group.iter().map(|&axes| Seeds::new(grid, axes)));
        let mut turns = Vec::from_iter(group.iter().map(|&axes| Turns::new(sweep, axes)));
        replay(&mut |events| {
            for (seeds, turns) in seeds.iter_mut().zip(&mut turns) {
                events.iter().for_each(|event| seeds.offer(event));
                events.iter().for_each(|event| turns.offer_backward(event));
            }
        })?;
        if turns.iter().any(Turns::has_backward) {
            replay(&mut |events| {
                for turns in turns.iter_mut().filter(|turns| turns.has_backward()) {
                    events.iter().for_each(|event| turns.offer_forward(event));
                }
            })?;
        }
        for (seeds, turns) in seeds.into_iter().zip(turns) {
            let goes_on = |share: f64| goes_on((done + share) / pairs.len() as f64);
            found.extend(seeds.junctions(solver.system(), &goes_on).ok_or(Error::Stopped)?);
            found.extend(turns.locate());
            done += 1.0;
        }
    }
    let mut summary = Summary::default();
    summary.add_events(&found);
    Ok((Encoder::new(sweep, Table::Bifurcations).batch(columns, &found[..])?, summary))
}
