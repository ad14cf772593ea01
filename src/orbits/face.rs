//! The equations of the orbits on which some populations are absent, in the unknowns that suit them.
//!
//! A population that cannot pass through zero is replaced by its logarithm, so that a trough of
//! 1e-100 keeps its digits. Each conservation law removes one state. Each switch is held in a mode.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::curve::{Curve, Values};
use super::scheme::STAGES;
use crate::algebra::modular::Residue;
use crate::algebra::{Rational, StateSet};
use crate::enclosure::{Func, Interval, Pack, RealPack, keep_packs_whole};
use crate::expr::{Graph, Id, Node, PackProgram, Tape};
use crate::model::{Supports, Sweep, System, pinned};

/// The modes are variables of a graph. Further switches are left to the control of the mesh.
const MAX_SWITCHES: usize = 48;

/// A value at each stage of eight intervals.
pub type Stages = [RealPack; STAGES];

/// Absent states that invade together, as the exposed and the infectious do.
pub struct Invader {
    pub states: Vec<usize>,
    /// Their Jacobian, row by row.
    pub growth: PackProgram,
}

/// The inputs of its programs are the unknowns, the swept parameters, a spare one, and the modes.
pub struct Face {
    pub support: StateSet,
    /// The states that are unknowns.
    pub free: Vec<usize>,
    pub is_log: Vec<bool>,
    /// The states that follow from conservation laws.
    pub derived: Vec<usize>,
    /// The swept parameters, and the spare one.
    pub parameters: usize,
    pub switches: usize,
    /// The rates, their Jacobian row by row, and their slopes by each parameter in turn.
    pub rates: PackProgram,
    /// The test of each switch, and then the slopes of each by the unknowns and the parameters.
    pub tests: PackProgram,
    derivations: PackProgram,
    /// The rates of the absent states, unless they are zero for any parameters.
    pub leaks: Option<PackProgram>,
    pub invaders: Vec<Invader>,
    /// For each unknown, the size below which it counts as small. That of a logarithm is 1.
    pub typical: Values,
}

/// What all faces of a model share, and the faces that have been asked for.
pub struct Faces {
    graph: Graph,
    held_rates: Vec<Id>,
    tests: Vec<Id>,
    /// Each law's excess over its total, with the state that it would rather remove.
    laws: Vec<(usize, Id)>,
    everywhere: Vec<Interval>,
    /// The states whose domain begins at zero.
    pub populations: StateSet,
    logs: StateSet,
    /// The usual size of each state.
    pub sizes: Vec<f64>,
    compiled: FxHashMap<StateSet, Option<Arc<Face>>>,
}

/// The strongly connected parts of a matrix that is given row by row.
fn blocks(n: usize, matrix: &[Id]) -> Vec<StateSet> {
    let direct = |row: usize| {
        (0..n).filter(|&column| column == row || matrix[row * n + column] != Id::ZERO).collect()
    };
    let mut reach: Vec<StateSet> = (0..n).map(direct).collect();
    for middle in 0..n {
        let onward = reach[middle];
        reach.iter_mut().filter(|row| row.contains(middle)).for_each(|row| *row |= onward);
    }
    let block =
        |own: usize| reach[own].iter().filter(|&other| reach[other].contains(own)).collect();
    (0..n)
        .map(|own| (own, block(own)))
        .filter(|(own, block): &(_, StateSet)| block.lowest() == Some(*own))
        .map(|pair| pair.1)
        .collect()
}

impl Faces {
    pub fn new(sweep: &Sweep, system: &System, sizes: Vec<f64>) -> Self {
        let n = sweep.states().len();
        let mut graph = Graph::default();
        let unheld = graph.import(&sweep.graph, &sweep.rates, |_, _, _| None);
        let first_mode = n + sweep.grid().axes().len() + 1;
        let mut tests = Vec::<Id>::new();
        let held_rates = graph.rewrite(&unheld, |graph, old, node| {
            let Node::Select { strict, then, other, .. } = node else { return None };
            let test = graph.node(old).operands()[0];
            if graph.depends_on_first(test, n)
                && !tests.contains(&test)
                && tests.len() < MAX_SWITCHES
            {
                tests.push(test);
            }
            let test = graph.var(first_mode + tests.iter().position(|&known| known == test)?);
            Some(graph.build(Node::Select { test, strict, then, other }))
        });
        let laws =
            Vec::from_iter(sweep.laws.iter().map(|law| {
                (law.state, graph.import(&sweep.graph, &[law.excess], |_, _, _| None)[0])
            }));
        let axes = sweep.grid().axes().iter().map(|axis| axis.hull(0..axis.points()));
        let domain = Vec::from_iter(sweep.domain.iter().map(|bounds| bounds.nearest()));
        let signed =
            |hull: Interval| if hull.lo.is_normal() { hull } else { Interval::new(0.0, hull.hi) };
        let everywhere = Vec::from_iter(domain.iter().copied().chain(axes.map(signed)));
        let populations = StateSet::from_iter((0..n).filter(|&state| domain[state].lo == 0.0));
        let fed = system.pieces.iter().fold(StateSet::EMPTY, |fed, piece| {
            fed | Supports::new(system, piece).closure(StateSet::EMPTY)
        });
        let logs = StateSet::from_iter(populations.iter().filter(|&state| {
            let at_zero =
                graph.rewrite(&[unheld[state]], pinned(&[(state, Rational::ZERO)], &everywhere));
            let inflow = Tape::new(&graph, &at_zero).values(&everywhere)[0];
            let is_never_negative = inflow.lo > -f64::MIN_POSITIVE;
            !fed.contains(state) || (is_never_negative && domain[state].hi.is_infinite())
        }));
        let compiled = FxHashMap::default();
        Self { graph, held_rates, tests, laws, everywhere, populations, logs, sizes, compiled }
    }

