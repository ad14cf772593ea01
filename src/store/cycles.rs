//! The `cycles` table, to Arrow.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array};

use super::encode::{Encoded, Encoder, labels, numbers};
use crate::dynamics::Cycle;
use crate::model::Table;

impl Encoder<'_> {
    /// One row for each cycle, which comes with its point.
    pub fn cycles(&self, rows: &[(u64, Cycle)]) -> Encoded {
        let grid = self.sweep.grid();
        let column = |value: &dyn Fn(u64, &Cycle) -> f64| {
            numbers(rows.iter().map(|(point, cycle)| value(*point, cycle)).collect())
        };
        let mut columns: Vec<ArrayRef> =
            vec![Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.0 as i64)))];
        for (at, axis) in grid.axes().iter().enumerate() {
            columns.push(column(&|point, _| axis.value(grid.index(point, at))));
        }
        let kinds = rows.iter().map(|row| i32::from(row.1.period.is_none())).collect();
        columns.push(labels(kinds, ["periodic", "aperiodic"])?);
        columns.push(Arc::new(Float64Array::from_iter(rows.iter().map(|row| row.1.period))));
        for state in 0..self.sweep.states().len() {
            columns.push(column(&|_, cycle| cycle.least[state]));
            columns.push(column(&|_, cycle| cycle.most[state]));
        }
        self.batch(Table::Cycles, columns)
    }
}
