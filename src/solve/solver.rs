//! Chooses a solver, plans once, and answers for any points.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::elimination::{Elimination, Refusal};
use super::interval::{IntervalSolver, SEARCH_BOUND};
use super::{Detail, Sites, Solution, Solutions};
use crate::expr::batch::{Column, Mask, Registers};
use crate::model::{InputError, Sweep, System, suggestion};
use crate::stability::Assessment;

/// Which solver to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Elimination if the model is rational and its algebra fits the budget, else intervals.
    #[default]
    Auto,
    /// Algebra once per run, for rational and piecewise-rational models.
    Elimination,
    /// Branch and prune with interval arithmetic, for any model.
    Interval,
}

impl Method {
    /// The name that `--solver` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Elimination => "elimination",
            Self::Interval => "interval",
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
        let all = [Self::Auto, Self::Elimination, Self::Interval];
        all.into_iter()
            .find(|method| method.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| suggestion(text, all.map(Self::name)))
    }
}

/// Equilibria of one batch that wait to be committed until the batch's doubtful lanes are known.
pub(super) struct Pending {
    pub lanes: Mask,
    pub label: super::Label,
    pub base: u32,
}

/// One worker's scratch space.
#[derive(Default)]
pub struct Workspace {
    /// The states, then the swept parameters.
    pub(super) variables: Vec<Column>,
    pub(super) registers: Registers,
    pub(super) assessment: Assessment,
    pub(super) pending: Vec<Pending>,
    /// Columns to reuse for roots.
    pub(super) spare: Vec<Vec<(Mask, Column)>>,
}

enum Engine {
    Elimination(Elimination),
    Interval(IntervalSolver),
}

/// A sweep with the plan to solve it. It is shared between threads.
pub struct Solver {
    sweep: Sweep,
    system: System,
    engine: Engine,
    reason: String,
}

impl Solver {
    /// Plans the sweep.
    ///
    /// Fails if the model has a conservation law that it does not declare, or if elimination is
    /// asked for and cannot take the model.
    pub fn new(sweep: Sweep, method: Method) -> Result<Self, InputError> {
        sweep.require_all_laws()?;
        Self::plan(sweep, method)
    }

    fn plan(sweep: Sweep, method: Method) -> Result<Self, InputError> {
        let system = System::new(&sweep)?;
        let intervals = |reason: String| (Engine::Interval(IntervalSolver::new(&system)), reason);
        let (engine, reason) = match (method != Method::Interval).then(|| Elimination::new(&system))
        {
            None => intervals("it was asked for".into()),
            Some(Ok(plan)) => {
                let reason = format!("the model is rational in its states; {}", plan.describe());
                (Engine::Elimination(plan), reason)
            }
            Some(Err(refusal)) => {
                let reason = match refusal {
                    Refusal::NotRational(what) => {
                        format!("the model is not rational: a state stands in {what}")
                    }
                    Refusal::OverBudget => "the algebra of elimination passed its budget".into(),
                };
                if method == Method::Elimination {
                    return Err(InputError::new(
                        format!("elimination cannot solve this sweep: {reason}"),
                        "use --solver auto or --solver interval",
                    ));
                }
                intervals(reason)
            }
        };
        Ok(Self { sweep, system, engine, reason })
    }

    /// Solves the point at which every swept parameter has its value in `[parameters]`.
    pub fn solve_defaults(sweep: &Sweep, method: Method) -> Result<Solution, InputError> {
        // A law that holds at this one point only is no fault of the model: it gives a continuum.
        sweep.require_all_laws()?;
        Ok(Self::plan(sweep.at_defaults()?, method)?.solve(0))
    }

    /// Makes the interval solver prove each point on its own. It is slower, and serves to check and
    /// to measure what sharing a proof across a tile gains.
    pub fn without_tiles(mut self) -> Self {
        if let Engine::Interval(solver) = &mut self.engine {
            solver.tiles = false;
        }
        self
    }

    /// The sweep that is being solved.
    pub fn sweep(&self) -> &Sweep {
        &self.sweep
    }

    /// The solver in use, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        match self.engine {
            Engine::Elimination(_) => Method::Elimination,
            Engine::Interval(_) => Method::Interval,
        }
    }

    /// Why that solver was chosen.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// For each state, the range in which equilibria are sought.
    pub fn domain_searched(&self) -> Vec<(f64, f64)> {
        let bound = if self.method() == Method::Interval { SEARCH_BOUND } else { f64::INFINITY };
        self.sweep
            .domain
            .iter()
            .map(|bounds| bounds.searched(bound))
            .map(|range| (range.lo, range.hi))
            .collect()
    }

    /// Every equilibrium at one grid point.
    ///
    /// # Panics
    /// If `point` is not below [`Grid::points`](crate::Grid::points).
    pub fn solve(&self, point: u64) -> Solution {
        assert!(point < self.sweep.grid().points(), "point {point} is outside the grid");
        let mut solutions = Solutions::default();
        self.solve_sites(
            &Sites::Range(point..point + 1),
            Detail::Rows,
            &mut Workspace::default(),
            &mut solutions,
        );
        solutions.solution(0, &self.sweep, self.sweep.grid().values(point))
    }

    pub(crate) fn system(&self) -> &System {
        &self.system
    }

    /// The number of consecutive points that are best solved in one call.
    pub(crate) fn chunk(&self) -> u64 {
        match self.engine {
            Engine::Elimination(_) => 1 << 12,
            Engine::Interval(_) => 1 << 15,
        }
    }

    pub(crate) fn solve_sites(
        &self,
        sites: &Sites,
        detail: Detail,
        space: &mut Workspace,
        out: &mut Solutions,
    ) {
        let (grid, states) = (self.sweep.grid(), self.system.states);
        out.reset(
            sites.count(),
            if detail == Detail::Labels { 0 } else { states + 2 * self.sweep.dimension() },
        );
        space.variables.resize(states + grid.axes().len(), Column::ZERO);
        let mut job = Job { system: &self.system, grid, sites, detail, space, out };
        match &self.engine {
            Engine::Elimination(solver) => solver.solve(&mut job),
            Engine::Interval(solver) => solver.solve(&mut job),
        }
        out.finish();
    }
}

/// One call to a solver.
pub(super) struct Job<'a> {
    pub system: &'a System,
    pub grid: &'a crate::model::Grid,
    pub sites: &'a Sites<'a>,
    pub detail: Detail,
    pub space: &'a mut Workspace,
    pub out: &'a mut Solutions,
}

impl Job<'_> {
    /// Loads the parameters of up to 64 sites, and returns their lanes.
    pub fn load(&mut self, positions: &[u32]) -> Mask {
        self.sites.load(self.grid, positions, &mut self.space.variables[self.system.states..]);
        self.space.pending.clear();
        crate::expr::batch::first_lanes(positions.len())
    }

    /// Stages the states in the workspace with the last assessment, and returns their base.
    pub fn stage(&mut self, lanes: Mask) -> u32 {
        let states = self.space.variables[..self.system.states].iter().map(|column| &column.mid);
        self.out.stage(lanes, states.chain(self.space.assessment.parts()))
    }

    /// Commits what is pending, in the lanes that are `sure`.
    pub fn commit(&mut self, positions: &[u32], sure: Mask) {
        for pending in &self.space.pending {
            self.out.commit(positions, pending.lanes & sure, pending.label, pending.base);
        }
    }
}
