//! A coarse lattice over the grid, whose nodes need not be grid points.

use smallvec::SmallVec;

use super::places::{Places, Symbols};
use super::slices::FixedAxes;
use crate::enclosure::Ball;
use crate::model::{Axis, Grid, Scale};
use crate::solve::Site;

/// A site takes the two nodes beside it along so many axes, and the nearer one along the rest.
const BRACKETED_AXES: usize = 3;

/// The same for the sampled nodes, of which it takes the nearest so many.
const NEAREST_SAMPLES: usize = 4;

/// Its nodes are numbered as the points of a grid are. Some of the samples serve as nodes.
pub struct Lattice {
    /// For each of those, the value of each sampled parameter.
    samples: Vec<Vec<f64>>,
    /// For each swept axis, the rising values at its nodes.
    values: Vec<Vec<f64>>,
}

/// The value at this share of the way along an axis.
fn value_at(axis: &Axis, share: f64) -> f64 {
    let last = axis.points() - 1;
    let [first, end] = [0, last].map(|index| axis.value(index));
    match axis.scale() {
        Scale::List | Scale::Sampled => axis.value((share * last as f64).round() as u64),
        Scale::Log => first * crate::enclosure::power(end / first, share),
        Scale::Linear => first + share * (end - first),
    }
}

impl Lattice {
    /// At most so many `nodes`, and `per_axis` along any one. The outer ones lie within the ends by
    /// the share `inset` of their spacing, since a model is often degenerate at an end.
    pub fn new(grid: &Grid, fixed: &FixedAxes, [nodes, per_axis]: [usize; 2], inset: f64) -> Self {
        let held = |axis: usize| match fixed.iter().find(|fixed| fixed.0 == axis) {
            Some(fixed) => Some(fixed.1),
            None => (grid.axes()[axis].points() == 1).then_some(0),
        };
        let swept = grid.sampled()..grid.axes().len();
        let free = swept.clone().filter(|&axis| held(axis).is_none()).count() as u32;
        let dimensions = free + u32::from(grid.samples().is_some());
        let fits = |count: &usize| count.checked_pow(dimensions).is_some_and(|all| all <= nodes);
        let count = (1..=per_axis).rev().find(fits).unwrap_or(1);
        let room =
            (nodes / count.pow(free)).min(grid.samples().unwrap_or(1).try_into().unwrap_or(nodes));
        // The first of a Sobol sequence lies on a corner, where a model is often degenerate.
        let sample = |at: u64| {
            let index = grid.samples().map_or(0, |samples| samples - 1 - at);
            grid.axes()[..grid.sampled()].iter().map(|axis| axis.value(index)).collect()
        };
        let share = |at: usize| (at as f64 + inset) / ((count - 1) as f64 + 2.0 * inset);
        let along = |(axis, own): (usize, &Axis)| {
            let mut values = match held(axis) {
                Some(index) => vec![own.value(index)],
                None => (0..count).map(|at| value_at(own, share(at))).collect(),
            };
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        let values = grid.axes().iter().enumerate().skip(swept.start).map(along).collect();
        Self { samples: (0..room.max(1) as u64).map(sample).collect(), values }
    }

    pub fn count(&self) -> usize {
        self.samples.len() * self.values.iter().map(Vec::len).product::<usize>()
    }

    /// The number of nodes along each axis, as [`Grid::shape`] counts.
    pub fn shape(&self) -> Vec<u64> {
        let sampled =
            (0..self.samples[0].len()).map(|axis| if axis == 0 { self.samples.len() } else { 1 });
        sampled.chain(self.values.iter().map(Vec::len)).map(|count| count as u64).collect()
    }

    pub fn places(&self, symbols: &Symbols) -> Places {
        let parameters = |mut node: usize| {
            let mut own = Vec::from_iter(self.values.iter().rev().map(|values| {
                let value = values[node % values.len()];
                node /= values.len();
                value
            }));
            own.extend(self.samples[node].iter().rev());
            Vec::from_iter(own.into_iter().rev().map(Ball::rounded))
        };
        Places::new(symbols, (0..self.count()).map(parameters))
    }

    /// So many of the sampled nodes, nearest first, by the relative differences of their parameters.
    fn nearest_samples(&self, grid: &Grid, site: Site, count: usize) -> SmallVec<[usize; 8]> {
        if self.samples.len() == 1 {
            return SmallVec::from_elem(0, 1);
        }
        let own = Vec::from_iter((0..grid.sampled()).map(|axis| site.value(grid, axis)));
        let gap =
            |(a, b): (&f64, &f64)| ((a - b) / (a.abs() + b.abs() + f64::MIN_POSITIVE)).powi(2);
        let distances = self.samples.iter().map(|node| node.iter().zip(&own).map(gap).sum::<f64>());
        let mut nodes = Vec::from_iter(distances.enumerate());
        nodes.sort_by(|a, b| a.1.total_cmp(&b.1));
        nodes.into_iter().take(count).map(|node| node.0).collect()
    }

    pub fn nearest(&self, grid: &Grid, site: Site) -> usize {
        self.around(grid, site, |_| false)[0]
    }

    /// The nodes on either side of a site along the axes that are `wanted`, and nearest along others.
    pub fn around(
        &self,
        grid: &Grid,
        site: Site,
        wanted: impl Fn(usize) -> bool,
    ) -> SmallVec<[usize; 8]> {
        let count = if grid.sampled() > 0 && wanted(0) { NEAREST_SAMPLES } else { 1 };
        let mut nodes = self.nearest_samples(grid, site, count);
        for (axis, values) in (grid.sampled()..).zip(&self.values) {
            let value = site.value(grid, axis);
            let after = values.partition_point(|&node| node < value);
            let mut sides = [after.saturating_sub(1), after.min(values.len() - 1)];
            sides.sort_by(|&a, &b| (values[a] - value).abs().total_cmp(&(values[b] - value).abs()));
            let takes_both =
                sides[0] != sides[1] && wanted(axis) && nodes.len() < 1 << BRACKETED_AXES;
            let sides = &sides[..1 + usize::from(takes_both)];
            nodes = nodes
                .iter()
                .flat_map(|node| sides.iter().map(move |side| node * values.len() + side))
                .collect();
        }
        nodes
    }
}
