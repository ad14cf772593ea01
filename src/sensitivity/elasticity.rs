//! Elasticities `(p / y) dy/dp`, from symbolic derivatives and the implicit function theorem.
//!
//! An equilibrium moves by `dx/dp = -J⁻¹ f_p`. With `F u = R0 V u` and `zᵀ F = R0 zᵀ V`,
//!
//! ```text
//! dR0 = zᵀ (dF - R0 dV) u / zᵀ V u
//! ```

use ndarray::Array2;

use super::{Effect, Measure, Sensitivity};
use crate::expr::{Graph, Id, Tape, spelling};
use crate::linear::eigen::eigenvalues;
use crate::linear::{Lu, null_vector, solve_consistent};
use crate::model::{InputError, Setting, Sweep, Symbolic, suggestion};
use crate::reproduction::{NextGeneration, matrices};
use crate::solve::{Equilibrium, Method, Solution, Solver, Status};
use crate::stability::Kind;

/// Two eigenvalues of the next-generation matrix this near, in ratio, tie for `R0`.
const TIE: f64 = 1e-9;
/// An elasticity this small is zero but for rounding.
const ROUNDED_ZERO: f64 = 1e-13;

#[derive(Clone, Copy, PartialEq)]
enum Target {
    State(usize),
    Observable(usize),
    R0,
}

impl Target {
    fn named(model: &Sweep, name: &str) -> Result<Self, InputError> {
        let state = model.states().iter().position(|own| own == name).map(Self::State);
        let observable = model.observables().position(|own| own == name).map(Self::Observable);
        let r0 = (matches!(name, "R0" | "R0_") && model.reproduction.is_some()).then_some(Self::R0);
        state.or(observable).or(r0).ok_or_else(|| match name {
            "R0" => InputError::new(
                "the model has no R0",
                "add a [reproduction] section that names the infected states",
            ),
            _ => {
                let known = model
                    .states()
                    .iter()
                    .map(String::as_str)
                    .chain(model.observables())
                    .chain(["R0"]);
                let message = format!("`{}` is no state, observable or R0", name.escape_debug());
                InputError::new(message, suggestion(name, known)).with_hints([Setting::Of])
            }
        })
    }

    fn value(self, found: &Equilibrium) -> f64 {
        match self {
            Self::State(at) => found.state[at],
            Self::Observable(at) => found.observables[at],
            Self::R0 => f64::NAN,
        }
    }
}

/// The equilibrium with this `number`, or else the one stable one at which the target is not zero.
fn choose(
    solution: &Solution,
    target: Target,
    name: &str,
    number: Option<usize>,
) -> Result<usize, InputError> {
    let all = &solution.equilibria;
    let refusal = |message: String| {
        let line = |(at, found): (usize, &Equilibrium)| {
            format!(
                "\n  {}: {} ({}), {name} = {:e}",
                at + 1,
                found.support,
                found.kind,
                target.value(found)
            )
        };
        let error = InputError::new(
            message,
            format!(
                "choose an equilibrium by its number:{}",
                String::from_iter(all.iter().enumerate().map(line))
            ),
        );
        error.with_hints([Setting::Equilibrium.like("NUMBER")])
    };
    let counts = |at: &usize| all[*at].kind.is_stable() && target.value(&all[*at]) != 0.0;
    let at = match (number, &Vec::from_iter((0..all.len()).filter(counts))[..]) {
        _ if all.is_empty() => {
            return Err(InputError::new(
                "there is no equilibrium at this point",
                "choose other values",
            )
            .with_hints([Setting::Value]));
        }
        (Some(number), _) if (1..=all.len()).contains(&number) => number - 1,
        (Some(number), _) => return Err(refusal(format!("there is no equilibrium {number}"))),
        (None, &[only]) => only,
        (None, []) => {
            return Err(refusal(format!("no stable equilibrium has `{name}` other than 0")));
        }
        (None, _) => return Err(refusal("several equilibria are stable".into())),
    };
    let is_singular = all[at].eigenvalues.contains(&(0.0, 0.0)) || all[at].kind == Kind::Nonsmooth;
    match target.value(&all[at]) {
        0.0 => Err(refusal(format!(
            "`{name}` is 0 at that equilibrium, and so has no relative change"
        ))),
        _ if is_singular => Err(refusal(
            "that equilibrium is at a bifurcation or on a switch, where it has no slope".into(),
        )),
        _ => Ok(at),
    }
}

