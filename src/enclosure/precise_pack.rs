//! Packs with twice the digits of a double, each number as an unevaluated sum of two.
//!
//! They serve residuals only. Where large flows cancel, rounding in a residual is what limits both
//! Newton's method and its proof, and a Jacobian in plain doubles still serves.
//!
//! The exact sum is Knuth's and the exact product Dekker's, which needs no fused multiply-add.

use super::{BallPack, ComplexPack, Pack, ROUNDING, RealPack};

/// Splits a double into two halves of 26 bits.
const SPLITTER: f64 = 134_217_729.0;
/// Bounds the error of one operation, as a share of the sizes of its terms.
const PRECISE_ROUNDING: f64 = 32.0 * ROUNDING * ROUNDING;

/// The rounded sum, and what rounding took from it.
#[inline(always)]
fn exact_sum<P: Pack>(a: P, b: P) -> [P; 2] {
    let sum = a + b;
    let part = sum - a;
    [sum, (a - (sum - part)) + (b - part)]
}

#[inline(always)]
fn halves(x: RealPack) -> [RealPack; 2] {
    let scaled = x.times(SPLITTER);
    let high = scaled - (scaled - x);
    [high, x - high]
}

#[inline(always)]
pub(super) fn real_product(a: RealPack, b: RealPack) -> [RealPack; 2] {
    let product = a * b;
    let [a_high, a_low] = halves(a);
    let [b_high, b_low] = halves(b);
    [product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low]
}

#[inline(always)]
pub(super) fn complex_product(a: ComplexPack, b: ComplexPack) -> [ComplexPack; 2] {
    let [re_re, re_re_rest] = real_product(a.re, b.re);
    let [im_im, im_im_rest] = real_product(a.im, b.im);
    let [re_im, re_im_rest] = real_product(a.re, b.im);
    let [im_re, im_re_rest] = real_product(a.im, b.re);
    let [re, re_rest] = exact_sum(re_re, -im_im);
    let [im, im_rest] = exact_sum(re_im, im_re);
    let rest = ComplexPack {
        re: re_rest + (re_re_rest - im_im_rest),
        im: im_rest + (re_im_rest + im_re_rest),
    };
    [ComplexPack { re, im }, rest]
}

#[derive(Clone, Copy)]
pub struct PrecisePack<P> {
    pub high: P,
    /// At most a rounding error of `high`.
    pub low: P,
    pub rad: RealPack,
}

impl<P: Pack> PrecisePack<P> {
    #[inline(always)]
    pub fn exact(high: P) -> Self {
        Self { high, low: P::ZERO, rad: RealPack::ZERO }
    }

    /// A number of which `high` is the nearest double, and `low` the nearest to the rest.
    #[inline(always)]
    pub fn rounded(high: P, low: P) -> Self {
        Self { high, low, rad: low.size().times(ROUNDING) }
    }

    #[inline(always)]
    fn normalised(high: P, low: P, rad: RealPack) -> Self {
        let [high, low] = exact_sum(high, low);
        Self { high, low, rad }
    }

    #[inline(always)]
    pub fn ball(self) -> BallPack<P> {
        BallPack { mid: self.high, rad: self.rad + self.low.size() }
    }

    #[inline(always)]
    pub fn sum(self, other: Self) -> Self {
        let [high, rest] = exact_sum(self.high, other.high);
        let rounding = (self.high.size() + other.high.size()).times(PRECISE_ROUNDING);
        Self::normalised(high, rest + (self.low + other.low), self.rad + other.rad + rounding)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let [high, rest] = self.high.exact_product(other.high);
        let size = self.high.size();
        let other_size = other.high.size();
        let rad = size * (other.rad + other_size.times(PRECISE_ROUNDING))
            + self.rad * (other_size + other.rad);
        Self::normalised(high, rest + (self.high * other.low + self.low * other.high), rad)
    }

    /// With `y` near `1/a` and `r = 1 - a y`, it is `y (1 + r + r²/(1 - r))`.
    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        let near = self.high.reciprocal();
        let rest = Self::exact(P::splat(1.0)).sum(self.times(Self::exact(-near)));
        let reach = rest.high.size() + rest.rad;
        let share = rest.rad + reach * (reach.times(2.0) + RealPack::splat(4.0 * ROUNDING));
        let rad =
            RealPack::splat(0.5).if_above(reach, near.size() * share, RealPack::splat(f64::NAN));
        Self::normalised(near, near * rest.high, rad)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `(1 + i e)(1 - i e) - 1 = e²`, and `3 (1/3) - 1 = 0`, where doubles keep nothing.
    #[test]
    fn what_doubles_round_away_is_kept_within_the_radius() {
        let small = 2f64.powi(-40);
        let number = |re, im| {
            PrecisePack::exact(ComplexPack { re: RealPack::splat(re), im: RealPack::splat(im) })
        };
        let minus_one = number(-1.0, 0.0);
        let square = number(1.0, small).times(number(1.0, -small)).sum(minus_one);
        assert_eq!(square.high.get(0), (small * small).into());
        let nothing = number(3.0, 7.0).reciprocal().times(number(3.0, 7.0)).sum(minus_one).ball();
        assert!(nothing.mid.get(0).norm() <= nothing.rad.get(0) && nothing.rad.get(0) < 1e-28);
    }
}
