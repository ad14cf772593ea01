//! Tapes modulo a prime, to tell what vanishes identically.
//!
//! Functions that have no meaning there become random functions with the same exact points, which
//! keeps every identity that holds term by term. A quotient by zero is zero.

use super::{Number, Tape};
use crate::algebra::modular::{Residue, scramble};
use crate::enclosure::Func;

impl Tape {
    pub fn residues(&self, inputs: &[Residue]) -> Vec<Residue> {
        self.eval_with(inputs, &mut Vec::new(), |constant| constant.residue()).to_vec()
    }
}

impl Number for Residue {
    fn rounded(nearest: f64) -> Self {
        Self::random(nearest.to_bits())
    }

    fn neg(&self) -> Self {
        -*self
    }

    fn add(&self, other: &Self) -> Self {
        *self + *other
    }

    fn sub(&self, other: &Self) -> Self {
        *self - *other
    }

    fn mul(&self, other: &Self) -> Self {
        *self * *other
    }

    fn div(&self, other: &Self) -> Self {
        *self * other.inverse()
    }

    fn pow(&self, exponent: &Self) -> Self {
        if *self == Self::ZERO || *self == Self::ONE {
            return *self;
        }
        Self::random(self.value() ^ scramble(exponent.value()))
    }

    fn call(&self, func: Func) -> Self {
        let whole = |value: f64| if value == 0.0 { Self::ZERO } else { Self::ONE };
        let (argument, value) = func.exact_point();
        if *self == whole(argument) {
            return whole(value);
        }
        let seed = match func {
            Func::Exp => 0,
            Func::Ln => 1,
            Func::Log10 => 2,
            Func::Sqrt => 3,
            Func::Sin => 4,
            Func::Cos => 5,
            Func::Atan => 6,
            Func::Sinh => 7,
            Func::Cosh => 8,
            Func::Tanh => 9,
            Func::Floor => 10,
            // Its tie to `exp` is kept, since a conservation law may rest on it.
            Func::Exprel(order) => {
                let growth = self.call(Func::Exp);
                let inverse = self.inverse();
                let step =
                    |lower: Self, k: u8| Self::of(&(k + 1).into()) * (growth - lower) * inverse;
                return (0..=order).fold(Self::ONE, step);
            }
        };
        Self::random(self.value() ^ scramble(seed))
    }

    /// A random sign, with opposite signs for opposite tests.
    fn select(&self, _: bool, then: &Self, other: &Self) -> Self {
        let own = self.value();
        let opposite = (-*self).value();
        if (scramble(own.min(opposite)) & 1 == 1) == (own < opposite) { *then } else { *other }
    }

    fn powi(&self, exponent: u32) -> Self {
        Residue::pow(*self, exponent.into())
    }
}
