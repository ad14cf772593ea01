//! A stretch of a branch between two orbits, as a cubic that gives good guesses of those between.

use std::sync::Arc;

use super::corrector::{Aim, Corrector};
use super::curve::Curve;
use super::face::Face;
use super::line::Line;
use super::metric::Metric;
use super::orbit::{Guess, Orbit};
use super::scheme::sign_change;
use super::switches::Sides;

/// Halvings that place a parameter on the cubic far more closely than the cubic fits.
const HALVINGS: u32 = 26;
/// An orbit that lies farther from its guess than this share of the span is on another branch.
const STRAYED: f64 = 0.3;
/// Corrections of less than this are never suspect.
pub const NEGLIGIBLE: f64 = 1e-3;
/// The same in a model with switches, where an orbit may change as the root of the parameter.
pub const AT_CORNER: f64 = 0.02;
/// The steps of a search along a span.
const SEARCH_STEPS: usize = 60;
/// The relative error of a parameter that stands for a grid value.
const ON_GRID: f64 = 1e-13;

/// A place on it is a share of the way from the first end to the second.
pub struct Span {
    pub face: Arc<Face>,
    sides: Arc<Sides>,
    lingers: bool,
    pub ends: [Curve; 2],
    /// The derivatives by the share.
    slopes: [Curve; 2],
    pub periods: [f64; 2],
    pub length: f64,
}

/// An orbit of a span.
#[derive(Clone)]
pub struct Sample {
    pub share: f64,
    pub orbit: Orbit,
}

/// The weights of the two ends and the two slopes.
fn hermite(s: f64) -> [f64; 4] {
    let rest = 1.0 - s;
    [rest * rest * (1.0 + 2.0 * s), s * s * (3.0 - 2.0 * s), s * rest * rest, -s * s * rest]
}

fn hermite_slope(s: f64) -> [f64; 4] {
    let rest = 1.0 - s;
    [-6.0 * s * rest, 6.0 * s * rest, rest * (1.0 - 3.0 * s), s * (3.0 * s - 2.0)]
}

impl Span {
    /// Each end has its heading, and is on the mesh of the orbit that is `like` it.
    pub fn new(like: &Orbit, ends: [Curve; 2], headings: [&Curve; 2]) -> Self {
        let Orbit { face, sides, metric, lingers: [lingers, _], .. } = like;
        let length = metric.distance(&ends[1], &ends[0]);
        let slopes = headings.map(|heading| heading.times_factor(length / metric.length(heading)));
        let periods = ends.each_ref().map(Curve::period);
        Self {
            face: face.clone(),
            sides: sides.clone(),
            lingers: *lingers,
            periods,
            ends,
            slopes,
            length,
        }
    }

    /// From a curve with its heading, on the mesh that the orbit was guessed on.
    pub fn leading_to(orbit: &Orbit, mut start: Curve, mut heading: Curve) -> Self {
        orbit.remeshings.iter().for_each(|remeshing| remeshing.carry(&mut start, [&mut heading]));
        Self::new(orbit, [start, orbit.curve.clone()], [&heading, &orbit.tangent])
    }

    /// The part of it up to one of its own orbits.
    pub fn up_to(&self, orbit: &Orbit) -> Self {
        Self::leading_to(orbit, self.ends[0].clone(), self.slopes[0].clone())
    }

    /// The two parts on either side of the orbit at which the parameter turns. `last` is its second end.
    pub fn split_at_turn(&self, turn: Guess, last: &Orbit) -> [Self; 2] {
        let heading = Curve { parameter: 0.0, ..turn.heading.unwrap_or_default() };
        let part = |ends: [&Curve; 2], headings| Self::new(last, ends.map(Curve::clone), headings);
        [
            part([&self.ends[0], &turn.curve], [&self.slopes[0], &heading]),
            part([&turn.curve, &self.ends[1]], [&heading, &self.slopes[1]]),
        ]
    }

    fn parts(&self) -> [&Curve; 4] {
        [&self.ends[0], &self.ends[1], &self.slopes[0], &self.slopes[1]]
    }

    fn weighted(&self, weights: [f64; 4]) -> Curve {
        let parts = self.parts();
        Curve::sum(&[0, 1, 2, 3].map(|at| (weights[at], parts[at])))
    }

    /// From the first end, so that a parameter which hardly moves keeps its digits.
    fn weighted_parameter(&self, weights: [f64; 4]) -> f64 {
        let [first, last, slopes @ ..] = self.parts().map(|part| part.parameter);
        weights[1] * (last - first) + weights[2] * slopes[0] + weights[3] * slopes[1]
    }

    pub fn curve(&self, share: f64) -> Curve {
        self.weighted(hermite(share))
    }

    pub fn guess_with(&self, curve: Curve) -> Guess {
        Guess {
            face: self.face.clone(),
            curve,
            sides: self.sides.clone(),
            heading: None,
            lingers: Some(self.lingers),
        }
    }

