//! Follows one solution through time.
//!
//! The work is done in legs of a few dozen steps by `ivp`. Between legs the method is chosen anew
//! (Dormand-Prince of order 8, or Radau IIA where the problem is stiff), and so are the absolute
//! tolerances. They stay at the level of rounding, so a population of 1e-40 keeps its digits.

use ivp::dense::StepInterpolant;
use ivp::methods::{DOP853, RADAU, Tolerance};
use ivp::prelude::{ControlFlag, FirstOrderSystem, Matrix, MatrixStorage};
use ivp::solout::SolOut;

use super::field::VectorField;
use super::step::{AcceptedStep, bisect, broken};
use super::tolerance::{DRIFT, LEAST_SCALE, ROUNDING};
use crate::enclosure::Ball;
use crate::linear::eigen::eigenvalues;

const STEPS_PER_LEG: u32 = 32;
/// States smaller than this are not told apart from zero.
const NEGLIGIBLE: f64 = 1e-200;
const UNBOUNDED: f64 = 1e100;
/// The legs in a row that may fail to move time on.
const STALLS: u32 = 100;
/// The first step as a share of the fastest time scale, short enough to be accepted.
const FIRST_STEP: f64 = 1e-3;
/// A leg that adds less than this share to the time has stalled.
const STALLED: f64 = 1e-11;
/// The shortest step as a share of the time, which rounding still lets move it on.
const SHORTEST_STEP: f64 = 1e-13;
/// The least absolute tolerance after a stall, for states that have only ever been zero.
const STALLED_ERROR: f64 = 1e-30;
/// A state that would move this many times its size in the time so far is blowing up.
const RACING: f64 = 1e5;

/// Why a solution cannot be followed any further.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HaltReason {
    Leaves { state: usize, bound: f64 },
    BlowsUp { state: usize },
    Undefined,
    Chatters,
    TooLong,
}

impl FirstOrderSystem for VectorField<'_> {
    fn derivative(&self, _: f64, state: &[f64], rates: &mut [f64]) {
        self.rates(state, rates);
    }

    fn jac(&self, _: f64, state: &[f64], matrix: &mut Matrix) {
        let mut rates = vec![1.0; state.len()];
        if state.contains(&0.0) {
            self.rates(state, &mut rates);
        }
        // Pivoting would leak rounding errors into an absent population, which could then invade.
        let absent = |at: usize| state[at] == 0.0 && rates[at] == 0.0;
        for ((row, column), &entry) in self.jacobian(state).indexed_iter() {
            matrix[(row, column)] = if absent(row) || absent(column) { 0.0 } else { entry };
        }
    }
}

pub struct Integrator<'a> {
    field: VectorField<'a>,
    pub time: f64,
    pub state: Vec<f64>,
    /// The largest size that each state has had.
    pub magnitude: Vec<f64>,
    tolerance: f64,
    step: f64,
    stiff: bool,
    /// How far each guard may fall below zero, so that rounding never switches back and forth.
    slack: Vec<f64>,
}

enum LegEnding {
    /// The leg ran its course.
    Full,
    Paused,
    Crossed,
    /// The step was unsound, and was not taken.
    Unsound,
    Halted(HaltReason),
}

/// Returns whether to go on.
pub type StepObserver<'a> = dyn FnMut(&AcceptedStep) -> bool + 'a;

struct IntegrationLeg<'a, 'b> {
    integrator: &'a mut Integrator<'b>,
    observe: &'a mut StepObserver<'a>,
    until: f64,
    steps: u32,
    ending: LegEnding,
}

