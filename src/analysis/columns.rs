//! One list of a table's columns, which gives both its schema and its batches.
//!
//! ```text
//! fn columns(table: &mut Columns<[Peak]>, names: &ColumnNames) {
//!     table.point(|peaks| peaks.iter().map(|peak| peak.point as i64).collect());
//!     table.number("height", |peaks| peaks.iter().map(|peak| peak.height).collect());
//! }
//! ```

use std::fmt::Display;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, AsArray, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array,
    RecordBatch, StringArray,
};
use arrow::buffer::{BooleanBuffer, ScalarBuffer};
use arrow::datatypes::{DataType, Field, Int64Type, SchemaRef};
use arrow::error::ArrowError;
use rustc_hash::FxHashMap;

use super::{Batch, Shape, Values, schema};
use crate::model::{Sweep, Table};

/// What the columns of a table depend on.
#[derive(Default)]
pub struct ColumnNames {
    pub axes: Vec<String>,
    pub states: Vec<String>,
    pub observables: Vec<String>,
    pub eigenvalues: usize,
    pub has_reproduction: bool,
    /// The points that each sample has, if there are samples.
    pub points_per_sample: Option<u64>,
}

impl ColumnNames {
    pub fn of(sweep: &Sweep) -> Self {
        Self {
            axes: sweep.grid().axes().iter().map(|axis| axis.name().into()).collect(),
            states: sweep.states().into(),
            observables: sweep.observables().map(Into::into).collect(),
            eigenvalues: sweep.dimension(),
            has_reproduction: sweep.reproduction.is_some(),
            points_per_sample: sweep.grid().samples().map(|_| sweep.grid().stride(0)),
        }
    }

    /// The name of a column that is newer than the first release, and so gives way to a user's name.
    pub fn unclaimed(&self, name: &str) -> String {
        let is_taken = |name: &String| {
            [&self.axes, &self.states, &self.observables].iter().any(|list| list.contains(name))
        };
        let mut name = name.to_owned();
        while is_taken(&name) {
            name.push('_');
        }
        name
    }

    /// For a model of which only the states are known yet.
    pub fn of_states(states: &[String]) -> Self {
        Self { states: states.into(), eigenvalues: states.len(), ..Self::default() }
    }
}

#[derive(Default)]
pub struct Description {
    pub fields: Vec<Field>,
    /// The names that the user did not choose.
    pub fixed: Vec<String>,
}

/// Lists a table's columns, each with the way to take its values from the `Rows`.
pub type ListColumns<Rows> = fn(&mut Columns<Rows>, &ColumnNames);

/// Without rows it describes each column that it is given, and with rows it fills the column.
pub struct Columns<'a, Rows: ?Sized> {
    rows: Option<&'a Rows>,
    description: Description,
    values: Vec<Result<Values, ArrowError>>,
}

/// A column of labels, each of which is stored once.
pub struct LabelColumn {
    /// For each row, an index into `names`.
    pub keys: Vec<i32>,
    pub names: Vec<String>,
}

impl LabelColumn {
    pub fn among<const N: usize>(names: [&str; N], keys: Vec<i32>) -> Self {
        Self { keys, names: names.map(String::from).into() }
    }

    /// `keys` is given a function that returns the key of any name.
    pub fn collect(keys: impl FnOnce(&mut dyn FnMut(String) -> i32) -> Vec<i32>) -> Self {
        let mut known = FxHashMap::default();
        let mut names = Vec::new();
        let keys = keys(&mut |name| {
            *known.entry(name).or_insert_with_key(|name: &String| {
                names.push(name.clone());
                names.len() as i32 - 1
            })
        });
        Self { keys, names }
    }
}

impl<'a, Rows: ?Sized> Columns<'a, Rows> {
    fn run(
        rows: Option<&'a Rows>,
        shape: Option<&Shape>,
        list: ListColumns<Rows>,
        names: &ColumnNames,
    ) -> Self {
        let mut columns = Self { rows, description: Description::default(), values: Vec::new() };
        list(&mut columns, names);
        if let Some(points) = names.points_per_sample {
            let first = columns.values.first().and_then(|values| values.as_ref().ok());
            let samples = first.map(|first| {
                let first = first.to_array(shape)?;
                let all = first.as_primitive::<Int64Type>();
                Ok(Values::Array(Arc::new(all.unary::<_, Int64Type>(|own| own / points as i64))))
            });
            columns.description.fields.push(Field::new(
                names.unclaimed("sample"),
                DataType::Int64,
                false,
            ));
            columns.values.extend(samples);
        }
        columns
    }

    fn add(
        &mut self,
        field: impl FnOnce() -> Field,
        array: impl FnOnce(&Rows) -> Result<ArrayRef, ArrowError>,
    ) {
        match self.rows {
            Some(rows) => self.values.push(array(rows).map(Values::Array)),
            None => self.description.fields.push(field()),
        }
    }

    fn add_fixed(
        &mut self,
        field: impl FnOnce() -> Field,
        array: impl FnOnce(&Rows) -> Result<ArrayRef, ArrowError>,
    ) {
        self.add(field, array);
        let added = self.description.fields.last();
        self.description.fixed.extend(added.map(|field| field.name().clone()));
    }

    /// The column that every table starts with.
    pub fn point(&mut self, values: impl FnOnce(&Rows) -> Vec<i64>) {
        self.add_fixed(
            || Field::new("point", DataType::Int64, false),
            |rows| Ok(Arc::new(Int64Array::from(values(rows)))),
        );
    }

