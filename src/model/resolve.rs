//! Checks a [`Spec`] and turns it into a [`Sweep`].

use super::axes::Design;
use super::infections::Reproduction;
use super::scope::{Scope, check_unique};
use super::source::Text;
use super::spec::{self, AxisSpec, Entry, Spec, Time};
use super::sweep::BasinStarts;
use super::{
    Bounds, InputError, Sweep, Table, axes, conserve, counters, document, infections, limits,
    names, simplify, stairs,
};
use crate::algebra::{Rational, rational};
use crate::enclosure::Interval;
use crate::expr::{Id, Term};

type Checked<T> = Result<T, InputError>;

/// The model whose equilibria are sought.
pub fn resolve(mut spec: Spec, warnings: Vec<String>) -> Checked<Sweep> {
    if !spec.counters.is_empty() {
        check_unique(&spec)?;
    }
    if spec.reproduction.as_ref().is_some_and(|reproduction| reproduction.new.is_empty()) {
        let new = infections::by_default(&spec.without_counters()?.with_clock())?;
        spec.reproduction.iter_mut().for_each(|reproduction| reproduction.new = new.clone());
    }
    let at_rest = spec.without_counters()?;
    if !spec.counters.is_empty() {
        resolve_states(spec.clone().with_counters_as_states().with_clock(), Vec::new())?;
    }
    let mut sweep = resolve_states(at_rest.clone().with_clock(), warnings.clone())?;
    if sweep.rates.iter().any(|&rate| sweep.reads_clock(rate)) {
        sweep.obstacle = at_rest.forcing_error();
    } else {
        if sweep.clock.is_some() {
            sweep = resolve_states(at_rest.without_time(&sweep), warnings)?;
        }
        sweep.obstacle = stairs::replace_floors(&mut sweep).err();
        sweep.warnings.extend(counters::misplaced(&sweep.spec));
    }
    documented(sweep, spec)
}

/// The model to integrate, with its counters and then time as further states. No solver may see it.
pub fn resolve_through_time(spec: Spec) -> Checked<Sweep> {
    let spec = spec.with_counters_as_states();
    let sweep = resolve_states(spec.clone().with_clock(), Vec::new())?;
    documented(sweep, spec)
}

fn documented(mut sweep: Sweep, spec: Spec) -> Checked<Sweep> {
    sweep.spec = spec;
    sweep.document = document::of(&sweep)?;
    let tables = sweep.spec.tables.clone().unwrap_or(Table::DEFAULT.into());
    Ok(sweep.with_tables(&tables))
}

