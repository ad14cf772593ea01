//! Sparse polynomials in several variables with integer coefficients.
//!
//! This file holds the operations whose cost is linear in the size of their input. Those that can
//! swell are methods of [`Ring`](super::Ring), which counts their work.

use dashu_base::{BitTest, Gcd, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

pub const MAX_VARIABLES: usize = 16;

/// One byte per exponent, variable 0 highest, so that integer order is lexicographic order.
pub(super) type Monomial = u128;

/// The top bit of every exponent. It is set only by an overflow or a borrow.
pub(super) const CARRY: Monomial = u128::from_ne_bytes([0x80; 16]);

pub(super) fn monomial(var: usize, exponent: usize) -> Monomial {
    (exponent as u128) << (8 * (MAX_VARIABLES - 1 - var))
}

pub(super) fn exponent(monomial: Monomial, var: usize) -> usize {
    usize::from(monomial.to_be_bytes()[var])
}

/// Non-zero terms by falling monomial.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Poly(pub(super) Vec<(Monomial, IBig)>);

impl Poly {
    pub fn constant(value: impl Into<IBig>) -> Self {
        Self::from_terms(vec![(0, value.into())])
    }

    pub fn variable(var: usize) -> Self {
        Self(vec![(monomial(var, 1), IBig::ONE)])
    }

    pub(super) fn from_terms(mut terms: Vec<(Monomial, IBig)>) -> Self {
        terms.sort_by_key(|term| std::cmp::Reverse(term.0));
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += &next.1;
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Self(terms)
    }

    /// Each term's exponents and coefficient.
    pub fn terms(&self) -> impl Iterator<Item = ([u8; MAX_VARIABLES], &IBig)> {
        self.0.iter().map(|(m, c)| (m.to_be_bytes(), c))
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.0.first().is_none_or(|term| term.0 == 0)
    }

    /// The bits in the largest coefficient.
    pub fn height(&self) -> usize {
        self.0.iter().map(|(_, c)| c.bit_len()).max().unwrap_or(0)
    }

    /// The variables that occur, in order.
    pub fn variables(&self) -> impl Iterator<Item = usize> + use<> {
        let all = self.0.iter().fold(0, |all, term| all | term.0);
        (0..MAX_VARIABLES).filter(move |&var| exponent(all, var) > 0)
    }

    pub fn degree(&self, var: usize) -> usize {
        self.0.iter().map(|term| exponent(term.0, var)).max().unwrap_or(0)
    }

    pub fn total_degree(&self, vars: std::ops::Range<usize>) -> usize {
        let degree = |m| vars.clone().map(|var| exponent(m, var)).sum();
        self.0.iter().map(|term| degree(term.0)).max().unwrap_or(0)
    }

    /// The coefficients of the powers of `var`, from the constant up.
    pub fn coefficients(&self, var: usize) -> Vec<Poly> {
        let mut all = vec![Poly::default(); self.degree(var) + 1];
        for (m, c) in &self.0 {
            let power = exponent(*m, var);
            all[power].0.push((m - monomial(var, power), c.clone()));
        }
        all
    }

    pub fn from_coefficients(var: usize, coefficients: &[Poly]) -> Self {
        let terms = coefficients.iter().enumerate().flat_map(|(power, poly)| {
            poly.0.iter().map(move |(m, c)| (m + monomial(var, power), c.clone()))
        });
        Self::from_terms(terms.collect())
    }

    /// The coefficient of the highest power of `var`.
    pub fn initial(&self, var: usize) -> Poly {
        self.coefficients(var).pop().unwrap_or_default()
    }

    /// Everything but the highest power of `var`.
    pub fn tail(&self, var: usize) -> Poly {
        let top = self.degree(var);
        Self(self.0.iter().filter(|term| exponent(term.0, var) < top).cloned().collect())
    }

    pub fn derivative(&self, var: usize) -> Poly {
        let varying = self.0.iter().filter(|term| exponent(term.0, var) > 0);
        Self(varying.map(|(m, c)| (m - monomial(var, 1), c * exponent(*m, var))).collect())
    }

    pub fn plus(&self, other: &Poly) -> Poly {
        Self::from_terms(self.0.iter().chain(&other.0).cloned().collect())
    }

    pub fn minus(&self, other: &Poly) -> Poly {
        let negated = other.0.iter().map(|(m, c)| (*m, -c));
        Self::from_terms(self.0.iter().cloned().chain(negated).collect())
    }

    pub fn scaled(&self, factor: &IBig) -> Poly {
        Self::from_terms(self.0.iter().map(|(m, c)| (*m, c * factor)).collect())
    }

    /// The common divisor of the coefficients, with the sign of the first.
    pub fn integer_content(&self) -> IBig {
        let mut divisor = UBig::ZERO;
        for (_, c) in &self.0 {
            divisor = divisor.gcd(c.unsigned_abs());
            if divisor.is_one() {
                break;
            }
        }
        IBig::from_parts(self.0.first().map_or(Sign::Positive, |term| term.1.sign()), divisor)
    }

    /// Divided by its integer content, so that polynomials that differ by a constant are equal.
    pub fn normalised(&self) -> Poly {
        let content = self.integer_content();
        Self(self.0.iter().map(|(m, c)| (*m, c / &content)).collect())
    }

    /// The largest monomial that divides every term, and the quotient.
    pub(super) fn split_monomial(&self) -> (Monomial, Poly) {
        let lowest = |var| self.0.iter().map(|term| exponent(term.0, var)).min().unwrap_or(0);
        let common: Monomial = self.variables().map(|var| monomial(var, lowest(var))).sum();
        (common, Self(self.0.iter().map(|(m, c)| (m - common, c.clone())).collect()))
    }
}
