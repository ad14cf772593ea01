//! Where an orbit crosses the model's switches.
//!
//! Each crossing is pinned to a point of the mesh, so that every interval has one smooth field.

use super::curve::{Curve, Values, combined, peaks};
use super::face::Face;
use super::scheme::{SCHEME, STAGES, sign_change};
use super::sections::PinEquation;
use crate::enclosure::{PACK, Pack, RealPack};

/// The places in an interval at which a test is looked at, if it comes near zero there.
const SAMPLES: u32 = 12;
/// A test whose values at the nodes keep this share of their spread from zero has no zero between.
const CLEAR: f64 = 0.25;
/// A visit across a switch by less than this share of the test's range changes no digit of a row.
const GRAZING: f64 = 1e-7;
/// Two crossings within this share of an interval are of one switch, written in two ways.
const SAME_PLACE: f64 = 1e-6;
/// A crossing within this share of an interval of a pin is that pin's, but for a Newton step.
const NEAR_PIN: f64 = 0.3;

#[derive(Clone, Copy)]
pub struct Crossing {
    /// An interval's number plus a share of it.
    pub place: f64,
    pub switch: usize,
}

/// The sides that an orbit is held on.
#[derive(Default)]
pub struct Sides {
    /// By pack, the sign of each test.
    pub modes: Vec<RealPack>,
    /// Each is at the start of an interval.
    pub pins: Vec<Crossing>,
}

fn tests_along(face: &Face, curve: &Curve, parameters: &[f64]) -> Curve {
    face.along(&face.tests, face.switches, curve, parameters, &[])
}

/// A stretch of samples with one sign.
struct Visit {
    places: [f64; 2],
    /// The value that is farthest from zero.
    depth: f64,
}

fn visits(tests: &Curve, switch: usize, value: &impl Fn(f64) -> f64) -> Vec<Visit> {
    let mut visits: Vec<Visit> = Vec::new();
    let mut see = |place: f64, value: f64| match visits.last_mut() {
        Some(last) if (last.depth > 0.0) == (value > 0.0) => {
            last.places[1] = place;
            last.depth = if value.abs() > last.depth.abs() { value } else { last.depth };
        }
        _ => visits.push(Visit { places: [place; 2], depth: value }),
    };
    for pack in 0..tests.packs() {
        let nodes = tests.nodes(pack, switch);
        let mut turns = None;
        for lane in 0..PACK {
            let start = (PACK * pack + lane) as f64;
            let values = nodes.map(|node| node.get(lane));
            let lo = values.into_iter().fold(f64::INFINITY, f64::min);
            let hi = values.into_iter().fold(f64::NEG_INFINITY, f64::max);
            if lo.max(-hi) >= CLEAR * (hi - lo) {
                [0.01, 0.99].into_iter().for_each(|share| see(start + share, values[STAGES / 2]));
            } else {
                // A brief visit across the switch shows at a peak of the test.
                let turns = turns.get_or_insert_with(|| {
                    [nodes, nodes.map(|node| -node)].map(|own| peaks(&own)[1])
                });
                let turns = turns
                    .iter()
                    .map(|shares| shares.get(lane))
                    .filter(|&share| share > 0.0 && share < 1.0);
                let even = (0..SAMPLES).map(|at| (f64::from(at) + 0.5) / f64::from(SAMPLES));
                let mut shares = Vec::from_iter(even.chain(turns));
                shares.sort_by(f64::total_cmp);
                shares.into_iter().for_each(|share| see(start + share, value(start + share)));
            }
        }
    }
    visits
}

/// By rising place.
pub fn crossings(face: &Face, curve: &Curve, parameters: &[f64]) -> Vec<Crossing> {
    let mut found = Vec::new();
    if face.switches == 0 {
        return found;
    }
    let tests = tests_along(face, curve, parameters);
    let count = curve.intervals() as f64;
    for (switch, [lo, hi]) in tests.bounds().into_iter().enumerate() {
        let value = |place: f64| {
            let mut values = Values::from_elem(0.0, face.switches);
            tests.evaluate((place % count) as usize, place.fract(), &mut values);
            values[switch]
        };
        let mut visits = visits(&tests, switch, &value);
        visits.retain(|visit| visit.depth.abs() > GRAZING * (hi - lo));
        for (own, next) in visits.iter().zip(visits.iter().cycle().skip(1)) {
            if (own.depth > 0.0) != (next.depth > 0.0) {
                let end = next.places[0] + if next.places[0] < own.places[1] { count } else { 0.0 };
                found.push(Crossing {
                    place: sign_change(own.places[1], end, 30, value) % count,
                    switch,
                });
            }
        }
    }
    found.sort_by(|a, b| a.place.total_cmp(&b.place));
    found.dedup_by(|next, own| next.place - own.place < SAME_PLACE);
    if found.len() > 1 && found[0].place + count - found[found.len() - 1].place < SAME_PLACE {
        found.pop();
    }
    found
}

