//! A double with a bound on its error.
//!
//! Each operation adds twice the largest possible rounding error to the radius. The radius is
//! itself rounded to nearest, which the margin in [`Ball::reach`] covers. Anything undefined turns
//! into NaN or infinity, of which no sign is ever certain.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Func, Interval, exprel, power};

/// Twice the largest relative error of one rounded operation.
pub const ROUNDING: f64 = f64::EPSILON;

/// A radius is itself rounded to nearest. This factor covers some 10¹² such roundings.
pub const RADIUS_MARGIN: f64 = 1.001;

/// Within this radius, the slope of `tanh` grows by at most [`TANH_GROWTH`].
const TANH_REACH: f64 = 0.1;
/// Above `exp(2 · TANH_REACH)`, since the logarithm of that slope changes at a rate below 2.
const TANH_GROWTH: f64 = 1.25;
/// The error of `1 - tanh²`, which cancels for a large argument.
const TANH_ROUNDING: f64 = 4.0 * ROUNDING;

/// Below this, a result may have lost digits to underflow.
const UNDERFLOW: f64 = 1e-290;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ball {
    pub mid: f64,
    pub rad: f64,
}

impl Ball {
    pub const UNDEFINED: Self = Self { mid: f64::NAN, rad: f64::INFINITY };

    #[inline(always)]
    pub fn exact(mid: f64) -> Self {
        Self { mid, rad: 0.0 }
    }

    /// A number of which `mid` is the nearest double.
    #[inline(always)]
    pub fn rounded(mid: f64) -> Self {
        Self::with_error(mid, 0.0)
    }

    #[inline(always)]
    fn with_error(mid: f64, inherited: f64) -> Self {
        Self { mid, rad: inherited + ROUNDING * mid.abs() }
    }

    /// The radius, with a margin for its own rounding and for underflow.
    #[inline(always)]
    pub fn reach(self) -> f64 {
        self.rad * RADIUS_MARGIN + UNDERFLOW
    }

    #[inline(always)]
    pub fn is_positive(self) -> bool {
        self.mid > self.reach()
    }

    #[inline(always)]
    pub fn is_negative(self) -> bool {
        -self.mid > self.reach()
    }

    #[inline(always)]
    pub fn is_nonzero(self) -> bool {
        self.mid.abs() > self.reach()
    }

    pub fn is_exactly_zero(self) -> bool {
        self.mid == 0.0 && self.rad == 0.0
    }

    /// Whether the relative error is at most `tolerance`.
    #[inline(always)]
    pub fn is_within(self, tolerance: f64) -> bool {
        self.rad <= tolerance * self.mid.abs()
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        Self::with_error(self.mid * self.mid, self.rad * (2.0 * self.mid.abs() + self.rad))
    }

    /// The root of a ball that is not negative.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.mid.sqrt();
        Self::with_error(root, self.rad / (root + f64::MIN_POSITIVE))
    }

    pub fn call(self, func: Func) -> Self {
        let Self { mid, rad } = self;
        let value = func.apply(mid);
        match func {
            _ if rad == 0.0 && mid == func.exact_point().0 => Self::exact(value),
            Func::Ln | Func::Log10 | Func::Sqrt if mid <= rad => Self::UNDEFINED,
            Func::Floor => {
                let steps = Interval::from(self).call(func);
                Self { mid: value, rad: steps.hi - steps.lo }
            }
            Func::Exprel(order) => self.image(func, value, exprel::error(order)),
            _ => self.image(func, value, ROUNDING),
        }
    }

    /// The image under a smooth function, whose `value` at the centre has this relative `error`.
    #[inline(always)]
    pub(super) fn image(self, func: Func, value: f64, error: f64) -> Self {
        let Self { mid, rad } = self;
        let slope = match func {
            Func::Exp | Func::Sinh | Func::Cosh | Func::Exprel(_) if rad > 1.0 => f64::INFINITY,
            // The slope of `Exprel` is below its value, so it grows no faster than `exp`.
            Func::Exp | Func::Exprel(_) => value * (1.0 + rad),
            Func::Sinh | Func::Cosh => (value.abs() + 1.0) * (1.0 + rad),
            Func::Ln | Func::Log10 => 1.0 / (mid - rad),
            Func::Sqrt => 1.0 / value,
            Func::Tanh if rad < TANH_REACH => TANH_GROWTH * (1.0 - value * value + TANH_ROUNDING),
            Func::Atan => 1.0 / (1.0 + (mid.abs() - rad).max(0.0).powi(2)),
            Func::Sin | Func::Cos | Func::Tanh => 1.0,
            Func::Floor => f64::INFINITY,
        };
        Self::with_error(value, slope * rad + error * value.abs())
    }

    pub fn pow(self, exponent: Self) -> Self {
        if exponent.is_exactly_zero() {
            return Self::exact(1.0);
        }
        if self.is_exactly_zero() && exponent.is_positive() {
            return self;
        }
        let whole = exponent.rad == 0.0 && exponent.mid.fract() == 0.0;
        let nearest = if whole { self.mid.abs() } else { self.mid } - self.rad;
        if nearest <= 0.0 {
            return Self::UNDEFINED;
        }
        // The logarithm is bounded from the binary exponent, which is cheaper than taking it.
        let logarithm = f64::from((self.mid.abs().to_bits() >> 52) as i32 - 1023).abs() + 1.0;
        let shift = self.rad / nearest;
        let spread = exponent.mid.abs() * shift + exponent.rad * (logarithm + shift);
        let value = power(self.mid, exponent.mid);
        let growth = if spread <= 1.0 { spread * (1.0 + spread) } else { f64::INFINITY };
        Self::with_error(value, value.abs() * (growth + ROUNDING))
    }
}

impl From<Interval> for Ball {
    fn from(x: Interval) -> Self {
        let mid = x.mid();
        Self { mid, rad: (x.hi - mid).max(mid - x.lo) * (1.0 + ROUNDING) }
    }
}

impl Add for Ball {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::with_error(self.mid + other.mid, self.rad + other.rad)
    }
}

impl Sub for Ball {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::with_error(self.mid - other.mid, self.rad + other.rad)
    }
}

impl Neg for Ball {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { mid: -self.mid, rad: self.rad }
    }
}

impl Mul for Ball {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let inherited = self.mid.abs() * other.rad + self.rad * (other.mid.abs() + other.rad);
        Self::with_error(self.mid * other.mid, inherited)
    }
}

impl Div for Ball {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let quotient = self.mid / other.mid;
        let nearest = other.mid.abs() - other.rad * RADIUS_MARGIN;
        let inherited = (self.rad + quotient.abs() * other.rad) / nearest;
        Self::with_error(quotient, if nearest > 0.0 { inherited } else { f64::INFINITY })
    }
}
