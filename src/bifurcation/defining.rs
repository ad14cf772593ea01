//! Newton's method on the equilibrium equations together with one test function.

use num_complex::Complex64;

use super::face_model::{FaceModel, in_order};
use super::formulas::Common;
use super::sensitivity::Sensitivity;
use crate::linear::{Lu, Vector, determinant};
use crate::numeric::{Linearised, NewtonProblem, Slopes, Verdict, newton};

const STEPS: usize = 12;
/// After so many steps, each must be shorter than the one before.
const WILD_STEPS: usize = 3;
/// The scaled step of a forward difference: the square root of rounding, where its two errors meet.
const DIFFERENCE: f64 = 1e-8;

/// A function that is zero at an event.
#[derive(Clone, Copy, Debug)]
pub enum TestFunction {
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

impl TestFunction {
    pub fn value(self, model: &FaceModel, at: &[f64], scratch: &mut Vec<f64>) -> f64 {
        match self {
            Self::Rank(rank) => model.spectrum(at, scratch)[rank].re,
            Self::Near(known) => nearest(&model.spectrum(at, scratch), known).re,
            Self::Singular => {
                let here = model.reduced.eval(Slopes::States, at, scratch);
                determinant(model.live.len(), |i, j| here.f_x(i, j))
            }
            Self::State(state, bound) => at[state] - bound,
            Self::Switch(switch) => model.marks.eval(at, scratch)[switch],
        }
    }

    /// The value, and how it follows the test's matrix, where that spares decompositions.
    fn with_sensitivity(
        self,
        model: &FaceModel,
        at: &[f64],
        scratch: &mut Vec<f64>,
    ) -> Option<(f64, Sensitivity)> {
        match self {
            _ if !model.has_many_states => None,
            Self::Rank(rank) => real_part(model, at, scratch, |all| in_order(all.into())[rank]),
            Self::Near(known) => real_part(model, at, scratch, |all| nearest(all, known)),
            Self::Singular => {
                let here = model.reduced.eval(Slopes::States, at, scratch);
                Sensitivity::of_determinant(model.live.len(), |i, j| here.f_x(i, j))
            }
            Self::State(..) | Self::Switch(_) => None,
        }
    }

