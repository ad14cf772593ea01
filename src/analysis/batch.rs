//! Rows on their way to a file or to memory.
//!
//! Within a region of the grid every point has the same labels, so those are given once for a block
//! of points. The writer encodes them from there, and only a table in memory spells out each row.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, AsArray, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array,
    RecordBatch,
};
use arrow::datatypes::{Int32Type, SchemaRef};
use arrow::error::ArrowError;

use crate::model::Grid;

/// Consecutive points that have the same number of rows.
#[derive(Clone, Debug)]
pub struct Block {
    /// Counted from the first point of the shape.
    pub offsets: Range<usize>,
    /// Those of one point, of which there is at least one.
    pub rows: usize,
}

impl Block {
    /// Adds one value per row, from one for each of some of its points.
    pub fn spread<T: Copy>(&self, own: &[T], values: &mut Vec<T>) {
        // A known number of rows becomes vector shuffles.
        match self.rows {
            1 => values.extend_from_slice(own),
            2 => values.extend(own.iter().flat_map(|&value| [value; 2])),
            3 => values.extend(own.iter().flat_map(|&value| [value; 3])),
            4 => values.extend(own.iter().flat_map(|&value| [value; 4])),
            rows => own.iter().for_each(|&value| values.resize(values.len() + rows, value)),
        }
    }
}

/// Which point each row belongs to.
pub struct Shape<'a> {
    pub grid: &'a Grid,
    pub first: u64,
    pub blocks: Vec<Block>,
    pub rows: usize,
}

impl<'a> Shape<'a> {
    /// From the number of points in each block, and of rows at each of them.
    pub fn new(grid: &'a Grid, first: u64, sizes: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut end = 0;
        let blocks = sizes.map(|(points, rows)| {
            end += points;
            Block { offsets: end - points..end, rows }
        });
        let blocks = Vec::from_iter(blocks.filter(|block| block.rows > 0));
        let rows = blocks.iter().map(|block| block.offsets.len() * block.rows).sum();
        Self { grid, first, blocks, rows }
    }

    /// The points up to the last that has a row.
    pub fn points(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.offsets.end)
    }

    pub fn points_of(&self, block: &Block) -> Range<u64> {
        self.first + block.offsets.start as u64..self.first + block.offsets.end as u64
    }

    /// Whether every point has one row.
    pub fn is_by_point(&self) -> bool {
        self.rows == self.points() && self.blocks.iter().all(|block| block.rows == 1)
    }

    /// One value per row, from those of the rows of one point in each block.
    pub fn repeated<T: Copy>(&self, mut pattern: &[T]) -> Vec<T> {
        let mut values = Vec::with_capacity(self.rows);
        for block in &self.blocks {
            let start = values.len();
            let end = start + block.offsets.len() * block.rows;
            values.extend_from_slice(&pattern[..block.rows]);
            pattern = &pattern[block.rows..];
            while values.len() < end {
                values.extend_from_within(start..values.len().min(start + end - values.len()));
            }
        }
        values
    }

    /// One value per row, from one per point.
    fn spread<T: Copy>(&self, by_point: &[T]) -> Vec<T> {
        let mut values = Vec::with_capacity(self.rows);
        for block in &self.blocks {
            block.spread(&by_point[block.offsets.clone()], &mut values);
        }
        values
    }

    pub fn point_column(&self) -> Vec<i64> {
        let first = self.first as i64;
        self.spread(&Vec::from_iter(first..first + self.points() as i64))
    }

    pub fn axis_column(&self, axis: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.points()];
        self.grid.fill(axis, self.first, &mut values);
        self.spread(&values)
    }
}

/// One column. All but the first kind need a [`Shape`].
#[derive(Clone, Debug)]
pub enum Values {
    Array(ArrayRef),
    Point,
    Axis(usize),
    /// Counts, flags or labels, for the rows of one point in each block.
    Pattern(ArrayRef),
}

impl Values {
    /// With a value for each row.
    pub fn to_array(&self, shape: Option<&Shape>) -> Result<ArrayRef, ArrowError> {
        Ok(match (self, shape) {
            (Self::Array(array), _) => array.clone(),
            (_, None) => return Err(ArrowError::ComputeError("the rows have no shape".into())),
            (Self::Point, Some(shape)) => Arc::new(Int64Array::from(shape.point_column())),
            (Self::Axis(axis), Some(shape)) => {
                Arc::new(Float64Array::from(shape.axis_column(*axis)))
            }
            (Self::Pattern(pattern), Some(shape)) => {
                let repeated = |own: &Int32Array| Int32Array::from(shape.repeated(own.values()));
                if let Some(labels) = pattern.as_dictionary_opt::<Int32Type>() {
                    Arc::new(DictionaryArray::try_new(
                        repeated(labels.keys()),
                        labels.values().clone(),
                    )?)
                } else if let Some(flags) = pattern.as_boolean_opt() {
                    Arc::new(BooleanArray::from(shape.repeated(&Vec::from_iter(flags.values()))))
                } else {
                    Arc::new(repeated(pattern.as_primitive()))
                }
            }
        })
    }
}

pub struct Batch<'a> {
    pub schema: SchemaRef,
    pub columns: Vec<Values>,
    pub rows: usize,
    pub shape: Option<&'a Shape<'a>>,
}

/// A batch that outlives its chunk, so that it can be written later just as it would have been then.
#[derive(Clone, Debug)]
pub struct KeptBatch {
    schema: SchemaRef,
    columns: Vec<Values>,
    rows: usize,
    /// The first point and the blocks of its shape.
    shape: Option<(u64, Vec<Block>)>,
}

impl KeptBatch {
    pub fn show<T>(&self, grid: &Grid, visit: impl FnOnce(&Batch) -> T) -> T {
        let Self { schema, columns, rows, shape } = self.clone();
        let shape = shape.map(|(first, blocks)| Shape { grid, first, blocks, rows });
        visit(&Batch { schema, columns, rows, shape: shape.as_ref() })
    }
}

impl Batch<'_> {
    pub fn keep(self) -> KeptBatch {
        let Self { schema, columns, rows, shape } = self;
        KeptBatch { schema, columns, rows, shape: shape.map(|own| (own.first, own.blocks.clone())) }
    }

    pub fn to_arrow(&self) -> Result<RecordBatch, ArrowError> {
        let arrays = self.columns.iter().map(|column| column.to_array(self.shape));
        RecordBatch::try_new(self.schema.clone(), arrays.collect::<Result<_, _>>()?)
    }
}

impl From<RecordBatch> for Batch<'_> {
    fn from(batch: RecordBatch) -> Self {
        let (schema, arrays, rows) = batch.into_parts();
        Self { schema, columns: arrays.into_iter().map(Values::Array).collect(), rows, shape: None }
    }
}
