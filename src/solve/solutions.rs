//! What a solver found at a set of sites, in columns.
//!
//! Neighbouring points mostly have equilibria of the same kinds, so a point stores only the id of
//! its [`Outcome`]. Solvers add equilibria in any order, and [`Solutions::finish`] sorts the rows.

use std::fmt;
use std::ops::{AddAssign, Range};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::algebra::modular::scramble;
use crate::expr::batch::{LANES, Mask, lanes_of};
use crate::stability::{Demand, Kind};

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
}

impl Status {
    pub(crate) const ALL: [Self; 3] = [Self::Complete, Self::Continuum, Self::Incomplete];

    /// The name in the `status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Continuum => "continuum",
            Self::Incomplete => "incomplete",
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
    /// Points that elimination redid in extended precision.
    pub extended_points: u64,
    /// Points that were planned anew with their parameters as exact numbers.
    pub replanned_points: u64,
    /// Boxes that the interval solver visited.
    pub boxes: u64,
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.extended_points += other.extended_points;
        self.replanned_points += other.replanned_points;
        self.boxes += other.boxes;
    }
}

/// How much of each equilibrium is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Labels only, and a focus may be labelled as a node.
    Labels,
    /// Rows to a few digits, which is cheap even right beside a bifurcation.
    Rough,
    Rows,
}

impl Detail {
    /// The largest relative error that a state may have.
    pub(super) fn tolerance(self) -> f64 {
        if self == Self::Rows { 1e-9 } else { 1e-3 }
    }

    pub(super) fn demand(self, is_final: bool) -> Demand {
        Demand { eigenvalues: self != Self::Labels, tolerance: 10.0 * self.tolerance(), is_final }
    }
}

/// The discrete facts about one equilibrium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    /// One bit per non-zero state.
    pub support: u64,
    pub piece: u32,
    /// One bit per written factor that vanishes.
    pub sheet: u32,
    pub kind: Kind,
    pub unstable: u8,
}

impl Label {
    /// Equal for two labels unless a bifurcation lies between them.
    pub fn signature(self) -> u64 {
        let class = if self.kind.is_hyperbolic() { 0 } else { self.kind as u64 };
        let branch = scramble(self.support) ^ (u64::from(self.piece) << 32 | u64::from(self.sheet));
        scramble(scramble(branch) ^ (class << 8 | u64::from(self.unstable)))
    }
}

/// A list of labels, as its last label and the outcome before it.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    last: Option<(u32, Label)>,
    pub equilibria: u32,
    pub stable: u32,
    /// The sum of the labels' signatures, so that their order does not matter.
    pub signature: u64,
}

/// The values of one row, as staged: its site, its rank at that site, and its place in staging.
#[derive(Clone, Copy)]
struct Staged {
    site: u32,
    rank: u32,
    place: u32,
    outcome: u32,
}

#[derive(Default)]
pub struct Solutions {
    pub status: Vec<Status>,
    /// For each site, an index into [`Self::outcomes`].
    pub outcome: Vec<u32>,
    pub outcomes: Vec<Outcome>,
    /// For each site its first row, and then the number of rows.
    pub first_row: Vec<u32>,
    /// For each row, the outcome whose last label is that row's.
    pub row_outcome: Vec<u32>,
    pub row_site: Vec<u32>,
    /// The states, then the real and imaginary part of each eigenvalue.
    pub columns: Vec<Vec<f64>>,
    pub work: Work,
    successors: FxHashMap<(u32, Label), u32>,
    staging: Vec<Vec<f64>>,
    staged: Vec<Staged>,
    places: Vec<u32>,
}

impl Solutions {
    /// Starts afresh. With no columns, no rows are kept.
    pub(super) fn reset(&mut self, sites: usize, columns: usize) {
        self.status.clear();
        self.status.resize(sites, Status::Complete);
        self.outcome.clear();
        self.outcome.resize(sites, 0);
        self.outcomes.clear();
        self.outcomes.push(Outcome { last: None, equilibria: 0, stable: 0, signature: 0 });
        self.successors.clear();
        self.staged.clear();
        self.staging.resize_with(columns, Vec::new);
        self.staging.iter_mut().for_each(Vec::clear);
        self.work = Work::default();
    }

