//! Closes in on events by following known equilibria, where the solver would be dear.

use super::{Locator, SOLVES};
use crate::bifurcation::change::Change;
use crate::bifurcation::known::KnownEquilibria;
use crate::bifurcation::sample::{Sample, differing_supports};
use crate::solve::{Guide, Method, Site, Source, Status};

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

impl Locator<'_> {
    /// Follows the equilibria at the two ends. It asks the solver only if the edge is wide, or if
    /// that leaves an event unnamed.
    pub(super) fn explain_from(&mut self, known: &KnownEquilibria) {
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

    fn allow_for(&mut self, one: &Sample, other: &Sample) {
        self.allowed_solves = SOLVES + SOLVES_PER_LABEL * one.distance(other) as u32;
    }

    fn is_narrow(&self, [a, b]: [f64; 2]) -> bool {
        let [from, to] = self.ends(&self.edge);
        let cells = (self.grid.axes()[self.edge.axis].points() - 1) as f64;
        (b - a).abs() <= NARROW * cells * (to - from).abs()
    }

    /// Explains the difference between two samples, with no more equilibria than take part in it.
    pub(super) fn between(&mut self, below: &Sample, above: &Sample) {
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
                return groups
                    .iter()
                    .for_each(|group| self.between(&below.within(group), &above.within(group)));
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
}
