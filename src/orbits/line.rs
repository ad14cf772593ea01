//! A line through the parameters, along one axis of the grid.

use std::ops::Range;

use super::curve::Values;
use crate::enclosure::Interval;
use crate::model::{Axis, Grid, Scale};
use crate::solve::Site;

/// A change of the parameter by this share of its axis counts as much as a new shape.
const UNIT_OF_AXIS: f64 = 0.2;
/// On a short axis, a change by this share of its value does.
const UNIT_OF_VALUE: f64 = 0.05;

#[derive(Clone)]
pub struct Line<'a> {
    pub grid: &'a Grid,
    /// One more than the last axis if the line is a single point.
    pub axis: usize,
    /// Its point at the start of the axis.
    pub first: u64,
    /// The indices along the axis that it covers.
    pub indices: Range<u64>,
    /// The values that it covers.
    pub window: Interval,
    parameters: Values,
}

impl<'a> Line<'a> {
    /// The whole line through `point`.
    pub fn through(grid: &'a Grid, axis: usize, point: u64) -> Self {
        let along = grid.axes().get(axis);
        let first = point - along.map_or(0, |_| grid.index(point, axis) * grid.stride(axis));
        let parameters = grid.values(first).into_iter().chain([0.0]).collect();
        let line = Self { grid, axis, first, indices: 0..0, window: Interval::ZERO, parameters };
        line.part(0..along.map_or(1, Axis::points))
    }

    pub fn part(self, indices: Range<u64>) -> Self {
        let [a, b] = [indices.start, indices.end - 1].map(|index| self.value(index));
        Self { window: Interval::new(a.min(b), a.max(b)), indices, ..self }
    }

    fn along(&self) -> Option<&Axis> {
        self.grid.axes().get(self.axis)
    }

    pub fn stride(&self) -> u64 {
        self.along().map_or(1, |_| self.grid.stride(self.axis))
    }

    pub fn point(&self, index: u64) -> u64 {
        self.first + index * self.stride()
    }

    pub fn value(&self, index: u64) -> f64 {
        self.along().map_or(0.0, |along| along.value(index))
    }

    pub fn site(&self, value: f64) -> Site {
        Site { point: self.first, moved: self.along().map(|_| (self.axis, value)) }
    }

    /// Every swept parameter, and the spare one, where the line's own has this value.
    pub fn parameters(&self, value: f64) -> Values {
        let mut parameters = self.parameters.clone();
        parameters[self.axis] = value;
        parameters
    }

    /// The length of the whole axis, as it looks from this value.
    pub fn length(&self, value: f64) -> f64 {
        let Some(along) = self.along() else { return 1.0 };
        let [first, last] = [0, along.points() - 1].map(|index| along.value(index));
        match along.scale() {
            Scale::Log => (value * pxfm::f_log(last / first)).abs(),
            _ => (last - first).abs(),
        }
    }

    /// What an error of the parameter is relative to.
    pub fn reach(&self, value: f64) -> f64 {
        self.length(value).max(value.abs())
    }

    pub fn unit(&self, value: f64) -> f64 {
        (UNIT_OF_AXIS * self.length(value)).max(UNIT_OF_VALUE * value.abs())
    }

    /// The first of its indices whose value is not `before`.
    fn first_not(&self, before: impl Fn(f64) -> bool) -> u64 {
        let Range { mut start, mut end } = self.indices;
        while start < end {
            let middle = start.midpoint(end);
            if before(self.value(middle)) { start = middle + 1 } else { end = middle }
        }
        start
    }

    fn rises(&self) -> bool {
        self.value(self.indices.start) <= self.value(self.indices.end - 1)
    }

    /// The indices whose values lie in `range`.
    pub fn indices_in(&self, range: Interval) -> Range<u64> {
        match self.rises() {
            true => {
                self.first_not(|value| value < range.lo)..self.first_not(|value| value <= range.hi)
            }
            false => {
                self.first_not(|value| value > range.hi)..self.first_not(|value| value >= range.lo)
            }
        }
    }

    /// The indices whose points lie among `points`.
    pub fn indices_among(&self, points: &Range<u64>) -> Range<u64> {
        let index = |point: u64| {
            point.saturating_sub(self.first).div_ceil(self.stride()).min(self.indices.end)
        };
        index(points.start).max(self.indices.start)..index(points.end)
    }

    /// The point at the start of the cell that holds `value`.
    pub fn cell(&self, value: f64) -> u64 {
        let after = self.first_not(|own| if self.rises() { own <= value } else { own >= value });
        self.point(after.min(self.indices.end - 1).max(self.indices.start + 1) - 1)
    }

    /// The end of the window that `value` lies beyond.
    pub fn end_before(&self, value: f64) -> Option<f64> {
        (!self.window.contains(value)).then(|| value.clamp(self.window.lo, self.window.hi))
    }
}
