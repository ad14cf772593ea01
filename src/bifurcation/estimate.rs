//! A first estimate of an event's place between two samples.

use smallvec::SmallVec;

use super::defining::{Defining, TestFunction};
use super::sample::{BranchSample, Sample};
use crate::model::System;

/// A share of a bracket over which a branch is as good as straight, and which is still above rounding.
pub const NUDGE: f64 = 1e-4;
/// A Newton step of this relative size leaves an error of about its square, which is rounding.
const LAST_STEP: f64 = 1e-7;

/// The starts from which Newton's method is tried.
const ATTEMPTS: usize = 4;
/// A test is followed if its tangent reaches zero within so many times the way between the samples.
const REACH: f64 = 4.0;

type Start<'a> = (f64, &'a BranchSample, TestFunction);

/// Where Newton's method puts an event between the samples. It starts from the equilibria that
/// differ, with the test functions that a linear forecast brings to zero soonest.
pub fn estimate(
    system: &System,
    axis: usize,
    [below, above]: [&Sample; 2],
    scratch: &mut Vec<f64>,
) -> Option<f64> {
    let width = above.value - below.value;
    let mut members = Vec::new();
    for (from, to) in [(below, above), (above, below)] {
        let surplus = |member: &BranchSample| {
            let [own, other] = [from, to].map(|side| {
                side.labels().filter(|label| label.support == member.label.support).count()
            });
            own.saturating_sub(other)
        };
        members
            .extend(from.unlike(to).map(|member| (member, to.value - from.value, surplus(member))));
    }
    let mut attempts = 0..ATTEMPTS;
    let mut solve = |mut starts: Vec<Start>, scratch: &mut Vec<f64>| {
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        starts.into_iter().zip(&mut attempts).find_map(|((_, member, test), _)| {
            let model = &*member.model;
            let mut at = member.at.clone();
            let scales = member.scales(width);
            Defining { model, test, axes: &[axis], scales: &scales }.solve(
                &mut at,
                &[],
                LAST_STEP,
                scratch,
            )?;
            Some(at[model.states + axis])
                .filter(|&value| below.value < value && value < above.value)
        })
    };
    if !system.has_many_states() {
        let starts = members.iter().flat_map(|&(member, across, _)| {
            forecasts(member, across, tests(system, member), scratch)
        });
        return solve(starts.collect(), scratch);
    }
    // A forecast is now too dear to be made for all first.
    // One that goes on across the event has the smoothest test, and a pair that ends there a fold's.
    members.sort_by_key(|&(member, _, surplus)| {
        (surplus > 0, surplus < 2, member.label.support.len())
    });
    members.into_iter().find_map(|(member, across, surplus)| {
        let fold =
            (surplus > 1).then(|| forecasts(member, across, [TestFunction::Singular], scratch));
        fold.and_then(|starts| solve(starts, scratch)).or_else(|| {
            let mut starts = forecasts(member, across, tests(system, member), scratch);
            starts.sort_by(|a, b| a.0.total_cmp(&b.0));
            starts.truncate(1);
            solve(starts, scratch)
        })
    })
}

/// The tests whose tangents lead to zero, each with the share of the way `across` at which it does.
fn forecasts<'a>(
    member: &'a BranchSample,
    across: f64,
    tests: impl IntoIterator<Item = TestFunction>,
    scratch: &mut Vec<f64>,
) -> Vec<Start<'a>> {
    let nudge = NUDGE * across;
    let ahead = member.after(nudge);
    let mut spectra = None;
    let forecast = |test: TestFunction| {
        let places = [&member.at, &ahead];
        let [now, soon] = match test {
            TestFunction::Rank(rank) => {
                let spectra = spectra
                    .get_or_insert_with(|| places.map(|at| member.model.spectrum(at, scratch)));
                spectra.each_ref().map(|spectrum| spectrum[rank].re)
            }
            _ => places.map(|at| test.value(&member.model, at, scratch)),
        };
        let share = now / (now - soon) * nudge / across;
        (0.0..REACH).contains(&share).then_some((share, member, test))
    };
    tests.into_iter().filter_map(forecast).collect()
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
