//! Where each of many starts ends.
//!
//! All are followed at once (`swarm`) until they reach a known attractor. Between ever longer rounds
//! one that is left is followed alone, as the search for cycles does, which may make another known.
//! The last are all followed alone: that serves stiff models, switches and chaos.

mod landscape;
mod starts;
mod swarm;

use super::field::SwitchedEquations;
use crate::algebra::StateSet;
use crate::enclosure::Interval;
use crate::model::{Sequence, Sweep};
use crate::solve::{Equilibrium, Solution};
use landscape::{End, Landscape};
pub use starts::start_box;
use swarm::Swarm;

/// The steps that each solution may take in each round.
const ROUNDS: [u32; 4] = [200, 800, 3000, 12_000];
/// If so many in a row do not settle when followed alone, the rest are not tried.
const HOPELESS: usize = 4;

/// The kinds of end, as the `fate` column names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Destiny {
    Equilibrium,
    Periodic,
    Aperiodic,
    Leaves,
    Diverges,
    Unsettled,
}

impl Destiny {
    pub const NAMES: [&str; 6] =
        ["equilibrium", "periodic", "aperiodic", "leaves", "diverges", "unsettled"];
}

/// One fate, and the starts that share it.
pub struct Basin {
    pub destiny: Destiny,
    /// The equilibrium, or the mean over the attractor. Empty for any other fate.
    pub state: Vec<f64>,
    /// Whether it is one attractor, and not a set of places of rest that no solver has listed.
    pub is_attractor: bool,
    pub starts: Vec<usize>,
}

impl Basin {
    /// `None` unless the starts end within the domain.
    pub fn support(&self) -> Option<StateSet> {
        (!self.state.is_empty())
            .then(|| (0..self.state.len()).filter(|&at| self.state[at] != 0.0).collect())
    }

    /// As legends and summaries name it.
    pub fn name(&self, sweep: &Sweep) -> String {
        let support = self.support().map(|support| sweep.support_name(support)).unwrap_or_default();
        match self.destiny {
            Destiny::Equilibrium => support,
            Destiny::Periodic => support + " cycle",
            Destiny::Aperiodic => support + " aperiodic",
            other => Destiny::NAMES[other as usize].into(),
        }
    }
}

pub struct BasinSearch<'a> {
    sweep: &'a Sweep,
    equations: SwitchedEquations,
    swarm: Swarm,
    ranges: Vec<Interval>,
    sequences: Vec<Sequence>,
}

impl<'a> BasinSearch<'a> {
    /// The starts lie in the box of these `ranges`.
    pub fn new(sweep: &'a Sweep, ranges: Vec<Interval>) -> Self {
        let sequences = starts::sequences(sweep);
        Self {
            sweep,
            equations: SwitchedEquations::new(sweep),
            swarm: Swarm::new(sweep),
            ranges,
            sequences,
        }
    }

    /// The basins of the sweep's own starts. If none fits the laws, there is one that is unsettled.
    pub fn at(&self, solution: &Solution) -> Vec<Basin> {
        let field = self.equations.at(&solution.parameters);
        let starts = starts::starts(self.sweep, &self.ranges, &self.sequences, &field);
        if starts.is_empty() {
            return vec![Basin {
                destiny: Destiny::Unsettled,
                state: Vec::new(),
                is_attractor: false,
                starts: vec![0],
            }];
        }
        self.of(&solution.parameters, &solution.equilibria, starts)
    }

    /// The basins of these starts, equilibria first.
    pub fn of(
        &self,
        parameters: &[f64],
        equilibria: &[Equilibrium],
        mut states: Vec<Vec<f64>>,
    ) -> Vec<Basin> {
        let field = self.equations.at(parameters);
        let mut landscape = Landscape::new(&field, equilibria, &self.ranges);
        let mut open = Vec::from_iter(0..states.len());
        let mut ended = Vec::new();
        for steps in ROUNDS {
            let ends =
                self.swarm.follow(parameters, &landscape.scales, &mut states, steps, |stride| {
                    landscape.judge(stride)
                });
            let mut left = Vec::new();
            for ((start, state), end) in std::mem::take(&mut open).into_iter().zip(states).zip(ends)
            {
                match end {
                    Some(end) => ended.push((end, start, state)),
                    None => left.push((start, state)),
                }
            }
            if let Some((start, state)) = left.pop_if(|_| steps > ROUNDS[0]) {
                let (end, state) = landscape.follow_alone(&state, self.sweep.dimension());
                ended.push((end, start, state));
            }
            (open, states) = left.into_iter().unzip();
        }
        let mut failures = 0;
        for (start, state) in open.into_iter().zip(states) {
            let unsettled = End::Other(Destiny::Unsettled);
            let (end, state) = if failures < HOPELESS {
                landscape.follow_alone(&state, self.sweep.dimension())
            } else {
                (unsettled, state)
            };
            failures = if end == unsettled { failures + 1 } else { 0 };
            ended.push((end, start, state));
        }
        ended.sort_by_key(|&(end, start, _)| (end, start));
        ended.chunk_by(|a, b| a.0 == b.0).map(|alike| landscape.basin(alike)).collect()
    }
}
