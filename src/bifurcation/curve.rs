//! Follows a fold or Hopf curve through a plane of two parameters, by pseudo-arclength continuation.

use num_complex::Complex64;
use smallvec::SmallVec;

use super::defining::{Defining, TestFunction, nearest};
use super::face_model::FaceModel;
use crate::enclosure::Interval;
use crate::linear::Vector;
use crate::model::{Grid, Scale, System};

/// The longest and shortest steps. A length of 1 crosses the plane.
const LONGEST_STEP: f64 = 0.04;
const SHORTEST_STEP: f64 = 1e-7;
/// The cosine of the sharpest turn within one step.
const STRAIGHTNESS: f64 = 0.97;
const MAX_STEPS: usize = 1500;
/// The scaled Newton step that ends a correction. The point only has to lead to the next one.
const STEP_TOLERANCE: f64 = 1e-6;
/// The same for the first point, which both halves of the curve start from.
const START_TOLERANCE: f64 = 1e-7;
/// The share by which rounding may put a point on a border of the plane or the domain outside it.
const BORDER_SLACK: f64 = 1e-12;
/// A state so many times its typical size is on its way to infinity.
const ESCAPED: f64 = 1e9;
/// A chord may miss its own arc by a tenth of its length. This is the square of that share.
const SQUARED_MISS: f64 = 0.01;

#[derive(Clone)]
pub struct CurvePoint {
    /// The states, then the swept parameters.
    pub at: Vector,
    /// On a Hopf curve, the critical eigenvalue.
    pub pair: Option<Complex64>,
}

