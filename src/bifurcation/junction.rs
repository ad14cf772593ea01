//! Codimension-2 points: where a second function vanishes along a fold or Hopf curve.
//!
//! The curves are followed from the events that the grid found, so a point is reached even inside a
//! cusp that is thinner than a cell. Folds are followed in the reduced equations, which stay regular
//! where a transcritical curve meets them.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_complex::Complex64;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::curve::{Curve, Point};
use super::defining::{Test, Vector, nearest};
use super::field::Fields;
use super::lyapunov::{first_coefficient, taylor};
use super::{Event, EventKind};
use crate::algebra::dense::null_vector;
use crate::algebra::modular::scramble;
use crate::model::{Axis, Grid, System};

/// A plane is cut into this many strips each way, and each block keeps one seed per branch.
const STRIPS: u64 = 24;
/// Along a curve, a Lyapunov coefficient that cancels this far has no sign. Some are zero throughout.
const SCAN_NOISE: f64 = 1e-7;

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
    planes: BTreeMap<u64, Vec<Point>>,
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
            self.planes
                .entry(plane)
                .or_default()
                .push(Point { at, pair: event.frequency.map(|omega| Complex64::new(0.0, omega)) });
        }
    }

    /// The codimension-2 points of every plane, in grid order. Stops early if `stopped` says so.
    pub fn junctions(self, system: &System, stopped: &(dyn Fn() -> bool + Sync)) -> Vec<Event> {
        let planes: Vec<(u64, Vec<Point>)> = self.planes.into_iter().collect();
        let search = |fields: &mut Fields, (plane, seeds)| {
            if stopped() {
                Vec::new()
            } else {
                search_plane(fields, self.grid, self.axes, plane, seeds)
            }
        };
        planes.into_par_iter().map_init(|| Fields::new(system), search).flatten().collect()
    }
}

fn search_plane(
    fields: &mut Fields,
    grid: &Grid,
    axes: [usize; 2],
    plane: u64,
    seeds: Vec<Point>,
) -> Vec<Event> {
    let (system, scratch) = (fields.system, &mut Vec::new());
    let median = |state: usize| {
        let mut sizes: Vec<f64> = seeds.iter().map(|seed| seed.at[state].abs()).collect();
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        sizes.retain(|&size| size > 1e-20);
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied().filter(|_| largest > 1e-12).unwrap_or(1.0)
    };
    let typical: Vec<f64> = (0..system.states).map(median).collect();
    let mut open: Vec<_> =
        seeds.into_iter().filter_map(|seed| Some((fields.containing(&seed.at)?, seed))).collect();
    let mut events: Vec<Event> = Vec::new();
    while let Some((field, seed)) = open.pop() {
        let curve = Curve { system, grid, field: &field, axes, typical: &typical };
        let points = curve.trace(&seed, scratch);
        open.retain(|(other_field, other)| {
            let alike = other.pair.is_some() == seed.pair.is_some()
                && (Rc::ptr_eq(other_field, &field) || other_field.live == field.live);
            !(alike && points.windows(2).any(|step| curve.passes(&step[0], &step[1], &other.at)))
        });
        // A Hopf curve that stalls has met a fold, which the grid may be too coarse to show.
        let stalled = [points.first(), points.last()]
            .into_iter()
            .flatten()
            .filter(|end| end.pair.is_some() && curve.contains(end, &mut Vec::new()));
        open.splice(0..0, stalled.map(|end| (field.clone(), Point { pair: None, ..end.clone() })));
        for (kind, point) in zeros(&curve, &points, scratch) {
            let scales = curve.scales(&point.at);
            let is_same = |event: &Event| {
                let at = [&event.state[..], &event.parameters].concat();
                event.kind == kind
                    && curve.chord(&point, &at, &scales).iter().all(|gap| gap.abs() < 1e-5)
            };
            if !events.iter().any(is_same) {
                let (state, parameters) = point.at.split_at(system.states);
                let corner =
                    axes.map(|axis| cell(&grid.axes()[axis], parameters[axis]) * grid.stride(axis));
                let (state, parameters) = (state.to_vec(), parameters.to_vec());
                events.push(Event {
                    point: plane + corner[0] + corner[1],
                    kind,
                    axes: axes.into(),
                    parameters,
                    state,
                    frequency: None,
                    lyapunov1: None,
                });
            }
        }
    }
    events.sort_by_key(|event| (event.point, event.kind));
    events
}

