//! Reads the labels of a few scattered rows, and decodes no others.

use std::fs::File;

use parquet::column::reader::ColumnReader;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{FileReader, SerializedFileReader};

/// What `decode` makes of the label in a `column` without nulls at each of the `rows`, which rise.
pub fn labels_at<T: Copy>(
    file: File,
    column: &str,
    rows: impl Iterator<Item = u64>,
    decode: impl Fn(&str) -> Option<T>,
) -> Result<Vec<T>> {
    let unexpected = || ParquetError::General("its columns are not this run's".into());
    let reader = SerializedFileReader::new(file)?;
    let mut columns = reader.metadata().file_metadata().schema_descr().columns().iter();
    let position = columns.position(|own| own.name() == column).ok_or_else(unexpected)?;
    let mut rows = rows.peekable();
    let mut found = Vec::new();
    let mut values = Vec::new();
    let mut last = None;
    let mut end = 0;
    for (group, described) in reader.metadata().row_groups().iter().enumerate() {
        let mut next = end;
        end += described.num_rows() as u64;
        if rows.peek().is_none_or(|&row| row >= end) {
            continue;
        }
        let labels = reader.get_row_group(group)?.get_column_reader(position)?;
        let ColumnReader::ByteArrayColumnReader(mut labels) = labels else {
            return Err(unexpected());
        };
        while let Some(row) = rows.next_if(|&row| row < end) {
            labels.skip_records((row - next) as usize)?;
            labels.read_records(1, None, None, &mut values)?;
            next = row + 1;
            let label = values.pop().ok_or_else(unexpected)?;
            let meaning = match &last {
                Some((known, meaning)) if *known == label => *meaning,
                _ => decode(label.as_utf8()?).ok_or_else(unexpected)?,
            };
            last = Some((label, meaning));
            found.push(meaning);
        }
    }
    rows.next().map_or(Ok(found), |_| Err(unexpected()))
}
