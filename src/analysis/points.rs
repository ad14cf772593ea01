//! The `points` table: one row per grid point. Its counts are kept even if the table is not written.

use super::columns::{ColumnNames, Columns, Encoder, LabelColumn, describe};
use super::{Analysis, Definition, GridChunk, Output, Summary};
use crate::error::Error;
use crate::model::Table;
use crate::solve::{Detail, Status};

pub(super) const DEFINITION: Definition = Definition {
    detail: |_| Detail::Labels,
    describe: |names| describe(columns, names),
    start: |solver| Box::new(Points(Encoder::new(solver.sweep(), Table::Points))),
    merge,
};

fn columns(table: &mut Columns<GridChunk>, names: &ColumnNames) {
    table.point(|chunk| chunk.points.clone().map(|point| point as i64).collect());
    table.numbers(&names.axes, |chunk, axis| chunk.parameter(axis).into());
    table.count("n_equilibria", |chunk| chunk.by_outcome(|outcome| outcome.n_equilibria() as i32));
    table.count("n_stable", |chunk| chunk.by_outcome(|outcome| outcome.n_stable() as i32));
    table.label("regime", |chunk| {
        LabelColumn::collect(|key| chunk.by_outcome(|outcome| key(outcome.regime(chunk.sweep))))
    });
    table.label("status", |chunk| {
        let keys = chunk.solved.statuses().iter().map(|&status| status as i32);
        LabelColumn::among(Status::ALL.map(Status::name), keys.collect())
    });
}

struct Points(Encoder);

impl Analysis for Points {
    fn read(&mut self, chunk: &GridChunk, out: &mut Output) -> Result<(), Error> {
        out.sink.accept(Table::Points, self.0.batch(columns, chunk)?)
    }
}

impl Summary {
    pub(crate) fn add_points(&mut self, chunk: &GridChunk) {
        for &(outcome, sites) in &chunk.outcomes {
            self.equilibria += sites * u64::from(outcome.n_equilibria());
            *self.regimes.entry(outcome.regime(chunk.sweep)).or_default() += sites;
        }
        let statuses = chunk.solved.statuses();
        let count =
            |wanted| statuses.iter().map(|&status| u32::from(status == wanted)).sum::<u32>();
        let continuum = count(Status::Continuum);
        let incomplete = count(Status::Incomplete);
        let unproved = count(Status::Unproved);
        if continuum + incomplete + unproved > 0 && self.first_not_complete.is_none() {
            let first = statuses.iter().position(|&status| status != Status::Complete);
            self.first_not_complete = first.map(|offset| chunk.points.start + offset as u64);
        }
        self.points += statuses.len() as u64;
        self.continuum += u64::from(continuum);
        self.incomplete += u64::from(incomplete);
        self.unproved += u64::from(unproved);
        self.work += chunk.solved.work();
    }
}

fn merge(summary: &mut Summary, later: &Summary) {
    summary.points += later.points;
    summary.equilibria += later.equilibria;
    summary.continuum += later.continuum;
    summary.incomplete += later.incomplete;
    summary.unproved += later.unproved;
    summary.first_not_complete = summary.first_not_complete.or(later.first_not_complete);
    for (regime, count) in &later.regimes {
        *summary.regimes.entry(regime.clone()).or_default() += count;
    }
}
