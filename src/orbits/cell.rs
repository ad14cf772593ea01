//! Follows orbits across the cell between two neighbouring lines.

use std::ops::Range;

use super::corrector::Aim;
use super::diagram::{Class, Diagram};
use super::line::Line;
use super::seeds::Seed;
use super::tracer::Tracer;
use crate::bifurcation::Event;

/// The branches that one line takes from its neighbours.
const MAX_GIFTS: u32 = 32;

#[derive(Clone)]
pub struct Traced<'a> {
    pub line: Line<'a>,
    pub diagram: Diagram,
    /// The branches that it has taken from its neighbours.
    pub gifts: u32,
}

impl Traced<'_> {
    /// For each of the `indices`, a sum that tells the classes of its orbits.
    pub fn digests(&self, indices: &Range<u64>) -> Vec<u64> {
        let mut digests = vec![0u64; (indices.end - indices.start) as usize];
        for stretch in &self.diagram.stretches {
            let own = self.line.indices_in(stretch.values);
            let digest = stretch.class.digest();
            for index in own.start.max(indices.start)..own.end.min(indices.end) {
                let sum = &mut digests[(index - indices.start) as usize];
                *sum = sum.wrapping_add(digest);
            }
        }
        digests
    }
}

/// The events in the cell along `axis` at this `index` of two lines, which gain the branches that
/// they lack. The `landmarks` are the events of the equilibria there.
pub fn cross<'a>(
    sides: &mut [Traced<'a>; 2],
    (index, axis): (u64, usize),
    landmarks: impl Iterator<Item = Event>,
    tracer: &mut Tracer<'a>,
) -> Vec<Event> {
    let grid = tracer.solver.sweep().grid();
    let point = sides[0].line.point(index);
    let value = sides[0].line.value(index);
    let start = grid.index(point, axis);
    let across = Line::through(grid, axis, point).part(start..start + 2);
    let mut diagram = tracer.start(&across, landmarks);
    let count = |diagram: &Diagram, value: f64, class: Class| {
        diagram.at(value).filter(|own| own.class == class).count()
    };
    for (side, Traced { line, diagram: own, .. }) in sides.iter().enumerate() {
        let there = across.value(start + side as u64);
        for stretch in own.at(value) {
            let counts = sides.each_ref().map(|side| count(&side.diagram, value, stretch.class));
            if counts[0] != counts[1]
                && count(&diagram, there, stretch.class) < counts[side]
                && let Some(orbit) = stretch.span.at(value, Aim::Row, line, &mut tracer.corrector)
            {
                let seed = Seed::borrowed(&orbit, there, stretch.doublings);
                tracer.grow(&across, &mut diagram, seed);
            }
        }
    }
    for (orbit, doublings) in &diagram.exits {
        let Traced { line, diagram, gifts } =
            &mut sides[usize::from(orbit.parameter() != across.value(start))];
        let before = diagram.stretches.len();
        if *gifts < MAX_GIFTS
            && (start..start + 2).any(|end| across.value(end) == orbit.parameter())
        {
            tracer.grow(line, diagram, Seed::borrowed(orbit, value, *doublings));
        }
        *gifts += u32::from(diagram.stretches.len() > before);
    }
    diagram.events.into_iter().map(|event| event.0).collect()
}
