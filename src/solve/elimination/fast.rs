//! Evaluates a plan on a batch of points in ball arithmetic.

use std::ops::Range;

use super::isolate;
use super::plan::{Branch, Condition, Plan};
use crate::enclosure::{Ball, Interval};
use crate::expr::batch::{Mask, lanes_of, lanes_where, vectorised};
use crate::solve::job::{Job, Pending};
use crate::solve::{Detail, Label, SiteIndex, Status};
use crate::stability::Kind;

/// Sizes at which a free state is tried. They are not round, so as to miss special values.
const TRIALS: [f64; 6] = [0.371, 1.37e-3, 41.3, 1.13e-7, 3.07e4, 0.913];

struct LaneDescent<'a, 'b> {
    plan: &'a Plan,
    job: &'a mut Job<'b>,
    doubt: Mask,
    /// Lanes in which a point of a continuum was found.
    witnessed: Mask,
}

/// Solves up to 64 sites, and returns the lanes that it left out as doubtful.
pub fn solve(plan: &Plan, positions: &[SiteIndex], job: &mut Job) -> Mask {
    let all = job.load(positions);
    let (doubt, witnessed) = evaluate(plan, all, job);
    job.commit(positions, all & !doubt);
    lanes_of(witnessed & !doubt)
        .for_each(|lane| job.out.degrade(positions[lane], Status::Continuum));
    doubt
}

/// Labels up to 64 runs of sites, counted from the point `first`, and returns the lanes in doubt.
/// A sign that is certain for balls that hold a whole run is certain at each of its sites.
pub fn label_spans(plan: &Plan, first: u64, spans: &[Range<u32>], job: &mut Job) -> Mask {
    let all = job.load_spans(first, spans);
    let (doubt, _) = evaluate(plan, all, job);
    job.commit_spans(spans, all & !doubt);
    doubt
}

/// Leaves the equilibria pending. Returns the lanes in doubt, and those with a continuum.
fn evaluate(plan: &Plan, all: Mask, job: &mut Job) -> (Mask, Mask) {
    job.out.work.batches += 1;
    let mut sure = all;
    for guards in &plan.guards {
        let outputs = guards.run(&job.space.variables, all, &mut job.space.registers);
        vectorised(
            #[inline(always)]
            || {
                for column in (0..guards.output_count()).map(|at| outputs.column(at)) {
                    sure = lanes_where(
                        sure,
                        #[inline(always)]
                        |lane| column.get(lane).is_nonzero(),
                    );
                }
            },
        );
    }
    let mut batch = LaneDescent { plan, job, doubt: all & !sure, witnessed: 0 };
    let reached: Vec<Mask> =
        plan.continua.iter().map(|branch| batch.seek_continuum(branch, sure)).collect();
    if !reached.is_empty() {
        batch.witnessed = reached.iter().fold(0, |any, lanes| any | lanes);
        batch.doubt = all & !batch.witnessed;
    }
    for branch in &plan.isolated {
        batch.descend(
            branch,
            0,
            all & !branch.lies_on.map_or(0, |continuum| reached[continuum]),
            0,
        );
    }
    (batch.doubt, batch.witnessed)
}

fn trial_value(range: Interval, size: f64, negative: bool) -> f64 {
    match (range.lo.is_finite(), range.hi.is_finite()) {
        (true, true) => range.lo + range.width() * size / (1.0 + size),
        (true, false) => range.lo + size,
        (false, true) => range.hi - size,
        (false, false) if negative => -size,
        (false, false) => size,
    }
}

impl LaneDescent<'_, '_> {
    /// The lanes in which a trial value of the free states gives a point in the domain.
    fn seek_continuum(&mut self, branch: &Branch, lanes: Mask) -> Mask {
        self.witnessed = 0;
        for (round, size) in TRIALS.into_iter().enumerate() {
            for (at, &state) in branch.free.iter().enumerate() {
                let value = trial_value(
                    self.plan.domain[state],
                    size / (1.0 + 0.29 * at as f64),
                    round % 2 == 1,
                );
                self.job.space.variables[state].fill(lanes, |_| Ball::exact(value));
            }
            self.doubt = 0;
            self.descend(branch, 0, lanes & !self.witnessed, 0);
        }
        self.witnessed
    }

