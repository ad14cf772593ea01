//! Equivalent forms of an equation that interval arithmetic encloses better.

use crate::algebra::Rational;
use crate::algebra::modular::Residue;
use crate::expr::{Graph, Id, Node, Tape};
use crate::interval::{Func, Interval};
use crate::model::pinned;

/// `equation` without its divisors, its powers, and the factors that are never zero.
pub fn essential(graph: &mut Graph, equation: Id, everywhere: &[Interval]) -> Id {
    let mut factors = graph.zero_factors(equation);
    factors.retain(|&factor| {
        !matches!(graph.node(factor), Node::Call(Func::Exp, _))
            && Tape::new(graph, &[factor]).values(everywhere)[0].contains(0.0)
    });
    graph.product(factors)
}

/// `equation` with `state` divided out for as long as it vanishes at zero, or `None` if it does not.
pub fn without_state(
    graph: &mut Graph,
    equation: Id,
    state: usize,
    everywhere: &[Interval],
) -> Option<Id> {
    let (var, pin) = (graph.var(state), [(state, Rational::ZERO)]);
    let divided = std::iter::successors(Some(equation), |&rest| {
        let quotient =
            graph.divide_out(rest, var, false).or_else(|| graph.divide_out(rest, var, true))?;
        (graph.rewrite(&[rest], pinned(&pin, everywhere)) == [Id::ZERO]).then_some(quotient)
    });
    divided.skip(1).take(16).last()
}

/// `equation` with its quotients rewritten so that a state occurs in them once. `x/(k + x)` becomes
/// `1/(k/x + 1)`, and the removable 0/0 of `u/(exp(u) - 1)` becomes a pair of bounds.
pub fn tightened(graph: &mut Graph, equation: Id, states: usize, variables: usize) -> Id {
    graph.rewrite(&[equation], |graph, _, node| match node {
        Node::Div(top, bottom) if graph.depends_on_first(bottom, states) => {
            bounded_rate(graph, top, bottom, variables)
                .or_else(|| saturating(graph, top, bottom, states))
        }
        _ => None,
    })[0]
}

fn saturating(graph: &mut Graph, mut top: Id, bottom: Id, states: usize) -> Option<Id> {
    let (mut terms, mut open) = (Vec::new(), vec![bottom]);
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
                terms.iter().map(|&term| graph.divide_out(term, factor, false)).collect();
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

/// `(exp(w) - 1)/w` is the mean of `exp` over `[0, w]`, so it lies between `exp(w/2)` and the mean
/// of the two ends.
fn bounded_rate(graph: &mut Graph, top: Id, bottom: Id, variables: usize) -> Option<Id> {
    let (growth, sign) = match graph.node(bottom) {
        Node::Sub(growth, Id::ONE) => (growth, 1),
        Node::Sub(Id::ONE, growth) => (growth, -1),
        _ => return None,
    };
    let Node::Call(Func::Exp, w) = graph.node(growth) else { return None };
    let var = (0..variables).find(|&var| graph.depends_on(w, var))?;
    graph.zero_factors(top).into_iter().find_map(|u| {
        let slopes = graph.derivatives(&[u, w], var);
        let ratio = graph.div(slopes[0], slopes[1]);
        let gap = graph.sub_product(u, ratio, w);
        let random: Vec<Residue> = (0..variables as u64).map(Residue::random).collect();
        let proportional = Tape::new(graph, &[gap])
            .eval_with(&random, &mut Vec::new(), |c| Residue::of_fraction(&c.exact))
            == [Residue::ZERO];
        let rest = graph
            .divide_out(top, u, false)
            .filter(|_| proportional && !graph.depends_on(ratio, var))?;
        let (two, sum) = (graph.integer(2), graph.add(Id::ONE, growth));
        let (then, other) = (graph.call(Func::Sqrt, growth), graph.div(sum, two));
        // No interval can sign sin(pi), so this switch evaluates to the hull of its two sides.
        let pi = graph.build(Node::Pi);
        let test = graph.call(Func::Sin, pi);
        let mean = graph.build(Node::Select { test, strict: false, then, other });
        let factors = [graph.integer(sign), ratio, rest];
        let product = graph.product(factors);
        Some(graph.div(product, mean))
    })
}
