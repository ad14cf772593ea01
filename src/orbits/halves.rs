//! Tells an orbit from one of half its period that is run through twice.

use super::curve::{Curve, Values};
use super::metric::Metric;
use super::orbit::Orbit;
use crate::enclosure::PACK;

/// Halves that differ by less than this share of the ranges differ only by their errors.
const SAME_HALVES: f64 = 3e-5;

/// An orbit may be beside the doubling that it comes from if its halves and a multiplier are this near
/// to being the same and to 1.
const ALIKE_HALVES: f64 = 0.3;
const NEAR_DOUBLING: f64 = 0.9;

/// The differences between the two halves of a curve, at each point of its mesh.
fn gaps<'a>(curve: &'a Curve, metric: &'a Metric) -> impl Iterator<Item = f64> + 'a {
    let times = curve.times();
    let half = 0.5 * times[times.len() - 1];
    let [mut own, mut later] =
        [(); 2].map(|()| (curve.through_time(), Values::from_elem(0.0, curve.unknowns)));
    times.into_iter().map(move |time| {
        own.0(time, &mut own.1);
        later.0(time + half, &mut later.1);
        (0..curve.unknowns)
            .map(|at| (own.1[at] - later.1[at]).abs() / metric.units[at])
            .fold(0.0, f64::max)
    })
}

pub fn halves_apart(curve: &Curve, metric: &Metric) -> f64 {
    gaps(curve, metric).fold(0.0, f64::max)
}

/// The step along its branch after which the two halves of an orbit would be the same. It is negative
/// if they part, and `None` unless a multiplier is near 1, as it is beside a doubling.
pub fn way_to_doubling(orbit: &Orbit) -> Option<f64> {
    (orbit.multipliers.distance_from_one() < NEAR_DOUBLING).then_some(())?;
    gaps(&orbit.curve, &orbit.metric).all(|gap| gap < ALIKE_HALVES).then_some(())?;
    let gap = halves_apart(&orbit.curve, &orbit.metric);
    let step = 0.01 * gap;
    let beside = Curve::sum(&[(1.0, &orbit.curve), (step, &orbit.tangent)]);
    Some(step * gap / (gap - halves_apart(&beside, &orbit.metric)))
}

pub fn is_run_twice(orbit: &Orbit) -> bool {
    gaps(&orbit.curve, &orbit.metric).all(|gap| gap < SAME_HALVES)
}

pub fn first_half(curve: &Curve) -> Curve {
    let times = curve.times();
    let half = 0.5 * times[times.len() - 1];
    let middle = times.partition_point(|&time| time <= half) - 1;
    let end = middle as f64 + (half - times[middle]) / (times[middle + 1] - times[middle]);
    let count = (middle + 1).next_multiple_of(PACK);
    curve.resampled(&Vec::from_iter((0..=count).map(|at| end * at as f64 / count as f64)))
}
