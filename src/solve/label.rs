//! What is reported of an equilibrium beside its state.

use crate::algebra::StateSet;
use crate::algebra::modular::scramble;
use crate::stability::{Demand, Kind};

/// The relative error of a state in a row, as the manual promises it.
const ROW_ERROR: f64 = 1e-9;
/// The relative error of a state that need only be told from the others.
const ROUGH_ERROR: f64 = 1e-3;
/// Eigenvalues inherit the error of their state, and so are allowed this many times more.
const EIGENVALUE_SLACK: f64 = 10.0;

/// How much of each equilibrium is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
        if self == Self::Rows { ROW_ERROR } else { ROUGH_ERROR }
    }

    pub(super) fn demand(self, is_final: bool) -> Demand {
        Demand {
            eigenvalues: self != Self::Labels,
            tolerance: EIGENVALUE_SLACK * self.tolerance(),
            is_final,
        }
    }
}

/// The discrete facts about one equilibrium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    /// The states that are not zero.
    pub support: StateSet,
    pub piece: u32,
    /// One bit per written factor that vanishes.
    pub sheet: u32,
    pub kind: Kind,
    pub unstable: u16,
}

impl Label {
    /// Whether the two have the same [`Self::signature`].
    pub fn is_like(self, other: Self) -> bool {
        let is_hyperbolic = self.kind.is_hyperbolic() && other.kind.is_hyperbolic();
        self == Self { kind: if is_hyperbolic { self.kind } else { other.kind }, ..other }
    }

    /// Equal for two labels unless a bifurcation lies between them.
    pub fn signature(self) -> u64 {
        let class = if self.kind.is_hyperbolic() { 0 } else { self.kind as u64 };
        let branch = self.support.digest() ^ (u64::from(self.piece) << 32 | u64::from(self.sheet));
        scramble(scramble(branch) ^ (class << 16 | u64::from(self.unstable)))
    }
}
