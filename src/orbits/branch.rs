//! Follows one branch to its end, and notes its stretches, its events and the branches that they start.

use std::sync::Arc;

use super::changes::{Change, changes};
use super::corrector::Aim;
use super::diagram::{Class, Diagram, Stretch};
use super::divergence::Divergence;
use super::endings::{FADED, TOUCHING};
use super::floquet::{NEUTRAL, outside};
use super::line::Line;
use super::orbit::{Guess, Orbit};
use super::row::OrbitRow;
use super::seeds::Seed;
use super::span::Span;
use super::stepper::{Stepper, swelling};
use super::tracer::Tracer;
use crate::bifurcation::EventKind;
use crate::enclosure::Interval;

/// The branch that is born at the next doubling after so many is not followed.
const MAX_DOUBLINGS: u8 = 3;
const MAX_STEPS: usize = 1000;
/// Within this share of the parameter's reach from a birth, the place of the birth is not known.
const ON_BIRTH: f64 = 2e-9;
/// Orbits of this amplitude that are still neutral are those around a centre.
const CENTRE: f64 = 0.3;
/// An orbit that is this many times the usual size of the states is on its way to infinity.
const RUNAWAY: f64 = 1e12;
/// The error of an orbit's distance from the edge of the domain, as a share of its range.
const ON_EDGE: f64 = 1e-8;

/// What a span has led to.
#[derive(PartialEq)]
pub enum Outcome {
    GoesOn,
    Ends,
    /// The branch has come back to its first orbit.
    Closes,
}

pub struct Branch<'a, 'b> {
    pub tracer: &'a mut Tracer<'b>,
    pub line: &'a Line<'b>,
    pub diagram: &'a mut Diagram,
    pub seeds: &'a mut Vec<Seed>,
    pub doublings: u8,
    /// The stretches of the diagram that were there before it.
    pub earlier: usize,
    /// The corrector's work at which it is given up.
    pub last_work: u64,
}

impl Branch<'_, '_> {
    fn row(&self, orbit: &Orbit) -> OrbitRow {
        self.tracer.row(orbit, self.line)
    }

    fn record(&mut self, kind: EventKind, value: f64, orbit: &Orbit) -> bool {
        let row = self.row(orbit);
        self.diagram.record(kind, value, row, self.line)
    }

    pub fn is_spent(&self) -> bool {
        self.tracer.corrector.work > self.last_work
    }

    pub fn lose(&mut self, orbit: &Orbit) -> Outcome {
        self.record(EventKind::CycleEnd, orbit.parameter(), orbit);
        Outcome::Ends
    }

    /// Notes the values beyond `from`, up to `to`.
    pub fn note(
        &mut self,
        span: &Arc<Span>,
        [from, to]: [f64; 2],
        unstable: usize,
        tips: [bool; 2],
    ) {
        let rises = to >= from;
        let gap = ON_BIRTH * self.line.reach(to) * if rises { 1.0 } else { -1.0 };
        let first = match (tips[0], rises) {
            (true, _) => from + gap,
            (false, true) => from.next_up(),
            (false, false) => from.next_down(),
        };
        let last = if tips[1] { to - gap } else { to };
        self.diagram.stretches.push(Stretch {
            span: span.clone(),
            values: if rises { Interval::new(first, last) } else { Interval::new(last, first) },
            shares: [
                span.share_at(from),
                if to == span.ends[1].parameter { 1.0 } else { span.share_at(to) },
            ],
            class: Class { support: span.face.support, unstable },
            doublings: self.doublings,
            is_tip: tips.contains(&true),
        });
    }

    pub fn unstable(orbit: &Orbit) -> usize {
        orbit
            .multipliers
            .invading
            .iter()
            .chain([&orbit.multipliers.own])
            .map(|list| outside(list))
            .sum()
    }

