//! The linearised orbit as a chain of maps between sections, one through each point of the mesh.
//!
//! A reflection turns the flow at each point into the first coordinate. The others cross the flow,
//! and form a [`Cyclic`] system whose matrices multiply to the return map. The first only moves a
//! point along the orbit, and is left to [`Sliding`]. So no phase condition is needed. A point on a
//! switch has the switch for its section, which gives the jump of the variations there.

use super::collocation::{BY_NOTHING, BY_PARAMETER, Collocation, FURTHER_COLUMNS};
use super::curve::{Curve, shifted};
use super::cyclic::Cyclic;
use super::metric::{Metric, TIMING_WEIGHT};
use super::scheme::STAGES;
use super::sliding::Sliding;
use crate::enclosure::{PACK, Pack, RealPack, keep_packs_whole};
use crate::expr::batch::vectorised;
use crate::linear::Vector;

/// The weight of sliding a point that is on a switch, which keeps it there.
const PINNED: f64 = 1e100;

/// A switch at the start of an interval, linearised.
pub struct PinEquation {
    pub interval: usize,
    /// The slopes of its test by the unknowns and by the parameter, and then its value.
    pub terms: Vector,
}

#[derive(Default)]
pub struct Sections {
    n: usize,
    /// By pack, the normal `v` of the reflection `I - v vᵀ` at the end of each interval.
    end_normals: Vec<RealPack>,
    start_normals: Vec<RealPack>,
    /// The first coordinate of the flow at the end of each interval.
    speeds: Vec<RealPack>,
    /// By pack, the rows of the map from start to end, with a column for the parameter and for nothing.
    maps: Vec<RealPack>,
    /// For each pin, its interval, and its first coordinate in terms of the others as a row of a map.
    pins: Vec<(usize, Vector)>,
    pub cyclic: Cyclic,
    sliding: Sliding,
    ys: Vec<f64>,
    delays: Vec<f64>,
    slides: Vec<f64>,
    causes: Vec<RealPack>,
}

/// Reflects the vector that has every `stride`-th of the `entries`.
#[inline(always)]
fn reflect(normal: &[RealPack], entries: &mut [RealPack], stride: usize) {
    let mut along = RealPack::ZERO;
    for (at, &part) in normal.iter().enumerate() {
        along = along + part * entries[at * stride];
        keep_packs_whole();
    }
    for (at, &part) in normal.iter().enumerate() {
        entries[at * stride] = entries[at * stride] - along * part;
        keep_packs_whole();
    }
}

impl Sections {
    pub fn cut(&mut self, collocation: &Collocation, metric: &Metric, pins: &[PinEquation]) {
        let n = metric.units.len();
        let count = PACK * collocation.durations.len();
        self.n = n;
        self.turn(collocation, metric);
        self.pins.clear();
        pins.iter().for_each(|pin| self.pin(pin, metric));
        self.cyclic.reset(n - 1, count);
        let size = (n - 1) * (n + 1);
        for (map, links) in
            self.maps.chunks_exact(n * (n + 2)).zip(self.cyclic.links.chunks_exact_mut(PACK * size))
        {
            let entries = map.chunks_exact(n + 2).skip(1).flat_map(|row| &row[1..]);
            for (at, entry) in entries.enumerate() {
                (0..PACK).for_each(|lane| links[lane * size + at] = entry.0[lane]);
            }
        }
        let Self { speeds, pins, sliding, .. } = self;
        sliding.factor(count, |interval| {
            let before = if interval == 0 { count } else { interval } - 1;
            let speed = speeds[before / PACK].get(before);
            let duration = collocation.durations[interval / PACK].get(interval);
            let is_pinned = pins.iter().any(|pin| pin.0 == interval);
            [if is_pinned { PINNED } else { speed * speed }, TIMING_WEIGHT / (duration * duration)]
        });
    }

