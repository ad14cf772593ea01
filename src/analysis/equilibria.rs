//! The `equilibria` table: one row per isolated equilibrium.

use arrow::buffer::{BooleanBuffer, ScalarBuffer};

use super::columns::{ColumnNames, Columns, Encoder, LabelColumn, describe};
use super::{Analysis, Definition, GridChunk, Output};
use crate::error::Error;
use crate::expr::batch::{Column, LANES, first_lanes};
use crate::expr::{Registers, Tape};
use crate::model::Table;
use crate::solve::Detail;
use crate::stability::Kind;

pub(super) const DEFINITION: Definition = Definition {
    detail: |_| Detail::Rows,
    describe: |names| describe(columns, names),
    start: |solver| {
        let encoder = Encoder::new(solver.sweep(), Table::Equilibria);
        Box::new(Equilibria { encoder, observables: solver.sweep().observable_tape() })
    },
    // Equilibria are counted with their points.
    merge: |_, _| {},
};

struct Rows<'a> {
    chunk: &'a GridChunk<'a>,
    parameters: Vec<ScalarBuffer<f64>>,
    observables: Vec<ScalarBuffer<f64>>,
}

fn columns(table: &mut Columns<Rows>, names: &ColumnNames) {
    table.point(|Rows { chunk, .. }| {
        chunk.solved.by_site(|site| site.point(chunk.points.start) as i64)
    });
    table.numbers(&names.axes, |rows, axis| rows.parameters[axis].clone());
    table.numbers(&names.states, |rows, state| rows.chunk.solved.state_columns()[state].clone());
    table.numbers(&names.observables, |rows, observable| rows.observables[observable].clone());
    table.label("support", |Rows { chunk, .. }| {
        LabelColumn::collect(|key| {
            chunk.solved.by_label(|label| key(chunk.sweep.support_name(label.support)))
        })
    });
    table.label("kind", |rows| {
        let keys = rows.chunk.solved.by_label(|label| label.kind as i32);
        LabelColumn::among(Kind::ALL.map(Kind::name), keys)
    });
    table.flag("stable", |rows| {
        let flags = rows.chunk.solved.by_label(|label| label.kind.is_stable().into());
        BooleanBuffer::collect_bool(flags.len(), |row| flags[row] != 0)
    });
    table.count("n_unstable", |rows| rows.chunk.solved.by_label(|label| label.unstable.into()));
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
        let parameter = |axis| {
            let values = chunk.parameter(axis);
            ScalarBuffer::from(chunk.solved.by_site(|site| values[site.offset()]))
        };
        let parameters = Vec::from_iter((0..chunk.sweep.grid().axes().len()).map(parameter));
        let variables = Vec::from_iter(chunk.solved.state_columns().iter().chain(&parameters));
        let observables = observe(&self.observables, &variables);
        let rows = Rows { chunk, parameters, observables };
        out.sink.accept(Table::Equilibria, self.encoder.batch(columns, &rows)?)
    }
}

/// One column per observable, from those of the states and parameters.
fn observe(observables: &Tape, variables: &[&ScalarBuffer<f64>]) -> Vec<ScalarBuffer<f64>> {
    if observables.output_count() == 0 {
        return Vec::new();
    }
    let rows = variables[0].len();
    let mut columns =
        Vec::from_iter((0..observables.output_count()).map(|_| Vec::with_capacity(rows)));
    let mut inputs = vec![Column::ZERO; variables.len()];
    let mut registers = Registers::default();
    for start in (0..rows).step_by(LANES) {
        let count = LANES.min(rows - start);
        for (input, values) in inputs.iter_mut().zip(variables) {
            input.mid[..count].copy_from_slice(&values[start..start + count]);
        }
        let outputs = observables.run(&inputs, first_lanes(count), &mut registers);
        for (observable, column) in columns.iter_mut().enumerate() {
            column.extend_from_slice(&outputs.column(observable).mid[..count]);
        }
    }
    columns.into_iter().map(ScalarBuffer::from).collect()
}
