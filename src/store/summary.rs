//! Counts over some points of a run. Each part stores its own, so a resumed run can report on all.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::bifurcation::{Event, EventKind};
use crate::dynamics::Findings;
use crate::model::Sweep;
use crate::solve::{Solutions, Status, Work};

const MAX_LISTED: usize = 100;

/// What was found in a run, or in a part of one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// Grid points solved.
    pub points: u64,
    /// Isolated equilibria at those points.
    pub equilibria: u64,
    /// The number of points in each regime.
    pub regimes: BTreeMap<String, u64>,
    /// Points with the status `continuum`.
    pub continuum: u64,
    /// Points with the status `incomplete`.
    pub incomplete: u64,
    /// The first of the points that are not `complete`.
    pub first_not_complete: Option<u64>,
    /// The number of bifurcations of each kind.
    pub events: BTreeMap<EventKind, u64>,
    /// The first hundred of the codimension-2 points, or of the events of a one-axis sweep.
    #[serde(skip)]
    pub listed_events: Vec<Event>,
    /// Periodic rows of `cycles`.
    pub periodic: u64,
    /// Aperiodic rows of `cycles`.
    pub aperiodic: u64,
    /// Solutions that the search for cycles followed and that reached no attractor in its time.
    pub unsettled: u64,
    /// The points at which that happened.
    pub unsettled_points: u64,
    /// The first of those points.
    pub first_unsettled: Option<u64>,
    /// The solver's effort.
    pub work: Work,
}

impl Summary {
    /// Counts the points that were solved from `first` on.
    pub(crate) fn add_points(&mut self, solutions: &Solutions, first: u64, sweep: &Sweep) {
        let mut counts = vec![0; solutions.outcomes.len()];
        solutions
            .outcome
            .chunk_by(|a, b| a == b)
            .for_each(|run| counts[run[0] as usize] += run.len() as u64);
        for (id, count) in counts.into_iter().enumerate().filter(|outcome| outcome.1 > 0) {
            self.equilibria += count * u64::from(solutions.outcomes[id].equilibria);
            *self.regimes.entry(solutions.regime(id as u32, sweep)).or_default() += count;
        }
        let count = |wanted: Status| {
            solutions.status.iter().map(|&status| u32::from(status == wanted)).sum::<u32>()
        };
        let (continuum, incomplete) = (count(Status::Continuum), count(Status::Incomplete));
        if continuum + incomplete > 0 && self.first_not_complete.is_none() {
            self.first_not_complete = solutions
                .status
                .iter()
                .position(|&status| status != Status::Complete)
                .map(|at| first + at as u64);
        }
        self.points += solutions.status.len() as u64;
        self.continuum += u64::from(continuum);
        self.incomplete += u64::from(incomplete);
        self.work += solutions.work;
    }

    pub(crate) fn add_events(&mut self, events: &[Event]) {
        events.iter().for_each(|event| *self.events.entry(event.kind).or_default() += 1);
    }

    pub(crate) fn add_cycles(&mut self, point: u64, findings: &Findings) {
        let periodic = findings.cycles.iter().filter(|cycle| cycle.period.is_some()).count();
        self.periodic += periodic as u64;
        self.aperiodic += (findings.cycles.len() - periodic) as u64;
        if findings.unsettled > 0 {
            self.unsettled += findings.unsettled;
            self.unsettled_points += 1;
            self.first_unsettled.get_or_insert(point);
        }
    }

    pub(crate) fn list_events(&mut self, events: impl Iterator<Item = Event>) {
        self.listed_events.extend(events.take(MAX_LISTED - self.listed_events.len()));
    }

    /// Adds the counts of later points.
    pub(crate) fn merge(&mut self, later: Self) {
        self.points += later.points;
        self.equilibria += later.equilibria;
        self.continuum += later.continuum;
        self.incomplete += later.incomplete;
        self.periodic += later.periodic;
        self.aperiodic += later.aperiodic;
        self.unsettled += later.unsettled;
        self.unsettled_points += later.unsettled_points;
        self.first_unsettled = self.first_unsettled.or(later.first_unsettled);
        self.first_not_complete = self.first_not_complete.or(later.first_not_complete);
        later
            .regimes
            .into_iter()
            .for_each(|(regime, count)| *self.regimes.entry(regime).or_default() += count);
        later
            .events
            .into_iter()
            .for_each(|(kind, count)| *self.events.entry(kind).or_default() += count);
        self.work += later.work;
    }
}
