//! A square system `f(x, s) = 0`, compiled for Newton's method on eight points at once.
//!
//! Its variables are the unknowns `x`, and then the symbols `s`, which stand for the parameters.

use crate::enclosure::{Pack, PrecisePack, RealPack};
use crate::expr::batch::vectorised;
use crate::expr::{Graph, Id, PackProgram, Tape};
use crate::linear::{PackLu, elimination_order};

pub struct PackedSystem {
    pub unknowns: usize,
    pub symbols: usize,
    /// Whether the Jacobian is free of the unknowns, so that one Newton step is exact.
    pub is_affine: bool,
    /// The row and column of each entry of the Jacobian that is not zero by construction.
    pub(super) pattern: Vec<(usize, usize)>,
    /// The place of each unknown in the order of elimination.
    places: Vec<usize>,
    pub residuals: PackProgram,
    /// The residuals, then those entries.
    pub linearised: PackProgram,
    /// Those entries, then the reciprocals of the divisors, which must have a value at a root.
    pub(super) slopes: PackProgram,
}

impl PackedSystem {
    pub fn new(graph: &mut Graph, equations: &[Id], divisors: &[Id], symbols: usize) -> Self {
        let unknowns = equations.len();
        let matrix = graph.jacobian(equations, &Vec::from_iter(0..unknowns));
        let present = matrix.iter().enumerate().filter(|(_, entry)| **entry != Id::ZERO);
        let (pattern, entries): (Vec<_>, Vec<Id>) =
            present.map(|(at, &entry)| ((at / unknowns, at % unknowns), entry)).unzip();
        let reciprocals = Vec::from_iter(divisors.iter().map(|&id| graph.div(Id::ONE, id)));
        let program = |roots: &[Id]| PackProgram::new(&Tape::new(graph, roots), unknowns + symbols);
        Self {
            unknowns,
            symbols,
            is_affine: entries.iter().all(|&entry| !graph.depends_on_first(entry, unknowns)),
            places: elimination_order(unknowns, &pattern),
            pattern,
            residuals: program(equations),
            linearised: program(&[equations, &entries].concat()),
            slopes: program(&[entries, reciprocals].concat()),
        }
    }
}

/// Scratch space for Newton steps.
pub struct PackedNewton<'a, P> {
    system: &'a PackedSystem,
    /// The unknowns, the symbols, and then room to evaluate in.
    pub variables: Vec<P>,
    /// The size of each unknown, which is never zero.
    pub sizes: Vec<RealPack>,
    pub residuals: Vec<P>,
    pub lu: PackLu<'a, P>,
    precise: Vec<PrecisePack<P>>,
}

impl<'a, P: Pack> PackedNewton<'a, P> {
    pub fn new(system: &'a PackedSystem) -> Self {
        Self {
            system,
            variables: system.linearised.slots(),
            sizes: vec![RealPack::splat(1.0); system.unknowns],
            residuals: vec![P::ZERO; system.unknowns],
            lu: PackLu::new(&system.places),
            precise: Vec::new(),
        }
    }

    /// Computes the residuals, and the Jacobian as the entries of [`Self::lu`].
    #[inline(never)]
    pub fn linearise(&mut self) {
        let PackedSystem { pattern, linearised, .. } = self.system;
        linearised.run(&mut self.variables);
        vectorised(
            #[inline(always)]
            || {
                let mut outputs = linearised.outputs();
                for (residual, slot) in self.residuals.iter_mut().zip(&mut outputs) {
                    *residual = self.variables[slot];
                }
                self.lu.clear();
                for (&(row, column), slot) in pattern.iter().zip(outputs) {
                    *self.lu.entry(row, column) = self.variables[slot];
                }
            },
        );
    }

    /// The residuals with twice the digits. `symbol` gives each symbol with all of its own.
    pub fn precise_residuals(
        &mut self,
        symbol: impl Fn(usize, P) -> PrecisePack<P>,
    ) -> impl Iterator<Item = PrecisePack<P>> {
        let PackedSystem { unknowns, symbols, residuals, .. } = self.system;
        if self.precise.is_empty() {
            self.precise = residuals.slots();
        }
        for (at, (slot, &value)) in
            self.precise.iter_mut().zip(&self.variables[..unknowns + symbols]).enumerate()
        {
            *slot =
                at.checked_sub(*unknowns).map_or(PrecisePack::exact(value), |at| symbol(at, value));
        }
        residuals.run(&mut self.precise);
        let slots = &self.precise;
        residuals.outputs().map(move |slot| slots[slot])
    }

    /// Replaces the residuals by more accurate ones.
    pub fn sharpen(&mut self) {
        let mut residuals = std::mem::take(&mut self.residuals);
        let precise = self.precise_residuals(|_, value| PrecisePack::exact(value));
        residuals.iter_mut().zip(precise).for_each(|(residual, precise)| *residual = precise.high);
        self.residuals = residuals;
    }

    #[inline(never)]
    pub fn factor(&mut self) {
        vectorised(
            #[inline(always)]
            || self.lu.factor(&self.sizes, &self.system.pattern),
        );
    }

    /// Leaves the step, which is to be subtracted, in place of the residuals.
    #[inline(never)]
    pub fn solve(&mut self) {
        self.factor();
        vectorised(
            #[inline(always)]
            || self.lu.solve(&mut self.residuals),
        );
    }
}
