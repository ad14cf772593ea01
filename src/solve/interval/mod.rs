//! The interval solver, for any model.
//!
//! The domain is divided into faces on which some states are pinned (`face`). On each, branch and
//! prune (`search`) either excludes a box or shows that it holds one known root and no other
//! (`proof`). The parameters enter as intervals, so one proof serves a whole tile of the grid, and
//! each point then takes only Newton steps (`polish`). A tile that cannot be proved is halved, and
//! its halves inherit what is settled. A point that still fails gets a plan of its own.
//!
//! # Use
//!
//! Plan once with [`IntervalSolver::new`], and call [`IntervalSolver::solve`] for each [`Job`]. It
//! adds the rows to the job's output, and marks a point [`Status::Incomplete`] if anything there is
//! undecided. [`solve_alone`] solves one site without a plan.
//!
//! # Formulas
//!
//! Take a box `X` of states, a box `P` of parameters, and a point `(x, p)` in them. `F_x` and `F_p`
//! enclose the derivatives of `f`, which must be continuous on the boxes. `C` is an approximate
//! inverse of the Jacobian, and `M = I - C F_x`.
//!
//! ```text
//! mean-value form   f(X, P) ⊆ r + F_x (X - x),  where r = f(x, p) + F_p (P - p)
//! interval Newton   Xᵢ ← Xᵢ ∩ (xᵢ + (Σ Mᵢⱼ (Xⱼ - xⱼ) - (C r)ᵢ) / (1 - Mᵢᵢ)),  over j ≠ i
//! Krawczyk          K = x - C r + M (X - x)
//! error of any y    |y - root| ≤ (I - |M|)⁻¹ |C| |f(y)|,  for y in X
//! ```
//!
//! A box holds no root if a row of the mean-value form excludes zero. Otherwise the Newton step
//! narrows each `Xᵢ` in turn (Gauss-Seidel). If the spectral
//! radius of `|M|` is below 1, `X` holds at most one root for each parameter value. If `K` also lies
//! inside `X` it holds exactly one, and the last line bounds the error of a polished point.
//!
//! For a survey of such verification methods, see G. Alefeld and G. Mayer, "Interval analysis:
//! theory and applications", J. Comput. Appl. Math. 121 (2000), 421-464.

mod consequences;
mod face;
mod facts;
mod forms;
mod leftover;
mod newton;
mod pins;
mod polish;
mod proof;
mod row;
mod search;
mod tearing;
#[cfg(test)]
mod tests;
mod tile;

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::job::Job;
use super::{SiteIndex, Sites, Status};
use crate::enclosure::Interval;
use crate::expr::batch::{LANES, first_lanes, lanes_of};
use crate::model::System;
use face::{Face, Unknowns};
use search::{FaceLedger, Searcher};
use tile::Tile;

/// An unbounded state is searched up to this size.
pub const SEARCH_BOUND: f64 = 1e30;
/// No double tells a state below this from zero.
const UNDERFLOW: f64 = 1e-270;
/// Boxes that one point may visit per face and live state, and in all.
const BOXES_PER_STATE: usize = 4000;
const BOXES_PER_POINT: usize = 60_000;
/// Boxes per face that a tile may visit for each of its points.
const BOXES_PER_TILE_POINT: usize = 400;

/// An interval for each state, then for each swept parameter.
type Region = SmallVec<[Interval; 8]>;

pub struct IntervalSolver {
    faces: Vec<Face>,
    /// The parameter values for which `faces` hold.
    ranges: Vec<Interval>,
    /// The faces for the few sites just beyond an axis that ends at zero.
    beyond: OnceLock<Vec<Face>>,
    pub tiles: bool,
    /// Another way to solve a point where the proof fails, which returns whether it could.
    pub rescue: Option<fn(SiteIndex, &mut Job) -> bool>,
}

impl IntervalSolver {
    pub fn new(system: &System) -> Self {
        let signed = system.keeping_signs();
        let faces = face::faces(&signed, Unknowns::Fewest);
        Self { faces, ranges: signed.ranges, beyond: OnceLock::new(), tiles: true, rescue: None }
    }

    fn faces_at(&self, parameters: &Region, system: &System) -> &[Face] {
        let is_planned = self.ranges == system.ranges
            || parameters.iter().zip(&self.ranges).all(|(value, &range)| value.is_inside(range));
        match is_planned {
            true => &self.faces,
            false => self.beyond.get_or_init(|| face::faces(system, Unknowns::Fewest)),
        }
    }

    pub fn solve(&self, job: &mut Job) {
        match job.sites {
            Sites::Range(range) if self.tiles => {
                for tile in Tile::cover(job.grid, range.clone()) {
                    self.solve_tile(&tile, range.start, FaceLedger::initial(&self.faces), job);
                }
            }
            sites => {
                for at in SiteIndex::all(sites.count()) {
                    let parameters = parameters_at(at, job);
                    let faces = self.faces_at(&parameters, job.system);
                    let mut ledgers = FaceLedger::initial(faces);
                    let mut searcher = Searcher::new(faces, parameters, true);
                    let settled =
                        searcher.run(&mut ledgers, |_| BOXES_PER_STATE, BOXES_PER_POINT / 4);
                    job.out.work.boxes += searcher.visited as u64;
                    self.conclude(faces, settled.then_some(&ledgers), &[at], job);
                }
            }
        }
    }

