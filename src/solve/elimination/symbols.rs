//! Converts between a piece's graph and polynomials.
//!
//! The polynomial variables are the states, and then symbols. A symbol is a sub-expression of swept
//! parameters that is kept whole: one that is not rational, such as `exp(-mu*tau)`, or the only
//! form in which a parameter occurs, such as `(1 - m)^2`, which expanding would make ill-conditioned.

use dashu_base::Gcd;
use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::Refusal;
use crate::algebra::{Budgeted, MAX_VARIABLES, OverBudget, Poly, Rational, Ring};
use crate::enclosure::{Func, Interval};
use crate::expr::{Graph, Id, Node, Tape};
use crate::model::{Piece, System};

/// `top / (scale · ∏ bottom)`. The denominator stays factored, so that sums need no divisors.
#[derive(Clone)]
struct Fraction {
    top: Poly,
    scale: IBig,
    bottom: Vec<(Poly, usize)>,
}

pub struct Symbols {
    pub states: usize,
    /// The node of each polynomial variable.
    pub nodes: Vec<Id>,
    ranges: Vec<Interval>,
    fractions: FxHashMap<Id, Fraction>,
}

impl Symbols {
    pub fn new(piece: &mut Piece, system: &System, ring: &Ring) -> Result<Self, Refusal> {
        Self::grouping(|_| true, piece, system, ring)
    }

    /// Only sums are kept whole, if that leaves few enough symbols, so that products can cancel.
    pub fn for_reading(piece: &mut Piece, system: &System, ring: &Ring) -> Result<Self, Refusal> {
        Self::grouping(|node| matches!(node, Node::Add(..) | Node::Sub(..)), piece, system, ring)
            .or_else(|_| Self::new(piece, system, ring))
    }

    fn grouping(
        may_group: fn(Node) -> bool,
        piece: &mut Piece,
        system: &System,
        ring: &Ring,
    ) -> Result<Self, Refusal> {
        let states = system.states;
        let mut nodes: Vec<Id> = (0..states).map(|state| piece.graph.var(state)).collect();
        let graph = &piece.graph;
        let roots = piece.roots();
        let kept = kept_whole(graph, &roots, states, may_group)?;
        let used = graph.reachable_by(&roots, |id| {
            if kept[id.index()] { Default::default() } else { graph.node(id).operands() }
        });
        nodes.extend(used.iter().filter(|id| kept[id.index()]));
        // One variable is left spare for finding the edges of a continuum.
        if nodes.len() >= MAX_VARIABLES {
            return Err(Refusal::OverBudget);
        }
        let ranges = Tape::new(graph, &nodes).values(&system.everywhere());
        let mut symbols = Self { states, nodes, ranges, fractions: FxHashMap::default() };
        for id in used {
            let fraction = symbols.convert(graph, id, ring)?;
            symbols.fractions.insert(id, fraction);
        }
        Ok(symbols)
    }

    /// A polynomial with the same zeros as one of the piece's roots, where that is defined.
    pub fn numerator(&self, id: Id) -> &Poly {
        &self.fractions[&id].top
    }

    pub fn denominator(&self, id: Id, ring: &Ring) -> Budgeted<Poly> {
        let Fraction { scale, bottom, .. } = &self.fractions[&id];
        bottom.iter().try_fold(Poly::constant(scale.clone()), |product, (factor, times)| {
            ring.mul(&product, &ring.pow(factor, *times)?)
        })
    }

    pub fn has_state(&self, poly: &Poly) -> bool {
        poly.variables().next().is_some_and(|var| var < self.states)
    }

    /// Whether `poly` is plainly non-zero for every state in the domain and every swept value.
    pub fn never_vanishes(&self, poly: &Poly) -> bool {
        let term = |(exponents, c): ([u8; MAX_VARIABLES], &IBig)| {
            let powers = self.ranges.iter().zip(exponents).filter(|power| power.1 > 0);
            powers.fold(Interval::point(c.to_f64().value()).outward(), |term, (range, n)| {
                term * range.powi(n.into())
            })
        };
        !poly.terms().map(term).fold(Interval::ZERO, |sum, term| sum + term).contains(0.0)
    }

    fn convert(&self, graph: &Graph, id: Id, ring: &Ring) -> Budgeted<Fraction> {
        let whole = |top| Fraction { top, scale: IBig::ONE, bottom: Vec::new() };
        if let Some(var) = self.nodes.iter().position(|&node| node == id) {
            return Ok(whole(Poly::variable(var)));
        }
        let of = |operand: Id| &self.fractions[&operand];
        let Fraction { top, scale, bottom } = match graph.node(id) {
            Node::Const(index) => {
                let value = &graph.constant_at(index).exact;
                Fraction {
                    scale: value.denominator().clone().into(),
                    ..whole(Poly::constant(value.numerator().clone()))
                }
            }
            Node::Neg(a) => of(a).negated(),
            Node::Add(a, b) => of(a).plus(of(b), ring)?,
            Node::Sub(a, b) => of(a).plus(&of(b).negated(), ring)?,
            Node::Mul(a, b) => of(a).times(of(b), ring)?,
            Node::Div(a, b) => of(a).times(&of(b).inverse(ring)?, ring)?,
            Node::PowI(a, n) => {
                (0..n).try_fold(whole(Poly::constant(1)), |power, _| power.times(of(a), ring))?
            }
            _ => return Err(OverBudget),
        };
        let common = IBig::from(top.integer_content().gcd(&scale));
        Ok(Fraction {
            top: ring.quotient(&top, &Poly::constant(common.clone()))?,
            scale: scale / common,
            bottom,
        })
    }

