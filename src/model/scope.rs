//! Gives names their meaning, and builds formulas into one graph.

use rustc_hash::{FxHashMap, FxHashSet};

use super::source::Text;
use super::spec::{self, Entry, Spec, Time};
use super::time::TIME_NAMES;
use super::{InputError, Setting, limits, names};
use crate::algebra::{Rational, rational};
use crate::expr::{BUILTINS, Formula, Graph, Id, Node, Operator, Tape, Term};

/// States are the graph's first variables, and swept parameters the next.
pub struct Scope<'a> {
    pub graph: Graph,
    states: usize,
    time: Time,
    is_imported: bool,
    known: FxHashMap<&'a str, Id>,
    pending: FxHashMap<&'a str, &'a Entry>,
}

impl<'a> Scope<'a> {
    /// Builds every parameter, definition and observable, in whatever order they need.
    pub fn new(spec: &'a Spec) -> Result<Self, InputError> {
        let mut scope = Self {
            graph: Graph::default(),
            states: spec.equations.len(),
            time: spec.time,
            is_imported: spec.is_imported,
            known: FxHashMap::default(),
            pending: FxHashMap::default(),
        };
        check_unique(spec)?;
        let variables = spec
            .equations
            .iter()
            .map(|entry| &entry.name)
            .chain(spec.axes.iter().map(|axis| &axis.name));
        for (var, name) in variables.enumerate() {
            scope.known.insert(&name.value, scope.graph.var(var));
        }
        let mut named: Vec<&Entry> =
            spec.parameters.iter().chain(&spec.definitions).chain(&spec.observables).collect();
        named.retain(|entry| !scope.known.contains_key(entry.name.value.as_str()));
        scope.pending = named.iter().map(|&entry| (entry.name.value.as_str(), entry)).collect();
        named.iter().try_for_each(|entry| scope.define(entry))?;
        Ok(scope)
    }

    pub fn named(&self, name: &str) -> Id {
        self.known.get(name).copied().unwrap_or(Id::UNDEFINED)
    }

    /// Depth first with a stack of its own, since chains of definitions may be long.
    fn define(&mut self, first: &'a Entry) -> Result<(), InputError> {
        let mut path = vec![(first, first.value.formula()?)];
        let mut open = FxHashSet::from_iter([first.name.value.as_str()]);
        while let Some((entry, formula)) = path.last() {
            let entry: &'a Entry = entry;
            let needed =
                formula.names().find_map(|(name, span)| Some((*self.pending.get(name)?, span)));
            match needed {
                Some((next, span)) if !open.insert(&next.name.value) => {
                    let names = path.iter().map(|step| step.0.name.value.as_str());
                    let mut circle: Vec<&str> =
                        names.skip_while(|name| *name != next.name.value).take(20).collect();
                    circle.push(&next.name.value);
                    let message = format!("the definition is circular: {}", circle.join(" -> "));
                    return Err(entry
                        .value
                        .part(span)
                        .error(message, "write one of them without the others"));
                }
                Some((next, _)) => path.push((next, next.value.formula()?)),
                None => {
                    let id = self.build(&entry.value, formula)?;
                    self.pending.remove(entry.name.value.as_str());
                    self.known.insert(&entry.name.value, id);
                    path.pop();
                }
            }
        }
        Ok(())
    }

    pub fn expression(&mut self, text: &Text) -> Result<Id, InputError> {
        self.build(text, &text.formula()?)
    }

    fn build(&mut self, text: &Text, formula: &Formula) -> Result<Id, InputError> {
        let mut stack = Vec::new();
        for (term, span) in formula.terms() {
            let operands = stack.split_off(stack.len() - term.operand_count());
            let here = || text.part(span.clone());
            let id = match term {
                Term::Name(name) | Term::OfTime(name) => match self.known.get(name.as_str()) {
                    Some(&id) => id,
                    None if matches!(name.as_str(), "pi" | "π" | "Pi") => {
                        self.graph.build(Node::Pi)
                    }
                    None => return Err(self.unknown(name, &here())),
                },
                _ => term.build(&mut self.graph, &operands),
            };
            let is_state = matches!(self.graph.node(id), Node::Var(var) if var < self.states);
            if let Term::OfTime(name) = term
                && (!is_state || self.has_own_t())
            {
                let mend = format!("write `{name}` alone, or `{name}*t` for a product");
                return Err(
                    here().error(format!("`{name}(t)` is not a state as a function of time"), mend)
                );
            }
            if *term == Term::Binary(Operator::Pow)
                && self
                    .graph
                    .value(operands[1])
                    .is_some_and(|n| rational::to_f64(n).abs() > limits::EXPONENT)
            {
                let message = format!("this exponent is past the limit of {}", limits::EXPONENT);
                return Err(here().error(message, "for a sharp step, use heaviside or if"));
            }
            if self.graph.size() > limits::OPERATIONS {
                let message = format!(
                    "the model is past the limit of {} distinct operations",
                    limits::OPERATIONS
                );
                return Err(here().error(message, "split it into smaller models"));
            }
            stack.push(id);
        }
        Ok(stack.pop().unwrap_or(Id::UNDEFINED))
    }

    /// Whether the model gives `t` a meaning other than time.
    fn has_own_t(&self) -> bool {
        self.time == Time::Undeclared
            && (self.known.contains_key("t") || self.pending.contains_key("t"))
    }

