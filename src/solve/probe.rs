//! Solves one point after another from a single plan, in which the parameters that change are symbols.

use super::{Solution, Solver, Status};
use crate::algebra::{Rational, rational};
use crate::expr::{Formula, Node, Tape, spelling};
use crate::model::{Overrides, Sweep, require_all_laws};

/// The sizes of value that a plan holds for.
const SIZES: [f64; 2] = [1e-12, 1e12];

/// Parameters with exact values.
pub struct Settings(Vec<(String, Rational)>);

/// What a plan depends on: each name, with the sign of its value.
pub type Signs = Vec<(String, i8)>;

impl Settings {
    /// `None` unless each is `name=number`, with a number that is zero or of an ordinary size.
    pub fn new(assignments: &[String]) -> Option<Self> {
        let read = |assignment: &String| {
            let (name, text) = assignment.split_once('=')?;
            let value = Formula::parse(text).ok()?.value(|_| None)?;
            let is_ordinary = (SIZES[0]..=SIZES[1]).contains(&rational::to_f64(&value).abs());
            (is_ordinary || value.is_zero()).then(|| (spelling(name.trim()), value))
        };
        assignments.iter().map(read).collect::<Option<_>>().map(Self)
    }

    /// Settings with the same signs share a [`Probe`].
    pub fn signs(&self) -> Signs {
        let sign = |value: &Rational| {
            if rational::is_negative(value) { -1 } else { i8::from(!value.is_zero()) }
        };
        self.0.iter().map(|(name, value)| (name.clone(), sign(value))).collect()
    }
}

/// A plan for all [`Settings`] with the same signs.
pub struct Probe {
    solver: Solver,
    /// The name of every parameter, and its value from the states and the symbols.
    parameters: (Vec<String>, Tape),
}

impl Probe {
    /// `None` if no such plan is quick to make, or if anything is wrong with the settings.
    pub fn new(sweep: &Sweep, settings: &Settings) -> Option<Self> {
        let signs = settings.signs();
        let fixed = signs
            .iter()
            .fold(Overrides::new(), |all, (name, sign)| all.set(format!("{name}={sign}")));
        let varied = Vec::from_iter(signs.iter().filter(|own| own.1 != 0));
        let axes = varied.iter().fold(Overrides::new(), |all, (name, sign)| {
            let [least, most] = SIZES.map(|size| size * f64::from(*sign));
            all.axis(format!("{name}=[{least:e},{most:e}]"))
        });
        let whole = sweep.overridden(&fixed).ok()?;
        whole.require_solvable().ok()?;
        require_all_laws(&whole).ok()?;
        let model = whole.at_defaults().and_then(|point| point.overridden(&axes)).ok()?;
        let symbols = Vec::from_iter(varied.iter().map(|own| own.0.clone()));
        let is_as_named = model.grid().axes().iter().map(|axis| axis.name()).eq(&symbols);
        // With a whole number for it, the model may be rational.
        let is_exponent =
            |node: &Node| matches!(*node, Node::Pow(_, power) if !model.graph.is_fixed(power));
        if !is_as_named || model.graph.nodes().iter().any(is_exponent) {
            return None;
        }
        let symbolic = model.symbolic(&symbols).ok()?;
        let (names, ids): (_, Vec<_>) = symbolic.parameters.into_iter().unzip();
        let parameters = (names, Tape::new(&symbolic.graph, &ids));
        Some(Self { solver: Solver::for_any_values(model)?, parameters })
    }

    /// The model, with the symbols as its axes.
    pub fn sweep(&self) -> &Sweep {
        self.solver.sweep()
    }

    /// The equilibria, and the value of every parameter. `None` unless the point is `complete`.
    pub fn solve(&mut self, settings: &Settings) -> Option<(Solution, Vec<(String, f64)>)> {
        let values = settings.0.iter().map(|own| own.1.clone()).filter(|value| !value.is_zero());
        let grid = self.sweep().grid().at(values);
        let solution = self.solver.solve_on(&grid);
        let (names, tape) = &self.parameters;
        let values = tape
            .values(&[&vec![0.0; self.sweep().states().len()][..], &solution.parameters].concat());
        let is_sound =
            solution.status == Status::Complete && values.iter().all(|value| value.is_finite());
        is_sound.then(|| (solution, names.iter().cloned().zip(values).collect()))
    }
}
