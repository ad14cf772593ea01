//! The sets of pinned states that may make a face.

use crate::algebra::{Rational, StateSet};
use crate::model::{Piece, Supports, System};

/// The most sets of pins that are tried, over all pieces.
const MAX_PIN_SETS: usize = 6600;
/// The most nodes that are copied in trying them.
const MAX_COPIED: usize = 2_000_000;
/// A face of a large model costs about its nodes times its states, for the Jacobians. This much of
/// that takes about half a second.
const PLANNING_WORK: usize = 2_000_000;
/// Faces that any model may have: enough for two strains of a disease, with and without hosts.
const FEWEST_FACES: usize = 8;

/// By rising state.
pub type Pins = Vec<(usize, Rational)>;

pub struct Proposals {
    sets: Vec<Pins>,
    /// How many of them were handed out.
    tried: usize,
    /// How many more may be added. `None` if every set is there already.
    spare: Option<usize>,
}

impl Proposals {
    pub fn new(system: &System, piece: &Piece) -> Self {
        match every_set(system) {
            Some(sets) => Self { sets, tried: 0, spare: None },
            None => invariant_sets(system, piece),
        }
    }

    /// Makes sure that `pins` with these `zeros` will be tried too, and returns whether it could.
    /// Only then may the roots that have those zeros be left to another face.
    pub fn require(&mut self, pins: &Pins, zeros: &[(usize, Rational)]) -> bool {
        let Some(spare) = &mut self.spare else { return true };
        let mut set = [pins, zeros].concat();
        set.sort_by_key(|pin| pin.0);
        if !self.sets.contains(&set) {
            let Some(left) = spare.checked_sub(1) else { return false };
            *spare = left;
            self.sets.push(set);
        }
        true
    }
}

impl Iterator for Proposals {
    type Item = Pins;

    fn next(&mut self) -> Option<Pins> {
        self.sets.get(self.tried).cloned().inspect(|_| self.tried += 1)
    }
}

/// Every set of landmarks, or else of zeros, if there are few enough to try them all.
fn every_set(system: &System) -> Option<Vec<Pins>> {
    let largest = system.pieces.iter().map(|piece| piece.graph.size()).max().unwrap_or(1);
    let allowed = (MAX_PIN_SETS.min(MAX_COPIED / largest) / system.pieces.len().max(1)).max(1);
    let enumerate = |only_zeros: bool| {
        let mut sets: Vec<Pins> = vec![Vec::new()];
        let mut at = 0;
        while at < sets.len() && sets.len() <= allowed {
            for state in sets[at].last().map_or(0, |pin| pin.0 + 1)..system.states {
                for value in system.domain[state]
                    .landmarks()
                    .into_iter()
                    .filter(|value| value.is_zero() || !only_zeros)
                {
                    sets.push([&sets[at][..], &[(state, value)]].concat());
                }
            }
            at += 1;
        }
        sets.reverse();
        sets
    };
    [false, true].into_iter().map(enumerate).find(|sets| sets.len() <= allowed)
}

/// The sets of zeros that the piece keeps at zero. If those are too many, only the largest.
fn invariant_sets(system: &System, piece: &Piece) -> Proposals {
    let cost = piece.graph.size() * system.states * system.pieces.len();
    let allowed = (PLANNING_WORK / cost).max(FEWEST_FACES.div_ceil(system.pieces.len()));
    let supports = Supports::new(system, piece);
    let all = StateSet::first(system.states);
    let (mut found, spare) = match supports.all(allowed) {
        Some(found) => (found, allowed),
        None => (vec![supports.closure(StateSet::EMPTY), all], 0),
    };
    found.dedup();
    let zeros = |support| (all - support).iter().map(|state| (state, Rational::ZERO)).collect();
    Proposals { sets: found.into_iter().map(zeros).collect(), tried: 0, spare: Some(spare) }
}
