//! The checked model and grid.

use serde_json::{Value, json};

use super::axes::Design;
use super::infections::Reproduction;
use super::spec::Spec;
use super::{Axis, Grid, InputError, Table};
use crate::algebra::{Rational, StateSet, rational};
use crate::enclosure::Interval;
use crate::expr::{Graph, Id, Tape};

/// The closed range of a state. `None` is unbounded.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub lo: Option<Rational>,
    pub hi: Option<Rational>,
}

impl Bounds {
    /// The doubles nearest to the two ends.
    pub fn nearest(&self) -> Interval {
        let end = |end: &Option<Rational>, open| end.as_ref().map_or(open, rational::to_f64);
        Interval::new(end(&self.lo, f64::NEG_INFINITY), end(&self.hi, f64::INFINITY))
    }

    /// The same, with an open end replaced by `bound`, or by twice the other end if that is larger.
    pub fn searched(&self, bound: f64) -> Interval {
        let Interval { lo, hi } = self.nearest();
        let reach =
            |other: f64| if other.is_finite() { bound.max(2.0 * other.abs()) } else { bound };
        Interval::new(
            if lo.is_finite() { lo } else { -reach(hi) },
            if hi.is_finite() { hi } else { reach(lo) },
        )
    }

    /// The values in the domain at which a state is reported exactly: zero, and the two ends.
    pub fn landmarks(&self) -> Vec<Rational> {
        let zero = self.nearest().contains(0.0).then_some(Rational::ZERO);
        let ends = self.lo.iter().chain(&self.hi).filter(|end| !end.is_zero());
        zero.into_iter().chain(ends.cloned()).collect()
    }
}

/// A conservation law, which stands in for the equation of one state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Law {
    pub state: usize,
    /// The conserved combination minus its total.
    pub excess: Id,
}

/// The starts whose fates make up the table `basins`.
#[derive(Clone, Debug)]
pub(crate) struct BasinStarts {
    pub count: u64,
    /// For each state, where they lie, if the user has said.
    pub ranges: Vec<Option<Interval>>,
}

impl BasinStarts {
    pub const USUAL_COUNT: u64 = 256;
}

/// A checked model, with the grid to sweep it over.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// Its variables are the states, then the swept parameters. Fixed parameters are constants.
    pub(crate) graph: Graph,
    pub(crate) rates: Vec<Id>,
    pub(crate) observables: Vec<(String, Id)>,
    pub(crate) laws: Vec<Law>,
    pub(crate) domain: Vec<Bounds>,
    pub(crate) initial: Vec<Option<f64>>,
    pub(crate) document: Value,
    pub(crate) reproduction: Option<Reproduction>,
    pub(crate) basins: BasinStarts,
    /// How the samples are drawn, if they are.
    pub(super) design: Option<Design>,
    /// The state that stands for explicit time. It is the last.
    pub(crate) clock: Option<usize>,
    /// Why the model can be followed through time, but not solved for its equilibria.
    pub(super) obstacle: Option<InputError>,
    pub(super) states: Vec<String>,
    pub(super) parameters: Vec<(String, f64)>,
    pub(super) grid: Grid,
    pub(super) tables: Vec<Table>,
    pub(super) warnings: Vec<String>,
    pub(super) spec: Spec,
    /// The same without its counters, as the states and the graph are.
    pub(super) spec_at_rest: Spec,
}

impl Sweep {
    /// The same sweep, writing these tables.
    pub fn with_tables(mut self, tables: &[Table]) -> Self {
        self.tables = Table::ALL.into_iter().filter(|table| tables.contains(table)).collect();
        self.spec.tables = Some(self.tables.clone());
        self.document["output"] = json!({ "tables": self.tables });
        self
    }

    /// The title, if the file has one.
    pub fn title(&self) -> Option<&str> {
        self.spec.title.as_deref()
    }

    /// The names of the states, in column order. If the rates depend on time, time is the last.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    /// The names of the states that no rate reads, which equilibria leave out.
    pub fn counters(&self) -> impl Iterator<Item = &str> {
        super::spec::names(&self.spec.counters)
    }

    /// For each infected state that has any, the formula of its new infections. Empty without `[reproduction]`.
    pub fn new_infections(&self) -> Vec<(String, String)> {
        let new = self.document["reproduction"]["new"].as_object().into_iter().flatten();
        new.map(|(state, rate)| {
            (state.clone(), rate.as_str().map_or(rate.to_string(), String::from))
        })
        .collect()
    }

    /// The names of the observables, in column order.
    pub fn observables(&self) -> impl Iterator<Item = &str> {
        self.observables.iter().map(|observable| observable.0.as_str())
    }

    /// Each parameter that has one fixed value, with that value.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.parameters
    }

    /// For each state, the two ends of its domain, which may be infinite.
    pub fn domain(&self) -> Vec<(f64, f64)> {
        self.domain.iter().map(Bounds::nearest).map(|range| (range.lo, range.hi)).collect()
    }

    /// The grid of parameter values.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The tables that a run writes.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// Things in the file that are allowed but are probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Fails if the model has no equilibria to seek, as when it depends on time.
    pub(crate) fn require_solvable(&self) -> Result<(), InputError> {
        self.obstacle.clone().map_or(Ok(()), Err)
    }

    pub(super) fn reads_clock(&self, id: Id) -> bool {
        self.clock.is_some_and(|clock| self.graph.depends_on(id, clock))
    }

    /// The number of states, the clock left out.
    pub(crate) fn own_states(&self) -> usize {
        self.clock.unwrap_or(self.states.len())
    }

    /// Encloses every variable: the states over the domain, then the swept parameters.
    pub(super) fn everywhere(&self) -> Vec<Interval> {
        let states = self.domain.iter().map(|bounds| bounds.nearest().outward());
        states.chain(self.grid.axes().iter().map(Axis::reach)).collect()
    }

    /// Computes the observables from the states and the swept parameters.
    pub(crate) fn observable_tape(&self) -> Tape {
        Tape::new(
            &self.graph,
            &Vec::from_iter(self.observables.iter().map(|observable| observable.1)),
        )
    }

    /// The number of eigenvalues: one per state, less one per conservation law.
    pub(crate) fn dimension(&self) -> usize {
        self.states.len() - self.laws.len()
    }

    /// The names of the states in `support`, joined by `+`, or `0` for none.
    pub(crate) fn support_name(&self, support: StateSet) -> String {
        let names = Vec::from_iter(support.iter().map(|state| self.states[state].as_str()));
        if names.is_empty() { "0".into() } else { names.join("+") }
    }
}
