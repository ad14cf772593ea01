//! Finds where the number of multipliers outside the unit circle changes along a span.
//!
//! Counts miss less than test functions do. Where a count changes by one real multiplier or by one
//! pair, the logarithm of that multiplier's modulus is driven to zero. Any other change is halved
//! until it falls apart into such.

use num_complex::Complex64;

use super::corrector::Corrector;
use super::floquet::{NEUTRAL, modulus, outside};
use super::line::Line;
use super::orbit::Orbit;
use super::span::{Sample, Span};
use crate::bifurcation::EventKind;

/// The search ends this near the unit circle, and the last step is taken by the secant. Nearer to a
/// branch point, Newton's method would not know which branch is meant.
const NEAR_CIRCLE: f64 = 1e-6;
/// Where the parameter moves less than this share of a step, its turn may be lost in the errors.
const STALLED: f64 = 1e-5;
const HALVINGS: u32 = 24;

pub struct Change {
    pub kind: EventKind,
    pub parameter: f64,
    /// The nearest orbit that was solved.
    pub sample: Sample,
    /// The multipliers that leave the circle, less those that enter it.
    pub gain: isize,
    /// The invader of the face whose leading multiplier it is.
    pub invader: Option<usize>,
}

/// The search among the multipliers of an invader, or else among the orbit's own.
struct Watch<'a, 'b> {
    span: &'a Span,
    line: &'a Line<'b>,
    corrector: &'a mut Corrector,
    invader: Option<usize>,
    found: &'a mut Vec<Change>,
}

fn multipliers(orbit: &Orbit, invader: Option<usize>) -> &[Complex64] {
    invader.map_or(&orbit.multipliers.own, |at| &orbit.multipliers.invading[at])
}

/// Whether an odd number lie above 1, and whether an odd number lie below -1.
fn parities(multipliers: &[Complex64]) -> [bool; 2] {
    [1.0, -1.0].map(|side| {
        multipliers.iter().filter(|value| value.im == 0.0 && side * value.re > 1.0).count() % 2 == 1
    })
}

impl Watch<'_, '_> {
    fn between(&mut self, ends: [&Sample; 2], halvings: u32) {
        let lists = ends.map(|end| multipliers(&end.orbit, self.invader));
        let [before, after] = lists.map(outside);
        let [first, last] = lists.map(parities);
        let flips = (0..2).filter(|&at| first[at] != last[at]).count();
        let is_simple = matches!((before.abs_diff(after), flips), (1, 1) | (2, 0));
        if before == after && flips == 0 {
            return;
        }
        let share = ends[0].share.midpoint(ends[1].share);
        let halves = !is_simple && halvings < HALVINGS;
        match halves.then(|| self.span.sample(share, self.line, self.corrector)).flatten() {
            Some(middle) => {
                self.between([ends[0], &middle], halvings + 1);
                self.between([&middle, ends[1]], halvings + 1);
            }
            None if before == after => {
                // A multiplier jumps from one side to the other, as where an orbit grazes a switch.
                let sample = ends[0].clone();
                let kind =
                    if turns(ends) { EventKind::CycleFold } else { EventKind::PeriodDoubling };
                self.found.push(Change {
                    kind,
                    parameter: sample.orbit.parameter(),
                    sample,
                    gain: 0,
                    invader: None,
                });
            }
            None => self.close_in(ends, [before, after], halvings),
        }
    }

