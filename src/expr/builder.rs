//! Constructors that fold constants exactly and apply the identities of 0 and 1.

use dashu_base::{SquareRoot, UnsignedAbs};

use super::{Graph, Id, Node};
use crate::algebra::{Rational, rational};
use crate::enclosure::Func;

/// Longer constants stay unfolded, so that nested powers cannot exhaust memory.
const MAX_CONSTANT_BITS: usize = 1 << 13;

impl Graph {
    /// Adds a node whose operands are in this graph.
    pub fn build(&mut self, node: Node) -> Id {
        if let Node::Select { test, strict, then, other } = node {
            return match self.value(test) {
                _ if test == Id::UNDEFINED => test,
                Some(value) if rational::is_negative(value) || (strict && value.is_zero()) => other,
                Some(_) => then,
                None => self.intern(node),
            };
        }
        if node.operands().contains(&Id::UNDEFINED) {
            return Id::UNDEFINED;
        }
        if let Some(value) = self.folded(node) {
            return self.constant(value);
        }
        self.simplified(node).unwrap_or_else(|| {
            self.intern(match node {
                Node::Add(a, b) if a > b => Node::Add(b, a),
                Node::Mul(a, b) if self.value(b).is_some() => Node::Mul(b, a),
                Node::Mul(a, b) if a > b && self.value(a).is_none() => Node::Mul(b, a),
                _ => node,
            })
        })
    }

    fn folded(&self, node: Node) -> Option<Rational> {
        let value = |id| self.value(id).filter(|value| rational::bits(value) <= MAX_CONSTANT_BITS);
        match node {
            Node::Neg(a) => Some(-value(a)?.clone()),
            Node::Add(a, b) => Some(value(a)? + value(b)?),
            Node::Sub(a, b) => Some(value(a)? - value(b)?),
            Node::Mul(a, b) => Some(value(a)? * value(b)?),
            Node::Div(a, b) if b != Id::ZERO => Some(value(a)? / value(b)?),
            Node::PowI(a, n) => value(a)
                .filter(|base| rational::bits(base) * n as usize <= MAX_CONSTANT_BITS)
                .map(|base| rational::power(base, n)),
            Node::Call(Func::Sqrt, a) => {
                let square = value(a)?;
                let top = square.numerator().unsigned_abs().sqrt();
                let root = Rational::from_parts(top.into(), square.denominator().sqrt());
                (&root * &root == *square).then_some(root)
            }
            Node::Call(Func::Floor, a) => Some(value(a)?.floor().into()),
            Node::Call(func, a) => {
                let (argument, result) = func.exact_point();
                (*value(a)? == Rational::from(argument as i8)).then(|| Rational::from(result as i8))
            }
            _ => None,
        }
    }

    fn simplified(&mut self, node: Node) -> Option<Id> {
        let negative = |id| self.value(id).is_some_and(rational::is_negative);
        Some(match node {
            Node::Add(Id::ZERO, a) | Node::Add(a, Id::ZERO) | Node::Sub(a, Id::ZERO) => a,
            Node::Mul(Id::ONE, a) | Node::Mul(a, Id::ONE) | Node::Div(a, Id::ONE) => a,
            Node::PowI(a, 1) => a,
            Node::Sub(Id::ZERO, a) => self.neg(a),
            Node::Div(_, Id::ZERO) | Node::Call(Func::Ln | Func::Log10, Id::ZERO) => Id::UNDEFINED,
            Node::Call(Func::Ln | Func::Log10 | Func::Sqrt, a) if negative(a) => Id::UNDEFINED,
            Node::Div(a, b) => {
                let inverse = self.folded(Node::Div(Id::ONE, b));
                match inverse.map(|inverse| self.constant(inverse)) {
                    Some(inverse) => self.mul(inverse, a),
                    None => (a == Id::ZERO).then_some(Id::ZERO)?,
                }
            }
            Node::Pow(a, b) => self.simplified_power(a, b)?,
            Node::PowI(_, 0) => Id::ONE,
            Node::Sub(a, b) if a == b => Id::ZERO,
            Node::Mul(Id::ZERO, _) | Node::Mul(_, Id::ZERO) => Id::ZERO,
            Node::Mul(a, b) if a == b => self.powi(a, 2),
            Node::Mul(a, b) => self.merged_scale(a, b).or_else(|| self.merged_scale(b, a))?,
            Node::Neg(a) => match self.node(a) {
                Node::Neg(inner) => inner,
                Node::Sub(x, y) => self.sub(y, x),
                _ => {
                    let minus_one = self.integer(-1);
                    self.merged_scale(minus_one, a)?
                }
            },
            Node::Add(a, b) => match (self.node(a), self.node(b)) {
                (_, Node::Neg(inner)) => self.sub(a, inner),
                (Node::Neg(inner), _) => self.sub(b, inner),
                _ => return None,
            },
            _ => return None,
        })
    }

    /// `c * (d * x)` as `(c d) * x`, for constants `c` and `d`.
    fn merged_scale(&mut self, scale: Id, product: Id) -> Option<Id> {
        let Node::Mul(inner, rest) = self.node(product) else { return None };
        let merged = self.folded(Node::Mul(scale, inner))?;
        let merged = self.constant(merged);
        Some(if merged == Id::ONE { rest } else { self.intern(Node::Mul(merged, rest)) })
    }

    fn simplified_power(&mut self, base: Id, exponent: Id) -> Option<Id> {
        if base == Id::ONE {
            return Some(base);
        }
        let value = self.value(exponent)?;
        match rational::to_integer(value).and_then(|n| i16::try_from(n).ok()) {
            Some(n) => {
                let power = self.powi(base, u32::from(n.unsigned_abs()));
                Some(if n < 0 { self.div(Id::ONE, power) } else { power })
            }
            None if base == Id::ZERO => {
                Some(if rational::is_negative(value) { Id::UNDEFINED } else { Id::ZERO })
            }
            None => (value + value).is_one().then(|| self.call(Func::Sqrt, base)),
        }
    }

    pub fn integer(&mut self, value: i64) -> Id {
        self.constant(value.into())
    }

    pub fn var(&mut self, var: usize) -> Id {
        self.intern(Node::Var(var))
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.build(Node::Neg(a))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.build(Node::Add(a, b))
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.build(Node::Sub(a, b))
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.build(Node::Mul(a, b))
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.build(Node::Div(a, b))
    }

    pub fn powi(&mut self, a: Id, exponent: u32) -> Id {
        self.build(Node::PowI(a, exponent))
    }

    pub fn call(&mut self, func: Func, a: Id) -> Id {
        self.build(Node::Call(func, a))
    }

    /// `sum + a b`.
    pub fn add_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        let product = self.mul(a, b);
        self.add(sum, product)
    }

    /// `sum - a b`.
    pub fn sub_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        let product = self.mul(a, b);
        self.sub(sum, product)
    }

    pub fn product(&mut self, factors: impl IntoIterator<Item = Id>) -> Id {
        factors.into_iter().fold(Id::ONE, |product, factor| self.mul(product, factor))
    }
}
