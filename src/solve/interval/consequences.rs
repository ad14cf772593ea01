//! Equations that follow from a face's own, and let propagation see what it would otherwise miss.
//!
//! A flow out of one compartment is a flow into another, so sums of equations cancel their
//! non-linear terms. The linear ones then give some states from the others (`tearing`). Put in,
//! they often leave a single equation in a single state.

use super::facts::Facts;
use super::row::{MAX_EXPANDED, MAX_TERMS, Row};
use super::tearing::tear;
use crate::enclosure::Interval;
use crate::expr::{Graph, Id};

/// States that follow from the others, and the equations that are left in those.
pub struct Consequences {
    pub solved: Vec<(usize, Id)>,
    pub rest: Vec<Id>,
}

/// `equations` are as written, each with its own state, and `reduced` are their reduced forms.
pub fn derive(
    graph: &mut Graph,
    equations: &[(usize, Id)],
    reduced: &[Id],
    states: usize,
    everywhere: &[Interval],
) -> Consequences {
    let replaced = |sums: Vec<Option<Id>>| {
        let all = equations.iter().zip(reduced).zip(sums);
        Vec::from_iter(all.map(|((equation, &id), sum)| (equation.0, sum.unwrap_or(id))))
    };
    let mut rows = Vec::from_iter(equations.iter().map(|own| Row::of(graph, own.1, states)));
    let changed = cancel_flows(graph, &mut rows, MAX_TERMS, everywhere);
    let sums = rows.iter().zip(changed).map(|(row, is_changed)| is_changed.then(|| row.sum(graph)));
    let summed = replaced(sums.collect());
    let first = tear(graph, summed.clone(), states, everywhere);
    if first.rest.len() <= 1 {
        return first;
    }
    // The sums on the way to a total can hide that an equation is linear in its own state.
    let totalled = replaced(totals(graph, equations, states, everywhere));
    let second = (totalled != summed).then(|| tear(graph, totalled, states, everywhere));
    second.filter(|second| second.rest.len() < first.rest.len()).unwrap_or(first)
}

/// For each equation with a source term, a linear sum of equations that can take its place.
fn totals(
    graph: &mut Graph,
    equations: &[(usize, Id)],
    states: usize,
    everywhere: &[Interval],
) -> Vec<Option<Id>> {
    // Multiplying out takes many nodes, which should not stay in the graph.
    let mut scratch = Graph::default();
    let written = Vec::from_iter(equations.iter().map(|equation| equation.1));
    let written = scratch.import(graph, &written, |_, _, _| None);
    let mut rows =
        Vec::from_iter(written.iter().map(|&id| Row::expanded(&mut scratch, id, states)));
    let sourced = Vec::from_iter(rows.iter().map(has_source));
    let changed = cancel_flows(&mut scratch, &mut rows, MAX_EXPANDED, everywhere);
    let total = |at: usize| {
        let is_total = sourced[at] && changed[at] && rows[at].non_linear(&scratch).count() == 0;
        let sum = is_total.then(|| rows[at].sum(&mut scratch))?;
        Some(graph.import(&scratch, &[sum], |_, _, _| None)[0])
    };
    (0..rows.len()).map(total).collect()
}

fn has_source(row: &Row) -> bool {
    row.coefficient(Id::ONE) != Id::ZERO
}

/// Gaussian elimination of the non-linear terms. Returns which rows have changed.
fn cancel_flows(
    graph: &mut Graph,
    rows: &mut [Row],
    max_terms: usize,
    everywhere: &[Interval],
) -> Vec<bool> {
    let mut facts = Facts::new(everywhere);
    let mut changed = vec![false; rows.len()];
    // Rows without a source term keep their non-linear terms, since they hold the zero roots.
    let mut pivots: Vec<usize> = (0..rows.len()).collect();
    pivots.sort_by_key(|&at| has_source(&rows[at]));
    for (rank, &at) in pivots.iter().enumerate() {
        let pivot = rows[at].clone();
        let later = &pivots[rank + 1..];
        let is_shared =
            |&core: &Id| later.iter().any(|&other| rows[other].coefficient(core) != Id::ZERO);
        let Some(core) = pivot.non_linear(graph).find(is_shared) else { continue };
        for &other in later {
            let row = &mut rows[other];
            changed[other] |= row.0.len() + pivot.0.len() <= max_terms
                && row
                    .cancel(graph, &pivot, core, |graph, id| facts.is_nonzero(graph, id))
                    .is_some();
        }
    }
    changed
}
