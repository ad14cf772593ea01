//! Removes from a sweep's equations the divisions by zero that go away on simplifying.

use super::Sweep;
use super::scope::Scope;
use super::spec::{self, AxisSpec, Entry};
use crate::algebra::rational;
use crate::enclosure::Interval;
use crate::expr::{Canceller, Graph, Id, Node, Variables};

pub fn cancel(sweep: &mut Sweep) {
    let everywhere = sweep.everywhere();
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
