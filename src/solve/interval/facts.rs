//! What is known of each expression at every root in the domain.
//!
//! A range alone cannot show that `exp(V) + exp(-V)` is never zero on the whole line, so that is
//! followed apart, from the form of the expression.

use crate::enclosure::{Func, Interval};
use crate::expr::{Graph, Id, Node};

pub struct Facts<'a> {
    everywhere: &'a [Interval],
    ranges: Vec<Interval>,
    nonzero: Vec<bool>,
}

impl<'a> Facts<'a> {
    pub fn new(everywhere: &'a [Interval]) -> Self {
        Self { everywhere, ranges: Vec::new(), nonzero: Vec::new() }
    }

    pub fn is_nonzero(&mut self, graph: &Graph, id: Id) -> bool {
        self.extend(graph);
        self.nonzero[id.index()]
    }

    /// Notes that `new` equals `old` at every root. A total that is rewritten as a difference thus
    /// stays positive.
    pub fn inherit(&mut self, graph: &Graph, new: Id, old: Id) {
        self.extend(graph);
        let range = self.ranges[new.index()].intersect(self.ranges[old.index()]);
        if !range.is_empty() && !graph.is_fixed(new) {
            self.ranges[new.index()] = range;
            self.nonzero[new.index()] |= self.nonzero[old.index()] || !range.contains(0.0);
        }
    }

    fn extend(&mut self, graph: &Graph) {
        graph.extend_ranges(&mut self.ranges, self.everywhere);
        for &node in &graph.nodes()[self.nonzero.len()..] {
            let is_apart = !self.ranges[self.nonzero.len()].contains(0.0);
            self.nonzero.push(is_apart || self.is_nonzero_by_form(node));
        }
    }

    fn is_nonzero_by_form(&self, node: Node) -> bool {
        let nonzero = |id: Id| self.nonzero[id.index()];
        let range = |id: Id| self.ranges[id.index()];
        let agree = |a: Interval, b: Interval| a.lo.min(b.lo) >= 0.0 || a.hi.max(b.hi) <= 0.0;
        match node {
            Node::Call(Func::Exp | Func::Exprel(_), _) => true,
            Node::Neg(a) | Node::Div(a, _) | Node::PowI(a, _) | Node::Pow(a, _) => nonzero(a),
            Node::Call(Func::Sqrt, a) => nonzero(a),
            Node::Mul(a, b) => nonzero(a) && nonzero(b),
            Node::Add(a, b) => (nonzero(a) || nonzero(b)) && agree(range(a), range(b)),
            Node::Sub(a, b) => (nonzero(a) || nonzero(b)) && agree(range(a), -range(b)),
            _ => false,
        }
    }
}
