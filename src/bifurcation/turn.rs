//! The points in a plane at which a transcritical curve turns from forward to backward.
//!
//! Two neighbouring events of opposite directions bracket one.

use std::collections::BTreeMap;

use super::invasion::Invasion;
use super::junction::cell;
use super::{Direction, Event, EventKind};
use crate::expr::Id;
use crate::model::Sweep;
use crate::numeric::CompiledModel;
use crate::stability::diagonal_blocks;

/// Events so many cells apart still bracket a turn, since one that lies on a line of the grid has
/// no direction there.
const REACH: u64 = 2;
/// A state this near a bound, in ratio, is on it. Events are located to 1e-9.
const ON_BOUND: f64 = 1e-8;

/// The first point of a plane, and the indices along its two axes.
type Place = (u64, [u64; 2]);

/// Gathers the pairs of events that bracket a turn: first the backward ones, then the forward ones.
pub struct Turns<'a> {
    sweep: &'a Sweep,
    axes: [usize; 2],
    backward: BTreeMap<Place, Vec<Event>>,
    pairs: Vec<(u64, Place, [Event; 2])>,
}

/// Each state that is on a bound of the domain, with the sign of the way in.
fn on_bounds(sweep: &Sweep, event: &Event) -> Vec<(usize, f64)> {
    let side = |(state, (&value, (lo, hi))): (usize, (&f64, (f64, f64)))| {
        let is_on = |end: f64| end.is_finite() && (value - end).abs() <= ON_BOUND * end.abs();
        Some((state, if is_on(lo) { 1.0 } else { is_on(hi).then_some(-1.0)? }))
    };
    event.state.iter().zip(sweep.domain()).enumerate().filter_map(side).collect()
}

impl<'a> Turns<'a> {
    pub fn new(sweep: &'a Sweep, axes: [usize; 2]) -> Self {
        Self { sweep, axes, backward: BTreeMap::new(), pairs: Vec::new() }
    }

    fn place(&self, event: &Event, direction: Direction) -> Option<Place> {
        (event.direction == Some(direction) && self.axes.contains(&event.axes[0])).then_some(())?;
        let grid = self.sweep.grid();
        let indices = self.axes.map(|axis| grid.index(event.point, axis));
        let within: u64 =
            self.axes.iter().zip(indices).map(|(&axis, index)| index * grid.stride(axis)).sum();
        Some((event.point - within, indices))
    }

    pub fn offer_backward(&mut self, event: &Event) {
        if let Some(place) = self.place(event, Direction::Backward) {
            self.backward.entry(place).or_default().push(event.clone());
        }
    }

    pub fn has_backward(&self) -> bool {
        !self.backward.is_empty()
    }

    pub fn offer_forward(&mut self, event: &Event) {
        let Some((plane, [i, j])) = self.place(event, Direction::Forward) else { return };
        let [first, last] = [i.saturating_sub(REACH), i + REACH];
        if self.backward.range((plane, [first, 0])..(plane, [last + 1, 0])).next().is_none() {
            return;
        }
        let rows = (first..=last).flat_map(|row| {
            self.backward.range((plane, [row, j.saturating_sub(REACH)])..=(plane, [row, j + REACH]))
        });
        for (&(_, [row, column]), others) in rows {
            let distance = row.abs_diff(i) + column.abs_diff(j);
            let alike = others
                .iter()
                .filter(|other| on_bounds(self.sweep, other) == on_bounds(self.sweep, event));
            self.pairs.extend(
                alike.map(|other| (distance, (plane, [i, j]), [event.clone(), other.clone()])),
            );
        }
    }

    pub fn locate(mut self) -> Vec<Event> {
        if self.pairs.is_empty() {
            return Vec::new();
        }
        let sweep = self.sweep;
        let grid = sweep.grid();
        let n = sweep.states().len();
        let mut graph = sweep.graph.clone();
        let equations = Vec::from_iter(
            sweep.rates.iter().copied().chain(sweep.laws.iter().map(|law| law.excess)),
        );
        let model = CompiledModel::new(&mut graph, &equations, &Vec::from_iter(0..n), n..n);
        self.pairs.sort_by_key(|pair| (pair.1.0, pair.0));
        let mut found = Vec::<(u64, Vec<usize>, Event)>::new();
        for (_, (plane, indices), ends) in self.pairs {
            let bounded = on_bounds(sweep, &ends[0]);
            let rates = Vec::from_iter(bounded.iter().map(|&(state, _)| sweep.rates[state]));
            let states = Vec::from_iter(bounded.iter().map(|own| own.0));
            let pins = Vec::from_iter(
                bounded
                    .iter()
                    .filter(|own| ends[0].state[own.0] == 0.0)
                    .map(|own| (own.0, Id::ZERO)),
            );
            let slopes = graph.jacobian(&rates, &states);
            let blocks = diagonal_blocks(&graph.substitute(&slopes, &pins));
            let Some(invasion) = Invasion::new(&model, n, bounded, &blocks, &ends) else {
                continue;
            };
            let widths = [0, 1].map(|at| {
                let axis = &grid.axes()[self.axes[at]];
                let index = indices[at].min(axis.points() - 2);
                (axis.value(index + 1) - axis.value(index)).abs()
            });
            let is_known =
                found.iter().rev().take_while(|known| known.0 == plane).any(|(_, block, turn)| {
                    let gap = |at: usize| {
                        (turn.parameters[self.axes[at]] - ends[0].parameters[self.axes[at]]).abs()
                            / widths[at]
                    };
                    *block == invasion.block && gap(0).max(gap(1)) <= (REACH + 1) as f64
                });
            let turn = (!is_known)
                .then(|| invasion.turn(&ends, self.axes.map(|axis| n + axis), widths))
                .flatten();
            let Some(at) = turn else { continue };
            let (state, parameters) = at.split_at(n);
            if self.axes.iter().all(|&axis| {
                grid.axes()[axis].hull(0..grid.axes()[axis].points()).contains(parameters[axis])
            }) {
                let corner: u64 = self
                    .axes
                    .iter()
                    .map(|&axis| cell(&grid.axes()[axis], parameters[axis]) * grid.stride(axis))
                    .sum();
                let turn = Event {
                    point: plane + corner,
                    kind: EventKind::FoldTranscritical,
                    axes: self.axes.into(),
                    parameters: parameters.into(),
                    state: state.into(),
                    frequency: None,
                    lyapunov1: None,
                    direction: None,
                };
                found.push((plane, invasion.block, turn));
            }
        }
        found.into_iter().map(|known| known.2).collect()
    }
}
