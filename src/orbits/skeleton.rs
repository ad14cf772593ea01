//! Gives a line the branches that do not start on it, from a sparse skeleton of lines across it.
//!
//! A line along one axis borrows from a few lines along the axis before. Lines along the first
//! borrow from a few along each later axis, and from simulations at fewer points still. So a diagram
//! depends on the sweep alone, and what is remembered here only saves time.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::corrector::Aim;
use super::diagram::{Diagram, Stretch};
use super::landmarks::events_along;
use super::line::Line;
use super::seeds::Seed;
use super::tracer::Tracer;
use crate::bifurcation::{Event, Locator};
use crate::dynamics::{CycleSearch, Lap, Patience};
use crate::error::Error;
use crate::model::Grid;
use crate::sharing::{shared, threads};
use crate::solve::Solver;

/// By the number of continuous axes: the lines across each, and of how many of them one is simulated.
const DENSITIES: [[u64; 2]; 4] = [[9, 1], [12, 3], [6, 2], [3, 3]];
/// For each thread.
const REMEMBERED_BYTES: usize = 32 << 20;
const REMEMBERED_POINTS: usize = 1024;

/// Told of the lines that are done. An error ends the work.
pub type Observer<'a> = dyn FnMut(u64) -> Result<(), Error> + 'a;

/// A line's axis and first point, and whether its diagram has borrowed.
type Key = (usize, u64, bool);

/// The diagrams that are asked for again and again. A clone is the same memory, for another thread.
#[derive(Clone, Default)]
pub struct Memory(Arc<Mutex<Remembered>>);

#[derive(Default)]
struct Remembered {
    /// `None` while some thread is at work on it.
    diagrams: FxHashMap<Key, Option<Arc<Diagram>>>,
    bytes: usize,
}

pub struct Skeleton<'a> {
    pub tracer: Tracer<'a>,
    locator: Locator<'a>,
    simulator: CycleSearch<'a>,
    /// The continuous axes.
    pub axes: Vec<usize>,
    memory: Memory,
    laps: FxHashMap<u64, Arc<[Lap]>>,
}

impl<'a> Skeleton<'a> {
    pub fn new(solver: &'a Solver, memory: &Memory) -> Self {
        let axes = solver.sweep().grid().axes().iter().enumerate();
        let varies = |axis: &crate::model::Axis| {
            axis.is_continuous() && axis.value(0) != axis.value(axis.points() - 1)
        };
        Self {
            tracer: Tracer::new(solver),
            locator: Locator::new(solver),
            simulator: CycleSearch::new(solver.sweep()),
            axes: axes.filter(|axis| varies(axis.1)).map(|axis| axis.0).collect(),
            memory: memory.clone(),
            laps: FxHashMap::default(),
        }
    }