    /// The face on which these populations are present. A state that may be negative is never absent.
    /// `None` if it has no room for an orbit.
    pub fn of(&mut self, present: StateSet) -> Option<Arc<Face>> {
        let support = present | (StateSet::first(self.sizes.len()) - self.populations);
        if !self.compiled.contains_key(&support) {
            let face = self.compile(support).map(Arc::new);
            self.compiled.insert(support, face);
        }
        self.compiled[&support].clone()
    }

    /// Each state that a law removes, in terms of the others that are present.
    fn derivations(
        &self,
        graph: &mut Graph,
        mut laws: Vec<Id>,
        support: StateSet,
    ) -> Vec<(usize, Id)> {
        let variables = Residue::draw(self.everywhere.len());
        let mut derived: Vec<(usize, Id)> = Vec::new();
        for law in 0..laws.len() {
            let slopes = Vec::from_iter(
                support.iter().map(|state| (state, graph.derivatives(&[laws[law]], state)[0])),
            );
            let counts = |(_, slope): &(usize, Id)| {
                Tape::new(graph, &[*slope]).residues(&variables)[0] != Residue::ZERO
            };
            // A state that gets small would lose its digits in a difference.
            let merit = |&(state, slope): &(usize, Id)| {
                (graph.is_fixed(slope), !self.logs.contains(state), state == self.laws[law].0)
            };
            let Some((state, slope)) = slopes.into_iter().filter(counts).max_by_key(merit) else {
                continue;
            };
            let rest = graph.substitute(&[laws[law]], &[(state, Id::ZERO)])[0];
            let rest = graph.neg(rest);
            let value = [(state, graph.div(rest, slope))];
            laws = graph.substitute(&laws, &value);
            derived.iter_mut().for_each(|known| known.1 = graph.substitute(&[known.1], &value)[0]);
            derived.extend(value);
        }
        derived
    }

    fn compile(&self, support: StateSet) -> Option<Face> {
        let n = self.sizes.len();
        let absent = Vec::from_iter((StateSet::first(n) - support).iter());
        let zeros = Vec::from_iter(absent.iter().map(|&state| (state, Rational::ZERO)));
        let mut source = self.graph.clone();
        let leaks = Vec::from_iter(absent.iter().map(|&state| self.held_rates[state]));
        let growth = source.jacobian(&leaks, &absent);
        let laws = Vec::from_iter(self.laws.iter().map(|law| law.1));
        let [rates, tests, laws, leaks, growth] =
            [&self.held_rates, &self.tests, &laws, &leaks, &growth]
                .map(|roots| source.rewrite(roots, pinned(&zeros, &self.everywhere)));
        let (derived, derivations): (Vec<usize>, Vec<Id>) =
            self.derivations(&mut source, laws, support).into_iter().unzip();
        let free = Vec::from_iter(support.iter().filter(|state| !derived.contains(state)));
        if free.len() < 2 {
            return None;
        }
        let is_log = Vec::from_iter(free.iter().map(|&state| self.logs.contains(state)));
        let rates = Vec::from_iter(free.iter().zip(&is_log).map(|(&state, &is_log)| {
            let var = source.var(state);
            let rate = rates[state];
            if is_log {
                source.divide_out(rate, var, false).unwrap_or_else(|| source.div(rate, var))
            } else {
                rate
            }
        }));

        let removed = Vec::from_iter(derived.iter().copied().zip(derivations.iter().copied()));
        let mut graph = Graph::default();
        let [rates, tests, derivations, leaks, growth] = [rates, tests, derivations, leaks, growth]
            .map(|roots| {
                let roots = source.substitute(&roots, &removed);
                graph.import(&source, &roots, |graph, _, node| {
                    let Node::Var(var) = node else { return None };
                    let place = free.partition_point(|&state| state < var) + var.saturating_sub(n);
                    let unknown = graph.var(place);
                    Some(if is_log.get(place) == Some(&true) {
                        graph.call(Func::Exp, unknown)
                    } else {
                        unknown
                    })
                })
            });
        let unknowns = free.len();
        let parameters = self.everywhere.len() - n + 1;
        let mut linearised =
            [&rates[..], &graph.jacobian(&rates, &Vec::from_iter(0..unknowns))].concat();
        (unknowns..unknowns + parameters)
            .for_each(|var| linearised.extend(graph.derivatives(&rates, var)));
        let normals = graph.jacobian(&tests, &Vec::from_iter(0..unknowns + parameters));
        let program = |roots: &[Id]| {
            PackProgram::new(&Tape::new(&graph, roots), unknowns + parameters + tests.len())
        };
        let invader = |block: StateSet| {
            let entries =
                block.iter().flat_map(|row| block.iter().map(move |column| (row, column)));
            Invader {
                states: block.iter().map(|at| absent[at]).collect(),
                growth: program(&Vec::from_iter(
                    entries.map(|(row, column)| growth[row * absent.len() + column]),
                )),
            }
        };
        let typical = free
            .iter()
            .zip(&is_log)
            .map(|(&state, &is_log)| if is_log { 1.0 } else { 0.1 * self.sizes[state] });
        Some(Face {
            support,
            parameters,
            switches: tests.len(),
            rates: program(&linearised),
            tests: program(&[&tests[..], &normals].concat()),
            derivations: program(&derivations),
            leaks: leaks.iter().any(|&leak| leak != Id::ZERO).then(|| program(&leaks)),
            invaders: blocks(absent.len(), &growth).into_iter().map(invader).collect(),
            typical: typical.collect(),
            free,
            is_log,
            derived,
        })
    }
}

