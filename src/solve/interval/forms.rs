//! Equivalent forms of an equation that interval arithmetic encloses better.

use super::consequences::{Consequences, derive};
use crate::algebra::{Rational, StateSet};
use crate::enclosure::{Func, Interval};
use crate::expr::{Graph, Id, Node, Tape};
use crate::model::pinned;

/// Slack on the tightened equations, which are infinite inside where a state is exactly zero.
const SLACK: Interval = Interval::new(-1e-280, 1e-280);

/// The equations of a face in the forms that the search uses.
pub struct Forms {
    /// With nothing divided out.
    pub whole: Vec<Id>,
    /// With the states divided out that `divided` marks.
    pub reduced: Vec<Id>,
    pub divided: StateSet,
    /// The same system with its linear equations solved, and further states divided out.
    pub consequences: Consequences,
    pub also_divided: StateSet,
}

impl Forms {
    /// A state is divided out only if `has_face` allows it for the zeros that this leaves out.
    pub fn new(
        graph: &mut Graph,
        equations: &[(usize, Id)],
        states: usize,
        mut has_face: impl FnMut(&[(usize, Rational)]) -> bool,
        everywhere: &[Interval],
    ) -> Self {
        let written: Vec<Id> = equations.iter().map(|equation| equation.1).collect();
        let divisible = || (0..states).filter(|&state| everywhere[state].contains(0.0));
        // The first of the zeros is the state.
        let mut divide = |graph: &mut Graph, equations: &mut [Id], zeros: &[(usize, Rational)]| {
            let mut is_divided = false;
            for equation in equations {
                if let Some(rest) = without_state(graph, *equation, zeros[0].0, everywhere)
                    && has_face(zeros)
                {
                    *equation = essential(graph, rest, everywhere);
                    is_divided = true;
                }
            }
            is_divided
        };
        let whole: Vec<Id> =
            written.iter().map(|&equation| essential(graph, equation, everywhere)).collect();
        let mut reduced = whole.clone();
        let divided = divisible()
            .filter(|&state| divide(graph, &mut reduced, &[(state, Rational::ZERO)]))
            .collect();
        let mut consequences = derive(graph, equations, &reduced, states, everywhere);
        let mut also_divided = StateSet::EMPTY;
        let values: Vec<Id> = consequences.solved.iter().map(|known| known.1).collect();
        for state in divisible() {
            if !consequences.rest.iter().any(|&id| graph.depends_on(id, state)) {
                continue;
            }
            // A state may be divided out only if the zeros that come with it make a face.
            let mut zeros = vec![(state, Rational::ZERO)];
            let at_zero = graph.rewrite(&values, pinned(&zeros, everywhere));
            let followers =
                consequences.solved.iter().zip(at_zero).filter(|(_, value)| *value == Id::ZERO);
            zeros.extend(followers.map(|(known, _)| (known.0, Rational::ZERO)));
            if graph
                .rewrite(&written, pinned(&zeros, everywhere))
                .iter()
                .filter(|&&id| id == Id::ZERO)
                .count()
                >= zeros.len()
                && divide(graph, &mut consequences.rest, &zeros)
            {
                also_divided = also_divided.with(state);
            }
        }
        consequences.rest.retain(|&id| id != Id::ZERO);
        Self { whole, reduced, divided, consequences, also_divided }
    }

    /// Every expression that must vanish at a root, with the slack that it is allowed.
    pub fn constraints(&self, graph: &mut Graph, states: usize) -> Vec<(Id, Interval)> {
        let mut equations = self.reduced.clone();
        for &(state, value) in &self.consequences.solved {
            let var = graph.var(state);
            equations.push(graph.sub(var, value));
        }
        equations.extend(&self.consequences.rest);
        let mut constraints: Vec<(Id, Interval)> =
            equations.iter().map(|&equation| (equation, Interval::ZERO)).collect();
        constraints
            .extend(equations.iter().map(|&equation| (tightened(graph, equation, states), SLACK)));
        constraints.sort_by_key(|constraint| constraint.0);
        constraints.dedup_by_key(|constraint| constraint.0);
        constraints.retain(|constraint| constraint.0 != Id::UNDEFINED);
        constraints
    }
}

/// `equation` without its divisors, its powers, and the factors that are never zero.
fn essential(graph: &mut Graph, equation: Id, everywhere: &[Interval]) -> Id {
    let mut factors = graph.zero_factors(equation);
    factors.retain(|&factor| {
        !matches!(graph.node(factor), Node::Call(Func::Exp | Func::Exprel(_), _))
            && Tape::new(graph, &[factor]).values(everywhere)[0].contains(0.0)
    });
    graph.product(factors)
}

/// `equation` with `state` divided out for as long as it vanishes at zero, or `None` if it does not.
fn without_state(
    graph: &mut Graph,
    equation: Id,
    state: usize,
    everywhere: &[Interval],
) -> Option<Id> {
    if !graph.depends_on(equation, state) {
        return None;
    }
    let var = graph.var(state);
    let pin = [(state, Rational::ZERO)];
    let divided = std::iter::successors(Some(equation), |&rest| {
        let whole = graph.divide_out(rest, var, false);
        match graph.rewrite(&[rest], pinned(&pin, everywhere))[0] {
            Id::ZERO => whole.or_else(|| graph.divide_out(rest, var, true)),
            // As for `x log(x)`, where zero is no root at all.
            Id::UNDEFINED => whole,
            _ => None,
        }
    });
    divided.skip(1).take(16).last()
}

/// `equation` with its quotients rewritten so that a state occurs in them once. `x/(k + x)` becomes
/// `1/(k/x + 1)`.
fn tightened(graph: &mut Graph, equation: Id, states: usize) -> Id {
    graph.rewrite(&[equation], |graph, _, node| match node {
        Node::Div(top, bottom) if graph.depends_on_first(bottom, states) => {
            saturating(graph, top, bottom, states)
        }
        _ => None,
    })[0]
}

fn saturating(graph: &mut Graph, mut top: Id, bottom: Id, states: usize) -> Option<Id> {
    let mut terms = Vec::new();
    let mut open = vec![bottom];
    while let Some(id) = open.pop() {
        match graph.node(id) {
            Node::Add(a, b) if terms.len() + open.len() < 32 => open.extend([a, b]),
            _ => terms.push(id),
        }
    }
    let original = top;
    for factor in graph
        .zero_factors(top)
        .into_iter()
        .filter(|&factor| graph.depends_on_first(factor, states))
        .collect::<Vec<_>>()
    {
        for _ in 0..16 {
            let quotients: Vec<Option<Id>> =
                terms.iter().map(|&term| graph.divide_out(term, factor, true)).collect();
            let Some(rest) = graph
                .divide_out(top, factor, false)
                .filter(|_| quotients.iter().any(Option::is_some))
            else {
                break;
            };
            terms = terms
                .iter()
                .zip(quotients)
                .map(|(&term, quotient)| quotient.unwrap_or_else(|| graph.div(term, factor)))
                .collect();
            top = rest;
        }
    }
    let sum = terms.into_iter().fold(Id::ZERO, |sum, term| graph.add(sum, term));
    (top != original).then(|| graph.div(top, sum))
}
