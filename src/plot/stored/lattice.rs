//! The points of the grid that figures keep: a bounded sample of each axis.

use std::ops::Range;

use super::slice::ResolvedSlice;
use crate::model::{Axis, Grid, Scale};
use crate::plot::draw::Ruler;
use crate::plot::figure::assignments;

/// Some indices of one axis, in the order of rising value. A position in that order is a slot.
#[derive(Clone)]
pub struct Track<'a> {
    pub axis: &'a Axis,
    pub indices: Vec<u64>,
    /// The same indices in their own order, each with its slot.
    slots: Vec<(u64, usize)>,
}

impl<'a> Track<'a> {
    pub fn new(axis: &'a Axis, mut indices: Vec<u64>) -> Self {
        indices.sort_by(|&a, &b| axis.value(a).total_cmp(&axis.value(b)).then(a.cmp(&b)));
        indices.dedup();
        let mut slots = Vec::from_iter(indices.iter().copied().zip(0..));
        slots.sort_unstable();
        Self { axis, indices, slots }
    }

    /// At most so many indices, evenly spread from one end to the other.
    pub fn spread(axis: &'a Axis, most: usize) -> Self {
        let last = axis.points() - 1;
        let gaps = axis.points().min(most as u64).max(2) - 1;
        Self::new(axis, (0..=gaps).map(|at| (at * last + gaps / 2) / gaps).collect())
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn slot(&self, index: u64) -> Option<usize> {
        // Most tracks are whole and rise.
        if self.indices.get(index as usize) == Some(&index) {
            return Some(index as usize);
        }
        self.slots.binary_search_by_key(&index, |slot| slot.0).ok().map(|at| self.slots[at].1)
    }

    pub fn values(&self) -> Vec<f64> {
        self.indices.iter().map(|&index| self.axis.value(index)).collect()
    }

    pub fn ruler(&self) -> Ruler {
        let name = self.axis.name();
        let values = self.values();
        match self.axis.scale() {
            Scale::Linear => Ruler::linear(name, values[0], values[values.len() - 1]),
            Scale::Log => Ruler::log(name, values[0], values[values.len() - 1]),
            Scale::List | Scale::Sampled => Ruler::bands(name, values),
        }
    }

    /// Where each slot lies along the ruler.
    pub fn shares(&self) -> Vec<f64> {
        let ruler = self.ruler();
        self.values().into_iter().map(|value| ruler.share(value)).collect()
    }
}

/// The sample of every axis. Each choice of slots on the axes that are not drawn is one slice.
pub struct Lattice<'a> {
    pub grid: &'a Grid,
    pub tracks: Vec<Track<'a>>,
    /// The axes that are not drawn.
    pub further: Vec<usize>,
}

impl<'a> Lattice<'a> {
    /// The one slice of a view, with at most `side` points along each drawn axis.
    pub fn single(grid: &'a Grid, view: &ResolvedSlice, side: usize) -> Self {
        let is_drawn = |at: usize| at == view.x || Some(at) == view.y;
        let track = |(at, axis): (usize, &'a Axis)| match is_drawn(at) {
            true => Track::spread(axis, side),
            false => Track::new(axis, vec![view.held[at]]),
        };
        let further = (0..grid.axes().len()).filter(|&at| !is_drawn(at)).collect();
        Self { grid, tracks: grid.axes().iter().enumerate().map(track).collect(), further }
    }

    pub fn slices(&self) -> usize {
        self.further.iter().map(|&axis| self.tracks[axis].len()).product()
    }

    pub fn slot(&self, point: u64, axis: usize) -> Option<usize> {
        self.tracks[axis].slot(self.grid.index(point, axis))
    }

    pub fn slice(&self, point: u64) -> Option<usize> {
        let descend = |slice: usize, &axis: &usize| {
            Some(slice * self.tracks[axis].len() + self.slot(point, axis)?)
        };
        self.further.iter().try_fold(0, descend)
    }

    /// The position of a point among those of all slices, which are drawn along `[x, y]`.
    pub fn cell(&self, point: u64, [x, y]: [usize; 2]) -> Option<usize> {
        let row = self.slice(point)? * self.tracks[x].len() + self.slot(point, x)?;
        Some(row * self.tracks[y].len() + self.slot(point, y)?)
    }

    /// On a grid of two axes, its points among these in order, each with its two slots.
    pub fn points_among(&self, points: Range<u64>) -> impl Iterator<Item = (u64, [usize; 2])> {
        let stride = self.grid.stride(0);
        let lines = points.start / stride..points.end.div_ceil(stride);
        let kept = self.tracks[0].slots.iter().filter(move |(line, _)| lines.contains(line));
        let all = kept.flat_map(move |&(line, first)| {
            let slots = self.tracks[1].slots.iter();
            slots.map(move |&(index, second)| (line * stride + index, [first, second]))
        });
        all.filter(move |(point, _)| points.contains(point))
    }

    /// The first point from `point` on that is in a slice, or else one beyond the grid.
    pub fn next(&self, mut point: u64) -> u64 {
        while let Some(&axis) = (self.further.iter())
            .find(|&&axis| point < self.grid.points() && self.slot(point, axis).is_none())
        {
            let index = self.grid.index(point, axis);
            let stride = self.grid.stride(axis);
            let track = &self.tracks[axis];
            let later = track.slots.iter().map(|slot| slot.0).find(|&later| later > index);
            point = (point / stride + later.unwrap_or(track.axis.points()) - index) * stride;
        }
        point
    }

    /// The values that a slice holds still, as in `a = 1, b = 2`.
    pub fn describe(&self, mut slice: usize) -> Option<String> {
        let mut pairs = Vec::new();
        for track in self.further.iter().rev().map(|&axis| &self.tracks[axis]) {
            pairs.push((track.axis.name(), track.axis.value(track.indices[slice % track.len()])));
            slice /= track.len();
        }
        (!pairs.is_empty()).then(|| assignments(pairs.into_iter().rev()))
    }
}
