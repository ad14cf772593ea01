//! Follows one start in ever longer rounds until it is clear where it goes.

use super::chaos;
use super::field::Field;
use super::orbit::Orbit;
use super::shoot::{Shooter, Shot};
use super::watch::{Peak, Watch, distance};
use crate::solve::Equilibrium;

const TOLERANCE: f64 = 1e-9;
/// The peaks in the first round. Each of the next doubles them.
const FIRST_TURNS: usize = 6;
const DOUBLINGS: usize = 6;
const STEPS_PER_TURN: usize = 400;
/// Only a solution that has come to rest takes steps long enough to reach this time.
const HORIZON: f64 = 1e16;
/// A solution this many times larger than every start and equilibrium has escaped.
const ESCAPE: f64 = 1e6;
/// A population that falls this low is at the limit of the integrator, and its return means nothing.
const UNDERFLOW: f64 = 1e-180;

pub struct Attractor {
    /// `None` if it is aperiodic.
    pub period: Option<f64>,
    pub watch: Watch,
    pub units: Vec<f64>,
}

pub enum Fate {
    /// It comes to rest, leaves the domain, blows up, or joins an attractor that is known.
    NothingNew,
    Reaches(Box<Attractor>),
    Unsettled,
}

pub struct Landscape<'a> {
    pub field: &'a Field<'a>,
    pub equilibria: &'a [Equilibrium],
    pub known: &'a [Attractor],
    pub dimension: usize,
    /// The largest state at any start or equilibrium, and at least 1.
    pub size: f64,
}

fn is_near(state: &[f64], rest: &Equilibrium, magnitude: &[f64], share: f64) -> bool {
    let size =
        |at: usize| if rest.state[at] == 0.0 { 0.01 * magnitude[at] } else { rest.state[at].abs() };
    (0..state.len()).all(|at| (state[at] - rest.state[at]).abs() <= share * size(at))
}

/// Whether the last `peaks` close in on `focus` just as its linearisation says.
fn spirals_into(peaks: &[Peak], focus: &Equilibrium, marker: usize, units: &[f64]) -> bool {
    let Some(&(decay, frequency)) = focus.eigenvalues.iter().find(|value| value.1 != 0.0) else {
        return false;
    };
    let height = |peak: &Peak| peak.state[marker] - focus.state[marker];
    let is_linear = |pair: &[Peak]| {
        let time = pair[1].time - pair[0].time;
        let observed = (height(&pair[1]) / height(&pair[0])).ln() / time;
        (observed / decay - 1.0).abs() < 0.05
            && (time * frequency.abs() / std::f64::consts::TAU - 1.0).abs() < 0.01
            && distance(&pair[1].state, &focus.state, units) < 1.0
    };
    peaks.len() > 3 && peaks[peaks.len() - 4..].windows(2).all(is_linear)
}

/// The numbers of peaks after which the last ones nearly repeat, each clearly better than the last.
fn lags(peaks: &[Peak], units: &[f64]) -> Vec<usize> {
    let (mut found, mut limit) = (Vec::new(), 0.03);
    for lag in 1..=(peaks.len() - 1) / 2 {
        let gap = |back: usize| {
            let at = peaks.len() - 1 - back;
            distance(&peaks[at].state, &peaks[at - lag].state, units)
        };
        let worst = (0..=lag).map(gap).fold(0.0, f64::max);
        if worst < limit {
            found.push(lag);
            limit = 0.3 * worst;
        }
    }
    found.truncate(3);
    found
}

fn reaches(period: Option<f64>, watch: Watch, magnitude: &[f64]) -> Fate {
    let underflows = |at: usize| watch.least[at].abs() < UNDERFLOW && watch.most[at] > 1e-100;
    if (0..magnitude.len()).any(|at| underflows(at) && watch.least[at] != 0.0) {
        return Fate::Unsettled;
    }
    Fate::Reaches(Box::new(Attractor { period, units: watch.units(magnitude), watch }))
}

