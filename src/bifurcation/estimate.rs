//! A first estimate of an event's place between two samples.

use smallvec::SmallVec;

use super::defining::{Defining, TestFunction};
use super::sample::{BranchSample, Sample};
use crate::model::System;

/// A share of a bracket over which a branch is as good as straight, and which is still above rounding.
pub const NUDGE: f64 = 1e-4;
/// A Newton step of this relative size leaves an error of about its square, which is rounding.
const LAST_STEP: f64 = 1e-7;

/// Where Newton's method puts an event between the samples. It starts from each equilibrium that
/// differs, with the test functions that a linear forecast brings to zero soonest.
pub fn estimate(
    system: &System,
    axis: usize,
    [below, above]: [&Sample; 2],
    scratch: &mut Vec<f64>,
) -> Option<f64> {
    let mut starts: SmallVec<[(f64, &BranchSample, TestFunction); 8]> = SmallVec::new();
    for (from, to) in [(below, above), (above, below)] {
        let across = to.value - from.value;
        for member in from.unlike(to) {
            let nudge = NUDGE * across;
            let ahead = member.after(nudge);
            for test in tests(system, member) {
                let [now, soon] =
                    [&member.at, &ahead].map(|at| test.value(&member.model, at, scratch));
                let share = now / (now - soon) * nudge / across;
                starts.extend((0.0..4.0).contains(&share).then_some((share, member, test)));
            }
        }
    }
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let width = above.value - below.value;
    starts.into_iter().take(4).find_map(|(_, member, test)| {
        let model = &*member.model;
        let mut at = member.at.clone();
        let scales = member.scales(width);
        Defining { model, test, axes: &[axis], scales: &scales }.solve(
            &mut at,
            &[],
            LAST_STEP,
            scratch,
        )?;
        Some(at[model.states + axis]).filter(|&value| below.value < value && value < above.value)
    })
}

fn tests(system: &System, member: &BranchSample) -> SmallVec<[TestFunction; 8]> {
    let unstable = usize::from(member.label.unstable);
    let ranks =
        (unstable.saturating_sub(1)..=unstable).filter(|&rank| rank < member.eigenvalues.len());
    let ends = member.model.live.iter().flat_map(|&state| {
        let range = system.domain[state].nearest();
        [range.lo, range.hi]
            .into_iter()
            .filter(|end| end.is_finite())
            .map(move |end| TestFunction::State(state, end))
    });
    ranks
        .map(TestFunction::Rank)
        .chain(ends)
        .chain((0..member.model.switches.len()).map(TestFunction::Switch))
        .collect()
}