impl Sides {
    /// Between two pins, each switch is held on the side that the curve goes deepest into.
    pub fn new(face: &Face, curve: &Curve, parameters: &[f64], pins: Vec<Crossing>) -> Self {
        if face.switches == 0 {
            return Self::default();
        }
        let tests = tests_along(face, curve, parameters);
        let mut modes = vec![RealPack::ZERO; curve.packs() * face.switches];
        let starts = pins.iter().map(|pin| pin.place as usize).filter(|&start| start > 0);
        let ends = Vec::from_iter([0].into_iter().chain(starts).chain([curve.intervals()]));
        for (ends, switch) in
            ends.windows(2).flat_map(|ends| (0..face.switches).map(move |switch| (ends, switch)))
        {
            let middles = (ends[0]..ends[1])
                .map(|at| tests.rows(at / PACK)[STAGES / 2 * face.switches + switch].get(at));
            let deepest = middles.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
            let mode = if deepest == 0.0 { 0.0 } else { deepest.signum() };
            (ends[0]..ends[1])
                .for_each(|at| modes[at / PACK * face.switches + switch].set(at, mode));
        }
        Self { modes, pins }
    }

    /// Whether a curve with these crossings keeps to the sides.
    pub fn fit(
        &self,
        face: &Face,
        curve: &Curve,
        parameters: &[f64],
        crossings: &[Crossing],
    ) -> bool {
        if face.switches == 0 {
            return true;
        }
        let count = curve.intervals() as f64;
        let is_pinned = |crossing: &Crossing| {
            self.pins
                .iter()
                .any(|pin| (crossing.place - pin.place + count + NEAR_PIN) % count < 2.0 * NEAR_PIN)
        };
        let modes = || Self::new(face, curve, parameters, self.pins.clone()).modes;
        crossings.len() == self.pins.len()
            && crossings.iter().all(is_pinned)
            && modes().iter().map(|pack| pack.0).eq(self.modes.iter().map(|pack| pack.0))
    }

    /// Whether the far side of some pin pushes back, so that a solution would slide along the switch.
    pub fn slides(&self, face: &Face, curve: &Curve, parameters: &[f64]) -> bool {
        self.pins.iter().any(|pin| {
            let tests = tests_along(face, curve, parameters);
            let slope = |interval: usize, node: usize| {
                combined(&tests.nodes(interval / PACK, pin.switch), &SCHEME.slopes[node])
                    .get(interval)
            };
            let after = pin.place as usize;
            slope((after + curve.intervals() - 1) % curve.intervals(), STAGES) * slope(after, 0)
                < 0.0
        })
    }

    /// The pins without the two that bound the shortest visit, which may be about to vanish.
    pub fn without_shortest(&self, curve: &Curve) -> Vec<Crossing> {
        let times = curve.times();
        let period = times[times.len() - 1];
        let count = self.pins.len();
        let time = |at: usize| times[self.pins[at % count].place as usize];
        let length = |at: usize| (time(at + 1) - time(at) + period) % period;
        let shortest = (0..count).min_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        (0..count)
            .filter(|&at| at != shortest && at != (shortest + 1) % count)
            .map(|at| self.pins[at])
            .collect()
    }

    pub fn doubled(&self, intervals: usize) -> Self {
        let later =
            self.pins.iter().map(|pin| Crossing { place: pin.place + intervals as f64, ..*pin });
        Self { modes: self.modes.repeat(2), pins: self.pins.iter().copied().chain(later).collect() }
    }

    pub fn equations(
        &self,
        face: &Face,
        curve: &Curve,
        parameters: &[f64],
        axis: usize,
    ) -> Vec<PinEquation> {
        let n = face.unknowns();
        let equation = |pin: &Crossing| {
            let interval = pin.place as usize;
            let before = (interval + curve.intervals() - 1) % curve.intervals();
            let mut slots = Face::slots(&face.tests);
            face.set_parameters(&mut slots, parameters);
            face.set_pack(&mut slots, curve, &[], before / PACK);
            face.tests.run_roughly(&mut slots);
            let values = Values::from_iter(
                face.tests.outputs().map(|slot| slots[slot][STAGES - 1].get(before)),
            );
            let slopes = &values[face.switches + pin.switch * (n + face.parameters)..];
            let terms = slopes[..n].iter().copied().chain([slopes[n + axis], values[pin.switch]]);
            PinEquation { interval, terms: terms.collect() }
        };
        self.pins.iter().map(equation).collect()
    }
}
