//! Pages of rows that have a [`Shape`], encoded from its blocks and not row by row.

use std::cell::OnceCell;

use arrow::array::{Array, AsArray, Float64Array};
use arrow::datatypes::DataType;
use parquet::basic::Encoding;
use parquet::errors::Result;

use super::{ColumnChunk, Scratch, data_page};
use crate::analysis::{Shape, Values};
use crate::store::writer::dictionary::Dictionary;
use crate::store::writer::doubles::Echoes;
use crate::store::writer::packing::{consecutive, pack, small_deltas};

/// Keys that change no more often than once in so many rows are kept as runs.
const LONG_RUN: usize = 8;

impl ColumnChunk {
    /// Adds the page of rows that have a shape, if possible without spelling them out.
    pub fn add_shaped(
        &mut self,
        values: &Values,
        shape: &Shape,
        echoes: &OnceCell<Echoes>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        if let &Values::Axis(axis) = values
            && Dictionary::has_indices(shape.grid, axis)
        {
            match shape.grid.stride(axis) {
                1 => self.dictionary.axis_keys(shape, axis, &mut self.held),
                _ => self.dictionary.axis_runs(shape, axis, &mut self.runs),
            }
            return Ok(());
        }
        // Samples and the values of a very long axis would only fill a dictionary.
        if let &Values::Axis(axis) = values
            && shape.grid.stride(axis) < LONG_RUN as u64
        {
            let array = Float64Array::from(shape.axis_column(axis));
            return self.add_numbers(&array, Some(&Echoes::of_neighbours(shape.rows)), scratch);
        }
        if let Values::Pattern(pattern) = values
            && shape.is_by_point()
            && shape.blocks.len() * LONG_RUN <= shape.rows
            && self.has_room()
            && self.find_keys(pattern, &mut scratch.keys).is_some()
        {
            for (&key, block) in scratch.keys.iter().zip(&shape.blocks) {
                self.runs.push(key, block.offsets.len());
            }
            return Ok(());
        }
        self.release_runs(scratch)?;
        scratch.page.clear();
        let encoding = match values {
            Values::Point if shape.points() <= 1 << u16::BITS => {
                self.encode_points(shape, &mut scratch.page);
                Encoding::DELTA_BINARY_PACKED
            }
            Values::Pattern(pattern) if pattern.data_type() == &DataType::Boolean => {
                let flags = Vec::from_iter(pattern.as_boolean().values().iter().map(u16::from));
                pack(&shape.repeated(&flags), 1, &mut scratch.page);
                Encoding::PLAIN
            }
            Values::Pattern(pattern)
                if self.has_room() && self.find_keys(pattern, &mut scratch.keys).is_some() =>
            {
                self.pack(&shape.repeated(&scratch.keys), &mut scratch.page);
                Encoding::RLE_DICTIONARY
            }
            _ => {
                let echoes = echoes.get_or_init(|| Echoes::new(shape));
                return self.add_page(&values.to_array(Some(shape))?, Some(echoes), scratch);
            }
        };
        self.pages.push(scratch.compress(None, |buf| data_page(buf, shape.rows, encoding))?);
        Ok(())
    }

    /// No two of the shape's points may be further apart than a `u16` tells.
    fn encode_points(&mut self, shape: &Shape, page: &mut Vec<u8>) {
        let [first, last] = [shape.blocks[0].offsets.start, shape.points() - 1]
            .map(|offset| shape.first as i64 + offset as i64);
        let (least, most) = self.range.unwrap_or((first, last));
        self.range = Some((least.min(first), most.max(last)));
        if shape.is_by_point() {
            return consecutive(first, shape.rows, page);
        }
        let starts_point =
            shape.blocks.iter().flat_map(|block| (0..block.rows).map(|row| row == 0));
        let mut steps = shape.repeated(&Vec::from_iter(starts_point.map(u16::from)));
        let mut row = 0;
        for pair in shape.blocks.windows(2) {
            row += pair[0].offsets.len() * pair[0].rows;
            steps[row] += (pair[1].offsets.start - pair[0].offsets.end) as u16;
        }
        small_deltas(first, &steps[1..], page);
    }
}