/// An equilibrium, with how it moves as each symbol grows.
struct Moving {
    graph: Graph,
    /// The states, then the symbols.
    at: Vec<f64>,
    /// The states that are not zero. The rest stay zero.
    present: Vec<usize>,
    symbols: Vec<usize>,
    velocities: Array2<f64>,
}

impl Moving {
    fn new(model: &Symbolic, state: &[f64], values: &[f64]) -> Option<Self> {
        let present = Vec::from_iter((0..state.len()).filter(|&at| state[at] != 0.0));
        let symbols = Vec::from_iter(state.len()..state.len() + values.len());
        let equations = Vec::from_iter(
            present.iter().map(|&at| model.rates[at]).chain(model.laws.iter().copied()),
        );
        let mut moving = Self {
            graph: model.graph.clone(),
            at: [state, values].concat(),
            present,
            symbols,
            velocities: Array2::zeros((0, 0)),
        };
        moving.velocities = -solve_consistent(moving.partials(&equations)?, moving.present.len())?;
        Some(moving)
    }

    /// A row for each of `ids`: its slopes by the present states, and then by the symbols.
    fn partials(&mut self, ids: &[Id]) -> Option<Array2<f64>> {
        let variables = [&self.present[..], &self.symbols].concat();
        let slopes = self.graph.jacobian(ids, &variables);
        let mut values = self.values(&slopes);
        // A parameter at 0 has no elasticity but 0, though its slope may be infinite.
        for (value, &variable) in values.iter_mut().zip(variables.iter().cycle()) {
            *value = if self.at[variable] == 0.0 { 0.0 } else { *value };
        }
        Array2::from_shape_vec((ids.len(), variables.len()), values).ok()
    }

    fn values(&self, ids: &[Id]) -> Vec<f64> {
        Tape::new(&self.graph, ids).values(&self.at)
    }

    /// The whole slope by each symbol of the sum of `ids` with these `weights`.
    fn slopes(&mut self, ids: &[Id], weights: &[f64]) -> Option<Vec<f64>> {
        let partials = self.partials(ids)?;
        let partial = |column: usize| {
            partials
                .column(column)
                .iter()
                .zip(weights)
                .map(|(slope, weight)| slope * weight)
                .sum::<f64>()
        };
        let n = self.present.len();
        let by_states = Vec::from_iter((0..n).map(partial));
        let whole = |symbol: usize| {
            partial(n + symbol)
                + (0..n).map(|at| by_states[at] * self.velocities[[at, symbol]]).sum::<f64>()
        };
        Some((0..self.symbols.len()).map(whole).collect())
    }

    fn slopes_of_r0(&mut self, model: &Symbolic, infected: &[usize], r0: f64) -> Option<Vec<f64>> {
        let m = infected.len();
        let entries = matrices(&mut self.graph, &model.rates, infected, &model.infections).concat();
        let entries = self
            .graph
            .substitute(&entries, &Vec::from_iter(infected.iter().map(|&state| (state, Id::ZERO))));
        let values = self.values(&entries);
        let (f, v) = values.split_at(m * m);
        let times = Lu::new(m, |i, j| v[i * m + j])?.inverse();
        let next = eigenvalues(m, |i, j| (0..m).map(|k| f[i * m + k] * times[[k, j]]).sum());
        if next.iter().filter(|value| (**value - r0).norm() <= TIE * r0).count() > 1 {
            return None;
        }
        let pencil = |i: usize, j: usize| f[i * m + j] - r0 * v[i * m + j];
        let right = null_vector(m, pencil).unwrap_or(vec![1.0]);
        let left = null_vector(m, |i, j| pencil(j, i)).unwrap_or(vec![1.0]);
        let products = Vec::from_iter(left.iter().flat_map(|z| right.iter().map(move |u| z * u)));
        let overlap: f64 = products.iter().zip(v).map(|(product, v)| product * v).sum();
        let weights = [1.0, -r0]
            .into_iter()
            .flat_map(|factor| products.iter().map(move |product| factor * product / overlap));
        self.slopes(&entries, &Vec::from_iter(weights)).filter(|_| products.len() == m * m)
    }
}

