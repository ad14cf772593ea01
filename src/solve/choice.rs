//! Chooses the fastest way to a proof, by the work that each takes on a sample of the grid.
//!
//! Work is counted and never timed, so every machine makes the same choice.

use super::elimination::{self, Elimination, Refusal};
use super::engine::Engine;
use super::follow::{Budget, Counting, Search, Uncountable};
use super::interval::{IntervalSolver, settles_alone_within};
use super::job::{Job, Workspace};
use super::{Detail, Method, Site, SiteIndex, Sites, Solutions, Status};
use crate::model::{InputError, Setting, Sweep, System};

/// The share of its budget with which elimination is first tried on a model of many states.
const FIRST_TRY: u64 = 60;
/// What counting may take to plan: a second or two for the count. Asked for, it gets more.
const COUNTING: Budget = Budget { count: 600_000_000, paths: 6_000_000_000 };
const ASKED_FOR: Budget = Budget { count: 30 * COUNTING.count, paths: 30 * COUNTING.paths };
/// Someone waits for a single point, so each proof gets about a second. The boxes are for one state.
const ONE_POINT: Budget = Budget { count: 300_000_000, paths: 160_000_000 };
const ONE_POINT_BOXES: usize = 1_200_000;
/// A grid of no more points than this can afford extended precision, or a failure, at each.
const SMALL_GRID: u64 = 64;
/// A point in extended precision costs as much as counting does at some dozens.
const DOUBTS_IN_64: u32 = 2;
/// The points that counting is tried on. It may fail at one.
const COUNTED_SAMPLE: u32 = 4;
/// The points that intervals are tried on, and the boxes that each may take.
const BOXED_SAMPLE: u32 = 4;
const SAMPLE_BOXES: usize = 6000;
/// A box costs about the square of the states, so above this many the sample takes fewer.
const BOXED_STATES: usize = 8;
/// A point takes counting about this many Newton steps on each root.
const STEPS_PER_POINT: usize = 4;
/// A box of the interval solver costs about this many products of residues for each state.
const BOX_COST: usize = 1000;
/// Intervals are not tried beside counting unless it takes as long as so many boxes a point.
const FEW_BOXES: usize = 200;

/// A solver, and the reason for it.
type Choice = (Engine, String);

struct Chooser<'a> {
    sweep: &'a Sweep,
    system: &'a System,
}

pub fn choose(sweep: &Sweep, system: &System, method: Method) -> Result<Choice, InputError> {
    let chooser = Chooser { sweep, system };
    let refusal = |reason: String| {
        InputError::new(
            format!("{method} cannot solve this sweep: {reason}"),
            "choose another solver",
        )
        .with_hints(["auto", "interval"].map(|name| Setting::Solver.like(name)))
    };
    let asked = |engine| Ok((engine, "it was asked for".into()));
    match method {
        Method::Auto if sweep.grid().points() == 1 && system.states > BOXED_STATES => {
            Ok(chooser.for_one_point())
        }
        Method::Auto => Ok(chooser.fastest()),
        Method::Elimination => {
            Elimination::new(system).map(eliminating).map_err(|why| refusal(why.reason()))
        }
        Method::Counting => {
            chooser.count(ASKED_FOR).map(counting).map_err(|why| refusal(why.reason().into()))
        }
        Method::Interval => asked(Engine::Interval(IntervalSolver::new(system))),
        Method::Search => asked(chooser.search(Status::Unproved)),
    }
}

/// A solver that is quick to plan, and keeps nothing that belongs to a point of the grid.
pub fn for_any_values(sweep: &Sweep, system: &System) -> Option<Choice> {
    match Elimination::within(system, FIRST_TRY) {
        Ok(plan) => Some(eliminating(plan)),
        Err(refusal @ Refusal::NotRational(_)) if !system.has_many_states() => {
            Some((Engine::Interval(Chooser { sweep, system }.intervals()), refusal.reason()))
        }
        Err(_) => None,
    }
}

fn eliminating(plan: Elimination) -> Choice {
    let reason = format!("the model is rational in its states; {}", plan.describe());
    (Engine::Elimination(plan), reason)
}

fn counting(plan: Counting) -> Choice {
    let reason = format!("the model is rational in its states; complex roots: {}", plan.roots());
    (Engine::Counting(plan), reason)
}

