//! One row of the `bifurcations` table.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What happens at a bifurcation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EventKind {
    /// Two equilibria meet and vanish.
    Fold,
    /// Two branches cross and exchange stability.
    Transcritical,
    /// A symmetric pair of equilibria branches off a third.
    Pitchfork,
    /// A complex pair of eigenvalues crosses the imaginary axis.
    Hopf,
    /// An equilibrium meets a switch.
    Border,
    /// An equilibrium leaves the domain or goes to infinity.
    Boundary,
    /// Something changes that fits no other kind.
    Unclassified,
    /// A fold with a double zero eigenvalue.
    BogdanovTakens,
    /// Two fold curves meet.
    Cusp,
    /// A Hopf point at which the first Lyapunov coefficient is zero.
    Bautin,
    /// A fold with an imaginary pair of eigenvalues.
    ZeroHopf,
    /// Two imaginary pairs of eigenvalues.
    HopfHopf,
    /// Two periodic orbits meet and vanish.
    CycleFold,
    /// A multiplier of an orbit passes through -1.
    PeriodDoubling,
    /// A complex pair of multipliers crosses the unit circle.
    Torus,
    /// Two branches of orbits cross, as when a species invades a cycle or a symmetry breaks.
    CycleBranch,
    /// The period of an orbit diverges at one saddle.
    Homoclinic,
    /// The period of an orbit diverges at several saddles.
    Heteroclinic,
    /// The period of an orbit diverges at a fold of equilibria.
    Snic,
    /// A branch of orbits ends for any other reason, or could not be followed further.
    CycleEnd,
    /// A fold curve ends on a transcritical one, whose direction turns there from forward to backward.
    FoldTranscritical,
}

/// The side of a transcritical point on which a branch enters the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    /// Where the other branch is unstable to it: an infection persists only above the threshold.
    Forward,
    /// Where the other is stable to it: an infection can persist below the threshold.
    Backward,
}

impl Direction {
    pub(crate) const ALL: [Self; 2] = [Self::Forward, Self::Backward];

    /// The name in the `direction` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::Backward => "backward",
        }
    }
}

impl EventKind {
    pub(crate) const ALL: [Self; 21] = [
        Self::Fold,
        Self::Transcritical,
        Self::Pitchfork,
        Self::Hopf,
        Self::Border,
        Self::Boundary,
        Self::Unclassified,
        Self::BogdanovTakens,
        Self::Cusp,
        Self::Bautin,
        Self::ZeroHopf,
        Self::HopfHopf,
        Self::CycleFold,
        Self::PeriodDoubling,
        Self::Torus,
        Self::CycleBranch,
        Self::Homoclinic,
        Self::Heteroclinic,
        Self::Snic,
        Self::CycleEnd,
        Self::FoldTranscritical,
    ];

    /// The name in the `kind` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fold => "fold",
            Self::Transcritical => "transcritical",
            Self::Pitchfork => "pitchfork",
            Self::Hopf => "hopf",
            Self::Border => "border",
            Self::Boundary => "boundary",
            Self::Unclassified => "unclassified",
            Self::BogdanovTakens => "bogdanov-takens",
            Self::Cusp => "cusp",
            Self::Bautin => "bautin",
            Self::ZeroHopf => "zero-hopf",
            Self::HopfHopf => "hopf-hopf",
            Self::CycleFold => "cycle-fold",
            Self::PeriodDoubling => "period-doubling",
            Self::Torus => "torus",
            Self::CycleBranch => "cycle-branch",
            Self::Homoclinic => "homoclinic",
            Self::Heteroclinic => "heteroclinic",
            Self::Snic => "snic",
            Self::CycleEnd => "cycle-end",
            Self::FoldTranscritical => "fold-transcritical",
        }
    }

    /// Whether it is an event of periodic orbits, which only a run with that table has.
    pub fn is_of_orbits(self) -> bool {
        (Self::CycleFold..=Self::CycleEnd).contains(&self)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A located bifurcation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// The grid point just below it along its axes.
    pub point: u64,
    /// What happens.
    pub kind: EventKind,
    /// The position of the axis along which it was found, or of both for a codimension-2 point.
    pub axes: Vec<usize>,
    /// The value of each swept parameter.
    pub parameters: Vec<f64>,
    /// Where it happens. Empty for a change that belongs to no one equilibrium.
    pub state: Vec<f64>,
    /// For a Hopf point, ω. For an event of an orbit whose period is finite, 2π over that.
    pub frequency: Option<f64>,
    /// For a Hopf point, the first Lyapunov coefficient. Negative is supercritical.
    pub lyapunov1: Option<f64>,
    /// For a transcritical point at which a branch enters the domain, the side on which it does.
    pub direction: Option<Direction>,
}
