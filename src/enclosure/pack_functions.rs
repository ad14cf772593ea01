//! The exponential and its relatives on a whole pack, with no bound on their error.
//!
//! They serve computations that estimate their own error, and err by a few roundings of the larger
//! of 1 and the result. `exp` does so by a few roundings of its result.

use super::{Func, Pack, RealPack};

/// Adding this leaves the nearest whole number in the last bits.
pub(super) const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts. The first ends in so many zeros that its multiples are exact.
pub(super) const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// Beyond this the result is no normal number.
const LARGEST_ARGUMENT: f64 = 708.0;
/// `1/k!`. The first term that is left out is below a rounding where `|x| ≤ ½ ln 2`.
pub(super) const SERIES: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

impl RealPack {
    #[inline(always)]
    pub fn exp(self) -> Self {
        let shifted = self.times(std::f64::consts::LOG2_E) + Self::splat(ROUNDER);
        let doublings = shifted - Self::splat(ROUNDER);
        let rest = self - doublings.times(LN_2[0]) - doublings.times(LN_2[1]);
        let square = rest * rest;
        let mut even = Self::splat(SERIES[12]);
        let mut odd = Self::splat(SERIES[13]);
        for k in (0..6).rev() {
            even = even * square + Self::splat(SERIES[2 * k]);
            odd = odd * square + Self::splat(SERIES[2 * k + 1]);
        }
        let power = Self::from_fn(
            #[inline(always)]
            |lane| f64::from_bits(shifted.0[lane].to_bits().wrapping_add(1023) << 52),
        );
        let limit = Self::splat(LARGEST_ARGUMENT);
        let value = self.if_above(limit, Self::splat(f64::INFINITY), (even + odd * rest) * power);
        (-self).if_above(limit, Self::ZERO, value)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.0[lane].sqrt(),
        )
    }

    /// `None` if the function has no vector form.
    #[inline(always)]
    pub fn roughly(self, func: Func) -> Option<Self> {
        let one = Self::splat(1.0);
        let growth = match func {
            Func::Sqrt => return Some(self.sqrt()),
            Func::Exp | Func::Sinh | Func::Cosh => self,
            Func::Tanh => self + self,
            _ => return None,
        }
        .exp();
        Some(match func {
            Func::Sinh => (growth - one / growth).times(0.5),
            Func::Cosh => (growth + one / growth).times(0.5),
            Func::Tanh => one - Self::splat(2.0) / (growth + one),
            _ => growth,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_function_agrees_with_the_correctly_rounded_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for func in [Func::Exp, Func::Sinh, Func::Cosh, Func::Tanh] {
            for _ in 0..2000 {
                let x = (2.0 * rng.f64() - 1.0) * 700f64.powf(2.0 * rng.f64() - 1.0);
                let want = func.apply(x);
                let got = RealPack::splat(x).roughly(func).unwrap().0[3];
                let size = if func == Func::Exp { want } else { want.abs().max(1.0) };
                assert!((got - want).abs() <= 1e-15 * size, "{func:?} of {x}: {got}");
            }
        }
        let ends = RealPack([-1e9, 1e9, f64::NAN, 0.0, 0.0, 0.0, 0.0, 0.0]).exp().0;
        assert_eq!([ends[0], ends[1], ends[3]], [0.0, f64::INFINITY, 1.0]);
        assert!(ends[2].is_nan());
    }
}
