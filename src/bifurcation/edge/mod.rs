//! Explains the whole difference between two neighbouring grid points.

mod brackets;
mod guided;
mod together;

use super::Event;
use super::change::Change;
use super::estimate::NUDGE;
use super::known::KnownEquilibria;
use super::probe::Prober;
use super::sample::Sample;
use crate::model::{Grid, Scale};
use crate::solve::{Detail, Resolution, Signature, Site, Solver, Source, Status, Work};
use crate::stability::Kind;

/// Edges whose two ends fill one vector batch.
const EDGES_AT_ONCE: usize = 32;
/// Solves that one edge may take.
const SOLVES: u32 = 2000;
/// Of those, the solves that may end `incomplete`. Each has used a whole search, and settles nothing.
const INCOMPLETE_SOLVES: u32 = 24;
/// The same where the solver fails at an end of the edge too, and so is likely to fail throughout.
const HOPELESS_SOLVES: u32 = 6;
/// The factors by which a bracket grows where the solver is unsure of its ends.
const WIDENINGS: [f64; 2] = [30.0, 1000.0];
/// The relative error of a parameter's value after some hundreds of roundings.
const ROUNDING: f64 = 1e-13;

/// Two neighbours whose signatures differ.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// The one with the lower index.
    pub point: u64,
    pub axis: usize,
    pub signatures: [Signature; 2],
}

/// One worker's state for locating events.
pub struct Locator<'a> {
    solver: &'a Solver,
    grid: &'a Grid,
    prober: Prober<'a>,
    scratch: Vec<f64>,
    edge: Edge,
    searched: Vec<(f64, f64)>,
    /// What the edge in hand has taken.
    solves: u32,
    allowed_solves: u32,
    incomplete_solves: u32,
    is_hopeless: bool,
    /// Whether a grid point was a side of a tiny bracket.
    has_reached_an_end: bool,
    /// 1, or less within a crowded bracket.
    zoom: f64,
    found: Vec<Change>,
}

fn failures<'a>(samples: impl Iterator<Item = &'a Sample>) -> u32 {
    samples.filter(|sample| sample.status == Status::Incomplete).count() as u32
}

impl<'a> Locator<'a> {
    pub fn new(solver: &'a Solver) -> Self {
        Self {
            solver,
            grid: solver.sweep().grid(),
            prober: Prober::new(solver),
            scratch: Vec::new(),
            edge: Edge { point: 0, axis: 0, signatures: Default::default() },
            searched: solver.domain_searched(),
            solves: 0,
            allowed_solves: SOLVES,
            incomplete_solves: 0,
            is_hopeless: false,
            has_reached_an_end: false,
            zoom: 1.0,
            found: Vec::new(),
        }
    }

    /// What the solver has done for it.
    pub fn work(&mut self) -> &mut Work {
        &mut self.prober.work
    }

    /// The two sites just inside an edge.
    fn inside(&self, edge: &Edge) -> [Site; 2] {
        let [a, b] = self.ends(edge);
        [(a, b), (b, a)].map(|(end, other)| Site {
            point: edge.point,
            moved: Some((edge.axis, end + self.radius(edge.axis, end).copysign(other - end))),
        })
    }

    fn begin(&mut self, edge: Edge, source: Source) {
        self.edge = edge;
        self.prober.source = source;
        self.solves = 0;
        self.allowed_solves = SOLVES;
        self.incomplete_solves = 0;
        self.is_hopeless = false;
        self.has_reached_an_end = false;
        self.found.clear();
    }

