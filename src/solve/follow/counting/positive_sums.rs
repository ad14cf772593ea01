//! Sums of populations that no equilibrium of a face can make zero.
//!
//! A sum of states that are never negative is zero only if all of them are. If the rest of the face's
//! states then lie in a smaller face, that one has the equilibrium. So the sum may count as a
//! divisor, which rids the count of the roots of faces within, and of complex ones with `I₁ = -I₂`.

use rustc_hash::FxHashMap;

use crate::algebra::{StateSet, rational};
use crate::expr::{Graph, Id, Node};
use crate::solve::follow::face::Face;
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

/// Such sums for one face, which rule out all that it inherits. `None` if there are no such sums.
fn excluding_sums(faces: &Faces, face: &Face, graph: &mut Graph) -> Option<Vec<Id>> {
    let unknowns = 0..face.live.len();
    let is_population = |&at: &usize| faces.system.domain[face.live[at]].nearest().lo >= 0.0;
    let populations: StateSet = unknowns.clone().filter(is_population).collect();
    let absent_from = |inner: StateSet| {
        unknowns.clone().filter(|&at| !inner.contains(face.live[at])).collect::<StateSet>()
    };
    let is_within =
        |inner: &&Face| inner.piece == face.piece && inner.support.is_subset(face.support);
    let within =
        Vec::from_iter(faces.all.iter().filter(is_within).map(|inner| absent_from(inner.support)));
    let mut sums = written_sums(graph, &face.equations.residuals, populations);
    sums.retain(|sum| within.iter().any(|absent| !absent.is_empty() && absent.is_subset(sum.1)));
    // The largest faces come first, since a sum for one serves all within it.
    for absent in face.inherited.iter().rev().map(|inner| absent_from(inner.1)) {
        if !sums.iter().any(|sum| sum.1.is_subset(absent)) {
            absent.is_subset(populations).then_some(())?;
            let terms = Vec::from_iter(absent.iter().map(|at| graph.var(at)));
            sums.push((terms.into_iter().fold(Id::ZERO, |sum, term| graph.add(sum, term)), absent));
        }
    }
    Some(sums.into_iter().map(|sum| sum.0).collect())
}

/// Adds such sums to the divisors of each face that is not affine. Returns for each face the
/// positions of those whose roots its count still includes.
pub fn exclude_zeros(faces: &mut Faces) -> Vec<Vec<usize>> {
    let count = faces.all.len();
    let included = |at: usize| {
        let face = &faces.all[at];
        let inherited = Vec::from_iter(face.inherited.iter().map(|inner| inner.0));
        if face.system.is_affine {
            return inherited;
        }
        let mut graph = face.equations.graph.clone();
        let Some(sums) = excluding_sums(faces, face, &mut graph) else { return inherited };
        let equations = &mut faces.all[at].equations;
        equations.graph = graph;
        equations.divisors.extend(sums);
        Vec::new()
    };
    (0..count).map(included).collect()
}
