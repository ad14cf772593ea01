//! The `equilibria` table: one row per isolated equilibrium.

use arrow::buffer::{BooleanBuffer, ScalarBuffer};
use rustc_hash::FxHashMap;

use super::columns::{ColumnNames, Columns, Encoder, LabelColumn, describe};
use super::{Analysis, Definition, GridChunk, Output, Shape};
use crate::error::Error;
use crate::expr::batch::{Column, LANES, first_lanes};
use crate::expr::{Registers, Tape};
use crate::model::Table;
use crate::solve::{Detail, Label};
use crate::stability::Kind;

pub(super) const DEFINITION: Definition = Definition {
    detail: |_| Detail::Rows,
    describe: |names| describe(columns, names),
    start: |solver, _| {
        let encoder = Encoder::new(solver.sweep(), Table::Equilibria);
        Box::new(Equilibria { encoder, observables: solver.sweep().observable_tape() })
    },
    // Equilibria are counted with their points.
    merge: |_, _| {},
};

struct Rows<'a> {
    chunk: &'a GridChunk<'a>,
    /// Those of one point in each stretch.
    labels: Vec<Label>,
    observables: Vec<ScalarBuffer<f64>>,
}

fn columns(table: &mut Columns<Rows>, names: &ColumnNames) {
    table.place(names);
    table.numbers(&names.states, |rows, state| rows.chunk.solved.state_columns()[state].clone());
    table.numbers(&names.observables, |rows, observable| rows.observables[observable].clone());
    table.patterns(|table| {
        table.label("support", |Rows { chunk, labels, .. }| {
            let mut known = FxHashMap::default();
            LabelColumn::collect(|key| {
                let mut name = |support| key(chunk.sweep.support_name(support));
                let supports = labels.iter().map(|label| label.support);
                supports.map(|own| *known.entry(own).or_insert_with(|| name(own))).collect()
            })
        });
        table.label("kind", |Rows { labels, .. }| {
            let keys = labels.iter().map(|label| label.kind as i32);
            LabelColumn::among(Kind::ALL.map(Kind::name), keys.collect())
        });
        table.flag("stable", |Rows { labels, .. }| {
            BooleanBuffer::collect_bool(labels.len(), |row| labels[row].kind.is_stable())
        });
        table.count("n_unstable", |Rows { labels, .. }| {
            labels.iter().map(|label| label.unstable.into()).collect()
        });
    });
    for rank in 0..names.eigenvalues {
        for (part, suffix) in ["re", "im"].into_iter().enumerate() {
            table.number(format_args!("eig{}_{suffix}", rank + 1), |rows| {
                rows.chunk.solved.eigenvalue_columns()[rank][part].clone()
            });
        }
    }
}

struct Equilibria {
    encoder: Encoder,
    observables: Tape,
}

impl Analysis for Equilibria {
    fn read(&mut self, chunk: &GridChunk, out: &mut Output) -> Result<(), Error> {
        let shape = chunk.shape(|outcome| outcome.n_equilibria());
        let observables = observe(&self.observables, chunk.solved.state_columns(), &shape);
        let labels = chunk.stretches.iter().flat_map(|stretch| stretch.outcome.row_labels());
        let rows = Rows { chunk, labels: labels.collect(), observables };
        out.sink.accept(Table::Equilibria, self.encoder.shaped(columns, &rows, &shape)?)
    }
}

/// One column per observable, from those of the states.
fn observe(
    observables: &Tape,
    states: &[ScalarBuffer<f64>],
    shape: &Shape,
) -> Vec<ScalarBuffer<f64>> {
    if observables.output_count() == 0 {
        return Vec::new();
    }
    let parameters = (0..shape.grid.axes().len()).map(|axis| shape.axis_column(axis).into());
    let variables = Vec::from_iter(states.iter().cloned().chain(parameters));
    let rows = shape.rows;
    let mut columns =
        Vec::from_iter((0..observables.output_count()).map(|_| Vec::with_capacity(rows)));
    let mut inputs = vec![Column::ZERO; variables.len()];
    let mut registers = Registers::default();
    for start in (0..rows).step_by(LANES) {
        let count = LANES.min(rows - start);
        for (input, values) in inputs.iter_mut().zip(&variables) {
            input.mid[..count].copy_from_slice(&values[start..start + count]);
        }
        let outputs = observables.run(&inputs, first_lanes(count), &mut registers);
        for (observable, column) in columns.iter_mut().enumerate() {
            column.extend_from_slice(&outputs.column(observable).mid[..count]);
        }
    }
    columns.into_iter().map(ScalarBuffer::from).collect()
}
