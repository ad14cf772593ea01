//! Removes the 0/0 from quotients such as `x/(exp(x) - 1)` and `(1 - exp(-a*P))/P`.
//!
//! `exp(w) - 1` is `w` times a smooth function that is never zero, and so are `sinh(w)` and
//! `tanh(w)`. A product is rebuilt in that form if a factor of `w` then cancels.

use super::{Graph, Id, Node, Tape};
use crate::algebra::Rational;
use crate::algebra::modular::Residue;
use crate::enclosure::{Func, Interval};

/// Longer products, and higher powers, are not taken apart.
const MAX_FACTORS: usize = 32;
/// `exp` of twice this is still a double.
const NO_OVERFLOW: f64 = 300.0;

/// The factors of a product, above the bar and below it. A power is its base several times.
type Sides = [Vec<Id>; 2];

struct Remover<'a> {
    graph: &'a mut Graph,
    states: usize,
    everywhere: &'a [Interval],
}

impl Graph {
    /// The first `states` variables are states, and all variables stay within `everywhere`.
    pub fn without_removable(
        &mut self,
        roots: &[Id],
        states: usize,
        everywhere: &[Interval],
    ) -> Vec<Id> {
        self.rewrite(roots, |graph, _, node| match node {
            Node::Mul(..) | Node::Div(..) => {
                let product = graph.build(node);
                Remover { graph, states, everywhere }.product(product)
            }
            _ => None,
        })
    }
}

