//! Runs a tape on up to 64 points at once, in ball arithmetic.
//!
//! An instruction is decoded once and applied to a column, eight lanes at a time. No fused
//! multiply-add is used, so every instruction set gives the same bits.

use std::sync::LazyLock;

use super::tape::Place;
use super::{Id, Node, Number, Tape};
use crate::interval::Ball;

pub const LANES: usize = 64;
pub const GROUP: usize = 8;

/// One bit per lane.
pub type Mask = u64;

pub fn first_lanes(count: usize) -> Mask {
    Mask::MAX.unbounded_shr((LANES - count) as u32)
}

pub fn lanes_of(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// The groups of eight lanes from the first to the last one that has a bit in `mask`.
#[inline(always)]
pub fn groups_of(mask: Mask) -> std::ops::Range<usize> {
    mask.trailing_zeros() as usize / GROUP..(LANES - mask.leading_zeros() as usize).div_ceil(GROUP)
}

/// `BIFSWEEP_VECTOR=off` keeps to the instructions that every processor of this family has.
static PORTABLE: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("BIFSWEEP_VECTOR").is_some_and(|value| value == "off"));

macro_rules! for_each_target {
    ($($function:item)*) => {$(
        #[multiversion::multiversion(targets(
            "x86_64+avx2+bmi1+bmi2+lzcnt+popcnt+avx512f+avx512dq+avx512vl+avx512bw+avx512vbmi2",
            "x86_64+avx2+bmi1+bmi2+lzcnt+popcnt",
        ))]
        $function
    )*};
}

for_each_target! {
    fn widest<R, F: FnOnce() -> R>(kernel: F) -> R {
        kernel()
    }

    fn widest_name() -> &'static str {
        multiversion::target::match_target! {
            "x86_64+avx512f" => "AVX-512",
            "x86_64+avx2" => "AVX2",
            _ => "baseline",
        }
    }
}

/// Runs `kernel`, compiled for the widest vectors that this processor has. The kernel and all that
/// it calls must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    if *PORTABLE { kernel() } else { widest(kernel) }
}

/// The name of the instruction set that batches run on.
pub fn instruction_set() -> &'static str {
    if *PORTABLE { "baseline" } else { widest_name() }
}

/// One ball per lane.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Column {
    pub mid: [f64; LANES],
    pub rad: [f64; LANES],
}

impl Column {
    pub const ZERO: Self = Self { mid: [0.0; LANES], rad: [0.0; LANES] };

    /// The column that stands for an output that is zero by construction.
    pub fn zero() -> &'static Self {
        static ZERO: Column = Column::ZERO;
        &ZERO
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Ball {
        Ball { mid: self.mid[lane % LANES], rad: self.rad[lane % LANES] }
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Ball) {
        (self.mid[lane % LANES], self.rad[lane % LANES]) = (value.mid, value.rad);
    }

    /// Sets the lanes of `mask`, and perhaps others, to `f(lane, old value)`.
    #[inline(always)]
    pub fn update(&mut self, mask: Mask, f: impl Fn(usize, Ball) -> Ball) {
        for group in groups_of(mask) {
            // Hiding the index keeps the compiler from vectorising across groups with gathers.
            let start = std::hint::black_box(group) % (LANES / GROUP) * GROUP;
            let (mut mid, mut rad) = ([0.0; GROUP], [0.0; GROUP]);
            for k in 0..GROUP {
                Ball { mid: mid[k], rad: rad[k] } = f(start + k, self.get(start + k));
            }
            self.mid[start..start + GROUP].copy_from_slice(&mid);
            self.rad[start..start + GROUP].copy_from_slice(&rad);
        }
    }

    /// Sets the lanes of `mask`, and perhaps others, to `f(lane)`.
    #[inline(always)]
    pub fn fill(&mut self, mask: Mask, f: impl Fn(usize) -> Ball) {
        self.update(
            mask,
            #[inline(always)]
            |lane, _| f(lane),
        );
    }

    /// [`Self::update`] for two columns at once.
    #[inline(always)]
    pub fn update_both(
        [a, b]: [&mut Self; 2],
        mask: Mask,
        f: impl Fn(usize, [Ball; 2]) -> [Ball; 2],
    ) {
        for group in groups_of(mask) {
            let start = std::hint::black_box(group) % (LANES / GROUP) * GROUP;
            let mut new = [[0.0; GROUP]; 4];
            for k in 0..GROUP {
                let [x, y] = f(start + k, [a.get(start + k), b.get(start + k)]);
                (new[0][k], new[1][k], new[2][k], new[3][k]) = (x.mid, x.rad, y.mid, y.rad);
            }
            a.mid[start..start + GROUP].copy_from_slice(&new[0]);
            a.rad[start..start + GROUP].copy_from_slice(&new[1]);
            b.mid[start..start + GROUP].copy_from_slice(&new[2]);
            b.rad[start..start + GROUP].copy_from_slice(&new[3]);
        }
    }

