//! The elimination solver, for rational and piecewise-rational models.
//!
//! The equations are decomposed once, with the swept parameters as symbols, into triangular systems
//! (`decompose`, `tower`). Those are compiled (`plan`) and evaluated in batches with error bounds
//! (`fast`). An isolated equilibrium persists under a small change of parameters, so it is a limit of
//! generic ones and the plan finds it, unless a leading coefficient or a guard vanishes there.
//!
//! A triangular system is `t₁(x₁) = 0, t₂(x₁, x₂) = 0, …`, which is solved one state at a time. Chen and
//! Moreno Maza, "Algorithms for computing triangular decompositions of polynomial systems", introduce
//! the family of methods.
//!
//! A point with any sign in doubt goes on through three stages, each slower and more general: a
//! plan for its whole slice of the grid, extended precision (`precise`), and a plan of its own.

mod constants;
mod continuum;
mod decompose;
mod families;
mod fast;
mod identity;
mod isolate;
mod plan;
mod precise;
mod symbols;
#[cfg(test)]
mod tests;
mod tower;

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::job::Job;
use super::{Detail, Site, SiteIndex, Sites, Solutions, Status};
use crate::algebra::{OverBudget, Ring};
use crate::expr::batch::{LANES, lanes_of};
use crate::model::System;
pub use families::{Families, Levels, families};
use plan::Plan;

/// Coefficient operations that one plan may take, which is about a second's worth.
const BUDGET: u64 = 12_000_000;
/// The points that show whether a plan works on a slice.
const SAMPLE: u32 = 16;
/// Up to this degree, extended precision is cheap enough to use at every point.
const CHEAP_DEGREE: usize = 8;
/// Where only labels are wanted, runs of this many points are tried at once, in turn.
const SPANS: [u32; 4] = [4096, 256, 32, 8];
/// The slices whose verdicts and plans are remembered.
const REMEMBERED: usize = 4096;

/// Why elimination cannot take a model.
#[derive(Debug)]
pub enum Refusal {
    NotRational(&'static str),
    OverBudget,
}

impl Refusal {
    pub fn reason(&self) -> String {
        match self {
            Self::NotRational(what) => {
                format!("the model is not rational: a state stands in {what}")
            }
            Self::OverBudget => "the algebra of elimination passed its budget".into(),
        }
    }
}

impl From<OverBudget> for Refusal {
    fn from(_: OverBudget) -> Self {
        Self::OverBudget
    }
}

/// Axes, each with the index that it is fixed at.
type FixedAxes = Vec<(usize, u64)>;

pub struct Elimination {
    generic: Plan,
    /// Whether runs of points may be labelled at once.
    pub spans: bool,
    /// `None` for a slice on which the plan above it works.
    slices: Mutex<FxHashMap<FixedAxes, Option<Arc<Plan>>>>,
}

impl Elimination {
    pub fn new(system: &System) -> Result<Self, Refusal> {
        Self::within(system, 1)
    }

    /// The same with the budget cut into so many `shares`, of which it gets one.
    pub fn within(system: &System, shares: u64) -> Result<Self, Refusal> {
        let generic = Plan::new(system, &Ring::with_budget(BUDGET / shares))?;
        Ok(Self { spans: generic.bounds_every_error(), generic, slices: Mutex::default() })
    }

    pub fn degree(&self) -> usize {
        self.generic.branches().map(plan::Branch::degree).max().unwrap_or(0)
    }

    /// Whether its polynomials lose too many digits in doubles over much of the grid.
    pub fn is_ill_conditioned(&self, job: &mut Job) -> bool {
        self.degree() > CHEAP_DEGREE
            && self.generic.continua.is_empty()
            && fails_throughout(&self.generic, &Vec::new(), job)
    }

    /// The number of the job's sites, at most 64, whose rows need more than doubles.
    pub fn doubts(&self, job: &mut Job) -> u32 {
        job.detail = Detail::Rows;
        fast::solve(&self.generic, &Vec::from_iter(SiteIndex::all(job.sites.count())), job)
            .count_ones()
    }

    pub fn describe(&self) -> String {
        let degree = self.degree();
        format!(
            "families of equilibria: {}, highest degree: {degree}",
            self.generic.branches().count()
        )
    }

    pub fn solve(&self, job: &mut Job) {
        let count = job.sites.count() as u32;
        let mut open = Vec::from_iter(std::iter::once(0..count));
        if let Sites::Range(range) = job.sites
            && job.detail == Detail::Labels
            && self.spans
        {
            // A run that passes the end of a line holds every value of the last axis.
            let line = job.grid.axes().last().map_or(1, |axis| axis.points());
            if line >= LANES as u64 {
                let edge =
                    |at: u64| ((at * line).clamp(range.start, range.end) - range.start) as u32;
                let lines = range.start / line..range.end.div_ceil(line);
                open = lines.map(|at| edge(at)..edge(at + 1)).collect();
            }
            for length in SPANS {
                open = self.label_spans(range.start, &open, length, job);
            }
        }
        self.solve_with(
            &self.generic,
            &Vec::new(),
            &Vec::from_iter(open.into_iter().flat_map(SiteIndex::within)),
            job,
        );
    }

