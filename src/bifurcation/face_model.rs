//! The model near equilibria that have a given set of zero states.

use std::cell::OnceCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::formulas::{Common, Expressions, Formula, Formulas};
use crate::algebra::{Rational, StateSet};
use crate::expr::{Graph, Id, Node, Tape};
use crate::linear::eigen::{Eigenvalues, eigenvalues};
use crate::linear::{Lu, Vector};
use crate::model::{Piece, Switch, System, pinned};
use crate::numeric::{CompiledModel, Slopes};
use crate::solve::Label;
use crate::stability::{diagonal_blocks, jacobian, pinned_matrix, reduce};

/// One piece of the model with some states held at zero. Its variables are the states and then
/// the swept parameters.
pub struct FaceModel {
    pub states: usize,
    /// Otherwise a whole decomposition costs less than the ways around it.
    pub has_many_states: bool,
    /// The states that are not held at zero.
    pub live: Vec<usize>,
    /// For each live state, whether its equation in `reduced` was divided by it.
    pub divided: Vec<bool>,
    /// For each state, whether its equation is a rate and not a conservation law.
    pub is_rate: Vec<bool>,
    /// The equations of the live states, each divided by its own state where it can be. A branch is
    /// then regular where it crosses one on the boundary.
    pub reduced: CompiledModel,
    /// Every equation as it is written, with its derivatives by every state.
    pub whole: CompiledModel,
    /// The Jacobian within the conserved level set.
    linearised: Tape,
    /// The rows of each diagonal block of its triangular form, or of the whole if it is small.
    pub blocks: Vec<Vec<usize>>,
    pub switches: Vec<Switch>,
    /// What is zero where a piece ends: the tests of `switches`, then the divisors and the
    /// arguments of roots, logarithms and real powers.
    pub marks: Tape,
    /// Unless it has many states.
    formulas: Option<Formulas>,
    graph: Graph,
    /// The live states' equations as they are written, the marks, and the live states.
    gauged_roots: Vec<Id>,
    gauged: OnceCell<CompiledModel>,
    variables: usize,
}

/// A quantity whose value says how near a branch is to its end.
#[derive(Clone, Copy)]
pub enum Gauge {
    Mark(usize),
    State(usize),
}

impl FaceModel {
    fn new(system: &System, piece: &Piece, zeros: StateSet) -> Self {
        let n = system.states;
        let everywhere = system.everywhere();
        let parameters = n..everywhere.len();
        let mut graph = piece.graph.clone();
        let is_zero = |state: usize| zeros.contains(state);
        let mut pins = Vec::from_iter(
            (0..n).filter(|&state| is_zero(state)).map(|state| (state, Rational::ZERO)),
        );
        // A state is held at zero only if its equation then vanishes.
        let restricted = loop {
            let restricted = graph.rewrite(&piece.equations, pinned(&pins, &everywhere));
            if pins.extract_if(.., |pin| restricted[pin.0] != Id::ZERO).count() == 0 {
                break restricted;
            }
        };
        let live = Vec::from_iter((0..n).filter(|state| pins.iter().all(|pin| pin.0 != *state)));
        let quotients = Vec::from_iter(live.iter().map(|&state| {
            let var = graph.var(state);
            graph.divide_out(restricted[state], var, false).filter(|_| !is_zero(state))
        }));
        let written = Vec::from_iter(live.iter().map(|&state| restricted[state]));
        let reduced = Vec::from_iter(
            quotients.iter().zip(&written).map(|(quotient, &id)| quotient.unwrap_or(id)),
        );

        let absent = pins.iter().map(|pin| pin.0).collect();
        let f_x = jacobian(&mut graph, &piece.equations, &[], absent, StateSet::EMPTY);
        let f_x = pinned_matrix(&mut graph, &f_x, &pins, system);
        let f_p = graph.jacobian(&restricted, &Vec::from_iter(parameters.clone()));
        let linearised = reduce(&mut graph, f_x.clone(), &system.conserved);
        let blocks = if !system.has_many_states() {
            vec![Vec::from_iter(0..linearised.len().isqrt())]
        } else {
            diagonal_blocks(&linearised)
        };

        let arguments = piece.partials.iter().filter_map(|&id| match graph.node(id) {
            Node::Pow(argument, _) | Node::Call(_, argument) => Some(argument),
            _ => None,
        });
        let tests = piece.switches.iter().map(|switch| switch.test);
        let marks = Vec::from_iter(tests.chain(piece.divisors.iter().copied()).chain(arguments));
        let mut gauged_roots =
            [written, graph.rewrite(&marks, pinned(&pins, &everywhere))].concat();
        // The derivatives make up most of the graph, and a model may have a thousand faces.
        let mut kept = Graph::default();
        gauged_roots.extend(live.iter().map(|&state| graph.var(state)));
        let all = Vec::from_iter(0..n);
        let is_rate = Vec::from_iter((0..n).map(|state| !system.conserved.contains(&state)));
        let expressions = (!system.has_many_states()).then(|| Expressions {
            graph: graph.clone(),
            variables: everywhere.len(),
            live: live.clone(),
            is_rate: is_rate.clone(),
            reduced: reduced.clone(),
            whole: piece.equations.clone(),
            f_x: f_x.clone(),
            linearised: linearised.clone(),
            marks: marks.clone(),
        });
        Self {
            states: n,
            has_many_states: system.has_many_states(),
            divided: quotients.iter().map(Option::is_some).collect(),
            is_rate,
            formulas: expressions.map(Formulas::new),
            reduced: CompiledModel::new(&mut graph, &reduced, &live, parameters.clone()),
            whole: CompiledModel::with_derivatives(
                &graph,
                [&piece.equations, &f_x, &f_p],
                &all,
                parameters,
            ),
            linearised: Tape::new(&graph, &linearised),
            blocks,
            switches: piece.switches.clone(),
            marks: Tape::new(&graph, &marks),
            gauged: OnceCell::new(),
            variables: everywhere.len(),
            gauged_roots: kept.import(&graph, &gauged_roots, |_, _, _| None),
            graph: kept,
            live,
        }
    }

