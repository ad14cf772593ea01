//! The model in plain floating point, near equilibria that have a given set of zero states.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::algebra::Rational;
use crate::algebra::dense::Lu;
use crate::expr::{Id, Tape};
use crate::model::{Piece, Switch, System, pinned};
use crate::stability::eigen::{Eigenvalues, eigenvalues};
use crate::stability::reduce;

/// Tapes over the states and then the swept parameters.
///
/// States that stay zero are left out, and each other equation is divided by its own state where it
/// can be. A branch is then regular where it crosses a boundary one.
pub struct Field {
    pub states: usize,
    pub live: Vec<usize>,
    /// For each live state, whether its equation was divided by it.
    pub divided: Vec<bool>,
    /// For each state, whether its equation is a rate and not a conservation law.
    pub is_rate: Vec<bool>,
    /// The equations of the live states.
    pub reduced: Tape,
    /// Those, then row by row their derivatives by the live states and the parameters.
    pub slopes: Tape,
    /// Every equation, as written.
    pub equations: Tape,
    /// Their Jacobian.
    pub jacobian: Tape,
    /// The Jacobian within the conserved level set.
    linearised: Tape,
    /// The tests of `switches`, then the divisors.
    pub marks: Tape,
    pub switches: Vec<Switch>,
    pub parameters: usize,
}

impl Field {
    fn new(system: &System, piece: &Piece, zeros: u64) -> Self {
        let (n, everywhere, mut graph) = (system.states, system.everywhere(), piece.graph.clone());
        let mut pins: Vec<(usize, Rational)> = (0..n)
            .filter(|state| zeros >> state & 1 == 1)
            .map(|state| (state, Rational::ZERO))
            .collect();
        let restricted = loop {
            let restricted = graph.rewrite(&piece.equations, pinned(&pins, &everywhere));
            if pins.extract_if(.., |pin| restricted[pin.0] != Id::ZERO).count() == 0 {
                break restricted;
            }
        };
        let live: Vec<usize> =
            (0..n).filter(|state| pins.iter().all(|pin| pin.0 != *state)).collect();
        let mut quotient = |&state: &usize| {
            let var = graph.var(state);
            graph.divide_out(restricted[state], var, false).filter(|_| zeros >> state & 1 == 0)
        };
        let quotients: Vec<Option<Id>> = live.iter().map(&mut quotient).collect();
        let reduced: Vec<Id> = live
            .iter()
            .zip(&quotients)
            .map(|(&state, quotient)| quotient.unwrap_or(restricted[state]))
            .collect();
        let slopes = graph
            .jacobian(&reduced, &Vec::from_iter(live.iter().copied().chain(n..everywhere.len())));
        let jacobian = graph.jacobian(&piece.equations, &Vec::from_iter(0..n));
        let linearised = reduce(&mut graph, jacobian.clone(), &system.conserved);
        let marks: Vec<Id> = piece
            .switches
            .iter()
            .map(|switch| switch.test)
            .chain(piece.divisors.iter().copied())
            .collect();
        Self {
            states: n,
            divided: quotients.iter().map(Option::is_some).collect(),
            is_rate: (0..n).map(|state| !system.conserved.contains(&state)).collect(),
            slopes: Tape::new(&graph, &[&reduced[..], &slopes].concat()),
            reduced: Tape::new(&graph, &reduced),
            equations: Tape::new(&graph, &piece.equations),
            jacobian: Tape::new(&graph, &jacobian),
            linearised: Tape::new(&graph, &linearised),
            marks: Tape::new(&graph, &marks),
            switches: piece.switches.clone(),
            parameters: system.ranges.len(),
            live,
        }
    }

    /// Among the outputs of [`Self::slopes`], the derivative of equation `row` by the live state at
    /// `column`, or beyond those by a parameter.
    pub fn slope_at(&self, row: usize, column: usize) -> usize {
        self.live.len() + row * (self.live.len() + self.parameters) + column
    }

    /// By falling real part.
    pub fn spectrum(&self, at: &[f64], scratch: &mut Vec<f64>) -> Eigenvalues {
        let entries = self.linearised.eval(at, scratch);
        let n = entries.len().isqrt();
        let mut values = eigenvalues(n, |i, j| entries[i * n + j]);
        values.sort_unstable_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        values
    }

    /// How fast every variable moves along the branch as the parameter of `axis` grows.
    pub fn velocity(&self, at: &[f64], axis: usize, scratch: &mut Vec<f64>) -> Vec<f64> {
        let (m, slopes) = (self.live.len(), self.slopes.eval(at, scratch));
        let mut velocity = vec![0.0; at.len()];
        if let Some(lu) = Lu::new(m, |i, j| slopes[self.slope_at(i, j)]) {
            let mut rates: smallvec::SmallVec<[f64; 8]> =
                (0..m).map(|i| -slopes[self.slope_at(i, m + axis)]).collect();
            lu.solve(&mut rates);
            self.live
                .iter()
                .zip(rates)
                .filter(|(_, rate)| rate.is_finite())
                .for_each(|(&state, rate)| velocity[state] = rate);
        }
        velocity[self.states + axis] = 1.0;
        velocity
    }

    /// Whether `at` is on this piece's side of every switch, or on the switch.
    pub fn holds_at(&self, at: &[f64], scratch: &mut Vec<f64>) -> bool {
        self.switches
            .iter()
            .zip(self.marks.eval(at, scratch))
            .all(|(switch, &test)| switch.side().contains(test))
    }
}

/// One worker's fields, built as they are needed.
pub struct Fields<'a> {
    pub system: &'a System,
    built: FxHashMap<(u32, u64), Rc<Field>>,
}

impl<'a> Fields<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, built: FxHashMap::default() }
    }

    /// The field of the piece with this tag, for the zeros that `at` has among its states.
    pub fn get(&mut self, tag: u32, at: &[f64]) -> Option<Rc<Field>> {
        let zeros = at[..self.system.states]
            .iter()
            .enumerate()
            .map(|(state, &x)| u64::from(x == 0.0) << state)
            .sum();
        let piece = self.system.pieces.iter().find(|piece| piece.tag == tag)?;
        Some(
            self.built
                .entry((tag, zeros))
                .or_insert_with(|| Rc::new(Field::new(self.system, piece, zeros)))
                .clone(),
        )
    }

    /// The field of the piece that `at` lies in.
    pub fn containing(&mut self, at: &[f64]) -> Option<Rc<Field>> {
        let system = self.system;
        system
            .pieces
            .iter()
            .filter_map(|piece| self.get(piece.tag, at))
            .find(|field| field.holds_at(at, &mut Vec::new()))
    }
}
