//! The `bifurcations` table, to and from Arrow.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::{Float64Type, Int32Type, Int64Type};

use super::encode::{Encoded, Encoder, labels, numbers};
use crate::bifurcation::{Event, EventKind};
use crate::model::{Sweep, Table};

impl Encoder<'_> {
    pub fn events(&self, events: &[Event]) -> Encoded {
        let axes = self.sweep.grid().axes();
        let optional = |value: &dyn Fn(&Event) -> Option<f64>| {
            Arc::new(Float64Array::from_iter(events.iter().map(value))) as ArrayRef
        };
        let mut sets: Vec<&[usize]> = events.iter().map(|event| &event.axes[..]).collect();
        sets.sort_unstable();
        sets.dedup();
        let set_keys = events
            .iter()
            .map(|event| sets.partition_point(|set| **set < event.axes[..]) as i32)
            .collect();
        let set_names = sets
            .iter()
            .map(|set| Vec::from_iter(set.iter().map(|&axis| axes[axis].name())).join(","));

        let mut columns: Vec<ArrayRef> = vec![Arc::new(Int64Array::from_iter_values(
            events.iter().map(|event| event.point as i64),
        ))];
        columns.extend(
            (0..axes.len())
                .map(|axis| numbers(events.iter().map(|event| event.parameters[axis]).collect())),
        );
        columns.push(labels(
            events.iter().map(|event| event.kind as i32).collect(),
            EventKind::ALL.map(EventKind::name),
        )?);
        columns.push(labels(set_keys, set_names)?);
        columns.extend(
            (0..self.sweep.states().len())
                .map(|state| optional(&|event| event.state.get(state).copied())),
        );
        columns.extend([optional(&|event| event.frequency), optional(&|event| event.lyapunov1)]);
        self.batch(Table::Bifurcations, columns)
    }
}

/// The rows of a batch of `bifurcations`. `None` if it is not one of this sweep's.
pub fn decode(batch: &RecordBatch, sweep: &Sweep) -> Option<Vec<Event>> {
    let axes = sweep.grid().axes();
    let number = |name: &str| batch.column_by_name(name)?.as_primitive_opt::<Float64Type>();
    let label = |name: &str| {
        batch.column_by_name(name)?.as_dictionary_opt::<Int32Type>()?.downcast_dict::<StringArray>()
    };
    let points = batch.column_by_name("point")?.as_primitive_opt::<Int64Type>()?;
    let parameters: Vec<_> = axes.iter().map(|axis| number(axis.name())).collect::<Option<_>>()?;
    let states: Vec<_> = sweep.states().iter().map(|state| number(state)).collect::<Option<_>>()?;
    let (frequency, lyapunov1) = (number("frequency")?, number("lyapunov1")?);
    let event = |(row, (kind, along)): (usize, (Option<&str>, Option<&str>))| {
        let value = |column: &Float64Array| column.is_valid(row).then(|| column.value(row));
        Some(Event {
            point: points.value(row) as u64,
            kind: EventKind::named(kind?)?,
            axes: along?
                .split(',')
                .map(|name| axes.iter().position(|axis| axis.name() == name))
                .collect::<Option<_>>()?,
            parameters: parameters.iter().map(|column| column.value(row)).collect(),
            state: states.iter().filter_map(|column| value(column)).collect(),
            frequency: value(frequency),
            lyapunov1: value(lyapunov1),
        })
    };
    label("kind")?.into_iter().zip(label("axis")?).enumerate().map(event).collect()
}
