//! Sums of populations that no equilibrium of a face can make zero.
//!
//! A sum of states that are never negative is zero only if all of them are. If the rest of the face's
//! states then lie in a smaller face, that one has the equilibrium. So the sum may count as a
//! divisor, which rids the count of the roots of faces within, and of complex ones with `I₁ = -I₂`.

use rustc_hash::FxHashMap;

use crate::algebra::{StateSet, rational};
use crate::expr::{Graph, Id, Node};
use crate::solve::follow::faces::Faces;

/// The written sums of `populations` with positive weights, each with its unknowns, but no parts of them.
fn written_sums(graph: &Graph, roots: &[Id], populations: StateSet) -> Vec<(Id, StateSet)> {
    let mut sums: FxHashMap<Id, StateSet> = FxHashMap::default();
    let mut whole = Vec::new();
    for id in graph.reachable(roots) {
        let terms = match graph.node(id) {
            Node::Var(var) => populations.iter().find(|&at| at == var).map(StateSet::single),
            Node::Add(a, b) => sums.get(&a).zip(sums.get(&b)).map(|(&a, &b)| a | b),
            Node::Mul(weight, a)
                if graph.value(weight).is_some_and(|value| !rational::is_negative(value)) =>
            {
                sums.get(&a).copied()
            }
            _ => None,
        };
        match (terms, graph.node(id)) {
            (Some(terms), _) => drop(sums.insert(id, terms)),
            (None, Node::Mul(a, b) | Node::Div(a, b)) => whole.extend([a, b]),
            _ => {}
        }
    }
    whole.sort_unstable();
    whole.dedup();
    whole
        .into_iter()
        .filter_map(|id| Some((id, *sums.get(&id)?)))
        .filter(|sum| sum.1.len() > 1)
        .collect()
}

/// Adds such sums to the divisors of each face that is not affine. Returns for each face the
/// positions of those whose roots its count still includes.
pub fn exclude_zeros(faces: &mut Faces) -> Vec<Vec<usize>> {
    let mut included = Vec::from_iter(
        faces.all.iter().map(|face| Vec::from_iter(face.inherited.iter().map(|inner| inner.0))),
    );
    let domain = &faces.system.domain;
    for (face, included) in
        faces.all.iter_mut().zip(&mut included).filter(|face| !face.0.system.is_affine)
    {
        let unknowns = 0..face.live.len();
        let populations: StateSet =
            unknowns.clone().filter(|&at| domain[face.live[at]].nearest().lo >= 0.0).collect();
        let states = |terms: StateSet| terms.iter().map(|at| face.live[at]).collect::<StateSet>();
        let equations = &mut face.equations;
        let mut sums = written_sums(&equations.graph, &equations.residuals, populations);
        sums.retain(|sum| {
            faces.supports[face.piece].closure(face.support - states(sum.1)) != face.support
        });
        let excludes = |sums: &[(Id, StateSet)], inner: StateSet| {
            sums.iter().any(|sum| (states(sum.1) & inner).is_empty())
        };
        // The largest faces come first, since a sum for one serves all within it.
        for &(_, inner) in face.inherited.iter().rev() {
            let absent =
                unknowns.clone().filter(|&at| !inner.contains(face.live[at])).collect::<StateSet>()
                    & populations;
            if !absent.is_empty()
                && !excludes(&sums, inner)
                && absent.len() + inner.len() == face.live.len()
            {
                let sum = absent.iter().fold(Id::ZERO, |sum, at| {
                    let term = equations.graph.var(at);
                    equations.graph.add(sum, term)
                });
                sums.push((sum, absent));
            }
        }
        *included = face
            .inherited
            .iter()
            .filter(|inner| !excludes(&sums, inner.1))
            .map(|inner| inner.0)
            .collect();
        equations.divisors.extend(sums.iter().map(|sum| sum.0));
    }
    included
}