    /// As [`Self::constant`], where a swept parameter stands for its value in `[parameters]`.
    pub fn at_defaults(&mut self, text: &Text, spec: &Spec) -> Result<Rational, InputError> {
        let mut id = self.expression(text)?;
        // One such value may be derived from the next.
        for _ in &spec.axes {
            let mut defaults = Vec::new();
            for (name, var) in spec::names(&spec.axes).zip(self.states..) {
                if let Some(entry) = spec::find(&spec.parameters, name)
                    && self.graph.depends_on(id, var)
                {
                    defaults.push((var, self.expression(&entry.value)?));
                }
            }
            if defaults.is_empty() {
                break;
            }
            id = self.graph.substitute(&[id], &defaults)[0];
        }
        self.value(text, id)
    }

    /// The value of an expression of numbers and fixed parameters.
    pub fn constant(&mut self, text: &Text) -> Result<Rational, InputError> {
        let formula = text.formula()?;
        // Plain numbers stay out of the graph, since a list axis may hold very many.
        match formula.terms() {
            [(Term::Number(value), _)] => finite(text, Some(value.clone())),
            [(Term::Number(value), _), (Term::Neg, _)] => finite(text, Some(-value.clone())),
            _ => {
                let id = self.build(text, &formula)?;
                self.value(text, id)
            }
        }
    }

    pub fn value(&self, text: &Text, id: Id) -> Result<Rational, InputError> {
        if !self.graph.is_fixed(id) {
            return Err(text.error(
                "this must be one fixed number",
                "use only numbers and parameters that are not swept",
            ));
        }
        let approximate =
            || rational::from_f64(Tape::new(&self.graph, &[id]).values::<f64>(&[])[0]);
        finite(text, self.graph.value(id).cloned().or_else(approximate))
    }

    /// Refuses an expression with a constant part that no double can hold, such as `exp(1000)`.
    pub fn check_range(&self, text: &Text, root: Id) -> Result<(), InputError> {
        let mut constants = self.graph.reachable(&[root]);
        constants.retain(|&id| self.graph.is_fixed(id) && id != Id::ZERO);
        let values = Tape::new(&self.graph, &constants).values::<f64>(&[]);
        let is_lost = |(&id, value): (&Id, f64)| {
            value.is_infinite()
                || (!value.is_normal()
                    && matches!(
                        self.graph.node(id),
                        Node::Const(_) | Node::PowI(..) | Node::Pow(..)
                    ))
        };
        match constants.iter().zip(values).filter(|constant| !constant.1.is_nan()).any(is_lost) {
            true => Err(text.error(
                "a constant in this expression is past the limits of a double, about 1e±308",
                "rescale the model",
            )),
            false => Ok(()),
        }
    }

    fn unknown(&self, name: &str, place: &Text) -> InputError {
        let mut known: Vec<&str> = self.known.keys().chain(self.pending.keys()).copied().collect();
        known.sort_unstable();
        let (message, mend) = match name.to_lowercase().as_str() {
            _ if TIME_NAMES.contains(&name) => (
                format!("`{name}` is explicit time, which cannot stand here"),
                format!("give a number; if `{name}` is a parameter, add it to [parameters]"),
            ),
            "nan" | "na" => {
                (format!("`{name}` is not a number (NaN)"), "give a finite value".into())
            }
            "inf" | "infinity" => {
                ("only the bounds in [domain] may be infinite".into(), "give a finite value".into())
            }
            _ if BUILTINS.iter().any(|entry| entry.0 == name) => {
                (format!("`{name}` is a function"), format!("write `{name}(...)`"))
            }
            _ => {
                let guesses = [
                    names::as_product(name, &known),
                    names::nearest(name, known.iter().copied()).map(Into::into),
                ];
                let guesses: Vec<String> =
                    guesses.iter().flatten().map(|guess| format!("`{guess}`")).collect();
                let mend = match name {
                    "e" => {
                        "for Euler's number write exp(...); else give it a value in [parameters]"
                            .into()
                    }
                    _ if self.is_imported && guesses.is_empty() => {
                        let mend = "the model gives it none that is finite; set one";
                        let error = place
                            .error(format!("the name `{name}` is unknown: it has no value"), mend);
                        return error.with_hints([Setting::Value.like(format!("{name}=VALUE"))]);
                    }
                    _ if guesses.is_empty() => {
                        format!("add `{name} = ...` to [parameters], or an axis to [sweep]")
                    }
                    _ => format!(
                        "did you mean {}? If not, add `{name} = ...` to [parameters]",
                        guesses.join(" or ")
                    ),
                };
                (format!("the name `{name}` is unknown: it has no value"), mend)
            }
        };
        place.error(message, mend)
    }
}

fn finite(text: &Text, value: Option<Rational>) -> Result<Rational, InputError> {
    let fits = |value: &Rational| value.is_zero() || rational::to_f64(value).is_normal();
    value.filter(fits).ok_or_else(|| {
        text.error(
            "this is not a finite number within the range of a double",
            "give a finite value",
        )
    })
}

/// Only a swept parameter may be named twice: once with its axis and once with a value.
pub fn check_unique(spec: &Spec) -> Result<(), InputError> {
    let sections = spec.sections();
    let all = sections
        .iter()
        .flat_map(|(section, entries)| entries.iter().map(|entry| (*section, &entry.name)));
    let mut seen = FxHashMap::default();
    for (section, name) in all.chain(spec.axes.iter().map(|axis| ("sweep", &axis.name))) {
        match seen.insert(name.value.as_str(), section) {
            Some("parameters") if section == "sweep" => {}
            Some(first) => {
                let message = format!("`{}` is already given in [{first}]", name.value);
                return Err(name.error(
                    message,
                    "rename or remove one of the two; look-alike letters count as the same",
                ));
            }
            None => {}
        }
    }
    Ok(())
}
