//! The sets of states that can be present while all others stay at zero.
//!
//! A set of zeros is invariant if the rate of each of its states vanishes on it, as those of the
//! infected classes do together. A union of such sets is invariant too. So each set of states lies
//! in a smallest support, its closure, and all supports are reached from the smallest by adding one
//! state at a time and closing. The cost grows with their number, and not as 2ⁿ.
//!
//! Rates are tested at random modulo a prime. A support is therefore only a proposal, to be checked
//! by putting its zeros into the equations.

use std::collections::BTreeSet;

use super::{Piece, System};
use crate::algebra::StateSet;
use crate::algebra::modular::{Residue, row_reduce};
use crate::expr::Tape;

pub struct Supports {
    states: usize,
    variables: usize,
    /// The states whose domain leaves out zero.
    never_zero: StateSet,
    equations: Tape,
    /// For each conservation law, the state that it replaces, and weights that give minus that
    /// state's rate from the rates of the others.
    pub laws: Vec<(usize, Vec<Residue>)>,
}

impl Supports {
    pub fn new(system: &System, piece: &Piece) -> Self {
        let n = system.states;
        let variables = n + system.ranges.len();
        let mut graph = piece.graph.clone();
        let excesses = Vec::from_iter(system.conserved.iter().map(|&law| piece.equations[law]));
        let order = Vec::from_iter(system.conserved.iter().copied().chain(0..n));
        let slopes = graph.jacobian(&excesses, &order);
        let slopes = Tape::new(&graph, &slopes).residues(&Residue::draw(variables));
        let mut rows = Vec::from_iter(slopes.chunks(order.len()).map(<[Residue]>::to_vec));
        row_reduce(&mut rows);
        let weights = rows.into_iter().map(|mut row| row.split_off(system.conserved.len()));
        Self {
            states: n,
            variables,
            never_zero: (0..n).filter(|&at| !system.domain[at].nearest().contains(0.0)).collect(),
            equations: Tape::new(&piece.graph, &piece.equations),
            laws: system.conserved.iter().copied().zip(weights).collect(),
        }
    }

    /// The smallest support that holds these states.
    pub fn closure(&self, states: StateSet) -> StateSet {
        let mut support = states | self.never_zero;
        loop {
            let mut variables = Residue::draw(self.variables);
            for absent in (StateSet::first(self.states) - support).iter() {
                variables[absent] = Residue::ZERO;
            }
            let mut rates = self.equations.residues(&variables);
            for (state, weights) in &self.laws {
                rates[*state] = Residue::ZERO;
                let terms = weights.iter().zip(&rates);
                rates[*state] =
                    terms.fold(Residue::ZERO, |sum, (&weight, &rate)| sum - weight * rate);
            }
            let moving = (0..self.states).filter(|&state| rates[state] != Residue::ZERO).collect();
            if StateSet::is_subset(moving, support) {
                return support;
            }
            support |= moving;
        }
    }

    /// Every support, each after those within it. `None` if there are more than `limit`.
    pub fn all(&self, limit: usize) -> Option<Vec<StateSet>> {
        let mut open = vec![self.closure(StateSet::EMPTY)];
        let mut found = BTreeSet::from_iter(open.iter().copied());
        while let Some(support) = open.pop() {
            for state in (StateSet::first(self.states) - support).iter() {
                let larger = support.with(state);
                if !found.contains(&larger) {
                    let closed = self.closure(larger);
                    open.extend(found.insert(closed).then_some(closed));
                }
            }
            if found.len() > limit {
                return None;
            }
        }
        Some(found.into_iter().collect())
    }
}
