//! Runs a tape on eight points at once, in real or complex numbers, with or without error bounds.

use std::sync::Arc;

use super::batch::vectorised;
use super::tape::Storage;
use super::{Constant, Id, Node, Number, Tape};
use crate::enclosure::{Ball, BallPack, PACK, Pack, PrecisePack, RealPack, keep_packs_whole};

/// What a tape needs of a pack.
pub trait PackNumber: Copy {
    /// The real number in one lane, for the functions that have no vector form.
    type Real: Number + Copy;

    fn constant(value: Ball) -> Self;

    /// A constant that is known to any number of digits.
    #[inline(always)]
    fn exactly(constant: &Constant) -> Self {
        Self::constant(constant.ball)
    }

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

impl<P: Pack> PackNumber for PrecisePack<P> {
    type Real = Ball;

    #[inline(always)]
    fn constant(value: Ball) -> Self {
        Self { rad: RealPack::splat(value.rad), ..Self::exact(P::splat(value.mid)) }
    }

    #[inline(always)]
    fn exactly(constant: &Constant) -> Self {
        Self::rounded(P::splat(constant.ball.mid), P::splat(constant.remainder()))
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self { high: -self.high, low: -self.low, rad: self.rad }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.sum(other)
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
        self.ball().to_lanes()
    }

    fn from_lanes(lanes: [Ball; PACK]) -> Self {
        let BallPack { mid, rad } = BallPack::from_lanes(lanes);
        Self { rad, ..Self::exact(mid) }
    }
}

/// An operation on the slots at `a` and `b`, whose result goes to the slot at `to`.
#[derive(Clone, Copy)]
struct Instruction {
    operation: Operation,
    a: u32,
    b: u32,
    to: u32,
}

#[derive(Clone, Copy)]
enum Operation {
    Neg,
    Add,
    Sub,
    Mul,
    Inverse,
    /// A node with no vector form, whose operands are slots.
    Other(Node),
}

/// A tape in the form that suits packs. Its slots are the inputs, the constants, and the registers.
pub struct PackProgram {
    inputs: usize,
    /// Each with its exact value, if it has one.
    constants: Vec<(Ball, Option<Arc<Constant>>)>,
    instructions: Vec<Instruction>,
    slots: usize,
    outputs: Vec<u32>,
}

impl PackProgram {
    pub fn new(tape: &Tape, inputs: usize) -> Self {
        let allocation = tape.allocation();
        let mut constants = Vec::new();
        let fixed =
            allocation.places.iter().filter(|place| matches!(place, Storage::Fixed(_))).count();
        let slots =
            Vec::from_iter(allocation.places.iter().zip(&tape.nodes).map(|(place, node)| {
                match *place {
                    Storage::Input(var) => var as u32,
                    Storage::Register(register) => (inputs + fixed + register) as u32,
                    Storage::Fixed(value) => {
                        let exact = if let Node::Const(index) = *node {
                            Some(tape.constants[index].clone())
                        } else {
                            None
                        };
                        constants.push((value, exact));
                        (inputs + constants.len() - 1) as u32
                    }
                }
            }));
        let mut instructions = Vec::new();
        for &(node, register) in &allocation.steps {
            let to = (inputs + fixed + register) as u32;
            let mut emit =
                |operation, a: u32, b: u32| instructions.push(Instruction { operation, a, b, to });
            match node.map(|id| Id(slots[id.index()])) {
                Node::Neg(a) => emit(Operation::Neg, a.0, a.0),
                Node::Add(a, b) => emit(Operation::Add, a.0, b.0),
                Node::Sub(a, b) => emit(Operation::Sub, a.0, b.0),
                Node::Mul(a, b) => emit(Operation::Mul, a.0, b.0),
                // A register is never that of one of its own operands.
                Node::Div(a, b) => {
                    emit(Operation::Inverse, b.0, b.0);
                    emit(Operation::Mul, a.0, to);
                }
                Node::PowI(a, exponent @ 2..) => {
                    let mut power = a.0;
                    for bit in (0..exponent.ilog2()).rev() {
                        emit(Operation::Mul, power, power);
                        power = to;
                        if exponent >> bit & 1 == 1 {
                            emit(Operation::Mul, to, a.0);
                        }
                    }
                }
                node => emit(Operation::Other(node), to, to),
            }
        }
        instructions.shrink_to_fit();
        let outputs = tape.outputs.iter().map(|id| slots[id.index()]).collect();
        Self {
            inputs,
            constants,
            instructions,
            slots: inputs + fixed + allocation.registers,
            outputs,
        }
    }

