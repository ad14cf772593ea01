//! The `basins` table: one row per fate of the starts at a point.

use super::columns::{ColumnNames, Columns, Encoder, describe};
use super::{Analysis, Definition, GridChunk, Output};
use crate::dynamics::{Basin, BasinSearch, Destiny, start_box};
use crate::error::Error;
use crate::model::{Sweep, Table};
use crate::solve::{Detail, SiteIndex};

pub(super) const DEFINITION: Definition = Definition {
    detail: |_| Detail::Rows,
    describe: |names| describe(columns, names),
    start: |solver, _| {
        let encoder = Encoder::new(solver.sweep(), Table::Basins);
        Box::new(Basins { encoder, search: BasinSearch::new(solver.sweep(), start_box(solver)) })
    },
    merge: |summary, later| {
        summary.unsettled_basins += later.unsettled_basins;
        summary.missed_basins += later.missed_basins;
        for (name, count) in &later.sole_attractors {
            *summary.sole_attractors.entry(name.clone()).or_default() += count;
        }
    },
};

struct Row {
    point: u64,
    share: f64,
    basin: Basin,
}

struct Rows<'a> {
    sweep: &'a Sweep,
    rows: Vec<Row>,
}

fn columns(table: &mut Columns<Rows>, names: &ColumnNames) {
    table.point(|Rows { rows, .. }| rows.iter().map(|row| row.point as i64).collect());
    table.numbers(&names.axes, |Rows { sweep, rows }, axis| {
        let grid = sweep.grid();
        rows.iter().map(|row| grid.axes()[axis].value(grid.index(row.point, axis))).collect()
    });
    table.newer_label(&names.unclaimed("fate"), false, |Rows { rows, .. }| {
        (
            rows.iter().map(|row| row.basin.destiny as i32).collect(),
            Destiny::NAMES.map(String::from).into(),
        )
    });
    table.newer_label("support", true, |Rows { sweep, rows }| {
        let mut supports = Vec::from_iter(rows.iter().filter_map(|row| row.basin.support()));
        supports.sort_unstable();
        supports.dedup();
        let key = |row: &Row| Some(supports.binary_search(&row.basin.support()?).ok()? as i32);
        (
            rows.iter().map(key).collect(),
            supports.iter().map(|&own| sweep.support_name(own)).collect(),
        )
    });
    table.numbers(&[names.unclaimed("share")], |Rows { rows, .. }, _| {
        rows.iter().map(|row| row.share).collect()
    });
    table.optional_numbers(&names.states, |Rows { rows, .. }, state| {
        rows.iter().map(|row| row.basin.state.get(state).copied()).collect()
    });
}

struct Basins<'a> {
    encoder: Encoder,
    search: BasinSearch<'a>,
}

impl Analysis for Basins<'_> {
    fn read(&mut self, chunk: &GridChunk, out: &mut Output) -> Result<(), Error> {
        let sweep = chunk.sweep;
        let search = |point: u64| {
            let site = chunk.solved.site(SiteIndex::of_point(point, chunk.points.start));
            let solution = site.solution(sweep, sweep.grid().values(point));
            let basins = self.search.at(&solution);
            let mut stable = solution.equilibria.iter().filter(|rest| rest.kind.is_stable());
            let misses_one =
                stable.any(|rest| basins.iter().all(|basin| basin.state != rest.state));
            let starts: usize = basins.iter().map(|basin| basin.starts.len()).sum();
            let row = |basin: Basin| Row {
                point,
                share: basin.starts.len() as f64 / starts as f64,
                basin: Basin { starts: Vec::new(), ..basin },
            };
            (Vec::from_iter(basins.into_iter().map(row)), misses_one)
        };
        let mut rows = Vec::new();
        for (_, (found, misses_one)) in chunk.at_each_point(search, out)? {
            if let [Row { basin: sole @ Basin { is_attractor: true, .. }, .. }] = &found[..]
                && !misses_one
            {
                *out.summary.sole_attractors.entry(sole.name(sweep)).or_default() += 1;
            }
            out.summary.missed_basins += u64::from(misses_one);
            out.summary.unsettled_basins +=
                u64::from(found.iter().any(|row| row.basin.destiny == Destiny::Unsettled));
            rows.extend(found);
        }
        out.sink.accept(Table::Basins, self.encoder.batch(columns, &Rows { sweep, rows })?.into())
    }
}
