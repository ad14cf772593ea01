//! Codimension-2 points: where a second function vanishes along a fold or Hopf curve.
//!
//! The curves are followed from the events that the grid found, so a point is reached even inside a
//! cusp that is thinner than a cell. Folds are followed in the reduced equations, which stay regular
//! where a transcritical curve meets them.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex64;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::curve::{CurvePoint, PlaneCurve};
use super::face_model::{FaceModel, FaceModels};
use super::monitor::zeros;
use super::{Event, EventKind};
use crate::algebra::modular::scramble;
use crate::enclosure::Ball;
use crate::model::{Axis, Grid, System};
use crate::numeric::Slopes;

/// A plane is cut into this many strips each way, and each block keeps one seed per branch.
const STRIPS: u64 = 24;
/// Codimension-2 points this near in scaled unknowns are one. They are located to 1e-9, and a step
/// of the continuation is a thousand times longer.
const SAME_POINT: f64 = 1e-5;

/// The relative error of an event's place, within which a slope there may be zero.
const SEED_ERROR: f64 = 1e-9;

/// Each pair of axes that spans planes.
pub fn planes(grid: &Grid) -> Vec<[usize; 2]> {
    let axes: Vec<usize> =
        (0..grid.axes().len()).filter(|&axis| grid.axes()[axis].is_continuous()).collect();
    axes.iter()
        .enumerate()
        .flat_map(|(at, &a)| axes[at + 1..].iter().map(move |&b| [a, b]))
        .collect()
}

/// A thinned sample of the fold and Hopf events in the planes of two axes.
pub struct Seeds<'a> {
    grid: &'a Grid,
    axes: [usize; 2],
    /// By the first point of the plane.
    planes: BTreeMap<u64, Vec<CurvePoint>>,
    seen: FxHashSet<u64>,
}

impl<'a> Seeds<'a> {
    pub fn new(grid: &'a Grid, axes: [usize; 2]) -> Self {
        Self { grid, axes, planes: BTreeMap::new(), seen: FxHashSet::default() }
    }

    pub fn offer(&mut self, event: &Event) {
        if !matches!(event.kind, EventKind::Fold | EventKind::Hopf)
            || !self.axes.contains(&event.axes[0])
        {
            return;
        }
        let indices = self.axes.map(|axis| (axis, self.grid.index(event.point, axis)));
        let plane = event.point
            - indices.iter().map(|&(axis, index)| index * self.grid.stride(axis)).sum::<u64>();
        let strips = indices.map(|(axis, index)| index * STRIPS / self.grid.axes()[axis].points());
        // A sign and a binary exponent tell branches apart well enough.
        let branch = event.state.iter().chain(&event.frequency).map(|x| x.to_bits() >> 52);
        if self.seen.insert(
            strips
                .into_iter()
                .chain(branch)
                .fold(scramble(plane), |key, part| scramble(key ^ part)),
        ) {
            let at = event.state.iter().chain(&event.parameters).copied().collect();
            self.planes.entry(plane).or_default().push(CurvePoint {
                at,
                pair: event.frequency.map(|omega| Complex64::new(0.0, omega)),
            });
        }
    }

