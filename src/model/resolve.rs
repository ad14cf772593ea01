//! Checks a [`Spec`] and turns it into a [`Sweep`].

use super::scope::{Scope, check_unique};
use super::source::Text;
use super::spec::{self, AxisSpec, Entry, Spec};
use super::{
    Axis, Bounds, Grid, InputError, Sweep, Table, conserve, counters, document, limits, names,
};
use crate::algebra::{Rational, rational};
use crate::enclosure::Interval;
use crate::expr::{Canceller, Graph, Id, Node, Term, Variables};

type Checked<T> = Result<T, InputError>;

pub fn resolve(spec: Spec, warnings: Vec<String>) -> Checked<Sweep> {
    if !spec.counters.is_empty() {
        check_unique(&spec)?;
    }
    let at_rest = spec.without_counters()?;
    if !spec.counters.is_empty() {
        resolve_states(spec.clone().with_counters_as_states(), Vec::new())?;
    }
    let mut sweep = resolve_states(at_rest, warnings)?;
    sweep.warnings.extend(counters::misplaced(&sweep.spec));
    sweep.spec = spec;
    sweep.document = document::of(&sweep)?;
    let tables = sweep.spec.tables.clone().unwrap_or(Table::DEFAULT.into());
    Ok(sweep.with_tables(&tables))
}

/// The equations without the divisions by zero that go away on simplifying.
fn cancel(sweep: &mut Sweep) {
    let states = sweep.domain.iter().map(|bounds| bounds.nearest().outward());
    let everywhere = Vec::from_iter(states.chain(sweep.grid.axes().iter().map(Axis::reach)));
    let roots = Vec::from_iter(
        sweep.rates.iter().copied().chain(sweep.observables.iter().map(|observable| observable.1)),
    );
    // The forms that are tried take many nodes, which should not stay in the graph.
    let mut scratch = sweep.graph.clone();
    let smooth = scratch.without_removable(&roots, sweep.states.len(), &everywhere);
    let mut simplified =
        Canceller::new(&mut scratch, sweep.states.len(), &everywhere).simplified(&smooth);
    if simplified.contains(&Id::UNDEFINED) {
        let limits = at_limits(sweep, &mut scratch, &everywhere).unwrap_or_default();
        let lost = simplified.iter_mut().zip(limits).filter(|(id, _)| **id == Id::UNDEFINED);
        lost.for_each(|(id, limit)| *id = limit);
    }
    if simplified != roots {
        let mut simplified = sweep.graph.import(&scratch, &simplified, |_, _, _| None).into_iter();
        let slots = sweep
            .rates
            .iter_mut()
            .chain(sweep.observables.iter_mut().map(|observable| &mut observable.1));
        slots.zip(&mut simplified).for_each(|(slot, id)| *slot = id);
    }
}

/// The rates and observables, built into `graph` with the numbers of the parameters put in last.
/// Put in first, they would turn `(1 - exp(-a))/a` at `a = 0` into a plain 0/0.
fn at_limits(sweep: &Sweep, graph: &mut Graph, everywhere: &[Interval]) -> Option<Vec<Id>> {
    let fixed = Scope::new(&sweep.spec).ok()?;
    let mut spec = sweep.spec.clone();
    let mut values = Vec::new();
    for Entry { name, .. } in &sweep.spec.parameters {
        if let Some(value) = fixed.graph.value(fixed.named(&name.value))
            && everywhere.len() + values.len() < Variables::CAPACITY
        {
            spec.axes.push(Entry { name: name.clone(), value: AxisSpec::List(Vec::new()) });
            values.push(value);
        }
    }
    let mut scope = Scope::new(&spec).ok()?;
    let rates = spec.equations.iter().map(|entry| scope.expression(&entry.value).ok());
    let mut roots: Vec<Id> = rates.collect::<Option<_>>()?;
    roots.extend(spec::names(&spec.observables).map(|name| scope.named(name)));
    let ranges = values.iter().map(|value| Interval::point(rational::to_f64(value)).outward());
    let ranges = Vec::from_iter(everywhere.iter().copied().chain(ranges));
    let smooth = scope.graph.without_removable(&roots, sweep.states.len(), &ranges);
    let limits = graph.import(&scope.graph, &smooth, |graph, _, node| {
        let Node::Var(var) = node else { return None };
        Some(graph.constant(values[var.checked_sub(everywhere.len())?].clone()))
    });
    Some(Canceller::new(graph, sweep.states.len(), everywhere).simplified(&limits))
}