impl SolOut for IntegrationLeg<'_, '_> {
    fn solout(
        &mut self,
        from: f64,
        to: &mut f64,
        end: &mut [f64],
        interpolant: Option<&StepInterpolant<'_>>,
    ) -> ControlFlag {
        let Some(&interpolant) = interpolant else { return ControlFlag::Continue };
        // Radau in ivp 0.6 can accept a step that is not a number, or whose iteration it gave up.
        if from + interpolant.step_params().1 != *to || end.iter().any(|value| !value.is_finite()) {
            self.ending = LegEnding::Unsound;
            return ControlFlag::Interrupt;
        }
        let is_last = self.until - *to <= 8.0 * f64::EPSILON * self.until;
        let to = if is_last { self.until } else { *to };
        let integrator = &mut *self.integrator;
        let mut step = AcceptedStep { from, to, end: (&*end).into(), interpolant };
        if integrator.field.has_switches()
            && let Some(time) = step.crossing(&integrator.field, &integrator.slack)
        {
            step.cut(time);
            self.ending = LegEnding::Crossed;
        }
        if integrator.field.hides_a_pulse(&step.end, step.from, step.to) {
            self.ending = LegEnding::Unsound;
            return ControlFlag::Interrupt;
        }
        let is_outside = !integrator.field.contains(&step.end);
        if is_outside {
            if let Some(halt) = integrator.exit(&mut step) {
                self.ending = LegEnding::Halted(halt);
            }
            step.end = integrator.field.clamped(&step.end).into();
        }
        integrator.accept(&step);
        if let Some(state) = step.end.iter().position(|value| value.abs() > UNBOUNDED) {
            self.ending = LegEnding::Halted(HaltReason::BlowsUp { state });
        }
        if !(self.observe)(&step) && !matches!(self.ending, LegEnding::Halted(_)) {
            self.ending = LegEnding::Paused;
        }
        self.steps += 1;
        match self.ending {
            LegEnding::Full if self.steps < STEPS_PER_LEG && !is_outside && !is_last => {
                ControlFlag::Continue
            }
            _ => ControlFlag::Interrupt,
        }
    }
}

impl<'a> Integrator<'a> {
    /// Starts at time 0, with a relative `tolerance` for each step.
    pub fn new(field: &VectorField<'a>, start: &[f64], tolerance: f64) -> Self {
        let mut field = field.clone();
        field.enter(start);
        let fastest = field.jacobian(start).iter().fold(1.0, |most, entry| entry.abs().max(most));
        let mut integrator = Self {
            field,
            time: 0.0,
            state: start.into(),
            magnitude: start.iter().map(|value| value.abs()).collect(),
            tolerance,
            step: FIRST_STEP / fastest,
            stiff: false,
            slack: Vec::new(),
        };
        integrator.set_slack();
        integrator
    }

    fn accept(&mut self, step: &AcceptedStep) {
        self.time = step.to;
        self.state.copy_from_slice(&step.end);
        let sizes = self.magnitude.iter_mut().zip(&step.end);
        sizes.for_each(|(most, value)| *most = most.max(value.abs()));
    }

    fn set_slack(&mut self) {
        let guards = |share: f64| {
            let sizes = self.state.iter().zip(&self.magnitude);
            let blurred = sizes.map(|(&mid, size)| Ball { mid, rad: share * size });
            self.field.guards(&Vec::from_iter(blurred))
        };
        let slack = |(rounded, drifted): (Ball, Ball)| {
            let slack = rounded.rad + (-2.0 * drifted.mid).max(0.0).min(drifted.rad);
            if slack.is_finite() { slack } else { 0.0 }
        };
        self.slack = guards(ROUNDING).into_iter().zip(guards(DRIFT)).map(slack).collect();
    }

    /// Cuts a step that ends outside the domain, unless only the integration's error took it there.
    fn exit(&self, step: &mut AcceptedStep) -> Option<HaltReason> {
        let time = bisect(step.from, step.to, |time| !self.field.contains(&step.at(time)));
        let outwards = |outside: &[f64]| {
            let edge = self.field.clamped(outside);
            let blur = |&mid: &f64| Ball { mid, rad: 100.0 * self.tolerance * mid.abs() };
            let rates = self.field.held_rates(&Vec::from_iter(edge.iter().map(blur)));
            let is_out = |&at: &usize| {
                rates[at].is_nonzero()
                    && outside[at] != edge[at]
                    && (outside[at] > edge[at]) == (rates[at].mid > 0.0)
            };
            (0..edge.len())
                .find(is_out)
                .map(|state| HaltReason::Leaves { state, bound: edge[state] })
        };
        let halt = outwards(&step.at(time)).or_else(|| outwards(&step.end))?;
        step.cut(time);
        Some(halt)
    }

