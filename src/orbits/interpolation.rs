//! The rows between two solved orbits of a branch, where a polynomial is sure to give them.
//!
//! The polynomial goes through eight orbits. It is trusted if the one through the nearest six of them
//! differs from it by less than a row's own error, so that its own error is far less.

use smallvec::SmallVec;

use super::face::Face;
use super::row::OrbitRow;
use crate::algebra::StateSet;

pub const STENCIL: usize = 8;
/// The differences that are allowed: in the logarithm of the period, in an extent and in the point as
/// shares of a state's range, and in the logarithm of the multiplier.
const PERIOD_ERROR: f64 = 5e-8;
const EXTENT_ERROR: f64 = 3e-7;
const POINT_ERROR: f64 = 3e-6;
const MULTIPLIER_ERROR: f64 = 2e-5;
/// A multiplier below this only says that the orbit attracts at once.
const TINY_MULTIPLIER: f64 = 1e-6;
/// A state that hardly swings is allowed errors as if it swung this share of its size.
const LEAST_SWING: f64 = 1e-3;

type Numbers = SmallVec<[f64; 16]>;

/// A grid point whose orbit was sought.
pub struct Node {
    pub index: u64,
    pub place: f64,
    pub row: Option<OrbitRow>,
    /// The states whose logarithms are among the numbers.
    logs: StateSet,
    /// What is interpolated: the period, the multiplier, the witness, and three values of each state.
    numbers: Numbers,
}

impl Node {
    pub fn new(index: u64, place: f64, row: Option<OrbitRow>, face: &Face) -> Self {
        let logs = StateSet::from_iter(
            face.free.iter().zip(&face.is_log).filter(|own| *own.1).map(|own| *own.0),
        );
        let numbers = |row: &OrbitRow| {
            let states = (0..row.state.len()).flat_map(|at| {
                [row.least[at], row.most[at], row.state[at]]
                    .map(|value| if logs.contains(at) { pxfm::f_log(value) } else { value })
            });
            [pxfm::f_log(row.period), pxfm::f_log(row.multiplier), row.witness]
                .into_iter()
                .chain(states)
                .collect()
        };
        Self { index, place, numbers: row.as_ref().map(numbers).unwrap_or_default(), row, logs }
    }

    /// For each of its numbers, the error that it may have.
    fn tolerances(&self, row: &OrbitRow) -> Numbers {
        let states = self.numbers[3..].chunks(3).enumerate().flat_map(|(at, own)| {
            let range = own[1] - own[0];
            let unit = if self.logs.contains(at) {
                range.clamp(LEAST_SWING, 3.0)
            } else {
                range.max(LEAST_SWING * own[1].abs())
            };
            [EXTENT_ERROR, EXTENT_ERROR, POINT_ERROR].map(|share| share * unit)
        });
        let multiplier = MULTIPLIER_ERROR * (1.0 + TINY_MULTIPLIER / row.multiplier);
        // The side of the unit circle must be beyond doubt.
        let multiplier = multiplier.min(0.1 * self.numbers[1].abs());
        [PERIOD_ERROR, multiplier, POINT_ERROR].into_iter().chain(states).collect()
    }
}

/// In Newton's form, with the nodes in the order of their distance from the gap.
pub struct Polynomial<'a> {
    places: [f64; STENCIL],
    differences: [Numbers; STENCIL],
    like: &'a OrbitRow,
    logs: StateSet,
}

impl<'a> Polynomial<'a> {
    /// That through the first `nodes`, if it gives the rows between the one at `gap` and the next.
    pub fn through(nodes: &'a [Node], gap: usize) -> Option<Self> {
        let middle = nodes[gap].place.midpoint(nodes[gap + 1].place);
        let mut order = nodes.first_chunk::<STENCIL>()?.each_ref();
        order.sort_by(|a, b| (a.place - middle).abs().total_cmp(&(b.place - middle).abs()));
        let like = order[0].row.as_ref()?;
        let is_alike = |node: &&Node| {
            node.row
                .as_ref()
                .is_some_and(|row| (row.support, row.unstable) == (like.support, like.unstable))
        };
        order.iter().all(is_alike).then_some(())?;
        let places = order.map(|node| node.place);
        let mut differences = order.map(|node| node.numbers.clone());
        for level in 1..STENCIL {
            for at in (level..STENCIL).rev() {
                let (before, own) = differences.split_at_mut(at);
                let width = places[at] - places[at - level];
                own[0]
                    .iter_mut()
                    .zip(&before[at - 1])
                    .for_each(|(own, before)| *own = (*own - before) / width);
            }
        }
        let weight = |degree: usize| {
            places[..degree].iter().map(|place| middle - place).product::<f64>().abs()
        };
        let [sixth, seventh] = [STENCIL - 2, STENCIL - 1].map(weight);
        let errors = differences[STENCIL - 2]
            .iter()
            .zip(&differences[STENCIL - 1])
            .map(|(a, b)| a.abs() * sixth + b.abs() * seventh);
        let fits =
            errors.zip(order[0].tolerances(like)).all(|(error, tolerance)| error <= tolerance);
        fits.then_some(Self { places, differences, like, logs: order[0].logs })
    }

    pub fn row(&self, place: f64) -> OrbitRow {
        let mut numbers = self.differences[STENCIL - 1].clone();
        for (differences, node) in self.differences.iter().zip(self.places).rev().skip(1) {
            numbers
                .iter_mut()
                .zip(differences)
                .for_each(|(sum, own)| *sum = *sum * (place - node) + own);
        }
        let states = |part: usize| {
            let values = numbers[3 + part..].iter().step_by(3).enumerate();
            values
                .map(|(at, &value)| if self.logs.contains(at) { pxfm::f_exp(value) } else { value })
                .collect()
        };
        OrbitRow {
            period: pxfm::f_exp(numbers[0]),
            multiplier: pxfm::f_exp(numbers[1]),
            witness: numbers[2],
            least: states(0),
            most: states(1),
            state: states(2),
            ..*self.like
        }
    }
}
