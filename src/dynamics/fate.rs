//! Follows one start in ever longer rounds until it is clear where it goes.

use super::chaos;
use super::field::VectorField;
use super::integrator::{HaltReason, Integrator};
use super::lap::Lap;
use super::record::{OscillationRecord, Peak, distance};
use super::shoot::{CycleShooter, ShootingOutcome};
use super::tolerance::{COARSE_STEP, DRIFT, SAME_CHAOS, SAME_CYCLE, SAME_POINT, SAME_TORUS};
use crate::solve::Equilibrium;

/// The peaks in the first round. Each of the next doubles them.
const FIRST_TURNS: usize = 6;
const DOUBLINGS: usize = 6;
const BRIEF_DOUBLINGS: usize = 4;
/// A bursting solution gets one more round, of so many times the turns.
const LONG_BURST: usize = 4;
/// The rest between two bursts is at least so many times the usual time between spikes.
const REST: f64 = 5.0;
const STEPS_PER_TURN: usize = 400;
/// Only a solution that has come to rest takes steps long enough to reach this time.
const HORIZON: f64 = 1e16;
/// A solution this many times larger than every start and equilibrium has escaped.
const ESCAPE: f64 = 1e6;
/// A population that falls this low is at the limit of the integrator, and its return means nothing.
const UNDERFLOW: f64 = 1e-180;
/// A population that rises above this was present, and not merely decaying towards zero.
const PRESENT: f64 = 1e-100;
/// A state whose range is below this share of its size moves only by the steps' errors.
const STILL: f64 = 1e-8;
/// This near an unstable equilibrium, a solution may be still and yet leave later.
const PASSING: f64 = 1e-4;
/// How well a spiral must match its focus's decay, which the nonlinear terms disturb.
const SAME_DECAY: f64 = 0.05;
/// The same for its frequency, which they disturb less.
const SAME_FREQUENCY: f64 = 0.01;
/// Peaks that repeat this closely are a good enough guess for shooting.
const NEAR_REPEAT: f64 = 0.03;
/// Stricter than `SAME_CHAOS`, since a solution is dropped on this evidence alone.
const JOINS_CHAOS: f64 = 0.15;

pub struct Attractor {
    /// `None` if it is aperiodic.
    pub period: Option<f64>,
    pub record: OscillationRecord,
    pub units: Vec<f64>,
}

impl Attractor {
    /// `None` if it is aperiodic.
    pub fn lap(&self, field: &VectorField) -> Option<Lap> {
        let start = field.clamped(&self.record.peaks.iter().flatten().last()?.state);
        Some(Lap { start, period: self.period? })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    /// About a hundred turns, for cycles that attract well. Continuation reaches the others from those.
    Brief,
    Full,
}

pub enum Fate {
    /// At this one of the equilibria, if it is plain which.
    ComesToRest(Option<usize>),
    LeavesDomain,
    BlowsUp,
    /// It meets a place where the equations have no value.
    BecomesUndefined,
    JoinsKnownAttractor(usize),
    Reaches(Box<Attractor>),
    /// Its time ran out, or the integration cannot be trusted.
    Unsettled,
}

/// What is known of one point of the grid, against which each solution is judged.
pub struct FateClassifier<'a> {
    pub field: &'a VectorField<'a>,
    pub equilibria: &'a [Equilibrium],
    pub known: &'a [Attractor],
    pub dimension: usize,
    /// The largest state at any start or equilibrium, and at least 1.
    pub size: f64,
    pub patience: Patience,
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
        (observed / decay - 1.0).abs() < SAME_DECAY
            && (time * frequency.abs() / std::f64::consts::TAU - 1.0).abs() < SAME_FREQUENCY
            && distance(&pair[1].state, &focus.state, units) < 1.0
    };
    peaks.len() > 3 && peaks[peaks.len() - 4..].windows(2).all(is_linear)
}

