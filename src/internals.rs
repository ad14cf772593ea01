//! For this crate's benchmarks and its Python package only. Nothing here is a promise.

use std::ops::Range;

use crate::solve::{Detail, Sites, SolvedChunk, Solver};
pub use crate::solve::{Probe, Settings, Signs};
use crate::store::Layout;
pub use crate::store::{PartFile, SealedFile};
pub use crate::sweep::overlapped;

/// The points of each part of a run.
pub fn parts(solver: &Solver) -> Vec<Range<u64>> {
    let layout = Layout::of(solver);
    (0..layout.parts()).map(|part| layout.range(part)).collect()
}

/// Solves the whole grid on this thread and keeps nothing. Returns the number of equilibria.
pub fn solve_only(solver: &Solver, with_eigenvalues: bool) -> u64 {
    let detail = if with_eigenvalues { Detail::Rows } else { Detail::Labels };
    let mut solved = SolvedChunk::default();
    let count = |points| {
        solver.solve_sites(&Sites::Range(points), detail, &mut solved);
        let stretches = solved.stretches().into_iter();
        stretches.map(|own| own.sites as u64 * u64::from(own.outcome.n_equilibria())).sum::<u64>()
    };
    solver.chunks(0..solver.sweep().grid().points(), detail).map(count).sum()
}