    pub fn guess(&self, share: f64) -> Guess {
        Guess {
            heading: Some(self.weighted(hermite_slope(share))),
            ..self.guess_with(self.curve(share))
        }
    }

    /// The cosine of the angle between the headings at its ends.
    pub fn alignment(&self, metric: &Metric) -> f64 {
        metric.dot(&self.slopes[0], &self.slopes[1]) / (self.length * self.length)
    }

    /// The change of the heading with the way, at the second end.
    pub fn bend(&self) -> Curve {
        let scale = (self.length * self.length).recip();
        Curve::sum(&[(-scale, &self.slopes[0]), (scale, &self.slopes[1])])
    }

    /// The parameter must not turn within the span.
    pub fn share_at(&self, parameter: f64) -> f64 {
        match self.ends.iter().position(|end| end.parameter == parameter) {
            Some(end) => end as f64,
            None => sign_change(0.0, 1.0, HALVINGS, |share| {
                self.weighted_parameter(hermite(share)) - (parameter - self.ends[0].parameter)
            }),
        }
    }

    /// The share at which the parameter turns, if it does.
    pub fn turn(&self) -> Option<f64> {
        (self.slopes[0].parameter * self.slopes[1].parameter < 0.0).then(|| {
            sign_change(0.0, 1.0, HALVINGS, |share| self.weighted_parameter(hermite_slope(share)))
        })
    }

    pub fn bytes(&self) -> usize {
        4 * self.ends[0].bytes()
    }

    /// Whether an orbit is near enough to the `guess` that it came from.
    pub fn holds(&self, orbit: &Orbit, guess: &Curve) -> bool {
        orbit.distance_from(guess)
            < (STRAYED * self.length).max(if self.face.switches > 0 {
                AT_CORNER
            } else {
                NEGLIGIBLE
            })
    }

    pub fn sample(&self, share: f64, line: &Line, corrector: &mut Corrector) -> Option<Sample> {
        let guess = self.guess(share);
        let curve = guess.curve.clone();
        let orbit = corrector.settle(line, guess, Aim::Nearest)?;
        self.holds(&orbit, &curve).then_some(Sample { share, orbit })
    }

    /// The orbit at a `parameter` between those of the ends.
    pub fn at(
        &self,
        parameter: f64,
        aim: Aim,
        line: &Line,
        corrector: &mut Corrector,
    ) -> Option<Orbit> {
        let share = self.share_at(parameter);
        let mut guess = self.guess(share);
        guess.curve.parameter = parameter;
        let curve = guess.curve.clone();
        if let Some(orbit) =
            corrector.settle(line, guess, aim).filter(|orbit| self.holds(orbit, &curve))
        {
            return Some(orbit);
        }
        // Beside a turn the parameter fixes the orbit badly, and the share fixes it well.
        let misses =
            self.ends.each_ref().map(|end| (end.parameter - parameter) / line.reach(parameter));
        let miss = |orbit: &Orbit| (orbit.parameter() - parameter) / line.reach(parameter);
        let mut found = self
            .search([(0.0, misses[0]), (1.0, misses[1])], ON_GRID, line, corrector, miss)
            .pop()?;
        let is_there = miss(&found.orbit).abs() <= ON_GRID;
        found.orbit.curve.parameter = parameter;
        is_there.then_some(found.orbit)
    }

    /// Closes in on a zero of `test` between two shares, each with its value, by the Illinois rule.
    /// Returns the samples on the way. The last is within `tolerance`, unless the search failed.
    pub fn search(
        &self,
        mut bracket: [(f64, f64); 2],
        tolerance: f64,
        line: &Line,
        corrector: &mut Corrector,
        test: impl Fn(&Orbit) -> f64,
    ) -> Vec<Sample> {
        let mut samples = Vec::new();
        let mut last_side = None;
        for step in 0..SEARCH_STEPS {
            let [(lo, below), (hi, above)] = bracket;
            // A test may be flat and then steep, or jump, so the bracket is also halved at times.
            let part = if step > 5 && step % 2 == 0 { 0.5 } else { below / (below - above) };
            let mut parts = [part, 0.9 * part + 0.05].into_iter().filter(|part| part.is_finite());
            let Some(sample) =
                parts.find_map(|part| self.sample(lo + part * (hi - lo), line, corrector))
            else {
                break;
            };
            let value = test(&sample.orbit);
            let side = usize::from((value > 0.0) == (above > 0.0));
            bracket[side] = (sample.share, value);
            if last_side.replace(side) == Some(side) {
                bracket[1 - side].1 *= 0.5;
            }
            samples.push(sample);
            if value.abs() <= tolerance || hi - lo < ON_GRID.sqrt() * NEGLIGIBLE {
                break;
            }
        }
        samples
    }
}
