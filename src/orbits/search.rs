//! The orbits and their events at a run of consecutive points.
//!
//! Each line along the last continuous axis gets its diagram. Where two neighbouring lines have
//! different orbits at a point, those are followed across the cell between. That finds the events
//! along the other axes, and hands on any branch that one of the two lines lacks.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::corrector::Aim;
use super::diagram::{Class, Diagram};
use super::fill;
use super::line::Line;
use super::row::OrbitRow;
use super::seeds::Seed;
use super::skeleton::Skeleton;
use crate::bifurcation::{Event, EventKind};
use crate::error::Error;
use crate::solve::Solver;

/// The size of the diagrams that are held at once. Branches are handed on among these only.
const BLOCK_BYTES: usize = 24 << 20;
/// The branches that one line takes from its neighbours.
const MAX_GIFTS: u32 = 32;

#[derive(Default)]
pub struct Found {
    /// Each with its point, in order.
    pub rows: Vec<(u64, OrbitRow)>,
    pub events: Vec<Event>,
}

/// Told of each line that is done. An error ends the work.
pub type Observer<'a> = dyn FnMut() -> Result<(), Error> + 'a;

pub struct OrbitSearch<'a> {
    skeleton: Skeleton<'a>,
    /// The last continuous axis, or one beyond all if there is none.
    axis: usize,
}

struct Traced<'a> {
    line: Line<'a>,
    diagram: Diagram,
    gifts: u32,
}

/// Neighbouring lines, by their first points.
struct Block<'a, 'b> {
    skeleton: &'b mut Skeleton<'a>,
    axis: usize,
    points: &'b Range<u64>,
    /// The events of the equilibria, if they are known.
    landmarks: Option<&'b [Event]>,
    lines: BTreeMap<u64, Traced<'a>>,
    bytes: usize,
    /// For each cell between two lines, by its point and axis: the digests at its ends, and its events.
    cells: BTreeMap<(u64, usize), ([u64; 2], Vec<Event>)>,
}

impl Traced<'_> {
    /// For each of the `indices`, a sum that tells the classes of its orbits.
    fn digests(&self, indices: &Range<u64>) -> Vec<u64> {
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

impl<'a> Block<'a, '_> {
    /// The landmarks on the edges from these points along an axis.
    fn landmarks(&self, points: Range<u64>, axis: usize) -> impl Iterator<Item = &Event> {
        let all = self.landmarks.unwrap_or_default();
        let first = all.partition_point(|event| event.point < points.start);
        all[first..]
            .iter()
            .take_while(move |event| event.point < points.end)
            .filter(move |event| event.axes == [axis])
    }

    fn trace(&mut self, first: u64) {
        if self.lines.contains_key(&first) {
            return;
        }
        let line = Line::through(self.skeleton.grid(), self.axis, first);
        let points = first..line.point(line.indices.end - 1) + 1;
        let diagram = match line.indices_among(self.points) {
            indices if indices == line.indices => {
                let own = self
                    .landmarks(points, self.axis)
                    .filter(|event| (event.point - first).is_multiple_of(line.stride()));
                let events = self.landmarks.map(|_| own.cloned().collect());
                self.skeleton.diagram(&line, events)
            }
            indices if indices.is_empty() => self.skeleton.diagram(&line, None),
            // The next run of points has some of this line too.
            _ => Diagram::clone(&self.skeleton.remembered(&line, true)),
        };
        self.bytes += diagram.bytes();
        self.lines.insert(first, Traced { line, diagram, gifts: 0 });
    }

    /// Each other continuous axis along which a line has a next one, with that one's first point.
    fn neighbours(&self, first: u64) -> Vec<(usize, u64)> {
        let grid = self.skeleton.grid();
        let has_next = |&&axis: &&usize| {
            axis != self.axis && grid.index(first, axis) + 1 < grid.axes()[axis].points()
        };
        self.skeleton
            .axes
            .iter()
            .filter(has_next)
            .map(|&axis| (axis, first + grid.stride(axis)))
            .collect()
    }

    /// Crosses the cells between two lines that are new or have changed. Returns the lines that gained.
    fn compare(&mut self, firsts: [u64; 2], axis: usize) -> Vec<u64> {
        let line = self.lines[&firsts[0]].line.clone();
        let indices = line.indices_among(self.points);
        let digests = firsts.map(|first| self.lines[&first].digests(&indices));
        // A branch may be born and end within one cell.
        let births =
            self.landmarks(line.point(indices.start)..line.point(indices.end - 1) + 1, axis);
        let births = BTreeSet::from_iter(
            births.filter(|event| event.kind == EventKind::Hopf).map(|event| event.point),
        );
        for (offset, index) in indices.enumerate() {
            let point = line.point(index);
            let ends = [digests[0][offset], digests[1][offset]];
            let known = self.cells.get(&(point, axis)).map(|cell| cell.0);
            if known != Some(ends)
                && (ends[0] != ends[1] || known.is_some() || births.contains(&point))
            {
                let (events, gained) = self.cross(firsts, index, axis);
                self.cells.insert((point, axis), (ends, events));
                if !gained.is_empty() {
                    return gained;
                }
            }
        }
        Vec::new()
    }

    /// The events in one cell, and the lines that have gained a branch from it.
    fn cross(&mut self, firsts: [u64; 2], index: u64, axis: usize) -> (Vec<Event>, Vec<u64>) {
        let grid = self.skeleton.grid();
        let point = self.lines[&firsts[0]].line.point(index);
        let value = self.lines[&firsts[0]].line.value(index);
        let start = grid.index(point, axis);
        let across = Line::through(grid, axis, point).part(start..start + 2);
        let landmarks = Vec::from_iter(self.landmarks(point..point + 1, axis).cloned());
        let tracer = &mut self.skeleton.tracer;
        let mut diagram = tracer.start(&across, landmarks.into_iter());
        let count = |diagram: &Diagram, value: f64, class: Class| {
            diagram.at(value).filter(|own| own.class == class).count()
        };
        for (side, first) in (0..).zip(firsts) {
            let Traced { line, diagram: own, .. } = &self.lines[&first];
            let there = across.value(start + side);
            for stretch in own.at(value) {
                let counts =
                    firsts.map(|first| count(&self.lines[&first].diagram, value, stretch.class));
                if counts[0] != counts[1]
                    && count(&diagram, there, stretch.class) < counts[side as usize]
                    && let Some(orbit) =
                        stretch.span.at(value, Aim::Row, line, &mut tracer.corrector)
                {
                    tracer.grow(
                        &across,
                        &mut diagram,
                        Seed::borrowed(&orbit, there, stretch.doublings),
                    );
                }
            }
        }
        let mut gained = Vec::new();
        for (orbit, doublings) in &diagram.exits {
            let first = firsts[usize::from(orbit.parameter() != across.value(start))];
            let Some(Traced { line, diagram, gifts }) = self.lines.get_mut(&first) else {
                continue;
            };
            let before = diagram.stretches.len();
            if *gifts < MAX_GIFTS
                && (start..start + 2).any(|end| across.value(end) == orbit.parameter())
            {
                tracer.grow(line, diagram, Seed::borrowed(orbit, value, *doublings));
            }
            if diagram.stretches.len() > before {
                *gifts += 1;
                gained.push(first);
            }
        }
        (diagram.events.into_iter().map(|event| event.0).collect(), gained)
    }

    /// Finishes the lines with these first points, which are traced with their neighbours.
    fn finish(
        mut self,
        own: &[u64],
        found: &mut Found,
        observer: &mut Observer,
    ) -> Result<(), Error> {
        let pairs = own.iter().flat_map(|&first| {
            self.neighbours(first).into_iter().map(move |(axis, next)| ([first, next], axis))
        });
        let pairs = Vec::from_iter(pairs);
        let mut open = BTreeSet::from_iter(pairs.iter().copied());
        while let Some((firsts, axis)) = open.pop_first() {
            let gained = self.compare(firsts, axis);
            if !gained.is_empty() {
                open.extend(
                    pairs.iter().filter(|pair| pair.0.iter().any(|first| gained.contains(first))),
                );
            }
        }
        found.events.extend(self.cells.into_values().flat_map(|cell| cell.1));
        for Traced { line, mut diagram, .. } in
            own.iter().filter_map(|first| self.lines.remove(first))
        {
            fill::rows(
                &line,
                &line.indices_among(self.points),
                &mut diagram,
                &mut self.skeleton.tracer,
                &mut found.rows,
            );
            let events = diagram.events.into_iter().map(|event| event.0);
            found.events.extend(events.filter(|event| self.points.contains(&event.point)));
            observer()?;
        }
        Ok(())
    }
}