    /// Goes on from an orbit that has been noted.
    pub fn follow(&mut self, mut orbit: Orbit, mut stepper: Stepper) -> Outcome {
        let first = (orbit.parameter(), self.row(&orbit));
        let mut divergence = Divergence::default();
        let mut is_neutral = true;
        let mut last_known = None;
        for steps in 0..MAX_STEPS {
            let Interval { lo, hi } = self.line.window;
            if if orbit.tangent.parameter > 0.0 {
                orbit.parameter() >= hi
            } else {
                orbit.parameter() <= lo
            } {
                self.diagram.exits.extend((steps > 0).then_some((orbit, self.doublings)));
                return Outcome::Ends;
            }
            if let Some(end) =
                divergence.see(&orbit, self.line, &self.diagram.landmarks, self.tracer.solver)
            {
                let row = OrbitRow { state: end.state, ..self.row(&orbit) };
                self.diagram.record(end.kind, end.parameter, row, self.line);
                return Outcome::Ends;
            }
            if self.has_shrunk(&orbit) || self.has_faded(&orbit) {
                return Outcome::Ends;
            }
            is_neutral &= orbit.multipliers.distance_from_one() < FADED
                && orbit.tangent.parameter.abs() < FADED * orbit.metric.parameter_unit;
            let is_centre = is_neutral
                && steps > 1
                && orbit.metric.amplitude > CENTRE
                && swelling(&orbit) > CENTRE;
            if is_centre {
                // Every orbit around a centre is periodic, so none is listed.
                self.diagram.stretches.truncate(self.earlier);
                self.diagram.record(EventKind::CycleEnd, first.0, first.1, self.line);
                return Outcome::Ends;
            }
            if orbit.metric.breadth > RUNAWAY || self.is_spent() {
                break;
            }
            let Some((span, next)) = stepper.advance(&orbit, self.line, &mut self.tracer.corrector)
            else {
                break;
            };
            let Some((span, next)) = self.within_window(span, next) else { break };
            let closing = (steps > 1).then(|| self.closing(&span, &first)).flatten();
            let outcome = match closing {
                Some(last) => {
                    self.pass(span.up_to(&last), &orbit, &last);
                    Outcome::Closes
                }
                None => self.pass(span, &orbit, &next),
            };
            if outcome != Outcome::GoesOn {
                return outcome;
            }
            if self.tracer.is_known(&next, self.earlier, self.diagram, self.line)
                || self.has_halved(&orbit, &next)
            {
                return Outcome::Ends;
            }
            // Where the multipliers were lost, only the change that they have been through is known.
            let [before, after] = [&orbit, &next]
                .map(|own| (!own.multipliers.are_lost).then(|| outside(&own.multipliers.own)));
            last_known = before.or(last_known);
            if before.is_none() && last_known.zip(after).is_some_and(|(known, now)| known != now) {
                self.record(EventKind::Unclassified, orbit.parameter(), &orbit);
            }
            orbit = next;
        }
        self.lose(&orbit)
    }

    /// The span up to the end of the line, if it goes beyond that.
    pub fn within_window(&mut self, span: Span, last: Orbit) -> Option<(Span, Orbit)> {
        // A span that turns may leave by the end that it started on.
        let Some(end) = self.line.end_before(last.parameter()).filter(|_| span.turn().is_none())
        else {
            return Some((span, last));
        };
        let last = span.at(end, Aim::Guide, self.line, &mut self.tracer.corrector)?;
        Some((span.up_to(&last), last))
    }

    fn closing(&mut self, span: &Span, (value, first): &(f64, OrbitRow)) -> Option<Orbit> {
        let [from, to] = span.ends.each_ref().map(|end| end.parameter - value);
        let [shortest, longest] =
            [span.periods[0].min(span.periods[1]), span.periods[0].max(span.periods[1])];
        (from * to < 0.0 && (0.95 * shortest..1.05 * longest).contains(&first.period))
            .then_some(())?;
        span.at(*value, Aim::Guide, self.line, &mut self.tracer.corrector)
            .filter(|orbit| self.row(orbit).is_same(first))
    }

    /// Notes a span with its events, as far as the branch goes on it.
    fn pass(&mut self, span: Span, first: &Orbit, last: &Orbit) -> Outcome {
        if let Some(edge) = self.edge_of_domain(&span, first, last) {
            self.pass_changes(span.up_to(&edge), first, &edge);
            return self.lose(&edge);
        }
        self.pass_changes(span, first, last)
    }

