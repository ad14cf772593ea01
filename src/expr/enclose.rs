//! Constraint propagation on a tape: interval evaluation forward, then the demands on the outputs
//! carried backward to the variables (the HC4 method).

use super::{Id, Node, Tape};
use crate::enclosure::{Func, Interval};

impl Tape {
    /// The outputs over `inputs`, if every operation is defined and continuous on the whole box.
    pub fn enclose<'a>(
        &self,
        inputs: &[Interval],
        scratch: &'a mut Vec<Interval>,
    ) -> Option<&'a [Interval]> {
        self.eval(inputs, scratch);
        let v = |id: Id| scratch[id.index()];
        let continuous = self.nodes.iter().all(|&node| match node {
            Node::Undefined => false,
            Node::Div(_, b) => !v(b).contains(0.0),
            Node::Call(Func::Ln | Func::Log10, a) => v(a).lo > 0.0,
            Node::Call(Func::Sqrt, a) => v(a).lo >= 0.0,
            Node::Call(Func::Floor, a) => v(a).lo.floor() == v(a).hi.floor(),
            Node::Pow(a, b) => v(a).lo > 0.0 || (v(a).lo == 0.0 && v(b).lo > 0.0),
            Node::Select { test, .. } => !v(test).contains(0.0),
            _ => true,
        });
        continuous.then_some(&scratch[self.nodes.len()..])
    }

    /// Shrinks `inputs` without losing any point at which each output lies in its interval of
    /// `demands`. Returns false if there is no such point.
    pub fn narrow(
        &self,
        inputs: &mut [Interval],
        demands: &[Interval],
        scratch: &mut Vec<Interval>,
    ) -> bool {
        self.eval(inputs, scratch);
        let (values, _) = scratch.split_at_mut(self.nodes.len());
        for (id, demand) in self.outputs.iter().zip(demands) {
            values[id.index()] = values[id.index()].intersect(*demand);
        }
        // The branches of an undecided switch need not be defined, so nothing is asked of them.
        let switched = self.nodes.iter().any(|node| matches!(node, Node::Select { .. }));
        let asked = switched.then(|| self.outside_switches());
        for (at, &node) in self.nodes.iter().enumerate().rev() {
            if asked.as_ref().is_some_and(|asked| !asked[at]) {
                continue;
            }
            if values[at].is_empty() || !narrow_operands(node, values[at], values) {
                return false;
            }
            if let Node::Var(var) = node {
                inputs[var] = values[at];
            }
        }
        true
    }

    fn outside_switches(&self) -> Vec<bool> {
        let mut outside = vec![false; self.nodes.len()];
        self.outputs.iter().for_each(|id| outside[id.index()] = true);
        for (at, node) in self.nodes.iter().enumerate().rev() {
            if outside[at] && !matches!(node, Node::Select { .. }) {
                node.operands().iter().for_each(|id| outside[id.index()] = true);
            }
        }
        outside
    }
}

/// Keeps the values of the operands that can give `result`. Returns false if none is left.
fn narrow_operands(node: Node, result: Interval, values: &mut [Interval]) -> bool {
    let mut pair = |a: Id, b: Id, f: &dyn Fn(Interval, Interval) -> (Interval, Interval)| {
        let x = values[a.index()];
        let y = values[b.index()];
        if x.is_empty() || y.is_empty() {
            return false;
        }
        let (new_x, new_y) = f(x, y);
        values[a.index()] = x.intersect(new_x);
        values[b.index()] = values[b.index()].intersect(new_y);
        true
    };
    match node {
        Node::Undefined => false,
        Node::Const(_) | Node::Var(_) | Node::Pi | Node::Select { .. } | Node::PowI(_, 0) => true,
        Node::Neg(a) => pair(a, a, &|x, _| (-result, x)),
        Node::Add(a, b) => pair(a, b, &|x, y| (result - y, result - x)),
        Node::Sub(a, b) => pair(a, b, &|x, y| (result + y, x - result)),
        Node::Mul(a, b) => {
            pair(a, b, &|x, y| (x.narrow_factor(result, y), y.narrow_factor(result, x)))
        }
        Node::Div(a, b) => pair(a, b, &|x, y| match y == Interval::ZERO {
            // A divisor that is exactly zero may come from a rewritten form, which then says nothing.
            true => (x, y),
            false => (result * y, y.narrow_factor(x, result)),
        }),
        Node::PowI(a, n) => pair(a, a, &|x, _| (x.narrow_base(n, result), x)),
        Node::Call(func, a) => pair(a, a, &|x, _| (x.narrow_argument(func, result), x)),
        Node::Pow(a, b) => pair(a, b, &|x, y| {
            if x.lo < 0.0 && y.lo.ceil() <= y.hi {
                return (x, y);
            }
            let base = match y.contains(0.0) {
                true => Interval::NON_NEGATIVE,
                false => result.intersect(Interval::NON_NEGATIVE).pow(Interval::point(1.0) / y),
            };
            (base, y)
        }),
    }
}
