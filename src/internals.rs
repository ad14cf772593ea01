//! For this crate's benchmarks only. Nothing here is a promise.

use std::ops::Range;

use crate::solve::{Detail, Sites, Solutions, Solver, Workspace};
use crate::store::Layout;
pub use crate::store::{PartFile, SealedFile, TableWriter};
pub use crate::sweep::overlapped;

/// The points of each part of a grid.
pub fn parts(points: u64) -> Vec<Range<u64>> {
    let layout = Layout::new(points);
    (0..layout.parts()).map(|part| layout.range(part)).collect()
}

/// Solves the whole grid on this thread and keeps nothing. Returns the number of equilibria.
pub fn solve_only(solver: &Solver, with_eigenvalues: bool) -> u64 {
    let (total, detail) = (
        solver.sweep().grid().points(),
        if with_eigenvalues { Detail::Rows } else { Detail::Labels },
    );
    let (mut space, mut out) = (Workspace::default(), Solutions::default());
    let mut solve = |start: u64| {
        solver.solve_sites(
            &Sites::Range(start..total.min(start + solver.chunk(detail))),
            detail,
            &mut space,
            &mut out,
        );
        out.outcome.iter().map(|&id| u64::from(out.outcomes[id as usize].equilibria)).sum::<u64>()
    };
    (0..total).step_by(solver.chunk(detail) as usize).map(&mut solve).sum()
}