impl Remover<'_> {
    fn range(&self, id: Id) -> Interval {
        Tape::new(self.graph, &[id]).values(self.everywhere)[0]
    }

    fn sides(&mut self, product: Id) -> Sides {
        let mut sides = Sides::default();
        let mut open = vec![(product, 0)];
        while let Some((id, side)) = open.pop() {
            let room = MAX_FACTORS.saturating_sub(sides[0].len() + sides[1].len() + open.len());
            match self.graph.node(id) {
                _ if room == 0 => sides[side].push(id),
                Node::Mul(a, b) => open.extend([(a, side), (b, side)]),
                Node::Div(a, b) => open.extend([(a, side), (b, 1 - side)]),
                Node::Neg(a) => open.extend([(a, side), (self.graph.integer(-1), 0)]),
                Node::PowI(a, n) if (n as usize) < room => open.extend((0..n).map(|_| (a, side))),
                _ => sides[side].push(id),
            }
        }
        sides
    }

    /// `None` if nothing cancels.
    fn product(&mut self, product: Id) -> Option<Id> {
        let mut sides = self.sides(product);
        let rounds = (0..MAX_FACTORS).take_while(|_| self.cancel_one(&mut sides).is_some()).count();
        (rounds > 0).then(|| self.fraction(sides))
    }

    fn fraction(&mut self, sides: Sides) -> Id {
        let [top, bottom] = sides.map(|mut factors| {
            // Equal factors meet as a square, and constants end up outermost.
            factors.sort_unstable_by_key(|&id| (self.graph.value(id).is_some(), id));
            self.graph.product(factors)
        });
        self.graph.div(top, bottom)
    }

    fn cancel_one(&mut self, sides: &mut Sides) -> Option<()> {
        let places = [0, 1].map(|side| (0..sides[side].len()).map(move |at| (side, at)));
        let (side, at, smooth, rest) = places.into_iter().flatten().find_map(|(side, at)| {
            let others = &sides[1 - side];
            if others.is_empty() {
                return None;
            }
            let (argument, smooth) = self.split(sides[side][at])?;
            let (left, rest) = self.cancelled(argument, others)?;
            Some((side, at, [self.sides(smooth), left], rest))
        })?;
        sides[side].remove(at);
        sides[1 - side] = rest;
        for [top, bottom] in smooth {
            sides[side].extend(top);
            sides[1 - side].extend(bottom);
        }
        Some(())
    }

    /// What is left of `argument` and of `others`, if they have a factor in common.
    fn cancelled(&mut self, argument: Id, others: &[Id]) -> Option<(Sides, Vec<Id>)> {
        // Elimination knows `exp` of parameters as one symbol, so it stays unless it must go.
        if !self.graph.depends_on_first(argument, self.states)
            && !self.range(argument).contains(0.0)
        {
            return None;
        }
        let [mut top, bottom] = self.sides(argument);
        let mut others = others.to_vec();
        let count = top.len();
        top.retain(|&factor| {
            self.graph.is_fixed(factor)
                || !others.iter_mut().any(|other| {
                    self.quotient(*other, factor).map(|quotient| *other = quotient).is_some()
                })
        });
        (top.len() < count).then_some(([top, bottom], others))
    }

    /// `factor` as an argument times a smooth function, if it is zero only where that argument is.
    fn split(&mut self, factor: Id) -> Option<(Id, Id)> {
        let exprel = Func::Exprel(0);
        match self.graph.node(factor) {
            _ if self.graph.is_fixed(factor) => None,
            Node::Sub(a, b) => self.difference(a, b),
            Node::Add(a, b) => [(a, b), (b, a)].into_iter().find_map(|(a, b)| {
                self.exponential(a)?;
                let opposite = self.graph.neg(b);
                self.difference(a, opposite)
            }),
            Node::Call(Func::Sinh, w) => {
                let [rising, falling] = [w, self.graph.neg(w)].map(|x| self.graph.call(exprel, x));
                let sum = self.graph.add(rising, falling);
                let two = self.graph.integer(2);
                Some((w, self.graph.div(sum, two)))
            }
            Node::Call(Func::Tanh, w) => {
                // `tanh` itself never overflows, so its stand-in must not either.
                let range = self.range(w);
                let ends = [(-2, -range.lo), (2, range.hi)];
                let (scale, _) = ends.into_iter().find(|end| end.1 < NO_OVERFLOW)?;
                let scale = self.graph.integer(scale);
                let doubled = self.graph.mul(scale, w);
                let factors = [self.graph.call(exprel, doubled), self.graph.integer(2)];
                let top = self.graph.product(factors);
                let growth = self.graph.call(Func::Exp, doubled);
                let bottom = self.graph.add(Id::ONE, growth);
                Some((w, self.graph.div(top, bottom)))
            }
            _ => None,
        }
    }

    /// `term` as a scale times the exponential of an exponent.
    fn exponential(&mut self, term: Id) -> Option<(Id, Id)> {
        let [mut top, bottom] = self.sides(term);
        let (at, exponent) =
            top.iter().enumerate().find_map(|(at, &id)| match self.graph.node(id) {
                Node::Call(Func::Exp, exponent) if !self.graph.is_fixed(id) => Some((at, exponent)),
                _ => None,
            })?;
        top.remove(at);
        Some((self.fraction([top, bottom]), exponent))
    }

    /// [`Self::split`] for `a - b`, where each is the same scale times an exponential or times 1.
    fn difference(&mut self, a: Id, b: Id) -> Option<(Id, Id)> {
        let [first, second] = [a, b].map(|term| self.exponential(term).unwrap_or((term, Id::ZERO)));
        if first.0 != second.0 {
            return None;
        }
        let (argument, scale) = match first.1 {
            Id::ZERO => (second.1, self.graph.neg(a)),
            exponent => (self.graph.sub(exponent, second.1), b),
        };
        let smooth = self.graph.call(Func::Exprel(0), argument);
        Some((argument, self.graph.mul(scale, smooth)))
    }

    /// `multiple / factor`, if that has a value also where `factor` is zero.
    fn quotient(&mut self, multiple: Id, factor: Id) -> Option<Id> {
        let variables = self.graph.variables(factor) & self.graph.variables(multiple);
        if variables.is_empty() {
            return None;
        }
        self.graph.divide_out(multiple, factor, false).or_else(|| {
            let mut ratios = Vec::from_iter(self.constant_ratio(multiple, factor));
            ratios
                .extend(variables.iter().filter_map(|var| self.slope_ratio(multiple, factor, var)));
            ratios.into_iter().find(|&ratio| {
                let gap = self.graph.sub_product(multiple, ratio, factor);
                let random = Residue::draw(self.everywhere.len());
                ratio != Id::UNDEFINED
                    && Tape::new(self.graph, &[gap]).residues(&random) == [Residue::ZERO]
            })
        })
    }

    /// The ratio at one point, which is unlikely to be a zero of either.
    fn constant_ratio(&mut self, multiple: Id, factor: Id) -> Option<Id> {
        let values = self.graph.rewrite(&[multiple, factor], |graph, _, node| {
            let Node::Var(var) = node else { return None };
            Some(graph.constant(Rational::from(1009) / Rational::from(var + 101)))
        });
        let ratio = self.graph.div(values[0], values[1]);
        self.graph.value(ratio).is_some().then_some(ratio)
    }

    /// The ratio of the slopes of two expressions that are linear in `var`. It would be a new 0/0
    /// if both slopes could vanish.
    fn slope_ratio(&mut self, multiple: Id, factor: Id, var: usize) -> Option<Id> {
        let slopes = self.graph.derivatives(&[multiple, factor], var);
        let never_zero = |&slope: &Id| {
            self.graph.zero_factors(slope).into_iter().all(|id| !self.range(id).contains(0.0))
        };
        let is_linear = slopes.iter().all(|&slope| !self.graph.depends_on(slope, var));
        (is_linear && slopes.iter().any(never_zero)).then(|| self.graph.div(slopes[0], slopes[1]))
    }
}
