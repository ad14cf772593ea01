//! The `points` table: one row per grid point. Its counts are kept even if the table is not written.

use rustc_hash::FxHashMap;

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
    start: |solver, _| {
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
    table.place(names);
    table.patterns(|table| {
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
            let keys = chunk.stretches.iter().map(|stretch| stretch.status as i32);
            LabelColumn::among(Status::ALL.map(Status::name), keys.collect())
        });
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
        let shape = chunk.shape(|_| 1);
        let batch = self.encoder.shaped(columns, &Rows { chunk, numbers }, &shape)?;
        out.sink.accept(Table::Points, batch)
    }
}

impl Summary {
    pub(crate) fn add_points(&mut self, chunk: &GridChunk) {
        let mut outcomes = FxHashMap::default();
        let mut point = chunk.points.start;
        for stretch in &chunk.stretches {
            let sites = stretch.sites as u64;
            outcomes.entry(stretch.outcome.id()).or_insert((stretch.outcome, 0)).1 += sites;
            match stretch.status {
                Status::Complete => {}
                Status::Continuum => self.continuum += sites,
                Status::Incomplete => self.incomplete += sites,
                Status::Unproved => self.unproved += sites,
            }
            if stretch.status != Status::Complete {
                self.first_not_complete.get_or_insert(point);
            }
            point += sites;
            self.points += sites;
        }
        for (outcome, sites) in outcomes.into_values() {
            self.equilibria += sites * u64::from(outcome.n_equilibria());
            *self.regimes.entry(outcome.regime(chunk.sweep)).or_default() += sites;
        }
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
