//! The division of a grid into parts.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::analysis::detail;
use crate::model::Table;
use crate::solve::{Detail, Solver};

const MAX_PARTS: u64 = 4096;
/// Where points are cheap: how many a part needs to take longer than its files do, and the fewest
/// parts that are left to share out.
const WITH_ROWS: [u64; 2] = [1 << 18, 16];
/// The same where whole regions are labelled at once.
const BY_REGIONS: [u64; 2] = [1 << 22, 8];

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
        let [size, fewest] = if is_by_regions { BY_REGIONS } else { WITH_ROWS };
        let parts = if is_cheap { usual.min((points / size).max(fewest)) } else { usual };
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
