//! The rows of a diagram at the grid points of its line.
//!
//! On a fine grid, the rows along a branch change so smoothly that most lie on a polynomial through
//! their neighbours. Orbits are solved until each gap between them passes a test of that.

use std::ops::Range;

use super::corrector::Aim;
use super::diagram::{Diagram, Stretch};
use super::halves::is_run_twice;
use super::interpolation::{Node, Polynomial, STENCIL};
use super::line::Line;
use super::row::OrbitRow;
use super::tracer::Tracer;
use crate::bifurcation::EventKind;
use crate::enclosure::Interval;

/// An orbit smaller than this is its Hopf point.
const NO_AMPLITUDE: f64 = 1e-6;

/// Stretches that follow each other on a branch, with no event between.
struct Run<'a, 'b> {
    stretches: &'a [Stretch],
    values: Interval,
    line: &'a Line<'b>,
    tracer: &'a mut Tracer<'b>,
    diagram: &'a mut Diagram,
}

impl Run<'_, '_> {
    /// A coordinate in which rows stay smooth up to a Hopf point or a fold at either end.
    fn place(&self, index: u64) -> f64 {
        let value = self.line.value(index);
        (value - self.values.lo).sqrt() - (self.values.hi - value).sqrt()
    }

    fn solve(&mut self, index: u64) -> Option<OrbitRow> {
        let value = self.line.value(index);
        let Stretch { span, is_tip, .. } =
            self.stretches.iter().find(|own| own.values.contains(value))?;
        let orbit = span.at(value, Aim::Row, self.line, &mut self.tracer.corrector);
        if orbit.is_none() && !is_tip {
            let row = self.tracer.guessed_row(&span.guess(span.share_at(value)), self.line);
            self.diagram.record(EventKind::CycleEnd, value, row, self.line);
        }
        Some(self.tracer.row(
            &orbit.filter(|orbit| {
                orbit.metric.amplitude > NO_AMPLITUDE && !(*is_tip && is_run_twice(orbit))
            })?,
            self.line,
        ))
    }

    fn node(&mut self, index: u64) -> Node {
        Node::new(index, self.place(index), self.solve(index), &self.stretches[0].span.face)
    }

    /// The index between two nodes whose place is nearest to halfway.
    fn middle(&self, before: &Node, after: &Node) -> u64 {
        let mut range = before.index + 1..after.index - 1;
        let halfway = before.place.midpoint(after.place);
        while !range.is_empty() {
            let index = range.start.midpoint(range.end);
            let is_before = (self.place(index) < halfway) == (before.place < halfway);
            range = if is_before { index + 1..range.end } else { range.start..index };
        }
        range.start
    }

    fn fill(&mut self, indices: Range<u64>, rows: &mut Vec<(u64, OrbitRow)>) {
        let mut ends = vec![indices.start, indices.end - 1];
        ends.dedup();
        let mut nodes = Vec::from_iter(ends.into_iter().map(|index| self.node(index)));
        let mut is_filled = vec![false; nodes.len()];
        loop {
            let mut middles = Vec::new();
            for gap in
                (0..nodes.len() - 1).filter(|&gap| nodes[gap + 1].index > nodes[gap].index + 1)
            {
                if is_filled[gap] {
                    continue;
                }
                let middle = self.middle(&nodes[gap], &nodes[gap + 1]);
                let first =
                    (gap + 1).saturating_sub(STENCIL / 2).min(nodes.len().saturating_sub(STENCIL));
                match Polynomial::through(&nodes[first..], gap - first) {
                    Some(polynomial) => {
                        let inner = nodes[gap].index + 1..nodes[gap + 1].index;
                        rows.extend(inner.map(|index| {
                            (self.line.point(index), polynomial.row(self.place(index)))
                        }));
                        is_filled[gap] = true;
                    }
                    None => middles.push((gap + 1, middle)),
                }
            }
            if middles.is_empty() {
                break;
            }
            for (at, index) in middles.into_iter().rev() {
                nodes.insert(at, self.node(index));
                is_filled.insert(at, false);
            }
        }
        rows.extend(
            nodes.into_iter().filter_map(|node| Some((self.line.point(node.index), node.row?))),
        );
    }
}

/// Adds the rows at these `indices`, each with its point, in no order. An orbit that cannot be solved
/// gives the diagram an event.
pub fn rows<'a>(
    line: &Line<'a>,
    indices: &Range<u64>,
    diagram: &mut Diagram,
    tracer: &mut Tracer<'a>,
    rows: &mut Vec<(u64, OrbitRow)>,
) {
    let follows = |own: &Stretch, next: &Stretch| {
        let meets = own.values.hi.next_up() == next.values.lo
            || own.values.lo.next_down() == next.values.hi;
        meets
            && own.class == next.class
            && own.doublings == next.doublings
            && next.may_have(own.span.periods[1])
    };
    for stretches in diagram.stretches.clone().chunk_by(follows) {
        let values = stretches.iter().fold(Interval::EMPTY, |hull, own| hull.hull(own.values));
        let own = line.indices_in(values);
        let own = own.start.max(indices.start)..own.end.min(indices.end);
        if !own.is_empty() {
            Run { stretches, values, line, tracer, diagram }.fill(own, rows);
        }
    }
}