    /// Runs one stage in the `live` lanes. In the `unsure` ones an earlier test was undecided, which
    /// only matters if no later test rules the root out.
    fn descend(&mut self, branch: &Branch, at: usize, live: Mask, mut unsure: Mask) {
        let mut live = live & !self.doubt;
        if live == 0 {
            return;
        }
        let stage = &branch.stages[at];
        let space = &mut *self.job.space;
        let outputs = stage.tape.run(&space.variables, live, &mut space.registers);
        vectorised(
            #[inline(always)]
            || {
                for (test, output) in stage.tests.iter().zip(stage.solved.len()..) {
                    let (positive, negative) = outputs.column(output).signs(live);
                    unsure |= live & !(positive | negative);
                    if matches!(test, Condition::Bound | Condition::Side { .. }) {
                        live &= !negative;
                    }
                }
            },
        );
        if live == 0 {
            return;
        }
        let mut roots = space.spare.pop().unwrap_or_default();
        if let Some((state, coefficients)) = &stage.next {
            let range = self.plan.domain[*state];
            self.doubt |= match coefficients.len() {
                3 => isolate::quadratic(
                    std::array::from_fn(|power| outputs.column(coefficients.start + power)),
                    live,
                    &mut roots,
                ),
                _ => {
                    let columns = coefficients.clone().map(|output| outputs.unless_zero(output));
                    isolate::sparse(columns, [range.lo < 0.0, range.hi > 0.0], live, &mut roots)
                }
            };
        }
        stage.tape.store(&stage.solved, live, &mut space.variables, &space.registers);
        match &stage.next {
            Some((state, _)) => {
                for (lanes, root) in roots.iter().filter(|root| root.0 != 0) {
                    self.job.space.variables[*state].copy(root, *lanes);
                    self.descend(branch, at + 1, *lanes, unsure);
                }
            }
            None => self.conclude(branch, live, unsure),
        }
        self.job.space.spare.push(roots);
    }

    fn conclude(&mut self, branch: &Branch, live: Mask, unsure: Mask) {
        let detail = self.job.detail;
        let job = &mut *self.job;
        let states = &job.space.variables[..job.system.states];
        let mut sure = live & !unsure;
        let Some(linearisation) = &branch.linearisation else {
            self.witnessed |= lanes_where(sure & !self.doubt, |lane| {
                states.iter().all(|state| state.get(lane).rad.is_finite())
            });
            return;
        };
        if detail != Detail::Labels {
            let tolerance = detail.tolerance();
            vectorised(
                #[inline(always)]
                || {
                    for state in branch.support.iter().map(|state| &states[state]) {
                        sure = lanes_where(
                            sure,
                            #[inline(always)]
                            |lane| state.get(lane).is_within(tolerance),
                        );
                    }
                },
            );
        }
        self.doubt |= live & !sure;
        if sure == 0 {
            return;
        }
        let space = &mut *job.space;
        space.assessment.assess(
            linearisation,
            &space.variables,
            sure,
            detail.demand(false),
            &mut space.registers,
        );
        self.doubt |= space.assessment.doubt;
        let base = job.stage();
        for (lanes, kind, unstable) in job.space.assessment.classes() {
            let kind = if branch.on_switch { Kind::Nonsmooth } else { kind };
            // Beside a continuum, only a regular equilibrium is certainly not part of it.
            if !kind.is_hyperbolic() {
                self.doubt |= lanes & self.witnessed;
            }
            let label = Label {
                support: branch.support,
                piece: branch.piece,
                sheet: branch.sheet,
                kind,
                unstable: unstable as u16,
            };
            job.space.pending.push(Pending { lanes, label, base });
        }
    }
}