    /// The codimension-2 points of every plane, in grid order. `goes_on` is told the share that is
    /// done, and there is no result if it declines.
    pub fn junctions(
        self,
        system: &System,
        goes_on: &(dyn Fn(f64) -> bool + Sync),
    ) -> Option<Vec<Event>> {
        let planes: Vec<(u64, Vec<CurvePoint>)> = self.planes.into_iter().collect();
        let total = planes.len() as f64;
        let done = AtomicUsize::new(0);
        let search = |models: &mut FaceModels, (plane, seeds)| {
            let events = search_plane(models, self.grid, self.axes, plane, seeds);
            goes_on((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / total).then_some(events)
        };
        let found: Option<Vec<_>> =
            planes.into_par_iter().map_init(|| FaceModels::new(system), search).collect();
        found.map(|events| events.concat())
    }
}

/// The size of each state in a plane: its median over the seeds at which it is not zero.
///
/// A state that is zero on every seed, as a velocity is, takes the change that would matter as much
/// in some equation as the other states and the parameters do. So no size depends on a unit.
fn typical_sizes(seeds: &[(Rc<FaceModel>, CurvePoint)], grid: &Grid, axes: [usize; 2]) -> Vec<f64> {
    let Some((model, seed)) = seeds.get(seeds.len() / 2) else { return Vec::new() };
    let n = model.states;
    let median = |state: usize| {
        let mut sizes = Vec::from_iter(
            seeds.iter().map(|seed| seed.1.at[state].abs()).filter(|&size| size > 0.0),
        );
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied().unwrap_or(0.0)
    };
    let mut sizes = Vec::from_iter((0..n).map(median));
    let mut scratch = Vec::new();
    let at = Vec::from_iter(seed.at.iter().map(|&mid| Ball { mid, rad: SEED_ERROR * mid.abs() }));
    let here = model.whole.eval(Slopes::Both, &at, &mut scratch);
    let size = |slope: Ball| if slope.is_nonzero() { slope.mid.abs() } else { 0.0 };
    let span = |axis: usize| grid.axes()[axis].hull(0..grid.axes()[axis].points()).width();
    for state in 0..n {
        if sizes[state] > 0.0 {
            continue;
        }
        let matching = |row: usize| {
            let states = (0..n).map(|other| size(here.f_x(row, other)) * sizes[other]);
            let parameters = axes.map(|axis| size(here.f_p(row, axis)) * span(axis));
            states.chain(parameters).sum::<f64>() / size(here.f_x(row, state))
        };
        let matches = (0..n).map(matching).filter(|size| size.is_normal());
        sizes[state] = matches.min_by(f64::total_cmp).unwrap_or(1.0);
    }
    sizes
}

fn search_plane(
    models: &mut FaceModels,
    grid: &Grid,
    axes: [usize; 2],
    plane: u64,
    seeds: Vec<CurvePoint>,
) -> Vec<Event> {
    let system = models.system;
    let scratch = &mut Vec::new();
    let mut open: Vec<_> =
        seeds.into_iter().filter_map(|seed| Some((models.containing(&seed.at)?, seed))).collect();
    let typical = typical_sizes(&open, grid, axes);
    let ranges = axes.map(|axis| grid.axes()[axis].hull(0..grid.axes()[axis].points()));
    let mut events: Vec<Event> = Vec::new();
    while let Some((model, seed)) = open.pop() {
        let curve = PlaneCurve { system, grid, model: &model, axes, typical: &typical, ranges };
        let points = curve.trace(&seed, scratch);
        let steps = Vec::from_iter(points.windows(2).map(|ends| curve.step(&ends[0], &ends[1])));
        open.retain(|(other_model, other)| {
            let alike = other.pair.is_some() == seed.pair.is_some()
                && (Rc::ptr_eq(other_model, &model) || other_model.live == model.live);
            !(alike && steps.iter().any(|step| step.passes(&other.at)))
        });
        // A Hopf curve that stalls has met a fold, which the grid may be too coarse to show.
        let stalled = [points.first(), points.last()]
            .into_iter()
            .flatten()
            .filter(|end| end.pair.is_some() && curve.contains(end, &mut Vec::new()));
        open.splice(
            0..0,
            stalled.map(|end| (model.clone(), CurvePoint { pair: None, ..end.clone() })),
        );
        for (kind, point) in zeros(&curve, &points, scratch) {
            let scales = curve.scales(&point.at);
            let is_same = |event: &Event| {
                let at = [&event.state[..], &event.parameters].concat();
                let is_alike =
                    event.kind == kind || [event.kind, kind].contains(&EventKind::Unclassified);
                is_alike
                    && curve.chord(&point, &at, &scales).iter().all(|gap| gap.abs() < SAME_POINT)
            };
            // One curve may confirm a name that another could not.
            events.retain(|event| event.kind != EventKind::Unclassified || !is_same(event));
            if !events.iter().any(is_same) {
                let (state, parameters) = point.at.split_at(system.states);
                let corner =
                    axes.map(|axis| cell(&grid.axes()[axis], parameters[axis]) * grid.stride(axis));
                let state = state.to_vec();
                let parameters = parameters.to_vec();
                events.push(Event {
                    point: plane + corner[0] + corner[1],
                    kind,
                    axes: axes.into(),
                    parameters,
                    state,
                    frequency: None,
                    lyapunov1: None,
                    direction: None,
                });
            }
        }
    }
    events.sort_by_key(|event| (event.point, event.kind));
    events
}

/// The index of the first of the two values that `value` lies between.
pub fn cell(axis: &Axis, value: f64) -> u64 {
    let mut low = 0;
    let mut high = axis.points() - 1;
    let rising = axis.value(1) > axis.value(0);
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if axis.value(middle) == value || (axis.value(middle) < value) == rising {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}