    /// `poly` as a constant times a node. Factors are kept apart, since they round far less.
    pub fn factored(
        &self,
        graph: &mut Graph,
        poly: &Poly,
        ring: &Ring,
    ) -> Budgeted<(Rational, Id)> {
        let mut rest = poly.clone();
        let mut scale = Rational::ONE;
        let mut product = Id::ONE;
        for factor in ring.factors(poly)? {
            let lead =
                Rational::from(factor.terms().next().map_or(IBig::ONE, |term| term.1.clone()));
            let mut times = 0;
            while let Some(quotient) = ring.divide(&rest, &factor)? {
                (rest, scale, times) = (quotient, scale * &lead, times + 1);
            }
            let base = graph.horner(&factor, &lead, &self.nodes);
            let power = graph.powi(base, times);
            product = graph.mul(product, power);
        }
        Ok((scale * Rational::from(rest.integer_content()), product))
    }
}

/// For each node, whether it may serve as a symbol.
fn kept_whole(
    graph: &Graph,
    roots: &[Id],
    states: usize,
    may_group: fn(Node) -> bool,
) -> Result<Vec<bool>, Refusal> {
    let all = graph.reachable(roots);
    let mut users = vec![0u32; graph.size()];
    all.iter()
        .flat_map(|&id| graph.node(id).operands())
        .chain(roots.iter().copied())
        .for_each(|id| users[id.index()] += 1);
    let mut kept = vec![false; graph.size()];
    for id in all {
        let node = graph.node(id);
        match node {
            _ if !graph.depends_on_first(id, states) => {
                let only_user = node
                    .operands()
                    .iter()
                    .any(|operand| kept[operand.index()] && users[operand.index()] == 1);
                kept[id.index()] = only_user && may_group(node)
                    || matches!(node, Node::Var(_))
                    || !node.is_rational();
            }
            Node::Pow(..) | Node::Call(Func::Sqrt, _) => {
                return Err(Refusal::NotRational("a power that is not a fixed whole number"));
            }
            Node::Call(..) => {
                return Err(Refusal::NotRational("a function such as exp, log or tanh"));
            }
            _ => {}
        }
    }
    Ok(kept)
}

impl Fraction {
    fn negated(&self) -> Self {
        Self { top: self.top.scaled(&IBig::NEG_ONE), ..self.clone() }
    }

    fn multiplicity(&self, factor: &Poly) -> usize {
        self.bottom.iter().find(|known| known.0 == *factor).map_or(0, |known| known.1)
    }

    /// The factors of both denominators, each with `combine` of its two multiplicities.
    fn merged(&self, other: &Self, combine: fn(usize, usize) -> usize) -> Vec<(Poly, usize)> {
        let new = other.bottom.iter().filter(|factor| self.multiplicity(&factor.0) == 0);
        let all = self.bottom.iter().chain(new);
        all.map(|(factor, _)| {
            (factor.clone(), combine(self.multiplicity(factor), other.multiplicity(factor)))
        })
        .collect()
    }

    fn plus(&self, other: &Self, ring: &Ring) -> Budgeted<Self> {
        let bottom = self.merged(other, usize::max);
        let raised = |own: &Self, scale: &IBig| {
            bottom.iter().try_fold(own.top.scaled(scale), |top, (factor, times)| {
                ring.mul(&top, &ring.pow(factor, times - own.multiplicity(factor))?)
            })
        };
        let top = raised(self, &other.scale)?.plus(&raised(other, &self.scale)?);
        ring.charge(top.size())?;
        Ok(Self { top, scale: &self.scale * &other.scale, bottom })
    }

    fn times(&self, other: &Self, ring: &Ring) -> Budgeted<Self> {
        ring.mul(&Poly::constant(self.scale.clone()), &Poly::constant(other.scale.clone()))?;
        let bottom = self.merged(other, usize::saturating_add);
        Ok(Self {
            top: ring.mul(&self.top, &other.top)?,
            scale: &self.scale * &other.scale,
            bottom,
        })
    }

    /// The inverse of zero is given as zero: its divisor rules the whole piece out anyway.
    fn inverse(&self, ring: &Ring) -> Budgeted<Self> {
        if self.top.is_zero() {
            return Ok(self.clone());
        }
        let top = (self.bottom.iter())
            .try_fold(Poly::constant(self.scale.clone()), |top, (factor, times)| {
                ring.mul(&top, &ring.pow(factor, *times)?)
            })?;
        let bottom = (!self.top.is_constant()).then(|| (self.top.normalised(), 1));
        Ok(Self { top, scale: self.top.integer_content(), bottom: bottom.into_iter().collect() })
    }
}