    /// `point` and the swept parameters, of rows that have a [`Shape`].
    pub fn place(&mut self, names: &ColumnNames) {
        if self.rows.is_some() {
            self.values.push(Ok(Values::Point));
            self.values.extend((0..names.axes.len()).map(|axis| Ok(Values::Axis(axis))));
        } else {
            self.point(|_| Vec::new());
            self.numbers(&names.axes, |_, _| Vec::new().into());
        }
    }

    /// The counts, flags and labels that `list` adds are for the rows of one point in each block of
    /// the [`Shape`].
    pub fn patterns(&mut self, list: impl FnOnce(&mut Self)) {
        let first = self.values.len();
        list(self);
        for values in self.values[first..].iter_mut().flatten() {
            if let Values::Array(array) = values {
                *values = Values::Pattern(array.clone());
            }
        }
    }

    pub fn number(&mut self, name: impl Display, values: impl FnOnce(&Rows) -> ScalarBuffer<f64>) {
        self.add_fixed(
            || Field::new(name.to_string(), DataType::Float64, false),
            |rows| Ok(Arc::new(Float64Array::new(values(rows), None))),
        );
    }

    pub fn optional_number(&mut self, name: &str, values: impl FnOnce(&Rows) -> Float64Array) {
        self.add_fixed(
            || Field::new(name, DataType::Float64, true),
            |rows| Ok(Arc::new(values(rows))),
        );
    }

    pub fn count(&mut self, name: &str, values: impl FnOnce(&Rows) -> Vec<i32>) {
        self.add_fixed(
            || Field::new(name, DataType::Int32, false),
            |rows| Ok(Arc::new(Int32Array::from(values(rows)))),
        );
    }

    pub fn flag(&mut self, name: &str, values: impl FnOnce(&Rows) -> BooleanBuffer) {
        self.add_fixed(
            || Field::new(name, DataType::Boolean, false),
            |rows| Ok(Arc::new(BooleanArray::new(values(rows), None))),
        );
    }

    pub fn label(&mut self, name: &str, values: impl FnOnce(&Rows) -> LabelColumn) {
        self.add_fixed(
            || Field::new_dictionary(name, DataType::Int32, DataType::Utf8, false),
            |rows| {
                let LabelColumn { keys, names } = values(rows);
                let names = Arc::new(StringArray::from_iter_values(names));
                Ok(Arc::new(DictionaryArray::try_new(Int32Array::from(keys), names)?))
            },
        );
    }

    /// A column that is newer than the first release, whose `name` is [unclaimed](ColumnNames::unclaimed).
    /// `values` gives for each row a position among some labels, and those labels.
    pub fn newer_label(
        &mut self,
        name: &str,
        is_optional: bool,
        values: impl FnOnce(&Rows) -> (Int32Array, Vec<String>),
    ) {
        self.add(
            || Field::new_dictionary(name, DataType::Int32, DataType::Utf8, is_optional),
            |rows| {
                let (keys, names) = values(rows);
                Ok(Arc::new(DictionaryArray::try_new(
                    keys,
                    Arc::new(StringArray::from_iter_values(names)),
                )?))
            },
        );
    }

    /// One column for each of the user's `names`. `values` is told the name's position.
    pub fn numbers(
        &mut self,
        names: &[String],
        values: impl Fn(&Rows, usize) -> ScalarBuffer<f64>,
    ) {
        for (position, name) in names.iter().enumerate() {
            self.add(
                || Field::new(name, DataType::Float64, false),
                |rows| Ok(Arc::new(Float64Array::new(values(rows, position), None))),
            );
        }
    }

    /// The same, where a value may be null.
    pub fn optional_numbers(
        &mut self,
        names: &[String],
        values: impl Fn(&Rows, usize) -> Float64Array,
    ) {
        for (position, name) in names.iter().enumerate() {
            self.add(
                || Field::new(name, DataType::Float64, true),
                |rows| Ok(Arc::new(values(rows, position))),
            );
        }
    }
}

pub fn describe<Rows: ?Sized>(list: ListColumns<Rows>, names: &ColumnNames) -> Description {
    Columns::run(None, None, list, names).description
}

/// Makes the batches of one table of one sweep.
pub struct Encoder {
    names: ColumnNames,
    schema: SchemaRef,
}

impl Encoder {
    pub fn new(sweep: &Sweep, table: Table) -> Self {
        Self { names: ColumnNames::of(sweep), schema: schema(sweep, table) }
    }

    pub fn batch<Rows: ?Sized>(
        &self,
        list: ListColumns<Rows>,
        rows: &Rows,
    ) -> Result<RecordBatch, ArrowError> {
        let values = Columns::run(Some(rows), None, list, &self.names).values.into_iter();
        let arrays = values.map(|values| values?.to_array(None));
        RecordBatch::try_new(self.schema.clone(), arrays.collect::<Result<_, _>>()?)
    }

    /// The same for rows that have a shape.
    pub fn shaped<'a, Rows: ?Sized>(
        &self,
        list: ListColumns<Rows>,
        rows: &Rows,
        shape: &'a Shape,
    ) -> Result<Batch<'a>, ArrowError> {
        let values = Columns::run(Some(rows), Some(shape), list, &self.names).values;
        let columns = values.into_iter().collect::<Result<_, _>>()?;
        Ok(Batch { schema: self.schema.clone(), columns, rows: shape.rows, shape: Some(shape) })
    }
}
