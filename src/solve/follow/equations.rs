//! The equations of a face, and other forms of them that have the same roots.

use crate::enclosure::Interval;
use crate::expr::{Graph, Id, Node, Tape, Variables};
use crate::numeric::PackedSystem;

/// A face's equations, in its live states and then the symbols.
pub struct Equations {
    pub graph: Graph,
    pub residuals: Vec<Id>,
    pub divisors: Vec<Id>,
}

impl Equations {
    /// The same with an unknown `d` and an equation `d = …` for each divisor that is a sum. At a
    /// complex root its terms may nearly cancel, which would put a pole right beside the root.
    pub fn lifted(&self, symbols: usize) -> Self {
        let Self { graph: source, residuals, divisors } = self;
        let unknowns = residuals.len();
        let sums = source.reachable(residuals).into_iter().filter_map(|id| match source.node(id) {
            Node::Div(_, divisor) => Some(source.zero_factors(divisor)),
            _ => None,
        });
        let mut sums = Vec::from_iter(sums.flatten().filter(|&id| {
            source.depends_on_first(id, unknowns) && !matches!(source.node(id), Node::Var(_))
        }));
        sums.sort_unstable();
        sums.dedup();
        sums.truncate(Variables::CAPACITY - unknowns - symbols);
        let mut graph = Graph::default();
        let mut definitions = Vec::new();
        let mut residuals =
            graph.import(source, &[&residuals[..], divisors].concat(), |graph, id, node| {
                if let Node::Var(var) = node {
                    return Some(graph.var(if var < unknowns { var } else { var + sums.len() }));
                }
                let unknown = graph.var(unknowns + sums.binary_search(&id).ok()?);
                let sum = graph.build(node);
                definitions.push(graph.sub(unknown, sum));
                Some(unknown)
            });
        let divisors = residuals.split_off(unknowns);
        residuals.extend(definitions);
        Self { graph, residuals, divisors }
    }

    /// Each equation times those of its divisors that may change sign while the variables are
    /// `within` these ranges. `None` if there are none. Such a pole may have a root right beside it,
    /// which Newton's method would find only from as near as that.
    pub fn without_poles(&self, within: &[Interval]) -> Option<Self> {
        let mut graph = self.graph.clone();
        let mut poles = Vec::from_iter(self.divisors.iter().flat_map(|&id| graph.zero_factors(id)));
        let mut ranges = Tape::new(&graph, &poles).values(within).into_iter();
        poles.retain(|&id| {
            ranges.next().is_some_and(|range| range.lo < 0.0 && range.hi > 0.0)
                && graph.depends_on_first(id, self.residuals.len())
        });
        let cleared = |&residual: &Id| {
            let written =
                graph.reachable(&[residual]).into_iter().filter_map(|id| match graph.node(id) {
                    Node::Div(_, divisor) if !poles.is_empty() => Some(graph.zero_factors(divisor)),
                    _ => None,
                });
            let mut own = Vec::from_iter(written.flatten().filter(|id| poles.contains(id)));
            own.sort_unstable();
            own.dedup();
            graph.product(own.into_iter().chain([residual]))
        };
        let residuals = Vec::from_iter(self.residuals.iter().map(cleared));
        (residuals != self.residuals).then(|| Self { graph, residuals, divisors: Vec::new() })
    }

    pub fn compile(&self, symbols: usize) -> PackedSystem {
        PackedSystem::new(&mut self.graph.clone(), &self.residuals, &self.divisors, symbols)
    }
}