    /// Finds the reflections, and the maps in their coordinates and the metric's units.
    #[inline(never)]
    fn turn(&mut self, collocation: &Collocation, metric: &Metric) {
        let n = self.n;
        let units = &metric.units[..n];
        let packs = collocation.durations.len();
        let columns = n + FURTHER_COLUMNS;
        self.end_normals.resize(packs * n, RealPack::ZERO);
        self.start_normals.resize(packs * n, RealPack::ZERO);
        self.maps.resize(packs * n * (n + 2), RealPack::ZERO);
        self.speeds.clear();
        vectorised(
            #[inline(always)]
            || {
                for (normal, velocity) in
                    self.end_normals.chunks_exact_mut(n).zip(collocation.velocities.chunks_exact(n))
                {
                    let mut squares = RealPack::ZERO;
                    for at in 0..n {
                        normal[at] = velocity[at].times(units[at].recip());
                        squares = squares + normal[at] * normal[at];
                        keep_packs_whole();
                    }
                    let speed = normal[0].if_above(RealPack::ZERO, -squares.sqrt(), squares.sqrt());
                    normal[0] = normal[0] - speed;
                    let scale = (-speed * normal[0]).sqrt().reciprocal();
                    for part in normal {
                        *part = *part * scale;
                        keep_packs_whole();
                    }
                    self.speeds.push(speed);
                }
                for (pack, map) in self.maps.chunks_exact_mut(n * (n + 2)).enumerate() {
                    let before = if pack == 0 { packs } else { pack } - 1;
                    let end = &self.end_normals[pack * n..][..n];
                    let start = &mut self.start_normals[pack * n..][..n];
                    for at in 0..n {
                        start[at] = shifted(self.end_normals[before * n + at], end[at]);
                        keep_packs_whole();
                    }
                    let responses =
                        &collocation.responses[((pack + 1) * STAGES - 1) * n * columns..];
                    for ((row, response), unit) in
                        map.chunks_exact_mut(n + 2).zip(responses.chunks_exact(columns)).zip(units)
                    {
                        let inverse = unit.recip();
                        for at in 0..n {
                            row[at] = response[at].times(units[at] * inverse);
                            keep_packs_whole();
                        }
                        row[n] = response[n + BY_PARAMETER].times(metric.parameter_unit * inverse);
                        row[n + 1] = response[n + BY_NOTHING].times(inverse);
                        reflect(start, row, 1);
                    }
                    for column in 0..n + 2 {
                        reflect(end, &mut map[column..], n + 2);
                    }
                }
            },
        );
    }

    /// A vector in the coordinates at the start of an interval.
    fn turned(&self, interval: usize, vector: impl Iterator<Item = f64>) -> Vector {
        let normal =
            self.start_normals[interval / PACK * self.n..].iter().map(|part| part.get(interval));
        let vector = Vector::from_iter(vector);
        let along: f64 = normal.clone().zip(&vector).map(|(a, b)| a * b).sum();
        vector.iter().zip(normal).map(|(own, part)| own - along * part).collect()
    }

    fn pin(&mut self, &PinEquation { interval, ref terms }: &PinEquation, metric: &Metric) {
        let n = self.n;
        let mut first = self
            .turned(interval, terms.iter().zip(&metric.units).map(|(slope, unit)| slope * unit));
        first.extend([terms[n] * metric.parameter_unit, terms[n + 1]]);
        let scale = -first[0].recip();
        first.iter_mut().for_each(|term| *term *= scale);
        for row in self.maps[interval / PACK * n * (n + 2)..].chunks_exact_mut(n + 2).take(n) {
            let along = row[0].get(interval);
            (1..n + 2).for_each(|at| row[at].0[interval % PACK] += along * first[at]);
        }
        self.pins.push((interval, first));
    }

