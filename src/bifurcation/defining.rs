//! Newton's method on the equilibrium equations together with one test function.

use num_complex::Complex64;
use smallvec::SmallVec;

use super::field::Field;
use crate::algebra::dense::{Lu, determinant};

pub type Vector = SmallVec<[f64; 8]>;

/// A function that is zero at an event.
#[derive(Clone, Copy, Debug)]
pub enum Test {
    /// The real part of the eigenvalue of this rank.
    Rank(usize),
    /// The real part of the eigenvalue nearest to this one.
    Near(Complex64),
    /// The determinant of the reduced equations, which vanishes at a fold only.
    Singular,
    /// A state's distance from a bound.
    State(usize, f64),
    /// The test of a switch.
    Switch(usize),
}

impl Test {
    pub fn value(self, field: &Field, at: &[f64], scratch: &mut Vec<f64>) -> f64 {
        match self {
            Self::Rank(rank) => field.spectrum(at, scratch)[rank].re,
            Self::Near(known) => nearest(&field.spectrum(at, scratch), known).re,
            Self::Singular => {
                let slopes = field.slopes.eval(at, scratch);
                determinant(field.live.len(), |i, j| slopes[field.slope_at(i, j)])
            }
            Self::State(state, bound) => at[state] - bound,
            Self::Switch(switch) => field.marks.eval(at, scratch)[switch],
        }
    }
}

pub fn nearest(values: &[Complex64], target: Complex64) -> Complex64 {
    values
        .iter()
        .copied()
        .min_by(|a, b| (a - target).norm_sqr().total_cmp(&(b - target).norm_sqr()))
        .unwrap_or(target)
}

/// The system in the live states and the parameters of `axes`.
pub struct Defining<'a> {
    pub field: &'a Field,
    pub test: Test,
    pub axes: &'a [usize],
    /// A typical size of each unknown, for differences and for convergence.
    pub scales: &'a [f64],
}

impl Defining<'_> {
    /// The variable of each unknown.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> + Clone {
        self.field.live.iter().copied().chain(self.axes.iter().map(|axis| self.field.states + axis))
    }

    /// The residuals, and the factored Jacobian in scaled unknowns. With two axes there is one
    /// unknown more, and `border` is the last row.
    pub fn linearise(
        &self,
        at: &mut [f64],
        border: &[f64],
        scratch: &mut Vec<f64>,
    ) -> Option<(Vector, Lu<f64>)> {
        let (field, m) = (self.field, self.field.live.len());
        let value = self.test.value(field, at, scratch);
        let difference = |(var, scale): (usize, &f64)| {
            let before = at[var];
            at[var] += 1e-8 * scale;
            let slope = (self.test.value(field, at, scratch) - value) / (at[var] - before);
            at[var] = before;
            slope
        };
        let gradient: Vector = self.unknowns().zip(self.scales).map(difference).collect();
        let slopes = field.slopes.eval(at, scratch);
        let lu = Lu::new(gradient.len(), |i, j| match i.checked_sub(m) {
            None => {
                slopes[field.slope_at(i, if j < m { j } else { m + self.axes[j - m] })]
                    * self.scales[j]
            }
            Some(0) => gradient[j] * self.scales[j],
            Some(_) => border[j],
        })?;
        let mut residuals: Vector = slopes[..m].iter().copied().chain([value]).collect();
        residuals.resize(gradient.len(), 0.0);
        Some((residuals, lu))
    }

    /// Moves `at` to a solution, in steps normal to `border` if there is one. Returns the number of
    /// steps if the last was below `tolerance`.
    pub fn solve(
        &self,
        at: &mut [f64],
        border: &[f64],
        tolerance: f64,
        scratch: &mut Vec<f64>,
    ) -> Option<usize> {
        let mut last = f64::INFINITY;
        for steps in 1..=12 {
            let (mut step, lu) = self.linearise(at, border, scratch)?;
            lu.solve(&mut step);
            self.unknowns()
                .zip(self.scales)
                .zip(&step)
                .for_each(|((var, scale), step)| at[var] -= step * scale);
            let size = step.iter().map(|step| step.abs()).sum::<f64>();
            if size <= tolerance {
                return Some(steps);
            }
            if !size.is_finite() || (steps > 3 && size > last) {
                break;
            }
            last = size;
        }
        None
    }
}
