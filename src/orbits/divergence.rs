//! Ends a branch whose period grows without bound, and names the end by the equilibria that it nears.
//!
//! Beside a saddle the parameter closes in as `exp(-λT)` with the period `T`, and beside a fold of
//! equilibria as `1/T²`. The first is extrapolated. The second is the fold's own value.

use std::collections::VecDeque;

use super::curve::Values;
use super::line::Line;
use super::orbit::Orbit;
use super::row::OrbitRow;
use super::scheme::SCHEME;
use crate::bifurcation::{Event, EventKind};
use crate::enclosure::Interval;
use crate::solve::{Detail, SiteIndex, Sites, SolvedChunk, Solver};

/// The orbits that are compared.
const REMEMBERED: usize = 3;
/// Two extrapolations this close, as a share of the parameter's reach, give the end.
const AGREEMENT: f64 = 2e-9;
/// They count only once the parameter is this near.
const NEAR_END: f64 = 1e-3;
/// A parameter that moves less than this while the period doubles has stopped, in whatever way.
const STALLED: f64 = 1e-8;
/// A grid value this near the end has no orbit that doubles can tell from the end itself.
const ON_END: f64 = 1e-11;
/// The law of `1/T²` must give the fold to within this share of the way that is left.
const FOLD_LAW: f64 = 0.05;
/// An orbit is at an equilibrium within about this share of its ranges.
const AT_REST: f64 = 0.02;
/// It touches one within this share. The slow stretch of a stiff orbit may pass within the first.
const TOUCHING: f64 = 1e-3;
/// The fourth power of the share from which on it is away.
const AWAY: f64 = 0.01;
/// The time away changes by less than this share of itself in the last step, unless the orbit is
/// still changing its shape, as a canard does.
const SETTLED: f64 = 5e-4;
/// The share of the growth of the period that is spent at a saddle of the end, and at all of them.
const OWN_DELAY: f64 = 0.02;
const WHOLE_DELAY: f64 = 0.7;
/// Such a share changes by less than this part of itself from step to step.
const STEADY: f64 = 0.25;

struct Milestone {
    orbit: Orbit,
    period: f64,
    /// Of the parameter by the period.
    slope: f64,
    /// Where the parameter would end, by this orbit and the one before.
    limit: f64,
}

pub struct End {
    pub kind: EventKind,
    pub parameter: f64,
    /// The equilibrium that the orbit ends on, or the least of them.
    pub state: Values,
}

#[derive(Default)]
pub struct Divergence {
    milestones: VecDeque<Milestone>,
}

/// How an orbit spends its period. Nearness fades smoothly, so that the mesh does not show.
struct Stays {
    at_each: Values,
    away: f64,
    /// The square of its least distance from any.
    nearest: f64,
}

fn stays(orbit: &Orbit, rests: &[Values], ranges: &[f64], line: &Line) -> Stays {
    let derived = orbit.face.derived_along(&orbit.curve, &line.parameters(orbit.parameter()));
    let mut state = vec![0.0; ranges.len()];
    let mut stays =
        Stays { at_each: Values::from_elem(0.0, rests.len()), away: 0.0, nearest: f64::INFINITY };
    for (interval, ends) in orbit.curve.times().windows(2).enumerate() {
        for (&share, weight) in SCHEME.nodes[1..].iter().zip(SCHEME.weights) {
            orbit.face.write_states([&orbit.curve, &derived], interval, share, &mut state);
            let time = weight * (ends[1] - ends[0]);
            let mut away = time;
            for (stay, rest) in stays.at_each.iter_mut().zip(rests) {
                let gaps = (0..rest.len()).map(|at| (state[at] - rest[at]) / ranges[at]);
                let square: f64 = gaps.map(|gap| gap * gap).sum();
                *stay += time / (1.0 + square / (AT_REST * AT_REST));
                stays.nearest = stays.nearest.min(square);
                away *= square * square / (square * square + AWAY);
            }
            stays.away += away;
        }
    }
    stays
}