    /// The point of the mesh at which a change crosses the flow most, and that part of it with its
    /// change of the parameter.
    pub fn widest(&self, change: &Curve, metric: &Metric) -> (usize, Vector) {
        let n = self.n;
        let mut best = (0, 0.0);
        let mut parts = vec![RealPack::ZERO; n];
        for (pack, normal) in self.end_normals.chunks_exact(n).enumerate() {
            let ends = change.rows(pack)[(STAGES - 1) * n..].iter().zip(&metric.units);
            parts
                .iter_mut()
                .zip(ends)
                .for_each(|(part, (end, unit))| *part = end.times(unit.recip()));
            reflect(normal, &mut parts, 1);
            let squares = parts[1..].iter().fold(RealPack::ZERO, |sum, &part| sum + part * part);
            for (lane, &square) in squares.0.iter().enumerate() {
                best = if square > best.1 { (PACK * pack + lane, square) } else { best };
            }
        }
        let ends = change.rows(best.0 / PACK)[(STAGES - 1) * n..].iter().zip(&metric.units);
        let origin = (best.0 + 1) % change.intervals();
        let mut border = self.turned(origin, ends.map(|(end, unit)| end.get(best.0) / unit));
        border.remove(0);
        border.push(change.parameter / metric.parameter_unit);
        (origin, border)
    }

    /// Writes the change of the whole curve for a solution of the cyclic system.
    #[inline(never)]
    pub fn expand(
        &mut self,
        origin: &[f64],
        forcing: f64,
        collocation: &Collocation,
        metric: &Metric,
        change: &mut Curve,
    ) {
        let n = self.n;
        let d = n - 1;
        let packs = collocation.durations.len();
        let count = PACK * packs;
        self.cyclic.spread(origin, forcing, &mut self.ys);
        let Self { ys, delays, slides, causes, maps, speeds, pins, .. } = self;
        let speed_at = |interval: usize| {
            let before = if interval == 0 { count } else { interval } - 1;
            speeds[before / PACK].get(before)
        };
        causes.resize(packs * (n + 1), RealPack::ZERO);
        delays.clear();
        vectorised(
            #[inline(always)]
            || {
                for (pack, causes) in causes.chunks_exact_mut(n + 1).enumerate() {
                    let row = &maps[pack * n * (n + 2)..][..n + 2];
                    let mut lead = row[n].times(origin[d]) + row[n + 1].times(forcing);
                    for at in 1..n {
                        for lane in 0..PACK {
                            causes[at].0[lane] = ys[(pack * PACK + lane) * d + at - 1];
                        }
                        lead = lead + row[at] * causes[at];
                        keep_packs_whole();
                    }
                    delays.extend((-lead / speeds[pack]).0);
                }
            },
        );
        let pinned = Vector::from_iter(pins.iter().map(|(interval, first)| {
            let across: f64 = first[1..n].iter().zip(&ys[interval * d..]).map(|(a, b)| a * b).sum();
            let along = across + first[n] * origin[d] + first[n + 1] * forcing;
            delays[(interval + count - 1) % count] += along / speed_at(*interval);
            along
        }));
        self.sliding.solve(delays, slides);
        slides.push(slides[0]);
        for interval in 0..count {
            causes[interval / PACK * (n + 1)].0[interval % PACK] =
                slides[interval] * speed_at(interval);
            delays[interval] += slides[interval + 1] - slides[interval];
        }
        for (pin, along) in pins.iter().zip(pinned) {
            causes[pin.0 / PACK * (n + 1)].0[pin.0 % PACK] = along;
        }
        vectorised(
            #[inline(always)]
            || {
                for (pack, causes) in causes.chunks_exact_mut(n + 1).enumerate() {
                    reflect(&self.start_normals[pack * n..][..n], causes, 1);
                    for (part, &unit) in causes.iter_mut().zip(&metric.units) {
                        *part = part.times(unit);
                        keep_packs_whole();
                    }
                    causes[n] = RealPack(delays.as_chunks().0[pack]) / collocation.durations[pack];
                }
            },
        );
        collocation.respond(causes, origin[d] * metric.parameter_unit, forcing, change);
    }
}
