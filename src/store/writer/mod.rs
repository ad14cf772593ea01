//! Writes Arrow batches as one Parquet file.
//!
//! The `parquet` crate writes the file's structure. The pages are encoded here, because its own
//! encoder hashes every label and parameter anew, which takes longer than solving for the row.

mod column_chunk;
mod cycle;
mod dictionary;
mod doubles;
mod footer;
mod packing;
mod pages;
mod snappy;

use std::cell::OnceCell;
use std::io::Write;
use std::sync::{Arc, Once};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use crate::analysis::{Batch, schema};
use crate::model::{Sweep, Table};
use column_chunk::{ColumnChunk, Scratch};
use footer::FooterSink;

/// A row group is closed once its columns would take about this much memory unpacked.
const GROUP_BYTES: usize = 24 << 20;
/// Nor does it grow past this, so that a narrow table takes no more memory as its parts grow.
const GROUP_ROWS: usize = 100_000;
/// Each group stores its dictionaries anew. So it goes on to so many rows for each entry, as long as
/// it holds less than so many bytes.
const ROWS_PER_ENTRY: usize = 32;
const LONG_GROUP_BYTES: usize = 6 << 20;
const PAGE_ROWS: usize = 1 << 15;

/// glibc hands each part's buffers back to the system, and faulting them in again costs a tenth of a
/// run. Once it has freed one large block, it keeps twice that much. The block is never touched.
fn keep_freed_memory() {
    static DONE: Once = Once::new();
    DONE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(GROUP_BYTES))));
}

/// The Parquet writer of every table.
pub struct TableWriter<W: Write + Send> {
    file: SerializedFileWriter<FooterSink<W>>,
    chunks: Vec<ColumnChunk>,
    rows: usize,
    scratch: Scratch,
}

impl<W: Write + Send> TableWriter<W> {
    /// Starts a file of one of the sweep's tables.
    pub fn of(sink: W, sweep: &Sweep, table: Table) -> Result<Self> {
        Self::new(sink, schema(sweep, table), sweep.grid().axes().len())
    }

    /// The columns after the first are `axes` swept parameters.
    pub(crate) fn new(sink: W, schema: SchemaRef, axes: usize) -> Result<Self> {
        keep_freed_memory();
        let metadata =
            schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
        let mut properties =
            WriterProperties::builder().set_key_value_metadata(Some(metadata.collect())).build();
        add_encoded_arrow_schema_to_metadata(&schema, &mut properties);
        let columns = ArrowSchemaConverter::new().convert(&schema)?;
        let chunks = columns
            .columns()
            .iter()
            .enumerate()
            .map(|(at, column)| ColumnChunk::new(column.clone(), (1..=axes).contains(&at)));
        Ok(Self {
            chunks: chunks.collect(),
            file: SerializedFileWriter::new(
                FooterSink::new(sink),
                columns.root_schema_ptr(),
                Arc::new(properties),
            )?,
            rows: 0,
            scratch: Scratch::default(),
        })
    }

    /// Appends the rows.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        for start in (0..batch.num_rows()).step_by(PAGE_ROWS) {
            let page = batch.slice(start, PAGE_ROWS.min(batch.num_rows() - start));
            for (chunk, column) in self.chunks.iter_mut().zip(page.columns()) {
                chunk.add_page(column, None, &mut self.scratch)?;
            }
            self.count(page.num_rows())?;
        }
        Ok(())
    }

    /// The same. Rows that have a shape come from one chunk of points. Either all of a file's rows
    /// have one, or none do.
    pub(crate) fn append(&mut self, batch: &Batch) -> Result<()> {
        let Some(shape) = batch.shape else { return self.write(&batch.to_arrow()?) };
        if shape.rows == 0 {
            return Ok(());
        }
        let echoes = OnceCell::new();
        for (chunk, values) in self.chunks.iter_mut().zip(&batch.columns) {
            chunk.add_shaped(values, shape, &echoes, &mut self.scratch)?;
        }
        self.count(shape.rows)
    }

    fn count(&mut self, rows: usize) -> Result<()> {
        self.rows += rows;
        if self.is_full() { self.close_group() } else { Ok(()) }
    }

    fn is_full(&self) -> bool {
        let is_due = self.rows >= GROUP_ROWS || 8 * self.rows * self.chunks.len() >= GROUP_BYTES;
        let is_repaid =
            |chunk: &ColumnChunk| self.rows >= ROWS_PER_ENTRY * chunk.dictionary_entries();
        is_due
            && (self.chunks.iter().all(is_repaid)
                || self.chunks.iter().map(ColumnChunk::size).sum::<usize>() >= LONG_GROUP_BYTES)
    }

    fn close_group(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.rows);
        if rows > 0 {
            let mut group = self.file.next_row_group()?;
            for chunk in &mut self.chunks {
                let (bytes, description) = chunk.close(rows, &mut self.scratch)?;
                group.append_column(&bytes, description)?;
            }
            group.close()?;
        }
        Ok(())
    }

    /// Writes the footer, with these further entries, and returns the sink.
    pub fn finish(mut self, metadata: Vec<(&str, String)>) -> Result<W> {
        self.close_group()?;
        metadata.into_iter().for_each(|(key, value)| {
            self.file.append_key_value_metadata(KeyValue::new(key.into(), value))
        });
        self.file.inner_mut().hold();
        self.file.into_inner()?.release(self.chunks.len())
    }
}

#[cfg(test)]
mod tests {
    use arrow::array::{
        ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array,
    };
    use arrow::compute::concat_batches;
    use arrow::datatypes::Int32Type;
    use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
    use parquet::basic::ColumnOrder;
    use parquet::file::metadata::ParquetMetaDataReader;

    use super::*;

