//! An immutable straight-line program, and its evaluation on one point at a time.

use std::sync::{Arc, OnceLock};

use super::{Constant, Graph, Id, Node, Number};
use crate::enclosure::Ball;

/// Where the batch evaluator finds a node's value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Storage {
    Input(usize),
    Fixed(Ball),
    Register(usize),
}

#[derive(Clone, Debug, Default)]
pub struct Tape {
    /// Operands are positions in this list.
    pub(super) nodes: Vec<Node>,
    pub(super) constants: Vec<Arc<Constant>>,
    pub(super) outputs: Vec<Id>,
    /// Most tapes never run on a batch, and this is most of their size.
    allocation: OnceLock<Allocation>,
}

/// Where each node's value is kept in a batch.
#[derive(Clone, Debug, Default)]
pub(super) struct Allocation {
    pub places: Vec<Storage>,
    /// The nodes that take a register, each with that register.
    pub steps: Vec<(Node, usize)>,
    pub registers: usize,
}

impl Tape {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let mut tape = Self::default();
        let mut position = vec![Id::ZERO; graph.size()];
        let reachable = graph.reachable(roots);
        tape.nodes.reserve_exact(reachable.len());
        for id in reachable {
            position[id.index()] = Id(tape.nodes.len() as u32);
            tape.nodes.push(match graph.node(id) {
                Node::Const(index) => {
                    tape.constants.push(graph.constant_at(index).clone());
                    Node::Const(tape.constants.len() - 1)
                }
                node => node.map(|operand| position[operand.index()]),
            });
        }
        tape.outputs = roots.iter().map(|id| position[id.index()]).collect();
        tape
    }

    #[inline(always)]
    pub(super) fn allocation(&self) -> &Allocation {
        self.allocation.get_or_init(|| self.allocate())
    }

    /// Reuses a register as soon as its value is dead, which keeps a batch within the L1 cache.
    #[inline(never)]
    fn allocate(&self) -> Allocation {
        let mut allocation = Allocation::default();
        let mut last_use = vec![0; self.nodes.len()];
        for (at, node) in self.nodes.iter().enumerate() {
            node.operands().iter().for_each(|id| last_use[id.index()] = at);
        }
        self.outputs.iter().for_each(|id| last_use[id.index()] = usize::MAX);
        let mut free = Vec::new();
        let mut values = Vec::<Ball>::new();
        for (at, &node) in self.nodes.iter().enumerate() {
            let operands = node.operands();
            let fixed = operands
                .iter()
                .all(|id| matches!(allocation.places[id.index()], Storage::Fixed(_)));
            values.push(match node {
                Node::Var(_) => Ball::UNDEFINED,
                _ if fixed => node.evaluate(&values, &[], |index| self.constants[index].ball),
                _ => Ball::UNDEFINED,
            });
            let place = match node {
                Node::Var(var) => Storage::Input(var),
                _ if fixed => Storage::Fixed(values[at]),
                _ => {
                    let register = free.pop().unwrap_or(allocation.registers);
                    allocation.registers = allocation.registers.max(register + 1);
                    allocation.steps.push((node, register));
                    Storage::Register(register)
                }
            };
            allocation.places.push(place);
            for id in operands {
                if let Storage::Register(register) = allocation.places[id.index()]
                    && last_use[id.index()] == at
                    && !free.contains(&register)
                {
                    free.push(register);
                }
            }
        }
        allocation
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// Evaluates into `scratch`, with `lift` turning constants into numbers, and returns the outputs.
    pub fn eval_with<'a, T: Number>(
        &self,
        inputs: &[T],
        scratch: &'a mut Vec<T>,
        lift: impl Fn(&Constant) -> T,
    ) -> &'a [T] {
        scratch.clear();
        scratch.reserve(self.nodes.len() + self.outputs.len());
        for &node in &self.nodes {
            let value = node.evaluate(scratch, inputs, |index| lift(&self.constants[index]));
            scratch.push(value);
        }
        for id in &self.outputs {
            scratch.push(scratch[id.index()].clone());
        }
        &scratch[self.nodes.len()..]
    }

    /// Evaluates into `scratch`, and returns the outputs.
    pub fn eval<'a, T: Number + From<Ball>>(
        &self,
        inputs: &[T],
        scratch: &'a mut Vec<T>,
    ) -> &'a [T] {
        self.eval_with(inputs, scratch, |constant| constant.ball.into())
    }

    /// [`Self::eval`] for code that runs too seldom to keep a scratch buffer.
    pub fn values<T: Number + From<Ball>>(&self, inputs: &[T]) -> Vec<T> {
        self.eval(inputs, &mut Vec::new()).to_vec()
    }
}
