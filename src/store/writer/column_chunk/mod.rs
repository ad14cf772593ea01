//! One column of one row group.
//!
//! Labels, counts and swept parameters take few values, and go through a dictionary. `point` is
//! coded by its differences. States and eigenvalues are plain, apart from those that repeat.

mod shaped;

use std::borrow::Cow;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array};
use arrow::datatypes::{DataType, Float64Type, Int32Type, Int64Type};
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::Length;
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

use super::dictionary::{Dictionary, Runs};
use super::doubles::{self, Echoes};
use super::packing::{deltas, runs, runs_and_groups};
use super::pages::Pages;
use super::{PAGE_ROWS, cycle};
use crate::expr::batch::vectorised;

/// Buffers that the columns of a file share.
pub struct Scratch {
    page: Vec<u8>,
    keys: Vec<u16>,
    compressed: Vec<u8>,
    snappy: snap::raw::Encoder,
}

impl Default for Scratch {
    fn default() -> Self {
        Self {
            page: Vec::new(),
            keys: Vec::new(),
            compressed: Vec::new(),
            snappy: snap::raw::Encoder::new(),
        }
    }
}

impl Scratch {
    /// Compresses `bytes`, or if there are none then the page buffer.
    fn compress(
        &mut self,
        bytes: Option<&[u8]>,
        page: impl FnOnce(Bytes) -> Page,
    ) -> Result<CompressedPage> {
        let bytes = bytes.unwrap_or(&self.page);
        self.compressed
            .resize(self.compressed.len().max(snap::raw::max_compress_len(bytes.len())), 0);
        let size = self.snappy.compress(bytes, &mut self.compressed)?;
        Ok(CompressedPage::new(page(Bytes::copy_from_slice(&self.compressed[..size])), bytes.len()))
    }
}

pub struct ColumnChunk {
    column: ColumnDescPtr,
    is_parameter: bool,
    dictionary: Dictionary,
    pages: Vec<CompressedPage>,
    /// The keys of a parameter that are in no page yet, since they may turn out to be a cycle.
    held: Vec<u16>,
    /// Keys that are in no page yet either. Only one of the two is in use at a time.
    runs: Runs,
    /// The least and greatest `point`.
    range: Option<(i64, i64)>,
    /// The least and greatest value of a parameter in the pages that have no dictionary.
    plain_range: [f64; 2],
}

