//! From a guess to a real root, by damped Newton steps or by integration.
//!
//! Both take the step `(J - M/Δt) s = f`, `x ← x - s`, where `M` is 1 for a rate and 0 for a
//! conservation law. With a finite `Δt` that is the linearly implicit Euler method. `Δt` grows as the
//! solution settles, until the steps are Newton's. This is known as pseudo-transient continuation.

use super::face::Face;
use super::faces::Faces;
use super::places::Places;
use crate::enclosure::{Interval, PACK, Pack, RealPack};
use crate::numeric::{PackedNewton, PackedSystem};

/// A relative step this small leaves an error that the proof's own step removes.
const CONVERGED: f64 = 1e-7;
/// The relative change that one step of the integration aims at.
const CHANGE: f64 = 0.4;
/// A step that would cross a bound goes all but this share of the way to it.
const SHORT_OF_BOUND: f64 = 0.1;
/// A Newton step moves no state by more than this many times its size.
const LONGEST_STEP: f64 = 8.0;
/// A state that has fallen to this share of its start is measured by that share.
const FLOOR: f64 = 1e-12;
/// A state that may change sign is measured by at least this share of its start.
const SIGNED_FLOOR: f64 = 0.05;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Approach {
    /// Newton's method from a good guess.
    Near,
    /// Newton's method from anywhere, which may leave the domain.
    Free,
    /// The same within the domain.
    Confined,
    Integration,
}

impl Approach {
    fn steps(self) -> usize {
        match self {
            Self::Near => 10,
            Self::Free | Self::Confined => 40,
            Self::Integration => 240,
        }
    }
}

pub struct Start {
    pub place: usize,
    /// The guess, and after [`relax`] where it has led.
    pub point: Vec<f64>,
    pub approach: Approach,
    pub has_converged: bool,
}

impl Start {
    pub fn new(place: usize, point: Vec<f64>, approach: Approach) -> Self {
        Self { place, point, approach, has_converged: false }
    }

    pub fn near(place: usize, point: Vec<f64>) -> Self {
        Self::new(place, point, Approach::Near)
    }
}

struct Lane<'a> {
    start: &'a mut Start,
    before: Vec<f64>,
    floors: Vec<f64>,
    /// `1/Δt`.
    pace: f64,
    steps: usize,
}

impl<'a> Lane<'a> {
    fn new(start: &'a mut Start, ranges: &[Interval]) -> Self {
        let floor = |(x, range): (&f64, &Interval)| {
            let size = if *x == 0.0 { 1.0 } else { x.abs() };
            size * if range.lo < 0.0 { SIGNED_FLOOR } else { FLOOR }
        };
        let floors = start.point.iter().zip(ranges).map(floor).collect();
        // The first step is far too long or too short, and the next ones mend that quickly.
        let pace = f64::from(start.approach == Approach::Integration);
        Self { before: start.point.clone(), floors, pace, steps: 0, start }
    }

    /// Takes the step, or as much of it as is safe. Returns whether the start is done.
    fn advance(&mut self, step: impl Fn(usize) -> f64, ranges: &[Interval]) -> bool {
        let Start { point, approach, has_converged, .. } = &mut *self.start;
        self.steps += 1;
        let mut size = 0.0;
        let mut change: f64 = 0.0;
        for (at, &x) in point.iter().enumerate() {
            let share = step(at).abs() / (x.abs() + self.floors[at]);
            size += share;
            // A population that decays does so safely in any step.
            let decays = ranges[at].lo == 0.0 && (0.0..x).contains(&step(at));
            change = change.max(if decays { 0.0 } else { share });
        }
        if !size.is_finite() {
            point.iter_mut().zip(&self.before).for_each(|(x, before)| *x = x.midpoint(*before));
            self.pace *= 4.0;
            return self.steps == 1 || self.steps >= approach.steps();
        }
        let is_newton = self.pace == 0.0;
        if !is_newton {
            self.pace *= (change / CHANGE).clamp(0.2, 8.0);
            // What has not settled by now oscillates, perhaps around a root.
            if size < CONVERGED || self.steps + Approach::Confined.steps() >= approach.steps() {
                self.pace = 0.0;
            } else if change > 3.0 * CHANGE {
                return false;
            }
        }
        let is_confined = *approach >= Approach::Confined;
        self.before.copy_from_slice(point);
        let largest = point.iter().fold(0.0, |largest, x| x.abs().max(largest));
        let longest = (0..point.len()).fold(0.0, |longest, at| step(at).abs().max(longest));
        let damping =
            (LONGEST_STEP * (largest + self.floors.iter().sum::<f64>()) / longest).min(1.0);
        for (at, (x, range)) in point.iter_mut().zip(ranges).enumerate() {
            let moved = *x - damping * step(at);
            let bound = moved.clamp(range.lo, range.hi);
            *x = if is_confined && bound != moved {
                bound + SHORT_OF_BOUND * (*x - bound)
            } else {
                moved
            };
        }
        *has_converged = is_newton && size < CONVERGED;
        *has_converged || self.steps >= approach.steps()
    }
}

/// Moves every start as far as it goes, and returns the number of steps. Integrations end up last.
pub fn relax(faces: &Faces, face: &Face, places: &Places, starts: &mut [Start]) -> u64 {
    starts.sort_by_key(|start| start.approach == Approach::Integration);
    let (guesses, solutions) = starts
        .split_at_mut(starts.partition_point(|start| start.approach != Approach::Integration));
    relax_in(face.without_poles(), faces, face, places, guesses)
        + relax_in(&face.system, faces, face, places, solutions)
}

fn relax_in(
    system: &PackedSystem,
    faces: &Faces,
    face: &Face,
    places: &Places,
    starts: &mut [Start],
) -> u64 {
    if starts.is_empty() {
        return 0;
    }
    let ranges =
        Vec::from_iter(face.live.iter().map(|&state| faces.system.domain[state].nearest()));
    let mut newton = PackedNewton::<RealPack>::new(system);
    let mut waiting = starts.iter_mut();
    let mut lanes: [Option<Lane>; PACK] = Default::default();
    let mut paces = RealPack::ZERO;
    let mut work = 0;
    loop {
        for (at, slot) in lanes.iter_mut().enumerate() {
            if slot.is_none() {
                *slot = waiting.next().map(|start| Lane::new(start, &ranges));
            }
            let Some(lane) = slot else { continue };
            let values = lane.start.point.iter().chain(places.at(lane.start.place));
            newton.variables.iter_mut().zip(values).for_each(|(pack, &x)| pack.set(at, x));
            for ((size, x), floor) in
                newton.sizes.iter_mut().zip(&lane.start.point).zip(&lane.floors)
            {
                size.set(at, x.abs() + floor);
            }
            paces.set(at, lane.pace);
            work += 1;
        }
        if lanes.iter().all(Option::is_none) {
            return work;
        }
        newton.linearise();
        for (at, divisions) in face.divisions.iter().enumerate() {
            let Some(divisions) = *divisions else { continue };
            let mass = (0..divisions).fold(paces, |mass, _| mass / newton.variables[at]);
            let entry = newton.lu.entry(at, at);
            *entry = (*entry - mass).or_else(paces, *entry);
        }
        newton.solve();
        for (at, slot) in lanes.iter_mut().enumerate() {
            slot.take_if(|lane| lane.advance(|unknown| newton.residuals[unknown].get(at), &ranges));
        }
    }
}
