//! Symbolic derivatives.

use super::{Graph, Id, Node};
use crate::enclosure::Func;

impl Graph {
    /// The derivative of each of `roots` by `var`. A switch keeps its test.
    pub fn derivatives(&mut self, roots: &[Id], var: usize) -> Vec<Id> {
        let mut slopes = vec![Id::ZERO; self.size()];
        slopes[Id::UNDEFINED.index()] = Id::UNDEFINED;
        for id in self.reachable(roots) {
            if self.depends_on(id, var) {
                slopes[id.index()] = self.slope(id, |operand| slopes[operand.index()]);
            }
        }
        roots.iter().map(|id| slopes[id.index()]).collect()
    }

    /// The derivatives of `roots` by `vars`, row by row.
    pub fn jacobian(&mut self, roots: &[Id], vars: &[usize]) -> Vec<Id> {
        let columns: Vec<Vec<Id>> = vars.iter().map(|&var| self.derivatives(roots, var)).collect();
        (0..roots.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
    }

    fn slope(&mut self, id: Id, d: impl Fn(Id) -> Id) -> Id {
        match self.node(id) {
            Node::Const(_) | Node::Pi | Node::Undefined => Id::ZERO,
            Node::Var(_) => Id::ONE,
            node @ (Node::Neg(_) | Node::Add(..) | Node::Sub(..)) => self.build(node.map(d)),
            Node::Mul(a, b) => {
                let first = self.mul(d(a), b);
                self.add_product(first, a, d(b))
            }
            Node::Div(a, b) => {
                let top = self.sub_product(d(a), id, d(b));
                self.div(top, b)
            }
            Node::PowI(_, 0) => Id::ZERO,
            Node::PowI(a, n) => {
                let factors = [self.integer(n.into()), d(a), self.powi(a, n - 1)];
                self.product(factors)
            }
            Node::Pow(a, b) => {
                let mut sum = Id::ZERO;
                if d(a) != Id::ZERO {
                    let lowered = self.sub(b, Id::ONE);
                    let factors = [b, d(a), self.build(Node::Pow(a, lowered))];
                    sum = self.product(factors);
                }
                if d(b) != Id::ZERO {
                    let log = self.call(Func::Ln, a);
                    let rate = self.mul(log, d(b));
                    sum = self.add_product(sum, id, rate);
                }
                sum
            }
            Node::Call(func, a) => {
                let outer = self.outer_slope(func, a, id);
                self.mul(outer, d(a))
            }
            Node::Select { test, strict, then, other } => match d(then) == d(other) {
                true => d(then),
                false => self.build(Node::Select { test, strict, then: d(then), other: d(other) }),
            },
        }
    }

    /// The derivative of `func` at `a`, where it has the given `value`.
    fn outer_slope(&mut self, func: Func, a: Id, value: Id) -> Id {
        let inverse = match func {
            Func::Exp => return value,
            Func::Floor => return Id::ZERO,
            Func::Exprel(order) => {
                let next = self.call(Func::Exprel(order + 1), a);
                let [top, bottom] = [1, 2].map(|step| self.integer(i64::from(order) + step));
                let scale = self.div(top, bottom);
                return self.mul(scale, next);
            }
            Func::Sin => return self.call(Func::Cos, a),
            Func::Sinh => return self.call(Func::Cosh, a),
            Func::Cosh => return self.call(Func::Sinh, a),
            Func::Tanh => return self.sub_product(Id::ONE, value, value),
            Func::Cos => {
                let sine = self.call(Func::Sin, a);
                return self.neg(sine);
            }
            Func::Ln => a,
            Func::Log10 => {
                let ten = self.integer(10);
                let scale = self.call(Func::Ln, ten);
                self.mul(scale, a)
            }
            Func::Sqrt => self.add(value, value),
            Func::Atan => self.add_product(Id::ONE, a, a),
        };
        self.div(Id::ONE, inverse)
    }
}
