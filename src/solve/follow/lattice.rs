//! A coarse lattice over the grid, whose nodes need not be grid points.

use smallvec::SmallVec;

use super::places::{Places, Symbols};
use super::slices::FixedAxes;
use crate::enclosure::Ball;
use crate::model::{Axis, Grid, Scale};
use crate::solve::Site;

/// A site takes the two nodes beside it along so many axes, and the nearer one along the rest.
const BRACKETED_AXES: usize = 3;

/// Its nodes are numbered as the points of a grid are.
pub struct Lattice {
    /// For each axis, the rising values at its nodes.
    values: Vec<Vec<f64>>,
}

/// The value at this share of the way along an axis.
fn value_at(axis: &Axis, share: f64) -> f64 {
    let last = axis.points() - 1;
    let [first, end] = [0, last].map(|index| axis.value(index));
    match axis.scale() {
        Scale::List => axis.value((share * last as f64).round() as u64),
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
        let free = (0..grid.axes().len()).filter(|&axis| held(axis).is_none()).count() as u32;
        let fits = |count: &usize| count.checked_pow(free).is_some_and(|all| all <= nodes);
        let count = (1..=per_axis).rev().find(fits).unwrap_or(1);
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
        Self { values: grid.axes().iter().enumerate().map(along).collect() }
    }

    pub fn count(&self) -> usize {
        self.values.iter().map(Vec::len).product()
    }

    /// The number of nodes along each axis.
    pub fn shape(&self) -> Vec<u64> {
        self.values.iter().map(|values| values.len() as u64).collect()
    }

    pub fn places(&self, symbols: &Symbols) -> Places {
        let parameters = |mut node: usize| {
            let mut own = Vec::from_iter(self.values.iter().rev().map(|values| {
                let value = values[node % values.len()];
                node /= values.len();
                Ball::rounded(value)
            }));
            own.reverse();
            own
        };
        Places::new(symbols, (0..self.count()).map(parameters))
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
        let mut nodes = SmallVec::from_elem(0, 1);
        for (axis, values) in self.values.iter().enumerate() {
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