/// The fold and Hopf curves of one face in the plane of two axes.
pub struct PlaneCurve<'a> {
    pub system: &'a System,
    pub grid: &'a Grid,
    pub model: &'a FaceModel,
    pub axes: [usize; 2],
    /// The size of each state in this plane.
    pub typical: &'a [f64],
    /// The values that each of the two axes covers.
    pub ranges: [Interval; 2],
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl PlaneCurve<'_> {
    /// The change in each unknown that counts as a length of 1.
    pub fn scales(&self, at: &[f64]) -> Vector {
        let states =
            self.model.live.iter().map(|&state| 4.0 * at[state].abs() + 0.4 * self.typical[state]);
        let parameters = self.axes.iter().zip(self.ranges).map(|(&axis, range)| {
            match self.grid.axes()[axis].scale() {
                Scale::Log => {
                    at[self.model.states + axis].abs() * (range.hi / range.lo).ln().abs().min(8.0)
                }
                _ => range.width(),
            }
        });
        states.chain(parameters).collect()
    }

    fn defining<'b>(&'b self, point: &CurvePoint, scales: &'b [f64]) -> Defining<'b> {
        Defining {
            model: self.model,
            test: point.pair.map_or(TestFunction::Singular, TestFunction::Near),
            axes: &self.axes,
            scales,
        }
    }

    /// `to - from` in scaled unknowns.
    pub fn chord(&self, from: &CurvePoint, to: &[f64], scales: &[f64]) -> Vector {
        self.defining(from, scales)
            .unknowns()
            .zip(scales)
            .map(|(var, scale)| (to[var] - from.at[var]) / scale)
            .collect()
    }

    /// The point of the curve that is `length` along `direction` from `from`, and the Newton steps taken.
    pub fn advance(
        &self,
        from: &CurvePoint,
        direction: &[f64],
        length: f64,
        tolerance: f64,
        scratch: &mut Vec<f64>,
    ) -> Option<(CurvePoint, usize)> {
        let scales = self.scales(&from.at);
        let mut at = from.at.clone();
        let defining = self.defining(from, &scales);
        defining
            .unknowns()
            .zip(&scales)
            .zip(direction)
            .for_each(|((var, scale), along)| at[var] += length * along * scale);
        let steps = defining.solve(&mut at, direction, tolerance, scratch)?;
        let pair = from.pair.map(|known| nearest(&self.model.spectrum(&at, scratch), known));
        // A Hopf curve ends where its frequency does, so that may only shrink step by step.
        let rotates =
            from.pair.zip(pair).is_none_or(|(old, new)| (0.5..2.0).contains(&(new.im / old.im)));
        rotates.then_some((CurvePoint { at, pair }, steps))
    }

    /// The unit tangent that has a positive part along `previous`.
    fn tangent(
        &self,
        point: &CurvePoint,
        previous: &[f64],
        scratch: &mut Vec<f64>,
    ) -> Option<Vector> {
        let scales = self.scales(&point.at);
        let (mut tangent, lu) =
            self.defining(point, &scales).linearise(&mut point.at.clone(), previous, scratch)?;
        tangent.fill(0.0);
        tangent[previous.len() - 1] = 1.0;
        lu.solve(&mut tangent);
        let length = dot(&tangent, &tangent).sqrt();
        length.is_normal().then(|| tangent.iter().map(|along| along / length).collect())
    }

    /// Whether the point is in the plane, the domain and the piece.
    pub fn contains(&self, point: &CurvePoint, scratch: &mut Vec<f64>) -> bool {
        let in_plane = self.axes.iter().zip(self.ranges).all(|(&axis, range)| {
            let value = point.at[self.model.states + axis];
            let slack = BORDER_SLACK
                * if self.grid.axes()[axis].scale() == Scale::Log {
                    value.abs()
                } else {
                    range.width()
                };
            range.meets(Interval::around(value, slack))
        });
        let in_domain = |&state: &usize| {
            let x = point.at[state];
            self.system.domain[state]
                .nearest()
                .meets(Interval::around(x, BORDER_SLACK * self.typical[state]))
                && x.abs() < ESCAPED * self.typical[state]
        };
        in_plane && self.model.live.iter().all(in_domain) && self.model.holds_at(&point.at, scratch)
    }

    /// The points of the whole curve through `seed`, in order, with the first one outside at each end.
    pub fn trace(&self, seed: &CurvePoint, scratch: &mut Vec<f64>) -> Vec<CurvePoint> {
        let arbitrary: Vector =
            (0..self.model.live.len() + 2).map(|at| (2.0 + at as f64).sqrt()).collect();
        let Some(forward) = self.tangent(seed, &arbitrary, scratch) else { return Vec::new() };
        let Some((start, _)) = self.advance(seed, &forward, 0.0, START_TOLERANCE, scratch) else {
            return Vec::new();
        };
        let mut points = vec![start];
        if !self.extend(&mut points, forward.iter().map(|along| -along).collect(), scratch) {
            points.reverse();
            self.extend(&mut points, forward, scratch);
        }
        points
    }

    /// Continues from the last point. Returns whether the curve came back to it.
    fn extend(
        &self,
        points: &mut Vec<CurvePoint>,
        mut direction: Vector,
        scratch: &mut Vec<f64>,
    ) -> bool {
        let start = points.len() - 1;
        let mut length = 0.25 * LONGEST_STEP;
        for _ in 0..MAX_STEPS {
            let last = &points[points.len() - 1];
            let next = self.advance(last, &direction, length, STEP_TOLERANCE, scratch).and_then(
                |(point, steps)| {
                    let tangent = self.tangent(&point, &direction, scratch)?;
                    let chord = self.chord(last, &point.at, &self.scales(&last.at));
                    (dot(&tangent, &direction) > STRAIGHTNESS
                        && dot(&chord, &chord).sqrt() < length / STRAIGHTNESS)
                        .then_some((point, tangent, steps))
                },
            );
            let Some((point, tangent, steps)) = next else {
                length *= 0.4;
                if length < SHORTEST_STEP {
                    break;
                }
                continue;
            };
            let closed =
                points.len() > start + 4 && self.step(last, &point).passes(&points[start].at);
            let inside = self.contains(&point, scratch);
            points.push(point);
            if closed || !inside {
                return closed;
            }
            (direction, length) =
                (tangent, (length * if steps <= 3 { 1.6 } else { 1.0 }).min(LONGEST_STEP));
        }
        false
    }

    pub fn step(&self, from: &CurvePoint, to: &CurvePoint) -> Step {
        let scales = self.scales(&from.at);
        let chord = self.chord(from, &to.at, &scales);
        let defining = self.defining(from, &scales);
        let unknowns = defining.unknowns().zip(&scales).zip(&chord);
        let part =
            |((var, scale), &along): ((usize, &f64), &f64)| (var, from.at[var], 1.0 / scale, along);
        Step { parts: unknowns.map(part).collect(), length_squared: dot(&chord, &chord) }
    }
}

/// The chord between two points of a curve.
pub struct Step {
    /// For each unknown: its variable, its value at the start, 1 over its scale, and its scaled change.
    parts: SmallVec<[(usize, f64, f64, f64); 5]>,
    length_squared: f64,
}

impl Step {
    /// Whether it passes through the place `at`.
    pub fn passes(&self, at: &[f64]) -> bool {
        let offsets =
            self.parts.iter().map(|&(var, start, unit, along)| ((at[var] - start) * unit, along));
        let ahead: f64 = offsets.clone().map(|(offset, along)| offset * along).sum();
        let share = (ahead / self.length_squared).clamp(0.0, 1.0);
        offsets.map(|(offset, along)| (offset - share * along).powi(2)).sum::<f64>()
            <= SQUARED_MISS * self.length_squared
    }
}
