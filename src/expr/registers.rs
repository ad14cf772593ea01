//! Runs a tape on up to 64 points at once, in ball arithmetic.
//!
//! An instruction is decoded once and applied to a whole column.

use super::batch::{Column, Mask, lanes_of, lanes_where, vectorised};
use super::tape::{Allocation, Storage};
use super::{Id, Node, Number, Tape};
use crate::enclosure::{Ball, Func};

/// A worker's scratch space for running tapes.
#[derive(Default)]
pub struct Registers(Vec<Column>);

/// The outputs of one run of a tape.
#[derive(Clone, Copy)]
pub struct Outputs<'a> {
    tape: &'a Tape,
    allocation: &'a Allocation,
    inputs: &'a [Column],
    registers: &'a [Column],
}

impl<'a> Outputs<'a> {
    #[inline(always)]
    pub fn column(&self, output: usize) -> &'a Column {
        self.unless_zero(output).unwrap_or(Column::zero())
    }

    /// `None` if the output is zero by construction, which no computed ball can show.
    #[inline(always)]
    pub fn unless_zero(&self, output: usize) -> Option<&'a Column> {
        match self.allocation.places[self.tape.outputs[output].index()] {
            Storage::Input(var) => Some(&self.inputs[var]),
            Storage::Register(register) => Some(&self.registers[register]),
            Storage::Fixed(value) if value.is_exactly_zero() => None,
            Storage::Fixed(_) => Some(&self.registers[self.allocation.registers + output]),
        }
    }
}

#[derive(Clone, Copy)]
enum Operand<'a> {
    Column(&'a Column),
    Fixed(Ball),
}

impl Operand<'_> {
    #[inline(always)]
    fn get(self, lane: usize) -> Ball {
        match self {
            Self::Column(column) => column.get(lane),
            Self::Fixed(value) => value,
        }
    }
}

#[inline(always)]
fn binary(out: &mut Column, mask: Mask, a: Operand, b: Operand, f: impl Fn(Ball, Ball) -> Ball) {
    match (a, b) {
        (Operand::Column(a), Operand::Column(b)) => out.fill(
            mask,
            #[inline(always)]
            |i| f(a.get(i), b.get(i)),
        ),
        (Operand::Column(a), Operand::Fixed(b)) => out.fill(
            mask,
            #[inline(always)]
            |i| f(a.get(i), b),
        ),
        (Operand::Fixed(a), Operand::Column(b)) => out.fill(
            mask,
            #[inline(always)]
            |i| f(a, b.get(i)),
        ),
        (Operand::Fixed(a), Operand::Fixed(b)) => out.fill(
            mask,
            #[inline(always)]
            |_| f(a, b),
        ),
    }
}

impl Tape {
    /// Evaluates the lanes of `mask`. Other lanes of the outputs hold nothing of use.
    pub fn run<'a>(
        &'a self,
        inputs: &'a [Column],
        mask: Mask,
        registers: &'a mut Registers,
    ) -> Outputs<'a> {
        let allocation = self.allocation();
        let registers = &mut registers.0;
        if registers.len() < allocation.registers + self.outputs.len() {
            registers.resize(allocation.registers + self.outputs.len(), Column::ZERO);
        }
        vectorised(
            #[inline(always)]
            || {
                for &(node, target) in &allocation.steps {
                    allocation.run_step(node, target, inputs, mask, registers);
                }
                for (output, id) in self.outputs.iter().enumerate() {
                    if let Storage::Fixed(value) = allocation.places[id.index()]
                        && !value.is_exactly_zero()
                    {
                        registers[allocation.registers + output].fill(
                            mask,
                            #[inline(always)]
                            |_| value,
                        );
                    }
                }
            },
        );
        Outputs { tape: self, allocation, inputs, registers }
    }

    /// After a run, copies the first outputs to the inputs that `targets` names.
    pub fn store(
        &self,
        targets: &[usize],
        mask: Mask,
        inputs: &mut [Column],
        registers: &Registers,
    ) {
        let allocation = self.allocation();
        for (output, &target) in targets.iter().enumerate() {
            match allocation.places[self.outputs[output].index()] {
                Storage::Input(var) => inputs[target] = inputs[var],
                _ => inputs[target].copy(
                    Outputs { tape: self, allocation, inputs: &[], registers: &registers.0 }
                        .column(output),
                    mask,
                ),
            }
        }
    }
}

