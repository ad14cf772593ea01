//! The units in which changes of an orbit are measured, so that no unit of the model matters.

use super::curve::{Curve, Values, largest, total};
use super::face::Face;
use super::scheme::STAGES;
use crate::enclosure::{Pack, RealPack, keep_packs_whole};
use crate::expr::batch::vectorised;

/// A state that hardly swings is measured as if it swung this share as much as the liveliest.
const LEAST_SWING: f64 = 0.1;
/// An error in a logarithm is a relative error in its state, however deep its trough is.
const LARGEST_LOG_UNIT: f64 = 3.0;
/// The weight of the square of a relative change of the durations, beside that of the shape.
pub const TIMING_WEIGHT: f64 = 0.1;

#[derive(Clone, Default)]
pub struct Metric {
    /// For each unknown, about its range over the orbit.
    pub units: Values,
    /// The units of its errors.
    pub fine_units: Values,
    pub parameter_unit: f64,
    /// The largest range of an unknown, as a share of its size.
    pub amplitude: f64,
    /// The same as a share of its usual size, which does not grow with the orbit.
    pub breadth: f64,
}

impl Metric {
    pub fn of(face: &Face, curve: &Curve, parameter_unit: f64) -> Self {
        let bounds = curve.bounds();
        let range = |at: usize| bounds[at][1] - bounds[at][0];
        let size = |at: usize| match face.is_log[at] {
            true => 1.0,
            false => face.typical[at].max(bounds[at][1]).max(-bounds[at][0]),
        };
        let all = 0..face.unknowns();
        let amplitude = all.clone().fold(0.0, |most, at| (range(at) / size(at)).max(most));
        let breadth = all.clone().fold(0.0, |most, at| (range(at) / face.typical[at]).max(most));
        let units = Values::from_iter(
            all.map(|at| range(at).max(LEAST_SWING * amplitude.min(1.0) * size(at))),
        );
        let fine = |(&unit, &is_log): (&f64, &bool)| {
            if is_log { unit.min(LARGEST_LOG_UNIT) } else { unit }
        };
        Self {
            fine_units: units.iter().zip(&face.is_log).map(fine).collect(),
            units,
            parameter_unit,
            amplitude,
            breadth,
        }
    }

    /// The mean over the mesh of the product of two changes.
    #[inline(never)]
    pub fn dot(&self, a: &Curve, b: &Curve) -> f64 {
        let n = a.unknowns;
        let sum = vectorised(
            #[inline(always)]
            || {
                let mut sum = RealPack::ZERO;
                for (a, b) in a.data.chunks_exact(a.height()).zip(b.data.chunks_exact(a.height())) {
                    for (at, unit) in ((STAGES - 1) * n..).zip(&self.units) {
                        sum = sum + (a[at] * b[at]).times((unit * unit).recip());
                        keep_packs_whole();
                    }
                    sum = sum + (a[STAGES * n] * b[STAGES * n]).times(TIMING_WEIGHT);
                }
                total(sum)
            },
        );
        sum / a.intervals() as f64
            + a.parameter * b.parameter / (self.parameter_unit * self.parameter_unit)
    }

    pub fn length(&self, change: &Curve) -> f64 {
        self.dot(change, change).sqrt()
    }

    pub fn distance(&self, a: &Curve, b: &Curve) -> f64 {
        self.length(&Curve::sum(&[(1.0, a), (-1.0, b)]))
    }

    /// The largest part of a change in these `units`, and the largest relative change of a
    /// duration. Both are NaN if any part is.
    #[inline(never)]
    pub fn largest_parts(change: &Curve, units: &[f64]) -> [f64; 2] {
        let n = change.unknowns;
        vectorised(
            #[inline(always)]
            || {
                let mut shape = RealPack::ZERO;
                let mut timing = RealPack::ZERO;
                let mut check = RealPack::ZERO;
                for rows in change.data.chunks_exact(change.height()) {
                    for (unknown, unit) in units.iter().enumerate() {
                        let mut most = RealPack::ZERO;
                        for stage in 0..STAGES {
                            most = most.max(rows[stage * n + unknown].size());
                        }
                        shape = shape.max(most.times(unit.recip()));
                        check = check + rows[unknown];
                        keep_packs_whole();
                    }
                    timing = timing.max(rows[STAGES * n].size());
                }
                [largest(shape) + 0.0 * total(check), largest(timing) + 0.0 * total(check)]
            },
        )
    }
}
