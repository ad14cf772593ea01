//! Where a branch runs into another: of orbits, of orbits without some species, or of equilibria.

use std::sync::Arc;

use super::branch::{Branch, Outcome};
use super::curve::Curve;
use super::halves::{first_half, halves_apart, way_to_doubling};
use super::orbit::{Guess, Orbit};
use super::scheme::STAGES;
use super::seeds::Seed;
use super::span::{NEGLIGIBLE, Span};
use super::stepper::swelling;
use crate::algebra::StateSet;
use crate::bifurcation::EventKind;
use crate::enclosure::{Pack, RealPack};

/// An orbit that shrinks below this amplitude is at its Hopf point, if it looks so too.
const FAINT: f64 = 0.03;
/// It looks so if a multiplier is this near to 1, and its period changes as little with its amplitude.
const AT_HOPF: f64 = 0.01;
/// An orbit that shrinks below this without looking so ends on a switch, or is lost.
const VANISHED: f64 = 1e-7;
/// The orbits on either side of such a turn are solved at this share of the span from it.
const BESIDE_TURN: f64 = 0.1;
/// A doubled branch ends once a multiplier is this near to 1, and has come nearer as the square of
/// the difference between its halves has, to within the second share.
const AT_DOUBLING: f64 = 0.05;
const SQUARE_LAW: f64 = 0.3;
/// A species has faded once the multiplier of its growth is this near to 1.
pub const FADED: f64 = 1e-7;
/// At a turn that is no fold, a multiplier comes this near to 1 if two branches meet there.
pub const TOUCHING: f64 = 0.2;
/// A change of the parameter, in its unit, that takes a multiplier clearly off the unit circle.
const STEP_BACK: f64 = 1e-3;

impl Branch<'_, '_> {
    /// A branch that turns with no change of stability has come to the symmetric one that it was born
    /// from. It ends there, and that one finds the event.
    pub fn meets_another(&mut self, span: &Span, first: &Orbit, last: &Orbit) -> bool {
        let Some(share) = span.turn() else { return false };
        let corrector = &mut self.tracer.corrector;
        let beside =
            [-BESIDE_TURN, BESIDE_TURN].map(|way| span.sample(share + way, self.line, corrector));
        let [Some(before), Some(after)] = beside.map(|own| own.map(|sample| sample.orbit)) else {
            return false;
        };
        if before.multipliers.distance_from_one() > TOUCHING {
            return false;
        }
        let is_on_mesh = before.remeshings.is_empty() && after.remeshings.is_empty();
        let narrow = is_on_mesh
            .then(|| Span::leading_to(&after, before.curve.clone(), before.tangent.clone()));
        let mut turn = narrow
            .and_then(|narrow| Some(narrow.guess(narrow.turn()?)))
            .unwrap_or_else(|| span.guess(share));
        let value = turn.curve.parameter;
        let [own, _] = span.split_at_turn(turn.clone(), last);
        self.note(&Arc::new(own), [first.parameter(), value], Self::unstable(first), [false, true]);
        // Beyond the turn, the other branch is alone.
        turn.curve.parameter += 4.0 * (value - before.parameter());
        turn.curve.parameter = turn.curve.parameter.clamp(self.line.window.lo, self.line.window.hi);
        self.seeds.push(Seed::orbit(turn, self.doublings));
        true
    }

    /// Ends the branch at the doubling that the orbit has nearly come back to, if it has. The branch of
    /// half the period then finds the event.
    pub fn has_halved(&mut self, before: &Orbit, orbit: &Orbit) -> bool {
        let Orbit { face, curve, tangent, metric, multipliers, .. } = orbit;
        let nearness = multipliers.distance_from_one();
        let way = (nearness < AT_DOUBLING).then(|| way_to_doubling(orbit)).flatten();
        let Some(way) = way.filter(|&way| way > 0.0) else { return false };
        let narrowing = halves_apart(curve, metric) / halves_apart(&before.curve, metric);
        let nearing = nearness / before.multipliers.distance_from_one();
        if narrowing > 1.0 - SQUARE_LAW
            || (nearing / (narrowing * narrowing) - 1.0).abs() > SQUARE_LAW
        {
            return false;
        }
        let value = curve.parameter + 0.5 * way * tangent.parameter;
        let twice = Curve { parameter: value, ..Curve::sum(&[(1.0, curve), (way, tangent)]) };
        let mut half = Seed::orbit(
            Guess::new(face.clone(), first_half(&twice), self.line),
            self.doublings.saturating_sub(1),
        );
        half.move_to(2.0 * value - curve.parameter, self.line);
        self.seeds.push(half);
        let span = Span::new(
            orbit,
            [curve.clone(), twice],
            [tangent, &Curve { parameter: 0.0, ..tangent.clone() }],
        );
        self.note(&Arc::new(span), [curve.parameter, value], Self::unstable(orbit), [false, true]);
        true
    }

