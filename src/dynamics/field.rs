//! The vector field at one point of the grid, with its switches held on one side.
//!
//! An integrator needs a smooth field, so each switch keeps a mode, which changes only when one of
//! the field's guards turns negative. Where both sides push towards a switch, the state slides along
//! it with Filippov's mixture of the two. A `floor` is held in the same way, at its whole number.

use std::cell::RefCell;

use ndarray::Array2;

use super::forcing::Forcing;
use super::tolerance::LEAST_SCALE;
use crate::enclosure::{Ball, Func, Interval};
use crate::expr::{Graph, Id, Node, Number, Tape};
use crate::linear::Lu;
use crate::model::Sweep;
use crate::numeric::{CompiledModel, Linearised, Slopes};

/// The modes are variables of a graph, which has room for so many. Further switches are left to step control.
const MAX_SWITCHES: usize = 48;
/// The relative step of a one-sided difference, near the square root of the rounding error.
const FORWARD_DIFFERENCE: f64 = 1e-7;
/// The relative error that a start typed in decimals may have, and still keep a total.
const SAME_TOTAL: f64 = 1e-9;

/// A model compiled for integration. Its inputs are the states, the swept parameters and the modes.
pub struct SwitchedEquations {
    pub domain: Vec<Interval>,
    /// The rates with every switch held in its mode.
    rates: CompiledModel,
    /// The rates with every switch decided by its own test.
    unheld_rates: Tape,
    /// The test of each switch, whose gradient is the switch's normal.
    switches: CompiledModel,
    /// For each switch, whether it is a `floor`, whose test is its argument and whose mode its value.
    is_floor: Vec<bool>,
    /// For each switch, one bit for each earlier one whose mode its test reads.
    inner: Vec<u64>,
    /// What depends on explicit time alone, in a model that has it.
    forcing: Option<Forcing>,
    /// The excess of each conservation law over its total.
    laws: CompiledModel,
}

impl SwitchedEquations {
    pub fn new(sweep: &Sweep) -> Self {
        let n = sweep.states().len();
        let mut graph = Graph::default();
        let mut held = Vec::<(Id, bool)>::new();
        let first_mode = n + sweep.grid().axes().len();
        let unheld = graph.import(&sweep.graph, &sweep.rates, |_, _, _| None);
        let rates = graph.rewrite(&unheld, |graph, old, node| {
            let switch = match node {
                Node::Select { test, .. } => (test, false),
                Node::Call(Func::Floor, argument) => (argument, true),
                _ => return None,
            };
            let moves = graph.depends_on_first(graph.node(old).operands()[0], n);
            if moves && !held.contains(&switch) && held.len() < MAX_SWITCHES {
                held.push(switch);
            }
            let mode = graph.var(first_mode + held.iter().position(|&known| known == switch)?);
            let Node::Select { strict, then, other, .. } = node else { return Some(mode) };
            Some(graph.build(Node::Select { test: mode, strict, then, other }))
        });
        let (tests, is_floor): (Vec<Id>, _) = held.into_iter().unzip();
        let modes_in = |&test: &Id| {
            (0..tests.len())
                .map(|at| u64::from(graph.depends_on(test, first_mode + at)) << at)
                .sum()
        };
        let inner = tests.iter().map(modes_in).collect();
        let forcing = sweep.clock.map(|clock| Forcing::new(&graph, &rates, clock));
        let excesses = Vec::from_iter(sweep.laws.iter().map(|law| law.excess));
        let excesses = graph.import(&sweep.graph, &excesses, |_, _, _| None);
        let states = Vec::from_iter(0..n);
        let [rates, switches, laws] = [&rates, &tests, &excesses]
            .map(|roots| CompiledModel::new(&mut graph, roots, &states, n..n));
        Self {
            domain: sweep.domain.iter().map(|bounds| bounds.nearest()).collect(),
            unheld_rates: Tape::new(&graph, &unheld),
            rates,
            switches,
            is_floor,
            inner,
            forcing,
            laws,
        }
    }

