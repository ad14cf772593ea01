//! Reads samples from Parquet.

use std::fs::File;

use arrow::array::{Array, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::columns::{Chosen, Wanted};
use super::rows::{RowWriter, Rows};
use super::unreadable;
use crate::model::InputError;

pub fn read(file: File, wanted: &Wanted) -> Result<(Chosen, Rows), InputError> {
    let name = wanted.file;
    let refused = |error: &dyn std::error::Error| {
        InputError::new(
            format!("cannot read {name}: {error}"),
            "write it again with Snappy or no compression, as by compression=\"snappy\" in polars",
        )
    };
    let builder =
        ParquetRecordBatchReaderBuilder::try_new(file).map_err(|error| refused(&error))?;
    let fields = builder.schema().fields().clone();
    let chosen = wanted.choose(&Vec::from_iter(fields.iter().map(|field| field.name().clone())))?;
    if let Some(&at) = chosen.positions.iter().find(|&&at| !fields[at].data_type().is_numeric()) {
        let message = format!(
            "the column `{}` of {name} holds {}",
            fields[at].name(),
            fields[at].data_type()
        );
        return Err(InputError::new(message, "write it as numbers"));
    }
    let mask = ProjectionMask::roots(builder.parquet_schema(), chosen.positions.iter().copied());
    let mut writer = RowWriter::new(&chosen.names);
    let mut row = Vec::new();
    for batch in builder.with_projection(mask).build().map_err(|error| refused(&error))? {
        let batch = batch.map_err(|error| refused(&error))?;
        let columns = batch.columns().iter().map(|column| cast(column, &DataType::Float64));
        let columns: Vec<_> = columns.collect::<Result<_, _>>().map_err(|error| refused(&error))?;
        let columns =
            Vec::from_iter(columns.iter().map(|column| column.as_primitive::<Float64Type>()));
        for at in 0..batch.num_rows() {
            row.clear();
            for (column, parameter) in columns.iter().zip(&chosen.names) {
                if column.is_null(at) || !column.value(at).is_finite() {
                    let message =
                        format!("row {} of {name} has no finite `{parameter}`", writer.count() + 1);
                    return Err(InputError::new(message, "fill it in, or remove the row"));
                }
                row.push(column.value(at));
            }
            writer.push(&row).map_err(|error| unreadable(name, &error))?;
        }
    }
    Ok((chosen, writer.finish().map_err(|error| unreadable(name, &error))?))
}
