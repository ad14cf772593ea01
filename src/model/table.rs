//! The names of the output tables.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::names::suggestion;

/// One of the tables that a run can write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Table {
    /// One row per grid point.
    Points,
    /// One row per isolated equilibrium.
    Equilibria,
    /// One row per event between neighbouring points.
    Bifurcations,
    /// One row per oscillating attractor.
    Cycles,
    /// One row per periodic orbit, stable or not.
    Orbits,
    /// One row per fate of the starts at a grid point.
    Basins,
}

impl Table {
    pub(crate) const ALL: [Self; 6] = [
        Self::Points,
        Self::Equilibria,
        Self::Bifurcations,
        Self::Cycles,
        Self::Orbits,
        Self::Basins,
    ];
    pub(crate) const DEFAULT: [Self; 3] = [Self::Points, Self::Equilibria, Self::Bifurcations];

    /// The table's name, which is also its folder.
    pub fn name(self) -> &'static str {
        match self {
            Self::Points => "points",
            Self::Equilibria => "equilibria",
            Self::Bifurcations => "bifurcations",
            Self::Cycles => "cycles",
            Self::Orbits => "orbits",
            Self::Basins => "basins",
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Table {
    type Err = String;

    /// The error is the likely mend.
    fn from_str(text: &str) -> Result<Self, String> {
        let found =
            Self::ALL.into_iter().find(|table| table.name().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| suggestion(text, Self::ALL.map(Self::name)))
    }
}