/// The index of the first of the two values that `value` lies between.
fn cell(axis: &Axis, value: f64) -> u64 {
    let (mut low, mut high, rising) = (0, axis.points() - 1, axis.value(1) > axis.value(0));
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

/// The null vectors at a fold, carried along so that their signs stay continuous.
type Frame = [Vector; 2];

/// The functions whose zeros are codimension-2 points. NaN stands for a value that is not known.
fn monitors(
    curve: &Curve,
    point: &Point,
    noise: f64,
    frame: &mut Frame,
    scratch: &mut Vec<f64>,
) -> [(EventKind, f64); 3] {
    let field = curve.field;
    let others = other_eigenvalues(curve, point, scratch);
    let sums = others.iter().enumerate().flat_map(|(at, a)| {
        others[..at].iter().map(move |b| (a + b) / (a.l1_norm() + b.l1_norm()))
    });
    let neutral = sums.product::<Complex64>().re;
    match point.pair {
        Some(pair) => [
            (
                EventKind::Bautin,
                first_coefficient(field, &point.at, pair, noise).unwrap_or(f64::NAN),
            ),
            (EventKind::ZeroHopf, Test::Singular.value(field, &point.at, scratch)),
            (EventKind::HopfHopf, neutral),
        ],
        None => {
            let [quadratic, pairing] =
                fold_coefficients(curve, point, frame, scratch).unwrap_or([f64::NAN; 2]);
            [
                (EventKind::Cusp, quadratic),
                (EventKind::BogdanovTakens, pairing),
                (EventKind::ZeroHopf, neutral),
            ]
        }
    }
}

/// The eigenvalues apart from the critical one or pair.
fn other_eigenvalues(curve: &Curve, point: &Point, scratch: &mut Vec<f64>) -> Vec<Complex64> {
    let mut others = curve.field.spectrum(&point.at, scratch).to_vec();
    for critical in point.pair.map_or(vec![Complex64::ZERO], |pair| vec![pair, pair.conj()]) {
        let found = nearest(&others, critical);
        others.iter().position(|&other| other == found).map(|at| others.remove(at));
    }
    others
}

/// With the right and left null vectors `v` and `w`: `w·B(v, v)`, and `w·v` in the model's own time.
fn fold_coefficients(
    curve: &Curve,
    point: &Point,
    frame: &mut Frame,
    scratch: &mut Vec<f64>,
) -> Option<[f64; 2]> {
    let (field, scales) = (curve.field, curve.scales(&point.at));
    let (m, slopes) = (field.live.len(), field.slopes.eval(&point.at, scratch));
    let raw = |i: usize, j: usize| {
        slopes[field.slope_at(i, if j < m { j } else { m + curve.axes[j - m] })] * scales[j]
    };
    let sizes: Vector = (0..m).map(|i| (0..m + 2).map(|j| raw(i, j).abs()).sum()).collect();
    let vectors = [
        null_vector(m, |i, j| raw(i, j) / sizes[i])?,
        null_vector(m, |i, j| raw(j, i) / sizes[j])?,
    ];
    for (kept, new) in frame.iter_mut().zip(vectors) {
        let sign = kept.iter().zip(&new).fold(0.0, |sum, (a, b)| sum + a * b).signum();
        *kept = new.iter().map(|c| c * sign).collect();
    }
    let (v, w) = (|i: usize| frame[0][i] * scales[i], |i: usize| frame[1][i] / sizes[i]);
    let mut direction = vec![Complex64::ZERO; field.states];
    field.live.iter().enumerate().for_each(|(i, &state)| direction[state] = v(i).into());
    let curvature = taylor(&field.reduced, &point.at, &direction, 2);
    let clock = |i: usize| {
        f64::from(field.is_rate[field.live[i]])
            / if field.divided[i] { point.at[field.live[i]] } else { 1.0 }
    };
    Some([
        (0..m).map(|i| w(i) * curvature[i].re).sum(),
        (0..m).map(|i| w(i) * v(i) * clock(i)).sum(),
    ])
}

/// The points between those given at which a monitor vanishes.
fn zeros(curve: &Curve, points: &[Point], scratch: &mut Vec<f64>) -> Vec<(EventKind, Point)> {
    let (mut frame, mut found) = (Frame::default(), Vec::new());
    let mut last: [Option<(usize, f64, Frame)>; 3] = Default::default();
    for (at, point) in points.iter().enumerate() {
        for (slot, (kind, value)) in monitors(curve, point, SCAN_NOISE, &mut frame, scratch)
            .into_iter()
            .enumerate()
            .filter(|monitor| monitor.1.1.is_normal())
        {
            if let Some((before, old, old_frame)) = last[slot].replace((at, value, frame.clone()))
                && (old < 0.0) != (value < 0.0)
                && at - before <= 2
                && let Some(zero) =
                    refine(curve, [&points[before], point], [old, value], slot, &old_frame, scratch)
                && is_genuine(curve, kind, &zero, scratch)
            {
                found.push((kind, zero));
            }
        }
    }
    found
}

/// The Illinois method along the curve. `None` if the sign changes through a pole or a jump.
fn refine(
    curve: &Curve,
    [a, b]: [&Point; 2],
    values: [f64; 2],
    slot: usize,
    frame: &Frame,
    scratch: &mut Vec<f64>,
) -> Option<Point> {
    let chord = curve.chord(a, &b.at, &curve.scales(&a.at));
    let (mut far, mut near, size) =
        ((0.0, values[0]), (1.0, values[1]), values[0].abs().max(values[1].abs()));
    for _ in 0..60 {
        let share = (far.0 * near.1 - near.0 * far.1) / (near.1 - far.1);
        let (point, _) = curve.advance(a, &chord, share, 1e-9, scratch)?;
        let value = monitors(curve, &point, 0.0, &mut frame.clone(), scratch)[slot].1;
        if value.is_nan() || value.abs() > 1e3 * size {
            break;
        }
        if value == 0.0 || (share - near.0).abs() < 1e-10 {
            return (value.abs() < 1e-5 * size).then_some(point);
        }
        far = if (value < 0.0) == (near.1 < 0.0) { (far.0, 0.5 * far.1) } else { near };
        near = (share, value);
    }
    None
}

/// Rules out points beyond the plane, on a transcritical curve, and at a neutral saddle.
fn is_genuine(curve: &Curve, kind: EventKind, point: &Point, scratch: &mut Vec<f64>) -> bool {
    let field = curve.field;
    let crosses =
        field.live.iter().zip(&field.divided).any(|(&state, &divided)| {
            divided && point.at[state].abs() < 1e-8 * curve.typical[state]
        });
    let needs_pair =
        kind == EventKind::HopfHopf || (kind == EventKind::ZeroHopf && point.pair.is_none());
    let has_pair =
        other_eigenvalues(curve, point, scratch).iter().any(|z| z.re.abs() < 1e-6 * z.im.abs());
    curve.contains(point, scratch) && !crosses && (has_pair || !needs_pair)
}
