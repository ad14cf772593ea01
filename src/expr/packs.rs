//! Runs a tape on eight points at once, in real or complex numbers, with or without error bounds.

use super::tape::Storage;
use super::{Id, Node, Number, Tape};
use crate::enclosure::{Ball, BallPack, PACK, Pack, RealPack};

/// What a tape needs of a pack.
pub trait PackNumber: Copy {
    /// The real number in one lane, for the functions that have no vector form.
    type Real: Number + Copy;

    fn constant(value: Ball) -> Self;
    fn negated(self) -> Self;
    fn plus(self, other: Self) -> Self;
    fn product(self, other: Self) -> Self;
    fn inverse(self) -> Self;
    fn to_lanes(self) -> [Self::Real; PACK];
    fn from_lanes(lanes: [Self::Real; PACK]) -> Self;
}

impl<P: Pack> PackNumber for P {
    type Real = f64;

    #[inline(always)]
    fn constant(value: Ball) -> Self {
        P::splat(value.mid)
    }

    #[inline(always)]
    fn negated(self) -> Self {
        -self
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn product(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        self.reciprocal()
    }

    fn to_lanes(self) -> [f64; PACK] {
        self.to_real().0
    }

    fn from_lanes(lanes: [f64; PACK]) -> Self {
        P::from_real(RealPack(lanes))
    }
}

impl<P: Pack> PackNumber for BallPack<P> {
    type Real = Ball;

    #[inline(always)]
    fn constant(value: Ball) -> Self {
        Self { mid: P::splat(value.mid), rad: RealPack::splat(value.rad) }
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self { mid: -self.mid, rad: self.rad }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self::with_error(self.mid + other.mid, self.rad + other.rad)
    }

    #[inline(always)]
    fn product(self, other: Self) -> Self {
        self.times(other)
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        self.reciprocal()
    }

    fn to_lanes(self) -> [Ball; PACK] {
        let mid = self.mid.to_real();
        std::array::from_fn(|lane| Ball { mid: mid.0[lane], rad: self.rad.0[lane] })
    }

    fn from_lanes(lanes: [Ball; PACK]) -> Self {
        Self {
            mid: P::from_real(RealPack(lanes.map(|ball| ball.mid))),
            rad: RealPack(lanes.map(|ball| ball.rad)),
        }
    }
}

impl Tape {
    #[inline(always)]
    fn pack_of<T: PackNumber>(&self, id: Id, inputs: &[T], registers: &[T]) -> T {
        match self.places[id.index()] {
            Storage::Input(var) => inputs[var],
            Storage::Fixed(value) => T::constant(value),
            Storage::Register(register) => registers[register],
        }
    }

    /// Leaves the outputs in `outputs`, which must have room for them. Call it within `vectorised`.
    #[inline(always)]
    pub fn run_packs<T: PackNumber>(
        &self,
        inputs: &[T],
        registers: &mut Vec<T>,
        outputs: &mut [T],
    ) {
        if registers.len() < self.registers {
            registers.resize(self.registers, T::constant(Ball::UNDEFINED));
        }
        let registers = registers.as_mut_slice();
        for &(node, target) in &self.steps {
            macro_rules! of {
                ($id:expr) => {
                    self.pack_of($id, inputs, registers)
                };
            }
            registers[target] = match node {
                Node::Neg(a) => of!(a).negated(),
                Node::Add(a, b) => of!(a).plus(of!(b)),
                Node::Sub(a, b) => of!(a).plus(of!(b).negated()),
                Node::Mul(a, b) => of!(a).product(of!(b)),
                Node::Div(a, b) => of!(a).product(of!(b).inverse()),
                Node::PowI(a, exponent @ 1..) => {
                    let base = of!(a);
                    let mut power = base;
                    for bit in (0..exponent.ilog2()).rev() {
                        power = power.product(power);
                        if exponent >> bit & 1 == 1 {
                            power = power.product(base);
                        }
                    }
                    power
                }
                _ => self.lane_by_lane(node, inputs, registers),
            };
        }
        for (output, &id) in outputs.iter_mut().zip(&self.outputs) {
            *output = self.pack_of(id, inputs, registers);
        }
    }

    /// A function is taken of real numbers only.
    #[inline(never)]
    fn lane_by_lane<T: PackNumber>(&self, node: Node, inputs: &[T], registers: &[T]) -> T {
        let undefined = T::Real::rounded(f64::NAN);
        let mut operands = [[undefined; PACK]; 3];
        let mut count = 0;
        let local = node.map(|id| {
            operands[count] = self.pack_of(id, inputs, registers).to_lanes();
            count += 1;
            Id(count as u32 - 1)
        });
        T::from_lanes(std::array::from_fn(|lane| {
            local.evaluate(&operands.map(|operand| operand[lane]), &[], |_| undefined)
        }))
    }
}
