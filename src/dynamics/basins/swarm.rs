//! Follows many solutions at once, one in each lane of the vector path, each with its own step.
//!
//! The method is the pair of orders 5 and 4 of J. R. Dormand and P. J. Prince, "A family of embedded
//! Runge-Kutta formulae", J. Comput. Appl. Math. 6 (1980), 19-26.

use crate::dynamics::step::bisect;
use crate::enclosure::{Interval, PACK, Pack, RealPack};
use crate::expr::batch::vectorised;
use crate::expr::{PackProgram, Tape};
use crate::model::Sweep;

const PACKS: usize = 4;
const WIDTH: usize = PACKS * PACK;
/// The relative error of a step, which only has to lead to the right attractor.
const TOLERANCE: f64 = 1e-6;
/// A state that may have either sign counts as no smaller than this share of its scale. A
/// population keeps its digits however small it gets, since it may come back.
const LEAST_SIZE: [f64; 2] = [1e-3, 1e-200];
const FIRST_STEP: f64 = 1e-3;
/// The most that a step shrinks and grows at once, and its margin of safety.
const STEP_FACTORS: [f64; 2] = [0.2, 5.0];
const SAFETY: f64 = 0.9;

/// The weights of the slopes in each later stage. The last row gives the result.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];

type Lanes = [RealPack; PACKS];
const ZERO: Lanes = [RealPack::ZERO; PACKS];

fn get(lanes: &Lanes, lane: usize) -> f64 {
    lanes[lane / PACK].0[lane % PACK]
}

fn set(lanes: &mut Lanes, lane: usize, value: f64) {
    lanes[lane / PACK].0[lane % PACK] = value;
}

/// One step of one solution.
#[derive(Default)]
pub struct Stride {
    pub duration: f64,
    /// The state and its rates, before and after.
    pub states: [Vec<f64>; 2],
    pub rates: [Vec<f64>; 2],
}

impl Stride {
    /// The state at this share of the step, by Hermite's cubic.
    pub fn at(&self, share: f64) -> Vec<f64> {
        let value = |at: usize| {
            let [from, to] = self.states.each_ref().map(|state| state[at]);
            let [first, last] =
                self.rates.each_ref().map(|rates| self.duration * rates[at] - (to - from));
            from + share * ((to - from) + (1.0 - share) * ((1.0 - share) * first - share * last))
        };
        (0..self.states[0].len()).map(value).collect()
    }

    /// The share of the step at which that cubic peaks, for a state that rises and then falls.
    pub fn peak(&self, state: usize) -> f64 {
        let rise = self.states[1][state] - self.states[0][state];
        let [first, last] = self.rates.each_ref().map(|rates| self.duration * rates[state] - rise);
        let slope =
            |s: f64| rise + first * (1.0 - s) * (1.0 - 3.0 * s) - last * s * (2.0 - 3.0 * s);
        bisect(0.0, 1.0, |share| slope(share) <= 0.0)
    }
}

pub enum Verdict<T> {
    GoesOn,
    /// The step is to be taken again, shorter.
    Unsound,
    Ends(T),
}

pub struct Swarm {
    program: PackProgram,
    domain: Vec<Interval>,
}

/// The solution in one lane.
#[derive(Clone, Copy)]
struct Runner {
    start: usize,
    steps: u32,
}

impl Swarm {
    pub fn new(sweep: &Sweep) -> Self {
        let inputs = sweep.states().len() + sweep.grid().axes().len();
        let program = PackProgram::new(&Tape::new(&sweep.graph, &sweep.rates), inputs);
        Self { program, domain: sweep.domain.iter().map(|bounds| bounds.nearest()).collect() }
    }

