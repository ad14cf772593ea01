//! The box in which the starts lie, and the starts themselves.

use crate::dynamics::field::VectorField;
use crate::enclosure::Interval;
use crate::model::{Sequence, Sweep};
use crate::solve::{Detail, Site, SiteView, Sites, SolvedChunk, Solver};

/// The points of the grid whose equilibria size the box.
const SIZING_POINTS: u64 = 32;
/// This share of them is held by the box. The rest may be on their way to infinity.
const HELD_SHARE: f64 = 0.9;
/// Any seed but 0 shifts the sequence off the faces and the diagonals, which solutions cannot leave.
const SEED: u64 = 1;
/// The draws that each start may take to fit the conservation laws and the domain.
const DRAWS: u64 = 20;

/// For each state, the range that the user gave, or else one around the equilibria: from 0 to twice
/// the largest for a population, and as far again on each side for any other state.
pub fn start_box(solver: &Solver) -> Vec<Interval> {
    let sweep = solver.sweep();
    let sites =
        Site::sample(sweep.grid(), &[], SIZING_POINTS.min(4 * sweep.grid().points() - 3) as u32);
    let mut solved = SolvedChunk::default();
    if sweep.basins.ranges.contains(&None) {
        solver.solve_sites(&Sites::Listed(&sites), Detail::Rows, &mut solved);
    }
    let around = |state: usize| {
        let extremes = |sign: f64| {
            let most = |site: SiteView| {
                site.equilibria()
                    .filter_map(|found| found.state().nth(state))
                    .map(|x| sign * x)
                    .reduce(f64::max)
            };
            let mut all = Vec::from_iter(solved.sites().filter_map(most));
            all.sort_by(f64::total_cmp);
            let usual = all.get((HELD_SHARE * all.len() as f64) as usize).copied();
            let most = usual.filter(|&most| most != 0.0).or(all.last().copied());
            most.into_iter()
                .chain(sweep.initial[state].map(|x| sign * x))
                .reduce(f64::max)
                .map(|most| sign * most)
        };
        let domain = sweep.domain[state].nearest();
        let nearest_zero = 0f64.clamp(domain.lo, domain.hi);
        let [lo, hi] = [-1.0, 1.0].map(|sign| extremes(sign).unwrap_or(nearest_zero));
        let lo = if domain.lo == 0.0 { 0.0 } else { lo };
        let margin = if hi > lo { hi - lo } else { hi.abs().max(1.0) };
        Interval::new(lo - margin, hi + margin).intersect(domain)
    };
    let ranges = sweep.basins.ranges.iter().enumerate();
    ranges.map(|(state, given)| given.unwrap_or_else(|| around(state))).collect()
}

/// The same starts at every point, but for the totals that they are scaled to.
pub fn starts(
    sweep: &Sweep,
    ranges: &[Interval],
    sequences: &[Sequence],
    field: &VectorField,
) -> Vec<Vec<f64>> {
    let start = |index: u64| {
        let values = ranges
            .iter()
            .zip(sequences)
            .map(|(range, sequence)| range.lo + sequence.at(index) * (range.hi - range.lo));
        field.rebalanced(&Vec::from_iter(values)).filter(|start| field.contains(start))
    };
    (0..DRAWS * sweep.basins.count).filter_map(start).take(sweep.basins.count as usize).collect()
}

pub fn sequences(sweep: &Sweep) -> Vec<Sequence> {
    let sequence = |state: usize| match state < Sequence::SOBOL_DIMENSIONS {
        true => Sequence::sobol(state, SEED),
        false => Sequence::stratified(state, SEED, DRAWS * sweep.basins.count),
    };
    (0..sweep.states().len()).map(sequence).collect()
}
