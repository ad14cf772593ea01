//! The division of a grid into parts.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::analysis::detail;
use crate::model::Table;
use crate::solve::{Detail, Solver};

const MAX_PARTS: u64 = 4096;
/// Where points are cheap, a part needs so many to take longer than its files do: with rows, and where
/// whole regions are labelled at once.
const WORTH_A_FILE: [u64; 2] = [1 << 18, 1 << 22];
/// Parts are not merged to fewer than this, so that there are some to share out.
const FEWEST_MERGED: u64 = 16;

/// Equal runs of consecutive points. Their number grows as the square root of the grid: up to 32 for
/// a million points, and about a thousand for a billion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout {
    pub points: u64,
    pub points_per_part: u64,
}

impl Layout {
    pub fn of(solver: &Solver) -> Self {
        let sweep = solver.sweep();
        let points = sweep.grid().points();
        let usual = points.isqrt().div_ceil(32).clamp(1, MAX_PARTS);
        let has_dynamics =
            |table: &Table| matches!(table, Table::Cycles | Table::Orbits | Table::Basins);
        let is_cheap = !solver.is_dear() && !sweep.tables().iter().any(has_dynamics);
        let is_by_regions = sweep.tables() == [Table::Points]
            && sweep.grid().samples().is_none()
            && detail(solver) == Detail::Labels;
        let merged = (points / WORTH_A_FILE[usize::from(is_by_regions)]).max(FEWEST_MERGED);
        let parts = if is_cheap { usual.min(merged) } else { usual };
        Self { points, points_per_part: points.div_ceil(parts) }
    }

    pub fn parts(self) -> u64 {
        self.points.div_ceil(self.points_per_part.max(1))
    }

    /// The points of a part. The part after the last has none.
    pub fn range(self, part: u64) -> Range<u64> {
        let edge = |part: u64| part.saturating_mul(self.points_per_part).min(self.points);
        edge(part)..edge(part + 1)
    }

    pub fn size(self, part: u64) -> u64 {
        self.range(part).end - self.range(part).start
    }
}
