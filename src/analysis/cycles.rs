//! The `cycles` table: one row per oscillating attractor.

use super::columns::{ColumnNames, Columns, Encoder, LabelColumn, describe};
use super::{Analysis, Definition, Done, GridChunk, Output, Summary};
use crate::dynamics::{Attractors, Cycle, CycleSearch};
use crate::error::Error;
use crate::model::{Axis, Grid, Table};
use crate::orbits::{OrbitRow, OrbitSearch};
use crate::solve::{Detail, SiteIndex};

pub(super) const DEFINITION: Definition = Definition {
    detail: |_| Detail::Rows,
    describe: |names| describe(columns, names),
    start: |solver, memory| {
        let encoder = Encoder::new(solver.sweep(), Table::Cycles);
        let has_branches = solver.sweep().grid().axes().iter().any(Axis::is_continuous);
        let orbits = has_branches.then(|| OrbitSearch::new(solver, memory));
        Box::new(Cycles { encoder, search: CycleSearch::new(solver.sweep()), orbits })
    },
    merge,
};

struct Rows<'a> {
    grid: &'a Grid,
    points: Vec<u64>,
    cycles: Vec<Cycle>,
}

fn columns(table: &mut Columns<Rows>, names: &ColumnNames) {
    table.point(|rows| rows.points.iter().map(|&point| point as i64).collect());
    table.numbers(&names.axes, |Rows { grid, points, .. }, axis| {
        points.iter().map(|&point| grid.axes()[axis].value(grid.index(point, axis))).collect()
    });
    table.label("kind", |rows| {
        let keys = rows.cycles.iter().map(|cycle| i32::from(cycle.period.is_none()));
        LabelColumn::among(["periodic", "aperiodic"], keys.collect())
    });
    table.optional_number("period", |rows| rows.cycles.iter().map(|cycle| cycle.period).collect());
    for (state, name) in names.states.iter().enumerate() {
        table.number(format_args!("{name}_min"), |rows| {
            rows.cycles.iter().map(|cycle| cycle.least[state]).collect()
        });
        table.number(format_args!("{name}_max"), |rows| {
            rows.cycles.iter().map(|cycle| cycle.most[state]).collect()
        });
    }
}

struct Cycles<'a> {
    encoder: Encoder,
    search: CycleSearch<'a>,
    /// Adds the stable orbits that no start has led to.
    orbits: Option<OrbitSearch<'a>>,
}

impl Analysis for Cycles<'_> {
    fn read(&mut self, chunk: &GridChunk, out: &mut Output) -> Result<(), Error> {
        let grid = chunk.sweep.grid();
        let simulator = &self.search;
        let mut is_alive = |_| out.sink.advance(Done::Points(0));
        let followed =
            self.orbits.as_mut().map(|orbits| orbits.search(&chunk.points, None, &mut is_alive));
        let followed = followed.transpose()?.map_or_else(Vec::new, |found| found.rows);
        let search = |point: u64| {
            let site = chunk.solved.site(SiteIndex::of_point(point, chunk.points.start));
            let own = followed[followed.partition_point(|row| row.0 < point)..].iter();
            let stable = own.take_while(|row| row.0 == point).filter(|row| row.1.is_stable());
            let cycle = |(_, orbit): &(u64, OrbitRow)| Cycle {
                period: Some(orbit.period),
                least: orbit.least.to_vec(),
                most: orbit.most.to_vec(),
            };
            simulator.at(&site.solution(chunk.sweep, grid.values(point)), stable.map(cycle))
        };
        let mut rows = Rows { grid, points: Vec::new(), cycles: Vec::new() };
        for (point, attractors) in chunk.at_each_point(search, out)? {
            count(&mut out.summary, point, &attractors);
            rows.cycles.extend(attractors.cycles);
            rows.points.resize(rows.cycles.len(), point);
        }
        out.sink.accept(Table::Cycles, self.encoder.batch(columns, &rows)?.into())
    }
}

fn count(summary: &mut Summary, point: u64, attractors: &Attractors) {
    let periodic = attractors.cycles.iter().filter(|cycle| cycle.period.is_some()).count();
    summary.periodic += periodic as u64;
    summary.aperiodic += (attractors.cycles.len() - periodic) as u64;
    if attractors.unsettled > 0 {
        summary.unsettled += attractors.unsettled;
        summary.unsettled_points += 1;
        summary.first_unsettled.get_or_insert(point);
    }
}

fn merge(summary: &mut Summary, later: &Summary) {
    summary.periodic += later.periodic;
    summary.aperiodic += later.aperiodic;
    summary.unsettled += later.unsettled;
    summary.unsettled_points += later.unsettled_points;
    summary.first_unsettled = summary.first_unsettled.or(later.first_unsettled);
}
