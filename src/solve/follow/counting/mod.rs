//! A proof that no equilibrium of a rational model is missing, by counting its complex roots.
//!
//! A Gröbner basis at random symbols gives each face's generic number of roots (`polynomials`). No
//! point has more isolated roots than that (Morgan and Sommese, 1989). All are found once
//! (`first_set`), and carried to `anchors` and from there over the grid (`march`). Where that many
//! distinct roots are proved, none is missing.
//!
//! A curve of roots is not isolated, so the theorem does not rule it out. One that leaves the domain
//! does so at a singular root of a face within. So the count is repeated with the site's own exact
//! parameters wherever an equilibrium is not hyperbolic, a root is missing, or a coefficient
//! vanishes. On a face where that is cheap, or which has no root of its own, it is repeated at every
//! grid point.

mod anchors;
mod first_set;
mod march;
mod polynomials;
mod positive_sums;
mod route;
#[cfg(test)]
mod tests;

use super::face::Face;
use super::faces::{Faces, MAX_FACES};
use super::guides::follow_guides;
use super::lattice::Lattice;
use super::places::Places;
use super::rows::Rows;
use super::slices::{FixedAxes, Group, Slices};
use crate::algebra::groebner::Replay;
use crate::algebra::modular::Residue;
use crate::algebra::{OverBudget, Ring};
use crate::model::{Grid, System, suspects};
use crate::numeric::Roots;
use crate::solve::job::Job;
use crate::solve::{Site, SiteIndex, Status};
use anchors::{AnchoredRoots, Anchors};
use first_set::{first_set, step_cost};
use march::{Found, March};
use polynomials::Polynomials;
use route::Route;

/// The most anchors, in all and along one axis.
const ANCHORS: [usize; 2] = [25, 8];
/// A replay of so many products takes about as long as the face's roots do.
const CHEAP_REPLAY: usize = 600;
/// Exact algebra on one point passes its budget with more states than this.
const RESCUED_STATES: usize = 6;
/// Products of residues that the counts of one point may take.
const RECOUNT_BUDGET: u64 = 200_000_000;

/// Products of residues that a plan may take.
#[derive(Clone, Copy)]
pub struct Budget {
    /// To count the roots.
    pub count: u64,
    /// To find them once, which nearly always succeeds and so may take more.
    pub paths: u64,
}

/// Why a model's roots cannot be counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Uncountable {
    NotRational,
    TooManyFaces,
    NotIsolated,
    OverBudget,
    /// Fewer regular roots were found than there are roots.
    NotFound,
}

impl Uncountable {
    pub fn reason(self) -> &'static str {
        match self {
            Self::NotRational => "the model is not rational in its states",
            Self::TooManyFaces => "too many sets of states can be absent",
            Self::NotIsolated => "its complex roots are not isolated",
            Self::OverBudget => "counting its roots passed the budget",
            Self::NotFound => "some of its complex roots are multiple, or were not found",
        }
    }
}

impl From<OverBudget> for Uncountable {
    fn from(_: OverBudget) -> Self {
        Self::OverBudget
    }
}

struct CountedFace {
    polynomials: Polynomials,
    /// Its generic number of roots, without those that it inherits.
    own: usize,
    /// The faces within whose roots its polynomials have too.
    included: Vec<usize>,
    replay: Option<Replay>,
    /// Whether the replay runs at every grid point.
    is_watched: bool,
    roots: AnchoredRoots,
}

struct Plan {
    faces: Faces,
    counted: Vec<CountedFace>,
    lattice: Lattice,
    anchors: Anchors,
    has_undefined_places: bool,
}

pub struct Counting {
    slices: Slices<Plan>,
    budget: Budget,
    /// Another way to solve a point where the proof fails, which returns whether it could.
    pub rescue: Option<fn(SiteIndex, &mut Job) -> bool>,
}