    /// Adds the events on these edges, in order.
    pub fn explain(&mut self, edges: &[Edge], known: &KnownEquilibria, events: &mut Vec<Event>) {
        self.prober.source = Source::Solver;
        let mut changes = match self.solver.is_dear() {
            true => Vec::from_iter(edges.iter().map(|_| None)),
            false => self.explain_together(edges),
        };
        let left = Vec::from_iter((0..edges.len()).filter(|&at| changes[at].is_none()));
        for batch in left.chunks(EDGES_AT_ONCE) {
            let found =
                self.explain_each(&Vec::from_iter(batch.iter().map(|&at| edges[at])), known);
            batch.iter().zip(found).for_each(|(&at, found)| changes[at] = Some(found));
        }
        for (edge, changes) in edges.iter().zip(changes) {
            let start = events.len();
            events.extend(changes.iter().flatten().map(|change| self.event(edge, change)));
            events[start..].sort_by(|a, b| {
                let order = a.parameters[edge.axis].total_cmp(&b.parameters[edge.axis]);
                order.then(a.state.partial_cmp(&b.state).unwrap_or(std::cmp::Ordering::Equal))
            });
        }
    }

    /// The changes on each edge, of whatever kind. Unless the equilibria at the ends are `known`,
    /// those are solved together, to fill a vector batch.
    fn explain_each(&mut self, edges: &[Edge], known: &KnownEquilibria) -> Vec<Vec<Change>> {
        self.work().lone_edges += edges.len() as u64;
        let mut samples = Vec::new().into_iter();
        if !self.solver.prefers_guides() {
            self.prober.source = Source::Solver;
            self.prober.guide_by(std::iter::empty());
            let sites = Vec::from_iter(edges.iter().flat_map(|edge| self.inside(edge)));
            samples = self.prober.solve(Detail::Rough, &sites).into_iter();
        }
        let explain = |&edge: &Edge| {
            self.begin(edge, Source::Solver);
            match samples.next().zip(samples.next()) {
                Some((first, second)) => {
                    self.incomplete_solves = failures([&first, &second].into_iter());
                    self.explain_edge(first, second);
                }
                None => self.explain_from(known),
            }
            let mut distinct = Vec::new();
            self.found.drain(..).for_each(|change| change.join(&mut distinct));
            distinct
        };
        edges.iter().map(explain).collect()
    }

    fn resolution(&self) -> Resolution {
        self.solver.resolution(self.prober.source)
    }

    fn event(&self, edge: &Edge, change: &Change) -> Event {
        let mut parameters = self.grid.values(edge.point);
        let (value, state) = change.centre();
        parameters[edge.axis] = value;
        Event {
            point: edge.point,
            kind: change.kind,
            axes: vec![edge.axis],
            parameters,
            state,
            frequency: change.frequency,
            lyapunov1: change.lyapunov1,
            direction: change.direction,
        }
    }

    fn has_failed_too_often(&self) -> bool {
        self.incomplete_solves >= if self.is_hopeless { HOPELESS_SOLVES } else { INCOMPLETE_SOLVES }
    }

    fn is_spent(&self) -> bool {
        self.solves >= self.allowed_solves
            || (self.has_failed_too_often() && !self.solver.has_search())
    }

    fn ends(&self, edge: &Edge) -> [f64; 2] {
        let index = self.grid.index(edge.point, edge.axis);
        [index, index + 1].map(|index| self.grid.axes()[edge.axis].value(index))
    }

    /// Half the width of a tiny bracket at `value`. It depends on the axis alone, so the two edges at
    /// a grid point agree on it.
    fn radius(&self, axis: usize, value: f64) -> f64 {
        let along = &self.grid.axes()[axis];
        let first = along.value(0);
        let second = along.value(1);
        let (cell, floor) = match along.scale() {
            Scale::Log => {
                (value.abs() * (second - first).abs() / first.abs().max(second.abs()), 0.0)
            }
            _ => {
                ((second - first).abs(), ROUNDING * (along.value(along.points() - 1) - first).abs())
            }
        };
        self.zoom * (self.resolution().bracket * value.abs()).max(floor).min(cell / 8.0)
    }

    fn solve(&mut self, sites: &[Site]) -> Vec<Sample> {
        self.solve_for(Detail::Rough, sites)
    }

