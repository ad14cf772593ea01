//! Counts over some points of a run. Each part stores its own, so a resumed run can report on all.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::definition;
use crate::bifurcation::{Direction, Event, EventKind};
use crate::model::Table;
use crate::reproduction::NoR0;
use crate::solve::Work;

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
    /// Points with the status `unproved`.
    pub unproved: u64,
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
    /// Rows of `orbits`.
    pub orbits: u64,
    /// Those of them that are stable.
    pub stable_orbits: u64,
    /// The places at which a branch of orbits ended as a `cycle-end` row tells.
    pub ended_branches: u64,
    /// With `orbits`, the number of points in each regime, followed by the stable orbits as in
    /// `u | u+v cycle`.
    pub regimes_with_orbits: BTreeMap<String, u64>,
    /// The number of transcritical points with each direction.
    pub directions: BTreeMap<Direction, u64>,
    /// Points at which `R0` is above 1.
    pub r0_above_one: u64,
    /// Points at which `R0` has no value, by the cause.
    pub r0_missing: BTreeMap<NoR0, u64>,
    /// With `basins`, the points at which one attractor took every start and no other is known, by its
    /// name, as in `u+v cycle`.
    pub sole_attractors: BTreeMap<String, u64>,
    /// With `basins`, the points at which some start did not settle.
    pub unsettled_basins: u64,
    /// With `basins`, the points at which a stable equilibrium took no start.
    pub missed_basins: u64,
    /// The solver's effort.
    pub work: Work,
}

impl Summary {
    /// Adds the counts of later points.
    pub(crate) fn merge(&mut self, later: Self) {
        Table::ALL.into_iter().for_each(|table| (definition(table).merge)(self, &later));
        self.work += later.work;
    }
}