    pub(super) fn degrade(&mut self, site: u32, status: Status) {
        self.status[site as usize] = self.status[site as usize].max(status);
    }

    /// Keeps the lanes of `mask` from each column, and returns the place that lane 0 would have.
    pub(super) fn stage<'a>(
        &mut self,
        mask: Mask,
        columns: impl Iterator<Item = &'a [f64; LANES]>,
    ) -> u32 {
        let Some(staged) = self.staging.first().map(Vec::len).filter(|_| mask != 0) else {
            return 0;
        };
        let lanes = mask.trailing_zeros() as usize..LANES - mask.leading_zeros() as usize;
        self.staging
            .iter_mut()
            .zip(columns)
            .for_each(|(kept, column)| kept.extend_from_slice(&column[lanes.clone()]));
        (staged as u32).wrapping_sub(lanes.start as u32)
    }

    /// Adds one staged equilibrium to the site of each lane in `mask`.
    pub(super) fn commit(&mut self, sites: &[u32], mask: Mask, label: Label, base: u32) {
        let (mut before, mut after, mut rank) = (u32::MAX, 0, 0);
        for lane in lanes_of(mask) {
            let site = sites[lane];
            if self.outcome[site as usize] != before {
                before = self.outcome[site as usize];
                (after, rank) =
                    (self.successor(before, label), self.outcomes[before as usize].equilibria);
            }
            self.outcome[site as usize] = after;
            if !self.staging.is_empty() {
                self.staged.push(Staged {
                    site,
                    rank,
                    place: base.wrapping_add(lane as u32),
                    outcome: after,
                });
            }
        }
    }

    /// Adds one equilibrium, given its value in each column.
    pub(super) fn push(&mut self, site: u32, label: Label, values: impl Iterator<Item = f64>) {
        let base = self.staging.first().map_or(0, Vec::len);
        self.staging.iter_mut().zip(values).for_each(|(kept, value)| kept.push(value));
        self.commit(&[site], 1, label, base as u32);
    }

    #[inline(never)]
    fn successor(&mut self, before: u32, label: Label) -> u32 {
        *self.successors.entry((before, label)).or_insert_with(|| {
            let earlier = self.outcomes[before as usize];
            self.outcomes.push(Outcome {
                last: Some((before, label)),
                equilibria: earlier.equilibria + 1,
                stable: earlier.stable + u32::from(label.kind.is_stable()),
                signature: earlier.signature.wrapping_add(label.signature()),
            });
            self.outcomes.len() as u32 - 1
        })
    }

    pub(super) fn finish(&mut self) {
        self.first_row.clear();
        self.columns.resize_with(self.staging.len(), Vec::new);
        if self.staging.is_empty() {
            return;
        }
        let mut rows = 0;
        self.first_row.push(0);
        self.first_row.extend(self.outcome.iter().map(|&id| {
            rows += self.outcomes[id as usize].equilibria;
            rows
        }));
        self.places.resize(rows as usize, 0);
        self.row_outcome.resize(rows as usize, 0);
        self.row_site.resize(rows as usize, 0);
        for staged in &self.staged {
            let row = (self.first_row[staged.site as usize] + staged.rank) as usize;
            (self.places[row], self.row_outcome[row], self.row_site[row]) =
                (staged.place, staged.outcome, staged.site);
        }
        for (column, staging) in self.columns.iter_mut().zip(&self.staging) {
            column.clear();
            column.extend(self.places.iter().map(|&place| staging[place as usize]));
        }
    }

    pub fn rows(&self, site: usize) -> Range<usize> {
        self.first_row[site] as usize..self.first_row[site + 1] as usize
    }

    /// The labels of an outcome, last first.
    pub fn labels(&self, outcome: u32) -> impl Iterator<Item = Label> {
        std::iter::successors(self.outcomes[outcome as usize].last, |step| {
            self.outcomes[step.0 as usize].last
        })
        .map(|step| step.1)
    }

    /// Equal for two sites unless something changes between them.
    pub fn signature(&self, site: usize) -> u64 {
        self.outcomes[self.outcome[site] as usize].signature << 1
            | u64::from(self.status[site] == Status::Continuum)
    }

    pub fn has_continuum(signature: u64) -> bool {
        signature & 1 == 1
    }
}