    /// Moves each of the `states` on by so many `steps` at most, or until `judge` ends it.
    pub fn follow<T>(
        &self,
        parameters: &[f64],
        scales: &[f64],
        states: &mut [Vec<f64>],
        steps: u32,
        judge: impl Fn(&Stride) -> Verdict<T>,
    ) -> Vec<Option<T>> {
        let n = scales.len();
        let floor = |at: usize| {
            if self.domain[at].lo == 0.0 { LEAST_SIZE[1] } else { LEAST_SIZE[0] * scales[at] }
        };
        let floors = Vec::from_iter((0..n).map(floor));
        let mut slots =
            Vec::from_iter(self.program.slots::<RealPack>().into_iter().map(|pack| [pack; PACKS]));
        slots[n..]
            .iter_mut()
            .zip(parameters)
            .for_each(|(slot, &value)| *slot = [RealPack::splat(value); PACKS]);
        let mut here = vec![[RealPack::splat(1.0); PACKS]; n];
        let mut slopes = vec![vec![ZERO; n]; ERROR.len()];
        let mut durations = ZERO;
        let mut runners: [Option<Runner>; WIDTH] = [None; WIDTH];
        let mut ends = Vec::from_iter(states.iter().map(|_| None));
        let mut waiting = 0..states.len();
        let mut stride = Stride::default();
        loop {
            // A first step of no length gives a newcomer its slopes.
            for (lane, runner) in runners.iter_mut().enumerate() {
                if runner.is_none()
                    && let Some(start) = waiting.next()
                {
                    *runner = Some(Runner { start, steps: 0 });
                    set(&mut durations, lane, 0.0);
                    for (at, &value) in states[start].iter().enumerate() {
                        set(&mut here[at], lane, value);
                        set(&mut slopes[0][at], lane, 0.0);
                    }
                }
            }
            if runners.iter().all(Option::is_none) {
                return ends;
            }
            let errors = self.step(&here, &durations, &floors, &mut slopes, &mut slots);
            for (lane, slot) in runners.iter_mut().enumerate() {
                let Some(runner) = slot else { continue };
                let error = get(&errors, lane);
                stride.duration = get(&durations, lane);
                let sources = [&here[..], &slots[..n], &slopes[0], &slopes[STAGES.len()]];
                for (values, source) in
                    stride.states.iter_mut().chain(&mut stride.rates).zip(sources)
                {
                    values.clear();
                    values.extend(source.iter().map(|lanes| get(lanes, lane)));
                }
                let verdict = if error <= 1.0 { judge(&stride) } else { Verdict::Unsound };
                // A fourth root is near enough to the fifth that the order asks for.
                let mut factor =
                    (SAFETY / error.sqrt().sqrt()).clamp(STEP_FACTORS[0], STEP_FACTORS[1]);
                match verdict {
                    Verdict::Unsound if error > 1.0 => {}
                    Verdict::Unsound => factor = STEP_FACTORS[0],
                    Verdict::Ends(end) => ends[runner.start] = Some(end),
                    Verdict::GoesOn => {
                        for at in 0..n {
                            set(&mut here[at], lane, stride.states[1][at]);
                            set(&mut slopes[0][at], lane, stride.rates[1][at]);
                        }
                    }
                }
                set(
                    &mut durations,
                    lane,
                    if runner.steps == 0 { FIRST_STEP } else { factor * stride.duration },
                );
                runner.steps += 1;
                if ends[runner.start].is_some() || runner.steps > steps {
                    states[runner.start] = here.iter().map(|lanes| get(lanes, lane)).collect();
                    set(&mut durations, lane, 0.0);
                    *slot = None;
                }
            }
        }
    }

    /// Leaves the new states in the first `slots` and their rates in the last `slopes`. Returns each
    /// lane's error in tolerances, which is NaN where the rates have no value.
    fn step(
        &self,
        here: &[Lanes],
        durations: &Lanes,
        floors: &[f64],
        slopes: &mut [Vec<Lanes>],
        slots: &mut [Lanes],
    ) -> Lanes {
        #[inline(always)]
        fn weighted(weights: &[f64], slopes: &[Vec<Lanes>], state: usize, pack: usize) -> RealPack {
            let mut sum = RealPack::ZERO;
            for (&weight, slope) in weights.iter().zip(slopes) {
                sum = sum + slope[state][pack].times(weight);
            }
            sum
        }
        for (stage, weights) in STAGES.into_iter().enumerate() {
            vectorised(
                #[inline(always)]
                || {
                    for (state, from) in here.iter().enumerate() {
                        for pack in 0..PACKS {
                            slots[state][pack] = from[pack]
                                + durations[pack] * weighted(weights, slopes, state, pack);
                        }
                    }
                },
            );
            self.program.run_roughly(slots);
            slopes[stage + 1]
                .iter_mut()
                .zip(self.program.outputs())
                .for_each(|(slope, slot)| *slope = slots[slot]);
        }
        vectorised(
            #[inline(always)]
            || {
                let mut errors = ZERO;
                for (state, from) in here.iter().enumerate() {
                    for pack in 0..PACKS {
                        let size = from[pack]
                            .size()
                            .max(slots[state][pack].size())
                            .max(RealPack::splat(floors[state]));
                        let error = durations[pack] * weighted(&ERROR, slopes, state, pack);
                        errors[pack] = errors[pack] + error.size() / size.times(TOLERANCE);
                    }
                }
                errors
            },
        )
    }
}
