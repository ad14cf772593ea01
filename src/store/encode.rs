//! Turns a solver's results into Arrow batches.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array, RecordBatch,
    StringArray,
};
use arrow::buffer::BooleanBuffer;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;

use super::schema;
use crate::expr::batch::{Column, LANES, first_lanes};
use crate::expr::{Registers, Tape};
use crate::model::{Sweep, Table};
use crate::solve::{Label, Solutions, Status};
use crate::stability::Kind;

pub type Encoded<T = RecordBatch> = Result<T, ArrowError>;

pub struct Encoder<'a> {
    pub(super) sweep: &'a Sweep,
    schemas: [SchemaRef; 4],
    observables: Tape,
}

pub(super) fn labels<S: AsRef<str>>(
    keys: Vec<i32>,
    names: impl IntoIterator<Item = S>,
) -> Encoded<ArrayRef> {
    Ok(Arc::new(DictionaryArray::try_new(
        Int32Array::from(keys),
        Arc::new(StringArray::from_iter_values(names)),
    )?))
}

pub(super) fn numbers(values: Vec<f64>) -> ArrayRef {
    Arc::new(Float64Array::from(values))
}

/// The distinct `names`, and the position of each name among them.
fn distinct(names: impl Iterator<Item = String>) -> (Vec<String>, Vec<i32>) {
    let mut positions = rustc_hash::FxHashMap::default();
    let mut kept = Vec::new();
    let keys = names.map(|name| {
        *positions.entry(name).or_insert_with_key(|name| {
            kept.push(name.clone());
            kept.len() as i32 - 1
        })
    });
    let keys = keys.collect();
    (kept, keys)
}

/// For each id, its entry in `table`.
fn looked_up(ids: &[u32], table: &[i32]) -> Vec<i32> {
    ids.iter().map(|&id| table[id as usize]).collect()
}

impl<'a> Encoder<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        Self {
            sweep,
            schemas: Table::ALL.map(|table| schema(sweep, table)),
            observables: sweep.observable_tape(),
        }
    }

    pub(super) fn batch(&self, table: Table, columns: Vec<ArrayRef>) -> Encoded {
        RecordBatch::try_new(self.schemas[table as usize].clone(), columns)
    }

    /// Each swept parameter at `count` consecutive points.
    fn parameters(&self, first: u64, count: usize) -> impl Iterator<Item = Vec<f64>> {
        (0..self.sweep.grid().axes().len()).map(move |axis| {
            let mut values = vec![0.0; count];
            self.sweep.grid().fill(axis, first, &mut values);
            values
        })
    }

    /// The rows of the consecutive points from `first`.
    pub fn points(&self, solutions: &Solutions, first: u64) -> Encoded {
        let (ids, count) = (&solutions.outcome, solutions.outcome.len());
        let mut used = vec![false; solutions.outcomes.len()];
        ids.iter().for_each(|&id| used[id as usize] = true);
        let regime =
            |(id, used): (u32, bool)| solutions.regime(if used { id } else { ids[0] }, self.sweep);
        let (regimes, regime_keys) = distinct((0..).zip(used).map(regime));
        let (equilibria, stable): (Vec<i32>, Vec<i32>) = solutions
            .outcomes
            .iter()
            .map(|outcome| (outcome.equilibria as i32, outcome.stable as i32))
            .unzip();
        let mut columns: Vec<ArrayRef> = vec![Arc::new(Int64Array::from(Vec::from_iter(
            first as i64..first as i64 + count as i64,
        )))];
        columns.extend(self.parameters(first, count).map(numbers));
        columns.extend(
            [equilibria, stable]
                .map(|table| Arc::new(Int32Array::from(looked_up(ids, &table))) as ArrayRef),
        );
        columns.push(labels(looked_up(ids, &regime_keys), regimes)?);
        columns.push(labels(
            solutions.status.iter().map(|&status| status as i32).collect(),
            Status::ALL.map(Status::name),
        )?);
        self.batch(Table::Points, columns)
    }

    /// The equilibria of the consecutive points from `first`. Their columns are moved into the batch.
    pub fn equilibria(&self, solutions: &mut Solutions, first: u64) -> Encoded {
        let (ids, sites) = (&solutions.row_outcome, &solutions.row_site);
        let last: Vec<Option<Label>> =
            (0..solutions.outcomes.len() as u32).map(|id| solutions.labels(id).next()).collect();
        let table =
            |of: fn(Label) -> i32| Vec::from_iter(last.iter().map(|label| label.map_or(0, of)));
        let any = last.iter().flatten().next().map_or(0, |label| label.support);
        let (supports, support_keys) = distinct(
            last.iter()
                .map(|label| self.sweep.support_name(label.map_or(any, |label| label.support))),
        );
        let per_row =
            |values: Vec<f64>| Vec::from_iter(sites.iter().map(|&site| values[site as usize]));
        let parameters: Vec<Vec<f64>> =
            self.parameters(first, solutions.outcome.len()).map(per_row).collect();
        let mut states = std::mem::take(&mut solutions.columns);
        let eigenvalues = states.split_off(self.sweep.states().len());
        let observables = self.observe(&Vec::from_iter(states.iter().chain(&parameters)));
        let kinds = looked_up(ids, &table(|label| label.kind as i32));
        let stable =
            BooleanBuffer::collect_bool(kinds.len(), |row| kinds[row] <= Kind::StableFocus as i32);

        let mut columns: Vec<ArrayRef> = vec![Arc::new(Int64Array::from(Vec::from_iter(
            sites.iter().map(|&site| first as i64 + i64::from(site)),
        )))];
        columns.extend(parameters.into_iter().chain(states).chain(observables).map(numbers));
        columns.push(labels(looked_up(ids, &support_keys), supports)?);
        columns.push(labels(kinds, Kind::ALL.map(Kind::name))?);
        columns.push(Arc::new(BooleanArray::new(stable, None)));
        columns.push(Arc::new(Int32Array::from(looked_up(
            ids,
            &table(|label| label.unstable.into()),
        ))));
        columns.extend(eigenvalues.into_iter().map(numbers));
        self.batch(Table::Equilibria, columns)
    }

    /// One column per observable, from those of the states and parameters.
    fn observe(&self, variables: &[&Vec<f64>]) -> Vec<Vec<f64>> {
        let rows = variables[0].len();
        let mut columns = vec![Vec::with_capacity(rows); self.observables.output_count()];
        if columns.is_empty() {
            return columns;
        }
        let (mut inputs, mut registers) =
            (vec![Column::ZERO; variables.len()], Registers::default());
        for start in (0..rows).step_by(LANES) {
            let count = LANES.min(rows - start);
            inputs.iter_mut().zip(variables).for_each(|(input, values)| {
                input.mid[..count].copy_from_slice(&values[start..start + count])
            });
            let outputs = self.observables.run(&inputs, first_lanes(count), &mut registers);
            columns.iter_mut().enumerate().for_each(|(at, column)| {
                column.extend_from_slice(&outputs.column(at).mid[..count])
            });
        }
        columns
    }
}
