//! A symbolic Jacobian, split into irreducible blocks and compiled.

use std::ops::Range;

use super::characteristic::{coefficients, routh_column};
use crate::algebra::StateSet;
use crate::expr::{Graph, Id, Tape};

/// Beyond this size the Routh array costs more than it decides, and errors are estimated instead.
pub(super) const MAX_ROUTH: usize = 16;
/// Up to this size, eigenvalues come from the polynomial in closed form.
const MAX_CLOSED_FORM: usize = 3;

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
    pub fn new(graph: &mut Graph, matrix: &[Id], is_zero: impl FnMut(&Graph, Id) -> bool) -> Self {
        Self::with_polynomials_up_to(MAX_ROUTH, graph, matrix, is_zero)
    }

    /// Quick to build and to run, since a block of four rows or more has only its entries. The
    /// errors of its eigenvalues are estimated.
    pub fn without_large_polynomials(graph: &mut Graph, matrix: &[Id]) -> Self {
        Self::with_polynomials_up_to(MAX_CLOSED_FORM, graph, matrix, |_, _| false)
    }

    fn with_polynomials_up_to(
        max_size: usize,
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
        let components = diagonal_blocks(&matrix);
        let mut blocks = Vec::new();
        for members in &components {
            let size = members.len();
            let entries: Vec<Id> =
                members.iter().flat_map(|i| members.iter().map(|j| matrix[*i * n + j])).collect();
            let mut polynomial = if (2..=max_size).contains(&size) {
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
        let couplings = append(&divergent(graph, couplings(&matrix, &components)));
        Self { tape: Tape::new(graph, &outputs), blocks, couplings, dimension: n }
    }

    /// Whether signs decide the stability of every block, so that no error has to be estimated.
    pub fn has_routh_arrays(&self) -> bool {
        self.blocks.iter().all(|block| block.size <= 2 || !block.routh.is_empty())
    }
}

/// The distinct entries that lie in none of the `blocks`.
fn couplings(matrix: &[Id], blocks: &[Vec<usize>]) -> Vec<Id> {
    let n = matrix.len().isqrt();
    let mut block_of = vec![0; n];
    for (block, members) in blocks.iter().enumerate() {
        members.iter().for_each(|&state| block_of[state] = block);
    }
    let apart = |at: &usize| matrix[*at] != Id::ZERO && block_of[at / n] != block_of[at % n];
    let mut entries = Vec::from_iter((0..n * n).filter(apart).map(|at| matrix[at]));
    entries.sort_unstable();
    entries.dedup();
    entries
}

/// The `entries` that might be infinite. A rational one is finite wherever the model is defined.
fn divergent(graph: &Graph, mut entries: Vec<Id>) -> Vec<Id> {
    let mut is_irrational = vec![false; graph.size()];
    for id in graph.reachable(&entries) {
        let node = graph.node(id);
        is_irrational[id.index()] =
            !node.is_rational() || node.operands().iter().any(|id| is_irrational[id.index()]);
    }
    entries.retain(|&id| id == Id::UNDEFINED || is_irrational[id.index()]);
    entries
}

/// The rows of each diagonal block of the triangular form. They are the strongly connected
/// components of a graph with one vertex for each row.
pub fn diagonal_blocks(matrix: &[Id]) -> Vec<Vec<usize>> {
    let n = matrix.len().isqrt();
    let linked = |i: usize, j: usize| i == j || matrix[i * n + j] != Id::ZERO;
    let mut reach: Vec<StateSet> =
        (0..n).map(|i| (0..n).filter(|&j| linked(i, j)).collect()).collect();
    for via in 0..n {
        let onward = reach[via];
        reach.iter_mut().filter(|row| row.contains(via)).for_each(|row| *row |= onward);
    }
    let mut blocks: Vec<Vec<usize>> = Vec::new();
    for row in 0..n {
        match blocks.iter_mut().find(|members| reach[members[0]] == reach[row]) {
            Some(members) => members.push(row),
            None => blocks.push(vec![row]),
        }
    }
    blocks
}
