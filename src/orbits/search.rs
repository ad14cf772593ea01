//! The orbits and their events at a run of consecutive points.
//!
//! Each line along the last continuous axis gets its diagram. Where two neighbouring lines have
//! different orbits at a point, those are followed across the cell between. That finds the events
//! along the other axes, and hands on any branch that one of the two lines lacks.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::cell::{Traced, cross};
use super::fill;
use super::line::Line;
use super::row::OrbitRow;
use super::skeleton::{Memory, Observer, Skeleton};
use crate::bifurcation::{Event, EventKind};
use crate::error::Error;
use crate::model::Grid;
use crate::solve::Solver;

/// The size of the diagrams that are held at once. Branches are handed on among these only.
const BLOCK_BYTES: usize = 24 << 20;
/// Lines are traced so many at a time, so that idle threads can help.
const LINES_AT_ONCE: usize = 32;

#[derive(Default)]
pub struct Found {
    /// Each with its point, in order.
    pub rows: Vec<(u64, OrbitRow)>,
    pub events: Vec<Event>,
}

pub struct OrbitSearch<'a> {
    skeleton: Skeleton<'a>,
    /// The last continuous axis, or one beyond all if there is none.
    axis: usize,
}

/// What the lines of a run of points have in common.
#[derive(Clone, Copy)]
struct Frame<'a, 'b> {
    grid: &'a Grid,
    axis: usize,
    /// The continuous axes.
    axes: &'b [usize],
    points: &'b Range<u64>,
    /// The events of the equilibria, if they are known.
    landmarks: Option<&'b [Event]>,
}

/// The first points of two neighbouring lines, and the axis between them.
type Pair = ([u64; 2], usize);

/// Neighbouring lines, by their first points.
struct Block<'a, 'b> {
    frame: Frame<'a, 'b>,
    lines: BTreeMap<u64, Traced<'a>>,
    /// For each cell between two lines, by its point and axis: the digests at its ends, and its events.
    cells: BTreeMap<(u64, usize), ([u64; 2], Vec<Event>)>,
}

impl<'a, 'b> Frame<'a, 'b> {
    /// The landmarks on the edges from these points along an axis.
    fn landmarks(self, points: Range<u64>, axis: usize) -> impl Iterator<Item = &'b Event> {
        let all = self.landmarks.unwrap_or_default();
        let first = all.partition_point(|event| event.point < points.start);
        all[first..]
            .iter()
            .take_while(move |event| event.point < points.end)
            .filter(move |event| event.axes == [axis])
    }

    fn trace(self, line: &Line<'a>, skeleton: &mut Skeleton<'a>) -> Traced<'a> {
        let points = line.first..line.point(line.indices.end - 1) + 1;
        let diagram = match line.indices_among(self.points) {
            indices if indices == line.indices => {
                let own = self
                    .landmarks(points, self.axis)
                    .filter(|event| (event.point - line.first).is_multiple_of(line.stride()));
                skeleton.diagram(line, self.landmarks.map(|_| own.cloned().collect()))
            }
            indices if indices.is_empty() => skeleton.diagram(line, None),
            // The next run of points has some of this line too.
            _ => skeleton.remembered(line, true).as_ref().clone(),
        };
        Traced { line: line.clone(), diagram, gifts: 0 }
    }

    /// A line with its next one along each other continuous axis.
    fn pairs(self, first: u64) -> impl Iterator<Item = Pair> {
        let grid = self.grid;
        let has_next = move |&&axis: &&usize| {
            axis != self.axis && grid.index(first, axis) + 1 < grid.axes()[axis].points()
        };
        self.axes
            .iter()
            .filter(has_next)
            .map(move |&axis| ([first, first + grid.stride(axis)], axis))
    }

    fn with_neighbours(self, first: u64) -> impl Iterator<Item = u64> {
        [first].into_iter().chain(self.pairs(first).map(|pair| pair.0[1]))
    }
}

