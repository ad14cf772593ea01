//! An order of the sites in which most are neighbours of the one before: along a row, and back
//! along the next.

use std::ops::Range;

use crate::model::Grid;
use crate::solve::Site;

/// The roots that all runs together should have, so that the vector lanes are full.
const ROOTS_AT_ONCE: usize = 400;
/// Each run pays for a path from an anchor.
const MAX_RUNS: usize = 24;

pub struct Stop {
    pub place: usize,
    /// How its point differs from the one before, if they are neighbours.
    pub heading: Option<i64>,
}

pub struct Route(pub Vec<Stop>);

fn heading(grid: &Grid, from: Site, to: Site) -> Option<i64> {
    let last = from.point.max(to.point);
    let is_along = |axis: usize| {
        from.point.abs_diff(to.point) == grid.stride(axis) && grid.index(last, axis) > 0
    };
    (from.moved.or(to.moved).is_none() && (grid.sampled()..grid.axes().len()).any(is_along))
        .then(|| to.point as i64 - from.point as i64)
}

impl Route {
    pub fn new(grid: &Grid, sites: &[Site]) -> Self {
        let mut order = Vec::from_iter(0..sites.len());
        let mut last = None;
        for row in order
            .chunk_by_mut(|&a, &b| heading(grid, sites[a], sites[b]).is_some_and(|step| step > 0))
        {
            if last.is_some_and(|last: usize| {
                heading(grid, sites[last], sites[row[row.len() - 1]]).is_some()
            }) {
                row.reverse();
            }
            last = row.last().copied();
        }
        let stop = |at: usize| Stop {
            place: order[at],
            heading: at
                .checked_sub(1)
                .and_then(|before| heading(grid, sites[order[before]], sites[order[at]])),
        };
        Self((0..order.len()).map(stop).collect())
    }

    /// The stops in runs of neighbours, for a face that has so many `roots`.
    pub fn runs(&self, roots: usize) -> Vec<Range<usize>> {
        let longest = self.0.len().div_ceil(ROOTS_AT_ONCE.div_ceil(roots).min(MAX_RUNS));
        let mut runs: Vec<Range<usize>> = Vec::new();
        for (at, stop) in self.0.iter().enumerate() {
            match runs.last_mut() {
                Some(run) if run.len() < longest && stop.heading.is_some() => run.end += 1,
                _ => runs.push(at..at + 1),
            }
        }
        runs
    }
}