impl Counting {
    pub fn new(system: &System, grid: &Grid, budget: Budget) -> Result<Self, Uncountable> {
        let generic = Plan::new(system, grid, &Vec::new(), budget)?;
        Ok(Self { slices: Slices::new(system, generic), budget, rescue: None })
    }

    /// The generic number of complex roots.
    pub fn roots(&self) -> usize {
        self.slices.generic.counted.iter().map(|face| face.own).sum()
    }

    pub fn faces(&self) -> usize {
        self.slices.generic.counted.len()
    }

    /// What one Newton step on every root costs, in the units of the budget.
    pub fn step_cost(&self) -> usize {
        let Plan { faces, counted, .. } = &*self.slices.generic;
        faces
            .all
            .iter()
            .zip(counted)
            .map(|(face, counted)| counted.own * step_cost(face.lifted().1))
            .sum()
    }

    fn groups(&self, job: &Job) -> Vec<Group<Plan>> {
        self.slices
            .groups(job, |system, grid, fixed| Plan::new(system, grid, fixed, self.budget).ok())
    }

    pub fn solve(&self, job: &mut Job) {
        for group in self.groups(job) {
            group.plan.solve(&group, self.rescue, job);
        }
    }

    /// Lists only what the job's guides lead to.
    pub fn follow(&self, job: &mut Job) {
        for group in self.groups(job) {
            follow_guides(&group.plan.faces, &group, job);
        }
    }
}

impl Plan {
    fn new(
        system: &System,
        grid: &Grid,
        fixed: &FixedAxes,
        budget: Budget,
    ) -> Result<Self, Uncountable> {
        let mut faces = Faces::new(system);
        let is_rational = faces.system.pieces.iter().all(|piece| {
            piece
                .graph
                .reachable(&piece.roots())
                .into_iter()
                .all(|id| piece.graph.node(id).is_rational())
        });
        if !is_rational {
            return Err(Uncountable::NotRational);
        }
        if !faces.take_all(MAX_FACES) {
            return Err(Uncountable::TooManyFaces);
        }
        let included = positive_sums::exclude_zeros(&mut faces);
        let lattice = Lattice::new(grid, fixed, ANCHORS, 0.5);
        let anchors = Anchors::new(&lattice.places(&faces.symbols));
        let ring = Ring::with_budget(budget.count);
        let paths = Ring::with_budget(budget.paths);
        let symbols = Residue::draw(faces.system.ranges.len());
        let mut counted: Vec<CountedFace> = Vec::new();
        for (face, included) in faces.all.iter().zip(included) {
            let polynomials = Polynomials::new(&face.equations, &ring)?;
            let count = polynomials.count(&symbols, &ring)?;
            let inherited: usize = included.iter().map(|&inner| counted[inner].own).sum();
            let own = count
                .roots
                .and_then(|all| all.checked_sub(inherited))
                .ok_or(Uncountable::NotIsolated)?;
            let first = match face.system.is_affine {
                true => Roots::new(face.live.len()),
                false => first_set(face, &anchors.symbols[anchors.base], own, &paths)?,
            };
            let is_watched = count.replay.as_ref().is_some_and(|replay| {
                own == 0 || (!face.system.is_affine && replay.cost() <= CHEAP_REPLAY)
            });
            let replay = count.replay.filter(|_| is_watched || !face.system.is_affine);
            counted.push(CountedFace {
                polynomials,
                own,
                included,
                replay,
                is_watched,
                roots: AnchoredRoots::new(first, &anchors, face),
            });
        }
        let has_undefined_places = !suspects(system, &system.everywhere()).is_empty();
        Ok(Self { faces, counted, lattice, anchors, has_undefined_places })
    }

