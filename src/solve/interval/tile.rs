//! Rectangular blocks of the grid.

use std::ops::Range;

use super::Region;
use crate::model::Grid;
use crate::solve::SiteIndex;

/// A range of indices along each axis.
#[derive(Clone, Debug)]
pub struct Tile(Vec<Range<u64>>);

impl Tile {
    /// The few tiles that make up a run of consecutive points.
    pub fn cover(grid: &Grid, mut points: Range<u64>) -> Vec<Self> {
        let axes = grid.axes();
        let mut tiles = Vec::new();
        while !points.is_empty() {
            let start = points.start;
            let left = points.end - points.start;
            let mut ranges: Vec<Range<u64>> =
                (0..axes.len()).map(|axis| grid.index(start, axis)).map(|at| at..at + 1).collect();
            let mut size = 1;
            // Neighbouring samples are not near each other, so no tile holds two.
            if let Some(axis) = (grid.sampled()..axes.len())
                .find(|&axis| start.is_multiple_of(grid.stride(axis)) && grid.stride(axis) <= left)
            {
                ranges[axis].end =
                    axes[axis].points().min(ranges[axis].start + left / grid.stride(axis));
                (axis + 1..axes.len())
                    .for_each(|faster| ranges[faster].end = axes[faster].points());
                size = (ranges[axis].end - ranges[axis].start) * grid.stride(axis);
            }
            tiles.push(Self(ranges));
            points.start += size;
        }
        tiles
    }

    pub fn length(&self, axis: usize) -> u64 {
        self.0[axis].end - self.0[axis].start
    }

    pub fn wide_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&axis| self.length(axis) > 1)
    }

    pub fn halves(&self, axis: usize) -> [Self; 2] {
        let middle = self.0[axis].start + self.length(axis) / 2;
        let [mut first, mut second] = [self.clone(), self.clone()];
        (first.0[axis].end, second.0[axis].start) = (middle, middle);
        [first, second]
    }

    /// Encloses each parameter over the tile.
    pub fn hull(&self, grid: &Grid) -> Region {
        grid.axes().iter().zip(&self.0).map(|(axis, range)| axis.hull(range.clone())).collect()
    }

    /// The tile's points in rising order, counted from `first_point`.
    pub fn positions(&self, grid: &Grid, first_point: u64) -> Vec<SiteIndex> {
        let mut points = vec![0];
        for (axis, range) in self.0.iter().enumerate() {
            points = points
                .iter()
                .flat_map(|base| range.clone().map(move |index| base + grid.offset(axis, index)))
                .collect();
        }
        points.into_iter().map(|point| SiteIndex::of_point(point, first_point)).collect()
    }
}
