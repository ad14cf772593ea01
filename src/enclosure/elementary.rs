//! Elementary functions of intervals, and their inverse images.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::bounds::{above, below};
use super::{Func, Interval, ROUNDING, exprel, power};

/// Beyond this, rounding blurs where in its turn an angle lies, so a wave takes its whole range.
const LARGEST_ANGLE: f64 = 1e12;
/// Covers the rounding of π, of a subtraction and of a division, in counting the turns of an angle.
const TURN_ROUNDING: f64 = 8.0 * ROUNDING;
/// Safely below π/2, where the tangent stops rising.
const BELOW_POLE: f64 = 1.57;

/// Encloses values that were computed to within one unit in the last place, and may underflow.
fn loosened(lo: f64, hi: f64) -> Interval {
    Interval::new(below(below(lo)) - f64::MIN_POSITIVE, above(above(hi)) + f64::MIN_POSITIVE)
}

fn range(func: Func) -> Interval {
    match func {
        Func::Exp | Func::Exprel(_) | Func::Sqrt => Interval::NON_NEGATIVE,
        Func::Cosh => Interval::new(1.0, f64::INFINITY),
        Func::Sin | Func::Cos | Func::Tanh => Interval::new(-1.0, 1.0),
        Func::Ln | Func::Log10 | Func::Atan | Func::Sinh | Func::Floor => Interval::ENTIRE,
    }
}

impl Interval {
    /// The image under a rising function that passes exactly through `exact`.
    fn rising(self, f: impl Fn(f64) -> f64, exact: (f64, f64)) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let low = f(self.lo);
        let image = loosened(low, if self.hi == self.lo { low } else { f(self.hi) });
        Self::new(
            if self.lo >= exact.0 { image.lo.max(exact.1) } else { image.lo },
            if self.hi <= exact.0 { image.hi.min(exact.1) } else { image.hi },
        )
    }

    pub fn call(self, func: Func) -> Self {
        let argument = match func {
            Func::Sin => return self.wave(func, FRAC_PI_2),
            Func::Cos => return self.wave(func, 0.0),
            Func::Ln | Func::Log10 if self.hi <= 0.0 => return Self::EMPTY,
            Func::Ln | Func::Log10 | Func::Sqrt => self.intersect(Self::NON_NEGATIVE),
            Func::Exprel(order) if !self.is_empty() => {
                let image = self.rising(|x| func.apply(x), func.exact_point());
                return (image * Self::around(1.0, exprel::error(order))).intersect(range(func));
            }
            Func::Floor if self.is_empty() => return Self::EMPTY,
            Func::Floor => return Self::new(self.lo.floor(), self.hi.floor()),
            Func::Cosh => self.abs(),
            Func::Exp | Func::Exprel(_) | Func::Atan | Func::Sinh | Func::Tanh => self,
        };
        argument.rising(|x| func.apply(x), func.exact_point()).intersect(range(func))
    }

    /// Sine or cosine, which has its crests at `crest` plus whole turns.
    fn wave(self, func: Func, crest: f64) -> Self {
        if self == Self::ZERO {
            return Self::point(func.exact_point().1);
        }
        if self.width() >= TAU || self.magnitude() > LARGEST_ANGLE {
            return range(func);
        }
        let passes = |phase: f64| {
            let slack = TURN_ROUNDING * (1.0 + self.magnitude());
            ((self.lo - phase) / TAU - slack).ceil() <= (self.hi - phase) / TAU + slack
        };
        let a = func.apply(self.lo);
        let b = func.apply(self.hi);
        let ends = loosened(a.min(b), a.max(b)).intersect(range(func));
        Self::new(
            if passes(crest + PI) { -1.0 } else { ends.lo },
            if passes(crest) { 1.0 } else { ends.hi },
        )
    }

    /// A negative base has a power only at whole exponents.
    pub fn pow(self, exponent: Self) -> Self {
        let whole = self.lo < 0.0 && exponent.lo.ceil() <= exponent.hi;
        let base = if whole { self.abs() } else { self.intersect(Self::NON_NEGATIVE) };
        if base.is_empty() {
            return Self::EMPTY;
        }
        if base == Self::ZERO && exponent.lo > 0.0 {
            return base;
        }
        let ends = [base.lo.abs(), base.hi.abs()];
        let corners = ends.map(|x| [power(x, exponent.lo), power(x, exponent.hi)]);
        let corners = corners.as_flattened().iter().copied();
        let lo = corners.clone().fold(f64::INFINITY, f64::min);
        let image = loosened(lo, corners.fold(0.0, f64::max)).intersect(Self::NON_NEGATIVE);
        if whole { image.hull(-image) } else { image }
    }

    /// The hull of the members of `self` at which `func` can take one of the `values`.
    pub fn narrow_argument(self, func: Func, values: Self) -> Self {
        let values = values.intersect(range(func));
        if values.is_empty() {
            return Self::EMPTY;
        }
        self.intersect(match func {
            Func::Exp | Func::Exprel(_) if values.hi == 0.0 => Self::EMPTY,
            Func::Exp => values.call(Func::Ln),
            Func::Exprel(0) => values.exprel_arguments(),
            Func::Ln => values.call(Func::Exp),
            Func::Log10 => Self::point(10.0).pow(values),
            Func::Sqrt => values.powi(2),
            Func::Sinh => values.rising(pxfm::f_asinh, (0.0, 0.0)),
            Func::Tanh => values.rising(pxfm::f_atanh, (0.0, 0.0)),
            Func::Cosh => return self.narrow_size(values.rising(pxfm::f_acosh, (1.0, 0.0))),
            Func::Atan if values.magnitude() < BELOW_POLE => values.rising(pxfm::f_tan, (0.0, 0.0)),
            Func::Atan | Func::Sin | Func::Cos | Func::Exprel(_) | Func::Floor => Self::ENTIRE,
        })
    }

    /// Where `(eˣ - 1)/x` can have these values. It lies between `exp(x/2)` and `eˣ` above zero,
    /// and between `1/(1 - x)` and `-1/x` below.
    fn exprel_arguments(self) -> Self {
        let one = Self::point(1.0);
        let inverse = one / self;
        let logarithm = self.call(Func::Ln);
        Self::new(
            if self.lo >= 1.0 { logarithm.lo } else { -inverse.hi },
            if self.hi >= 1.0 { 2.0 * logarithm.hi } else { (one - inverse).hi },
        )
    }

    /// The hull of the members of `self` whose `exponent`-th power can be one of the `values`.
    pub fn narrow_base(self, exponent: u32, values: Self) -> Self {
        let root = |x: Self| match exponent {
            2 => x.call(Func::Sqrt),
            _ => x.pow(Self::point(1.0) / Self::point(f64::from(exponent))),
        };
        if exponent.is_multiple_of(2) {
            self.narrow_size(root(values))
        } else {
            self.intersect(root(values).hull(-root(-values)))
        }
    }

    fn narrow_size(self, sizes: Self) -> Self {
        self.intersect(sizes).hull(self.intersect(-sizes))
    }
}