/// The sweep of a model with no counters, as yet without its document and tables.
fn resolve_states(spec: Spec, mut warnings: Vec<String>) -> Checked<Sweep> {
    if let Some(extra) = spec.equations.get(limits::STATES) {
        return Err(limits::too_many_states(&extra.name));
    }
    let mut swept = spec.axes.iter().filter(|axis| !axis.value.is_sampled());
    if let Some(extra) = swept.nth(limits::AXES).or(spec.axes.get(limits::VARIED)) {
        let message = format!(
            "the sweep is past the limit of {} axes, or of {} with the sampled parameters",
            limits::AXES,
            limits::VARIED
        );
        return Err(extra.name.error(message, "fix some parameters"));
    }
    let states: Vec<String> = spec::names(&spec.equations).map(Into::into).collect();
    let mut scope = Scope::new(&spec)?;
    let clock = (spec.time == Time::Clock).then(|| states.len() - 1);
    let own_states = &spec.equations[..clock.unwrap_or(states.len())];
    let columns = own_states.iter().chain(&spec.observables).map(|entry| &entry.name);
    warnings.extend(names::check_columns(
        columns.chain(spec.axes.iter().map(|axis| &axis.name)),
        &(spec.fixed_columns.0)(&states),
    )?);
    spec.reaction_rates.iter().try_for_each(|rate| scope.expression(rate).map(drop))?;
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
    let grid = axes::grid(&spec, &mut scope, &mut warnings)?;
    let domain = per_state(&spec.domain, &states, |texts| bounds(texts, &mut scope))?;
    let initial = per_state(&spec.initial, &states, |text| scope.at_defaults(text, &spec))?;
    let laws = conserve::declared(&spec.conserved, &mut scope, states.len())?;

    let reproduction = Reproduction {
        infected: infections::infected(&spec)?,
        infections: infections::built(&spec, &mut scope)?,
    };
    let is_drawn = matches!(spec.axes.first(), Some(Entry { value: AxisSpec::Drawn { .. }, .. }));
    let design =
        spec.sample.as_ref().filter(|_| is_drawn).map(|sample| Design::of(sample, &mut scope));
    let design = design.transpose()?;
    let domain = Vec::from_iter(
        domain
            .into_iter()
            .map(|bounds| bounds.unwrap_or(Bounds { lo: Some(Rational::ZERO), hi: None })),
    );
    let basins = basins(&spec, &states, &domain, &mut scope)?;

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
        reproduction: spec.reproduction.as_ref().map(|_| reproduction),
        spec_at_rest: spec.clone(),
        basins,
        design,
        domain,
        initial: initial.iter().map(|value| value.as_ref().map(rational::to_f64)).collect(),
        tables: Vec::new(),
        laws: Vec::new(),
        document: serde_json::Value::Null,
        obstacle: None,
        clock,
        states,
        parameters,
        rates,
        grid,
        warnings,
        spec,
    };
    simplify::cancel(&mut sweep);
    for (state, _) in sweep.states.iter().zip(&sweep.rates).filter(|rate| *rate.1 == Id::UNDEFINED)
    {
        sweep.warnings.push(format!(
            "the equation of `{state}` is undefined everywhere, as by a division by zero"
        ));
    }
    sweep.laws = conserve::place(&mut sweep, &laws)?;
    Ok(sweep)
}

fn basins(
    spec: &Spec,
    states: &[String],
    domain: &[Bounds],
    scope: &mut Scope,
) -> Checked<BasinStarts> {
    let typed = spec.basins.starts.as_ref();
    let count = typed.map_or(Ok(BasinStarts::USUAL_COUNT), |starts| axes::count(starts, scope))?;
    if let Some(starts) = typed.filter(|_| count > limits::STARTS) {
        return Err(starts
            .error(format!("this is past the limit of {} starts", limits::STARTS), "use fewer"));
    }
    let ranges = per_state(&spec.basins.ranges, states, |texts| {
        Ok((bounds(texts, scope)?.nearest(), texts[0].clone()))
    })?;
    let checked = |(range, own): (Option<(Interval, Text)>, &Bounds)| match range {
        Some((range, place)) if !range.is_finite() || !range.is_inside(own.nearest()) => Err(place
            .error(
                "the starts must lie in a finite range within the domain",
                "narrow it, or widen [domain]",
            )),
        range => Ok(range.map(|range| range.0)),
    };
    Ok(BasinStarts {
        count,
        ranges: ranges.into_iter().zip(domain).map(checked).collect::<Checked<_>>()?,
    })
}

/// Checks every parameter, and returns those that do not vary over the grid.
fn fixed_parameters(spec: &Spec, scope: &mut Scope) -> Checked<Vec<(String, f64)>> {
    let mut fixed = Vec::new();
    for Entry { name, value } in &spec.parameters {
        let is_swept = spec::find(&spec.axes, &name.value).is_some();
        let id = if is_swept { scope.expression(value)? } else { scope.named(&name.value) };
        if scope.graph.depends_on_first(id, spec.equations.len()) {
            return Err(value.error(
                format!("the parameter `{}` depends on a state or on time", name.value),
                if spec.ignores_case { "remove its `!`" } else { "move it to [definitions]" },
            ));
        } else if scope.graph.is_fixed(id) {
            let number = rational::to_f64(&scope.value(value, id)?);
            fixed.extend((!is_swept).then(|| (name.value.clone(), number)));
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