fn text_entry(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

/// The least and greatest of `range` and `values`, with NaN left out.
fn widened(range: [f64; 2], values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold(range, |[least, most], value| [least.min(value), most.max(value)])
}

fn data_page(buf: Bytes, values: usize, encoding: Encoding) -> Page {
    Page::DataPage {
        buf,
        num_values: values as u32,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    }
}

impl ColumnChunk {
    pub fn new(column: ColumnDescPtr, is_parameter: bool) -> Self {
        Self {
            column,
            is_parameter,
            dictionary: Dictionary::default(),
            pages: Vec::new(),
            held: Vec::new(),
            runs: Runs::default(),
            range: None,
            plain_range: [f64::NAN; 2],
        }
    }

    /// Once a dictionary has overflowed, the rest of the chunk is plain.
    fn has_room(&self) -> bool {
        self.pages.last().is_none_or(|page| page.encoding() == Encoding::RLE_DICTIONARY)
    }

    /// Only a column of doubles or labels may have nulls.
    pub fn add_page(
        &mut self,
        array: &ArrayRef,
        echoes: Option<&Echoes>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        scratch.page.clear();
        if self.column.max_def_level() > 0 {
            scratch.page.extend([0; 4]);
            runs_and_groups(
                &Vec::from_iter((0..array.len()).map(|row| u16::from(array.is_valid(row)))),
                1,
                &mut scratch.page,
            );
            let length = scratch.page.len() as u32 - 4;
            scratch.page[..4].copy_from_slice(&length.to_le_bytes());
        }
        let is_keyed = self.has_room() && self.find_keys(array, &mut scratch.keys).is_some();
        if is_keyed && self.is_parameter && scratch.page.is_empty() {
            self.held.extend_from_slice(&scratch.keys);
            return Ok(());
        }
        if !self.held.is_empty() {
            self.release(scratch)?;
            scratch.page.clear();
        }
        let encoding = if is_keyed {
            self.pack(&scratch.keys, &mut scratch.page);
            Encoding::RLE_DICTIONARY
        } else if let Some(numbers) = array.as_primitive_opt::<Float64Type>()
            && scratch.page.is_empty()
        {
            return self.add_numbers(numbers, echoes, scratch);
        } else {
            self.encode_directly(array, &mut scratch.page)?
        };
        self.pages.push(scratch.compress(None, |buf| data_page(buf, array.len(), encoding))?);
        Ok(())
    }

    /// Adds a plain page of a column that has no nulls.
    fn add_numbers(
        &mut self,
        numbers: &Float64Array,
        echoes: Option<&Echoes>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let values = numbers.values();
        if self.is_parameter {
            self.plain_range = widened(self.plain_range, values.iter().copied());
        }
        let bytes: Cow<[u8]> = match cfg!(target_endian = "little") {
            true => values.inner().as_slice().into(),
            false => values.iter().flat_map(|value| value.to_le_bytes()).collect(),
        };
        let page = |buf| data_page(buf, values.len(), Encoding::PLAIN);
        self.pages.push(match echoes {
            Some(echoes) => {
                let compressed = doubles::compressed(&bytes, echoes, &mut scratch.compressed);
                CompressedPage::new(page(Bytes::copy_from_slice(compressed)), bytes.len())
            }
            None => scratch.compress(Some(&bytes), page)?,
        });
        Ok(())
    }

    /// Starts a page of keys, and returns the bits of each.
    fn key_width(&self, page: &mut Vec<u8>) -> usize {
        let width = (self.dictionary.entries().max(2) - 1).ilog2() as u8 + 1;
        page.push(width);
        width.into()
    }

    fn pack(&self, keys: &[u16], page: &mut Vec<u8>) {
        runs_and_groups(keys, self.key_width(page), page);
    }

    fn release_runs(&mut self, scratch: &mut Scratch) -> Result<()> {
        let Runs(held) = std::mem::take(&mut self.runs);
        if !held.is_empty() {
            scratch.page.clear();
            runs(&held, self.key_width(&mut scratch.page), &mut scratch.page);
            let rows = held.iter().map(|run| run.1).sum();
            let page = |buf| data_page(buf, rows, Encoding::RLE_DICTIONARY);
            self.pages.push(scratch.compress(None, page)?);
        }
        Ok(())
    }

    /// Makes pages of the keys that were held back.
    fn release(&mut self, scratch: &mut Scratch) -> Result<()> {
        let held = std::mem::take(&mut self.held);
        let page = |buf, keys: &[u16]| data_page(buf, keys.len(), Encoding::RLE_DICTIONARY);
        if let Some((bytes, size)) = cycle::compressed(&held, self.dictionary.entries()) {
            self.pages.push(CompressedPage::new(page(bytes.into(), &held), size));
            return Ok(());
        }
        for keys in held.chunks(PAGE_ROWS) {
            scratch.page.clear();
            self.pack(keys, &mut scratch.page);
            self.pages.push(scratch.compress(None, |buf| page(buf, keys))?);
        }
        Ok(())
    }

    /// The bytes that it holds.
    pub fn size(&self) -> usize {
        size_of_val(&self.held[..])
            + size_of_val(&self.runs.0[..])
            + self.pages.iter().map(CompressedPage::compressed_size).sum::<usize>()
    }

    pub fn dictionary_entries(&self) -> usize {
        self.dictionary.entries()
    }

    fn find_keys(&mut self, array: &ArrayRef, keys: &mut Vec<u16>) -> Option<()> {
        let dictionary = &mut self.dictionary;
        vectorised(
            #[inline(always)]
            || match array.data_type() {
                DataType::Float64 if self.is_parameter => {
                    dictionary.parameter_keys(array.as_primitive::<Float64Type>().values(), keys)
                }
                DataType::Int32 => dictionary.mapped_keys(
                    array.as_primitive::<Int32Type>().values(),
                    |count| (count as i32).to_le_bytes().into(),
                    keys,
                ),
                _ => {
                    let labels = array.as_dictionary_opt::<Int32Type>()?;
                    let names = labels.values().as_string_opt::<i32>()?;
                    let present = (labels.null_count() > 0)
                        .then(|| Vec::from_iter(labels.keys().iter().flatten()));
                    // A page of nulls alone has nothing to look up.
                    if present.as_ref().is_some_and(Vec::is_empty) {
                        return None;
                    }
                    dictionary.mapped_keys(
                        present.as_deref().unwrap_or(labels.keys().values()),
                        |id| text_entry(names.value(id)),
                        keys,
                    )
                }
            },
        )
    }

    fn encode_directly(&mut self, array: &ArrayRef, page: &mut Vec<u8>) -> Result<Encoding> {
        let unknown = || ParquetError::NYI(format!("a column of {}", array.data_type()));
        match array.data_type() {
            DataType::Int64 => {
                let values = array.as_primitive::<Int64Type>().values();
                let start = self.range.unwrap_or((i64::MAX, i64::MIN));
                self.range = Some(vectorised(
                    #[inline(always)]
                    || values.iter().fold(start, |(lo, hi), &x| (lo.min(x), hi.max(x))),
                ));
                deltas(values, page);
                return Ok(Encoding::DELTA_BINARY_PACKED);
            }
            DataType::Float64 => page.extend(
                array.as_primitive::<Float64Type>().iter().flatten().flat_map(f64::to_le_bytes),
            ),
            DataType::Int32 => page.extend(
                array.as_primitive::<Int32Type>().values().iter().flat_map(|x| x.to_le_bytes()),
            ),
            DataType::Boolean => page.extend_from_slice(
                &array.as_boolean().values().sliced()[..array.len().div_ceil(8)],
            ),
            _ => {
                let labels = array.as_dictionary_opt::<Int32Type>().ok_or_else(unknown)?;
                let names = labels.values().as_string_opt::<i32>().ok_or_else(unknown)?;
                page.extend(
                    labels
                        .keys()
                        .iter()
                        .flatten()
                        .flat_map(|id| text_entry(names.value(id as usize))),
                );
            }
        }
        Ok(Encoding::PLAIN)
    }

    /// The bounds that let a reader skip this chunk when it filters on `point` or on a parameter.
    fn statistics(&self) -> Option<Statistics> {
        if let Some((least, most)) = self.range {
            return Some(Statistics::int64(Some(least), Some(most), None, Some(0), false));
        }
        let keyed = self.dictionary.numbers.iter().map(|&bits| f64::from_bits(bits));
        let [least, most] = widened(self.plain_range, keyed);
        // Under `TYPE_ORDER` a bound is never NaN, and a zero bound covers both signs of zero.
        let least = if least == 0.0 { -0.0 } else { least };
        let most = if most == 0.0 { 0.0 } else { most };
        (least <= most).then(|| Statistics::double(Some(least), Some(most), None, Some(0), false))
    }

    /// The chunk's bytes and their description. The next chunk starts afresh.
    pub fn close(
        &mut self,
        rows: usize,
        scratch: &mut Scratch,
    ) -> Result<(Pages, ColumnCloseResult)> {
        self.release(scratch)?;
        self.release_runs(scratch)?;
        let mut encodings: Vec<Encoding> =
            self.pages.iter().map(CompressedPage::encoding).chain([Encoding::RLE]).collect();
        let has_dictionary = encodings[0] == Encoding::RLE_DICTIONARY;
        let statistics = self.statistics();
        let Self { dictionary, pages, .. } =
            std::mem::replace(self, Self::new(self.column.clone(), self.is_parameter));
        let mut bytes = Pages::default();
        if has_dictionary {
            bytes.push(scratch.compress(Some(&dictionary.plain), |buf| {
                Page::DictionaryPage {
                    buf,
                    num_values: dictionary.entries() as u32,
                    encoding: Encoding::PLAIN,
                    is_sorted: false,
                }
            })?)?;
            encodings.push(Encoding::PLAIN);
        }
        let data_offset = bytes.len();
        pages.into_iter().try_for_each(|page| bytes.push(page))?;
        let builder = ColumnChunkMetaData::builder(self.column.clone())
            .set_compression(Compression::SNAPPY)
            .set_encodings(encodings)
            .set_num_values(rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(bytes.uncompressed_size as i64)
            .set_dictionary_page_offset(has_dictionary.then_some(0))
            .set_data_page_offset(data_offset as i64);
        let metadata = statistics
            .into_iter()
            .fold(builder, |builder, statistics| builder.set_statistics(statistics))
            .build()?;
        let bytes_written = bytes.len();
        let rows_written = rows as u64;
        Ok((
            bytes,
            ColumnCloseResult {
                bytes_written,
                rows_written,
                metadata,
                bloom_filter: None,
                column_index: None,
                offset_index: None,
            },
        ))
    }
}
