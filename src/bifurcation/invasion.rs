//! Follows the curve on which a boundary equilibrium is invaded, to where its direction turns.
//!
//! On the centre manifold the invaders obey `u' = λ u + a u²`. The curve is `λ = 0`, and the turn `a = 0`.

use ndarray::Array2;

use super::Event;
use crate::enclosure::Ball;
use crate::expr::taylor::{QUADRATIC, Taylor};
use crate::linear::eigen::eigenvalues;
use crate::linear::{determinant, null_vector, solve_consistent};
use crate::numeric::{CompiledModel, Linearised, Slopes};

/// The cells by which the curve may stray from the chord between two of its events.
const STRAY: f64 = 2.0;
const STEPS: usize = 60;
/// After so many Newton steps, each must be shorter than the one before.
const WILD_STEPS: usize = 4;
/// A relative step at which an iteration has converged, and the share of a cell at which a search has.
const SETTLED: f64 = 1e-13;
const LOCATED: f64 = 1e-11;
/// The first step across the curve, in cells.
const PROBE: f64 = 1e-3;
/// A coefficient that stays above this share of its size changes sign through a pole or a jump.
const JUMP: f64 = 1e-5;
/// One that grows by this factor on the way is near a pole.
const POLE: f64 = 1e3;

/// The invasion of a boundary equilibrium by one group of states.
pub struct Invasion<'a> {
    /// The rates, and then the conservation laws.
    model: &'a CompiledModel,
    bounded: Vec<(usize, f64)>,
    free: Vec<usize>,
    /// The invading states, and the rank of `λ` among their eigenvalues.
    pub block: Vec<usize>,
    rank: usize,
}

fn variables(event: &Event) -> Vec<f64> {
    [&event.state[..], &event.parameters].concat()
}

/// The real parts of the eigenvalues of these `states` alone, falling.
fn growth_rates(model: &CompiledModel, states: &[usize], at: &[f64]) -> Vec<f64> {
    let mut scratch = Vec::new();
    let here = model.eval(Slopes::States, at, &mut scratch);
    let values = eigenvalues(states.len(), |i, j| here.f_x(states[i], states[j]));
    let mut rates = Vec::from_iter(values.iter().map(|value| value.re));
    rates.sort_by(|a, b| b.total_cmp(a));
    rates
}

