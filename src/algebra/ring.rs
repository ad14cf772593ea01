//! Polynomial operations that can swell, charged to a budget.
//!
//! The budget counts coefficient operations and not time, so a plan succeeds or fails in the same
//! way on every machine.

use std::cell::Cell;
use std::collections::BTreeMap;

use dashu_base::DivRem;
use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::poly::{CARRY, Monomial, Poly, monomial};

/// The algebra grew past its budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OverBudget;

pub type Budgeted<T> = Result<T, OverBudget>;

pub struct Ring {
    remaining: Cell<u64>,
}

impl Ring {
    pub fn with_budget(work: u64) -> Self {
        Self { remaining: Cell::new(work) }
    }

    pub fn remaining(&self) -> u64 {
        self.remaining.get()
    }

    pub fn charge(&self, work: usize) -> Budgeted<()> {
        let left = self.remaining.get().checked_sub(work as u64);
        self.remaining.set(left.unwrap_or(0));
        left.map(drop).ok_or(OverBudget)
    }

    /// The cost of multiplying two coefficients of these bit lengths.
    pub(super) fn product_cost(a: usize, b: usize) -> usize {
        1 + (a + b) / 128 + (a / 64) * (b / 64) / 24
    }

    pub fn mul(&self, a: &Poly, b: &Poly) -> Budgeted<Poly> {
        self.charge(4 + a.size() * b.size() * Self::product_cost(a.height(), b.height()))?;
        let mut sums = FxHashMap::<Monomial, IBig>::default();
        for (ma, ca) in &a.0 {
            for (mb, cb) in &b.0 {
                if (ma + mb) & CARRY != 0 {
                    return Err(OverBudget);
                }
                *sums.entry(ma + mb).or_default() += ca * cb;
            }
        }
        Ok(Poly::from_terms(sums.into_iter().collect()))
    }

    pub fn pow(&self, base: &Poly, exponent: usize) -> Budgeted<Poly> {
        (0..exponent).try_fold(Poly::constant(1), |product, _| self.mul(&product, base))
    }

    /// `a / b` if it is a polynomial with integer coefficients.
    pub fn divide(&self, a: &Poly, b: &Poly) -> Budgeted<Option<Poly>> {
        let Some(((lead, lead_coefficient), lower)) = b.0.split_first() else { return Ok(None) };
        self.charge(4 + a.size())?;
        if !a.is_zero() && b.variables().any(|var| b.degree(var) > a.degree(var)) {
            return Ok(None);
        }
        let cost = b.size() * Self::product_cost(a.height(), b.height());
        let mut remainder: BTreeMap<Monomial, IBig> = a.0.iter().cloned().collect();
        let mut quotient = Vec::new();
        while let Some((m, c)) = remainder.pop_last() {
            if c.is_zero() {
                continue;
            }
            self.charge(cost)?;
            let (factor, left) = c.div_rem(lead_coefficient);
            if m & CARRY != 0 || ((m | CARRY) - lead) & CARRY != CARRY || !left.is_zero() {
                return Ok(None);
            }
            for (mb, cb) in lower {
                *remainder.entry(m - lead + mb).or_default() -= &factor * cb;
            }
            quotient.push((m - lead, factor));
        }
        Ok(Some(Poly(quotient)))
    }

    /// `a / b`, where `b` is known to divide `a`.
    pub fn quotient(&self, a: &Poly, b: &Poly) -> Budgeted<Poly> {
        self.divide(a, b)?.ok_or(OverBudget)
    }

    /// `q` and `r` with `initial(b)^(deg a - deg b + 1) a = q b + r`, and `deg r < deg b` in `var`.
    pub fn pseudo_divide(&self, a: &Poly, b: &Poly, var: usize) -> Budgeted<(Poly, Poly)> {
        let mut quotient = Poly::default();
        let initial = b.initial(var);
        let remainder = self.cancel_powers(a, b, var, |top, power| {
            let term = self.mul(top, &Poly(vec![(monomial(var, power), IBig::ONE)]))?;
            quotient = self.mul(&quotient, &initial)?.plus(&term);
            Ok(())
        })?;
        Ok((quotient, remainder))
    }

    /// The remainder of [`Self::pseudo_divide`].
    pub fn pseudo_remainder(&self, a: &Poly, b: &Poly, var: usize) -> Budgeted<Poly> {
        self.cancel_powers(a, b, var, |_, _| Ok(()))
    }

    fn cancel_powers(
        &self,
        a: &Poly,
        b: &Poly,
        var: usize,
        mut cancelled: impl FnMut(&Poly, usize) -> Budgeted<()>,
    ) -> Budgeted<Poly> {
        let mut divisor = b.coefficients(var);
        let initial = divisor.pop().unwrap_or_default();
        let mut rest = a.coefficients(var);
        while rest.len() > divisor.len() {
            let top = rest.pop().unwrap_or_default();
            let shift = rest.len() - divisor.len();
            cancelled(&top, shift)?;
            for (power, c) in rest.iter_mut().enumerate() {
                *c = self.mul(c, &initial)?;
                if let Some(at) = power.checked_sub(shift) {
                    *c = c.minus(&self.mul(&top, &divisor[at])?);
                }
            }
        }
        Ok(Poly::from_coefficients(var, &rest))
    }

    /// The resultant in `var`, up to sign, by the subresultant sequence.
    pub fn resultant(&self, a: &Poly, b: &Poly, var: usize) -> Budgeted<Poly> {
        let (a, b) = if a.degree(var) >= b.degree(var) { (a, b) } else { (b, a) };
        let mut a = a.clone();
        let mut b = b.clone();
        let mut g = Poly::constant(1);
        let mut h = Poly::constant(1);
        let lifted = |top: &Poly, bottom: &Poly, power: usize| match power {
            0 => Ok(bottom.clone()),
            _ => self.quotient(&self.pow(top, power)?, &self.pow(bottom, power - 1)?),
        };
        while b.degree(var) > 0 {
            let gap = a.degree(var) - b.degree(var);
            let extraneous = self.mul(&g, &self.pow(&h, gap)?)?;
            let next = self.quotient(&self.pseudo_remainder(&a, &b, var)?, &extraneous)?;
            (a, b) = (b, next);
            g = a.initial(var);
            h = lifted(&g, &h, gap)?;
        }
        lifted(&b, &h, a.degree(var))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_resultant_of_a_cubic_and_its_slope_is_the_discriminant() {
        let ring = Ring::with_budget(1 << 20);
        let [x, p, q] = [0, 1, 2].map(Poly::variable);
        let cubic = ring.pow(&x, 3).unwrap().plus(&ring.mul(&p, &x).unwrap()).plus(&q);
        let discriminant = (ring.pow(&p, 3).unwrap().scaled(&4.into()))
            .plus(&ring.pow(&q, 2).unwrap().scaled(&27.into()));
        let resultant = ring.resultant(&cubic, &cubic.derivative(0), 0).unwrap();
        assert_eq!(resultant.normalised(), discriminant);
    }

    #[test]
    fn swell_stops_at_the_budget() {
        let sum = (0..8).fold(Poly::constant(1), |sum, var| sum.plus(&Poly::variable(var)));
        assert_eq!(Ring::with_budget(100_000).pow(&sum, 50), Err(OverBudget));
    }
}