    /// Copies the lanes of `mask`, and perhaps others.
    pub fn copy(&mut self, source: &Self, mask: Mask) {
        vectorised(
            #[inline(always)]
            || {
                self.fill(
                    mask,
                    #[inline(always)]
                    |lane| source.get(lane),
                )
            },
        );
    }

    /// Copies the lanes of `mask`, and no others.
    pub fn copy_exactly(&mut self, source: &Self, mask: Mask) {
        vectorised(
            #[inline(always)]
            || {
                self.update(
                    mask,
                    #[inline(always)]
                    |lane, old| if mask >> lane & 1 == 1 { source.get(lane) } else { old },
                )
            },
        );
    }

    /// The lanes of `mask` that are certainly positive, and those that are certainly negative.
    #[inline(always)]
    pub fn signs(&self, mask: Mask) -> (Mask, Mask) {
        (
            lanes_where(
                mask,
                #[inline(always)]
                |lane| self.get(lane).is_positive(),
            ),
            lanes_where(
                mask,
                #[inline(always)]
                |lane| self.get(lane).is_negative(),
            ),
        )
    }
}

/// The lanes of `mask` that pass `test`.
#[inline(always)]
pub fn lanes_where(mask: Mask, test: impl Fn(usize) -> bool) -> Mask {
    let mut passed = 0;
    if mask >> GROUP == 0 {
        (0..GROUP).for_each(
            #[inline(always)]
            |lane| passed |= Mask::from(test(lane)) << lane,
        );
    } else {
        for lane in 0..LANES {
            passed |= Mask::from(test(lane)) << lane;
        }
    }
    passed & mask
}

/// A worker's scratch space for running tapes.
#[derive(Default)]
pub struct Registers(Vec<Column>);

/// The outputs of one run of a tape.
#[derive(Clone, Copy)]
pub struct Outputs<'a> {
    tape: &'a Tape,
    inputs: &'a [Column],
    registers: &'a [Column],
}

impl<'a> Outputs<'a> {
    #[inline(always)]
    pub fn column(&self, output: usize) -> &'a Column {
        match self.tape.places[self.tape.outputs[output].index()] {
            Place::Input(var) => &self.inputs[var],
            Place::Register(register) => &self.registers[register],
            Place::Fixed(value) if value.is_exactly_zero() => Column::zero(),
            Place::Fixed(_) => &self.registers[self.tape.registers + output],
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
        let registers = &mut registers.0;
        if registers.len() < self.registers + self.outputs.len() {
            registers.resize(self.registers + self.outputs.len(), Column::ZERO);
        }
        vectorised(
            #[inline(always)]
            || {
                for &(node, target) in &self.steps {
                    self.run_step(node, target, inputs, mask, registers);
                }
                for (output, id) in self.outputs.iter().enumerate() {
                    if let Place::Fixed(value) = self.places[id.index()]
                        && !value.is_exactly_zero()
                    {
                        registers[self.registers + output].fill(
                            mask,
                            #[inline(always)]
                            |_| value,
                        );
                    }
                }
            },
        );
        Outputs { tape: self, inputs, registers }
    }

    /// After a run, copies the first outputs to the inputs that `targets` names.
    pub fn store(
        &self,
        targets: &[usize],
        mask: Mask,
        inputs: &mut [Column],
        registers: &Registers,
    ) {
        for (output, &target) in targets.iter().enumerate() {
            match self.places[self.outputs[output].index()] {
                Place::Input(var) => inputs[target] = inputs[var],
                _ => inputs[target].copy(
                    Outputs { tape: self, inputs: &[], registers: &registers.0 }.column(output),
                    mask,
                ),
            }
        }
    }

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
            Place::Input(var) => Operand::Column(&inputs[var]),
            Place::Fixed(value) => Operand::Fixed(value),
            Place::Register(at) if at < target => Operand::Column(&before[at]),
            Place::Register(at) => Operand::Column(&after[at - target - 1]),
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
                let (base, top) = (operand(a), exponent.ilog2());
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
            _ => lane_by_lane(node, out, mask, &operand),
        }
    }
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