impl<'a> Block<'a, '_> {
    /// The cells between two lines that are new or have changed, by index and with their digests.
    fn open_cells(&self, (firsts, axis): Pair) -> Vec<(u64, [u64; 2])> {
        let line = &self.lines[&firsts[0]].line;
        let indices = line.indices_among(self.frame.points);
        let digests = firsts.map(|first| self.lines[&first].digests(&indices));
        // A branch may be born and end within one cell.
        let births =
            self.frame.landmarks(line.point(indices.start)..line.point(indices.end - 1) + 1, axis);
        let births = BTreeSet::from_iter(
            births.filter(|event| event.kind == EventKind::Hopf).map(|event| event.point),
        );
        let is_open = |&(index, ends): &(u64, [u64; 2])| {
            let point = line.point(index);
            let known = self.cells.get(&(point, axis)).map(|cell| cell.0);
            known != Some(ends)
                && (ends[0] != ends[1] || known.is_some() || births.contains(&point))
        };
        let ends = digests[0].iter().zip(&digests[1]).map(|(&own, &next)| [own, next]);
        indices.zip(ends).filter(is_open).collect()
    }

    /// The events in a cell, and what would become of its two lines.
    fn crossed(
        &self,
        (firsts, axis): Pair,
        index: u64,
        skeleton: &mut Skeleton<'a>,
    ) -> (Vec<Event>, [Traced<'a>; 2]) {
        let mut sides = firsts.map(|first| self.lines[&first].clone());
        let point = sides[0].line.point(index);
        let landmarks = self.frame.landmarks(point..point + 1, axis).cloned();
        (cross(&mut sides, (index, axis), landmarks, &mut skeleton.tracer), sides)
    }

    /// Crosses cells until no line gains a branch.
    fn compare(
        &mut self,
        pairs: &[Pair],
        skeleton: &mut Skeleton<'a>,
        observer: &mut Observer,
    ) -> Result<(), Error> {
        // Most cells change neither line, and so can be crossed in any order. Once one of a pair has
        // changed a line, the rest of that pair will be crossed again anyway.
        let cross_all = |skeleton: &mut Skeleton<'a>, &pair: &Pair| {
            let cells = self.open_cells(pair).into_iter().map_while(|(index, _)| {
                let (events, sides) = self.crossed(pair, index, skeleton);
                let is_same = |side: &Traced| {
                    let events = self.lines[&side.line.first].diagram.events.len();
                    side.gifts == 0 && side.diagram.events.len() == events
                };
                sides.iter().all(is_same).then_some(((pair, index), events))
            });
            Vec::from_iter(cells)
        };
        let early = skeleton.each(pairs, cross_all, |_| observer(0))?;
        let mut early = BTreeMap::from_iter(early.into_iter().flatten());
        let mut open = BTreeSet::from_iter(pairs.iter().copied());
        while let Some(pair @ (firsts, axis)) = open.pop_first() {
            for (index, ends) in self.open_cells(pair) {
                let gifts = firsts.map(|first| self.lines[&first].gifts);
                let events = early.remove(&(pair, index)).filter(|_| gifts == [0; 2]);
                let events = events.unwrap_or_else(|| {
                    let (events, sides) = self.crossed(pair, index, skeleton);
                    self.lines.extend(firsts.into_iter().zip(sides));
                    events
                });
                self.cells.insert((self.lines[&firsts[0]].line.point(index), axis), (ends, events));
                let sides = (0..2).filter(|&side| self.lines[&firsts[side]].gifts > gifts[side]);
                let gained = Vec::from_iter(sides.map(|side| firsts[side]));
                if !gained.is_empty() {
                    let has_gained =
                        |pair: &&Pair| pair.0.iter().any(|first| gained.contains(first));
                    open.extend(pairs.iter().filter(has_gained));
                    break;
                }
            }
            observer(0)?;
        }
        Ok(())
    }

    /// Finishes the lines with these first points, which are traced with their neighbours.
    fn finish(
        mut self,
        own: &[u64],
        skeleton: &mut Skeleton<'a>,
        found: &mut Found,
        observer: &mut Observer,
    ) -> Result<(), Error> {
        let frame = self.frame;
        let pairs = Vec::from_iter(own.iter().flat_map(|&first| frame.pairs(first)));
        self.compare(&pairs, skeleton, observer)?;
        found.events.extend(self.cells.into_values().flat_map(|cell| cell.1));
        let fill = |skeleton: &mut Skeleton<'a>, first: &u64| {
            let Traced { line, mut diagram, .. } = self.lines[first].clone();
            let mut rows = Vec::new();
            let indices = line.indices_among(frame.points);
            fill::rows(&line, &indices, &mut diagram, &mut skeleton.tracer, &mut rows);
            (rows, Vec::from_iter(diagram.events.into_iter().map(|event| event.0)))
        };
        for (rows, events) in skeleton.each(own, fill, observer)? {
            found.rows.extend(rows);
            found
                .events
                .extend(events.into_iter().filter(|event| frame.points.contains(&event.point)));
        }
        Ok(())
    }
}

impl<'a> OrbitSearch<'a> {
    pub fn new(solver: &'a Solver, memory: &Memory) -> Self {
        let skeleton = Skeleton::new(solver, memory);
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
        let skeleton = &mut self.skeleton;
        let axes = skeleton.axes.clone();
        let frame =
            Frame { grid: skeleton.grid(), axis: self.axis, axes: &axes, points, landmarks };
        // Traced, but in no block yet.
        let mut ready = BTreeMap::new();
        let mut rest = &firsts[..];
        while !rest.is_empty() {
            let mut block = Block { frame, lines: BTreeMap::new(), cells: BTreeMap::new() };
            let mut bytes = 0;
            let mut count = 0;
            while count < rest.len() && bytes < BLOCK_BYTES {
                let missing = |lines: usize| {
                    let wanted = rest[count..].iter().take(lines);
                    let wanted = wanted.flat_map(|&first| frame.with_neighbours(first));
                    BTreeSet::from_iter(wanted.filter(|first| {
                        !block.lines.contains_key(first) && !ready.contains_key(first)
                    }))
                };
                if !missing(1).is_empty() {
                    let line = |first: u64| Line::through(frame.grid, frame.axis, first);
                    let lines = Vec::from_iter(missing(LINES_AT_ONCE).into_iter().map(line));
                    skeleton.prepare(&lines, observer)?;
                    let trace =
                        |skeleton: &mut Skeleton<'a>, line: &Line<'a>| frame.trace(line, skeleton);
                    let traced = skeleton.each(&lines, trace, |_| observer(0))?;
                    ready.extend(traced.into_iter().map(|traced| (traced.line.first, traced)));
                }
                for first in frame.with_neighbours(rest[count]) {
                    if !block.lines.contains_key(&first)
                        && let Some(traced) = ready.remove(&first)
                    {
                        bytes += traced.diagram.bytes();
                        block.lines.insert(first, traced);
                    }
                }
                count += 1;
                observer(1)?;
            }
            block.finish(&rest[..count], skeleton, &mut found, observer)?;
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
