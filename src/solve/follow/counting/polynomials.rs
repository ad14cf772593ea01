//! A face's equations as polynomials, with a further unknown `u` and the equation `u d = 1` for each
//! divisor `d`. The coefficients stay expressions in the symbols.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::algebra::groebner::{Exponents, RootCount, count_roots};
use crate::algebra::modular::Residue;
use crate::algebra::{Budgeted, OverBudget, Ring};
use crate::expr::{Graph, Id, Node, Tape};
use crate::solve::follow::equations::Equations;

/// A product of two terms, with exact coefficients, costs about as much as so many of residues.
const TERM_COST: usize = 400;
/// The highest exponent of one unknown.
const MAX_EXPONENT: u16 = 1000;

type Polynomial = BTreeMap<Exponents, Id>;

pub struct Polynomials {
    unknowns: usize,
    variables: usize,
    terms: Vec<Vec<Exponents>>,
    coefficients: Tape,
}

struct Expansion<'a> {
    graph: Graph,
    ring: &'a Ring,
    variables: usize,
}

impl Expansion<'_> {
    fn constant(&self, coefficient: Id) -> Polynomial {
        Polynomial::from([(vec![0; self.variables], coefficient)])
    }

    fn variable(&self, variable: usize) -> Polynomial {
        Polynomial::from([(
            (0..self.variables).map(|at| u16::from(at == variable)).collect(),
            Id::ONE,
        )])
    }

    fn sum(
        &mut self,
        a: &Polynomial,
        b: &Polynomial,
        combine: fn(&mut Graph, Id, Id) -> Id,
    ) -> Budgeted<Polynomial> {
        self.ring.charge(TERM_COST * b.len() + a.len())?;
        let mut sum = a.clone();
        for (exponents, &coefficient) in b {
            let own = sum.entry(exponents.clone()).or_insert(Id::ZERO);
            *own = combine(&mut self.graph, *own, coefficient);
        }
        Ok(sum)
    }

    fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Budgeted<Polynomial> {
        self.ring.charge(TERM_COST * a.len() * b.len())?;
        let mut product = Polynomial::new();
        for ((first, &left), (second, &right)) in
            a.iter().flat_map(|a| b.iter().map(move |b| (a, b)))
        {
            let exponents: Exponents = first.iter().zip(second).map(|(a, b)| a + b).collect();
            if exponents.iter().any(|&exponent| exponent > MAX_EXPONENT) {
                return Err(OverBudget);
            }
            let own = product.entry(exponents).or_insert(Id::ZERO);
            *own = self.graph.add_product(*own, left, right);
        }
        Ok(product)
    }
}

impl Polynomials {
    /// The equations must be rational in their unknowns.
    pub fn new(equations: &Equations, ring: &Ring) -> Budgeted<Self> {
        let Equations { graph, residuals, divisors } = equations;
        let unknowns = residuals.len();
        let has_unknown = |id: Id| graph.depends_on_first(id, unknowns);
        let nodes = graph.reachable(&[&residuals[..], divisors].concat());
        let written = nodes.iter().filter_map(|&id| match graph.node(id) {
            Node::Div(_, divisor) => Some(divisor),
            _ => None,
        });
        let mut divisors =
            Vec::from_iter(written.chain(divisors.iter().copied()).filter(|&id| has_unknown(id)));
        divisors.sort_unstable();
        divisors.dedup();
        let variables = unknowns + divisors.len();
        let mut expansion = Expansion { graph: graph.clone(), ring, variables };
        let mut known: FxHashMap<Id, Polynomial> = FxHashMap::default();
        for id in nodes {
            let polynomial = match graph.node(id) {
                _ if !has_unknown(id) => expansion.constant(id),
                Node::Var(unknown) => expansion.variable(unknown),
                Node::Neg(a) => expansion.sum(&Polynomial::new(), &known[&a], Graph::sub)?,
                Node::Add(a, b) => expansion.sum(&known[&a], &known[&b], Graph::add)?,
                Node::Sub(a, b) => expansion.sum(&known[&a], &known[&b], Graph::sub)?,
                Node::Mul(a, b) => expansion.product(&known[&a], &known[&b])?,
                Node::Div(a, b) => {
                    let reciprocal = match divisors.binary_search(&b) {
                        Ok(divisor) => expansion.variable(unknowns + divisor),
                        Err(_) => {
                            let reciprocal = expansion.graph.div(Id::ONE, b);
                            expansion.constant(reciprocal)
                        }
                    };
                    expansion.product(&known[&a], &reciprocal)?
                }
                Node::PowI(a, exponent) => (0..exponent)
                    .try_fold(expansion.constant(Id::ONE), |power, _| {
                        expansion.product(&power, &known[&a])
                    })?,
                _ => return Err(OverBudget),
            };
            known.insert(id, polynomial);
        }
        let mut all = Vec::from_iter(residuals.iter().map(|id| known[id].clone()));
        for (at, divisor) in divisors.iter().enumerate() {
            let product = expansion.product(&known[divisor], &expansion.variable(unknowns + at))?;
            all.push(expansion.sum(&product, &expansion.constant(Id::ONE), Graph::sub)?);
        }
        let coefficients = Vec::from_iter(all.iter().flat_map(Polynomial::values).copied());
        Ok(Self {
            unknowns,
            variables,
            terms: all.into_iter().map(|polynomial| polynomial.into_keys().collect()).collect(),
            coefficients: Tape::new(&expansion.graph, &coefficients),
        })
    }

    pub fn coefficients(&self, symbols: &[Residue]) -> Vec<Residue> {
        self.coefficients.residues(&[&vec![Residue::ZERO; self.unknowns], symbols].concat())
    }

    pub fn count(&self, symbols: &[Residue], ring: &Ring) -> Budgeted<RootCount> {
        count_roots(self.variables, &self.terms, &self.coefficients(symbols), ring)
    }
}
