//! Where branches start: at Hopf points, at simulated cycles, and at the events of other branches.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::corrector::Corrector;
use super::curve::{Curve, Values};
use super::face::Faces;
use super::floquet::modulus;
use super::line::Line;
use super::orbit::{Guess, Orbit};
use super::scheme::STAGES;
use crate::algebra::StateSet;
use crate::bifurcation::Event;
use crate::dynamics::{Lap, SwitchedEquations};
use crate::enclosure::{Func, PACK, Pack, RealPack};
use crate::linear::eigen::eigenvalues;
use crate::linear::null_vector;

/// Enough for a sine.
const HOPF_INTERVALS: usize = 16;
/// The first amplitude that is tried at a Hopf point, as a share of the states' sizes.
const FIRST_AMPLITUDE: f64 = 0.04;
/// The first step that is tried from an event of another branch.
const FIRST_STEP: f64 = 0.02;
/// The eigenvalue of a Hopf point belongs to a face if it is this near to one of the face's own.
const SAME_FREQUENCY: f64 = 1e-3;
/// An integrator starts with steps too short for a slope. None below this share of the period is kept.
const SHORTEST_INTERVAL: f64 = 1e-8;
/// An invader starts at this share of its usual size, and so about as near to its event.
const FIRST_INVADERS: f64 = 1e-8;
/// Laps after which the classes of an invader have their lasting proportions, roughly.
const INVASION_LAPS: usize = 8;
/// The steps of each of those laps within an interval.
const INVASION_STEPS: usize = 4;

pub enum Start {
    /// Near an orbit at that very parameter. Its branch goes both ways.
    Orbit(Guess),
    /// A degenerate orbit, whose heading is the first step to try.
    Birth(Guess),
    /// Near an orbit with next to none of some species. Its heading adds to them.
    Invasion(Guess),
}

pub struct Seed {
    pub start: Start,
    pub doublings: u8,
}

impl Seed {
    pub fn orbit(guess: Guess, doublings: u8) -> Self {
        Self { start: Start::Orbit(Guess { heading: None, lingers: None, ..guess }), doublings }
    }

    /// An orbit of another line, at a point where this one has the parameter `value`.
    pub fn borrowed(orbit: &Orbit, value: f64, doublings: u8) -> Self {
        let mut guess = orbit.guess();
        guess.curve.parameter = value;
        Self::orbit(guess, doublings)
    }

    /// Moves it off an event to a `value` nearby, since an event on its very first orbit has no sides.
    pub fn move_to(&mut self, value: f64, line: &Line) {
        if let Start::Orbit(Guess { curve, .. }) = &mut self.start {
            curve.parameter = line.end_before(value).unwrap_or(value);
        }
    }

    /// `None` if the oscillation would be of species that are absent, and so outside the domain.
    pub fn hopf(
        event: &Event,
        line: &Line,
        faces: &mut Faces,
        corrector: &mut Corrector,
    ) -> Option<Self> {
        let frequency = event.frequency?;
        let face =
            faces.of((0..event.state.len()).filter(|&at| event.state[at] > 0.0).collect())?;
        let n = face.unknowns();
        let durations = [TAU / frequency / HOPF_INTERVALS as f64; HOPF_INTERVALS];
        let mut centre = Values::from_elem(0.0, n);
        face.write_unknowns(&event.state, &mut centre);
        let rest = Curve::sampled(n, &durations, event.parameters[line.axis], |_, values| {
            values.copy_from_slice(&centre)
        });
        let mut guess = Guess::new(face.clone(), rest, line);
        let size =
            |at: usize| if face.is_log[at] { 1.0 } else { face.typical[at].max(centre[at].abs()) };
        let jacobian = corrector.jacobian(line, &guess);
        let entry =
            |row: usize, column: usize| jacobian[row * n + column] * size(column) / size(row);
        let turning = Complex64::new(0.0, frequency);
        let own = eigenvalues(n, entry)
            .into_iter()
            .find(|&value| modulus(value - turning) < SAME_FREQUENCY * frequency)?;
        let mode =
            null_vector(n, |row, column| entry(row, column) - own * f64::from(row == column))?;
        let mut heading = Curve::sampled(n, &durations, 0.0, |time, values| {
            let phase = Complex64::new(
                Func::Cos.apply(frequency * time),
                Func::Sin.apply(frequency * time),
            );
            (0..n).for_each(|at| values[at] = FIRST_AMPLITUDE * size(at) * (mode[at] * phase).re);
        });
        (0..heading.packs()).for_each(|pack| heading.rows_mut(pack)[STAGES * n] = RealPack::ZERO);
        guess.heading = Some(heading);
        Some(Self { start: Start::Birth(guess), doublings: 0 })
    }

