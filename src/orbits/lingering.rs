//! A Newton step for an orbit that lingers beside an equilibrium.
//!
//! There the direction of the flow turns within a hair, and [`Sections`](super::sections::Sections)
//! hold only for guesses as close as that. This step uses no direction. The slow intervals share one
//! stretch `θ`, which is carried round the cycle as one more unknown.

use super::collocation::{BY_DURATION, BY_NOTHING, BY_PARAMETER, Collocation, FURTHER_COLUMNS};
use super::curve::{Curve, largest, total};
use super::cyclic::Cyclic;
use super::metric::Metric;
use super::scheme::STAGES;
use crate::enclosure::{PACK, Pack, RealPack};
use crate::linear::Vector;

/// An orbit lingers if its slowness is below this. A relaxation oscillation has about 1.
const SLOW: f64 = 0.3;

#[derive(Default)]
pub struct Lingering {
    pub cyclic: Cyclic,
    /// By pack, the share of the stretch that each interval takes.
    weights: Vec<RealPack>,
    ys: Vec<f64>,
}

/// By pack, the square of the way that a period at the speed of each interval's end would cover.
fn reaches<'a>(
    collocation: &'a Collocation,
    metric: &'a Metric,
) -> impl Iterator<Item = RealPack> + 'a {
    let period: f64 = collocation.durations.iter().copied().map(total).sum();
    collocation.velocities.chunks_exact(metric.units.len()).map(move |velocity| {
        let parts =
            velocity.iter().zip(&metric.units).map(|(part, unit)| part.times(period / unit));
        parts.fold(RealPack::ZERO, |sum, part| sum + part * part)
    })
}

/// The share of its range that a whole period at the orbit's least speed would cover.
pub fn slowness(collocation: &Collocation, metric: &Metric) -> f64 {
    reaches(collocation, metric).map(|reach| -largest(-reach)).fold(f64::INFINITY, f64::min).sqrt()
}

pub fn lingers(collocation: &Collocation, metric: &Metric) -> bool {
    slowness(collocation, metric) < SLOW
}

impl Lingering {
    pub fn link(&mut self, collocation: &Collocation, metric: &Metric) {
        let units = &metric.units;
        let n = units.len();
        let count = PACK * collocation.durations.len();
        self.weights.clear();
        self.weights.extend(
            reaches(collocation, metric).map(|reach| (reach + RealPack::splat(1.0)).reciprocal()),
        );
        let weight = |interval: usize| self.weights[interval / PACK].get(interval);
        let fastest = (0..count).min_by(|&a, &b| weight(a).total_cmp(&weight(b))).unwrap_or(0);
        self.cyclic.reset(n + 1, count);
        for (interval, link) in self.cyclic.links.chunks_exact_mut((n + 1) * (n + 3)).enumerate() {
            let columns = n + FURTHER_COLUMNS;
            let responses =
                &collocation.responses[((interval / PACK + 1) * STAGES - 1) * n * columns..];
            let (rows, stretch) = link.split_at_mut(n * (n + 3));
            for ((row, response), unit) in
                rows.chunks_exact_mut(n + 3).zip(responses.chunks_exact(columns)).zip(units)
            {
                let entry = |column: usize| response[column].get(interval) / unit;
                (0..n).for_each(|at| row[at] = entry(at) * units[at]);
                row[n] = entry(n + BY_DURATION) * weight(interval);
                row[n + 1] = entry(n + BY_PARAMETER) * metric.parameter_unit;
                row[n + 2] = entry(n + BY_NOTHING);
            }
            stretch.fill(0.0);
            stretch[n] = 1.0;
            // The stretch can only come round unchanged if the fastest point does not slide.
            if interval == (fastest + 1) % count {
                let duration = collocation.durations[fastest / PACK].get(fastest);
                for (at, unit) in units.iter().enumerate() {
                    stretch[at] = duration
                        * collocation.velocities[fastest / PACK * n + at].get(fastest)
                        / unit;
                }
            }
        }
    }

    /// What a change does to the stretch and to the parameter, as a border for the cyclic system.
    pub fn border(&self, change: &Curve, metric: &Metric) -> Vector {
        let stretches = self
            .weights
            .iter()
            .enumerate()
            .map(|(pack, &weight)| total(weight * change.log_durations(pack)));
        let stretch = stretches.sum::<f64>()
            / self.weights.iter().map(|&weight| total(weight * weight)).sum::<f64>();
        metric
            .units
            .iter()
            .map(|_| 0.0)
            .chain([stretch, change.parameter / metric.parameter_unit])
            .collect()
    }

    /// Writes the change of the whole curve for a solution of the cyclic system.
    pub fn expand(
        &mut self,
        origin: &[f64],
        forcing: f64,
        collocation: &Collocation,
        metric: &Metric,
        change: &mut Curve,
    ) {
        let n = metric.units.len();
        self.cyclic.spread(origin, forcing, &mut self.ys);
        let mut causes = Vec::new();
        for (ys, weights) in self.ys.chunks_exact(PACK * (n + 1)).zip(&self.weights) {
            let starts = metric.units.iter().enumerate();
            causes.extend(
                starts.map(|(at, unit)| RealPack::from_fn(|lane| ys[lane * (n + 1) + at] * unit)),
            );
            causes.push(weights.times(origin[n]));
        }
        collocation.respond(&causes, origin[n + 1] * metric.parameter_unit, forcing, change);
    }
}