impl Chooser<'_> {
    /// Runs `trial` on a job of so many scattered points.
    fn sampled<T>(&self, count: u32, trial: impl FnOnce(&mut Job) -> T) -> T {
        let grid = self.sweep.grid();
        let sample = Site::sample(grid, &[], count.min(grid.points().try_into().unwrap_or(count)));
        let mut space = Workspace::default();
        let mut out = Solutions::default();
        trial(&mut Job::new(
            self.system,
            grid,
            &Sites::Listed(&sample),
            Detail::Labels,
            &mut space,
            &mut out,
        ))
    }

    fn search(&self, status: Status) -> Engine {
        Engine::Search(Search::new(self.system, self.sweep.grid(), &self.sweep.initial), status)
    }

    fn count(&self, budget: Budget) -> Result<Counting, Uncountable> {
        let mut plan = Counting::new(self.system, self.sweep.grid(), budget)?;
        plan.rescue = Some(elimination::try_alone);
        Ok(plan)
    }

    fn intervals(&self) -> IntervalSolver {
        let mut solver = IntervalSolver::new(self.system);
        // A model may be rational at one point, or small enough there.
        solver.rescue = Some(elimination::try_alone);
        solver
    }

    fn fastest(&self) -> Choice {
        let is_large = self.system.has_many_states();
        let first = Elimination::within(self.system, if is_large { FIRST_TRY } else { 1 });
        let first = match first {
            Ok(plan) if self.keeps_its_digits(&plan) => return eliminating(plan),
            Err(refusal @ Refusal::NotRational(_)) => {
                return self.without_algebra(refusal.reason());
            }
            first => first,
        };
        let uncountable = match self.by_counting(COUNTING) {
            Ok(choice) => return choice,
            Err(why) => why.reason(),
        };
        match if is_large { first.or_else(|_| Elimination::new(self.system)) } else { first } {
            Ok(plan) if self.suits_intervals(&plan) => {
                let degree = plan.degree();
                let reason = format!(
                    "elimination gives a polynomial of degree {degree}, which loses too many digits"
                );
                (Engine::Interval(self.intervals()), reason)
            }
            Ok(plan) => eliminating(plan),
            Err(refusal) => {
                self.without_algebra(format!("{}, and {uncountable}", refusal.reason()))
            }
        }
    }

    /// The first proof that succeeds soon at the one point of a large model, or else the search.
    fn for_one_point(&self) -> Choice {
        if let Ok(plan) = Elimination::within(self.system, FIRST_TRY) {
            return eliminating(plan);
        }
        let uncountable = match self.by_counting(ONE_POINT) {
            Ok(choice) => return choice,
            Err(why) => why.reason(),
        };
        let solver = self.intervals();
        let boxes = ONE_POINT_BOXES / self.system.states.pow(2);
        // The second form settles more of what is hard, and so gets the larger share.
        let settles = |job: &mut Job| {
            solver.settles_within(boxes / 2, SiteIndex::FIRST, job)
                || settles_alone_within(boxes, SiteIndex::FIRST, job)
        };
        if self.sampled(1, settles) {
            return (Engine::Interval(solver), format!("counting fails: {uncountable}"));
        }
        Elimination::new(self.system).map(eliminating).unwrap_or_else(|_| {
            let reason = format!("{uncountable}, and intervals gave no proof within their budget");
            (self.search(Status::Incomplete), reason)
        })
    }

    fn keeps_its_digits(&self, plan: &Elimination) -> bool {
        let points = self.sweep.grid().points();
        if !self.system.has_many_states() || points <= SMALL_GRID {
            points == 1 || !self.sampled(1, |job| plan.is_ill_conditioned(job))
        } else {
            self.sampled(64, |job| plan.doubts(job)) <= DOUBTS_IN_64
        }
    }

    fn failures(job: &Job) -> usize {
        job.out.status.iter().filter(|&&status| status == Status::Incomplete).count()
    }

    /// Counting, unless it fails on the sample or intervals take less work there.
    fn by_counting(&self, budget: Budget) -> Result<Choice, Uncountable> {
        let mut plan = self.count(budget)?;
        let rescue = plan.rescue.take();
        let fails = self.sampled(COUNTED_SAMPLE, |job| {
            plan.solve(job);
            Self::failures(job) > usize::from(job.sites.count() > 1)
        });
        if fails {
            return Err(Uncountable::NotFound);
        }
        plan.rescue = rescue;
        let boxes = STEPS_PER_POINT * plan.step_cost() / (BOX_COST * self.system.states);
        // Intervals visit every face too, so only the roots beyond one for each can be saved.
        if boxes > FEW_BOXES && plan.roots() > 2 * plan.faces() {
            let solver = self.intervals();
            if self
                .settled_within(&solver, boxes.min(SAMPLE_BOXES))
                .iter()
                .all(|&is_settled| is_settled)
            {
                let reason =
                    format!("it takes less work than following {} complex roots", plan.roots());
                return Ok((Engine::Interval(solver), reason));
            }
        }
        Ok(counting(plan))
    }

    fn settled_within(&self, solver: &IntervalSolver, boxes: usize) -> Vec<bool> {
        let boxes = boxes * BOXED_STATES.pow(2) / self.system.states.max(BOXED_STATES).pow(2);
        self.sampled(BOXED_SAMPLE, |job| {
            SiteIndex::all(job.sites.count())
                .map(|site| solver.settles_within(boxes, site, job))
                .collect()
        })
    }

    /// Whether the plan needs extended precision at many points of a sample, which intervals settle cheaply.
    fn suits_intervals(&self, plan: &Elimination) -> bool {
        self.sweep.grid().points() > 1
            && self.sampled(4, |job| {
                plan.is_ill_conditioned(job) && {
                    IntervalSolver::new(self.system).solve(job);
                    job.out.work.replanned_points <= 1
                }
            })
    }

    /// Intervals, or the search alone if they fail on the sample. A large grid of a large model cannot
    /// afford the failures for the sake of one success.
    fn without_algebra(&self, reason: String) -> Choice {
        let solver = self.intervals();
        let points = self.sweep.grid().points();
        let is_large = self.system.has_many_states();
        let fails_in_full = |count: u32| {
            self.sampled(count, |job| {
                solver.solve(job);
                Self::failures(job) == job.sites.count()
            })
        };
        let is_hopeless = points > if is_large { 1 } else { SMALL_GRID }
            && self
                .settled_within(&solver, SAMPLE_BOXES)
                .into_iter()
                .filter(|&is_settled| is_settled)
                .count()
                <= usize::from(is_large && points > SMALL_GRID)
            && match is_large {
                true => points > SMALL_GRID || fails_in_full(1),
                false => fails_in_full(2 * BOXED_SAMPLE),
            };
        if is_hopeless {
            (
                self.search(Status::Incomplete),
                format!("{reason}; intervals proved next to none of a sample of points"),
            )
        } else {
            (Engine::Interval(solver), reason)
        }
    }
}
