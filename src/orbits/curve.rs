//! A closed curve through time, as one polynomial on each interval of a mesh.
//!
//! Eight consecutive intervals share a pack, so that one orbit fills the vector instructions. A
//! change of a curve, such as a Newton step, is a [`Curve`] too.

use smallvec::SmallVec;

use super::scheme::{NODES, SCHEME, STAGES};
use crate::enclosure::{PACK, Pack, RealPack, keep_packs_whole};
use crate::expr::batch::vectorised;

/// Newton's method on the slope starts at a node, and then doubles the digits each time.
const PEAK_STEPS: usize = 3;

pub type Values = SmallVec<[f64; 8]>;

#[derive(Clone, Default)]
pub struct Curve {
    pub unknowns: usize,
    /// For each pack, the unknowns stage by stage, and then the logarithm of the duration.
    pub data: Vec<RealPack>,
    /// The value of the parameter that is free.
    pub parameter: f64,
}

/// `own` moved up by a lane, with the last lane of `before` in front.
#[inline(always)]
pub fn shifted(before: RealPack, own: RealPack) -> RealPack {
    let [a, b, c, d, e, f, g, _] = own.0;
    RealPack([before.0[PACK - 1], a, b, c, d, e, f, g])
}

#[inline(always)]
pub fn total(pack: RealPack) -> f64 {
    let [a, b, c, d, e, f, g, h] = pack.0;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// A lane that is not a number is passed over.
#[inline(always)]
pub fn largest(pack: RealPack) -> f64 {
    pack.0
        .into_iter()
        .fold(f64::NEG_INFINITY, |most, value| if value > most { value } else { most })
}

/// The sum of the values at the nodes with these weights, which add up to zero.
#[inline(always)]
pub fn combined(values: &[RealPack; NODES], weights: &[f64; NODES]) -> RealPack {
    let mut sum = RealPack::ZERO;
    for node in 1..NODES {
        sum = sum + (values[node] - values[0]).times(weights[node]);
    }
    sum
}

/// The greatest value of each interval's polynomial, and the share of the interval at which it lies.
#[inline(always)]
pub fn peaks(values: &[RealPack; NODES]) -> [RealPack; 2] {
    let scheme = &*SCHEME;
    let mut best = values[0];
    let mut start = RealPack::ZERO;
    let mut powers = [values[0]; NODES];
    for node in 1..NODES {
        start = values[node].if_above(best, RealPack::splat(scheme.nodes[node]), start);
        best = best.max(values[node]);
        powers[node] = combined(values, &scheme.coefficients[node]);
    }
    let mut share = start;
    let mut value = best;
    for step in 0..=PEAK_STEPS {
        let mut slope = RealPack::ZERO;
        let mut half_bend = RealPack::ZERO;
        value = powers[STAGES];
        for power in (0..STAGES).rev() {
            half_bend = half_bend * share + slope;
            slope = slope * share + value;
            value = value * share + powers[power];
        }
        if step < PEAK_STEPS {
            let next = RealPack::ZERO.max(share - slope / (half_bend + half_bend));
            let next = next.if_above(RealPack::splat(1.0), RealPack::splat(1.0), next);
            share = RealPack::ZERO.if_above(half_bend, next, share);
        }
    }
    [best.max(value), value.if_above(best, share, start)]
}

impl Curve {
    pub fn zero(unknowns: usize, packs: usize) -> Self {
        Self {
            unknowns,
            data: vec![RealPack::ZERO; packs * (STAGES * unknowns + 1)],
            parameter: 0.0,
        }
    }

    /// The curve on the mesh with these `durations`. `value` writes the unknowns at a time, and is
    /// asked for rising times.
    pub fn sampled(
        unknowns: usize,
        durations: &[f64],
        parameter: f64,
        mut value: impl FnMut(f64, &mut [f64]),
    ) -> Self {
        let mut curve = Self { parameter, ..Self::zero(unknowns, durations.len() / PACK) };
        let mut values = Values::from_elem(0.0, unknowns);
        let mut start = 0.0;
        for (interval, &duration) in durations.iter().enumerate() {
            let rows = curve.rows_mut(interval / PACK);
            rows[STAGES * unknowns].0[interval % PACK] = pxfm::f_log(duration);
            for (stage, share) in SCHEME.nodes[1..].iter().enumerate() {
                value(start + share * duration, &mut values);
                for (row, &value) in rows[stage * unknowns..].iter_mut().zip(&values) {
                    row.0[interval % PACK] = value;
                }
            }
            start += duration;
        }
        curve
    }

    #[inline(always)]
    pub fn height(&self) -> usize {
        STAGES * self.unknowns + 1
    }

    #[inline(always)]
    pub fn packs(&self) -> usize {
        self.data.len() / self.height()
    }

    pub fn intervals(&self) -> usize {
        PACK * self.packs()
    }

    #[inline(always)]
    pub fn rows(&self, pack: usize) -> &[RealPack] {
        &self.data[pack * self.height()..][..self.height()]
    }

    #[inline(always)]
    pub fn rows_mut(&mut self, pack: usize) -> &mut [RealPack] {
        let height = self.height();
        &mut self.data[pack * height..][..height]
    }

    /// An interval starts where the one before it ends.
    #[inline(always)]
    pub fn nodes(&self, pack: usize, unknown: usize) -> [RealPack; NODES] {
        let rows = self.rows(pack);
        let end = (STAGES - 1) * self.unknowns + unknown;
        let first = if pack == 0 { self.data.len() } else { pack * self.height() };
        let mut values = [shifted(self.data[first - self.height() + end], rows[end]); NODES];
        for stage in 0..STAGES {
            values[stage + 1] = rows[stage * self.unknowns + unknown];
        }
        values
    }

    #[inline(always)]
    pub fn log_durations(&self, pack: usize) -> RealPack {
        self.rows(pack)[STAGES * self.unknowns]
    }

    #[inline(never)]
    pub fn durations(&self) -> SmallVec<[RealPack; 8]> {
        vectorised(
            #[inline(always)]
            || {
                let mut durations = SmallVec::new();
                for pack in 0..self.packs() {
                    durations.push(self.log_durations(pack).exp());
                }
                durations
            },
        )
    }

    pub fn period(&self) -> f64 {
        self.durations().into_iter().map(total).sum()
    }

    /// The rate at which the period grows with the `change`.
    pub fn period_slope(&self, change: &Self) -> f64 {
        let packs = self.durations().into_iter().enumerate();
        packs.map(|(pack, durations)| total(durations * change.log_durations(pack))).sum()
    }

    /// The time at the start of each interval, and then the period.
    pub fn times(&self) -> Vec<f64> {
        let mut times = vec![0.0];
        for duration in self.durations().into_iter().flat_map(|pack| pack.0) {
            times.push(times[times.len() - 1] + duration);
        }
        times
    }

    /// Writes the unknowns at `share` of an interval.
    pub fn evaluate(&self, interval: usize, share: f64, values: &mut [f64]) {
        let basis = SCHEME.basis(share);
        let before = interval.checked_sub(1).unwrap_or_else(|| self.intervals() - 1);
        let ends = &self.rows(before / PACK)[(STAGES - 1) * self.unknowns..];
        let rows = self.rows(interval / PACK);
        for (unknown, value) in values.iter_mut().enumerate() {
            let start = ends[unknown].get(before);
            let rise = |stage: usize| rows[stage * self.unknowns + unknown].get(interval) - start;
            *value = start + (0..STAGES).map(|stage| basis[stage + 1] * rise(stage)).sum::<f64>();
        }
    }

    /// Writes the unknowns at any time, over and over.
    pub fn through_time(&self) -> impl FnMut(f64, &mut [f64]) {
        let times = self.times();
        let period = times[times.len() - 1];
        let mut interval = 0;
        move |time, values| {
            let time = if time > period { time % period } else { time };
            if time < times[interval] {
                interval = 0;
            }
            while time > times[interval + 1] {
                interval += 1;
            }
            let share = (time - times[interval]) / (times[interval + 1] - times[interval]);
            self.evaluate(interval, share, values);
        }
    }

    /// The sum of curves on one mesh, each with its factor.
    #[inline(never)]
    pub fn sum(terms: &[(f64, &Self)]) -> Self {
        let mut sum = Self::zero(terms[0].1.unknowns, terms[0].1.packs());
        terms.iter().for_each(|&(factor, curve)| sum.add(factor, curve));
        sum
    }

    #[inline(never)]
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.parameter += factor * other.parameter;
        vectorised(
            #[inline(always)]
            || {
                for (own, other) in self.data.iter_mut().zip(&other.data) {
                    *own = *own + other.times(factor);
                    keep_packs_whole();
                }
            },
        );
    }

    pub fn times_factor(&self, factor: f64) -> Self {
        Self::sum(&[(factor, self)])
    }

    /// The least and the greatest value of each unknown at the stages.
    #[inline(never)]
    pub fn bounds(&self) -> SmallVec<[[f64; 2]; 8]> {
        vectorised(
            #[inline(always)]
            || {
                let mut bounds = SmallVec::new();
                for unknown in 0..self.unknowns {
                    let mut lowest = -self.data[unknown];
                    let mut highest = self.data[unknown];
                    for rows in self.data.chunks_exact(self.height()) {
                        for stage in 0..STAGES {
                            let value = rows[stage * self.unknowns + unknown];
                            lowest = lowest.max(-value);
                            highest = highest.max(value);
                            keep_packs_whole();
                        }
                    }
                    bounds.push([-largest(lowest), largest(highest)]);
                }
                bounds
            },
        )
    }

    /// The greatest value of a sum of unknowns, each with its factor, and its interval and share.
    #[inline(never)]
    pub fn peak(&self, terms: &[(f64, usize)]) -> (f64, usize, f64) {
        vectorised(
            #[inline(always)]
            || {
                let mut best = (f64::NEG_INFINITY, 0, 0.0);
                for pack in 0..self.packs() {
                    let mut values = [RealPack::ZERO; NODES];
                    for &(factor, unknown) in terms {
                        let nodes = self.nodes(pack, unknown);
                        for node in 0..NODES {
                            values[node] = values[node] + nodes[node].times(factor);
                        }
                    }
                    let [heights, shares] = peaks(&values);
                    for lane in 0..PACK {
                        if heights.0[lane] > best.0 {
                            best = (heights.0[lane], PACK * pack + lane, shares.0[lane]);
                        }
                    }
                }
                best
            },
        )
    }

    /// The same curve on a mesh that has its points at these rising `places`, which go once round.
    /// A place is an interval's number plus a share of it.
    pub fn resampled(&self, places: &[f64]) -> Self {
        let times = self.times();
        let count = self.intervals();
        let time = |place: f64| {
            let interval = place as usize % count;
            let width = times[interval + 1] - times[interval];
            (place as usize / count) as f64 * times[count] + times[interval] + place.fract() * width
        };
        let durations = Vec::from_iter(places.windows(2).map(|ends| time(ends[1]) - time(ends[0])));
        let start = time(places[0]);
        let mut value = self.through_time();
        Self::sampled(self.unknowns, &durations, self.parameter, |time, values| {
            value(start + time, values)
        })
    }

    /// The curve run through twice.
    pub fn doubled(&self) -> Self {
        Self { data: self.data.repeat(2), ..*self }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.data[..])
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn wave() -> Curve {
        Curve::sampled(1, &[TAU / 16.0; 16], 0.0, |time, values| values[0] = (time - 1.0).cos())
    }

    #[test]
    fn a_peak_between_the_nodes_is_found() {
        let (height, interval, share) = wave().peak(&[(1.0, 0)]);
        assert!((height - 1.0).abs() < 1e-8);
        assert!(((interval as f64 + share) * TAU / 16.0 - 1.0).abs() < 1e-6);
    }

    #[test]
    fn a_new_mesh_may_start_anywhere() {
        let places = Vec::from_iter((0..=24).map(|at| 4.0 + f64::from(at) / 1.5));
        let moved = wave().resampled(&places);
        let mut value = [0.0];
        moved.through_time()(6.0, &mut value);
        assert!((moved.period() - TAU).abs() < 1e-12);
        assert!((value[0] - (5.0 + TAU / 4.0).cos()).abs() < 1e-7);
    }
}