impl Landscape<'_> {
    fn stable(&self) -> impl Iterator<Item = &Equilibrium> {
        self.equilibria.iter().filter(|rest| rest.kind.is_stable())
    }

    /// Follows so many `turns`. The error is the fate, if that has become clear.
    fn round(&self, orbit: &mut Orbit, turns: usize) -> Result<Watch, Fate> {
        let (mut watch, magnitude) = (Watch::new(&orbit.state), orbit.magnitude.clone());
        let (mut steps, mut has_arrived) = (0, false);
        let followed = orbit.advance(HORIZON, &mut |step| {
            watch.see(step);
            steps += 1;
            has_arrived = self.stable().any(|rest| is_near(&step.end, rest, &magnitude, 1e-5));
            has_arrived |= step.end.iter().any(|value| value.abs() > ESCAPE * self.size);
            !has_arrived && watch.turns() < turns && steps < STEPS_PER_TURN * turns
        });
        if followed == Err(super::orbit::Halt::Chatters) {
            return Err(Fate::Unsettled);
        }
        let is_still = (0..magnitude.len()).all(|at| watch.range(at) <= 1e-8 * magnitude[at]);
        let is_passing = (self.equilibria.iter())
            .any(|rest| rest.n_unstable > 0 && is_near(&orbit.state, rest, &magnitude, 1e-4));
        let has_underflowed = |at: usize| orbit.state[at].abs() < UNDERFLOW && magnitude[at] > 0.0;
        if orbit.time >= HORIZON && is_passing && (0..magnitude.len()).any(has_underflowed) {
            return Err(Fate::Unsettled);
        }
        if followed.is_err() || has_arrived || orbit.time >= HORIZON || (is_still && !is_passing) {
            return Err(Fate::NothingNew);
        }
        self.recognise(&watch, &orbit.magnitude).map_or(Ok(watch), Err)
    }

    fn recognise(&self, watch: &Watch, magnitude: &[f64]) -> Option<Fate> {
        let swing = |at: usize| watch.range(at) / magnitude[at];
        let enough = (watch.turns() / 4).max(3);
        let marker = (0..magnitude.len())
            .filter(|&at| watch.peaks[at].len() >= enough)
            .max_by(|&a, &b| swing(a).total_cmp(&swing(b)))?;
        let (peaks, units) = (&watch.peaks[marker], watch.units(magnitude));
        let last = peaks.last()?;
        let joins = |known: &Attractor| match known.period {
            Some(_) => (known.watch.peaks[marker].iter())
                .any(|peak| distance(&peak.state, &last.state, &known.units) < 1e-3),
            None => {
                peaks.len() > 40
                    && watch.mismatch(&known.watch, &known.units) < 0.15
                    && lags(peaks, &units).is_empty()
            }
        };
        if self.known.iter().any(joins)
            || self.stable().any(|focus| spirals_into(peaks, focus, marker, &units))
        {
            return Some(Fate::NothingNew);
        }
        let shooter = Shooter { field: self.field, marker, magnitude };
        lags(peaks, &units).into_iter().find_map(|lag| {
            match shooter.shoot(&last.state, last.time - peaks[peaks.len() - 1 - lag].time, &units)
            {
                Shot::Stable(lap) => Some(reaches(Some(lap.end.time), lap.watch, magnitude)),
                Shot::Neutral => Some(Fate::Unsettled),
                Shot::Missed => None,
            }
        })
    }

    pub fn fate(&self, start: &[f64]) -> Fate {
        self.follow(&mut Orbit::new(self.field, start, TOLERANCE)).unwrap_or_else(|fate| fate)
    }

    fn follow(&self, orbit: &mut Orbit) -> Result<Fate, Fate> {
        let turns = FIRST_TURNS << DOUBLINGS;
        for doubling in 0..DOUBLINGS {
            self.round(orbit, FIRST_TURNS << doubling)?;
        }
        let mut earlier = self.round(orbit, turns)?;
        if self.dimension < 3 || earlier.turns() < turns / 8 {
            return Ok(Fate::Unsettled);
        }
        // Chaos beside another attractor is often a long transient on the way to it.
        let has_rivals = self.stable().next().is_some() || !self.known.is_empty();
        for _ in 0..if has_rivals { 24 } else { 1 } {
            earlier = self.round(orbit, turns)?;
        }
        let begun = orbit.time;
        let mut watch = self.round(orbit, turns)?;
        let (duration, units) = (orbit.time - begun, watch.units(&orbit.magnitude));
        let (drift, state) = (watch.mismatch(&earlier, &units), &orbit.state);
        // Neighbours leave an unstable cycle too.
        let repeats = |peaks: &Vec<Peak>| {
            peaks.split_last().is_some_and(|(last, rest)| {
                rest.iter().any(|peak| distance(&peak.state, &last.state, &units) < 1e-7)
            })
        };
        let is_chaos = || {
            !watch.peaks.iter().any(repeats)
                && chaos::stretches(self.field, state, duration, &units) == Some(true)
        };
        let is_torus = || {
            let closes =
                |peaks: &Vec<Peak>| peaks.len() > 2 && lags(peaks, &units).first() == Some(&1);
            !watch.peaks.iter().any(closes)
                && chaos::returns(self.field, state, duration, &watch, &units) == Some(true)
        };
        if (drift < 0.25 && is_chaos()) || (drift < 2e-3 && is_torus()) {
            watch.widen(&earlier);
            return Ok(reaches(None, watch, &orbit.magnitude));
        }
        Ok(Fate::Unsettled)
    }
}
