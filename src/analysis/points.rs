//! The `points` table: one row per grid point. Its counts are kept even if the table is not written.

use super::columns::{ColumnNames, Columns, Encoder, LabelColumn, describe};
use super::{Analysis, Definition, GridChunk, Output, Summary};
use crate::error::Error;
use crate::model::Table;
use crate::reproduction::{NextGeneration, NoR0};
use crate::solve::{Detail, Status};

pub(super) const DEFINITION: Definition = Definition {
    detail: |solver| {
        if solver.sweep().reproduction.is_some() { Detail::Rows } else { Detail::Labels }
    },
    describe: |names| describe(columns, names),
    start: |solver| {
        let encoder = Encoder::new(solver.sweep(), Table::Points);
        Box::new(Points { encoder, generations: NextGeneration::new(solver.sweep()) })
    },
    merge,
};

struct Rows<'a> {
    chunk: &'a GridChunk<'a>,
    /// Empty without `[reproduction]`.
    numbers: Vec<Result<f64, NoR0>>,
}

fn columns(table: &mut Columns<Rows>, names: &ColumnNames) {
    table.point(|Rows { chunk, .. }| chunk.points.clone().map(|point| point as i64).collect());
    table.numbers(&names.axes, |Rows { chunk, .. }, axis| chunk.parameter(axis).into());
    table.count("n_equilibria", |Rows { chunk, .. }| {
        chunk.by_outcome(|outcome| outcome.n_equilibria() as i32)
    });
    table.count("n_stable", |Rows { chunk, .. }| {
        chunk.by_outcome(|outcome| outcome.n_stable() as i32)
    });
    table.label("regime", |Rows { chunk, .. }| {
        LabelColumn::collect(|key| chunk.by_outcome(|outcome| key(outcome.regime(chunk.sweep))))
    });
    table.label("status", |Rows { chunk, .. }| {
        let keys = chunk.solved.statuses().iter().map(|&status| status as i32);
        LabelColumn::among(Status::ALL.map(Status::name), keys.collect())
    });
    if names.has_reproduction {
        table.optional_numbers(&[names.unclaimed("R0")], |rows, _| {
            rows.numbers.iter().map(|number| number.ok()).collect()
        });
    }
}

struct Points {
    encoder: Encoder,
    generations: Option<NextGeneration>,
}

impl Analysis for Points {
    fn read(&mut self, chunk: &GridChunk, out: &mut Output) -> Result<(), Error> {
        let numbers = self.generations.as_mut().map_or_else(Vec::new, |generations| {
            let axes = 0..chunk.sweep.grid().axes().len();
            generations
                .of_chunk(chunk.solved, &Vec::from_iter(axes.map(|axis| chunk.parameter(axis))))
        });
        for number in &numbers {
            match *number {
                Ok(number) => out.summary.r0_above_one += u64::from(number > 1.0),
                Err(cause) => *out.summary.r0_missing.entry(cause).or_default() += 1,
            }
        }
        out.sink.accept(Table::Points, self.encoder.batch(columns, &Rows { chunk, numbers })?)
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
    summary.r0_above_one += later.r0_above_one;
    for (&cause, count) in &later.r0_missing {
        *summary.r0_missing.entry(cause).or_default() += count;
    }
    for (regime, count) in &later.regimes {
        *summary.regimes.entry(regime.clone()).or_default() += count;
    }
}