impl Face {
    pub fn unknowns(&self) -> usize {
        self.free.len()
    }

    /// The state that an unknown with this value stands for.
    pub fn state(&self, unknown: usize, value: f64) -> f64 {
        if self.is_log[unknown] { pxfm::f_exp(value) } else { value }
    }

    pub fn write_unknowns(&self, state: &[f64], values: &mut [f64]) {
        for ((value, &at), &is_log) in values.iter_mut().zip(&self.free).zip(&self.is_log) {
            *value = if is_log { pxfm::f_log(state[at]) } else { state[at] };
        }
    }

    /// Room for one of its programs to run in.
    pub fn slots(program: &PackProgram) -> Vec<Stages> {
        program.slots().into_iter().map(|slot: RealPack| [slot; STAGES]).collect()
    }

    #[inline(always)]
    pub fn set_parameters(&self, slots: &mut [Stages], parameters: &[f64]) {
        for (slot, &value) in slots[self.unknowns()..].iter_mut().zip(parameters) {
            *slot = [RealPack::splat(value); STAGES];
            keep_packs_whole();
        }
    }

    /// Sets the unknowns to those of one pack of a curve, and the modes too unless there are none.
    #[inline(always)]
    pub fn set_pack(&self, slots: &mut [Stages], curve: &Curve, modes: &[RealPack], pack: usize) {
        let n = self.unknowns();
        let rows = curve.rows(pack);
        for (unknown, slot) in slots[..n].iter_mut().enumerate() {
            for (stage, value) in slot.iter_mut().enumerate() {
                *value = rows[stage * n + unknown];
            }
            keep_packs_whole();
        }
        let own = modes.iter().skip(pack * self.switches).take(self.switches);
        slots[n + self.parameters..]
            .iter_mut()
            .zip(own)
            .for_each(|(slot, &mode)| *slot = [mode; STAGES]);
    }

    /// The first `count` outputs of a program along a curve, as a curve on the same mesh.
    pub fn along(
        &self,
        program: &PackProgram,
        count: usize,
        curve: &Curve,
        parameters: &[f64],
        modes: &[RealPack],
    ) -> Curve {
        let mut slots = Self::slots(program);
        self.set_parameters(&mut slots, parameters);
        let mut outputs = Curve::zero(count, curve.packs());
        for pack in 0..curve.packs() {
            self.set_pack(&mut slots, curve, modes, pack);
            program.run_roughly(&mut slots);
            let rows = outputs.rows_mut(pack);
            rows[STAGES * count] = curve.log_durations(pack);
            for (output, slot) in program.outputs().take(count).enumerate() {
                (0..STAGES).for_each(|stage| rows[stage * count + output] = slots[slot][stage]);
            }
        }
        outputs
    }

    /// The derived states along a curve.
    pub fn derived_along(&self, curve: &Curve, parameters: &[f64]) -> Curve {
        match self.derived.len() {
            0 => Curve::default(),
            count => self.along(&self.derivations, count, curve, parameters, &[]),
        }
    }

    /// Writes every state of the model at a place on a curve, beside which run its `derived` states.
    pub fn write_states(
        &self,
        [curve, derived]: [&Curve; 2],
        interval: usize,
        share: f64,
        state: &mut [f64],
    ) {
        state.fill(0.0);
        let mut values = Values::from_elem(0.0, self.unknowns());
        curve.evaluate(interval, share, &mut values);
        for (unknown, &value) in values.iter().enumerate() {
            state[self.free[unknown]] = self.state(unknown, value);
        }
        if !self.derived.is_empty() {
            values.resize(self.derived.len(), 0.0);
            derived.evaluate(interval, share, &mut values);
            self.derived.iter().zip(values).for_each(|(&at, value)| state[at] = value);
        }
    }
}