    /// Cuts the `open` runs of sites to `length`, labels each at once, and returns those left open.
    fn label_spans(
        &self,
        first: u64,
        open: &[Range<u32>],
        length: u32,
        job: &mut Job,
    ) -> Vec<Range<u32>> {
        let cut = |run: &Range<u32>| {
            let end = run.end;
            run.clone().step_by(length as usize).map(move |start| start..end.min(start + length))
        };
        let mut left = Vec::new();
        for spans in Vec::from_iter(open.iter().flat_map(cut)).chunks(LANES) {
            let doubt = fast::label_spans(&self.generic, first, spans, job);
            left.extend(lanes_of(doubt).map(|lane| spans[lane].clone()));
        }
        left
    }

    fn solve_with(&self, plan: &Plan, slice: &FixedAxes, positions: &[SiteIndex], job: &mut Job) {
        let mut doubtful = Vec::new();
        for batch in positions.chunks(LANES) {
            doubtful.extend(lanes_of(fast::solve(plan, batch, job)).map(|lane| batch[lane]));
        }
        let mut groups: Vec<(FixedAxes, Arc<Plan>, Vec<SiteIndex>)> = Vec::new();
        for index in doubtful {
            let site = job.sites.get(index);
            match self.degenerate_slice(plan, slice, site, job) {
                Some((inner, inner_plan)) => {
                    match groups.iter_mut().rfind(|group| group.0 == inner) {
                        Some(group) => group.2.push(index),
                        None => groups.push((inner, inner_plan, vec![index])),
                    }
                }
                None => solve_alone(plan, index, job),
            }
        }
        for (inner, inner_plan, members) in groups {
            self.solve_with(&inner_plan, &inner, &members, job);
        }
    }

    /// A slice through `site`, with one more axis fixed, on all of which `plan` is in doubt.
    fn degenerate_slice(
        &self,
        plan: &Plan,
        slice: &FixedAxes,
        site: Site,
        job: &mut Job,
    ) -> Option<(FixedAxes, Arc<Plan>)> {
        let axes = job.grid.axes();
        let free: Vec<usize> = (job.grid.sampled()..axes.len())
            .filter(|axis| slice.iter().all(|fixed| fixed.0 != *axis))
            .collect();
        free.iter().find_map(|&axis| {
            let size: u64 = free
                .iter()
                .filter(|&&other| other != axis)
                .map(|&other| axes[other].points())
                .product::<u64>()
                * job.grid.samples().unwrap_or(1);
            let value_index = site.index(job.grid, axis).filter(|_| size > 2)?;
            let inner = [&slice[..], &[(axis, value_index)]].concat();
            let known =
                self.slices.lock().unwrap_or_else(PoisonError::into_inner).get(&inner).cloned();
            let inner_plan = known.unwrap_or_else(|| {
                let found = fails_throughout(plan, &inner, job).then(|| {
                    let values: Vec<_> = inner
                        .iter()
                        .map(|&(axis, index)| (axis, axes[axis].exact(index)))
                        .collect();
                    Plan::new(&job.system.fixing(&values), &Ring::with_budget(BUDGET))
                        .ok()
                        .map(Arc::new)
                });
                let mut slices = self.slices.lock().unwrap_or_else(PoisonError::into_inner);
                if slices.len() >= REMEMBERED {
                    slices.clear();
                }
                slices.insert(inner.clone(), found.clone().flatten());
                found.flatten()
            });
            inner_plan.map(|plan| (inner, plan))
        })
    }
}

/// Whether `plan` is in doubt at many of a fixed sample of the slice's points. The sample depends
/// on the slice alone, so the verdict does not depend on who asks first.
fn fails_throughout(plan: &Plan, slice: &FixedAxes, job: &mut Job) -> bool {
    let sample = Site::sample(job.grid, slice, SAMPLE);
    let mut out = Solutions::default();
    out.reset(sample.len(), 0);
    let mut trial = Job {
        sites: &Sites::Listed(&sample),
        detail: Detail::Rows,
        out: &mut out,
        space: job.space,
        ..*job
    };
    fast::solve(plan, &Vec::from_iter(SiteIndex::all(sample.len())), &mut trial).count_ones()
        >= SAMPLE / 4
}

fn solve_alone(plan: &Plan, index: SiteIndex, job: &mut Job) {
    job.out.work.extended_points += 1;
    match precise::solve(plan, &job.sites.get(index).exact(job.grid)) {
        Some(result) => record(result, index, job),
        None if replan(index, BUDGET, job) => {}
        // Even the algebra of this one point is too large, so the other solver has the last word.
        None => super::interval::solve_alone(index, job),
    }
}

/// Solves one site with a plan of its own. Returns false, and adds nothing, if that takes more than
/// a small budget or the model is not rational there.
pub fn try_alone(index: SiteIndex, job: &mut Job) -> bool {
    replan(index, BUDGET / 8, job)
}

fn replan(index: SiteIndex, budget: u64, job: &mut Job) -> bool {
    job.out.work.replanned_points += 1;
    let system = job.system.fixing(&job.sites.get(index).exact(job.grid));
    continuum::solve(&system, &Ring::with_budget(budget))
        .map(|result| record(result, index, job))
        .is_ok()
}

fn record(
    (status, equilibria): (Status, Vec<precise::PreciseEquilibrium>),
    index: SiteIndex,
    job: &mut Job,
) {
    job.out.degrade(index, status);
    if !equilibria.iter().all(precise::PreciseEquilibrium::is_accurate) {
        job.out.degrade(index, Status::Incomplete);
    }
    let rows: Vec<Vec<f64>> = equilibria.iter().map(|found| found.columns().collect()).collect();
    let labels = equilibria.iter().map(|found| found.label);
    job.out.add(&[index], labels, |row, column| &rows[row][column..=column]);
}