    /// The number of operations.
    pub fn size(&self) -> usize {
        self.instructions.len()
    }

    /// Room to run in. The inputs come first, and are the caller's to set.
    pub fn slots<T: PackNumber>(&self) -> Vec<T> {
        let mut slots = vec![T::constant(Ball::exact(1.0)); self.slots];
        for (slot, (value, exact)) in slots[self.inputs..].iter_mut().zip(&self.constants) {
            *slot = exact.as_deref().map_or_else(|| T::constant(*value), T::exactly);
        }
        slots
    }

    /// The slot of each output.
    #[inline(always)]
    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        self.outputs.iter().map(|&slot| slot as usize)
    }

    #[inline(never)]
    pub fn run<T: PackNumber>(&self, slots: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for &Instruction { operation, a, b, to } in &self.instructions {
                    let a = slots[a as usize];
                    let b = slots[b as usize];
                    slots[to as usize] = match operation {
                        Operation::Neg => a.negated(),
                        Operation::Add => a.plus(b),
                        Operation::Sub => a.plus(b.negated()),
                        Operation::Mul => a.product(b),
                        Operation::Inverse => a.inverse(),
                        Operation::Other(node) => lane_by_lane(node, |id| slots[id.index()]),
                    };
                }
            },
        );
    }

    /// Runs `W` packs side by side, so that none waits for its last result. Functions take their
    /// vector forms, which are not correctly rounded.
    #[inline(never)]
    pub fn run_roughly<const W: usize>(&self, slots: &mut [[RealPack; W]]) {
        vectorised(
            #[inline(always)]
            || {
                for &Instruction { operation, a, b, to } in &self.instructions {
                    let [a, b, to] = [a as usize, b as usize, to as usize];
                    macro_rules! each {
                        ($at:ident => $value:expr) => {
                            for $at in 0..W {
                                slots[to][$at] = $value;
                                keep_packs_whole();
                            }
                        };
                    }
                    match operation {
                        Operation::Neg => each!(at => -slots[a][at]),
                        Operation::Add => each!(at => slots[a][at] + slots[b][at]),
                        Operation::Sub => each!(at => slots[a][at] - slots[b][at]),
                        Operation::Mul => each!(at => slots[a][at] * slots[b][at]),
                        Operation::Inverse => each!(at => slots[a][at].reciprocal()),
                        Operation::Other(node) => each!(at => roughly(node, slots, at)),
                    }
                }
            },
        );
    }
}

/// A switch whose test has no value takes its second branch.
#[inline(always)]
fn roughly<const W: usize>(node: Node, slots: &[[RealPack; W]], at: usize) -> RealPack {
    let value = match node {
        Node::Call(func, a) => slots[a.index()][at].roughly(func),
        Node::Select { test, strict, then, other } => {
            let least = RealPack::splat(if strict { 0.0 } else { 0f64.next_down() });
            Some(slots[test.index()][at].if_above(
                least,
                slots[then.index()][at],
                slots[other.index()][at],
            ))
        }
        _ => None,
    };
    match value {
        Some(value) => value,
        None => lane_by_lane(node, |id| slots[id.index()][at]),
    }
}

/// A function is taken of real numbers only.
#[inline(never)]
fn lane_by_lane<T: PackNumber>(node: Node, slot: impl Fn(Id) -> T) -> T {
    let undefined = T::Real::rounded(f64::NAN);
    let mut operands = [[undefined; PACK]; 3];
    let mut count = 0;
    let local = node.map(|id| {
        operands[count] = slot(id).to_lanes();
        count += 1;
        Id(count as u32 - 1)
    });
    T::from_lanes(std::array::from_fn(|lane| {
        local.evaluate(&operands.map(|operand| operand[lane]), &[], |_| undefined)
    }))
}
