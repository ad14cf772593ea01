//! Plans once, and answers for any points.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::OnceLock;

use super::choice::{choose, for_any_values};
use super::complement::complement;
use super::elimination::Elimination;
use super::engine::{Engine, Resolution};
use super::follow::Search;
use super::interval::{IntervalSolver, SEARCH_BOUND};
use super::job::{Guide, Job, Workspace};
use super::switched_off::SwitchedOff;
use super::{Detail, Method, SiteIndex, Sites, Solution, Solutions, SolvedChunk, Status, divide};
use crate::enclosure::PACK;
use crate::model::{Grid, InputError, Sweep, System, require_all_laws};
use crate::sharing::shared;

/// The most numbers in the rows of one chunk, and in the states that are kept of one segment.
const CHUNK_VALUES: u64 = 1 << 22;
const SEGMENT_VALUES: u64 = 1 << 23;
/// The most points of which an analysis holds anything at once, which bounds a worker's memory.
const SEGMENT: u64 = 1 << 18;
/// A grid of up to so many points has too few parts to keep the threads busy. If its points are dear,
/// it is solved in portions, which idle threads can take.
const SMALL_GRID: u64 = 1 << 15;

/// Where the equilibria at a site come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// The solver that was chosen.
    Solver,
    /// The search, which also follows the guides.
    Search,
    /// The guides alone.
    Guides,
}

/// A sweep with the plan to solve it. It is shared between threads.
pub struct Solver {
    sweep: Sweep,
    system: System,
    engine: Engine,
    reason: String,
    switched_off: Option<SwitchedOff<(System, Engine)>>,
    /// What serves the points at which the proof fails, unless one proof alone was asked for.
    search: Option<OnceLock<Search>>,
}

impl Solver {
    /// Plans the sweep.
    ///
    /// Fails if the model depends on time or has a conservation law that it does not declare, or if
    /// elimination or counting is asked for and cannot take the model.
    pub fn new(sweep: Sweep, method: Method) -> Result<Self, InputError> {
        sweep.require_solvable()?;
        sweep.grid().require_samples()?;
        require_all_laws(&sweep)?;
        Self::plan(sweep, method)
    }

    fn plan(sweep: Sweep, method: Method) -> Result<Self, InputError> {
        let system = System::new(&sweep)?;
        let (engine, reason) = choose(&sweep, &system, method)?;
        let follows_slices = matches!(engine, Engine::Counting(_) | Engine::Search(..));
        let switched_off = if follows_slices { None } else { SwitchedOff::new(&system) };
        let search = (method == Method::Auto || follows_slices).then(OnceLock::new);
        Ok(Self { sweep, system, engine, reason, switched_off, search })
    }

    /// A plan that holds between the grid's values too, for [`Self::solve_on`].
    pub(super) fn for_any_values(sweep: Sweep) -> Option<Self> {
        let system = System::new(&sweep).ok()?;
        let (engine, reason) = for_any_values(&sweep, &system)?;
        let switched_off = SwitchedOff::new(&system);
        Some(Self { sweep, system, engine, reason, switched_off, search: None })
    }

    /// The one point of another grid, whose values lie within the ranges of this one's. Elimination
    /// remembers slices by their indices, which is safe only since a single point has no slices.
    pub(super) fn solve_on(&self, grid: &Grid) -> Solution {
        let mut solved = SolvedChunk::default();
        solved.fill(self.system.states, |space, out| {
            self.prove(&mut Job::new(
                &self.system,
                grid,
                &Sites::Range(0..1),
                Detail::Rows,
                space,
                out,
            ));
        });
        solved.site(SiteIndex::FIRST).solution(&self.sweep, grid.values(0))
    }

    /// Solves the point at which every swept parameter has its value in `[parameters]`.
    pub fn solve_defaults(sweep: &Sweep, method: Method) -> Result<Solution, InputError> {
        sweep.require_solvable()?;
        // A law that holds at this one point only is no fault of the model: it gives a continuum.
        require_all_laws(sweep)?;
        Ok(Self::plan(sweep.at_defaults()?, method)?.solve(0))
    }

    /// Makes the solver decide each point on its own. It is slower, and serves to check and to
    /// measure what sharing a proof between neighbours gains.
    pub fn without_tiles(mut self) -> Self {
        match &mut self.engine {
            Engine::Elimination(solver) => solver.spans = false,
            Engine::Interval(solver) => solver.tiles = false,
            Engine::Counting(_) | Engine::Search(..) => {}
        }
        self
    }