    /// The change of the value on going to `at`, from the point of `sensitivity`.
    fn change(
        self,
        sensitivity: &Sensitivity,
        model: &FaceModel,
        at: &[f64],
        scratch: &mut Vec<f64>,
    ) -> f64 {
        if let Self::Singular = self {
            let here = model.reduced.eval(Slopes::States, at, scratch);
            sensitivity.change(|i, j| here.f_x(i, j))
        } else {
            sensitivity.change(model.jacobian(at, scratch))
        }
    }
}

/// The real part of the eigenvalue that `choose` takes, and its sensitivity if it is simple.
fn real_part(
    model: &FaceModel,
    at: &[f64],
    scratch: &mut Vec<f64>,
    choose: impl Fn(&[Complex64]) -> Complex64,
) -> Option<(f64, Sensitivity)> {
    let jacobian = model.jacobian(at, scratch);
    let all = model.spectrum_by_blocks(&jacobian);
    let value = choose(&all);
    if all.iter().filter(|z| **z == value).count() != 1 {
        return None;
    }
    let mut rest = &all[..];
    model.blocks.iter().find_map(|rows| {
        let spectrum = rest.split_off(..rows.len())?;
        let which = spectrum.iter().position(|z| *z == value)?;
        Some((value.re, Sensitivity::of_eigenvalue(&jacobian, rows, spectrum, which)?))
    })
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
    pub model: &'a FaceModel,
    pub test: TestFunction,
    pub axes: &'a [usize],
    /// A typical size of each unknown, for differences and for convergence.
    pub scales: &'a [f64],
}

impl Defining<'_> {
    /// The variable of each unknown.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> + Clone {
        self.model.live.iter().copied().chain(self.axes.iter().map(|axis| self.model.states + axis))
    }

    /// The residuals, and the factored Jacobian in scaled unknowns. With two axes there is one
    /// unknown more, and `border` is the last row.
    pub fn linearise(
        &self,
        at: &mut [f64],
        border: &[f64],
        scratch: &mut Vec<f64>,
    ) -> Option<(Vector, Lu<f64>)> {
        let model = self.model;
        let m = self.model.live.len();
        let closed = match self.test {
            TestFunction::Singular => model.formula(Common::Fold),
            TestFunction::Near(_) => model.formula(Common::Hopf),
            _ => None,
        };
        if let Some(formula) = closed {
            let here = formula.defining.eval(Slopes::Both, at, scratch);
            return self.factored(here, here.f[m], |j| self.slope(here, m, j), border);
        }
        let (value, sensitivity) = self.test.with_sensitivity(model, at, scratch).unzip();
        let value = value.unwrap_or_else(|| self.test.value(model, at, scratch));
        let difference = |(var, scale): (usize, &f64)| {
            let before = at[var];
            at[var] += DIFFERENCE * scale;
            let change = match &sensitivity {
                Some(sensitivity) => self.test.change(sensitivity, model, at, scratch),
                None => self.test.value(model, at, scratch) - value,
            };
            let slope = change / (at[var] - before);
            at[var] = before;
            slope
        };
        let gradient: Vector = self.unknowns().zip(self.scales).map(difference).collect();
        let here = model.reduced.eval(Slopes::Both, at, scratch);
        self.factored(here, value, |j| gradient[j], border)
    }

    fn slope(&self, here: Linearised<f64>, row: usize, unknown: usize) -> f64 {
        match unknown.checked_sub(self.model.live.len()) {
            None => here.f_x(row, unknown),
            Some(axis) => here.f_p(row, self.axes[axis]),
        }
    }

    /// The same, from the reduced equations `here`, and the `value` and `gradient` of the test.
    fn factored(
        &self,
        here: Linearised<f64>,
        value: f64,
        gradient: impl Fn(usize) -> f64,
        border: &[f64],
    ) -> Option<(Vector, Lu<f64>)> {
        let m = self.model.live.len();
        let lu = Lu::new(self.scales.len(), |i, j| match i.checked_sub(m) {
            None => self.scales[j] * self.slope(here, i, j),
            Some(0) => self.scales[j] * gradient(j),
            Some(_) => border[j],
        })?;
        let mut residuals = Vector::from_slice(&here.f[..m]);
        residuals.push(value);
        residuals.resize(self.scales.len(), 0.0);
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
        let last_size = f64::INFINITY;
        let mut correction =
            Correction { system: self, at, border, tolerance, scratch, steps: 0, last_size };
        newton(&mut correction, STEPS).ok()
    }
}

struct Correction<'a> {
    system: &'a Defining<'a>,
    at: &'a mut [f64],
    border: &'a [f64],
    tolerance: f64,
    scratch: &'a mut Vec<f64>,
    steps: usize,
    last_size: f64,
}

impl NewtonProblem for Correction<'_> {
    fn linearise(&mut self) -> Option<(Vector, Lu<f64>)> {
        self.system.linearise(self.at, self.border, self.scratch)
    }

    fn retreat(&mut self, step: &[f64]) -> Verdict {
        for ((var, scale), step) in self.system.unknowns().zip(self.system.scales).zip(step) {
            self.at[var] -= step * scale;
        }
        self.steps += 1;
        let size: f64 = step.iter().map(|step| step.abs()).sum();
        let has_grown = size > std::mem::replace(&mut self.last_size, size);
        if size <= self.tolerance {
            Verdict::Converged
        } else if !size.is_finite() || (self.steps > WILD_STEPS && has_grown) {
            Verdict::Diverges
        } else {
            Verdict::Unfinished
        }
    }
}
