//! Faces of the domain: some states pinned to zero or to a bound, the rest live.
//!
//! Pins make a face when at least as many equations vanish identically on them. Its roots have
//! exact pinned values, and need no arithmetic outside the domain, where the model may be undefined.

use super::forms::{essential, tightened, without_state};
use super::{Region, SEARCH_BOUND};
use crate::algebra::{Rational, rational};
use crate::expr::{Id, Tape};
use crate::interval::{Ball, Interval};
use crate::model::{Piece, Switch, System, pinned};
use crate::solve::jacobian::jacobian;
use crate::stability::Linearisation;

/// The most sets of pins that are tried, over all pieces.
const MAX_PIN_SETS: usize = 6600;
/// Slack on the tightened equations, which are infinite inside where a state is exactly zero.
const SLACK: Interval = Interval::new(-1e-280, 1e-280);

type Pins = Vec<(usize, Rational)>;

/// Equations in the live states, with the tapes that a proof needs.
pub struct Equations {
    pub count: usize,
    /// The values, then their derivatives by the live states, row by row.
    pub with_jacobian: Tape,
    /// The values, then their derivatives by the swept parameters, row by row.
    pub with_sensitivity: Tape,
    /// The values, then both kinds of derivative.
    pub with_both: Tape,
    pub values: Tape,
}

pub struct Face {
    pub piece: u32,
    pub pins: Vec<(usize, f64)>,
    pub live: Vec<usize>,
    /// The domain searched, with the pins in place.
    pub start: Region,
    /// One bit per live state that was divided out. A root where it is zero is another face's.
    pub divided: u64,
    /// One bit per axis that the search depends on.
    pub axes: u32,
    pub reduced: Equations,
    /// The equations and their Jacobian with nothing divided out, which other faces' roots solve too.
    pub whole: Tape,
    /// Outputs that must lie in `demands`, for constraint propagation.
    pub constraints: Tape,
    pub demands: Vec<Interval>,
    /// The tests of `switches`, then the piece's factors, divisors and partial functions.
    pub checks: Tape,
    pub switches: Vec<(Switch, bool)>,
    pub factors: usize,
    pub divisors: usize,
    /// Whether the whole face lies on a switch.
    pub on_switch: bool,
    pub linearisation: Linearisation,
    /// The earlier faces that pin all that this one pins.
    pub within: Vec<usize>,
}

impl Face {
    /// Whether fewer equations than live states are left, so that any root is on a continuum.
    pub fn is_underdetermined(&self) -> bool {
        self.reduced.count < self.live.len()
    }

    pub fn pinned(&self) -> impl Iterator<Item = (usize, Ball)> {
        self.pins.iter().map(|&(state, value)| (state, Ball::rounded(value)))
    }
}

/// Every face of every piece, each after those within it.
pub fn faces(system: &System) -> Vec<Face> {
    let largest = system.pieces.iter().map(|piece| piece.graph.size()).max().unwrap_or(1);
    let allowed = (MAX_PIN_SETS.min(2_000_000 / largest) / system.pieces.len().max(1)).max(1);
    let (pin_sets, exhaustive) = pin_sets(system, allowed);
    let mut faces: Vec<Face> = Vec::new();
    for piece in &system.pieces {
        let first = faces.len();
        for pins in pin_sets.iter().rev() {
            if let Some(mut face) = face(system, piece, pins, exhaustive) {
                face.within = (first..faces.len())
                    .filter(|&at| face.pins.iter().all(|pin| faces[at].pins.contains(pin)))
                    .collect();
                faces.push(face);
            }
        }
    }
    faces
}

/// Sets of pins by rising size, and whether they include every set of zeros.
fn pin_sets(system: &System, allowed: usize) -> (Vec<Pins>, bool) {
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
        sets
    };
    match [false, true].into_iter().map(enumerate).find(|sets| sets.len() <= allowed) {
        Some(sets) => (sets, true),
        None => (vec![Vec::new()], false),
    }
}