/// The sweep of a model with no counters, as yet without its document and tables.
fn resolve_states(spec: Spec, mut warnings: Vec<String>) -> Checked<Sweep> {
    if let Some(extra) = spec.equations.get(limits::STATES) {
        return Err(extra.name.error(
            format!("the model is past the limit of {} states", limits::STATES),
            "use a smaller model",
        ));
    }
    if let Some(extra) = spec.axes.get(limits::AXES) {
        return Err(extra.name.error(
            format!("the sweep is past the limit of {} axes", limits::AXES),
            "fix some parameters",
        ));
    }
    let states: Vec<String> = spec::names(&spec.equations).map(Into::into).collect();
    let mut scope = Scope::new(&spec)?;
    let columns = spec.equations.iter().chain(&spec.observables).map(|entry| &entry.name);
    warnings.extend(names::check_columns(
        columns.chain(spec.axes.iter().map(|axis| &axis.name)),
        &(spec.fixed_columns.0)(&states),
    )?);
    let rates: Vec<Id> = spec
        .equations
        .iter()
        .map(|entry| scope.expression(&entry.value))
        .collect::<Checked<_>>()?;
    let parameters = fixed_parameters(&spec, &mut scope)?;
    spec.equations
        .iter()
        .zip(&rates)
        .try_for_each(|(entry, &rate)| scope.check_range(&entry.value, rate))?;
    let grid = grid(&spec.axes, &mut scope)?;
    let domain = per_state(&spec.domain, &states, |texts| bounds(texts, &mut scope))?;
    let initial = per_state(&spec.initial, &states, |text| scope.constant(text))?;
    let laws = conserve::declared(&spec.conserved, &mut scope, states.len())?;

    let used: Vec<Id> = rates.iter().copied().chain(laws.iter().copied()).collect();
    for (at, name) in spec::names(&spec.axes).enumerate() {
        if !used.iter().any(|&id| scope.graph.depends_on(id, states.len() + at)) {
            warnings.push(format!("`{name}` is swept, but no equation uses it"));
        }
    }
    let mut sweep = Sweep {
        observables: spec::names(&spec.observables)
            .map(|name| (name.into(), scope.named(name)))
            .collect(),
        graph: scope.graph,
        domain: domain
            .into_iter()
            .map(|bounds| bounds.unwrap_or(Bounds { lo: Some(Rational::ZERO), hi: None }))
            .collect(),
        initial: initial.iter().map(|value| value.as_ref().map(rational::to_f64)).collect(),
        tables: Vec::new(),
        laws: Vec::new(),
        document: serde_json::Value::Null,
        states,
        parameters,
        rates,
        grid,
        warnings,
        spec,
    };
    cancel(&mut sweep);
    for (state, _) in sweep.states.iter().zip(&sweep.rates).filter(|rate| *rate.1 == Id::UNDEFINED)
    {
        sweep.warnings.push(format!(
            "the equation of `{state}` is undefined everywhere, as by a division by zero"
        ));
    }
    sweep.laws = conserve::place(&mut sweep, &laws)?;
    Ok(sweep)
}

/// Checks every parameter, and returns those that do not vary over the grid.
fn fixed_parameters(spec: &Spec, scope: &mut Scope) -> Checked<Vec<(String, f64)>> {
    let mut fixed = Vec::new();
    for Entry { name, value } in &spec.parameters {
        let id = scope.named(&name.value);
        if spec::find(&spec.axes, &name.value).is_some() {
            scope.constant(value)?;
        } else if scope.graph.depends_on_first(id, spec.equations.len()) {
            return Err(value.error(
                format!("the parameter `{}` depends on a state", name.value),
                "move it to [definitions]",
            ));
        } else if scope.graph.is_fixed(id) {
            fixed.push((name.value.clone(), rational::to_f64(&scope.value(value, id)?)));
        }
    }
    Ok(fixed)
}

