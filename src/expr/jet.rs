//! Taylor series to third order, for exact higher derivatives along a direction.

use num_complex::Complex64;

use super::Number;
use crate::interval::{Ball, Func, power};

/// The coefficients of `1, t, t², t³` in `f(x + t v)`, for real `x` and complex `v`.
#[derive(Clone, Copy, Debug)]
pub struct Jet(pub [Complex64; 4]);

impl Jet {
    pub fn along(value: f64, direction: Complex64) -> Self {
        Self([value.into(), direction, Complex64::ZERO, Complex64::ZERO])
    }

    fn value(&self) -> f64 {
        self.0[0].re
    }

    /// The chain rule, given a function's value and first three derivatives at this jet's value.
    fn through(&self, [f, f1, f2, f3]: [f64; 4]) -> Self {
        let [_, a, b, c] = self.0;
        // A fixed argument stays fixed, also where the function's slope is infinite.
        if [a, b, c] == [Complex64::ZERO; 3] {
            return Self::rounded(f);
        }
        Self([
            f.into(),
            a * f1,
            b * f1 + a * a * (f2 / 2.0),
            c * f1 + a * b * f2 + a * a * a * (f3 / 6.0),
        ])
    }

    fn real_power(&self, n: f64) -> Self {
        let term = |k: f64, factor: f64| {
            if factor == 0.0 { 0.0 } else { factor * power(self.value(), n - k) }
        };
        self.through([
            term(0.0, 1.0),
            term(1.0, n),
            term(2.0, n * (n - 1.0)),
            term(3.0, n * (n - 1.0) * (n - 2.0)),
        ])
    }
}

impl From<Ball> for Jet {
    fn from(ball: Ball) -> Self {
        Self::rounded(ball.mid)
    }
}

impl Number for Jet {
    fn rounded(nearest: f64) -> Self {
        Self::along(nearest, Complex64::ZERO)
    }

    fn neg(&self) -> Self {
        Self(self.0.map(|c| -c))
    }

    fn add(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + other.0[k]))
    }

    fn sub(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] - other.0[k]))
    }

    fn mul(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|k| (0..=k).map(|i| self.0[i] * other.0[k - i]).sum()))
    }

    fn div(&self, other: &Self) -> Self {
        let r = 1.0 / other.value();
        self.mul(&other.through([r, -r * r, 2.0 * r * r * r, -6.0 * r * r * r * r]))
    }

    fn pow(&self, exponent: &Self) -> Self {
        if exponent.0[1..] == [Complex64::ZERO; 3] {
            return self.real_power(exponent.value());
        }
        self.call(Func::Ln).mul(exponent).call(Func::Exp)
    }

    fn call(&self, func: Func) -> Self {
        let x = self.value();
        let f = func.apply(x);
        let logarithm = |scale: f64| [f, scale / x, -scale / (x * x), 2.0 * scale / (x * x * x)];
        self.through(match func {
            Func::Sqrt => return self.real_power(0.5),
            Func::Exp => [f; 4],
            Func::Ln => logarithm(1.0),
            Func::Log10 => logarithm(std::f64::consts::LOG10_E),
            Func::Sin => [f, Func::Cos.apply(x), -f, -Func::Cos.apply(x)],
            Func::Cos => [f, -Func::Sin.apply(x), -f, Func::Sin.apply(x)],
            Func::Sinh => [f, Func::Cosh.apply(x), f, Func::Cosh.apply(x)],
            Func::Cosh => [f, Func::Sinh.apply(x), f, Func::Sinh.apply(x)],
            Func::Tanh => {
                let slope = 1.0 - f * f;
                [f, slope, -2.0 * f * slope, slope * (6.0 * f * f - 2.0)]
            }
            Func::Atan => {
                let slope = 1.0 / (1.0 + x * x);
                [f, slope, -2.0 * x * slope * slope, (6.0 * x * x - 2.0) * slope * slope * slope]
            }
        })
    }

    fn select(&self, strict: bool, then: &Self, other: &Self) -> Self {
        if self.value().select(strict, &1.0, &0.0) == 1.0 { *then } else { *other }
    }
}
