//! A symbolic Jacobian, split into irreducible blocks and compiled.

use std::ops::Range;

use super::characteristic::{coefficients, routh_column};
use crate::algebra::StateSet;
use crate::expr::{Graph, Id, Tape};

/// Beyond this size the Routh array costs more than it decides, and errors are estimated instead.
const MAX_ROUTH: usize = 16;

/// Where a block's quantities stand among the tape's outputs.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub size: usize,
    pub entries: Range<usize>,
    /// `a₁ … aₙ`; for size 2, followed by the discriminant.
    pub coefficients: Range<usize>,
    /// For size 3 and up. Empty if an entry is identically zero, as it is for a centre.
    pub routh: Range<usize>,
}

impl Block {
    /// The output that is this entry of the block.
    pub fn entry(&self, row: usize, column: usize) -> usize {
        self.entries.start + row * self.size + column
    }

    /// The output at this position among the coefficients.
    pub fn coefficient(&self, position: usize) -> usize {
        self.coefficients.start + position
    }

    pub fn last_coefficient(&self) -> usize {
        self.coefficients.end - 1
    }
}

#[derive(Clone, Debug)]
pub struct Linearisation {
    pub(super) tape: Tape,
    pub(super) blocks: Vec<Block>,
    /// Entries outside the blocks that might be infinite.
    pub(super) couplings: Range<usize>,
    pub(super) dimension: usize,
}

/// The Jacobian within the conserved level set, from that of a system in which conservation laws
/// stand in for the equations of the `conserved` states.
pub fn reduce(graph: &mut Graph, mut matrix: Vec<Id>, conserved: &[usize]) -> Vec<Id> {
    let n = matrix.len().isqrt();
    for &law in conserved {
        for row in (0..n).filter(|&row| row != law) {
            let ratio = graph.div(matrix[row * n + law], matrix[law * n + law]);
            for column in 0..n {
                matrix[row * n + column] =
                    graph.sub_product(matrix[row * n + column], ratio, matrix[law * n + column]);
            }
        }
    }
    let free = |at: &usize| !conserved.contains(&(at / n)) && !conserved.contains(&(at % n));
    (0..n * n).filter(free).map(|at| matrix[at]).collect()
}

impl Linearisation {
    /// `is_zero` knows which expressions vanish identically at the equilibria in question.
    pub fn new(
        graph: &mut Graph,
        matrix: &[Id],
        mut is_zero: impl FnMut(&Graph, Id) -> bool,
    ) -> Self {
        let n = matrix.len().isqrt();
        let mut cleaned = |graph: &Graph, ids: &[Id]| -> Vec<Id> {
            ids.iter()
                .map(|&id| if id != Id::ZERO && is_zero(graph, id) { Id::ZERO } else { id })
                .collect()
        };
        let matrix = cleaned(graph, matrix);
        let mut outputs = Vec::new();
        let mut append = |ids: &[Id]| {
            outputs.extend_from_slice(ids);
            outputs.len() - ids.len()..outputs.len()
        };
        let components = components(n, |i, j| matrix[i * n + j] != Id::ZERO);
        let mut blocks = Vec::new();
        for members in &components {
            let size = members.len();
            let entries: Vec<Id> =
                members.iter().flat_map(|i| members.iter().map(|j| matrix[*i * n + j])).collect();
            let mut polynomial = if (2..=MAX_ROUTH).contains(&size) {
                coefficients(graph, &entries, size)
            } else {
                Vec::new()
            };
            if let [a, b, c, d] = entries[..] {
                let gap = graph.sub(a, d);
                let four = graph.integer(4);
                let square = graph.mul(gap, gap);
                let product = graph.mul(b, c);
                polynomial.push(graph.add_product(square, four, product));
            }
            let polynomial = cleaned(graph, &polynomial);
            let routh = if size > 2 { routh_column(graph, &polynomial) } else { Vec::new() };
            let mut routh = cleaned(graph, &routh);
            if routh.contains(&Id::ZERO) {
                routh.clear();
            }
            blocks.push(Block {
                size,
                entries: append(&entries),
                coefficients: append(&polynomial),
                routh: append(&routh),
            });
        }
        let apart = |at: &usize| {
            !components
                .iter()
                .any(|members| members.contains(&(at / n)) && members.contains(&(at % n)))
        };
        // A rational entry is finite wherever the model is defined.
        let may_diverge = |id: &Id| {
            *id == Id::UNDEFINED
                || graph.reachable(&[*id]).iter().any(|&id| !graph.node(id).is_rational())
        };
        let couplings = append(&Vec::from_iter(
            (0..n * n).filter(apart).map(|at| matrix[at]).filter(may_diverge),
        ));
        Self { tape: Tape::new(graph, &outputs), blocks, couplings, dimension: n }
    }

    /// Whether signs decide the stability of every block, so that no error has to be estimated.
    pub fn has_routh_arrays(&self) -> bool {
        self.blocks.iter().all(|block| block.size <= 2 || !block.routh.is_empty())
    }
}

/// The strongly connected components of a graph with one vertex for each state.
fn components(n: usize, linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut reach: Vec<StateSet> =
        (0..n).map(|i| (0..n).filter(|&j| i == j || linked(i, j)).collect()).collect();
    for via in 0..n {
        let onward = reach[via];
        reach.iter_mut().filter(|row| row.contains(via)).for_each(|row| *row |= onward);
    }
    let members = |i: usize| Vec::from_iter((0..n).filter(|&j| reach[i] == reach[j]));
    (0..n)
        .map(members)
        .enumerate()
        .filter(|(i, members)| members[0] == *i)
        .map(|(_, members)| members)
        .collect()
}
