//! Steps along a branch by arclength, as long as the prediction holds.

use super::corrector::{Aim, Corrector};
use super::curve::Curve;
use super::halves::{is_run_twice, way_to_doubling};
use super::line::Line;
use super::mesh::{self, Remeshing};
use super::metric::Metric;
use super::orbit::{Guess, Orbit};
use super::span::{AT_CORNER, NEGLIGIBLE, Span};
use super::switches::crossings;

/// The correction to aim at, as a share of the step, and the most that is accepted.
const USUAL_CORRECTION: f64 = 0.12;
const MOST_CORRECTION: f64 = 0.35;
/// The cosine of the widest angle between the tangents at the two ends of a step.
const LEAST_ALIGNMENT: f64 = 0.85;
const MOST_GROWTH: f64 = 2.5;
/// What is left of a step that has failed.
const RETREAT: f64 = 0.4;
/// The lengths of steps, where about 1 gives an orbit a wholly new shape.
const SHORTEST: f64 = 1e-6;
const LONGEST: f64 = 4.0;
/// The longest step on which orbits begin or cease to cross a switch.
const GRAZING_STEP: f64 = 0.05;
pub const FIRST: f64 = 0.1;
/// The most that one step takes of the axis. Two events within it may cancel unseen.
const MOST_OF_AXIS: f64 = 0.125;
/// The most that one step takes of the amplitude, or of the difference between the halves of a doubled
/// orbit, so that it never passes through the birth of its branch.
const MOST_SHRINKING: f64 = 0.65;
/// The most that one step adds to the logarithm of a duration.
const MOST_STRETCHING: f64 = 0.8;
/// The most that one step takes off the logarithm of the slope of the parameter by the period,
/// unless it adds less than the second share to the period.
const MOST_DECAY: f64 = 2.3;
const LEAST_LENGTHENING: f64 = 0.02;
/// The first orbit of a branch still has a multiplier this near to 1, so that no event lies before it.
const NEWBORN: f64 = 0.2;
/// A move of the parameter by this share of its reach may be the error of the birth's own place.
const UNMOVED: f64 = 1e-8;
/// The first steps that are tried from a birth, each a quarter of the one before.
const BIRTH_TRIES: i32 = 8;
/// After so many, the parameter moves less than its errors.
const PLAIN_TRIES: i32 = 3;

pub struct Stepper {
    length: f64,
    bend: Option<Curve>,
    /// The period of the last orbit, and the slope of the parameter by it.
    last: Option<[f64; 2]>,
}

/// The rate at which an orbit's amplitude changes along its branch, as a share of itself.
pub fn swelling(orbit: &Orbit) -> f64 {
    let beside = Curve::sum(&[(1.0, &orbit.curve), (NEGLIGIBLE, &orbit.tangent)]);
    let [own, next] =
        [&orbit.curve, &beside].map(|curve| Metric::of(&orbit.face, curve, 1.0).breadth);
    (next / own - 1.0) / NEGLIGIBLE
}

impl Stepper {
    pub fn new(length: f64) -> Self {
        Self { length, bend: None, last: None }
    }

    /// The first span of a branch that is born at a degenerate orbit.
    pub fn leave(birth: &Guess, line: &Line, corrector: &mut Corrector) -> Option<(Span, Orbit)> {
        let heading = birth.heading.as_ref()?;
        (0..BIRTH_TRIES).find_map(|tries| {
            let curve =
                Curve::sum(&[(1.0, &birth.curve), (1.0 / f64::from(1 << (2 * tries)), heading)]);
            let orbit = corrector.settle(
                line,
                Guess { curve: curve.clone(), ..birth.clone() },
                Aim::Nearest,
            )?;
            let span = Span::leading_to(&orbit, birth.curve.clone(), heading.clone());
            let is_near = orbit.distance_from(&curve) < MOST_CORRECTION * span.length;
            // The parameter moves as the square of the amplitude, unless a fold lies between.
            let moved = orbit.parameter() - birth.curve.parameter;
            let is_plain = tries >= PLAIN_TRIES
                || (0.5 * span.length * orbit.tangent.parameter - moved).abs()
                    < 0.6 * moved.abs() + UNMOVED * line.reach(orbit.parameter());
            (is_near
                && is_plain
                && !is_run_twice(&orbit)
                && orbit.multipliers.distance_from_one() < NEWBORN)
                .then_some((span, orbit))
        })
    }

