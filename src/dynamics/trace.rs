//! Solutions as curves in the space of states, for portraits.

use super::cycles::attractors;
use super::fate::Patience;
use super::field::VectorField;
use super::integrator::Integrator;
use super::lap::Lap;
use super::record::OscillationRecord;
use super::step::StateVector;
use super::tolerance::FINE_STEP;
use crate::model::Sweep;
use crate::solve::Equilibrium;

const MAX_STEPS: usize = 40_000;
const POINTS_PER_STEP: u32 = 6;

pub type Trajectory = Vec<StateVector>;

/// Where a curve ends, whichever comes first.
pub struct TraceLimits<'a> {
    pub time: f64,
    /// The peaks of any one state.
    pub turns: usize,
    pub is_far: &'a dyn Fn(&[f64]) -> bool,
}

/// The solution from `start`, and whether it ran out of steps. It ends where it leaves the domain.
pub fn trace(field: &VectorField, start: &[f64], limits: &TraceLimits) -> (Trajectory, bool) {
    let mut curve = vec![StateVector::from(start)];
    let mut record = OscillationRecord::new(start);
    let mut steps = 0;
    // A halt only ends the curve.
    let _ = Integrator::new(field, start, FINE_STEP).advance(limits.time, &mut |step| {
        let time = |part: u32| {
            step.from + (step.to - step.from) * f64::from(part) / f64::from(POINTS_PER_STEP)
        };
        curve.extend((1..=POINTS_PER_STEP).map(|part| step.at(time(part))));
        record.see(step);
        steps += 1;
        steps < MAX_STEPS && record.turns() < limits.turns && !(limits.is_far)(&step.end)
    });
    (curve, steps == MAX_STEPS)
}

/// One turn of each stable cycle that the search for cycles finds.
pub fn closed_orbits(
    model: &Sweep,
    field: &VectorField,
    equilibria: &[Equilibrium],
) -> Vec<Trajectory> {
    let (found, _) = attractors(model, field, equilibria, Patience::Full);
    let curve = |attractor: &super::fate::Attractor| {
        let Lap { start, period } = attractor.lap(field)?;
        let limits = TraceLimits { time: period, turns: usize::MAX, is_far: &|_| false };
        Some(trace(field, &start, &limits).0)
    };
    found.iter().filter_map(curve).collect()
}