    /// The branch that leaves an orbit with a multiplier of 1, on each of the `sides`.
    pub fn offshoots(
        orbit: Guess,
        sides: &[f64],
        doublings: u8,
        line: &Line,
        corrector: &mut Corrector,
    ) -> Vec<Self> {
        let Some(change) = corrector.neutral_change(line, &orbit) else { return Vec::new() };
        let birth = |side: &f64| Guess {
            heading: Some(change.times_factor(side * FIRST_STEP)),
            ..orbit.clone()
        };
        sides.iter().map(|side| Self { start: Start::Birth(birth(side)), doublings }).collect()
    }

    pub fn simulated(
        lap: &Lap,
        value: f64,
        line: &Line,
        faces: &mut Faces,
        equations: &SwitchedEquations,
    ) -> Option<Self> {
        let field = equations.at(&line.parameters(value)[..line.grid.axes().len()]);
        let mut ends = lap.step_ends(&field)?;
        ends.dedup_by(|next, kept| {
            *next - *kept < SHORTEST_INTERVAL * lap.period && *next < lap.period
        });
        let count = (ends.len() - 1).next_multiple_of(PACK).max(HOPF_INTERVALS);
        let time = |at: usize| {
            let step = (at * (ends.len() - 1)) as f64 / count as f64;
            let start = ends[step as usize];
            start + step.fract() * (ends.get(step as usize + 1).unwrap_or(&start) - start)
        };
        let durations = Vec::from_iter((0..count).map(|at| time(at + 1) - time(at)));
        let mut times = Vec::new();
        Curve::sampled(0, &durations, value, |time, _| times.push(time));
        let mut states = lap.states_at(&field, &times)?.into_iter();
        let face = faces.of((0..lap.start.len()).filter(|&at| lap.start[at] > 0.0).collect())?;
        let curve = Curve::sampled(face.unknowns(), &durations, value, |_, values| {
            states.next().into_iter().for_each(|state| face.write_unknowns(&state, values))
        });
        Some(Self::orbit(Guess::new(face, curve, line), 0))
    }

    /// The same orbit on the face where these states are `present`. `absent` gives the states that
    /// the orbit lacks, at a time.
    fn on_face(
        orbit: &Orbit,
        present: StateSet,
        line: &Line,
        faces: &mut Faces,
        absent: impl Fn(f64, &mut [f64]),
    ) -> Option<Guess> {
        let face = faces.of(present)?;
        let Orbit { curve, .. } = orbit;
        let derived = orbit.face.derived_along(curve, &line.parameters(curve.parameter));
        let times = curve.times();
        let durations = Vec::from_iter(times.windows(2).map(|ends| ends[1] - ends[0]));
        let mut state = vec![0.0; faces.sizes.len()];
        let mut old = Values::from_elem(0.0, curve.unknowns);
        let moved = Curve::sampled(face.unknowns(), &durations, curve.parameter, |time, values| {
            let interval = times[1..durations.len()].partition_point(|&end| end < time);
            let share = (time - times[interval]) / durations[interval];
            orbit.face.write_states([curve, &derived], interval, share, &mut state);
            absent(time, &mut state);
            face.write_unknowns(&state, values);
            // A trough may be too deep for any number but its logarithm.
            curve.evaluate(interval, share, &mut old);
            for (value, state) in values.iter_mut().zip(&face.free) {
                orbit.face.free.binary_search(state).into_iter().for_each(|at| *value = old[at]);
            }
        });
        Some(Guess::new(face, moved, line))
    }

    /// The orbit that is left when the `fading` species are gone.
    pub fn without(
        orbit: &Orbit,
        fading: StateSet,
        doublings: u8,
        line: &Line,
        faces: &mut Faces,
    ) -> Option<Self> {
        Some(Self::orbit(
            Self::on_face(orbit, orbit.face.support - fading, line, faces, |_, _| {})?,
            doublings,
        ))
    }