    /// The longest step over which a parameter that is coming to a stop still looks like a cubic.
    fn before_stalling(&mut self, orbit: &Orbit) -> f64 {
        let period = orbit.curve.period();
        let lengthening = orbit.curve.period_slope(&orbit.tangent);
        let slope = orbit.tangent.parameter / lengthening;
        let decay = self
            .last
            .replace([period, slope])
            .map_or(0.0, |last| pxfm::f_log(last[1] / slope) / (period - last[0]));
        // Before a fold the slope falls too, but there the period hardly moves.
        let longest = (MOST_DECAY / decay).max(LEAST_LENGTHENING * period) / lengthening;
        if decay > 0.0 && lengthening > 0.0 { longest } else { f64::INFINITY }
    }

    /// The next span, which ends on the end of the line if the prediction passes that. `None` if the
    /// branch is lost.
    pub fn advance(
        &mut self,
        orbit: &Orbit,
        line: &Line,
        corrector: &mut Corrector,
    ) -> Option<(Span, Orbit)> {
        let [was_slow, is_slow] = orbit.lingers;
        if was_slow != is_slow {
            self.bend = None;
            let again = corrector.settle(
                line,
                Guess { lingers: Some(is_slow), ..orbit.guess() },
                Aim::Nearest,
            );
            if let Some(mut again) = again {
                again.curve.parameter = orbit.parameter();
                return self.advance(&Orbit { lingers: [is_slow; 2], ..again }, line, corrector);
            }
        }
        let value = orbit.parameter();
        let timing = Metric::largest_parts(&orbit.tangent, &orbit.metric.units)[1];
        let mut length = (self.length.min(LONGEST))
            .min(MOST_OF_AXIS * line.length(value) / orbit.tangent.parameter.abs())
            .min(MOST_SHRINKING / (-swelling(orbit)).max(0.0))
            .min(
                way_to_doubling(orbit)
                    .filter(|&way| way > 0.0)
                    .map_or(LONGEST, |way| MOST_SHRINKING * way),
            )
            .min(MOST_STRETCHING / timing)
            .min(self.before_stalling(orbit));
        let mut base = orbit.guess();
        if mesh::is_stale(&orbit.demands) {
            let crossings = crossings(&orbit.face, &orbit.curve, &line.parameters(value));
            base.remesh(&Remeshing::new(&orbit.demands, &crossings)?, line, self.bend.as_mut());
        }
        let heading = base.heading.as_ref()?;
        let least = SHORTEST.min(RETREAT * length);
        while length > least {
            let predict = |length: f64| {
                let mut curve = Curve::sum(&[(1.0, &base.curve), (length, heading)]);
                self.bend.iter().for_each(|bend| curve.add(0.5 * length * length, bend));
                curve
            };
            let mut curve = predict(length);
            let end = line.end_before(curve.parameter).filter(|&end| end != value);
            if let Some(end) = end {
                length *= (end - value) / (curve.parameter - value);
                curve = Curve { parameter: end, ..predict(length) };
            }
            let aim = if end.is_some() { Aim::Guide } else { Aim::Nearest };
            let guess = Guess {
                curve: curve.clone(),
                face: base.face.clone(),
                sides: base.sides.clone(),
                heading: Some(heading.clone()),
                lingers: base.lingers,
            };
            // Near a doubling, Newton's method may fall onto the orbit of half the period.
            if let Some(mut next) =
                corrector.settle(line, guess, aim).filter(|next| !is_run_twice(next))
            {
                // A branch has a corner where its orbits begin to cross a switch, so the tangents say little.
                let grazes = next.sides.pins.len() != orbit.sides.pins.len();
                if grazes && next.tangent.parameter * (next.parameter() - value) < 0.0 {
                    next.tangent = next.tangent.times_factor(-1.0);
                }
                let span = Span::leading_to(&next, base.curve.clone(), heading.clone());
                let correction = next.distance_from(&curve);
                let is_smooth = correction < MOST_CORRECTION * span.length
                    && if grazes {
                        span.length < GRAZING_STEP
                    } else {
                        span.alignment(&next.metric) > LEAST_ALIGNMENT
                    };
                let is_corner = orbit.face.switches > 0
                    && (span.length < NEGLIGIBLE || (grazes && length.max(correction) < AT_CORNER));
                if is_smooth || is_corner || (end.is_some() && span.length < SHORTEST) {
                    let growth = (USUAL_CORRECTION * span.length / correction).sqrt();
                    self.length = span.length
                        * growth.clamp(if is_smooth { RETREAT } else { 1.0 }, MOST_GROWTH);
                    self.bend = (is_smooth && !grazes).then(|| span.bend());
                    return Some((span, next));
                }
            }
            length *= RETREAT;
        }
        None
    }
}
