//! A square system `f(x, s) = 0`, compiled for Newton's method on eight points at once.
//!
//! Its variables are the unknowns `x`, and then the symbols `s`, which stand for the parameters.

use crate::enclosure::{Pack, RealPack};
use crate::expr::{Graph, Id, Tape};
use crate::linear::PackLu;

pub struct PackedSystem {
    pub unknowns: usize,
    pub symbols: usize,
    /// Whether the Jacobian is free of the unknowns, so that one Newton step is exact.
    pub is_affine: bool,
    /// The row and column of each entry of the Jacobian that is not zero by construction.
    pub(super) pattern: Vec<(usize, usize)>,
    pub residuals: Tape,
    /// The residuals, then those entries.
    pub linearised: Tape,
    /// Those entries, then the reciprocals of the divisors, which must have a value at a root.
    pub(super) slopes: Tape,
}

impl PackedSystem {
    pub fn new(graph: &mut Graph, equations: &[Id], divisors: &[Id], symbols: usize) -> Self {
        let unknowns = equations.len();
        let matrix = graph.jacobian(equations, &Vec::from_iter(0..unknowns));
        let present = matrix.iter().enumerate().filter(|(_, entry)| **entry != Id::ZERO);
        let (pattern, entries): (Vec<_>, Vec<Id>) =
            present.map(|(at, &entry)| ((at / unknowns, at % unknowns), entry)).unzip();
        let reciprocals = Vec::from_iter(divisors.iter().map(|&id| graph.div(Id::ONE, id)));
        Self {
            unknowns,
            symbols,
            is_affine: entries.iter().all(|&entry| !graph.depends_on_first(entry, unknowns)),
            pattern,
            residuals: Tape::new(graph, equations),
            linearised: Tape::new(graph, &[equations, &entries].concat()),
            slopes: Tape::new(graph, &[entries, reciprocals].concat()),
        }
    }

    /// The Jacobian's entry at this row and column, from the outputs of [`Self::linearised`].
    pub fn slope(&self, outputs: &[f64], row: usize, column: usize) -> f64 {
        self.pattern.binary_search(&(row, column)).map_or(0.0, |at| outputs[self.unknowns + at])
    }
}

/// Scratch space for Newton steps. Use it within `vectorised`.
pub struct PackedNewton<P> {
    /// The unknowns, then the symbols.
    pub variables: Vec<P>,
    /// The size of each unknown, which is never zero.
    pub sizes: Vec<RealPack>,
    /// The residuals come first, and [`Self::solve`] replaces them by the step.
    pub outputs: Vec<P>,
    pub lu: PackLu<P>,
    registers: Vec<P>,
}

impl<P: Pack> PackedNewton<P> {
    pub fn new(system: &PackedSystem) -> Self {
        Self {
            variables: vec![P::splat(1.0); system.unknowns + system.symbols],
            sizes: vec![RealPack::splat(1.0); system.unknowns],
            outputs: vec![P::ZERO; system.linearised.output_count()],
            lu: PackLu::new(system.unknowns),
            registers: Vec::new(),
        }
    }

    /// Computes the residuals, and the Jacobian as the entries of [`Self::lu`].
    #[inline(always)]
    pub fn linearise(&mut self, system: &PackedSystem) {
        let n = system.unknowns;
        system.linearised.run_packs(&self.variables, &mut self.registers, &mut self.outputs);
        self.lu.entries.fill(P::ZERO);
        for (&(row, column), &entry) in system.pattern.iter().zip(&self.outputs[n..]) {
            self.lu.entries[row * n + column] = entry;
        }
    }

    /// Leaves the step, which is to be subtracted, in place of the residuals.
    #[inline(always)]
    pub fn solve(&mut self) {
        self.lu.factor(&self.sizes);
        self.lu.solve(&mut self.outputs[..self.sizes.len()]);
    }
}
