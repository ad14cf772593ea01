//! The model with some of its parameters as symbols, whatever is swept.

use super::reads::names_in;
use super::scope::Scope;
use super::source::Text;
use super::spec::{self, AxisSpec, Entry, Spec};
use super::{InputError, Sweep, conserve, infections, limits};
use crate::algebra::rational;
use crate::expr::{Graph, Id};

/// The graph's variables are the states, and then the symbols.
#[derive(Clone)]
pub struct Symbolic {
    pub graph: Graph,
    pub rates: Vec<Id>,
    /// Each conserved combination minus its total.
    pub laws: Vec<Id>,
    pub observables: Vec<Id>,
    pub parameters: Vec<(String, Id)>,
    /// For each infected state, its new infections.
    pub infections: Vec<Id>,
}

impl Symbolic {
    pub const MAX_SYMBOLS: usize = limits::VARIED;

    /// Every swept parameter that is not among the `symbols` needs a value in `[parameters]`.
    pub(super) fn new(spec: &Spec, symbols: &[String]) -> Result<Self, InputError> {
        let mut spec = spec.clone();
        let place = spec.equations[0].name.clone();
        let axis = |name: &String| Entry {
            name: place.rewritten(name),
            value: AxisSpec::List(Vec::new()),
        };
        spec.axes = symbols.iter().map(axis).collect();
        let mut scope = Scope::new(&spec)?;
        let rates = spec.equations.iter().map(|entry| scope.expression(&entry.value));
        Ok(Self {
            rates: rates.collect::<Result<_, _>>()?,
            laws: conserve::declared(&spec.conserved, &mut scope, spec.equations.len())?,
            observables: spec::names(&spec.observables).map(|name| scope.named(name)).collect(),
            parameters: spec::names(&spec.parameters)
                .map(|name| (name.into(), scope.named(name)))
                .collect(),
            infections: infections::built(&spec, &mut scope)?,
            graph: scope.graph,
        })
    }
}

impl Spec {
    /// The parameters that are not derived from others. Swept ones are among them.
    pub(super) fn free_parameters(&self) -> Vec<String> {
        let is_free = |entry: &&Entry| {
            spec::find(&self.axes, &entry.name.value).is_some()
                || names_in(&entry.value)
                    .iter()
                    .all(|name| self.declared_names().all(|own| own != name))
        };
        let listed = self.parameters.iter().filter(is_free).map(|entry| entry.name.value.as_str());
        let only_swept =
            spec::names(&self.axes).filter(|name| spec::find(&self.parameters, name).is_none());
        listed.chain(only_swept).map(String::from).collect()
    }
}

impl Sweep {
    pub(crate) fn free_parameters(&self) -> Vec<String> {
        self.spec_at_rest.free_parameters()
    }

    /// An XPPAUT model does not tell upper from lower case.
    pub(crate) fn is_same_name(&self, a: &str, b: &str) -> bool {
        a == b || self.spec.ignores_case && a.eq_ignore_ascii_case(b)
    }

    pub(crate) fn symbolic(&self, symbols: &[String]) -> Result<Symbolic, InputError> {
        Symbolic::new(&self.spec_at_rest, symbols)
    }

    /// A value that a parameter has: its own, or else that in the middle of its axis.
    pub(crate) fn usual_value(&self, name: &str) -> f64 {
        usual_value(&self.spec_at_rest, name)
    }
}

/// 1 if none is plain to see.
pub(super) fn usual_value(spec: &Spec, name: &str) -> f64 {
    let number =
        |text: &Text| text.formula().ok()?.value(|_| None).map(|value| rational::to_f64(&value));
    let of_axis = || match &spec::find(&spec.axes, name)?.value {
        AxisSpec::Range { from, to, .. } | AxisSpec::Drawn { from, to, .. } => {
            Some(number(from)?.midpoint(number(to)?))
        }
        AxisSpec::List(values) => number(values.get(values.len() / 2)?),
        AxisSpec::Column(rows, column) => {
            Some(rows.ranges[*column].lo.midpoint(rows.ranges[*column].hi))
        }
    };
    spec::find(&spec.parameters, name)
        .and_then(|entry| number(&entry.value))
        .or_else(of_axis)
        .unwrap_or(1.0)
}