    /// Chooses the method for the next leg, and returns its absolute tolerances.
    fn prepare(&mut self, is_stalled: bool) -> Vec<f64> {
        let relative = self.tolerance;
        let n = self.state.len();
        let jacobian = self.field.jacobian(&self.state);
        let spectrum = eigenvalues(n, |row, column| jacobian[(row, column)]);
        let damping = spectrum.iter().fold(0.0, |most, value| (-value.re).max(most));
        let rounded = Vec::from_iter(self.state.iter().map(|&value| Ball::rounded(value)));
        let rates = self.field.held_rates(&rounded);
        // Radau measures its error against the start of a step, which must then not be zero.
        let is_emerging = (0..n).any(|at| self.state[at] == 0.0 && rates[at].mid != 0.0);
        self.stiff = !is_emerging && self.step * damping > if self.stiff { 1.0 } else { 1.5 };
        let largest = self.magnitude.iter().fold(0.0, |most, size| size.max(most));
        let absolute = |at: usize| {
            // No step is short enough for relative accuracy where a root of time meets zero.
            if is_stalled {
                return (relative * self.magnitude[at].max(LEAST_SCALE * largest))
                    .max(STALLED_ERROR);
            }
            let noise = 30.0 * rates[at].rad * self.step.min(1.0 / jacobian[(at, at)].abs());
            let matters = noise.is_finite() && noise > 0.1 * relative * self.state[at].abs();
            if matters { noise.max(NEGLIGIBLE) } else { NEGLIGIBLE }
        };
        (0..n).map(absolute).collect()
    }

    fn leg(&mut self, until: f64, is_stalled: bool, observe: &mut StepObserver) -> LegEnding {
        let absolute = Tolerance::Vector(self.prepare(is_stalled));
        // Radau rescales a scalar tolerance once for each state, so it gets a vector.
        let relative = Tolerance::Vector(vec![self.tolerance; self.state.len()]);
        let field = self.field.clone();
        let time = self.time;
        let start = self.state.clone();
        let stiff = self.stiff;
        let first_step = Some(self.step.min(until - time));
        let observe = &mut |step: &AcceptedStep| observe(step);
        let mut leg =
            IntegrationLeg { integrator: self, observe, until, steps: 0, ending: LegEnding::Full };
        let result = if stiff {
            let mass_storage = MatrixStorage::Identity;
            RADAU { first_step, mass_storage, max_steps: 2000, ..RADAU::default() }.solve(
                &field,
                time,
                &start,
                until,
                relative,
                absolute,
                Some(&mut leg),
            )
        } else {
            let method = DOP853 { first_step, max_steps: 2000, ..DOP853::default() };
            method.solve(&field, time, &start, until, relative, absolute, Some(&mut leg))
        };
        let ending = leg.ending;
        match result {
            Ok(result) if result.is_ok() && !matches!(ending, LegEnding::Unsound) => {
                self.step = result.h;
                ending
            }
            _ => LegEnding::Unsound,
        }
    }

    /// Why time has stopped moving.
    fn diagnosis(&self) -> HaltReason {
        let mut rates = vec![0.0; self.state.len()];
        self.field.rates(&self.state, &mut rates);
        let speed = |at: usize| rates[at].abs() * self.time / self.magnitude[at];
        let racing = (0..rates.len()).filter(|&at| self.magnitude[at] > 0.0 && speed(at) > RACING);
        let fastest = racing.max_by(|&a, &b| speed(a).total_cmp(&speed(b)));
        fastest.map_or(HaltReason::Undefined, |state| HaltReason::BlowsUp { state })
    }

    /// Shows each step to `observe`, up to the time `until` or until it declines to go on.
    pub fn advance(&mut self, until: f64, observe: &mut StepObserver) -> Result<(), HaltReason> {
        let mut stalls = 0;
        while self.time < until {
            let crossed = broken(&self.field, &self.state, &self.slack);
            if !crossed.is_empty() {
                self.field.cross(&self.state, &crossed);
                self.set_slack();
            }
            let before = self.time;
            match self.leg(until, stalls > 3, observe) {
                LegEnding::Halted(halt) => return Err(halt),
                LegEnding::Paused => break,
                LegEnding::Unsound => self.step = (0.1 * self.step).max(SHORTEST_STEP * self.time),
                LegEnding::Full | LegEnding::Crossed => {}
            }
            stalls = if self.time - before > STALLED * self.time { 0 } else { stalls + 1 };
            if stalls > STALLS {
                return Err(if crossed.is_empty() {
                    self.diagnosis()
                } else {
                    HaltReason::Chatters
                });
            }
        }
        Ok(())
    }
}