    /// The sweep that is being solved.
    pub fn sweep(&self) -> &Sweep {
        &self.sweep
    }

    /// The solver in use, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.engine.method()
    }

    /// Why that solver was chosen.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// For each state, the range in which equilibria are sought.
    pub fn domain_searched(&self) -> Vec<(f64, f64)> {
        let bound = if self.method() == Method::Interval { SEARCH_BOUND } else { f64::INFINITY };
        self.sweep
            .domain
            .iter()
            .map(|bounds| bounds.searched(bound))
            .map(|range| (range.lo, range.hi))
            .collect()
    }

    /// Every equilibrium at one grid point.
    ///
    /// # Panics
    /// If `point` is not below [`Grid::points`](crate::Grid::points).
    pub fn solve(&self, point: u64) -> Solution {
        assert!(point < self.sweep.grid().points(), "point {point} is outside the grid");
        let mut solved = SolvedChunk::default();
        self.solve_sites(&Sites::Range(point..point + 1), Detail::Rows, &mut solved);
        solved.site(SiteIndex::FIRST).solution(&self.sweep, self.sweep.grid().values(point))
    }

    pub(crate) fn system(&self) -> &System {
        &self.system
    }

    pub(crate) fn resolution(&self, source: Source) -> Resolution {
        Resolution::new(source == Source::Solver && self.method() == Method::Elimination)
    }

    /// Whether its rows may differ from those of the same [`Self::method`], asked for by name.
    pub(crate) fn is_backed_up(&self) -> bool {
        match self.engine {
            Engine::Elimination(_) => self.prefers_guides(),
            Engine::Interval(_) => self.has_search(),
            Engine::Counting(_) => false,
            Engine::Search(_, status) => status == Status::Incomplete,
        }
    }

    pub(crate) fn has_search(&self) -> bool {
        self.search.is_some()
    }

    /// Whether events are best closed in on from [`Source::Guides`], since a proof is dear.
    pub(crate) fn prefers_guides(&self) -> bool {
        match self.engine {
            Engine::Elimination(_) | Engine::Interval(_) => {
                self.has_search() && self.system.has_many_states()
            }
            Engine::Counting(_) | Engine::Search(..) => true,
        }
    }

    /// The points whose equilibria have about so many `values`, with so many `columns` each.
    fn points_with(&self, values: u64, columns: usize) -> u64 {
        (values / (columns * self.engine.most_equilibria()).max(1) as u64).max(1)
    }

    /// `points` in the runs that are best solved in one call each.
    pub(crate) fn chunks(
        &self,
        points: Range<u64>,
        detail: Detail,
    ) -> impl Iterator<Item = Range<u64>> + use<> {
        let size = match self.engine {
            Engine::Elimination(_) if detail == Detail::Labels => 1 << 16,
            Engine::Interval(_) => 1 << 15,
            // Rows then stay in the processor's cache until they are encoded.
            _ => 1 << 12,
        };
        divide(points, self.points_with(CHUNK_VALUES, 3 * self.system.states).min(size))
    }

    /// `points` in the runs whose neighbours are compared at once.
    pub(crate) fn segments(&self, points: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<> {
        let kept =
            self.points_with(SEGMENT_VALUES, self.system.states + size_of::<super::Label>() / 8);
        divide(points, if self.prefers_guides() { kept.min(SEGMENT) } else { SEGMENT })
    }

    /// Whether a point or an event takes long enough to be worth handing to another thread.
    pub(crate) fn is_dear(&self) -> bool {
        self.method() != Method::Elimination || self.system.has_many_states()
    }

    /// About how many portions a small grid has, and the fewest points of one.
    fn portions(&self) -> [u64; 2] {
        match self.engine {
            // Each portion has its roots carried to it from afar, at the cost of some hundred points.
            Engine::Counting(_) | Engine::Search(..) => [4, 100],
            // Neighbours share their proofs.
            Engine::Interval(_) if !self.system.has_many_states() => [16, 256],
            Engine::Interval(_) | Engine::Elimination(_) => [16, PACK as u64],
        }
    }

    /// Solves one of the [`Self::chunks`]. Its portions depend on the grid alone, and so do the rows.
    pub(crate) fn solve_chunk(&self, points: Range<u64>, detail: Detail, chunk: &mut SolvedChunk) {
        let all = self.sweep.grid().points();
        let count = points.end - points.start;
        let [portions, least] = self.portions();
        let portions = (count * portions).div_ceil(all).min(count / least);
        if all > SMALL_GRID || portions < 2 || !self.is_dear() {
            return self.solve_sites(&Sites::Range(points), detail, chunk);
        }
        let border = |portion: usize| count * portion as u64 / portions;
        let solve = |space: &mut Workspace, portion: usize| {
            let sites =
                Sites::Range(points.start + border(portion)..points.start + border(portion + 1));
            let mut found = Solutions::default();
            let job =
                &mut Job::new(&self.system, self.sweep.grid(), &sites, detail, space, &mut found);
            self.prove(job);
            self.complement(job);
            found.finish();
            found
        };
        chunk.fill(self.system.states, |space, out| {
            let Ok::<_, Infallible>(found) =
                shared(portions as usize, (space, Workspace::default), solve, |_| Ok(()));
            out.reset(count as usize, found[0].columns.len());
            for (portion, found) in found.iter().enumerate() {
                out.insert(border(portion) as u32, found);
            }
        });
    }

    pub(crate) fn solve_sites(&self, sites: &Sites, detail: Detail, chunk: &mut SolvedChunk) {
        self.solve_from(Source::Solver, &[], sites, detail, chunk);
    }

    /// Any other source than the solver needs [`Self::has_search`], and gives `unproved` sites.
    pub(crate) fn solve_from(
        &self,
        source: Source,
        guides: &[Guide],
        sites: &Sites,
        detail: Detail,
        chunk: &mut SolvedChunk,
    ) {
        chunk.fill(self.system.states, |space, out| {
            let job = &mut Job {
                guides,
                ..Job::new(&self.system, self.sweep.grid(), sites, detail, space, out)
            };
            match (source, &self.engine) {
                (Source::Solver, _) => {
                    self.prove(job);
                    return self.complement(job);
                }
                (Source::Guides, Engine::Counting(solver)) => solver.follow(job),
                (Source::Guides, _) => {
                    self.search().into_iter().for_each(|search| search.follow(job))
                }
                (Source::Search, _) => {
                    self.search().into_iter().for_each(|search| search.solve(job))
                }
            }
            job.out.status.fill(Status::Unproved);
        });
    }

    fn search(&self) -> Option<&Search> {
        let plan = || Search::new(&self.system, self.sweep.grid(), &self.sweep.initial);
        match &self.engine {
            Engine::Search(search, _) => Some(search),
            _ => self.search.as_ref().map(|search| search.get_or_init(plan)),
        }
    }

    /// Adds what the search finds at the sites that are `incomplete`.
    fn complement(&self, job: &mut Job) {
        let statuses = job.out.status.iter();
        let has_failed = statuses.fold(false, |any, &status| any | (status == Status::Incomplete));
        if self.method() == Method::Search || !has_failed {
            return;
        }
        let Some(search) = self.search() else { return };
        let all = SiteIndex::all(job.sites.count());
        let positions =
            Vec::from_iter(all.filter(|site| job.out.status[site.offset()] == Status::Incomplete));
        job.out.finish();
        // Labels alone do not show which equilibria both have found.
        let proved = match job.detail {
            Detail::Labels => {
                again(&self.system, &positions, Detail::Rough, job, |job| self.prove(job))
            }
            _ => job.out.select(&positions),
        };
        complement(search, &positions, &proved, job);
    }

    fn prove(&self, job: &mut Job) {
        self.engine.solve(job);
        let plan = |system: System| {
            let is_exact = self.method() == Method::Elimination;
            let exact = is_exact.then(|| Elimination::new(&system).ok()).flatten();
            let engine = exact.map_or_else(
                || Engine::Interval(IntervalSolver::new(&system)),
                Engine::Elimination,
            );
            (system, engine)
        };
        let Some(points) = &self.switched_off else { return };
        for (simplified, positions) in points.groups(&self.system, job.grid, job.sites, plan) {
            let (system, engine) = &*simplified;
            let found = again(system, &positions, job.detail, job, |job| engine.solve(job));
            job.out.replace(&positions, &found);
        }
    }
}

/// What `solve` finds at some of the job's sites.
fn again(
    system: &System,
    positions: &[SiteIndex],
    detail: Detail,
    job: &mut Job,
    solve: impl FnOnce(&mut Job),
) -> Solutions {
    let sites = Vec::from_iter(positions.iter().map(|&position| job.sites.get(position)));
    let mut found = Solutions::default();
    solve(&mut Job::new(system, job.grid, &Sites::Listed(&sites), detail, job.space, &mut found));
    found.finish();
    found
}
