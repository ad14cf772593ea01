//! Seeded guesses at the roots of a face.

use fastrand::Rng;

use crate::enclosure::{Interval, power};
use crate::solve::follow::face::Face;
use crate::solve::follow::relax::{Approach, Start};

/// An invader starts at up to this share of the residents.
const INVADER: f64 = 1e-3;
/// The roots that are kept to guess from.
const REMEMBERED: usize = 4096;

pub struct Seeds {
    rng: Rng,
    domain: Vec<Interval>,
    /// The values under `[initial]`, with 0 for the rest.
    initial: Vec<f64>,
    /// Equilibria of every face so far, each with its place.
    known: Vec<(usize, Vec<f64>)>,
}

impl Seeds {
    pub fn new(domain: Vec<Interval>, initial: &[Option<f64>]) -> Self {
        let initial = initial.iter().map(|value| value.unwrap_or(0.0)).collect();
        Self { rng: Rng::with_seed(0), domain, initial, known: Vec::new() }
    }

    /// Notes a root, if it is in the domain.
    pub fn learn(&mut self, face: &Face, place: usize, root: &[f64]) {
        let mut state = vec![0.0; self.domain.len()];
        face.live.iter().zip(root).for_each(|(&at, &x)| state[at] = x);
        if state.iter().zip(&self.domain).all(|(&x, range)| range.contains(x)) {
            if self.known.len() == REMEMBERED {
                self.known.swap_remove(self.rng.usize(..REMEMBERED));
            }
            self.known.push((place, state));
        }
    }

    /// A power of ten between these two.
    fn decades(&mut self, low: f64, high: f64) -> f64 {
        power(10.0, low + (high - low) * self.rng.f64())
    }

    /// A value of a state that is `typical`, beside others as large as `largest`. Either may be 0.
    fn scatter(&mut self, state: usize, typical: f64, largest: f64) -> f64 {
        let Interval { lo, hi } = self.domain[state];
        let size = match typical == 0.0 || self.rng.u8(..4) == 0 {
            true => largest * self.decades(-5.0, 0.3),
            false => typical.abs() * self.decades(-2.0, 1.0),
        };
        match (lo.is_finite(), hi.is_finite()) {
            (true, true) if lo == 0.0 && size < hi && self.rng.bool() => size,
            (true, true) => lo + (hi - lo) * self.rng.f64(),
            (true, false) => lo + size,
            (false, true) => hi - size,
            (false, false) if self.rng.bool() => {
                typical * (0.1 + 1.3 * self.rng.f64()) + 0.01 * size
            }
            (false, false) => size * (2.0 * self.rng.f64() - 1.0),
        }
    }

    /// `state` with a few individuals of each absent kind.
    fn invaded(&mut self, face: &Face, state: &[f64], largest: f64) -> Vec<f64> {
        let share = INVADER * self.decades(-3.0, 0.0);
        let value = |&at: &usize| {
            let Interval { lo, hi } = self.domain[at];
            let few = share * largest.min(hi - lo) * self.decades(-1.0, 0.0);
            if state[at] == 0.0 { few } else { state[at] }.clamp(lo, hi)
        };
        face.live.iter().map(value).collect()
    }

    /// The guess with this `number`, at one of so many `places`.
    pub fn start(&mut self, face: &Face, number: usize, places: usize) -> Start {
        let [(mut place, known), (_, other)] = [(); 2].map(|()| match self.known.len() {
            0 => (self.rng.usize(..places), self.initial.clone()),
            count => self.known
                [count - 1 - self.rng.usize(..count) * self.rng.usize(..=count) / count]
                .clone(),
        });
        let from_initial = number < 2 || number % 16 == 8;
        let base = if from_initial { self.initial.clone() } else { known };
        let largest = base.iter().fold(0.0, |largest, x| x.abs().max(largest));
        let largest =
            if largest > 0.0 && number % 8 != 7 { largest } else { self.decades(-1.0, 4.0) };
        if from_initial || self.rng.bool() {
            place = self.rng.usize(..places);
        }
        let point = match number % 8 {
            _ if from_initial => self.invaded(face, &base, largest),
            // It leaves a boundary equilibrium in the direction in which that is unstable.
            0 | 1 => self.invaded(face, &base, largest),
            // Between two stable equilibria there is mostly a saddle.
            2 | 3 => {
                let share = self.rng.f64();
                let between =
                    Vec::from_iter(base.iter().zip(other).map(|(a, b)| a + share * (b - a)));
                self.invaded(face, &between, largest)
            }
            _ => face.live.iter().map(|&state| self.scatter(state, base[state], largest)).collect(),
        };
        let approach = match number % 16 {
            0 | 8 | 15 => Approach::Integration,
            3 | 6 | 9 | 14 => Approach::Free,
            _ => Approach::Confined,
        };
        Start::new(place, point, approach)
    }
}