    /// Ends the branch at the Hopf point that the orbit has nearly shrunk to, if it has.
    pub fn has_shrunk(&mut self, orbit: &Orbit) -> bool {
        let Orbit { curve, tangent, metric, .. } = orbit;
        if metric.amplitude > FAINT {
            return false;
        }
        let way = -swelling(orbit).recip();
        let period = curve.period();
        let is_at_hopf = orbit.multipliers.distance_from_one() < AT_HOPF
            && (way * curve.period_slope(tangent) / period).abs() < AT_HOPF;
        if way < 0.0 || !is_at_hopf || !orbit.sides.pins.is_empty() {
            return way > 0.0 && metric.amplitude < VANISHED && self.lose(orbit) == Outcome::Ends;
        }
        let rest = 0.5 * way * tangent.parameter;
        let hopf_points =
            self.diagram.landmarks.iter().filter(|event| event.kind == EventKind::Hopf);
        let mut values = hopf_points.map(|event| event.parameters[self.line.axis]);
        let value = values
            .find(|value| (value - curve.parameter - rest).abs() < 0.1 * rest.abs())
            .unwrap_or(curve.parameter + rest);
        let mut centre = Curve { parameter: value, ..curve.clone() };
        for (unknown, [lo, hi]) in curve.bounds().into_iter().enumerate() {
            for pack in 0..curve.packs() {
                (0..STAGES).for_each(|stage| {
                    centre.rows_mut(pack)[stage * curve.unknowns + unknown] =
                        RealPack::splat(lo.midpoint(hi))
                });
            }
        }
        let inwards = Curve { parameter: 0.0, ..Curve::sum(&[(1.0, &centre), (-1.0, curve)]) };
        let span = Span::new(orbit, [curve.clone(), centre], [tangent, &inwards]);
        self.note(&Arc::new(span), [curve.parameter, value], Self::unstable(orbit), [false, true]);
        true
    }

    /// Hands the branch over to a face, if some species are all but gone and only go on falling.
    pub fn has_faded(&mut self, orbit: &Orbit) -> bool {
        let Orbit { face, tangent, metric, .. } = orbit;
        if orbit.multipliers.distance_from_one() > FADED {
            return false;
        }
        let beside = Curve::sum(&[(1.0, &orbit.curve), (NEGLIGIBLE, tangent)]);
        let fall = |unknown: usize| {
            (orbit.curve.peak(&[(1.0, unknown)]).0 - beside.peak(&[(1.0, unknown)]).0) / NEGLIGIBLE
        };
        let steepest = (0..face.unknowns())
            .filter(|&at| face.is_log[at])
            .max_by(|&a, &b| fall(a).total_cmp(&fall(b)));
        let Some(steepest) = steepest.filter(|&at| fall(at) > 0.1 * metric.units[at]) else {
            return false;
        };
        let fading =
            (0..face.unknowns()).filter(|&at| face.is_log[at] && fall(at) > 0.5 * fall(steepest));
        let fading = StateSet::from_iter(fading.map(|at| face.free[at]));
        let Some(mut seed) =
            Seed::without(orbit, fading, self.doublings, self.line, &mut self.tracer.faces)
        else {
            return self.lose(orbit) == Outcome::Ends;
        };
        let back = STEP_BACK * self.line.unit(orbit.parameter());
        seed.move_to(orbit.parameter() - back.copysign(tangent.parameter), self.line);
        self.seeds.push(seed);
        true
    }
}