impl Divergence {
    /// Takes the next orbit of the branch, and says whether the branch ends beyond it.
    pub fn see(
        &mut self,
        orbit: &Orbit,
        line: &Line,
        landmarks: &[Event],
        solver: &Solver,
    ) -> Option<End> {
        let value = orbit.parameter();
        let period = orbit.curve.period();
        let lengthening = orbit.curve.period_slope(&orbit.tangent);
        if lengthening <= 0.0 {
            self.milestones.clear();
            return None;
        }
        let slope = orbit.tangent.parameter / lengthening;
        let limit = self.milestones.back().map_or(f64::NAN, |last| {
            let decay = pxfm::f_log(last.slope / slope) / (period - last.period);
            if decay > 0.0 { value + slope / decay } else { f64::NAN }
        });
        if self.milestones.len() == REMEMBERED {
            self.milestones.pop_front();
        }
        self.milestones.push_back(Milestone { orbit: orbit.clone(), period, slope, limit });
        let reach = line.reach(value);
        if self.milestones.len() < REMEMBERED || (slope * period).abs() > 20.0 * NEAR_END * reach {
            return None;
        }
        // An orbit is still owed to each grid value on the way.
        let is_free = |end: f64| {
            let ahead = end + ON_END * reach * (value - end).signum();
            (end - value).abs() < ON_END * reach
                || line.indices_in(Interval::point(value).hull(Interval::point(ahead))).is_empty()
        };
        let ranges = || {
            let row = OrbitRow::of(orbit, line, solver.sweep().states().len());
            Values::from_iter(
                row.least
                    .iter()
                    .zip(&row.most)
                    .map(|(lo, hi)| (hi - lo).max(AT_REST * hi.abs()).max(f64::MIN_POSITIVE)),
            )
        };
        for fold in landmarks.iter().filter(|event| event.kind == EventKind::Fold) {
            let way = fold.parameters[line.axis] - value;
            if (0.5 * slope * period - way).abs() < FOLD_LAW * way.abs() + STALLED * reach * 0.01
                && way.abs() < 0.1 * NEAR_END * reach
                && (is_free(value + way) || way.abs() < STALLED * reach)
                && self.delays(&[fold.state[..].into()], &ranges(), line).0[1][0] > WHOLE_DELAY
            {
                return Some(End {
                    kind: EventKind::Snic,
                    parameter: fold.parameters[line.axis],
                    state: fold.state[..].into(),
                });
            }
        }
        let agrees = (limit - self.milestones[REMEMBERED - 2].limit).abs() < AGREEMENT * reach
            && (limit - value).abs() < NEAR_END * reach;
        let has_stalled =
            self.milestones.iter().all(|own| (own.slope * own.period).abs() < STALLED * reach);
        let parameter = if agrees { limit } else { value };
        ((agrees || has_stalled) && is_free(parameter))
            .then(|| self.name(parameter, &ranges(), line, solver))?
    }

    /// `None` if the orbit nears no saddle, as when it only swells within a hair of the parameter.
    fn name(&self, parameter: f64, ranges: &[f64], line: &Line, solver: &Solver) -> Option<End> {
        let mut solved = SolvedChunk::default();
        solver.solve_sites(&Sites::Listed(&[line.site(parameter)]), Detail::Rows, &mut solved);
        let saddles = solved.site(SiteIndex::FIRST).equilibria().filter(|rest| {
            rest.label.unstable > 0 && rest.eigenvalues().any(|value| value.re < 0.0)
        });
        let saddles = Vec::from_iter(saddles.map(|saddle| Values::from_iter(saddle.state())));
        let ([earlier, delays], is_settled) = self.delays(&saddles, ranges, line);
        // While the parameter still moves, so does the time at a saddle that is only passed.
        let is_fading = |(&earlier, &now): (&f64, &f64)| {
            now > OWN_DELAY && (now / earlier - 1.0).abs() > STEADY
        };
        if !is_settled || earlier.iter().zip(&delays).any(is_fading) {
            return None;
        }
        let neared =
            Vec::from_iter(saddles.into_iter().zip(&delays).filter(|saddle| *saddle.1 > OWN_DELAY));
        let kind = if neared.len() > 1 { EventKind::Heteroclinic } else { EventKind::Homoclinic };
        let order = |a: &Values, b: &Values| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal);
        let state = neared.into_iter().map(|saddle| saddle.0).min_by(order)?;
        (delays.iter().sum::<f64>() > WHOLE_DELAY).then_some(End { kind, parameter, state })
    }

    /// For each of the last two steps, the share of the growth of the period that is spent at each
    /// of the `rests`. Also whether the orbit touches one, and has settled elsewhere.
    fn delays(&self, rests: &[Values], ranges: &[f64], line: &Line) -> ([Values; 2], bool) {
        let stays = Vec::from_iter(
            self.milestones.iter().map(|own| stays(&own.orbit, rests, ranges, line)),
        );
        let shares = [0, 1].map(|step| {
            let growth = self.milestones[step + 1].period - self.milestones[step].period;
            let pairs = stays[step].at_each.iter().zip(&stays[step + 1].at_each);
            pairs.map(|(first, last)| (last - first) / growth).collect()
        });
        (
            shares,
            (stays[2].away / stays[1].away - 1.0).abs() < SETTLED
                && stays[2].nearest < TOUCHING * TOUCHING,
        )
    }
}
