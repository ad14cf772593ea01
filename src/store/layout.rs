//! The division of a grid into parts.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::analysis::detail;
use crate::model::Table;
use crate::solve::{Detail, Solver};

const MAX_PARTS: u64 = 4096;
/// Where whole regions are labelled at once, a usual part takes less time than its file. Such a run has
/// one part for so many, but enough to share out.
const MERGED: u64 = 4;
const FEWEST_MERGED: u64 = 16;

/// Equal runs of consecutive points. Their number grows as the square root of the grid: 32 for a
/// million points, and about a thousand for a billion.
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
        let is_light = sweep.tables() == [Table::Points]
            && sweep.grid().samples().is_none()
            && detail(solver) == Detail::Labels
            && !solver.is_dear();
        let parts =
            if is_light { usual.div_ceil(MERGED).max(usual.min(FEWEST_MERGED)) } else { usual };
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
