//! Taylor polynomials in two variables `a` and `b`, with an error bound on each coefficient.
//!
//! Run a tape on `x + a·u + b·v`, and the coefficient of `aʲbᵏ` in an output is its derivative `j`
//! times along `u` and `k` times along `v`, over `j! k!`. No difference is taken, so a mixed
//! derivative keeps its digits whatever the sizes of `u` and `v`.

use super::Number;
use crate::enclosure::{Ball, Bounded, Func};

/// The numbers of terms, apart from the constant, up to each degree.
pub const LINEAR: usize = 2;
pub const QUADRATIC: usize = 5;
pub const CUBIC: usize = 9;
pub const QUINTIC: usize = 20;
pub const DEGREE_12: usize = 90;

/// The powers of `a` and `b` in one term.
pub type Powers = (usize, usize);

const fn position((j, k): Powers) -> usize {
    (j + k) * (j + k + 1) / 2 + k - 1
}

/// The terms of one degree.
pub fn powers_of_degree(degree: usize) -> impl Iterator<Item = Powers> {
    (0..=degree).map(move |k| (degree - k, k))
}

/// A real value, and `TERMS` real or complex coefficients by rising degree.
#[derive(Clone, Copy, Debug)]
pub struct Taylor<T, const TERMS: usize> {
    pub value: Ball,
    terms: [T; TERMS],
}

/// A factor that is zero by construction cancels even an infinite one, as in `x · x^1.5` at 0.
fn product<T: Bounded>(a: T, b: T) -> T {
    if a.vanishes() || b.vanishes() { T::zero() } else { a * b }
}

fn whole(number: usize) -> Ball {
    Ball::exact(number as f64)
}

impl<T: Bounded, const TERMS: usize> Taylor<T, TERMS> {
    pub const DEGREE: usize = ((8 * TERMS + 9).isqrt() - 3) / 2;

    /// `value + a·along_a + b·along_b`.
    pub fn linear(value: Ball, along_a: T, along_b: T) -> Self {
        let mut series = Self::from(value);
        series.terms[..LINEAR].copy_from_slice(&[along_a, along_b]);
        series
    }

    pub fn term(&self, powers: Powers) -> T {
        self.terms[position(powers)]
    }

    pub fn set_term(&mut self, powers: Powers, coefficient: T) {
        self.terms[position(powers)] = coefficient;
    }

    fn is_constant(&self) -> bool {
        self.terms.iter().all(|term| term.vanishes())
    }

    fn map(&self, value: Ball, change: impl Fn(T) -> T) -> Self {
        Self { value, terms: self.terms.map(change) }
    }

    /// `Σ cₖ δᵏ`, where `δ` is this polynomial without its value, times `unit`.
    fn composed(&self, unit: Ball, coefficients: impl IntoIterator<Item = Ball>) -> Self {
        let change = self.map(Ball::zero(), |term| product(term, unit.into()));
        let mut coefficients = coefficients.into_iter();
        let mut sum = Self::from(coefficients.next().unwrap_or(Ball::UNDEFINED));
        let mut power = change;
        for (degree, coefficient) in (1..=Self::DEGREE).zip(coefficients) {
            if degree > 1 {
                power = power.mul(&change);
            }
            for (total, &term) in sum.terms.iter_mut().zip(&power.terms) {
                *total = *total + product(term, coefficient.into());
            }
        }
        sum
    }

    /// `xⁿ (1 + δ/x)ⁿ`, given `xⁿ`. In this form no derivative overflows unless the result does.
    fn binomial(&self, exponent: Ball, value: Ball) -> Self {
        let mut coefficient = value;
        let later = (0..).map(|k| {
            coefficient = coefficient * (exponent - whole(k)) / whole(k + 1);
            coefficient
        });
        self.composed(Ball::exact(1.0) / self.value, [value].into_iter().chain(later))
    }

    /// Of a function whose derivatives repeat after those given.
    fn cyclic(&self, derivatives: &[Ball]) -> Self {
        let mut factorial = 1;
        let coefficients = derivatives.iter().cycle().enumerate().map(|(k, &derivative)| {
            factorial *= k.max(1);
            derivative / whole(factorial)
        });
        self.composed(Ball::exact(1.0), coefficients)
    }

    /// Of a function whose next coefficient follows from those before it.
    fn recurrent(&self, value: Ball, next: impl Fn(&[Ball]) -> Ball) -> Self {
        let mut coefficients = vec![value];
        (0..Self::DEGREE).for_each(|_| coefficients.push(next(&coefficients)));
        self.composed(Ball::exact(1.0), coefficients)
    }
}

