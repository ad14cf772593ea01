//! The `orbits` table: one row per periodic orbit. Its events go to `bifurcations`.

use std::ops::Range;

use arrow::buffer::BooleanBuffer;

use super::columns::{ColumnNames, Columns, Encoder, LabelColumn, describe};
use super::{Analysis, Definition, Done, GridChunk, Output, Summary};
use crate::algebra::StateSet;
use crate::bifurcation::EventKind;
use crate::error::Error;
use crate::model::{Sweep, Table};
use crate::orbits::{Memory, OrbitRow, OrbitSearch};
use crate::solve::{Detail, Solver};

pub(super) const DEFINITION: Definition = Definition {
    detail: |_| Detail::Labels,
    describe: |names| describe(columns, names),
    start: |solver, memory| {
        let encoder = Encoder::new(solver.sweep(), Table::Orbits);
        let memory = memory.clone();
        Box::new(Orbits {
            solver,
            encoder,
            memory,
            search: None,
            regimes: Vec::new(),
            keys: Vec::new(),
        })
    },
    merge: |summary, later| {
        summary.orbits += later.orbits;
        summary.stable_orbits += later.stable_orbits;
        summary.ended_branches += later.ended_branches;
        for (name, count) in &later.regimes_with_orbits {
            *summary.regimes_with_orbits.entry(name.clone()).or_default() += count;
        }
    },
};

struct Rows<'a> {
    sweep: &'a Sweep,
    orbits: &'a [(u64, OrbitRow)],
}

impl Rows<'_> {
    fn each<T, C: FromIterator<T>>(&self, value: impl Fn(&OrbitRow) -> T) -> C {
        self.orbits.iter().map(|(_, orbit)| value(orbit)).collect()
    }
}

/// One value for each run of equal `items`, repeated over the run.
fn by_runs<T: PartialEq>(items: &[T], mut value: impl FnMut(&T) -> i32) -> Vec<i32> {
    items
        .chunk_by(|a, b| a == b)
        .flat_map(|run| std::iter::repeat_n(value(&run[0]), run.len()))
        .collect()
}

fn columns(table: &mut Columns<Rows>, names: &ColumnNames) {
    table.point(|rows| rows.orbits.iter().map(|&(point, _)| point as i64).collect());
    table.numbers(&names.axes, |rows, axis| {
        let grid = rows.sweep.grid();
        rows.orbits
            .iter()
            .map(|&(point, _)| grid.axes()[axis].value(grid.index(point, axis)))
            .collect()
    });
    table.number("period", |rows| rows.each(|orbit| orbit.period));
    for (state, name) in names.states.iter().enumerate() {
        table.number(format_args!("{name}_min"), |rows| rows.each(|orbit| orbit.least[state]));
        table.number(format_args!("{name}_max"), |rows| rows.each(|orbit| orbit.most[state]));
    }
    table.numbers(&names.states, |rows, state| rows.each(|orbit| orbit.state[state]));
    table.label("support", |rows| {
        let supports: Vec<StateSet> = rows.each(|orbit| orbit.support);
        LabelColumn::collect(|key| {
            by_runs(&supports, |&support| key(rows.sweep.support_name(support)))
        })
    });
    table.flag("stable", |rows| {
        BooleanBuffer::collect_bool(rows.orbits.len(), |row| rows.orbits[row].1.is_stable())
    });
    table.count("n_unstable", |rows| rows.each(|orbit| orbit.unstable as i32));
    table.numbers(&[names.unclaimed("multiplier")], |rows, _| rows.each(|orbit| orbit.multiplier));
}

struct Orbits<'a> {
    solver: &'a Solver,
    encoder: Encoder,
    memory: Memory,
    /// Made when it is first needed, since that solves some points.
    search: Option<OrbitSearch<'a>>,
    /// The regimes in the segment, and for each of its points a position among them.
    regimes: Vec<String>,
    keys: Vec<i32>,
}

impl Orbits<'_> {
    fn count(&self, first: u64, orbits: &[(u64, OrbitRow)], summary: &mut Summary) {
        let sweep = self.solver.sweep();
        let mut stable = orbits.iter().filter(|(_, orbit)| orbit.is_stable()).peekable();
        summary.orbits += orbits.len() as u64;
        summary.stable_orbits += stable.clone().count() as u64;
        let mut runs: Vec<(i32, Vec<StateSet>, u64)> = Vec::new();
        let mut supports = Vec::new();
        for (point, &key) in (first..).zip(&self.keys) {
            supports.clear();
            supports.extend(std::iter::from_fn(|| {
                Some(stable.next_if(|row| row.0 == point)?.1.support)
            }));
            match runs.last_mut() {
                Some(run) if run.0 == key && run.1 == supports => run.2 += 1,
                _ => runs.push((key, supports.clone(), 1)),
            }
        }
        for (key, supports, points) in runs {
            let add = |name: String, support| with_cycle(&name, &sweep.support_name(support));
            let name = supports.into_iter().fold(self.regimes[key as usize].clone(), add);
            *summary.regimes_with_orbits.entry(name).or_default() += points;
        }
    }
}

/// A regime with one more stable orbit, as in `u | u+v cycle`. Orbits follow the equilibria.
pub fn with_cycle(regime: &str, support: &str) -> String {
    let cycle = format!("{support}{}", Sweep::CYCLE);
    let mut parts =
        Vec::from_iter(regime.split(" | ").filter(|_| regime != "none").chain([&cycle[..]]));
    parts.sort_by_key(|&part| (part.ends_with(Sweep::CYCLE), part));
    parts.join(" | ")
}

impl Analysis for Orbits<'_> {
    fn read(&mut self, chunk: &GridChunk, _: &mut Output) -> Result<(), Error> {
        let keys = chunk.by_outcome(|outcome| {
            let name = outcome.regime(chunk.sweep);
            self.regimes.iter().position(|known| *known == name).unwrap_or_else(|| {
                self.regimes.push(name);
                self.regimes.len() - 1
            }) as i32
        });
        for (stretch, key) in chunk.stretches.iter().zip(keys) {
            self.keys.resize(self.keys.len() + stretch.sites, key);
        }
        Ok(())
    }

    fn end_segment(&mut self, segment: Range<u64>, out: &mut Output) -> Result<(), Error> {
        let search = self.search.get_or_insert_with(|| OrbitSearch::new(self.solver, &self.memory));
        let Output { sink, events, summary, .. } = out;
        // Each line is told of when it is traced, and when it is filled.
        sink.advance(Done::Compared { points: 0, edges: 2 * search.lines(&segment).len() as u64 })?;
        let work = search.work();
        let found =
            search.search(&segment, Some(events), &mut |lines| sink.advance(Done::Edges(lines)))?;
        summary.work.orbit_intervals += search.work() - work;
        summary.ended_branches +=
            found.events.iter().filter(|event| event.kind == EventKind::CycleEnd).count() as u64;
        // An event at a lone point lies on no edge, and is only counted.
        events.extend(
            found.events.into_iter().filter(|event| event.axes[0] < event.parameters.len()),
        );
        self.count(segment.start, &found.rows, summary);
        self.regimes.clear();
        self.keys.clear();
        let rows = Rows { sweep: self.solver.sweep(), orbits: &found.rows };
        sink.accept(Table::Orbits, self.encoder.batch(columns, &rows)?.into())
    }
}