    fn solve(
        &self,
        group: &Group<Self>,
        rescue: Option<fn(SiteIndex, &mut Job) -> bool>,
        job: &mut Job,
    ) {
        let places = Places::of_sites(&self.faces.symbols, job.grid, &group.sites);
        let nearest =
            Vec::from_iter(group.sites.iter().map(|&site| self.lattice.nearest(job.grid, site)));
        let route = Route::new(job.grid, &group.sites);
        let mut rows = Rows::new(&self.faces, &places);
        let mut shortfalls = vec![Vec::new(); places.count()];
        for (at, (face, counted)) in
            self.faces.all.iter().zip(&self.counted).enumerate().filter(|face| face.1.1.own > 0)
        {
            let march = March {
                face,
                count: counted.own,
                anchors: &self.anchors,
                anchored: &counted.roots,
                places: &places,
                nearest: &nearest,
                found: Found::new(face),
            };
            let found = march.run(&route);
            job.out.work.newton_steps += found.work;
            rows.add(face, found.places.into_iter().zip(found.real.iter()), job);
            found
                .shortfalls
                .into_iter()
                .for_each(|(place, count)| shortfalls[place].push((at, count)));
        }
        let is_watched = self.counted.iter().any(|face| face.is_watched);
        let mut rescued = Vec::new();
        for (place, (&site, &position)) in group.sites.iter().zip(&group.positions).enumerate() {
            let shortfalls = &shortfalls[place];
            let is_suspect =
                rows.is_degenerate[place] || group.is_special[place] || !shortfalls.is_empty();
            // The faces leave out a place where the model is 0/0, which may have a value here.
            let has_other_form = site.moved.is_none()
                && (!places.is_sharp(place)
                    || (is_suspect
                        && self.has_undefined_places
                        && job.system.cancelling(&site.exact(job.grid)).is_some()));
            // Between grid points only the isolated roots matter.
            let is_proved = match site.moved {
                Some(_) => shortfalls.is_empty(),
                None => {
                    !(is_suspect || is_watched) || self.recount(site, shortfalls, is_suspect, job)
                }
            };
            if is_proved && !has_other_form {
                continue;
            }
            let is_worth_algebra =
                has_other_form || rows.is_degenerate[place] || job.system.states <= RESCUED_STATES;
            if is_worth_algebra
                && site.moved.is_none()
                && rescue.is_some_and(|rescue| rescue(position, job))
            {
                rescued.push(place);
            } else {
                job.out.degrade(position, Status::Incomplete);
            }
        }
        rows.commit(&group.positions, &rescued, job);
    }

    /// Whether the site has no more roots than were proved: on every face if it `is_suspect`, and
    /// else on those that are watched. `shortfalls` are faces, each with its number of proved roots.
    fn recount(
        &self,
        site: Site,
        shortfalls: &[(usize, usize)],
        is_suspect: bool,
        job: &mut Job,
    ) -> bool {
        let symbols = self.faces.symbols.residues(job.grid, site);
        let proved = |face: usize| {
            shortfalls
                .iter()
                .find(|short| short.0 == face)
                .map_or(self.counted[face].own, |short| short.1)
        };
        let ring = Ring::with_budget(RECOUNT_BUDGET);
        let holds = |(at, (face, counted)): (usize, (&Face, &CountedFace))| {
            let faces = || counted.included.iter().copied().chain([at]);
            let is_full = faces().all(|face| proved(face) == self.counted[face].own);
            let replays =
                |replay: &Replay| replay.holds_for(&counted.polynomials.coefficients(&symbols));
            // A regular root of an affine face is its only one.
            let is_settled =
                !(is_suspect || counted.is_watched) || (face.system.is_affine && counted.own == 1);
            (is_full && (is_settled || counted.replay.as_ref().is_some_and(replays)))
                || counted
                    .polynomials
                    .count(&symbols, &ring)
                    .is_ok_and(|count| count.roots == Some(faces().map(proved).sum()))
        };
        let is_proved = self.faces.all.iter().zip(&self.counted).enumerate().all(holds);
        job.out.work.recounted_points += u64::from(ring.remaining() < RECOUNT_BUDGET);
        is_proved
    }
}
