//! Eight real or complex doubles side by side, which the compiler turns into vector instructions.
//!
//! A pack is the unit of dense linear algebra: a matrix of packs is eight unrelated matrices, and
//! small enough to stay in the nearest cache. No lane ever affects another. Everything here is
//! `#[inline(always)]`, as a kernel for `vectorised` needs.

use std::ops::{Add, Div, Mul, Neg, Sub};

use num_complex::Complex64;

use super::precise_pack::{complex_product, real_product};
use super::{RADIUS_MARGIN, ROUNDING, Scalar};

/// The lanes of a pack.
pub const PACK: usize = 8;

/// Ends the body of a loop over packs. Without it the compiler may vectorise across the packs, by
/// gathering their lanes, which takes several times as long.
#[inline(always)]
pub fn keep_packs_whole() {
    std::hint::black_box(());
}

/// What real and complex packs share.
pub trait Pack:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    type Lane: Scalar;
    const ZERO: Self;
    /// Bounds the rounding of a product, as a share of the product of the two sizes.
    const PRODUCT_ROUNDING: f64;

    fn splat(value: f64) -> Self;
    fn get(&self, lane: usize) -> Self::Lane;
    fn set(&mut self, lane: usize, value: Self::Lane);
    fn from_real(real: RealPack) -> Self;
    /// The real part, or NaN in the lanes that are not real.
    fn to_real(self) -> RealPack;
    fn scaled(self, factor: RealPack) -> Self;
    /// `self` in the lanes where `test` is positive, and `otherwise` in the rest.
    fn or_else(self, test: RealPack, otherwise: Self) -> Self;
    fn reciprocal(self) -> Self;
    /// The rounded product, and nearly all that rounding took from it.
    fn exact_product(self, other: Self) -> [Self; 2];
    /// At least the absolute value, and at most √2 times that.
    fn size(self) -> RealPack;
    /// At most the absolute value.
    fn least_size(self) -> RealPack;
}

/// Writes the lanes out, which the compiler optimises in a fraction of the time that a loop takes.
macro_rules! each_lane {
    ($lane:ident => $value:expr) => {
        each_lane!($lane, $value, 0 1 2 3 4 5 6 7)
    };
    ($lane:ident, $value:expr, $($index:literal)*) => {
        RealPack([$({
            let $lane = $index;
            $value
        }),*])
    };
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct RealPack(pub [f64; PACK]);

impl RealPack {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = [0.0; PACK];
        for (lane, slot) in lanes.iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self(lanes)
    }

    /// `self` where the two cannot be compared, so a NaN in `other` is passed over.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        other.if_above(self, other, self)
    }

    /// `then` in the lanes where `self > other`, and else `otherwise`.
    #[inline(always)]
    pub fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
        each_lane!(lane => {
            let [then, otherwise] = [then.0[lane], otherwise.0[lane]];
            if self.0[lane] > other.0[lane] { then } else { otherwise }
        })
    }

    #[inline(always)]
    pub fn times(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

macro_rules! lane_by_lane {
    ($($Trait:ident $name:ident $operator:tt),*) => {$(
        impl $Trait for RealPack {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                each_lane!(lane => self.0[lane] $operator other.0[lane])
            }
        }
    )*};
}

lane_by_lane!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Neg for RealPack {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        each_lane!(lane => -self.0[lane])
    }
}

impl Pack for RealPack {
    type Lane = f64;
    const ZERO: Self = Self([0.0; PACK]);
    const PRODUCT_ROUNDING: f64 = ROUNDING;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; PACK])
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> f64 {
        self.0[lane % PACK]
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: f64) {
        self.0[lane % PACK] = value;
    }

    #[inline(always)]
    fn from_real(real: Self) -> Self {
        real
    }

    #[inline(always)]
    fn to_real(self) -> Self {
        self
    }

    #[inline(always)]
    fn scaled(self, factor: Self) -> Self {
        self * factor
    }

    #[inline(always)]
    fn or_else(self, test: Self, otherwise: Self) -> Self {
        test.if_above(Self::ZERO, self, otherwise)
    }

    #[inline(always)]
    fn exact_product(self, other: Self) -> [Self; 2] {
        real_product(self, other)
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        Self::splat(1.0) / self
    }

    #[inline(always)]
    fn size(self) -> Self {
        each_lane!(lane => self.0[lane].abs())
    }

    #[inline(always)]
    fn least_size(self) -> Self {
        self.size()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ComplexPack {
    pub re: RealPack,
    pub im: RealPack,
}

impl Add for ComplexPack {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for ComplexPack {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for ComplexPack {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}

impl Neg for ComplexPack {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl Pack for ComplexPack {
    type Lane = Complex64;
    const ZERO: Self = Self { re: RealPack::ZERO, im: RealPack::ZERO };
    const PRODUCT_ROUNDING: f64 = 2.0 * ROUNDING;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self { re: RealPack::splat(value), im: RealPack::ZERO }
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.get(lane), self.im.get(lane))
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex64) {
        self.re.set(lane, value.re);
        self.im.set(lane, value.im);
    }

    #[inline(always)]
    fn from_real(re: RealPack) -> Self {
        Self { re, im: RealPack::ZERO }
    }

    #[inline(always)]
    fn to_real(self) -> RealPack {
        RealPack::splat(f64::NAN).or_else(self.im.size(), self.re)
    }

    #[inline(always)]
    fn scaled(self, factor: RealPack) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    fn or_else(self, test: RealPack, otherwise: Self) -> Self {
        Self { re: self.re.or_else(test, otherwise.re), im: self.im.or_else(test, otherwise.im) }
    }

    #[inline(always)]
    fn exact_product(self, other: Self) -> [Self; 2] {
        complex_product(self, other)
    }

    /// A square that overflows gives NaN, and not a reciprocal of zero.
    #[inline(always)]
    fn reciprocal(self) -> Self {
        let square = self.re * self.re + self.im * self.im;
        let scale = square.reciprocal() + square.times(0.0);
        Self { re: self.re * scale, im: -self.im * scale }
    }

    #[inline(always)]
    fn size(self) -> RealPack {
        self.re.size() + self.im.size()
    }

    #[inline(always)]
    fn least_size(self) -> RealPack {
        self.re.size().max(self.im.size())
    }
}

/// A pack with a bound on the error of each lane, by the rules of a [`Ball`](super::Ball).
#[derive(Clone, Copy, Debug)]
pub struct BallPack<P> {
    pub mid: P,
    pub rad: RealPack,
}

impl<P: Pack> BallPack<P> {
    #[inline(always)]
    pub fn exact(mid: P) -> Self {
        Self { mid, rad: RealPack::ZERO }
    }

    #[inline(always)]
    pub fn with_error(mid: P, inherited: RealPack) -> Self {
        Self { mid, rad: inherited + mid.size().times(ROUNDING) }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let size = self.mid.size();
        let other_size = other.mid.size();
        let rounding = other_size.times(P::PRODUCT_ROUNDING);
        let rad = size * (other.rad + rounding) + self.rad * (other_size + other.rad);
        Self { mid: self.mid * other.mid, rad }
    }

    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        let mid = self.mid.reciprocal();
        let nearest = self.mid.least_size() - self.rad.times(RADIUS_MARGIN);
        let share = self.rad / nearest + RealPack::splat(2.0 * P::PRODUCT_ROUNDING);
        let rad = nearest.if_above(RealPack::ZERO, mid.size() * share, RealPack::splat(f64::NAN));
        Self { mid, rad }
    }
}
