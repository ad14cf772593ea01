//! Expressions as sums of like terms.

use crate::expr::{Graph, Id, Node, Variables};

/// Rows grow no longer than this, so that a large model costs no more than it gains.
pub const MAX_TERMS: usize = 48;
/// The same for rows that are multiplied out, which are only kept if most of their terms cancel.
pub const MAX_EXPANDED: usize = 4 * MAX_TERMS;

/// A sum of terms: each a core of factors that hold a state, with a coefficient that holds none.
#[derive(Clone, Default)]
pub struct Row(pub Vec<(Id, Id)>);

impl Row {
    /// A sum that is multiplied by a state stays whole.
    pub fn of(graph: &mut Graph, sum: Id, states: usize) -> Self {
        Self::collect(graph, sum, states, false).0
    }

    /// With products of sums multiplied out.
    pub fn expanded(graph: &mut Graph, sum: Id, states: usize) -> Self {
        Self::collect(graph, sum, states, true).0
    }

    /// The same as [`Self::of`], but only if some like terms hold a state.
    pub fn shortened(graph: &mut Graph, sum: Id, states: usize) -> Option<Self> {
        let (row, has_merged) = Self::collect(graph, sum, states, false);
        has_merged.then_some(row)
    }

    fn collect(graph: &mut Graph, sum: Id, states: usize, expands: bool) -> (Self, bool) {
        let mut has_merged = false;
        let mut row = Self::default();
        let mut open = vec![(sum, Id::ONE)];
        let minus_one = graph.integer(-1);
        let limit = if expands { MAX_EXPANDED } else { MAX_TERMS };
        for visited in 0.. {
            let Some((id, scale)) = open.pop() else { break };
            let (mut core, coefficient) = split_product(graph, id, states);
            let scale = graph.mul(scale, coefficient);
            if expands && visited < limit {
                core = distributed(graph, core).unwrap_or(core);
            }
            match graph.node(core) {
                Node::Add(a, b) if visited < limit => open.extend([(a, scale), (b, scale)]),
                Node::Sub(a, b) if visited < limit => {
                    open.extend([(a, scale), (b, graph.mul(minus_one, scale))])
                }
                _ => {
                    has_merged |= core != Id::ONE && row.coefficient(core) != Id::ZERO;
                    row.add(graph, core, scale);
                }
            }
        }
        (row, has_merged)
    }

    pub fn coefficient(&self, core: Id) -> Id {
        self.0.iter().find(|term| term.0 == core).map_or(Id::ZERO, |term| term.1)
    }

    fn add(&mut self, graph: &mut Graph, core: Id, coefficient: Id) {
        let before = self.coefficient(core);
        let (_, coefficient) = split_product(graph, coefficient, 0);
        let mut sum = graph.add(before, coefficient);
        // Swept parameters are collected too, so that `v - (v + mu)` shows its sign.
        if before != Id::ZERO && !graph.is_fixed(sum) {
            sum = Self::of(graph, sum, Variables::CAPACITY).sum(graph);
        }
        self.0.retain(|term| term.0 != core);
        self.0.extend((sum != Id::ZERO).then_some((core, sum)));
    }

    /// Adds the multiple of `pivot` that removes `core`, and returns it. Does nothing if that would
    /// divide by a coefficient for which `may_divide` fails.
    pub fn cancel(
        &mut self,
        graph: &mut Graph,
        pivot: &Self,
        core: Id,
        may_divide: impl FnOnce(&Graph, Id) -> bool,
    ) -> Option<Id> {
        let [(own_scale, own), (scale, divisor)] =
            [self.coefficient(core), pivot.coefficient(core)].map(|id| match graph.node(id) {
                Node::Mul(scale, rest) if graph.value(scale).is_some() => (scale, rest),
                _ => (Id::ONE, id),
            });
        if own == Id::ZERO || (own != divisor && !may_divide(graph, divisor)) {
            return None;
        }
        let minus_one = graph.integer(-1);
        let factors = [
            minus_one,
            graph.div(own_scale, scale),
            if own == divisor { Id::ONE } else { graph.div(own, divisor) },
        ];
        let multiple = graph.product(factors);
        self.0.retain(|term| term.0 != core);
        for &(other, coefficient) in pivot.0.iter().filter(|term| term.0 != core) {
            let scaled = graph.mul(multiple, coefficient);
            self.add(graph, other, scaled);
        }
        Some(multiple)
    }

    pub fn sum(&self, graph: &mut Graph) -> Id {
        self.0
            .iter()
            .fold(Id::ZERO, |sum, &(core, coefficient)| graph.add_product(sum, coefficient, core))
    }

    /// The cores other than 1 and the states themselves.
    pub fn non_linear(&self, graph: &Graph) -> impl Iterator<Item = Id> {
        let cores = self.0.iter().map(|term| term.0);
        cores.filter(|&core| core != Id::ONE && !matches!(graph.node(core), Node::Var(_)))
    }
}

/// The factors of a product in a fixed order, each with whether it is below the bar.
fn factors(graph: &mut Graph, product: Id) -> Vec<(bool, Id)> {
    let mut factors = Vec::new();
    let mut open = vec![(product, false)];
    while let Some((id, below)) = open.pop() {
        match graph.node(id) {
            _ if factors.len() + open.len() > MAX_TERMS => factors.push((below, id)),
            Node::Mul(a, b) => open.extend([(a, below), (b, below)]),
            Node::Div(a, b) if !below => open.extend([(a, false), (b, true)]),
            Node::Neg(a) => open.extend([(a, below), (graph.integer(-1), false)]),
            _ => factors.push((below, id)),
        }
    }
    // Constants go last, so that they end up as the outermost factor.
    factors.sort_unstable_by_key(|&(below, id)| (graph.value(id).is_some(), below, id));
    factors
}

fn times(graph: &mut Graph, product: Id, (below, id): (bool, Id)) -> Id {
    if below { graph.div(product, id) } else { graph.mul(product, id) }
}

/// A product as the factors that hold a state, and those that do not.
fn split_product(graph: &mut Graph, product: Id, states: usize) -> (Id, Id) {
    if graph.value(product).is_some() {
        return (Id::ONE, product);
    }
    let mut factors = factors(graph, product);
    let mut parts = [Id::ONE; 2];
    while !factors.is_empty() {
        let (below, id) = factors.remove(0);
        let is_coefficient = !graph.depends_on_first(id, states);
        let inverse = factors.iter().position(|&other| is_coefficient && other == (!below, id));
        let part = &mut parts[usize::from(is_coefficient)];
        match inverse {
            Some(at) => _ = factors.remove(at),
            None => *part = times(graph, *part, (below, id)),
        }
    }
    parts.into()
}

/// `core` as a sum of two products, if one of its factors is a sum.
fn distributed(graph: &mut Graph, core: Id) -> Option<Id> {
    let mut factors = factors(graph, core);
    let at = factors.iter().position(|&(below, id)| {
        !below && matches!(graph.node(id), Node::Add(..) | Node::Sub(..))
    })?;
    let sum = graph.node(factors.remove(at).1);
    let rest = factors.into_iter().fold(Id::ONE, |product, factor| times(graph, product, factor));
    let node = sum.map(|term| graph.mul(rest, term));
    Some(graph.build(node))
}
