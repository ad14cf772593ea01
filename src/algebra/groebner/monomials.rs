//! Monomials in any number of variables, each stored once, in graded reverse lexicographic order.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use crate::algebra::modular::scramble;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Monomial(u32);

impl Monomial {
    pub const ONE: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
struct Digest {
    /// Linear in the exponents, so that of a product is a sum. It stands for the monomial itself.
    hash: u64,
    degree: u32,
    /// One bit per variable that occurs, modulo 64, which rules out most divisors at once.
    present: u64,
}

pub struct Monomials {
    pub variables: usize,
    exponents: Vec<u16>,
    digests: Vec<Digest>,
    by_hash: FxHashMap<u64, Monomial>,
}

impl Monomials {
    pub fn new(variables: usize) -> Self {
        let mut all = Self {
            variables,
            exponents: Vec::new(),
            digests: Vec::new(),
            by_hash: FxHashMap::default(),
        };
        all.with_exponents(|_, _| 0);
        all
    }

    pub fn count(&self) -> usize {
        self.digests.len()
    }

    pub fn exponents(&self, monomial: Monomial) -> &[u16] {
        &self.exponents[monomial.index() * self.variables..][..self.variables]
    }

    pub fn degree(&self, monomial: Monomial) -> u32 {
        self.digests[monomial.index()].degree
    }

    pub fn with_exponents(&mut self, exponent: impl Fn(&Self, usize) -> u16) -> Monomial {
        let mut digest = Digest { hash: 0, degree: 0, present: 0 };
        for variable in 0..self.variables {
            let power = exponent(self, variable);
            self.exponents.push(power);
            if power > 0 {
                let weight = scramble(variable as u64);
                digest.hash = digest.hash.wrapping_add(weight.wrapping_mul(power.into()));
                digest.degree += u32::from(power);
                digest.present |= 1 << (variable % 64);
            }
        }
        let new = Monomial(self.count() as u32);
        let monomial = *self.by_hash.entry(digest.hash).or_insert(new);
        if monomial == new {
            self.digests.push(digest);
        }
        self.exponents.truncate(self.count() * self.variables);
        monomial
    }

    fn combined(&mut self, [a, b]: [Monomial; 2], combine: impl Fn(u16, u16) -> u16) -> Monomial {
        self.with_exponents(|all, at| combine(all.exponents(a)[at], all.exponents(b)[at]))
    }

    pub fn product(&mut self, a: Monomial, b: Monomial) -> Monomial {
        let hash = self.digests[a.index()].hash.wrapping_add(self.digests[b.index()].hash);
        let known = self.by_hash.get(&hash).copied();
        known.unwrap_or_else(|| self.combined([a, b], |a, b| a + b))
    }

    /// `b` must divide `a`.
    pub fn quotient(&mut self, a: Monomial, b: Monomial) -> Monomial {
        self.combined([a, b], |a, b| a - b)
    }

    pub fn common_multiple(&mut self, a: Monomial, b: Monomial) -> Monomial {
        self.combined([a, b], u16::max)
    }

    pub fn divides(&self, divisor: Monomial, multiple: Monomial) -> bool {
        self.digests[divisor.index()].present & !self.digests[multiple.index()].present == 0
            && self.exponents(divisor).iter().zip(self.exponents(multiple)).all(|(a, b)| a <= b)
    }

    pub fn compare(&self, a: Monomial, b: Monomial) -> Ordering {
        let backwards = |monomial| self.exponents(monomial).iter().rev();
        self.degree(a).cmp(&self.degree(b)).then_with(|| backwards(b).cmp(backwards(a)))
    }
}
