//! The branches of orbits that are known along one line, and their events.

use std::sync::Arc;

use super::corrector::{Aim, Corrector};
use super::line::Line;
use super::orbit::Orbit;
use super::row::OrbitRow;
use super::span::Span;
use crate::algebra::StateSet;
use crate::algebra::modular::scramble;
use crate::bifurcation::{Event, EventKind};
use crate::enclosure::Interval;

/// The period within a span may lie this share outside those at its ends.
const PERIOD_SLACK: f64 = 0.05;
/// Events this close, as shares of the parameter's reach and of the states' ranges, are one.
const SAME_PLACE: f64 = 1e-7;
const SAME_STATE: f64 = 1e-2;

/// What tells orbits apart without solving them.
#[derive(Clone, Copy, PartialEq)]
pub struct Class {
    pub support: StateSet,
    pub unstable: usize,
}

impl Class {
    pub fn digest(self) -> u64 {
        scramble(scramble(self.support.digest()) ^ self.unstable as u64)
    }
}

/// A part of a span on which the parameter does not turn and the class does not change.
#[derive(Clone)]
pub struct Stretch {
    pub span: Arc<Span>,
    /// Of two stretches that meet, only one has the value at which they do.
    pub values: Interval,
    /// Where it begins and ends on the span.
    pub shares: [f64; 2],
    pub class: Class,
    /// The period doublings that led to its branch.
    pub doublings: u8,
    /// Whether the branch is born or vanishes at an end of the span, so that orbits there are faint.
    pub is_tip: bool,
}

impl Stretch {
    pub fn may_have(&self, period: f64) -> bool {
        let [a, b] = self.span.periods;
        (a.min(b) * (1.0 - PERIOD_SLACK)..=a.max(b) * (1.0 + PERIOD_SLACK)).contains(&period)
    }
}

#[derive(Clone, Default)]
pub struct Diagram {
    pub stretches: Vec<Stretch>,
    /// Each with the orbit at which it happens.
    pub events: Vec<(Event, OrbitRow)>,
    /// The Hopf points and folds of the equilibria on the line.
    pub landmarks: Vec<Event>,
    /// The orbits with which branches have reached an end of the line, each with its doublings.
    pub exits: Vec<(Orbit, u8)>,
}

impl Diagram {
    pub fn at(&self, value: f64) -> impl Iterator<Item = &Stretch> + Clone {
        self.stretches.iter().filter(move |stretch| stretch.values.contains(value))
    }

    /// Whether the orbit lies on one of the first `count` stretches.
    pub fn holds(
        &self,
        count: usize,
        orbit: &Orbit,
        line: &Line,
        states: usize,
        corrector: &mut Corrector,
    ) -> bool {
        let value = orbit.parameter();
        let period = orbit.curve.period();
        let mut row = None;
        let mut near = self.stretches[..count].iter().filter(|stretch| {
            stretch.values.contains(value)
                && stretch.class.support == orbit.face.support
                && stretch.may_have(period)
        });
        near.any(|stretch| {
            let own = row.get_or_insert_with(|| OrbitRow::of(orbit, line, states));
            stretch
                .span
                .at(value, Aim::Row, line, corrector)
                .is_some_and(|known| OrbitRow::of(&known, line, states).is_same(own))
        })
    }

    /// Returns whether the event is new.
    pub fn record(&mut self, kind: EventKind, value: f64, row: OrbitRow, line: &Line) -> bool {
        let is_same = |(event, known): &(Event, OrbitRow)| {
            let agrees = |at: usize| {
                (row.least[at] - known.least[at]).abs().max((row.most[at] - known.most[at]).abs())
                    <= SAME_STATE * (row.most[at] - row.least[at] + SAME_STATE * row.most[at].abs())
            };
            event.kind == kind
                && (event.parameters.get(line.axis).unwrap_or(&value) - value).abs()
                    <= SAME_PLACE * line.reach(value)
                && (row.witness - known.witness).abs() < SAME_STATE
                && (0..row.state.len()).all(agrees)
        };
        if self.events.iter().any(is_same) {
            return false;
        }
        let mut parameters = line.parameters(value).to_vec();
        parameters.pop();
        let has_period =
            !matches!(kind, EventKind::Homoclinic | EventKind::Heteroclinic | EventKind::Snic);
        let event = Event {
            point: line.cell(value),
            kind,
            axes: vec![line.axis],
            parameters,
            state: row.state.to_vec(),
            frequency: has_period.then(|| std::f64::consts::TAU / row.period),
            lyapunov1: None,
            direction: None,
        };
        self.events.extend(line.window.contains(value).then_some((event, row)));
        true
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.stretches.iter().map(|stretch| stretch.span.bytes()).sum::<usize>()
    }
}
