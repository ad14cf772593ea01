//! How sure a solver is, and how much work it did.

use std::fmt;
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// Whether the equilibria listed at a point are all there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// No equilibrium in the domain is missing.
    Complete,
    /// A curve or surface of equilibria exists, and only the isolated ones are listed.
    Continuum,
    /// The solver could not decide; what it found is listed.
    Incomplete,
    /// Each equilibrium that is listed was found by the search, which seeks no proof that there is
    /// no other.
    Unproved,
}

impl Status {
    pub(crate) const ALL: [Self; 4] =
        [Self::Complete, Self::Continuum, Self::Incomplete, Self::Unproved];

    /// The name in the `status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Continuum => "continuum",
            Self::Incomplete => "incomplete",
            Self::Unproved => "unproved",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Counts of the costly steps taken. They measure a solver's effort without a clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Work {
    /// Batches of up to 64 points, or runs of points, that elimination evaluated.
    pub batches: u64,
    /// Points, or single roots, that were redone in extended precision.
    pub extended_points: u64,
    /// Points that were planned anew with their parameters as exact numbers.
    pub replanned_points: u64,
    /// Boxes that the interval solver visited.
    pub boxes: u64,
    /// Newton steps and Krawczyk tests of the search and of counting, one for each root.
    pub newton_steps: u64,
    /// Points whose complex roots were counted anew with their parameters as exact numbers.
    pub recounted_points: u64,
    /// Intervals of the meshes of periodic orbits, once for each Newton step.
    pub orbit_intervals: u64,
    /// Pairs of neighbours whose events were located one at a time, and not in a batch.
    pub lone_edges: u64,
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.batches += other.batches;
        self.extended_points += other.extended_points;
        self.replanned_points += other.replanned_points;
        self.boxes += other.boxes;
        self.newton_steps += other.newton_steps;
        self.recounted_points += other.recounted_points;
        self.orbit_intervals += other.orbit_intervals;
        self.lone_edges += other.lone_edges;
    }
}
