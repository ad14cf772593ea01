//! Writes polynomials and their quotients as a person would: factored, with gains before losses.

use dashu_base::{Sign, UnsignedAbs};
use dashu_int::IBig;

use super::fraction::Fraction;
use crate::algebra::{Budgeted, Poly, Ring};
use crate::enclosure::Interval;
use crate::model::Infix;

pub struct Writer<'a> {
    pub ring: &'a Ring,
    /// The number of variables that are states. They come first.
    pub states: usize,
    /// For each variable, its text, its usual value, and the values that it may have.
    pub texts: Vec<Infix>,
    pub values: Vec<f64>,
    pub ranges: Vec<Interval>,
}

/// A whole number times powers of polynomials.
struct Factored {
    number: IBig,
    factors: Vec<(Poly, usize)>,
}

fn power(base: Infix, exponent: usize) -> Infix {
    if exponent == 1 { base } else { base.combined("^", Infix::atom(exponent.to_string())) }
}

fn product(number: &IBig, factors: impl Iterator<Item = Infix>) -> Infix {
    let size = number.unsigned_abs();
    let all = (!size.is_one()).then(|| Infix::atom(size.to_string())).into_iter().chain(factors);
    all.reduce(|product, factor| product.times(factor)).unwrap_or_else(|| Infix::atom("1"))
}

/// Terms, each with whether it is negative. The positive ones go first.
fn sum(mut terms: Vec<(bool, Infix)>) -> Infix {
    terms.sort_by_key(|term| term.0);
    let mut terms = terms.into_iter();
    let Some((is_negative, first)) = terms.next() else { return Infix::atom("0") };
    let first = if is_negative { first.with_minus() } else { first };
    terms.fold(first, |sum, (is_negative, term)| {
        sum.combined(if is_negative { "-" } else { "+" }, term)
    })
}