    pub fn at(&self, parameters: &[f64]) -> VectorField<'_> {
        VectorField {
            equations: self,
            parameters: parameters.into(),
            modes: vec![0.0; self.switches.equations()],
            slide: None,
            scratch: RefCell::default(),
        }
    }
}

#[derive(Clone)]
struct SlidingMode {
    switch: usize,
    /// The modes on the other side.
    beyond: Vec<f64>,
}

pub trait FieldNumber: Number + From<Ball> + Copy {}
impl<T: Number + From<Ball> + Copy> FieldNumber for T {}

#[derive(Clone)]
pub struct VectorField<'a> {
    pub equations: &'a SwitchedEquations,
    parameters: Vec<f64>,
    /// The sign of each switch's test, or the value of a `floor`.
    modes: Vec<f64>,
    slide: Option<SlidingMode>,
    scratch: RefCell<[Vec<f64>; 2]>,
}

fn exact<T: FieldNumber>(value: f64) -> T {
    Ball::exact(value).into()
}

fn sign(value: f64) -> f64 {
    f64::from(i8::from(value > 0.0) - i8::from(value < 0.0))
}

impl VectorField<'_> {
    /// Whether the state's domain begins at zero, so that its small values matter.
    pub fn is_population(&self, state: usize) -> bool {
        self.equations.domain[state].lo == 0.0
    }

    pub fn has_switches(&self) -> bool {
        !self.modes.is_empty()
    }

    fn inputs<T: FieldNumber>(&self, state: &[T], modes: &[f64]) -> Vec<T> {
        let rest = self.parameters.iter().chain(modes).map(|&value| exact(value));
        state.iter().copied().chain(rest).collect()
    }

    fn values<T: FieldNumber>(&self, model: &CompiledModel, state: &[T], modes: &[f64]) -> Vec<T> {
        model.f(&self.inputs(state, modes), &mut Vec::new()).to_vec()
    }

    /// Lends `evaluate` the inputs at `state` and a scratch buffer, to save allocations.
    fn with_inputs(&self, state: &[f64], evaluate: impl FnOnce(&[f64], &mut Vec<f64>)) {
        let [inputs, scratch] = &mut *self.scratch.borrow_mut();
        inputs.clear();
        [state, &self.parameters, &self.modes].iter().for_each(|part| inputs.extend(*part));
        evaluate(inputs, scratch);
    }

    /// The rates on the side that `modes` names, and how hard they push towards `switch`.
    fn push<T: FieldNumber>(&self, state: &[T], modes: &[f64], switch: usize) -> (Vec<T>, T) {
        let inputs = self.inputs(state, modes);
        let mut scratch = Vec::new();
        let rates = self.equations.rates.f(&inputs, &mut scratch).to_vec();
        let tests = self.equations.switches.eval(Slopes::States, &inputs, &mut scratch);
        let terms = rates.iter().enumerate().map(|(at, rate)| tests.f_x(switch, at).mul(rate));
        let rise = terms.fold(exact::<T>(0.0), |sum, term| sum.add(&term));
        (rates, rise.mul(&exact(-modes[switch])))
    }

    /// The rates in the present modes.
    pub fn held_rates<T: FieldNumber>(&self, state: &[T]) -> Vec<T> {
        let Some(SlidingMode { switch, beyond }) = &self.slide else {
            return self.values(&self.equations.rates, state, &self.modes);
        };
        let [(here, push), (there, counter)] =
            [&self.modes, beyond].map(|modes| self.push(state, modes, *switch));
        let mix = |(a, b): (&T, &T)| a.mul(&counter).add(&b.mul(&push)).div(&push.add(&counter));
        here.iter().zip(&there).map(mix).collect()
    }

    /// The rates with each switch on the side that `state` is on.
    pub fn unheld_rates(&self, state: &[f64], out: &mut [f64]) {
        self.with_inputs(state, |inputs, scratch| {
            out.copy_from_slice(self.equations.unheld_rates.eval(inputs, scratch));
        });
    }

    pub fn rates(&self, state: &[f64], out: &mut [f64]) {
        match self.slide {
            None => self.with_inputs(state, |inputs, scratch| {
                out.copy_from_slice(self.equations.rates.f(inputs, scratch));
            }),
            Some(_) => out.copy_from_slice(&self.held_rates(state)),
        }
        // A trial step may reach past a switch or the domain's edge, where a root has no value.
        if out.iter().any(|rate| rate.is_nan()) && state.iter().all(|value| value.is_finite()) {
            self.unheld_rates(&self.clamped(state), out);
        }
    }

    /// An entry that is not finite is 0, which only slows an implicit step down.
    pub fn jacobian(&self, state: &[f64]) -> Array2<f64> {
        let n = state.len();
        let mut entries = Array2::zeros((n, n));
        if self.slide.is_none() {
            self.with_inputs(state, |inputs, scratch| {
                let rates = self.equations.rates.eval(Slopes::States, inputs, scratch);
                entries
                    .indexed_iter_mut()
                    .for_each(|((row, column), entry)| *entry = rates.f_x(row, column));
            });
        } else {
            let base = self.held_rates(state);
            for column in 0..n {
                let mut moved = state.to_vec();
                let step = FORWARD_DIFFERENCE * state[column].abs().max(LEAST_SCALE);
                moved[column] += step;
                for (row, rate) in self.held_rates(&moved).into_iter().enumerate() {
                    entries[(row, column)] = (rate - base[row]) / step;
                }
            }
        }
        entries.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
        entries
    }

    /// Quantities that are not negative while the modes are right: one for each switch, and then
    /// the two pushes of a slide.
    pub fn guards<T: FieldNumber>(&self, state: &[T]) -> Vec<T> {
        let tests = self.values(&self.equations.switches, state, &self.modes);
        let guard = |(at, test): (usize, &T)| match self.modes[at] {
            mode if self.slide.as_ref().is_some_and(|slide| slide.beyond[at] != mode) => exact(1.0),
            level if self.equations.is_floor[at] => {
                let above = test.sub(&exact(level));
                let below = exact::<T>(level + 1.0).sub(test);
                above.sub(&below).select(false, &below, &above)
            }
            0.0 => test.select(false, &test.neg(), test),
            mode => test.mul(&exact(mode)),
        };
        let mut guards: Vec<T> = tests.iter().enumerate().map(guard).collect();
        if let Some(SlidingMode { switch, beyond }) = &self.slide {
            guards.extend([&self.modes, beyond].map(|modes| self.push(state, modes, *switch).1));
        }
        guards
    }

    /// Takes the modes from `state`. Inner switches come first, and outer tests depend on them.
    pub fn enter(&mut self, state: &[f64]) {
        self.slide = None;
        for at in 0..self.modes.len() {
            self.modes[at] = self.mode_at(state, &self.modes, at);
        }
    }

    fn mode_at(&self, state: &[f64], modes: &[f64], switch: usize) -> f64 {
        let test = self.values(&self.equations.switches, state, modes)[switch];
        if self.equations.is_floor[switch] { test.floor() } else { sign(test) }
    }

    /// `modes`, with those taken anew whose tests read a `changed` one. Such a test may jump, and
    /// if it lands on zero its guard does not break.
    fn with_outer_modes(&self, state: &[f64], mut modes: Vec<f64>, changed: &[usize]) -> Vec<f64> {
        let mut changed: u64 = changed.iter().map(|at| 1 << at).sum();
        for (at, inner) in self.equations.inner.iter().enumerate() {
            let is_sliding = self.slide.as_ref().is_some_and(|slide| slide.switch == at);
            if inner & changed != 0 && !is_sliding {
                modes[at] = self.mode_at(state, &modes, at);
                changed |= 1 << at;
            }
        }
        modes
    }

    /// Whether the forcing does something between two times that a step between them would not see.
    pub fn hides_a_pulse(&self, state: &[f64], from: f64, to: f64) -> bool {
        let Some(forcing) = &self.equations.forcing else { return false };
        let state = Vec::from_iter(state.iter().copied().map(Interval::point));
        forcing.hides_a_pulse(self.inputs(&state, &self.modes), from, to)
    }

    /// Changes the modes at a `state` where the `broken` guards have just turned negative.
    pub fn cross(&mut self, state: &[f64], broken: &[usize]) {
        let switches = self.modes.len();
        // The tests that hold a `floor` jump with it.
        if broken.iter().any(|&guard| self.equations.is_floor.get(guard) == Some(&true)) {
            return self.enter(state);
        }
        if let Some(&side) = broken.iter().find(|&&guard| guard >= switches) {
            if let Some(slide) = self.slide.take().filter(|_| side > switches) {
                self.modes = slide.beyond;
            }
            return;
        }
        let Some(&switch) = broken.first() else { return };
        let tests = self.values(&self.equations.switches, state, &self.modes);
        let mut behind = self.modes.clone();
        for &at in broken {
            (self.modes[at], behind[at]) = (sign(tests[at]), -sign(tests[at]));
            self.slide.iter_mut().for_each(|slide| slide.beyond[at] = sign(tests[at]));
        }
        let behind = self.with_outer_modes(state, behind, broken);
        self.modes = self.with_outer_modes(state, self.modes.clone(), broken);
        let beyond = self.slide.as_ref().map(|slide| slide.beyond.clone());
        let beyond = beyond.map(|beyond| self.with_outer_modes(state, beyond, broken));
        self.slide.iter_mut().zip(beyond).for_each(|(slide, beyond)| slide.beyond = beyond);
        let pushes = |modes: &[f64]| self.push(state, modes, switch).1 > 0.0;
        if self.slide.is_none() && pushes(&self.modes) && pushes(&behind) {
            self.slide = Some(SlidingMode { switch, beyond: behind });
        }
    }

    pub fn contains(&self, state: &[f64]) -> bool {
        state.iter().zip(&self.equations.domain).all(|(&value, range)| range.contains(value))
    }

    pub fn clamped(&self, state: &[f64]) -> Vec<f64> {
        let ranges = state.iter().zip(&self.equations.domain);
        ranges.map(|(value, range)| value.clamp(range.lo, range.hi)).collect()
    }

    fn linearised_laws<'a>(
        &'a self,
        state: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> Linearised<'a, f64> {
        self.equations.laws.eval(Slopes::States, &self.inputs(state, &[]), scratch)
    }

    /// Sets the `chosen` states, one for each conservation law, so that the laws hold.
    pub fn conserve(&self, state: &mut [f64], chosen: &[usize]) -> Option<()> {
        let mut scratch = Vec::new();
        let laws = self.linearised_laws(state, &mut scratch);
        let mut excesses = laws.f.to_vec();
        Lu::new(chosen.len(), |law, at| laws.f_x(law, chosen[at]))?.solve(&mut excesses);
        chosen.iter().zip(excesses).for_each(|(&at, excess)| state[at] -= excess);
        Some(())
    }

    /// `state` with the declared totals. Each part changes in proportion to its size.
    pub fn rebalanced(&self, state: &[f64]) -> Option<Vec<f64>> {
        let n = state.len();
        let laws = self.equations.laws.equations();
        if laws == 0 {
            return Some(state.into());
        }
        let mut scratch = Vec::new();
        let excesses = self.linearised_laws(state, &mut scratch);
        let pull = |law: usize, at: usize| excesses.f_x(law, at) * state[at].abs();
        let mut shares = excesses.f.to_vec();
        Lu::new(laws, |row, law| {
            (0..n).map(|at| excesses.f_x(row, at) * pull(law, at)).sum::<f64>()
        })?
        .solve(&mut shares);
        let change = |at: usize| (0..laws).map(|law| shares[law] * pull(law, at)).sum::<f64>();
        Some((0..n).map(|at| state[at] - change(at)).collect())
    }

    /// Whether `state` has the totals that the conservation laws declare.
    pub fn is_conserving(&self, state: &[f64]) -> bool {
        let blurred = state.iter().map(|&mid| Ball { mid, rad: SAME_TOTAL * mid.abs() });
        let excesses = self.values(&self.equations.laws, &Vec::from_iter(blurred), &[]);
        !excesses.iter().any(|excess| excess.is_nonzero())
    }
}
