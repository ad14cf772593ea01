//! Searches one point of the grid for oscillating attractors. The search is not exhaustive.

use super::fate::{Attractor, Fate, FateClassifier, Patience};
use super::field::{SwitchedEquations, VectorField};
use super::lap::Lap;
use super::record::distance;
use super::series::initial_state;
use super::starts::starts;
use super::tolerance::{ROUNDING, SAME_CHAOS, SAME_CYCLE};
use crate::model::Sweep;
use crate::solve::{Equilibrium, Solution};

/// Periods this close in ratio are one, since shooting gives each to many more digits.
const SAME_PERIOD: f64 = 1e-4;

/// One row of the `cycles` table.
pub struct Cycle {
    /// `None` if it is aperiodic.
    pub period: Option<f64>,
    pub least: Vec<f64>,
    pub most: Vec<f64>,
}

impl Cycle {
    fn has_row_of(&self, other: &Self) -> bool {
        let agrees = |at: usize| {
            let unit = self.most[at] - self.least[at] + SAME_CYCLE * self.most[at].abs();
            let gap = (self.least[at] - other.least[at])
                .abs()
                .max((self.most[at] - other.most[at]).abs());
            gap <= SAME_CYCLE * unit + ROUNDING
        };
        self.period
            .zip(other.period)
            .is_some_and(|(own, other)| (own / other - 1.0).abs() < SAME_PERIOD)
            && (0..self.least.len()).all(agrees)
    }
}

/// What was found at one point.
#[derive(Default)]
pub struct Attractors {
    pub cycles: Vec<Cycle>,
    /// The solutions that had reached no attractor when their time was up.
    pub unsettled: u64,
}

pub struct CycleSearch<'a> {
    sweep: &'a Sweep,
    equations: SwitchedEquations,
}

pub(super) fn is_repeat(new: &Attractor, known: &Attractor) -> bool {
    let mismatch = new.record.mismatch(&known.record, &known.units);
    match (new.period, known.period) {
        (Some(own), Some(other)) => {
            // Mirror images may differ in nothing but the order of their peaks.
            let mut peaks = new.record.peaks.iter().zip(&known.record.peaks);
            let share_a_peak = peaks.any(|(own, others)| {
                own.iter().any(|own| {
                    others
                        .iter()
                        .any(|other| distance(&own.state, &other.state, &known.units) < SAME_CYCLE)
                })
            });
            (own / other - 1.0).abs() < SAME_PERIOD && mismatch < SAME_CYCLE && share_a_peak
        }
        (None, None) => mismatch < SAME_CHAOS,
        _ => false,
    }
}

/// The attractors that the usual starts lead to, and the number of starts that did not settle.
pub(super) fn attractors(
    sweep: &Sweep,
    field: &VectorField,
    equilibria: &[Equilibrium],
    patience: Patience,
) -> (Vec<Attractor>, u64) {
    let mut known = Vec::new();
    let mut unsettled = 0;
    let dimension = sweep.dimension();
    if dimension < 2 {
        return (known, 0);
    }
    let starts = starts(field, equilibria, initial_state(sweep, field).ok().as_deref());
    let places = starts.iter().chain(equilibria.iter().map(|rest| &rest.state));
    let size = places.flatten().fold(1.0, |most, value| value.abs().max(most));
    for start in starts {
        match (FateClassifier { field, equilibria, known: &known, dimension, size, patience })
            .fate(&start)
            .0
        {
            Fate::Reaches(new) if !known.iter().any(|old| is_repeat(&new, old)) => known.push(*new),
            Fate::Unsettled => unsettled += 1,
            Fate::Reaches(_)
            | Fate::JoinsKnownAttractor(_)
            | Fate::ComesToRest(_)
            | Fate::LeavesDomain
            | Fate::BlowsUp
            | Fate::BecomesUndefined => {}
        }
    }
    (known, unsettled)
}

impl<'a> CycleSearch<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        Self { sweep, equations: SwitchedEquations::new(sweep) }
    }

    /// The periodic attractors that the search finds.
    pub fn laps(&self, solution: &Solution, patience: Patience) -> Vec<Lap> {
        let field = self.equations.at(&solution.parameters);
        let (found, _) = attractors(self.sweep, &field, &solution.equilibria, patience);
        found.iter().filter_map(|attractor| attractor.lap(&field)).collect()
    }

    /// The `known` cycles are added, unless the search finds them too.
    pub fn at(&self, solution: &Solution, known: impl Iterator<Item = Cycle>) -> Attractors {
        let field = self.equations.at(&solution.parameters);
        let (found, unsettled) =
            attractors(self.sweep, &field, &solution.equilibria, Patience::Full);
        let mut cycles = Vec::from_iter(found.into_iter().map(|attractor| Cycle {
            period: attractor.period,
            least: field.clamped(&attractor.record.least),
            most: field.clamped(&attractor.record.most),
        }));
        // Mirror images have the same row, so each that was found stands for one that is known.
        let mut unmatched = Vec::from_iter(0..cycles.len());
        for cycle in known {
            match unmatched.iter().position(|&at| cycles[at].has_row_of(&cycle)) {
                Some(at) => _ = unmatched.remove(at),
                None => cycles.push(cycle),
            }
        }
        cycles.sort_by(|a, b| a.least[0].total_cmp(&b.least[0]));
        Attractors { cycles, unsettled }
    }
}
