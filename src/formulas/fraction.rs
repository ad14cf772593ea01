//! Quotients of polynomials, in lowest terms.

use dashu_base::Gcd;
use dashu_int::IBig;

use crate::algebra::{Budgeted, OverBudget, Poly, Ring};

#[derive(Clone, PartialEq)]
pub struct Fraction {
    pub top: Poly,
    pub bottom: Poly,
}

impl From<Poly> for Fraction {
    fn from(top: Poly) -> Self {
        Self { top, bottom: Poly::constant(1) }
    }
}

impl Fraction {
    pub fn integer(value: i32) -> Self {
        Poly::constant(value).into()
    }

    /// A division by zero counts as over the budget: either way there is no formula.
    pub fn new(top: &Poly, bottom: &Poly, ring: &Ring) -> Budgeted<Self> {
        if bottom.is_zero() {
            return Err(OverBudget);
        }
        if top.is_zero() {
            return Ok(Self::integer(0));
        }
        let number = IBig::from(top.integer_content().gcd(bottom.integer_content()));
        let common = ring.gcd(top, bottom)?.scaled(&number);
        Ok(Self { top: ring.quotient(top, &common)?, bottom: ring.quotient(bottom, &common)? })
    }

    pub fn is_zero(&self) -> bool {
        self.top.is_zero()
    }

    /// The number of terms.
    pub fn size(&self) -> usize {
        self.top.size() + self.bottom.size()
    }

    pub fn negated(&self) -> Self {
        Self { top: self.top.scaled(&IBig::NEG_ONE), bottom: self.bottom.clone() }
    }

    pub fn plus(&self, other: &Self, ring: &Ring) -> Budgeted<Self> {
        let common = ring.gcd(&self.bottom, &other.bottom)?;
        let own = ring.quotient(&self.bottom, &common)?;
        let others = ring.quotient(&other.bottom, &common)?;
        let top = ring.mul(&self.top, &others)?.plus(&ring.mul(&other.top, &own)?);
        Self::new(&top, &ring.mul(&own, &other.bottom)?, ring)
    }

    pub fn minus(&self, other: &Self, ring: &Ring) -> Budgeted<Self> {
        self.plus(&other.negated(), ring)
    }

    pub fn times(&self, other: &Self, ring: &Ring) -> Budgeted<Self> {
        let first = Self::new(&self.top, &other.bottom, ring)?;
        let second = Self::new(&other.top, &self.bottom, ring)?;
        Ok(Self {
            top: ring.mul(&first.top, &second.top)?,
            bottom: ring.mul(&first.bottom, &second.bottom)?,
        })
    }

    pub fn over(&self, other: &Self, ring: &Ring) -> Budgeted<Self> {
        self.times(&Self { top: other.bottom.clone(), bottom: other.top.clone() }, ring)
    }

    pub fn derivative(&self, variable: usize, ring: &Ring) -> Budgeted<Self> {
        let Self { top, bottom } = self;
        if bottom.degree(variable) == 0 {
            return Self::new(&top.derivative(variable), bottom, ring);
        }
        let rise = ring
            .mul(&top.derivative(variable), bottom)?
            .minus(&ring.mul(top, &bottom.derivative(variable))?);
        Self::new(&rise, &ring.mul(bottom, bottom)?, ring)
    }

    /// With `value` in place of a variable.
    pub fn at(&self, variable: usize, value: &Self, ring: &Ring) -> Budgeted<Self> {
        let degree = self.top.degree(variable).max(self.bottom.degree(variable));
        if degree == 0 {
            return Ok(self.clone());
        }
        let cleared = |poly: &Poly| {
            let mut terms = poly.coefficients(variable).into_iter().enumerate();
            terms.try_fold(Poly::default(), |sum, (power, coefficient)| {
                let scale = ring.mul(
                    &ring.pow(&value.top, power)?,
                    &ring.pow(&value.bottom, degree - power)?,
                )?;
                Ok(sum.plus(&ring.mul(&coefficient, &scale)?))
            })
        };
        Self::new(&cleared(&self.top)?, &cleared(&self.bottom)?, ring)
    }
}

/// Reduces `rows` to the identity in their first columns, as many as there are rows. Returns the
/// determinant of those, and leaves the rows unfinished if that is zero.
pub fn reduce(rows: &mut [Vec<Fraction>], ring: &Ring) -> Budgeted<Fraction> {
    let mut determinant = Fraction::integer(1);
    for column in 0..rows.len() {
        let candidates = (column..rows.len()).filter(|&row| !rows[row][column].is_zero());
        let Some(pivot) = candidates.min_by_key(|&row| rows[row][column].size()) else {
            return Ok(Fraction::integer(0));
        };
        rows.swap(column, pivot);
        let lead = rows[column][column].clone();
        determinant = determinant
            .times(&if pivot == column { lead.clone() } else { lead.negated() }, ring)?;
        let top: Vec<Fraction> =
            rows[column].iter().map(|entry| entry.over(&lead, ring)).collect::<Budgeted<_>>()?;
        for row in rows.iter_mut().filter(|row| !row[column].is_zero()) {
            let factor = row[column].clone();
            for (entry, above) in row.iter_mut().zip(&top).filter(|pair| !pair.1.is_zero()) {
                *entry = entry.minus(&above.times(&factor, ring)?, ring)?;
            }
        }
        rows[column] = top;
    }
    Ok(determinant)
}