fn face(system: &System, piece: &Piece, pins: &Pins, may_divide: bool) -> Option<Face> {
    let (n, everywhere) = (system.states, system.everywhere());
    let mut own = piece.rebuilt(pinned(pins, &everywhere))?;
    own.equations.retain(|&equation| equation != Id::ZERO);
    let live: Vec<usize> = (0..n).filter(|state| pins.iter().all(|pin| pin.0 != *state)).collect();
    if own.equations.len() > live.len() {
        return None;
    }
    let graph = &mut own.graph;
    let whole: Vec<Id> =
        own.equations.iter().map(|&equation| essential(graph, equation, &everywhere)).collect();
    let (mut reduced, mut divided) = (whole.clone(), 0u64);
    for equation in &mut reduced {
        for &state in live.iter().filter(|&&state| may_divide && everywhere[state].contains(0.0)) {
            if let Some(rest) = without_state(graph, *equation, state, &everywhere) {
                (*equation, divided) = (essential(graph, rest, &everywhere), divided | 1 << state);
            }
        }
    }
    let mut constraints: Vec<(Id, Interval)> =
        reduced.iter().map(|&equation| (equation, Interval::ZERO)).collect();
    for &equation in &reduced {
        let other = tightened(graph, equation, n, everywhere.len());
        constraints.extend((other != equation && other != Id::UNDEFINED).then_some((other, SLACK)));
    }
    constraints.extend(own.switches.iter().map(|switch| (switch.test, switch.side())));
    constraints.extend(own.partials.iter().map(|&partial| (partial, Interval::ENTIRE)));
    let (constrained, demands): (Vec<Id>, Vec<Interval>) = constraints.into_iter().unzip();

    let swept: Vec<usize> = (n..everywhere.len()).collect();
    let (by_state, by_axis) = (graph.jacobian(&reduced, &live), graph.jacobian(&reduced, &swept));
    let whole = [graph.jacobian(&whole, &live), whole];
    let tape = |parts: &[&[Id]]| Tape::new(&own.graph, &parts.concat());
    let is_kink = |switch: &Switch| piece.graph.depends_on_first(switch.test, n);
    let tests = piece
        .graph
        .clone()
        .rewrite(&piece.roots()[n..][..piece.switches.len()], pinned(pins, &everywhere));
    let mut start: Region =
        system.domain.iter().map(|bounds| bounds.searched(SEARCH_BOUND).outward()).collect();
    pins.iter().for_each(|(state, value)| start[*state] = Interval::point(rational::to_f64(value)));
    Some(Face {
        piece: piece.tag,
        pins: pins.iter().map(|(state, value)| (*state, rational::to_f64(value))).collect(),
        axes: swept
            .iter()
            .map(|&var| {
                u32::from(constrained.iter().any(|&id| own.graph.depends_on(id, var))) << (var - n)
            })
            .sum(),
        reduced: Equations {
            count: reduced.len(),
            with_jacobian: tape(&[&reduced, &by_state]),
            with_sensitivity: tape(&[&reduced, &by_axis]),
            with_both: tape(&[&reduced, &by_state, &by_axis]),
            values: tape(&[&reduced]),
        },
        whole: tape(&[&whole[1], &whole[0]]),
        constraints: tape(&[&constrained]),
        checks: tape(&[&own.roots()[own.equations.len()..]]),
        switches: kinks(piece, &own, pins, &everywhere, n),
        factors: own.factors.len(),
        divisors: own.divisors.len(),
        on_switch: piece
            .switches
            .iter()
            .zip(tests)
            .any(|(switch, test)| test == Id::ZERO && is_kink(switch)),
        linearisation: linearisation(system, piece, pins, divided),
        within: Vec::new(),
        live,
        start,
        divided,
        demands,
    })
}

/// The switches that are left on the face, each with whether it depended on a state in the piece.
fn kinks(
    piece: &Piece,
    own: &Piece,
    pins: &Pins,
    everywhere: &[Interval],
    states: usize,
) -> Vec<(Switch, bool)> {
    let mut graph = piece.graph.clone();
    let left = piece.switches.iter().filter(|switch| {
        let test = graph.rewrite(&[switch.test], pinned(pins, everywhere))[0];
        graph.value(test).is_none()
    });
    own.switches
        .iter()
        .copied()
        .zip(left.map(|switch| piece.graph.depends_on_first(switch.test, states)))
        .collect()
}

fn linearisation(system: &System, piece: &Piece, pins: &Pins, divided: u64) -> Linearisation {
    let mut graph = piece.graph.clone();
    let absent = pins.iter().filter(|pin| pin.1.is_zero()).map(|pin| 1 << pin.0).sum();
    let matrix = jacobian(&mut graph, &piece.equations, &system.conserved, absent, divided);
    let matrix = graph.rewrite(&matrix, pinned(pins, &system.everywhere()));
    Linearisation::new(&mut graph, &matrix, |_, _| false)
}