impl Allocation {
    #[inline(always)]
    fn run_step(
        &self,
        node: Node,
        target: usize,
        inputs: &[Column],
        mask: Mask,
        registers: &mut [Column],
    ) {
        let (before, rest) = registers.split_at_mut(target);
        let Some((out, after)) = rest.split_first_mut() else { return };
        let operand = |id: Id| match self.places[id.index()] {
            Storage::Input(var) => Operand::Column(&inputs[var]),
            Storage::Fixed(value) => Operand::Fixed(value),
            Storage::Register(at) if at < target => Operand::Column(&before[at]),
            Storage::Register(at) => Operand::Column(&after[at - target - 1]),
        };
        match node {
            Node::Neg(a) => binary(
                out,
                mask,
                operand(a),
                operand(a),
                #[inline(always)]
                |a, _| -a,
            ),
            Node::Add(a, b) => binary(
                out,
                mask,
                operand(a),
                operand(b),
                #[inline(always)]
                |a, b| a + b,
            ),
            Node::Sub(a, b) => binary(
                out,
                mask,
                operand(a),
                operand(b),
                #[inline(always)]
                |a, b| a - b,
            ),
            Node::Mul(a, b) => binary(
                out,
                mask,
                operand(a),
                operand(b),
                #[inline(always)]
                |a, b| a * b,
            ),
            Node::Div(a, b) => binary(
                out,
                mask,
                operand(a),
                operand(b),
                #[inline(always)]
                |a, b| a / b,
            ),
            Node::PowI(a, exponent @ 2..) => {
                let base = operand(a);
                let top = exponent.ilog2();
                binary(
                    out,
                    mask,
                    base,
                    base,
                    #[inline(always)]
                    |a, _| a.square(),
                );
                for bit in (0..top).rev() {
                    if let (Operand::Column(base), 1) = (base, exponent >> bit & 1) {
                        out.update(
                            mask,
                            #[inline(always)]
                            |lane, x| x * base.get(lane),
                        );
                    }
                    if bit > 0 {
                        out.update(
                            mask,
                            #[inline(always)]
                            |_, x| x.square(),
                        );
                    }
                }
            }
            Node::Call(func, a) => {
                let left = match operand(a) {
                    Operand::Column(argument) => mask & !call(func, argument, out, mask),
                    _ => mask,
                };
                if left != 0 {
                    lane_by_lane(node, out, left, &operand);
                }
            }
            _ => lane_by_lane(node, out, mask, &operand),
        }
    }
}

/// Applies the vector form of a function, if it has one, and returns the lanes in which that holds.
#[inline(never)]
fn call(func: Func, argument: &Column, out: &mut Column, mask: Mask) -> Mask {
    macro_rules! apply {
        ($form:path) => {
            out.fill(
                mask,
                #[inline(always)]
                |lane| $form(argument.get(lane)),
            )
        };
    }
    vectorised(
        #[inline(always)]
        || {
            match func {
                Func::Exp => apply!(Ball::vector_exp),
                Func::Sinh => apply!(Ball::vector_sinh),
                Func::Cosh => apply!(Ball::vector_cosh),
                Func::Tanh => apply!(Ball::vector_tanh),
                _ => return 0,
            }
            lanes_where(
                mask,
                #[inline(always)]
                |lane| argument.get(lane).has_vector_form(),
            )
        },
    )
}

/// The operations that have no vector form.
#[inline(never)]
fn lane_by_lane<'a>(node: Node, out: &mut Column, mask: Mask, operand: &dyn Fn(Id) -> Operand<'a>) {
    let operands: smallvec::SmallVec<[Operand; 3]> =
        node.operands().into_iter().map(operand).collect();
    for lane in lanes_of(mask) {
        let v = |at: usize| operands[at].get(lane);
        out.set(
            lane,
            match node {
                Node::Call(func, _) => v(0).call(func),
                Node::Pow(..) => v(0).pow(v(1)),
                Node::PowI(_, exponent) => Number::powi(&v(0), exponent),
                Node::Select { strict, .. } => v(0).select(strict, &v(1), &v(2)),
                _ => Ball::UNDEFINED,
            },
        );
    }
}