impl<'a> OrbitSearch<'a> {
    pub fn new(solver: &'a Solver) -> Self {
        let skeleton = Skeleton::new(solver);
        Self {
            axis: skeleton.axes.last().copied().unwrap_or(skeleton.grid().axes().len()),
            skeleton,
        }
    }

    /// The first point of each line that has any of the `points`.
    pub fn lines(&self, points: &Range<u64>) -> Vec<u64> {
        let grid = self.skeleton.grid();
        let first = |point: u64| match self.axis < grid.axes().len() {
            true => point - grid.index(point, self.axis) * grid.stride(self.axis),
            false => point,
        };
        let mut firsts = Vec::from_iter(points.clone().map(first));
        firsts.sort();
        firsts.dedup();
        firsts
    }

    /// The intervals that it has linearised.
    pub fn work(&self) -> u64 {
        self.skeleton.tracer.corrector.work
    }

    /// `landmarks` are the events of the equilibria on the edges from these points, by point. Without
    /// them, the events that are found are not whole.
    pub fn search(
        &mut self,
        points: &Range<u64>,
        landmarks: Option<&[Event]>,
        observer: &mut Observer,
    ) -> Result<Found, Error> {
        let mut found = Found::default();
        let firsts = self.lines(points);
        let mut rest = &firsts[..];
        while !rest.is_empty() {
            let mut block = Block {
                skeleton: &mut self.skeleton,
                axis: self.axis,
                points,
                landmarks,
                lines: BTreeMap::new(),
                bytes: 0,
                cells: BTreeMap::new(),
            };
            let mut count = 0;
            while count < rest.len() && block.bytes < BLOCK_BYTES {
                block.trace(rest[count]);
                block.neighbours(rest[count]).into_iter().for_each(|(_, next)| block.trace(next));
                count += 1;
                observer()?;
            }
            block.finish(&rest[..count], &mut found, observer)?;
            rest = &rest[count..];
        }
        let order = |(point, row): &(u64, OrbitRow)| (*point, row.support);
        found.rows.sort_by(|a, b| order(a).cmp(&order(b)).then(a.1.period.total_cmp(&b.1.period)));
        let distinct = found.rows.chunk_by(|a, b| a.0 == b.0).flat_map(|rows| {
            let repeats = |at: usize| {
                rows[..at]
                    .iter()
                    .any(|(_, row)| row.unstable == rows[at].1.unstable && row.is_same(&rows[at].1))
            };
            (0..rows.len()).map(move |at| !repeats(at))
        });
        let mut distinct = Vec::from_iter(distinct).into_iter();
        found.rows.retain(|_| distinct.next() == Some(true));
        Ok(found)
    }
}