    pub fn grid(&self) -> &'a Grid {
        self.tracer.solver.sweep().grid()
    }

    fn memory(&self) -> MutexGuard<'_, Remembered> {
        self.memory.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether no thread has that diagram or is at work on it. From now on this one is.
    fn claim(&self, key: Key) -> bool {
        let mut memory = self.memory();
        let is_free = !memory.diagrams.contains_key(&key);
        memory.diagrams.entry(key).or_default();
        is_free
    }

    /// The result of a `task` for each of the `items`. Idle threads help, with tools of their own.
    pub fn each<Item: Sync, T: Send>(
        &mut self,
        items: &[Item],
        task: impl Fn(&mut Self, &Item) -> T + Sync,
        observer: impl FnMut(u64) -> Result<(), Error>,
    ) -> Result<Vec<T>, Error> {
        let solver = self.tracer.solver;
        let memory = self.memory.clone();
        let spare = || Self::new(solver, &memory);
        let counted = |skeleton: &mut Self, at: usize| {
            let before = std::mem::take(&mut skeleton.tracer.corrector.work);
            let result = task(skeleton, &items[at]);
            (result, std::mem::replace(&mut skeleton.tracer.corrector.work, before))
        };
        let results = shared(items.len(), (self, spare), counted, observer)?;
        self.tracer.corrector.work += results.iter().map(|result| result.1).sum::<u64>();
        Ok(results.into_iter().map(|result| result.0).collect())
    }

    /// Traces the lines that these borrow from, so that no two threads do the same one.
    pub fn prepare(&mut self, lines: &[Line<'a>], observer: &mut Observer) -> Result<(), Error> {
        let lenders = lines.iter().flat_map(|line| self.lenders(line));
        let mut missing = BTreeMap::from_iter(
            lenders.map(|(_, across, borrows)| ((across.axis, across.first, borrows), across)),
        );
        let memory = self.memory();
        missing.retain(|key, _| !memory.diagrams.contains_key(key));
        drop(memory);
        let borrowers = missing.iter().filter(|(key, _)| key.2).map(|(_, line)| line.clone());
        if let borrowers @ [_, ..] = &Vec::from_iter(borrowers)[..] {
            self.prepare(borrowers, observer)?;
        }
        let trace = |skeleton: &mut Self, (key, line): &(Key, Line<'a>)| {
            if skeleton.claim(*key) {
                skeleton.remembered(line, key.2);
            }
        };
        self.each(&Vec::from_iter(missing), trace, |_| observer(0)).map(drop)
    }

    /// The lines that one borrows from: where it meets each, and whether that has borrowed itself.
    fn lenders(&self, line: &Line<'a>) -> Vec<(u64, Line<'a>, bool)> {
        let axes = match self.position(line) {
            0 => Vec::from_iter(self.axes.iter().skip(1).map(|&axis| (axis, false))),
            position => vec![(self.axes[position - 1], true)],
        };
        let at = |index: u64| {
            let across = move |axis| Line::through(self.grid(), axis, line.point(index));
            axes.iter().map(move |&(axis, borrows)| (index, across(axis), borrows))
        };
        self.indices(line.axis, false).into_iter().flat_map(at).collect()
    }

    /// Of its axis among the continuous ones.
    fn position(&self, line: &Line) -> usize {
        self.axes.iter().position(|&axis| axis == line.axis).unwrap_or(0)
    }

    /// The indices of the lines across an axis, or of only those that are simulated on.
    fn indices(&self, axis: usize, is_simulated: bool) -> Vec<u64> {
        let [count, spacing] = DENSITIES[self.axes.len().clamp(1, DENSITIES.len()) - 1];
        let points = self.grid().axes().get(axis).map_or(1, |along| along.points());
        let chosen = (0..count).filter(|at| !is_simulated || at % spacing == spacing / 2);
        let mut indices = Vec::from_iter(chosen.map(|at| (2 * at + 1) * points / (2 * count)));
        indices.dedup();
        indices
    }

    /// The whole diagram of a line. `events` are those of its equilibria, if they are known.
    pub fn diagram(&mut self, line: &Line<'a>, events: Option<Vec<Event>>) -> Diagram {
        let mut diagram = self.own_branches(line, events);
        for (index, across, borrows) in self.lenders(line) {
            let lender = self.remembered(&across, borrows);
            self.borrow(line, index, &mut diagram, &across, &lender);
        }
        let is_simulated =
            |&axis: &usize| self.indices(axis, true).contains(&self.grid().index(line.first, axis));
        if self.position(line) == 0 && self.axes.iter().skip(1).all(is_simulated) {
            self.indices(line.axis, true)
                .into_iter()
                .for_each(|index| self.simulate(line, index, &mut diagram));
        }
        diagram.exits.clear();
        diagram
    }

    fn own_branches(&mut self, line: &Line<'a>, events: Option<Vec<Event>>) -> Diagram {
        let events =
            events.unwrap_or_else(|| events_along(line, self.tracer.solver, &mut self.locator));
        self.tracer.start(line, events.into_iter())
    }

    /// The diagram of a line that is asked for again and again.
    pub fn remembered(&mut self, line: &Line<'a>, borrows: bool) -> Arc<Diagram> {
        let key = (line.axis, line.first, borrows);
        if let Some(Some(diagram)) = self.memory().diagrams.get(&key) {
            return diagram.clone();
        }
        let diagram = Arc::new(if borrows {
            self.diagram(line, None)
        } else {
            self.own_branches(line, None)
        });
        let mut memory = self.memory();
        if memory.bytes > REMEMBERED_BYTES * threads() {
            *memory = Remembered::default();
        }
        memory.bytes += diagram.bytes();
        memory.diagrams.insert(key, Some(diagram.clone()));
        diagram
    }

    /// Adds the branches through the orbits that a line `across` has at one of this line's points.
    fn borrow(
        &mut self,
        line: &Line<'a>,
        index: u64,
        diagram: &mut Diagram,
        across: &Line<'a>,
        lender: &Diagram,
    ) {
        let value = line.value(index);
        let there = across.value(self.grid().index(line.point(index), across.axis));
        for stretch in lender.at(there) {
            let period = stretch.span.curve(stretch.span.share_at(there)).period();
            let is_alike =
                |other: &&Stretch| other.class == stretch.class && other.may_have(period);
            if diagram.at(value).filter(is_alike).count()
                < lender.at(there).filter(is_alike).count()
                && let Some(orbit) =
                    stretch.span.at(there, Aim::Row, across, &mut self.tracer.corrector)
            {
                self.tracer.grow(line, diagram, Seed::borrowed(&orbit, value, stretch.doublings));
            }
        }
    }

    fn simulate(&mut self, line: &Line<'a>, index: u64, diagram: &mut Diagram) {
        let point = line.point(index);
        if self.laps.len() >= REMEMBERED_POINTS {
            self.laps.clear();
        }
        let patience = if self.axes.is_empty() { Patience::Full } else { Patience::Brief };
        let laps = self
            .laps
            .entry(point)
            .or_insert_with(|| {
                self.simulator.laps(&self.tracer.solver.solve(point), patience).into()
            })
            .clone();
        for lap in laps.iter() {
            let Tracer { faces, equations, .. } = &mut self.tracer;
            if let Some(seed) = Seed::simulated(lap, line.value(index), line, faces, equations) {
                self.tracer.grow(line, diagram, seed);
            }
        }
    }
}