/// The numbers of peaks after which the last ones nearly repeat, each clearly better than the last.
fn lags(peaks: &[Peak], units: &[f64]) -> Vec<usize> {
    let mut found = Vec::new();
    let mut limit = NEAR_REPEAT;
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

/// Whether some state peaks many times in a row, and then rests for far longer than between those.
fn is_bursting(record: &OscillationRecord) -> bool {
    record.peaks.iter().any(|peaks| {
        let mut gaps = Vec::from_iter(peaks.windows(2).map(|pair| pair[1].time - pair[0].time));
        gaps.sort_by(f64::total_cmp);
        gaps.len() > FIRST_TURNS && gaps[gaps.len() - 1] > REST * gaps[gaps.len() / 2]
    })
}

fn reaches(period: Option<f64>, record: OscillationRecord, magnitude: &[f64]) -> Fate {
    let underflows = |at: usize| record.least[at].abs() < UNDERFLOW && record.most[at] > PRESENT;
    if (0..magnitude.len()).any(|at| underflows(at) && record.least[at] != 0.0) {
        return Fate::Unsettled;
    }
    Fate::Reaches(Box::new(Attractor { period, units: record.units(magnitude), record }))
}

impl FateClassifier<'_> {
    fn stable(&self) -> impl Iterator<Item = &Equilibrium> {
        self.equilibria.iter().filter(|rest| rest.kind.is_stable())
    }

    /// The position of the first stable equilibrium that passes `test`.
    fn stable_one(&self, test: impl Fn(&Equilibrium) -> bool) -> Option<usize> {
        self.equilibria.iter().position(|rest| rest.kind.is_stable() && test(rest))
    }

    /// Follows so many `turns`. The error is the fate, if that has become clear.
    fn round(&self, integrator: &mut Integrator, turns: usize) -> Result<OscillationRecord, Fate> {
        let mut record = OscillationRecord::new(&integrator.state);
        let magnitude = integrator.magnitude.clone();
        let mut steps = 0;
        let mut arrived = None;
        let mut has_escaped = false;
        let followed = integrator.advance(HORIZON, &mut |step| {
            record.see(step);
            steps += 1;
            arrived = self.stable_one(|rest| is_near(&step.end, rest, &magnitude, SAME_POINT));
            has_escaped = step.end.iter().any(|value| value.abs() > ESCAPE * self.size);
            arrived.is_none()
                && !has_escaped
                && record.turns() < turns
                && steps < STEPS_PER_TURN * turns
        });
        let is_still = (0..magnitude.len()).all(|at| record.range(at) <= STILL * magnitude[at]);
        let is_passing = (self.equilibria.iter()).any(|rest| {
            rest.n_unstable > 0 && is_near(&integrator.state, rest, &magnitude, PASSING)
        });
        let has_underflowed =
            |at: usize| integrator.state[at].abs() < UNDERFLOW && magnitude[at] > 0.0;
        if integrator.time >= HORIZON && is_passing && (0..magnitude.len()).any(has_underflowed) {
            return Err(Fate::Unsettled);
        }
        followed.map_err(|halt| match halt {
            HaltReason::Leaves { .. } => Fate::LeavesDomain,
            HaltReason::BlowsUp { .. } => Fate::BlowsUp,
            HaltReason::Undefined => Fate::BecomesUndefined,
            HaltReason::Chatters | HaltReason::TooLong => Fate::Unsettled,
        })?;
        if has_escaped {
            return Err(Fate::BlowsUp);
        }
        if arrived.is_some() || integrator.time >= HORIZON || (is_still && !is_passing) {
            return Err(Fate::ComesToRest(arrived));
        }
        self.recognise(&record, &integrator.magnitude).map_or(Ok(record), Err)
    }

    fn recognise(&self, record: &OscillationRecord, magnitude: &[f64]) -> Option<Fate> {
        let swing = |at: usize| record.range(at) / magnitude[at];
        let enough = (record.turns() / 4).max(3);
        let marker = (0..magnitude.len())
            .filter(|&at| record.peaks[at].len() >= enough)
            .max_by(|&a, &b| swing(a).total_cmp(&swing(b)))?;
        let peaks = &record.peaks[marker];
        let units = record.units(magnitude);
        let last = peaks.last()?;
        let joins = |known: &Attractor| match known.period {
            Some(_) => (known.record.peaks[marker].iter())
                .any(|peak| distance(&peak.state, &last.state, &known.units) < SAME_CYCLE),
            None => {
                peaks.len() > 40
                    && record.mismatch(&known.record, &known.units) < JOINS_CHAOS
                    && lags(peaks, &units).is_empty()
            }
        };
        if let Some(known) = self.known.iter().position(joins) {
            return Some(Fate::JoinsKnownAttractor(known));
        }
        if let Some(focus) = self.stable_one(|focus| spirals_into(peaks, focus, marker, &units)) {
            return Some(Fate::ComesToRest(Some(focus)));
        }
        let shooter = CycleShooter { field: self.field, marker, magnitude };
        lags(peaks, &units).into_iter().find_map(|lag| {
            match shooter.shoot(&last.state, last.time - peaks[peaks.len() - 1 - lag].time, &units)
            {
                ShootingOutcome::Stable(lap) => {
                    Some(reaches(Some(lap.end.time), lap.record, magnitude))
                }
                ShootingOutcome::Neutral => Some(Fate::Unsettled),
                ShootingOutcome::Missed => None,
            }
        })
    }

    /// The fate, and the state at which it became clear.
    pub fn fate(&self, start: &[f64]) -> (Fate, Vec<f64>) {
        let mut integrator = Integrator::new(self.field, start, COARSE_STEP);
        (self.follow(&mut integrator).unwrap_or_else(|fate| fate), integrator.state)
    }

    fn follow(&self, integrator: &mut Integrator) -> Result<Fate, Fate> {
        let turns = FIRST_TURNS << DOUBLINGS;
        for doubling in 0..DOUBLINGS {
            if self.patience == Patience::Brief && doubling == BRIEF_DOUBLINGS {
                return Ok(Fate::Unsettled);
            }
            self.round(integrator, FIRST_TURNS << doubling)?;
        }
        let mut earlier = self.round(integrator, turns)?;
        if self.dimension < 3 || earlier.turns() < turns / 8 {
            return Ok(Fate::Unsettled);
        }
        // Chaos beside another attractor is often a long transient on the way to it.
        let has_rivals = self.stable().next().is_some() || !self.known.is_empty();
        for _ in 0..if has_rivals { 24 } else { 1 } {
            earlier = self.round(integrator, turns)?;
        }
        let begun = integrator.time;
        let mut record = self.round(integrator, turns)?;
        let duration = integrator.time - begun;
        let units = record.units(&integrator.magnitude);
        let drift = record.mismatch(&earlier, &units);
        let state = &integrator.state;
        // Neighbours leave an unstable cycle too.
        let repeats = |peaks: &Vec<Peak>| {
            peaks.split_last().is_some_and(|(last, rest)| {
                rest.iter().any(|peak| distance(&peak.state, &last.state, &units) < DRIFT)
            })
        };
        let is_chaos = || {
            !record.peaks.iter().any(repeats)
                && chaos::stretches(self.field, state, duration, &units) == Some(true)
        };
        let is_torus = || {
            let closes =
                |peaks: &Vec<Peak>| peaks.len() > 2 && lags(peaks, &units).first() == Some(&1);
            !record.peaks.iter().any(closes)
                && chaos::returns(self.field, state, duration, &record, &units) == Some(true)
        };
        if (drift < SAME_CHAOS && is_chaos()) || (drift < SAME_TORUS && is_torus()) {
            record.widen(&earlier);
            return Ok(reaches(None, record, &integrator.magnitude));
        }
        // A burst of some hundred spikes has to be seen twice in one round.
        if drift < SAME_CHAOS && is_bursting(&record) {
            self.round(integrator, LONG_BURST * turns)?;
        }
        Ok(Fate::Unsettled)
    }
}