    fn solve_for(&mut self, detail: Detail, sites: &[Site]) -> Vec<Sample> {
        if (self.is_hopeless || self.has_failed_too_often())
            && self.solver.has_search()
            && self.prober.source == Source::Solver
        {
            self.prober.source = Source::Search;
        }
        let samples = self.prober.solve(detail, sites);
        self.solves += sites.len() as u32;
        self.incomplete_solves += failures(samples.iter());
        samples
    }

    fn site(&self, value: f64) -> Site {
        Site { point: self.edge.point, moved: Some((self.edge.axis, value)) }
    }

    fn probe(&mut self, value: f64) -> Sample {
        self.solve(&[self.site(value)]).swap_remove(0)
    }

    /// How unsure the solver is: whether it failed, and how many real parts it could not sign.
    fn doubt(&self, sample: &Sample) -> (bool, usize) {
        let unsigned =
            sample.members.iter().filter(|member| member.label.kind == Kind::NonHyperbolic);
        (
            sample.status == Status::Incomplete,
            if self.resolution().signs_every_real_part { 0 } else { unsigned.count() },
        )
    }

    /// `sample`, or one farther from `centre` if the solver is surer there.
    fn decided(&mut self, mut sample: Sample, centre: f64) -> Sample {
        let [a, b] = self.ends(&self.edge);
        let offset = sample.value - centre;
        for farther in WIDENINGS.map(|times| times * offset) {
            let is_near = farther.abs() < 0.25 * (b - a).abs();
            if self.doubt(&sample) != (false, 0) && is_near && !self.is_spent() {
                let next = self.probe(centre + farther);
                if self.doubt(&next) < self.doubt(&sample) {
                    sample = next;
                }
            }
        }
        sample
    }

    /// The sample just beyond `end`, on the side away from `inside`.
    fn outside(&mut self, end: f64, inside: f64) -> Sample {
        let sample = self.probe(end + self.radius(self.edge.axis, end).copysign(end - inside));
        self.decided(sample, end)
    }

    /// An event on a grid point belongs to the edge after it if that edge can see it, and else to
    /// the edge before it.
    fn explain_edge(&mut self, first: Sample, second: Sample) {
        let edge = self.edge;
        let [a, b] = self.ends(&self.edge);
        let [first, second] = [(first, a), (second, b)].map(|(sample, end)| {
            let sample = self.decided(sample, end);
            self.is_hopeless |= sample.status == Status::Incomplete;
            sample
        });
        if first.signature != edge.signatures[0] {
            let before = self.outside(a, b);
            self.on_grid_point(edge.signatures[0], a, &before, &first);
        }
        if second.signature != edge.signatures[1] {
            let after = self.outside(b, a);
            let next = edge.point + self.grid.stride(edge.axis);
            let is_last =
                self.grid.index(next, edge.axis) + 1 == self.grid.axes()[edge.axis].points();
            if is_last || after.signature == edge.signatures[1] {
                self.on_grid_point(edge.signatures[1], b, &second, &after);
            }
        }
        let (below, above) = if a < b { (first, second) } else { (second, first) };
        self.between(&below, &above);
    }

    fn on_grid_point(&mut self, signature: Signature, value: f64, one: &Sample, other: &Sample) {
        // Branches join a continuum in ways that have no names.
        if signature.has_continuum() && ![one.status, other.status].contains(&Status::Continuum) {
            return self.found.push(Change::unclassified(value));
        }
        let (below, above) = if one.value < other.value { (one, other) } else { (other, one) };
        let start = self.found.len();
        let estimate = self.estimate(below, above).unwrap_or(value);
        self.classify(below, above, estimate);
        let noise = ROUNDING * value.abs() + NUDGE * self.radius(self.edge.axis, 0.0);
        self.found[start..]
            .iter_mut()
            .filter(|found| (found.value.mid - value).abs() <= noise)
            .for_each(|found| found.value.mid = value);
    }
}