    /// Whether the search at one site ends within so many boxes.
    pub fn settles_within(&self, boxes: usize, at: SiteIndex, job: &Job) -> bool {
        let mut searcher = Searcher::new(&self.faces, parameters_at(at, job), true);
        searcher.run(&mut FaceLedger::initial(&self.faces), |_| boxes, boxes)
    }

    fn solve_tile(
        &self,
        tile: &Tile,
        first_point: u64,
        mut ledgers: Vec<FaceLedger>,
        job: &mut Job,
    ) {
        let matters = |axis: usize| self.faces.iter().any(|face| face.axes >> axis & 1 == 1);
        let splittable: Vec<usize> = tile.wide_axes().filter(|&axis| matters(axis)).collect();
        let distinct = splittable.iter().map(|&axis| tile.length(axis) as usize).product::<usize>();
        // A point that inherits more boxes than it may visit does better to start afresh.
        if distinct == 1 && ledgers.iter().any(|ledger| ledger.open.len() > BOXES_PER_TILE_POINT) {
            ledgers = FaceLedger::initial(&self.faces);
        }
        let mut searcher = Searcher::new(&self.faces, tile.hull(job.grid), splittable.is_empty());
        let settled = searcher.run(
            &mut ledgers,
            // A point that fails is searched again for all its states, which is the dearer the more
            // of them were solved for.
            |face| {
                let shares = if distinct == 1 { face.dependent.len().max(1) } else { distinct };
                (BOXES_PER_TILE_POINT * shares).min(BOXES_PER_STATE)
            },
            BOXES_PER_POINT,
        );
        job.out.work.boxes += searcher.visited as u64;
        let blame = |&axis: &usize| (searcher.blame[axis], tile.length(axis));
        match splittable
            .iter()
            .max_by(|a, b| blame(a).partial_cmp(&blame(b)).unwrap_or(std::cmp::Ordering::Equal))
        {
            Some(&axis) if !settled => {
                let [first, second] = tile.halves(axis);
                self.solve_tile(&first, first_point, ledgers.clone(), job);
                self.solve_tile(&second, first_point, ledgers, job);
            }
            _ => self.conclude(
                &self.faces,
                settled.then_some(&ledgers),
                &tile.positions(job.grid, first_point),
                job,
            ),
        }
    }

    /// Polishes the roots that were proved at these sites, and solves alone those that fail.
    fn conclude(
        &self,
        faces: &[Face],
        ledgers: Option<&Vec<FaceLedger>>,
        positions: &[SiteIndex],
        job: &mut Job,
    ) {
        for batch in positions.chunks(LANES) {
            let failed = ledgers
                .map_or(u64::MAX, |ledgers| polish::polish(faces, ledgers, batch, false, job));
            for at in lanes_of(failed & first_lanes(batch.len())).map(|lane| batch[lane]) {
                if !self.rescue.is_some_and(|rescue| rescue(at, job)) {
                    solve_alone(at, job);
                }
            }
        }
    }
}

fn parameters_at(at: SiteIndex, job: &Job) -> Region {
    let site = job.sites.get(at);
    (0..job.grid.axes().len())
        .map(|axis| Interval::point(site.value(job.grid, axis)).outward())
        .collect()
}

fn faces_alone(at: SiteIndex, job: &Job) -> Vec<Face> {
    face::faces(&job.system.fixing(&job.sites.get(at).exact(job.grid)), Unknowns::All)
}

/// Whether [`solve_alone`] ends within so many boxes.
pub fn settles_alone_within(boxes: usize, at: SiteIndex, job: &Job) -> bool {
    let faces = faces_alone(at, job);
    Searcher::new(&faces, parameters_at(at, job), true).run(
        &mut FaceLedger::initial(&faces),
        |_| boxes,
        boxes,
    )
}

/// Solves one site with its parameters as exact numbers, which may reveal more faces.
pub fn solve_alone(at: SiteIndex, job: &mut Job) {
    job.out.work.replanned_points += 1;
    let faces = faces_alone(at, job);
    let mut ledgers = FaceLedger::initial(&faces);
    let mut searcher = Searcher::new(&faces, parameters_at(at, job), true);
    if !searcher.run(&mut ledgers, |face| BOXES_PER_STATE * face.live.len(), BOXES_PER_POINT) {
        job.out.degrade(at, Status::Incomplete);
        leftover::salvage(&mut searcher, &mut ledgers);
    }
    job.out.work.boxes += searcher.visited as u64;
    polish::polish(&faces, &ledgers, &[at], true, job);
}
