//! Narrows the difference between two samples to tiny brackets, and has each classified.

use super::{Locator, WIDENINGS};
use crate::bifurcation::change::Change;
use crate::bifurcation::classify::Bracket;
use crate::bifurcation::estimate::estimate;
use crate::bifurcation::sample::Sample;
use crate::enclosure::Interval;
use crate::solve::{Detail, Resolution, Source, Status};

/// The factor by which a bracket shrinks when it seems to hold several events.
const ZOOM: f64 = 1e-4;

impl Locator<'_> {
    /// Brackets one event between samples that differ, or else halves the way between them.
    pub(super) fn close_in(&mut self, below: &Sample, above: &Sample, halves: bool) {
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

    pub(super) fn classify(&mut self, below: &Sample, above: &Sample, value: f64) {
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

    pub(super) fn estimate(&mut self, below: &Sample, above: &Sample) -> Option<f64> {
        estimate(self.solver.system(), self.edge.axis, [below, above], &mut self.scratch)
    }
}