impl<T: Bounded, const TERMS: usize> From<Ball> for Taylor<T, TERMS> {
    fn from(value: Ball) -> Self {
        Self { value, terms: [T::zero(); TERMS] }
    }
}

impl<T: Bounded, const TERMS: usize> Number for Taylor<T, TERMS> {
    fn rounded(nearest: f64) -> Self {
        Ball::rounded(nearest).into()
    }

    fn neg(&self) -> Self {
        self.map(-self.value, |term| -term)
    }

    fn add(&self, other: &Self) -> Self {
        let terms = std::array::from_fn(|at| self.terms[at] + other.terms[at]);
        Self { value: self.value + other.value, terms }
    }

    fn sub(&self, other: &Self) -> Self {
        self.add(&other.neg())
    }

    fn mul(&self, other: &Self) -> Self {
        let mut terms: [T; TERMS] = std::array::from_fn(|at| {
            product(self.terms[at], other.value.into())
                + product(other.terms[at], self.value.into())
        });
        for (j, k) in (1..Self::DEGREE).flat_map(powers_of_degree) {
            let own = self.term((j, k));
            if own.vanishes() {
                continue;
            }
            for (l, m) in (1..=Self::DEGREE - j - k).flat_map(powers_of_degree) {
                let total = &mut terms[position((j + l, k + m))];
                *total = *total + product(own, other.term((l, m)));
            }
        }
        Self { value: self.value * other.value, terms }
    }

    fn div(&self, other: &Self) -> Self {
        self.mul(&other.binomial(Ball::exact(-1.0), Ball::exact(1.0) / other.value))
    }

    fn pow(&self, exponent: &Self) -> Self {
        let n = exponent.value;
        let size = n.mid.abs() as u32;
        if exponent.is_constant() && f64::from(size) == n.mid.abs() {
            let power = self.powi(size);
            return if n.mid < 0.0 { Self::from(Ball::exact(1.0)).div(&power) } else { power };
        }
        if self.value.vanishes() {
            let at_zero =
                |k| if (n - whole(k)).is_positive() { Ball::zero() } else { Ball::UNDEFINED };
            return self.composed(Ball::exact(1.0), (0..).map(at_zero));
        }
        if exponent.is_constant() {
            return self.binomial(n, self.value.pow(n));
        }
        self.call(Func::Ln).mul(exponent).call(Func::Exp)
    }

    fn call(&self, func: Func) -> Self {
        let x = self.value;
        let value = x.call(func);
        let one = Ball::exact(1.0);
        let logarithm = |scale: Ball| {
            let later = (1..).map(|k| if k % 2 == 1 { scale } else { -scale } / whole(k));
            self.composed(one / x, [value].into_iter().chain(later))
        };
        match func {
            Func::Sqrt => self.pow(&Ball::exact(0.5).into()),
            Func::Exp => self.cyclic(&[value]),
            Func::Floor => value.into(),
            Func::Exprel(order) => self.cyclic(&Vec::from_iter((0..=Self::DEGREE).map(|k| {
                let first = usize::from(order) + 1;
                x.call(Func::Exprel(order + k as u8)) * (whole(first) / whole(first + k))
            }))),
            Func::Ln => logarithm(one),
            Func::Log10 => logarithm(Ball::rounded(std::f64::consts::LOG10_E)),
            Func::Sin => self.cyclic(&[value, x.call(Func::Cos), -value, -x.call(Func::Cos)]),
            Func::Cos => self.cyclic(&[value, -x.call(Func::Sin), -value, x.call(Func::Sin)]),
            Func::Sinh => self.cyclic(&[value, x.call(Func::Cosh)]),
            Func::Cosh => self.cyclic(&[value, x.call(Func::Sinh)]),
            // From y' = 1 - y².
            Func::Tanh => self.recurrent(value, |known| {
                let start = if known.len() == 1 { one } else { Ball::zero() };
                let pairs = known.iter().zip(known.iter().rev());
                pairs.fold(start, |sum, (&a, &b)| sum - a * b) / whole(known.len())
            }),
            // From (1 + x²) y' = 1.
            Func::Atan => self.recurrent(value, |known| {
                let k = known.len();
                let slope = |back: usize| known[k - back] * whole(k - back);
                let rest = if k == 1 { one } else { -(x + x) * slope(1) - slope(2) };
                rest / ((one + x.square()) * whole(k))
            }),
        }
    }

    fn select(&self, strict: bool, then: &Self, other: &Self) -> Self {
        if self.value.mid.select(strict, &1.0, &0.0) == 1.0 { *then } else { *other }
    }
}
