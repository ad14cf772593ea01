//! One turn of a stable cycle, as a start for continuation.

use super::field::VectorField;
use super::integrator::Integrator;
use super::step::StateVector;
use super::tolerance::FINE_STEP;

pub struct Lap {
    pub start: Vec<f64>,
    pub period: f64,
}

impl Lap {
    /// Zero, and the time after each step of the integrator.
    pub fn step_ends(&self, field: &VectorField) -> Option<Vec<f64>> {
        let mut ends = vec![0.0];
        let followed =
            Integrator::new(field, &self.start, FINE_STEP).advance(self.period, &mut |step| {
                ends.extend((step.to > step.from).then_some(step.to));
                true
            });
        followed.ok().map(|()| ends)
    }

    /// The states at rising `times`, the last of which is the period but for rounding.
    pub fn states_at(&self, field: &VectorField, times: &[f64]) -> Option<Vec<StateVector>> {
        let mut states = Vec::new();
        let followed =
            Integrator::new(field, &self.start, FINE_STEP).advance(*times.last()?, &mut |step| {
                let due = times[states.len()..].iter().take_while(|&&time| time <= step.to);
                states.extend(due.map(|&time| step.at(time)));
                true
            });
        followed.ok().map(|()| states)
    }
}