    fn edge_of_domain(&mut self, span: &Span, first: &Orbit, last: &Orbit) -> Option<Orbit> {
        let line = self.line;
        let domain = self.tracer.equations.domain.clone();
        let margin =
            |orbit: &Orbit| OrbitRow::of(orbit, line, domain.len()).margin(&domain) + ON_EDGE;
        let outer = Some(margin(last)).filter(|&outer| outer < 0.0)?;
        // Within the domain a margin need not be known, so the search starts by halving.
        let inner = margin(first).min(-outer);
        let sign = |orbit: &Orbit| margin(orbit).min(-outer);
        let mut samples = span.search(
            [(0.0, inner), (1.0, outer)],
            ON_EDGE,
            line,
            &mut self.tracer.corrector,
            sign,
        );
        Some(samples.pop().map_or_else(
            || Orbit {
                remeshings: Arc::new([]),
                curve: span.ends[0].clone(),
                tangent: span.guess(0.0).heading.unwrap_or_default(),
                sides: last.sides.clone(),
                ..first.clone()
            },
            |sample| sample.orbit,
        ))
    }

    fn pass_changes(&mut self, span: Span, first: &Orbit, last: &Orbit) -> Outcome {
        let changes = changes(&span, [first, last], self.line, &mut self.tracer.corrector);
        let is_fold = |change: &Change| change.kind == EventKind::CycleFold;
        let is_decided = [first, last]
            .iter()
            .all(|end| end.multipliers.distance_from_one() > NEUTRAL && !end.multipliers.are_lost);
        if is_decided && !changes.iter().any(is_fold) && self.meets_another(&span, first, last) {
            return Outcome::Ends;
        }
        let mut unstable = Self::unstable(last)
            .saturating_add_signed(-changes.iter().map(|change| change.gain).sum::<isize>());
        let mut from = first.parameter();
        let whole = Arc::new(span);
        let mut span = whole.clone();
        let mut parts = Vec::new();
        for fold in changes.iter().filter(|change| is_fold(change)) {
            let mut turn = if fold.sample.orbit.remeshings.is_empty() {
                fold.sample.orbit.guess()
            } else {
                whole.guess(fold.sample.share)
            };
            turn.curve.parameter = fold.parameter;
            let [before, after] = span.split_at_turn(turn, last).map(Arc::new);
            parts.push(before);
            span = after;
        }
        parts.push(span);
        let mut part = 0;
        for change in &changes {
            self.note(&parts[part], [from, change.parameter], unstable, [false; 2]);
            from = change.parameter;
            unstable = unstable.saturating_add_signed(change.gain);
            part += usize::from(is_fold(change));
            if self.record(change.kind, change.parameter, &change.sample.orbit)
                && self.line.window.contains(change.parameter)
            {
                self.branch_off(change);
            }
        }
        self.note(&parts[part], [from, last.parameter()], unstable, [false; 2]);
        Outcome::GoesOn
    }

    fn branch_off(&mut self, change: &Change) {
        let Tracer { corrector, faces, equations, .. } = &mut *self.tracer;
        let orbit = &change.sample.orbit;
        let mut guess = orbit.guess();
        guess.curve.parameter = change.parameter;
        match (change.kind, change.invader) {
            (_, Some(invader)) => {
                let invaders = &orbit.face.invaders[invader].states;
                self.seeds.extend(Seed::invasion(
                    orbit,
                    invaders,
                    self.doublings,
                    self.line,
                    faces,
                    equations,
                ));
            }
            (EventKind::PeriodDoubling, _) if self.doublings < MAX_DOUBLINGS => {
                let sides = Arc::new(guess.sides.doubled(guess.curve.intervals()));
                let twice = Guess { curve: guess.curve.doubled(), sides, ..guess };
                self.seeds.extend(Seed::offshoots(
                    twice,
                    &[1.0],
                    self.doublings + 1,
                    self.line,
                    corrector,
                ));
            }
            (EventKind::CycleBranch, _) if orbit.multipliers.distance_from_one() < TOUCHING => {
                self.seeds.extend(Seed::offshoots(
                    guess,
                    &[1.0, -1.0],
                    self.doublings,
                    self.line,
                    corrector,
                ));
            }
            _ => {}
        }
    }
}
