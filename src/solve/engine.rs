//! The solvers behind one interface.

use super::elimination::Elimination;
use super::follow::{Counting, Search};
use super::interval::IntervalSolver;
use super::job::Job;
use super::{Method, Status};

/// How closely a solver can approach an event.
#[derive(Clone, Copy)]
pub struct Resolution {
    /// The relative distance from an event at which its two sides are still told apart cheaply.
    pub bracket: f64,
    /// Whether it can go on to any distance and any accuracy, at a price.
    pub can_refine: bool,
    /// Whether a real part that it cannot sign is really zero.
    pub signs_every_real_part: bool,
}

impl Resolution {
    /// Events are promised to 1e-9, and a bracket is twice this wide.
    pub const FINEST: f64 = 4e-10;
    /// Beside a fold two roots are then 1e-3 apart, which doubles still separate.
    const IN_DOUBLES: f64 = 1e-7;

    pub(super) fn new(is_exact: bool) -> Self {
        Self {
            bracket: if is_exact { Self::FINEST } else { Self::IN_DOUBLES },
            can_refine: is_exact,
            signs_every_real_part: is_exact,
        }
    }
}

pub enum Engine {
    Elimination(Elimination),
    Interval(IntervalSolver),
    Counting(Counting),
    /// With the status that it gives its points.
    Search(Search, Status),
}

impl Engine {
    pub fn solve(&self, job: &mut Job) {
        match self {
            Self::Elimination(solver) => solver.solve(job),
            Self::Interval(solver) => solver.solve(job),
            Self::Counting(solver) => solver.solve(job),
            Self::Search(solver, status) => {
                solver.solve(job);
                job.out.status.fill(*status);
            }
        }
    }

    pub fn method(&self) -> Method {
        match self {
            Self::Elimination(_) => Method::Elimination,
            Self::Interval(_) => Method::Interval,
            Self::Counting(_) => Method::Counting,
            Self::Search(..) => Method::Search,
        }
    }

    /// About the most equilibria at one point, where that may be large.
    pub fn most_equilibria(&self) -> usize {
        match self {
            Self::Elimination(_) | Self::Interval(_) => 4,
            Self::Counting(solver) => solver.roots(),
            Self::Search(solver, _) => solver.most_equilibria(),
        }
    }
}