    /// The branch on which the `invaders` join an orbit at which they neither grow nor decline.
    pub fn invasion(
        orbit: &Orbit,
        invaders: &[usize],
        doublings: u8,
        line: &Line,
        faces: &mut Faces,
        equations: &SwitchedEquations,
    ) -> Option<Self> {
        let amounts = invading_amounts(orbit, invaders, line, &faces.sizes, equations);
        let (_, last) = amounts.last()?;
        let new = StateSet::from_iter((0..last.len()).filter(|&at| last[at] > 0.0));
        let absent = |time: f64, state: &mut [f64]| {
            let after = amounts.partition_point(|own| own.0 < time).clamp(1, amounts.len() - 1);
            let [(start, first), (end, second)] = [&amounts[after - 1], &amounts[after]];
            new.iter().for_each(|at| {
                state[at] = first[at]
                    * crate::enclosure::power(
                        second[at] / first[at],
                        (time - start) / (end - start),
                    )
            });
        };
        let mut guess = Self::on_face(orbit, orbit.face.support | new, line, faces, absent)?;
        let mut heading = Curve::zero(guess.face.unknowns(), guess.curve.packs());
        for (at, entry) in heading.data.iter_mut().enumerate() {
            let row = at % guess.curve.height();
            let unknown = row % guess.face.unknowns();
            if row + 1 < guess.curve.height() && new.contains(guess.face.free[unknown]) {
                *entry = if guess.face.is_log[unknown] {
                    RealPack::splat(1.0)
                } else {
                    guess.curve.data[at]
                };
            }
        }
        guess.heading = Some(heading);
        Some(Self { start: Start::Invasion(guess), doublings })
    }
}

/// Small amounts of the invaders, and of the absent states that they feed, through one lap. Each
/// step is exact for a state's own decay, so that none turns negative.
fn invading_amounts(
    orbit: &Orbit,
    invaders: &[usize],
    line: &Line,
    sizes: &[f64],
    equations: &SwitchedEquations,
) -> Vec<(f64, Vec<f64>)> {
    let Orbit { face, curve, .. } = orbit;
    let parameters = line.parameters(curve.parameter);
    let derived = face.derived_along(curve, &parameters);
    let mut field = equations.at(&parameters[..line.grid.axes().len()]);
    let absent = StateSet::first(sizes.len()) - face.support;
    let times = curve.times();
    let mut state = vec![0.0; sizes.len()];
    let steps = Vec::from_iter((0..INVASION_STEPS * curve.intervals()).map(|step| {
        let interval = step / INVASION_STEPS;
        let share = ((step % INVASION_STEPS) as f64 + 0.5) / INVASION_STEPS as f64;
        face.write_states([curve, &derived], interval, share, &mut state);
        field.enter(&state);
        ((times[interval + 1] - times[interval]) / INVASION_STEPS as f64, field.jacobian(&state))
    }));
    let mut amounts =
        vec![(0.0, Vec::from_iter((0..sizes.len()).map(|at| f64::from(invaders.contains(&at)))))];
    for _ in 0..INVASION_LAPS {
        amounts = vec![(0.0, amounts.swap_remove(amounts.len() - 1).1)];
        for (duration, jacobian) in &steps {
            let (time, old) = &amounts[amounts.len() - 1];
            let mut new = old.clone();
            for at in absent.iter() {
                let inflow: f64 = absent
                    .iter()
                    .filter(|&other| other != at)
                    .map(|other| jacobian[(at, other)] * new[other])
                    .sum();
                let growth = duration * jacobian[(at, at)];
                new[at] = old[at] * Func::Exp.apply(growth)
                    + duration * Func::Exprel(0).apply(growth) * inflow.max(0.0);
            }
            amounts.push((time + duration, new));
        }
        let shares = amounts
            .iter()
            .flat_map(|own| own.1.iter().zip(sizes).map(|(amount, size)| amount / size));
        let scale = FIRST_INVADERS / shares.fold(0.0, f64::max);
        amounts.iter_mut().flat_map(|own| &mut own.1).for_each(|amount| *amount *= scale);
    }
    amounts
}