impl Writer<'_> {
    pub fn value(&self, poly: &Poly) -> f64 {
        let term = |(exponents, c): ([u8; _], &IBig)| {
            self.values
                .iter()
                .zip(exponents)
                .fold(c.to_f64().value(), |term, (x, n)| term * x.powi(n.into()))
        };
        poly.terms().map(term).sum()
    }

    /// 1 or -1 if every term has that sign for all values of the variables.
    pub fn sign(&self, poly: &Poly) -> Option<i8> {
        let sign = |(exponents, c): ([u8; _], &IBig)| {
            let mut odd = self.ranges.iter().zip(exponents).filter(|power| power.1 % 2 == 1);
            odd.try_fold(if c.sign() == Sign::Negative { -1 } else { 1 }, |sign, (range, _)| {
                if range.lo >= 0.0 { Some(sign) } else { (range.hi <= 0.0).then_some(-sign) }
            })
        };
        let mut signs = poly.terms().map(sign);
        signs.next()?.filter(|&first| signs.all(|sign| sign == Some(first)))
    }

    pub fn is_negative(&self, fraction: &Fraction) -> bool {
        self.sign(&fraction.top)
            .zip(self.sign(&fraction.bottom))
            .is_some_and(|(top, bottom)| top != bottom)
    }

    /// Each factor has the sign that makes it positive at the usual values.
    fn factored(&self, poly: &Poly) -> Budgeted<Factored> {
        let mut rest = poly.clone();
        let mut factors = Vec::new();
        for factor in self.ring.factors(poly)? {
            let is_flipped = factor.size() > 1 && self.value(&factor) < 0.0;
            let factor = if is_flipped { factor.scaled(&IBig::NEG_ONE) } else { factor };
            let mut times = 0;
            while let Some(quotient) = self.ring.divide(&rest, &factor)? {
                (rest, times) = (quotient, times + 1);
            }
            factors.push((factor, times));
        }
        let has_state = |factor: &Poly| factor.variables().any(|variable| variable < self.states);
        factors.sort_by_key(|(factor, _)| (factor.size() > 1, has_state(factor), factor.size()));
        Ok(Factored { number: rest.integer_content(), factors })
    }

    fn of_factored(&self, Factored { number, factors }: &Factored) -> Budgeted<Infix> {
        let texts =
            factors.iter().map(|(factor, times)| Ok(power(self.irreducible(factor)?, *times)));
        Ok(product(number, texts.collect::<Budgeted<Vec<_>>>()?.into_iter()))
    }

    fn signed(&self, poly: &Poly) -> Budgeted<(bool, Infix)> {
        let factored = self.factored(poly)?;
        Ok((factored.number.sign() == Sign::Negative, self.of_factored(&factored)?))
    }

    /// The terms of `poly` by the powers of `variable`, from the highest, each factored.
    fn collected(&self, poly: &Poly, variable: usize) -> Budgeted<Vec<(bool, Infix)>> {
        let mut terms = Vec::new();
        for (exponent, coefficient) in
            poly.coefficients(variable).iter().enumerate().rev().filter(|term| !term.1.is_zero())
        {
            let power = self.ring.pow(&Poly::variable(variable), exponent)?;
            terms.push(self.signed(&self.ring.mul(coefficient, &power)?)?);
        }
        Ok(terms)
    }

    /// A polynomial with no factors: by the powers of a state, or else by those of the variable that
    /// stands in most of its terms, if that is shorter than writing it out.
    fn irreducible(&self, poly: &Poly) -> Budgeted<Infix> {
        let monomial = |(exponents, c): ([u8; _], &IBig)| {
            let order = (self.states..self.texts.len())
                .chain(0..self.states)
                .filter(|&at| exponents[at] > 0);
            (
                c.sign() == Sign::Negative,
                product(c, order.map(|at| power(self.texts[at].clone(), exponents[at].into()))),
            )
        };
        let expanded = sum(poly.terms().map(monomial).collect());
        let uses = |&variable: &usize| poly.terms().filter(|term| term.0[variable] > 0).count();
        let state = poly.variables().find(|&variable| variable < self.states);
        let Some(variable) =
            state.or(poly.variables().max_by_key(uses)).filter(|_| poly.size() > 2)
        else {
            return Ok(expanded);
        };
        let collected = sum(self.collected(poly, variable)?);
        Ok(if collected.text.len() < expanded.text.len() { collected } else { expanded })
    }

    /// The polynomial of a state, by its falling powers.
    pub fn polynomial(&self, poly: &Poly, state: usize) -> Budgeted<Infix> {
        let is_flipped = self.value(&poly.initial(state)) < 0.0;
        let poly = if is_flipped { poly.scaled(&IBig::NEG_ONE) } else { poly.clone() };
        let mut terms = Vec::new();
        for (exponent, coefficient) in
            poly.coefficients(state).iter().enumerate().rev().filter(|term| !term.1.is_zero())
        {
            let (is_negative, factor) = self.signed(coefficient)?;
            let own = power(self.texts[state].clone(), exponent);
            terms.push((
                is_negative,
                if exponent == 0 {
                    factor
                } else if factor.text == "1" {
                    own
                } else {
                    factor.times(own)
                },
            ));
        }
        let mut terms = terms.into_iter();
        let first = sum(terms.next().into_iter().collect());
        Ok(terms.fold(first, |sum, (is_negative, term)| {
            sum.combined(if is_negative { "-" } else { "+" }, term)
        }))
    }

    pub fn fraction(&self, fraction: &Fraction) -> Budgeted<Infix> {
        if fraction.is_zero() {
            return Ok(Infix::atom("0"));
        }
        let mut top = self.factored(&fraction.top)?;
        let bottom = self.factored(&fraction.bottom)?;
        let mut is_negative = top.number.sign() != bottom.number.sign();
        // A difference takes the minus sign in.
        let difference = top.factors.iter_mut().find(|(factor, times)| {
            times % 2 == 1 && factor.size() > 1 && self.sign(factor).is_none()
        });
        if let Some((factor, _)) = difference.filter(|_| is_negative) {
            *factor = factor.scaled(&IBig::NEG_ONE);
            is_negative = false;
        }
        let top = self.of_factored(&top)?;
        let top = if is_negative { top.with_minus() } else { top };
        let bottom = self.of_factored(&bottom)?;
        Ok(if bottom.text == "1" { top } else { top.combined("/", bottom) })
    }

    /// The roots of a quadratic in `state` that may be positive if it `is_population`, the larger
    /// first at the usual values.
    pub fn roots(&self, poly: &Poly, state: usize, is_population: bool) -> Budgeted<Vec<Infix>> {
        let ring = self.ring;
        let sign = if self.value(&poly.initial(state)) < 0.0 { IBig::NEG_ONE } else { IBig::ONE };
        let [c, b, a] =
            <[Poly; 3]>::try_from(poly.scaled(&sign).coefficients(state)).unwrap_or_default();
        let minus = |poly: &Poly| poly.scaled(&IBig::NEG_ONE);
        let has_opposite_roots = self.sign(&a) == Some(1) && self.sign(&c) == Some(-1);
        let count = if is_population && (has_opposite_roots || b.is_zero()) { 1 } else { 2 };
        if b.is_zero() {
            let root = Infix::atom(format!(
                "sqrt({})",
                self.fraction(&Fraction::new(&minus(&c), &a, ring)?)?.text
            ));
            return Ok([root.clone(), root.with_minus()].into_iter().take(count).collect());
        }
        let discriminant = ring.mul(&b, &b)?.minus(&ring.mul(&a, &c)?.scaled(&4.into()));
        let whole = self.fraction(&discriminant.into())?;
        let square = power(self.signed(&b)?.1, 2);
        let (is_negative, rest) = self.signed(&ring.mul(&a, &c)?.scaled(&4.into()))?;
        let apart = square.combined(if is_negative { "+" } else { "-" }, rest);
        let root = Infix::atom(format!(
            "sqrt({})",
            if whole.text.len() < apart.text.len() { whole.text } else { apart.text }
        ));
        let middle = self.fraction(&minus(&b).into())?;
        let bottom = self.fraction(&a.scaled(&2.into()).into())?;
        let with = |operator| {
            middle.clone().combined(operator, root.clone()).combined("/", bottom.clone())
        };
        Ok(["+", "-"].into_iter().take(count).map(with).collect())
    }
}
