//! The `bifurcations` table, to and from Arrow.

use arrow::array::{Array, AsArray, Float64Array, RecordBatch, StringArray};
use arrow::datatypes::{Float64Type, Int32Type, Int64Type};

use crate::analysis::columns::{ColumnNames, Columns, LabelColumn};
use crate::bifurcation::{Direction, Event, EventKind};
use crate::model::Sweep;

pub fn columns(table: &mut Columns<[Event]>, names: &ColumnNames) {
    table.point(|events| events.iter().map(|event| event.point as i64).collect());
    table.numbers(&names.axes, |events, axis| {
        events.iter().map(|event| event.parameters[axis]).collect()
    });
    table.label("kind", |events| {
        let keys = events.iter().map(|event| event.kind as i32);
        LabelColumn::among(EventKind::ALL.map(EventKind::name), keys.collect())
    });
    table.label("axis", |events| axis_labels(events, &names.axes));
    table.optional_numbers(&names.states, |events, state| {
        events.iter().map(|event| event.state.get(state).copied()).collect()
    });
    table.optional_number("frequency", |events| {
        events.iter().map(|event| event.frequency).collect()
    });
    table.optional_number("lyapunov1", |events| {
        events.iter().map(|event| event.lyapunov1).collect()
    });
    table.newer_label(&names.unclaimed("direction"), true, |events| {
        let keys = events.iter().map(|event| event.direction.map(|direction| direction as i32));
        (keys.collect(), Direction::ALL.map(|direction| direction.name().into()).into())
    });
}

/// The axes of each event, joined by commas.
fn axis_labels(events: &[Event], axes: &[String]) -> LabelColumn {
    let mut sets = Vec::from_iter(events.iter().map(|event| &event.axes[..]));
    sets.sort_unstable();
    sets.dedup();
    let key = |event: &Event| sets.partition_point(|set| **set < event.axes[..]) as i32;
    let name = |set: &&[usize]| Vec::from_iter(set.iter().map(|&axis| &axes[axis][..])).join(",");
    LabelColumn { keys: events.iter().map(key).collect(), names: sets.iter().map(name).collect() }
}

/// The rows of a batch of `bifurcations`. `None` if it is not one of this sweep's.
pub fn decode_events(batch: &RecordBatch, sweep: &Sweep) -> Option<Vec<Event>> {
    let axes = sweep.grid().axes();
    let number = |name: &str| batch.column_by_name(name)?.as_primitive_opt::<Float64Type>();
    let label = |name: &str| {
        batch.column_by_name(name)?.as_dictionary_opt::<Int32Type>()?.downcast_dict::<StringArray>()
    };
    let points = batch.column_by_name("point")?.as_primitive_opt::<Int64Type>()?;
    let parameters: Vec<_> = axes.iter().map(|axis| number(axis.name())).collect::<Option<_>>()?;
    let states: Vec<_> = sweep.states().iter().map(|state| number(state)).collect::<Option<_>>()?;
    let frequency = number("frequency")?;
    let lyapunov1 = number("lyapunov1")?;
    // The runs of the first release have no such column.
    let directions = label(&ColumnNames::of(sweep).unclaimed("direction"));
    let directions = Vec::from_iter(directions.into_iter().flatten());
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
            direction: Direction::ALL
                .into_iter()
                .find(|own| directions.get(row) == Some(&Some(own.name()))),
        })
    };
    label("kind")?.into_iter().zip(label("axis")?).enumerate().map(event).collect()
}
