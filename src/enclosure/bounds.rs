//! Closed intervals with outward rounding.
//!
//! An operation encloses its values over the part of its arguments where it is defined, and is
//! empty if there is no such part. Results are rounded to nearest and then moved outward by at
//! least one unit in the last place. An exact zero stays exact, so that signs survive.

use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

const SMALLEST: f64 = f64::MIN_POSITIVE;

/// A bound below the sum that rounded to `x`. A sum that rounds to zero is zero.
#[inline]
pub(super) fn below(x: f64) -> f64 {
    let x = if x > f64::MAX { f64::MAX } else { x };
    x - x.abs() * f64::EPSILON
}

#[inline]
pub(super) fn above(x: f64) -> f64 {
    -below(-x)
}

/// A bound below the product or quotient that rounded to `x`, which may have underflowed.
#[inline]
fn below_product(x: f64, negative: bool) -> f64 {
    if x.abs() >= SMALLEST {
        below(x)
    } else if negative {
        -SMALLEST
    } else {
        0.0
    }
}

#[inline]
fn product_below(a: f64, b: f64) -> f64 {
    match a * b {
        product if product.abs() >= SMALLEST => below(product),
        _ if a == 0.0 || b == 0.0 => 0.0,
        product => below_product(product, (a < 0.0) != (b < 0.0)),
    }
}

#[inline]
fn product_above(a: f64, b: f64) -> f64 {
    -product_below(-a, b)
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NON_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);

    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    pub const fn point(x: f64) -> Self {
        Self::new(x, x)
    }

    /// Encloses every number whose nearest doubles lie in this interval.
    #[inline]
    pub fn outward(self) -> Self {
        Self::new(below(self.lo), above(self.hi))
    }

    /// `centre ± radius`.
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::new(centre - radius, centre + radius).outward()
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    #[inline]
    pub fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    pub fn is_inside(self, other: Self) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    pub fn meets(self, other: Self) -> bool {
        !self.intersect(other).is_empty()
    }

    pub fn mid(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }

    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// The absolute values.
    pub fn abs(self) -> Self {
        Self::new(self.lo.max(-self.hi).max(0.0), self.magnitude())
    }

    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.min(other.hi))
    }

    pub fn hull(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.lo.min(other.lo), self.hi.max(other.hi)),
        }
    }

    pub fn powi(self, exponent: u32) -> Self {
        let raise = |x: f64, product: fn(f64, f64) -> f64| {
            (0..exponent.ilog2()).rev().fold(x, |result, bit| {
                let square = product(result, result);
                if exponent >> bit & 1 == 1 { product(square, x) } else { square }
            })
        };
        if exponent == 0 {
            return Self::point(1.0);
        }
        let x = if exponent.is_multiple_of(2) { self.abs() } else { self };
        let least =
            |x: f64| if x < 0.0 { -raise(-x, product_above) } else { raise(x, product_below) };
        Self::new(least(x.lo), -least(-x.hi))
    }

    /// The hull of the members of `self` that can give `product` when multiplied by `factor`.
    pub fn narrow_factor(self, product: Self, factor: Self) -> Self {
        if !factor.contains(0.0) {
            return self.intersect(product / factor);
        }
        if product.contains(0.0) {
            return self;
        }
        let side = |half: Self| match half == Self::ZERO {
            true => Self::EMPTY,
            false => self.intersect(product / half),
        };
        side(Self::new(factor.lo, 0.0)).hull(side(Self::new(0.0, factor.hi)))
    }
}

impl Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.lo + other.lo, self.hi + other.hi).outward()
    }
}

impl Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = if self.hi <= 0.0 { (-self, -other) } else { (self, other) };
        if a.lo >= 0.0 {
            let lo = product_below(if b.lo >= 0.0 { a.lo } else { a.hi }, b.lo);
            return Self::new(lo, product_above(if b.hi >= 0.0 { a.hi } else { a.lo }, b.hi));
        }
        let lo = product_below(a.lo, b.hi).min(product_below(a.hi, b.lo));
        Self::new(lo, product_above(a.lo, b.lo).max(product_above(a.hi, b.hi)))
    }
}

impl Div for Interval {
    type Output = Self;
    /// A divisor that straddles zero, or is zero, gives the whole line.
    #[inline]
    fn div(self, other: Self) -> Self {
        let (a, b) = if other.hi <= 0.0 { (-self, -other) } else { (self, other) };
        if b.lo < 0.0 || b.hi == 0.0 {
            return Self::ENTIRE;
        }
        let least = |x: f64| match x == 0.0 {
            true => 0.0,
            false => below_product(x / if x > 0.0 { b.hi } else { b.lo.abs() }, x < 0.0),
        };
        Self::new(least(a.lo), -least(-a.hi))
    }
}
