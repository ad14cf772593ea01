//! What is reported of an orbit.

use smallvec::SmallVec;

use super::curve::{Curve, Values};
use super::floquet::NEUTRAL;
use super::line::Line;
use super::orbit::Orbit;
use crate::algebra::StateSet;
use crate::enclosure::Interval;

/// Two orbits that differ by less than this share are one, however ill-conditioned it is.
const SAME_ORBIT: f64 = 1e-4;
/// A state that stays below this share of its unit is zero but for the rounding of the others.
const NO_SWING: f64 = 1e-11;

/// One row of the `orbits` table.
#[derive(Clone)]
pub struct OrbitRow {
    pub support: StateSet,
    pub period: f64,
    pub least: Values,
    pub most: Values,
    /// The point at which the first state that is present peaks.
    pub state: Values,
    pub multiplier: f64,
    pub unstable: usize,
    /// The peak of an irregular sum of the states. It tells apart mirror images with the same extents.
    pub witness: f64,
}

fn extent(curve: &Curve, unknown: usize) -> [f64; 2] {
    [-curve.peak(&[(-1.0, unknown)]).0, curve.peak(&[(1.0, unknown)]).0]
}

impl OrbitRow {
    pub fn of(orbit: &Orbit, line: &Line, states: usize) -> Self {
        let Orbit { face, curve, metric, multipliers, .. } = orbit;
        let [mut least, mut most, mut state] = [(); 3].map(|()| Values::from_elem(0.0, states));
        let derived = face.derived_along(curve, &line.parameters(curve.parameter));
        let mut support = face.support;
        let mut terms = SmallVec::<[(f64, usize); 8]>::new();
        let mut offset = 0.0;
        for (unknown, &at) in face.free.iter().enumerate() {
            let (hi, interval, share) = curve.peak(&[(1.0, unknown)]);
            let lo = -curve.peak(&[(-1.0, unknown)]).0;
            if !face.is_log[unknown] && hi.max(-lo) < NO_SWING * metric.units[unknown] {
                support = support - StateSet::single(at);
                continue;
            }
            if terms.is_empty() {
                face.write_states([curve, &derived], interval, share, &mut state);
            }
            [least[at], most[at]] = [lo, hi].map(|value| face.state(unknown, value));
            let weight = (1.7 + unknown as f64).sqrt().recip()
                / (hi - lo).max(SAME_ORBIT.sqrt() * face.typical[unknown]);
            terms.push((weight, unknown));
            offset += weight * hi;
        }
        for (unknown, &at) in face.derived.iter().enumerate() {
            [least[at], most[at]] = extent(&derived, unknown);
        }
        (face.support - support).iter().for_each(|at| state[at] = 0.0);
        Self {
            support,
            period: curve.period(),
            multiplier: multipliers.largest(),
            unstable: multipliers.unstable(),
            witness: curve.peak(&terms).0 - offset,
            least,
            most,
            state,
        }
    }

    pub fn is_stable(&self) -> bool {
        self.multiplier < 1.0 - NEUTRAL
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let agrees = |at: usize| {
            let size = self.most[at] - self.least[at] + SAME_ORBIT * self.most[at].abs();
            (self.least[at] - other.least[at]).abs().max((self.most[at] - other.most[at]).abs())
                <= SAME_ORBIT * size
        };
        self.support == other.support
            && (self.period / other.period - 1.0).abs() < SAME_ORBIT
            && (self.witness - other.witness).abs() < SAME_ORBIT
            && (0..self.state.len()).all(agrees)
    }

    /// The least distance from a bound of the `domain`, as a share of that state's range. It is
    /// negative outside. A trough that only rounds to zero does not count.
    pub fn margin(&self, domain: &[Interval]) -> f64 {
        let margin = |at: usize| {
            let below = if self.least[at] >= 0.0 && domain[at].lo == 0.0 {
                f64::INFINITY
            } else {
                self.least[at] - domain[at].lo
            };
            below.min(domain[at].hi - self.most[at]) / (self.most[at] - self.least[at])
        };
        self.support.iter().map(margin).fold(1.0, f64::min)
    }
}