    /// Values below `range`, in runs of random length.
    fn runs(rng: &mut fastrand::Rng, rows: usize, range: u64) -> Vec<u64> {
        let longest = [1, 3, 40, 5000][rng.usize(0..4)];
        std::iter::repeat_with(|| vec![rng.u64(0..range); rng.usize(1..=longest)])
            .flatten()
            .take(rows)
            .collect()
    }

    fn batch(rng: &mut fastrand::Rng, rows: usize) -> RecordBatch {
        let [a, b, c, d, e, f, g] = [1 << rng.u32(0..60), 9, 1 << 40, 1 << 40, 300, 70, 2]
            .map(|range| runs(rng, rows, range));
        let labels: Vec<String> = e.iter().map(|key| format!("é{key}")).collect();
        let numbers = |values: &[u64]| {
            Float64Array::from_iter_values(values.iter().map(|&value| value as f64 / 7.0 - 1.0))
        };
        let columns: [(&str, ArrayRef, bool); 7] = [
            (
                "point",
                Arc::new(Int64Array::from_iter_values(a.iter().map(|&value| value as i64))),
                false,
            ),
            ("short axis", Arc::new(numbers(&b)), false),
            ("long axis", Arc::new(numbers(&c)), false),
            (
                "optional",
                Arc::new(Float64Array::from_iter(
                    d.iter().map(|&value| (value % 3 > 0).then_some(value as f64)),
                )),
                true,
            ),
            (
                "label",
                Arc::new(DictionaryArray::<Int32Type>::from_iter(
                    labels.iter().map(String::as_str),
                )),
                false,
            ),
            (
                "count",
                Arc::new(Int32Array::from_iter_values(f.iter().map(|&value| value as i32))),
                false,
            ),
            (
                "flag",
                Arc::new(BooleanArray::from_iter(g.iter().map(|&value| Some(value == 1)))),
                false,
            ),
        ];
        RecordBatch::try_from_iter_with_nullable(columns).unwrap()
    }

    #[test]
    fn the_parquet_crate_reads_back_what_was_written() {
        let mut rng = fastrand::Rng::with_seed(7);
        for sizes in [&[0][..], &[1], &[7, 0, 9], &[257, 256, 1000, 8, 33], &[70_000; 8]] {
            let batches: Vec<RecordBatch> =
                sizes.iter().map(|&rows| batch(&mut rng, rows)).collect();
            let schema = batches[0].schema();
            let mut writer = TableWriter::new(Vec::new(), schema.clone(), 2).unwrap();
            batches.iter().for_each(|batch| writer.write(batch).unwrap());
            let file = bytes::Bytes::from(writer.finish(Vec::new()).unwrap());
            let read: Vec<RecordBatch> = ParquetRecordBatchReaderBuilder::try_new(file)
                .unwrap()
                .build()
                .unwrap()
                .map(Result::unwrap)
                .collect();
            assert!(
                concat_batches(&schema, &read).unwrap()
                    == concat_batches(&schema, &batches).unwrap(),
                "{sizes:?}"
            );
        }
    }

    #[test]
    fn a_long_axis_is_stored_about_once() {
        // The second is past the reach of a short copy.
        for (period, rows) in [(5003, 150_001), (40_000, 1_000_003)] {
            let values = (0..rows).map(|row| f64::from((row + 17) % period).sqrt());
            let columns: [(&str, ArrayRef); 2] = [
                ("point", Arc::new(Int64Array::from_iter_values(0..rows.into()))),
                ("axis", Arc::new(Float64Array::from_iter_values(values))),
            ];
            let batch = RecordBatch::try_from_iter(columns).unwrap();
            let mut writer = TableWriter::new(Vec::new(), batch.schema(), 1).unwrap();
            writer.write(&batch).unwrap();
            let file = bytes::Bytes::from(writer.finish(Vec::new()).unwrap());
            assert!(file.len() < rows as usize * 2 / 3, "{} bytes", file.len());
            let reader = ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap();
            let read = Vec::from_iter(reader.map(Result::unwrap));
            assert!(concat_batches(&batch.schema(), &read).unwrap() == batch);
        }
    }

    #[test]
    fn bounds_follow_the_rules_of_the_type_order() {
        let many = Vec::from_iter((1..70_000).map(f64::from));
        let cases: [(&[f64], Option<[f64; 2]>); 5] = [
            (&[0.0, 2.0], Some([-0.0, 2.0])),
            (&[-1.0, -0.0], Some([-1.0, 0.0])),
            (&[f64::NAN, 3.0, -f64::NAN], Some([3.0, 3.0])),
            (&[f64::NAN], None),
            // More values than a dictionary holds.
            (&many, Some([1.0, 69_999.0])),
        ];
        for (values, want) in cases {
            let points: ArrayRef = Arc::new(Int64Array::from(vec![0; values.len()]));
            let axis: ArrayRef = Arc::new(Float64Array::from(values.to_vec()));
            let batch = RecordBatch::try_from_iter([("point", points), ("axis", axis)]).unwrap();
            let mut writer = TableWriter::new(Vec::new(), batch.schema(), 1).unwrap();
            writer.write(&batch).unwrap();
            let file = bytes::Bytes::from(writer.finish(Vec::new()).unwrap());
            let footer = ParquetMetaDataReader::new().parse_and_finish(&file).unwrap();
            let order = footer.file_metadata().column_order(1);
            assert!(matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_)), "{order:?}");
            let bounds = footer.row_group(0).column(1).statistics().map(|bounds| {
                [bounds.min_bytes_opt(), bounds.max_bytes_opt()].map(|end| end.unwrap().to_vec())
            });
            assert_eq!(bounds, want.map(|ends| ends.map(|end| end.to_le_bytes().to_vec())));
        }
    }
}