    /// The live states' equations as they are written, with further rows, and the row of `gauge`.
    pub fn gauged(&self, gauge: Gauge) -> (&CompiledModel, usize) {
        let compile = || {
            let parameters = self.states..self.variables;
            CompiledModel::new(&mut self.graph.clone(), &self.gauged_roots, &self.live, parameters)
        };
        let position = match gauge {
            Gauge::Mark(mark) => mark,
            Gauge::State(state) => {
                self.marks.output_count() + self.live.partition_point(|&live| live < state)
            }
        };
        (self.gauged.get_or_init(compile), self.live.len() + position)
    }

    /// `None` if the model has many states, or the face can have no such event.
    pub fn formula(&self, event: Common) -> Option<Rc<Formula>> {
        self.formulas.as_ref()?.of(event)
    }

    /// The live states whose equations were divided by them.
    pub fn divided_states(&self) -> impl Iterator<Item = usize> {
        self.live.iter().zip(&self.divided).filter(|state| *state.1).map(|state| *state.0)
    }

    /// The Jacobian within the conserved level set, by row and column.
    pub fn jacobian<'a>(
        &self,
        at: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> impl Fn(usize, usize) -> f64 + use<'a> {
        let entries = self.linearised.eval(at, scratch);
        let n = entries.len().isqrt();
        move |i, j| entries[i * n + j]
    }

    /// The eigenvalues of `jacobian`, block after block. If it is not finite, none of them is.
    pub fn spectrum_by_blocks(&self, jacobian: impl Fn(usize, usize) -> f64) -> Eigenvalues {
        let n = self.blocks.iter().map(Vec::len).sum();
        if self.blocks.len() == 1 || !(0..n).all(|i| (0..n).all(|j| jacobian(i, j).is_finite())) {
            return eigenvalues(n, jacobian);
        }
        let mut values = Eigenvalues::with_capacity(n);
        for rows in &self.blocks {
            values.extend_from_slice(&eigenvalues(rows.len(), |i, j| jacobian(rows[i], rows[j])));
        }
        values
    }

    /// By falling real part.
    pub fn spectrum(&self, at: &[f64], scratch: &mut Vec<f64>) -> Eigenvalues {
        in_order(self.spectrum_by_blocks(self.jacobian(at, scratch)))
    }

    /// How fast every variable moves along the branch as the parameter of `axis` grows.
    pub fn velocity(&self, at: &[f64], axis: usize, scratch: &mut Vec<f64>) -> Vec<f64> {
        let here = self.reduced.eval(Slopes::Both, at, scratch);
        let mut velocity = vec![0.0; at.len()];
        if let Some(lu) = Lu::new(self.live.len(), |i, j| here.f_x(i, j)) {
            let mut rates: Vector = (0..self.live.len()).map(|i| -here.f_p(i, axis)).collect();
            lu.solve(&mut rates);
            for (&state, rate) in self.live.iter().zip(rates).filter(|(_, rate)| rate.is_finite()) {
                velocity[state] = rate;
            }
        }
        velocity[self.states + axis] = 1.0;
        velocity
    }

    /// Whether `at` is on this piece's side of every switch, or on the switch.
    pub fn holds_at(&self, at: &[f64], scratch: &mut Vec<f64>) -> bool {
        let tests = self.marks.eval(at, scratch);
        self.switches.iter().zip(tests).all(|(switch, &test)| switch.side().contains(test))
    }
}

/// By falling real part.
pub fn in_order(mut values: Eigenvalues) -> Eigenvalues {
    values.sort_unstable_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    values
}

/// One worker's face models, built as they are needed.
pub struct FaceModels<'a> {
    pub system: &'a System,
    built: FxHashMap<(u32, StateSet), Rc<FaceModel>>,
}

impl<'a> FaceModels<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, built: FxHashMap::default() }
    }

    /// That of the piece with this tag, for the zeros that `at` has among its states.
    pub fn get(&mut self, tag: u32, at: &[f64]) -> Option<Rc<FaceModel>> {
        let zeros = (0..self.system.states).filter(|&state| at[state] == 0.0).collect();
        self.with_zeros(tag, zeros)
    }

    /// That of the equilibria with this label.
    pub fn of(&mut self, label: Label) -> Option<Rc<FaceModel>> {
        let zeros = (0..self.system.states).filter(|&state| !label.support.contains(state));
        self.with_zeros(label.piece, zeros.collect())
    }

    fn with_zeros(&mut self, tag: u32, zeros: StateSet) -> Option<Rc<FaceModel>> {
        let piece = self.system.pieces.iter().find(|piece| piece.tag == tag)?;
        let build = || Rc::new(FaceModel::new(self.system, piece, zeros));
        Some(self.built.entry((tag, zeros)).or_insert_with(build).clone())
    }

    /// That of the piece that `at` lies in.
    pub fn containing(&mut self, at: &[f64]) -> Option<Rc<FaceModel>> {
        let system = self.system;
        let mut models = system.pieces.iter().filter_map(|piece| self.get(piece.tag, at));
        models.find(|model| model.holds_at(at, &mut Vec::new()))
    }
}
