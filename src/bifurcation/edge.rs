//! Explains the whole difference between two neighbouring grid points.

use super::Event;
use super::change::Change;
use super::classify::Bracket;
use super::estimate::{NUDGE, estimate};
use super::known::KnownEquilibria;
use super::probe::Prober;
use super::sample::{Sample, differing_supports};
use crate::enclosure::Interval;
use crate::model::{Grid, Scale};
use crate::solve::{
    Detail, Guide, Method, Resolution, Signature, Site, Solver, Source, Status, Work,
};
use crate::stability::Kind;

/// Solves that one edge may take.
const SOLVES: u32 = 2000;
/// Of those, the solves that may end `incomplete`. Each has used a whole search, and settles nothing.
const INCOMPLETE_SOLVES: u32 = 24;
/// The same where the solver fails at an end of the edge too, and so is likely to fail throughout.
const HOPELESS_SOLVES: u32 = 6;
/// The factors by which a bracket grows where the solver is unsure of its ends.
const WIDENINGS: [f64; 2] = [30.0, 1000.0];
/// The factor by which a bracket shrinks when it seems to hold several events.
const ZOOM: f64 = 1e-4;
/// The relative error of a parameter's value after some hundreds of roundings.
const ROUNDING: f64 = 1e-13;
/// Guides serve a bracket that is at most this share of its axis. A wider one may hold equilibria
/// that neither end has.
const NARROW: f64 = 1.0 / 30.0;
/// With more equilibria than this, the faces on which nothing changes are not followed.
const BYSTANDERS: usize = 12;
/// With more than this, the solver takes too long to be asked about every event.
const CROWD: usize = 64;
/// A bracket whose ends differ in more labels than this is halved before any event is sought.
const TANGLE: usize = 6;
/// Further solves for each label in which the two ends of an edge differ.
const SOLVES_PER_LABEL: u32 = 40;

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
    /// 1, or [`ZOOM`] within a crowded bracket.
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

    /// Adds the events on these edges. Unless the equilibria at their ends are `known`, those are
    /// solved together, to fill a vector batch.
    pub fn explain(&mut self, edges: &[Edge], known: &KnownEquilibria, events: &mut Vec<Event>) {
        let mut samples = Vec::new().into_iter();
        if !self.solver.prefers_guides() {
            self.prober.source = Source::Solver;
            self.prober.guide_by(std::iter::empty());
            let sites = Vec::from_iter(edges.iter().flat_map(|edge| self.inside(edge)));
            samples = self.prober.solve(Detail::Rough, &sites).into_iter();
        }
        for &edge in edges {
            self.begin(edge, Source::Solver);
            match samples.next().zip(samples.next()) {
                Some((first, second)) => {
                    self.incomplete_solves = failures([&first, &second].into_iter());
                    self.explain_edge(first, second);
                }
                None => self.explain_from(known),
            }
            let start = events.len();
            let mut distinct = Vec::new();
            self.found.drain(..).for_each(|change| change.join(&mut distinct));
            events.extend(distinct.iter().map(|change| self.event(change)));
            events[start..].sort_by(|a, b| {
                let order = a.parameters[edge.axis].total_cmp(&b.parameters[edge.axis]);
                order.then(a.state.partial_cmp(&b.state).unwrap_or(std::cmp::Ordering::Equal))
            });
        }
    }

    /// Follows the equilibria at the two ends. It asks the solver only if the edge is wide, or if
    /// that leaves an event unnamed.
    fn explain_from(&mut self, known: &KnownEquilibria) {
        let edge = self.edge;
        let points = [edge.point, edge.point + self.grid.stride(edge.axis)];
        let [Some(first), Some(second)] = points.map(|point| known.at(point)) else { return };
        let statuses = [first.0, second.0];
        let ends = [first.1, second.1];
        if self.is_narrow(self.ends(&edge)) && !statuses.contains(&Status::Continuum) {
            if !self.explain_plainly(&ends) {
                self.explain_by(Source::Guides, &ends);
            }
            if ends[0].len().max(ends[1].len()) > CROWD
                || !self.found.iter().any(Change::is_unnamed)
            {
                return;
            }
        }
        let is_beyond_proof = match self.solver.method() {
            Method::Interval => statuses == [Status::Incomplete; 2],
            method => method == Method::Search,
        };
        self.explain_by(if is_beyond_proof { Source::Search } else { Source::Solver }, &ends);
    }

    /// Takes the grid points themselves for the two sides. Returns false if an event may lie on one.
    fn explain_plainly(&mut self, ends: &[Vec<Guide>; 2]) -> bool {
        let edge = self.edge;
        // A parameter of zero often takes a state to zero with it.
        if self.ends(&edge).contains(&0.0)
            || ends.iter().flatten().any(|guide| !guide.label.kind.is_hyperbolic())
        {
            return false;
        }
        let supports = differing_supports(
            ends.each_ref().map(|guides| guides.iter().map(|guide| guide.label)),
        );
        let are_few = ends.iter().all(|guides| guides.len() <= BYSTANDERS);
        let mut sides = [0, 1].map(|end| {
            let kept =
                ends[end].iter().filter(|guide| are_few || supports.contains(&guide.label.support));
            let site = Site::on_grid(edge.point + end as u64 * self.grid.stride(edge.axis));
            Sample::of_guides(
                site,
                &Vec::from_iter(kept.copied()),
                edge.axis,
                self.grid,
                &mut self.prober.models,
            )
        });
        sides.sort_by(|a, b| a.value.total_cmp(&b.value));
        self.begin(edge, Source::Guides);
        self.allow_for(&sides[0], &sides[1]);
        self.between(&sides[0], &sides[1]);
        !self.has_reached_an_end
    }

    fn explain_by(&mut self, source: Source, ends: &[Vec<Guide>; 2]) {
        self.begin(self.edge, source);
        self.prober.guide_by(ends.iter().flatten().copied());
        if let Ok([first, second]) = <[Sample; 2]>::try_from(self.solve(&self.inside(&self.edge))) {
            self.allow_for(&first, &second);
            self.explain_edge(first, second);
        }
    }

    fn resolution(&self) -> Resolution {
        self.solver.resolution(self.prober.source)
    }

    fn allow_for(&mut self, one: &Sample, other: &Sample) {
        self.allowed_solves = SOLVES + SOLVES_PER_LABEL * one.distance(other) as u32;
    }

    fn is_narrow(&self, [a, b]: [f64; 2]) -> bool {
        let [from, to] = self.ends(&self.edge);
        let cells = (self.grid.axes()[self.edge.axis].points() - 1) as f64;
        (b - a).abs() <= NARROW * cells * (to - from).abs()
    }

    fn event(&self, change: &Change) -> Event {
        let mut parameters = self.grid.values(self.edge.point);
        let (value, state) = change.centre();
        parameters[self.edge.axis] = value;
        Event {
            point: self.edge.point,
            kind: change.kind,
            axes: vec![self.edge.axis],
            parameters,
            state,
            frequency: change.frequency,
            lyapunov1: change.lyapunov1,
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

    fn classify(&mut self, below: &Sample, above: &Sample, value: f64) {
        let mut found = self.changes(below, above, value);
        // Rough states can be too far off to show which equilibria continue each other.
        if found.iter().any(Change::is_unnamed) && self.resolution().can_refine {
            let sites = [below.value, above.value].map(|value| self.site(value));
            if let [below, above] = &self.solve_for(Detail::Rows, &sites)[..] {
                found = self.changes(below, above, value);
            }
        }
        self.found.extend(found);
    }

    fn changes(&self, below: &Sample, above: &Sample, value: f64) -> Vec<Change> {
        let [a, b] = self.ends(&self.edge);
        let cell = Interval::new(a.min(b), a.max(b));
        let searched = &self.searched;
        Bracket {
            system: self.solver.system(),
            axis: self.edge.axis,
            below,
            above,
            value,
            cell,
            searched,
        }
        .changes()
    }

    /// Classifies a tiny bracket. Beside a point where two curves touch it may hold two events, which
    /// a finer bracket tells apart.
    fn disentangle(&mut self, below: &Sample, above: &Sample, value: f64) {
        self.has_reached_an_end |= below.is_on_grid() || above.is_on_grid();
        let start = self.found.len();
        self.classify(below, above, value);
        let source = self.prober.source;
        let is_exact = self.resolution().can_refine;
        let is_crowded = self.found[start..].iter().any(Change::is_unnamed)
            || (is_exact && below.distance(above) > 3);
        let can_zoom = self.zoom == 1.0
            && (is_exact || self.solver.prefers_guides())
            && [below, above]
                .iter()
                .all(|side| matches!(side.status, Status::Complete | Status::Unproved));
        if !(is_crowded && can_zoom) {
            return;
        }
        let end = self.found.len();
        self.zoom = ZOOM;
        self.prober.source = if is_exact { source } else { Source::Guides };
        self.between(below, above);
        self.prober.source = source;
        let closer = self.found.split_off(end);
        let radius = self.radius(self.edge.axis, value);
        self.zoom = 1.0;
        let is_apart =
            |found: &Change| (found.value.mid - closer[0].value.mid).abs() > 10.0 * radius;
        if closer.iter().any(is_apart) && !closer.iter().any(Change::is_unnamed) {
            self.found.splice(start.., closer);
        }
    }

    fn between(&mut self, below: &Sample, above: &Sample) {
        if below.signature == above.signature {
            return;
        }
        let members = below.members.len().max(above.members.len());
        let source = self.prober.source;
        if source == Source::Guides && members > BYSTANDERS {
            let supports = differing_supports([below.labels(), above.labels()]);
            if below.labels().chain(above.labels()).any(|label| !supports.contains(&label.support))
            {
                return self.between(&below.within(&supports), &above.within(&supports));
            }
        }
        if source == Source::Guides && below.distance(above) > TANGLE {
            let groups = below.unrelated_supports(above);
            if groups.len() > 1 {
                return groups.iter().for_each(|group| self.between(&below.within(group), &above.within(group)));
            }
        }
        let is_crowded = members > CROWD && self.solver.prefers_guides();
        if is_crowded && source != Source::Guides && self.is_narrow([below.value, above.value]) {
            self.prober.source = Source::Guides;
            self.between(below, above);
            self.prober.source = source;
        } else {
            let is_tangled =
                (is_crowded || source == Source::Guides) && below.distance(above) > TANGLE;
            self.close_in(below, above, is_tangled || is_crowded);
        }
    }

    /// Brackets one event between samples that differ, or else halves the way between them.
    fn close_in(&mut self, below: &Sample, above: &Sample, halves: bool) {
        self.prober.guide_by(below.guides_with(above));
        let lo = below.value;
        let hi = above.value;
        let middle = if lo * hi > 0.0 && (hi / lo).ln().abs() > 2.0 {
            (lo * hi).sqrt().copysign(lo)
        } else {
            0.5 * (lo + hi)
        };
        if self.is_spent() {
            // What the two sides have found may still lead to the event.
            let value = self.estimate(below, above).unwrap_or(middle);
            return self.found.push(Change::unclassified(value));
        }
        let halves = halves && hi - lo > WIDENINGS[0] * self.radius(self.edge.axis, middle);
        let estimate = if halves { None } else { self.estimate(below, above) };
        let centre = estimate.unwrap_or(middle);
        let radius = self.radius(self.edge.axis, centre);
        if hi - lo <= 2.5 * radius {
            let value = estimate.unwrap_or_else(|| self.pinpoint(below, above));
            return self.disentangle(below, above, value);
        }
        if estimate.is_none() {
            let half = self.probe(middle);
            if half.status != Status::Incomplete {
                self.between(below, &half);
                return self.between(&half, above);
            }
        }
        let mut sides =
            self.solve(&[self.site(centre - radius), self.site(centre + radius)]).into_iter();
        let [before, after] = [(); 2].map(|()| {
            sides
                .next()
                .map(|side| self.decided(side, centre))
                .filter(|side| lo < side.value && side.value < hi)
        });
        let before = before.as_ref().unwrap_or(below);
        let after = after.as_ref().unwrap_or(above);
        self.between(below, before);
        if before.signature != after.signature {
            let value = estimate.or_else(|| self.estimate(before, after));
            let value = value.unwrap_or_else(|| self.pinpoint(before, after));
            self.disentangle(before, after, value);
        }
        self.between(after, above);
    }

    /// Bisects within a tiny bracket for as long as the solver can tell its two sides apart.
    fn pinpoint(&mut self, below: &Sample, above: &Sample) -> f64 {
        self.prober.guide_by(below.guides_with(above));
        let mut ends = [below.value, above.value];
        for _ in 0..12 {
            let middle = ends[0].midpoint(ends[1]);
            if ends[1] - ends[0] <= 2.5 * Resolution::FINEST * middle.abs()
                || self.resolution().can_refine
                || self.is_spent()
            {
                break;
            }
            let sample = self.probe(middle);
            match [below, above].iter().position(|side| side.signature == sample.signature) {
                Some(side) if sample.status != Status::Incomplete => ends[side] = middle,
                _ => break,
            }
        }
        ends[0].midpoint(ends[1])
    }

    fn estimate(&mut self, below: &Sample, above: &Sample) -> Option<f64> {
        estimate(self.solver.system(), self.edge.axis, [below, above], &mut self.scratch)
    }
}