impl<'a> Invasion<'a> {
    /// `None` unless the same group invades at both `ends`. The `blocks` count within `bounded`.
    pub fn new(
        model: &'a CompiledModel,
        n: usize,
        bounded: Vec<(usize, f64)>,
        blocks: &[Vec<usize>],
        ends: &[Event; 2],
    ) -> Option<Self> {
        let critical = |event: &Event| {
            let candidates = blocks.iter().flat_map(|block| {
                let states = Vec::from_iter(block.iter().map(|&at| bounded[at].0));
                let rates = growth_rates(model, &states, &variables(event));
                rates
                    .into_iter()
                    .enumerate()
                    .map(move |(rank, rate)| (rate.abs(), states.clone(), rank))
            });
            candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, states, rank)| (states, rank))
        };
        let (block, rank) =
            critical(&ends[0]).filter(|own| Some(own) == critical(&ends[1]).as_ref())?;
        let free = (0..n).filter(|&state| bounded.iter().all(|own| own.0 != state)).collect();
        Some(Self { model, bounded, free, block, rank })
    }

    /// The change of the free states that cancels `residual` in their rates and in the laws.
    fn response(
        &self,
        at: &[f64],
        residual: impl Fn(&Linearised<f64>, usize) -> f64,
    ) -> Option<Vec<f64>> {
        let n = self.free.len() + self.bounded.len();
        let rows = Vec::from_iter(self.free.iter().copied().chain(n..self.model.equations()));
        let mut scratch = Vec::new();
        let here = self.model.eval(Slopes::States, at, &mut scratch);
        let entry = |(i, j): (usize, usize)| {
            self.free
                .get(j)
                .map_or_else(|| -residual(&here, rows[i]), |&state| here.f_x(rows[i], state))
        };
        let matrix = Array2::from_shape_fn((rows.len(), self.free.len() + 1), entry);
        Some(solve_consistent(matrix, self.free.len())?.into_iter().collect())
    }

    /// Moves the free states to the equilibrium, and gives `λ` there.
    fn growth(&self, at: &mut [f64]) -> Option<f64> {
        let mut last_size = f64::INFINITY;
        for round in 0..STEPS {
            let steps = self.response(at, |here, row| here.f[row])?;
            let size: f64 = steps.iter().map(|step| step.abs()).sum();
            // Beyond a fold there is no equilibrium, and the steps wander.
            if size > std::mem::replace(&mut last_size, size) && round > WILD_STEPS {
                return None;
            }
            self.free.iter().zip(&steps).for_each(|(&state, step)| at[state] += step);
            if self
                .free
                .iter()
                .zip(&steps)
                .all(|(&state, step)| step.abs() <= SETTLED.sqrt() * at[state].abs())
            {
                return Some(growth_rates(self.model, &self.block, at)[self.rank]);
            }
        }
        None
    }

    /// `a`, at a point of the curve.
    fn coefficient(&self, at: &[f64]) -> Option<f64> {
        let mut scratch = Vec::new();
        let here = self.model.eval(Slopes::States, at, &mut scratch);
        let state = |at: usize| self.bounded[at].0;
        let m = self.bounded.len();
        let right = null_vector(m, |i, j| here.f_x(state(i), state(j)))?;
        let left = null_vector(m, |i, j| here.f_x(state(j), state(i)))?;
        let inwards: f64 = right.iter().zip(&self.bounded).map(|(v, own)| v * own.1).sum();
        let along = |i: usize| right[i] / inwards;
        let response = self
            .response(at, |here, row| (0..m).map(|i| here.f_x(row, state(i)) * along(i)).sum())?;
        let mut line: Vec<Taylor<Ball, QUADRATIC>> =
            at.iter().map(|&x| Ball::exact(x).into()).collect();
        for (state, slope) in
            (0..m).map(|i| (state(i), along(i))).chain(self.free.iter().copied().zip(response))
        {
            line[state].set_term((1, 0), Ball::exact(slope));
        }
        let mut series = Vec::new();
        let curvature = self.model.f(&line, &mut series);
        let weighted =
            |value: &dyn Fn(usize) -> f64| (0..m).map(|i| left[i] * value(i)).sum::<f64>();
        Some(weighted(&|i| curvature[state(i)].term((2, 0)).mid) / weighted(&along))
    }

    /// Whether the equilibrium that is invaded folds between two places. `a` has a pole there.
    fn is_past_a_fold(&self, from: &[f64], to: &[f64]) -> bool {
        let mut scratch = Vec::new();
        let has_laws = self.model.equations() > self.free.len() + self.bounded.len();
        let mut slope = |at: &[f64]| {
            let here = self.model.eval(Slopes::States, at, &mut scratch);
            determinant(self.free.len(), |i, j| here.f_x(self.free[i], self.free[j]))
        };
        !has_laws && slope(from) * slope(to) < 0.0
    }

    /// The variables at the turn. The two `parameters` have cells of these `widths`.
    pub fn turn(
        &self,
        ends: &[Event; 2],
        parameters: [usize; 2],
        widths: [f64; 2],
    ) -> Option<Vec<f64>> {
        let [from, to] = ends.each_ref().map(variables);
        if self.is_past_a_fold(&from, &to) {
            return None;
        }
        let chord = [0, 1].map(|at| (to[parameters[at]] - from[parameters[at]]) / widths[at]);
        let length = (chord[0] * chord[0] + chord[1] * chord[1]).sqrt();
        let normal = [-chord[1] / length * widths[0], chord[0] / length * widths[1]];
        // The point of the curve beside this share of the chord, by the secant method.
        let on_curve = |share: f64| {
            let start = Vec::from_iter(from.iter().zip(&to).map(|(a, b)| a + share * (b - a)));
            let mut at = start.clone();
            let mut last = (0.0, self.growth(&mut at)?);
            let mut offset = PROBE;
            for _ in 0..STEPS {
                (0..2).for_each(|k| at[parameters[k]] = start[parameters[k]] + offset * normal[k]);
                let growth = self.growth(&mut at)?;
                // A rate that does not answer even the first step has no zero on this line.
                (offset != PROBE || growth != last.1 || growth == 0.0).then_some(())?;
                if growth == last.1 || (offset - last.0).abs() < LOCATED {
                    return Some((self.coefficient(&at)?, at));
                }
                let step = growth * (offset - last.0) / (growth - last.1);
                last = (offset, growth);
                offset = Some(offset - step).filter(|offset| offset.abs() <= STRAY)?;
            }
            None
        };
        // The Illinois method.
        let mut far = (0.0, on_curve(0.0)?.0);
        let mut near = (1.0, on_curve(1.0)?.0);
        let size = Some(far.1.abs().max(near.1.abs())).filter(|_| far.1 * near.1 < 0.0)?;
        for _ in 0..STEPS {
            let share = (far.0 * near.1 - near.0 * far.1) / (near.1 - far.1);
            let (value, at) = on_curve(share)?;
            if value == 0.0 || value.abs() > POLE * size || (share - near.0).abs() < LOCATED {
                return (value.abs() < JUMP * size).then_some(at);
            }
            far = if (value < 0.0) == (near.1 < 0.0) { (far.0, 0.5 * far.1) } else { near };
            near = (share, value);
        }
        None
    }
}
