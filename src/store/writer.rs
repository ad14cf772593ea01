//! Writes Arrow batches as one Parquet file.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, Encoding};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

/// The Parquet writer of every table.
pub struct TableWriter<W: Write + Send>(ArrowWriter<W>);

impl<W: Write + Send> TableWriter<W> {
    /// Starts a file with this schema.
    pub fn new(sink: W, schema: SchemaRef) -> Result<Self> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_max_row_group_row_count(Some(1 << 18))
            .set_write_batch_size(8192)
            .set_key_value_metadata(Some(
                schema
                    .metadata()
                    .iter()
                    .map(|(key, value)| KeyValue::new(key.clone(), value.clone()))
                    .collect(),
            ))
            .set_column_encoding("point".into(), Encoding::DELTA_BINARY_PACKED);
        for field in schema
            .fields()
            .iter()
            .filter(|field| matches!(field.data_type(), DataType::Float64 | DataType::Int64))
        {
            properties =
                properties.set_column_dictionary_enabled(field.name().as_str().into(), false);
        }
        ArrowWriter::try_new(sink, schema, Some(properties.build())).map(Self)
    }

    /// Appends the rows.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.0.write(batch)
    }

    /// Writes the footer, with these further entries, and returns the sink.
    pub fn finish(mut self, metadata: Vec<(&str, String)>) -> Result<W> {
        metadata.into_iter().for_each(|(key, value)| {
            self.0.append_key_value_metadata(KeyValue::new(key.into(), value))
        });
        self.0.into_inner()
    }
}
