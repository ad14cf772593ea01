//! The product of the axes. Points are numbered row-major and never stored.

use std::ops::Range;

use super::{Axis, InputError, Scale};
use crate::algebra::Rational;
use crate::enclosure::Interval;

/// The points of a sweep. The first axis varies slowest. With no axis there is one point.
///
/// Sampled parameters are the first axes. They vary together, as if they were one.
#[derive(Clone, Debug)]
pub struct Grid {
    axes: Vec<Axis>,
    strides: Vec<u64>,
    points: u64,
    sampled: usize,
}

impl Grid {
    pub(super) fn new(axes: Vec<Axis>) -> Self {
        let sampled = axes.iter().take_while(|axis| axis.scale() == Scale::Sampled).count();
        let product = |first: usize| axes[first..].iter().map(Axis::points).product();
        let strides = (1..=axes.len()).map(|next| product(next.max(sampled))).collect();
        Self { strides, points: product(sampled.saturating_sub(1)), sampled, axes }
    }

    /// The grid of one point, at which the same parameters have these values.
    pub(crate) fn at(&self, values: impl Iterator<Item = Rational>) -> Self {
        let axes = self.axes.iter().zip(values);
        Self::new(axes.map(|(axis, value)| Axis::list(axis.name(), vec![value])).collect())
    }

    /// The number of samples, if any parameter is sampled.
    pub fn samples(&self) -> Option<u64> {
        (self.sampled > 0).then(|| self.axes[0].points())
    }

    /// The number of sampled parameters, which is the position of the first swept one.
    pub(crate) fn sampled(&self) -> usize {
        self.sampled
    }

    /// The number of values along each axis. The first sampled one stands for them all.
    pub(crate) fn shape(&self) -> Vec<u64> {
        let length = |(at, axis): (usize, &Axis)| {
            if (1..self.sampled).contains(&at) { 1 } else { axis.points() }
        };
        self.axes.iter().enumerate().map(length).collect()
    }

    /// What an index along `axis` adds to a point. The first sampled axis stands for them all.
    pub(crate) fn offset(&self, axis: usize, index: u64) -> u64 {
        if (1..self.sampled).contains(&axis) { 0 } else { index * self.strides[axis] }
    }

    /// Fails if a value of a file of samples has been asked for in vain, or would be.
    pub(crate) fn require_samples(&self) -> Result<(), InputError> {
        match self.axes.first().and_then(Axis::rows).is_none_or(|rows| rows.is_readable()) {
            true => Ok(()),
            false => Err(InputError::new(
                "the samples cannot be read: they are of a stored run, or their temporary copy is lost",
                "load the sweep again, from its file",
            )),
        }
    }

    /// The axes, in file order.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The number of points.
    pub fn points(&self) -> u64 {
        self.points
    }

    /// The value of each swept parameter at `point`.
    pub fn values(&self, point: u64) -> Vec<f64> {
        self.axes.iter().enumerate().map(|(at, axis)| axis.value(self.index(point, at))).collect()
    }

    /// The difference in `point` between neighbours along `axis`.
    pub(crate) fn stride(&self, axis: usize) -> u64 {
        self.strides[axis]
    }

    pub(crate) fn index(&self, point: u64, axis: usize) -> u64 {
        point / self.strides[axis] % self.axes[axis].points()
    }

    pub(crate) fn exact(&self, point: u64, axis: usize) -> Rational {
        self.axes[axis].exact(self.index(point, axis))
    }

    /// Encloses one axis's exact values at a run of points.
    pub(crate) fn hull(&self, axis: usize, points: Range<u64>) -> Interval {
        let stride = self.strides[axis];
        let along = &self.axes[axis];
        let first = points.start / stride;
        let last = (points.end - 1) / stride;
        let start = first % along.points();
        let end = start + (last - first) + 1;
        along.hull(if end <= along.points() { start..end } else { 0..along.points() })
    }

    /// Writes one axis's values at the consecutive points from `first`.
    pub(crate) fn fill(&self, axis: usize, first: u64, mut out: &mut [f64]) {
        let stride = self.strides[axis];
        let along = &self.axes[axis];
        let mut index = self.index(first, axis);
        let mut used = first % stride;
        while !out.is_empty() {
            let run = if stride == 1 { along.points() - index } else { stride - used };
            let (now, later) = out.split_at_mut(run.min(out.len() as u64) as usize);
            if stride == 1 {
                along.fill(index, now);
                index = 0;
            } else {
                now.fill(along.value(index));
                (index, used) = (if index + 1 == along.points() { 0 } else { index + 1 }, 0);
            }
            out = later;
        }
    }
}
