//! The implicit function theorem, with error bounds.
//!
//! A [`Chart`] names some equations and as many unknowns. Where their Jacobian is regular, those
//! unknowns are functions of the other variables. [`Chart::settle`] finds their values, and
//! [`Chart::expand`] their Taylor series: the coefficients of each degree solve `J c = -r`, where
//! `r` is what the equations give with the lower degrees alone.

use smallvec::SmallVec;

use super::{CompiledModel, NewtonProblem, Slopes, Verdict, newton};
use crate::enclosure::{Ball, Bounded};
use crate::expr::taylor::{Taylor, powers_of_degree};
use crate::linear::{Lu, Vector, VerifiedInverse, krawczyk};

/// Newton steps from a start that is already near.
const STEPS: usize = 12;

pub type Indices = SmallVec<[usize; 8]>;
/// The states and then the swept parameters, each with its error.
pub type EnclosedPoint = SmallVec<[Ball; 8]>;

pub struct Chart<'a> {
    pub model: &'a CompiledModel,
    pub rows: Indices,
    /// Variables, which may be states or parameters.
    pub unknowns: Indices,
    /// The value that the last row is to have. The others are zero.
    pub level: f64,
}

/// Newton's method, until the residuals are rounding errors.
struct Settling<'a> {
    chart: &'a Chart<'a>,
    at: &'a mut [Ball],
    scratch: Vec<Ball>,
    is_noise: bool,
}

impl NewtonProblem for Settling<'_> {
    fn linearise(&mut self) -> Option<(Vector, Lu<f64>)> {
        let Chart { model, rows, unknowns, .. } = self.chart;
        let centre: EnclosedPoint = self.at.iter().map(|x| Ball::rounded(x.mid)).collect();
        let here = model.eval(self.chart.slopes(), &centre, &mut self.scratch);
        let residuals = self.chart.residuals(here.f);
        self.is_noise = !residuals.iter().any(|residual| residual.is_nonzero());
        let lu = Lu::new(rows.len(), |i, j| here.by(rows[i], unknowns[j]).mid)?;
        Some((residuals.iter().map(|residual| residual.mid).collect(), lu))
    }

    fn retreat(&mut self, step: &[f64]) -> Verdict {
        for (&unknown, step) in self.chart.unknowns.iter().zip(step) {
            self.at[unknown] = Ball::exact(self.at[unknown].mid - step);
        }
        if self.is_noise { Verdict::Converged } else { Verdict::Unfinished }
    }
}

impl<'a> Chart<'a> {
    pub fn new(
        model: &'a CompiledModel,
        rows: impl IntoIterator<Item = usize>,
        unknowns: impl IntoIterator<Item = usize>,
    ) -> Self {
        Self {
            model,
            rows: rows.into_iter().collect(),
            unknowns: unknowns.into_iter().collect(),
            level: 0.0,
        }
    }

    /// The equations and states at `indices`, without one `row` and one `state`.
    pub fn without(model: &'a CompiledModel, indices: &[usize], row: usize, state: usize) -> Self {
        let others = |left: usize| indices.iter().copied().filter(move |&other| other != left);
        Self::new(model, others(row), others(state))
    }

    fn slopes(&self) -> Slopes {
        let has_parameter = self.unknowns.iter().any(|&unknown| self.model.is_parameter(unknown));
        if has_parameter { Slopes::Both } else { Slopes::States }
    }

    fn residuals(&self, values: &[Ball]) -> EnclosedPoint {
        let mut residuals: EnclosedPoint = self.rows.iter().map(|&row| values[row]).collect();
        if let Some(last) = residuals.last_mut() {
            *last = *last - Ball::exact(self.level);
        }
        residuals
    }

    /// The Jacobian, if it is regular for all values within the errors of `at`.
    pub fn jacobian(&self, at: &[Ball]) -> Option<VerifiedInverse<Ball>> {
        let mut scratch = Vec::new();
        let here = self.model.eval(self.slopes(), at, &mut scratch);
        VerifiedInverse::new(self.rows.len(), |i, j| here.by(self.rows[i], self.unknowns[j]))
    }

    /// Moves the unknowns to the solution nearby, and gives them radii that hold it for all values
    /// of the other variables within theirs. Returns the Jacobian over all of that.
    pub fn settle(&self, at: &mut [Ball]) -> Option<VerifiedInverse<Ball>> {
        let mut settling = Settling { chart: self, at, scratch: Vec::new(), is_noise: false };
        // An unknown that is zero is approached for ever. The radii tell whether it came near enough.
        let _ = newton(&mut settling, STEPS);
        let Settling { at, mut scratch, .. } = settling;
        let residuals = self.residuals(self.model.f(at, &mut scratch));
        krawczyk(&residuals, |radii| {
            self.unknowns
                .iter()
                .zip(radii)
                .for_each(|(&unknown, &radius)| at[unknown].rad = radius);
            self.jacobian(at)
        })
    }

    /// Every variable and every equation as a series in the changes `a` and `b` of the `free`
    /// variables. The `absent` states are known to stay zero while only `b` changes.
    pub fn expand<const TERMS: usize>(
        &self,
        at: &[Ball],
        jacobian: &VerifiedInverse<Ball>,
        free: &[usize],
        absent: &[usize],
    ) -> [Vec<Taylor<Ball, TERMS>>; 2] {
        let mut variables: Vec<Taylor<Ball, TERMS>> =
            at.iter().map(|&value| value.into()).collect();
        for (&variable, powers) in free.iter().zip(powers_of_degree(1)) {
            variables[variable].set_term(powers, Ball::exact(1.0));
        }
        let mut scratch = Vec::new();
        for degree in 1..=Taylor::<Ball, TERMS>::DEGREE {
            if self.rows.is_empty() {
                break;
            }
            let equations = self.model.f(&variables, &mut scratch);
            for powers in powers_of_degree(degree) {
                let right: EnclosedPoint =
                    self.rows.iter().map(|&row| -equations[row].term(powers)).collect();
                for (unknown, coefficient) in self.unknowns.iter().zip(jacobian.solve(&right)) {
                    let stays = powers.0 == 0 && absent.contains(unknown);
                    variables[*unknown]
                        .set_term(powers, if stays { Ball::zero() } else { coefficient });
                }
            }
        }
        let has_other_rows = self.rows.len() < self.model.equations();
        let equations = if has_other_rows {
            self.model.f(&variables, &mut scratch).to_vec()
        } else {
            Vec::new()
        };
        [variables, equations]
    }
}
