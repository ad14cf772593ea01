//! The elementary functions on doubles.
//!
//! `pxfm` rounds them to within one unit in the last place on every platform, which the system's
//! library does not promise.

use super::exprel::exprel;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Func {
    Exp,
    Ln,
    Log10,
    Sqrt,
    Sin,
    Cos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    /// This derivative of `(exp(x) - 1)/x`, scaled to be 1 at zero. It has no name in a formula, and
    /// errs by a few units in the last place.
    Exprel(u8),
    /// The one function that jumps. No solver meets it: it is written as switches for them.
    Floor,
}

impl Func {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Exp => pxfm::f_exp(x),
            Self::Ln => pxfm::f_log(x),
            Self::Log10 => pxfm::f_log10(x),
            Self::Sqrt => x.sqrt(),
            Self::Sin => pxfm::f_sin(x),
            Self::Cos => pxfm::f_cos(x),
            Self::Atan => pxfm::f_atan(x),
            Self::Sinh => pxfm::f_sinh(x),
            Self::Cosh => pxfm::f_cosh(x),
            Self::Tanh => pxfm::f_tanh(x),
            Self::Exprel(order) => exprel(order, x),
            Self::Floor => x.floor(),
        }
    }

    /// The argument and value of the one point at which the function is known to be exact.
    pub fn exact_point(self) -> (f64, f64) {
        match self {
            Self::Exp | Self::Cos | Self::Cosh | Self::Exprel(_) => (0.0, 1.0),
            Self::Ln | Self::Log10 => (1.0, 0.0),
            Self::Sqrt | Self::Sin | Self::Atan | Self::Sinh | Self::Tanh | Self::Floor => {
                (0.0, 0.0)
            }
        }
    }
}

pub fn power(base: f64, exponent: f64) -> f64 {
    pxfm::f_pow(base, exponent)
}
