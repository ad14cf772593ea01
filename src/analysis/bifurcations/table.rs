//! The `bifurcations` table, to and from Arrow.

use arrow::array::{Array, AsArray, DictionaryArray, Float64Array, RecordBatch};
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
    let label = |name: &str| batch.column_by_name(name)?.as_dictionary_opt::<Int32Type>();
    let points = batch.column_by_name("point")?.as_primitive_opt::<Int64Type>()?;
    let parameters: Vec<_> = axes.iter().map(|axis| number(axis.name())).collect::<Option<_>>()?;
    let states: Vec<_> = sweep.states().iter().map(|state| number(state)).collect::<Option<_>>()?;
    let frequency = number("frequency")?;
    let lyapunov1 = number("lyapunov1")?;
    let kinds = decoded(label("kind")?, EventKind::named)?;
    let positions = |names: &str| -> Option<Vec<usize>> {
        names.split(',').map(|name| axes.iter().position(|axis| axis.name() == name)).collect()
    };
    let along = decoded(label("axis")?, positions)?;
    let direction = |name: &str| Direction::ALL.into_iter().find(|own| own.name() == name);
    // The runs of the first release have no such column.
    let directions = label(&ColumnNames::of(sweep).unclaimed("direction"))
        .and_then(|labels| decoded(labels, direction));
    let event = |row: usize| {
        let value = |column: &Float64Array| column.is_valid(row).then(|| column.value(row));
        Some(Event {
            point: points.value(row) as u64,
            kind: kinds(row)?,
            axes: along(row)?,
            parameters: parameters.iter().map(|column| column.value(row)).collect(),
            state: states.iter().filter_map(|column| value(column)).collect(),
            frequency: value(frequency),
            lyapunov1: value(lyapunov1),
            direction: directions.as_ref().and_then(|directions| directions(row)),
        })
    };
    (0..batch.num_rows()).map(event).collect()
}

/// The meaning of the label in each row. Each name is read once.
fn decoded<T: Clone, F: Fn(&str) -> Option<T>>(
    labels: &DictionaryArray<Int32Type>,
    meaning: F,
) -> Option<impl Fn(usize) -> Option<T>> {
    let names = labels.values().as_string_opt::<i32>()?;
    let meanings = Vec::from_iter(names.iter().map(|name| meaning(name?)));
    Some(move |row| meanings.get(labels.key(row)?)?.clone())
}