fn per_state<T, U>(
    entries: &[Entry<T>],
    states: &[String],
    mut read: impl FnMut(&T) -> Checked<U>,
) -> Checked<Vec<Option<U>>> {
    let mut all: Vec<Option<U>> = states.iter().map(|_| None).collect();
    for Entry { name, value } in entries {
        let Some(at) = states.iter().position(|state| *state == name.value) else {
            let mend = names::suggestion(&name.value, states.iter().map(String::as_str));
            return Err(name.error(format!("`{}` is not a state", name.value), mend));
        };
        if all[at].replace(read(value)?).is_some() {
            return Err(
                name.error(format!("`{}` is given twice", name.value), "keep one of the two")
            );
        }
    }
    Ok(all)
}

fn bounds([low, high]: &[Text; 2], scope: &mut Scope) -> Checked<Bounds> {
    let mut end = |text: &Text, is_low: bool| {
        let formula = text.formula()?;
        let is_infinity =
            |name: &String| matches!(name.to_lowercase().as_str(), "inf" | "infinity");
        match formula.terms() {
            [(Term::Name(name), _)] if is_infinity(name) && !is_low => Ok(None),
            [(Term::Name(name), _), (Term::Neg, _)] if is_infinity(name) && is_low => Ok(None),
            [(Term::Name(name), _)] | [(Term::Name(name), _), (Term::Neg, _)]
                if is_infinity(name) =>
            {
                Err(text.error("this domain is empty", "write the lower bound first"))
            }
            _ => scope.constant(text).map(Some),
        }
    };
    match (end(low, true)?, end(high, false)?) {
        (Some(lo), Some(hi)) if lo >= hi => {
            Err(low
                .error("the lower bound is not below the upper one", "write the lower bound first"))
        }
        (lo, hi) => Ok(Bounds { lo, hi }),
    }
}

fn grid(entries: &[Entry<AxisSpec>], scope: &mut Scope) -> Checked<Grid> {
    let mut axes = Vec::new();
    let mut total = 1u64;
    for Entry { name, value } in entries {
        let points = match value {
            AxisSpec::List(values) if values.is_empty() => {
                return Err(name.error("this axis has zero points", "list at least one value"));
            }
            AxisSpec::List(values) => values.len() as u64,
            AxisSpec::Range { points, .. } => count(points, scope)?,
        };
        total = total.saturating_mul(points);
        if total > limits::GRID_POINTS {
            let message = format!(
                "with this axis the grid is past the limit of {:e} points",
                limits::GRID_POINTS
            );
            return Err(name.error(
                message,
                "use fewer points; bifurcations are located whatever the spacing",
            ));
        }
        axes.push(match value {
            AxisSpec::List(values) => Axis::list(
                &name.value,
                values.iter().map(|text| scope.constant(text)).collect::<Checked<_>>()?,
            ),
            AxisSpec::Range { from, to, log, .. } => {
                let start = scope.constant(from)?;
                let end = scope.constant(to)?;
                if *log && &start * &end <= Rational::ZERO {
                    let place = if end.is_zero() { to } else { from };
                    return Err(place.error(
                        "a log axis cannot touch or cross 0",
                        "start from a small number such as 1e-3, or use a linear axis",
                    ));
                }
                if points > 1 && start == end {
                    return Err(to.error(
                        "the two ends of this axis are equal",
                        "give a range, or fix the parameter in [parameters]",
                    ));
                }
                Axis::range(&name.value, start, end, points, *log)
            }
        });
    }
    Ok(Grid::new(axes))
}

fn count(text: &Text, scope: &mut Scope) -> Checked<u64> {
    let value = scope.constant(text)?;
    if value > Rational::from(limits::AXIS_POINTS) {
        return Err(text.error(
            format!("this axis is past the limit of {:e} points", limits::AXIS_POINTS),
            "use fewer points",
        ));
    }
    // In much of the world `1.000` is a thousand.
    if text.value.trim().ends_with(".000") {
        return Err(text.error(
            "this number of points is ambiguous",
            "write a whole number with no separator, such as 1000",
        ));
    }
    match rational::to_integer(&value) {
        Some(points @ 1..) => Ok(points as u64),
        _ => Err(text.error(
            format!("an axis cannot have {} points", rational::format(&value)),
            "`points` is a whole number of at least 1",
        )),
    }
}
