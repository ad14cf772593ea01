//! The places in parameter space that a solver is asked about.

use std::ops::Range;

use crate::algebra::modular::scramble;
use crate::algebra::{Rational, rational};
use crate::enclosure::Ball;
use crate::expr::batch::{Column, LANES, first_lanes, vectorised};
use crate::model::Grid;

/// A grid point, perhaps with one parameter moved off the grid.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub point: u64,
    pub moved: Option<(usize, f64)>,
}

impl Site {
    pub fn on_grid(point: u64) -> Self {
        Self { point, moved: None }
    }

    /// Scattered grid points, the same on every call, with the `fixed` axes at the given indices.
    pub fn sample(grid: &Grid, fixed: &[(usize, u64)], count: u32) -> Vec<Self> {
        let site = |draw: u32| {
            let index = |axis: usize| match fixed.iter().find(|fixed| fixed.0 == axis) {
                Some(fixed) => fixed.1,
                None => scramble(u64::from(draw) << 8 | axis as u64) % grid.axes()[axis].points(),
            };
            Self::on_grid((0..grid.axes().len()).map(|axis| grid.offset(axis, index(axis))).sum())
        };
        (0..count).map(site).collect()
    }

    /// The index along `axis`, unless the site was moved along it.
    pub fn index(self, grid: &Grid, axis: usize) -> Option<u64> {
        self.moved_value(axis).is_none().then(|| grid.index(self.point, axis))
    }

    fn moved_value(self, axis: usize) -> Option<f64> {
        self.moved.filter(|moved| moved.0 == axis).map(|moved| moved.1)
    }

    pub fn value(self, grid: &Grid, axis: usize) -> f64 {
        self.moved_value(axis)
            .unwrap_or_else(|| grid.axes()[axis].value(grid.index(self.point, axis)))
    }

    /// A whole value has no rounding error, which matters to an exponent: `0^(n - 1)` at `n = 1`.
    pub fn ball(self, grid: &Grid, axis: usize) -> Ball {
        let value = self.value(grid, axis);
        let is_whole = value == f64::from(value as i8)
            && self.index(grid, axis).is_some_and(|index| grid.axes()[axis].exact(index).is_int());
        if is_whole { Ball::exact(value) } else { Ball::rounded(value) }
    }

    /// Each axis with its exact value.
    pub fn exact(self, grid: &Grid) -> Vec<(usize, Rational)> {
        let value = |axis| {
            self.moved_value(axis)
                .and_then(rational::from_f64)
                .unwrap_or_else(|| grid.exact(self.point, axis))
        };
        (0..grid.axes().len()).map(|axis| (axis, value(axis))).collect()
    }
}

/// The position of a site among those of one call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SiteIndex(u32);

impl SiteIndex {
    pub const FIRST: Self = Self(0);

    pub fn all(count: usize) -> impl Iterator<Item = Self> + Clone {
        Self::within(0..count as u32)
    }

    pub fn within(offsets: Range<u32>) -> impl Iterator<Item = Self> + Clone {
        offsets.map(Self)
    }

    /// The site of `point`, where the sites are the consecutive points from `first`.
    pub fn of_point(point: u64, first: u64) -> Self {
        Self((point - first) as u32)
    }

    /// The reverse of [`Self::of_point`].
    pub fn point(self, first: u64) -> u64 {
        first + u64::from(self.0)
    }

    /// Its place in a list that has one entry per site.
    pub fn offset(self) -> usize {
        self.0 as usize
    }
}

/// `points` in equal runs of about `size` at most, which fill their batches.
pub fn divide(points: Range<u64>, size: u64) -> impl Iterator<Item = Range<u64>> {
    let length = points.end.saturating_sub(points.start);
    let step = length.div_ceil(length.div_ceil(size).max(1)).next_multiple_of(LANES as u64).max(1);
    points.clone().step_by(step as usize).map(move |start| start..points.end.min(start + step))
}

#[derive(Clone, Debug)]
pub enum Sites<'a> {
    Range(Range<u64>),
    Listed(&'a [Site]),
}

impl Sites<'_> {
    pub fn count(&self) -> usize {
        match self {
            Self::Range(range) => (range.end - range.start) as usize,
            Self::Listed(sites) => sites.len(),
        }
    }

    pub fn get(&self, index: SiteIndex) -> Site {
        match self {
            Self::Range(range) => Site::on_grid(index.point(range.start)),
            Self::Listed(sites) => sites[index.offset()],
        }
    }

    /// Loads the parameters of the sites at `positions`, which rise, into one column per axis.
    pub fn load(&self, grid: &Grid, positions: &[SiteIndex], columns: &mut [Column]) {
        let count = positions.len().min(LANES);
        let consecutive = positions[count - 1].offset() - positions[0].offset() + 1 == count;
        for (axis, column) in columns.iter_mut().enumerate() {
            match self {
                Self::Range(range) if consecutive => {
                    grid.fill(axis, positions[0].point(range.start), &mut column.mid[..count])
                }
                _ => column
                    .mid
                    .iter_mut()
                    .zip(positions)
                    .for_each(|(value, &index)| *value = self.get(index).value(grid, axis)),
            }
            vectorised(
                #[inline(always)]
                || {
                    column.update(
                        first_lanes(count),
                        #[inline(always)]
                        |_, value| Ball::rounded(value.mid),
                    )
                },
            );
        }
    }
}