    fn close_in(&mut self, ends: [&Sample; 2], [before, after]: [usize; 2], halvings: u32) {
        let invader = self.invader;
        let rank = before.min(after);
        let test = |orbit: &Orbit| {
            pxfm::f_log(modulus(multipliers(orbit, invader)[rank]).max(f64::MIN_POSITIVE))
        };
        let bracket = ends.map(|end| (end.share, test(&end.orbit)));
        let samples = self.span.search(bracket, NEAR_CIRCLE, self.line, self.corrector, test);
        // Two real multipliers that cross at different places are two events.
        let is_between = |sample: &&Sample| {
            ![before, after].contains(&outside(multipliers(&sample.orbit, invader)))
        };
        let second =
            |sample: &Sample| (modulus(multipliers(&sample.orbit, invader)[rank + 1]) - 1.0).abs();
        if before.abs_diff(after) == 2 && halvings < HALVINGS {
            let apart = samples.last().filter(|&last| second(last) > NEUTRAL.sqrt());
            let nudged = apart.and_then(|last| {
                let inner = ends[usize::from(after > before)].share;
                self.span.sample(
                    last.share + 0.01 * (inner - last.share),
                    self.line,
                    self.corrector,
                )
            });
            if let Some(middle) = apart.and(samples.iter().find(is_between).or(nudged.as_ref())) {
                self.between([ends[0], middle], halvings + 1);
                return self.between([middle, ends[1]], halvings + 1);
            }
        }
        let mut nearest = Vec::from_iter(samples.iter().chain(ends));
        nearest.sort_by(|a, b| test(&a.orbit).abs().total_cmp(&test(&b.orbit).abs()));
        // Across a jump the test never gets small, and the last sample is the nearest.
        let has_converged = test(&nearest[0].orbit).abs() < NEUTRAL.sqrt();
        let sample = samples.last().filter(|_| !has_converged).unwrap_or(nearest[0]).clone();
        let crossing = multipliers(&sample.orbit, invader)[rank];
        let kind = match crossing {
            _ if invader.is_some() => EventKind::CycleBranch,
            _ if crossing.im != 0.0 && before.abs_diff(after) == 2 => EventKind::Torus,
            _ if crossing.re < 0.0 => EventKind::PeriodDoubling,
            _ if turns(ends) || has_stalled(&sample.orbit) => EventKind::CycleFold,
            _ => EventKind::CycleBranch,
        };
        let [own, other] =
            [&sample, nearest[1]].map(|sample| (sample.orbit.parameter(), test(&sample.orbit)));
        let part = own.1 / (own.1 - other.1);
        let is_linear = has_converged && kind != EventKind::CycleFold && part.abs() <= 1.0;
        let parameter = own.0 + if is_linear { part * (other.0 - own.0) } else { 0.0 };
        let gain = after as isize - before as isize;
        self.found.push(Change {
            kind,
            parameter,
            sample,
            gain,
            invader: invader.filter(|_| rank == 0),
        });
    }
}

fn has_stalled(orbit: &Orbit) -> bool {
    orbit.tangent.parameter.abs() < STALLED * orbit.metric.parameter_unit
}

fn turns(ends: [&Sample; 2]) -> bool {
    ends[0].orbit.tangent.parameter * ends[1].orbit.tangent.parameter < 0.0
}

/// The changes between the `ends` of a span, in order. A multiplier that is on the unit circle at an
/// end, as where a branch is born, has no side, and its list is passed over.
pub fn changes(
    span: &Span,
    ends: [&Orbit; 2],
    line: &Line,
    corrector: &mut Corrector,
) -> Vec<Change> {
    let mut found = Vec::new();
    for invader in [None].into_iter().chain((0..span.face.invaders.len()).map(Some)) {
        let lists = ends.map(|end| multipliers(end, invader));
        let is_decided =
            lists.iter().copied().flatten().all(|&value| (modulus(value) - 1.0).abs() > NEUTRAL);
        let [first, last] = lists.map(|list| (outside(list), parities(list)));
        let are_lost = invader.is_none() && ends.iter().any(|end| end.multipliers.are_lost);
        if is_decided && !are_lost && first != last {
            let [first, last] =
                [0, 1].map(|at| Sample { share: at as f64, orbit: ends[at].clone() });
            Watch { span, line, corrector, invader, found: &mut found }.between([&first, &last], 0);
        }
    }
    found.sort_by(|a, b| a.sample.share.total_cmp(&b.sample.share));
    found
}