/// The elasticity of `R0`, a state or an observable to each parameter that is not derived from others,
/// with every parameter at its single value.
///
/// A state or an observable is taken at the `equilibrium` of that number, from 1, in the order of
/// [`Solution::equilibria`]. By default it is the one stable equilibrium at which it is not zero.
pub fn elasticities(
    sweep: &Sweep,
    of: &str,
    equilibrium: Option<usize>,
) -> Result<Sensitivity, InputError> {
    let name = spelling(of.trim());
    let point = sweep.at_defaults()?;
    let target = Target::named(&point, &name)?;
    let solution = Solver::solve_defaults(sweep, Method::Auto)?;
    let (value, at) = match NextGeneration::new(&point).filter(|_| target == Target::R0) {
        Some(mut generations) => generations.of_solution(&solution).map_err(|cause| {
            InputError::new(format!("R0 has no value here: {cause}"), "choose other values")
                .with_hints([Setting::Value])
        })?,
        None => choose(&solution, target, &name, equilibrium)
            .map(|at| (target.value(&solution.equilibria[at]), at))?,
    };
    let found = &solution.equilibria[at];
    let infected =
        point.reproduction.as_ref().map_or(&[][..], |reproduction| &reproduction.infected);
    let mut effects = Vec::new();
    for symbols in point.free_parameters().chunks(Symbolic::MAX_SYMBOLS) {
        let value_of = |name: &String| {
            point.parameters().iter().find(|own| own.0 == *name).map_or(0.0, |own| own.1)
        };
        let values = Vec::from_iter(symbols.iter().map(value_of));
        let model = point.symbolic(symbols)?;
        let slopes =
            Moving::new(&model, &found.state, &values).and_then(|mut moving| match target {
                Target::State(state) => {
                    let state = moving.graph.var(state);
                    moving.slopes(&[state], &[1.0])
                }
                Target::Observable(at) => moving.slopes(&model.observables[at..=at], &[1.0]),
                Target::R0 => moving.slopes_of_r0(&model, infected, value),
            });
        let slopes = slopes.filter(|slopes| value != 0.0 && slopes.iter().all(|slope| slope.is_finite())).ok_or_else(|| {
            let message = format!("`{name}` has no relative slope here: it is 0, or not smooth, as where two strains tie");
            InputError::new(message, "move a parameter a little").with_hints([Setting::Value])
        })?;
        effects.extend(symbols.iter().zip(values).zip(slopes).map(|((parameter, own), slope)| {
            let value =
                Some(own * slope / value).filter(|value| value.abs() > ROUNDED_ZERO).unwrap_or(0.0);
            Effect { parameter: parameter.clone(), value, interval: None }
        }));
    }
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    let doubt = "equilibria may be missing at this point, so another may be stable too";
    let unused =
        "elasticities do not use the samples; for correlations, run the sweep and give its result";
    Ok(Sensitivity {
        title: sweep.title().map(Into::into),
        basis: format!(
            "{name} = {rounded} at equilibrium {} ({}, {})",
            at + 1,
            point.short_name(&found.support),
            found.kind
        ),
        quantity: name,
        measure: Measure::Elasticity,
        effects,
        warnings: [
            (solution.status != Status::Complete, doubt),
            (sweep.grid().samples().is_some(), unused),
        ]
        .into_iter()
        .filter(|warning| warning.0)
        .map(|warning| warning.1.into())
        .collect(),
    })
}
