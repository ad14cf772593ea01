//! The names of the solvers.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::model::suggestion;

/// Which solver to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The fastest way to a proof, with the search wherever that fails.
    #[default]
    Auto,
    /// Algebra once per run, for rational and piecewise-rational models.
    Elimination,
    /// Branch and prune with interval arithmetic, for any model.
    Interval,
    /// Follows and counts every complex root, for rational and piecewise-rational models.
    Counting,
    /// Finds and follows equilibria without a proof, for any model.
    Search,
}

impl Method {
    /// Its name in `run.json`, which also parses to it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Elimination => "elimination",
            Self::Interval => "interval",
            Self::Counting => "counting",
            Self::Search => "search",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = String;

    /// The error is the likely mend.
    fn from_str(text: &str) -> Result<Self, String> {
        let all = [Self::Auto, Self::Elimination, Self::Interval, Self::Counting, Self::Search];
        all.into_iter()
            .find(|method| method.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| suggestion(text, all.map(Self::name)))
    }
}
