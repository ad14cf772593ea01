//! Faces of the domain: some states pinned to zero or to a bound, the rest free.
//!
//! Pins make a face when at least as many equations vanish identically on them. Its roots have
//! exact pinned values, and need no arithmetic outside the domain, where the model may be undefined.

use std::cmp::Reverse;

use super::consequences::Consequences;
use super::forms::Forms;
use super::pins::{Pins, Proposals};
use super::{Region, SEARCH_BOUND, UNDERFLOW};
use crate::algebra::{Rational, StateSet, rational};
use crate::enclosure::{Ball, Interval};
use crate::expr::batch::{Column, Mask};
use crate::expr::{Id, Registers, Tape};
use crate::model::{Piece, Switch, System, pinned};
use crate::numeric::CompiledModel;
use crate::stability::{Linearisation, jacobian, pinned_matrix};

/// Which states a face searches for.
#[derive(Clone, Copy, PartialEq)]
pub enum Unknowns {
    /// Those that no linear equation gives. The search is much shorter.
    Fewest,
    /// Every unpinned state, so that none is a difference that has lost its digits.
    All,
}

/// What an expression of the piece says about a root.
#[derive(Clone, Copy)]
pub enum Check {
    /// The root must be on the piece's side of this test. A kink is one that depends on a state.
    Switch { switch: Switch, is_kink: bool },
    /// A written factor, which names the root's sheet if it vanishes.
    Factor,
    /// It must not vanish.
    Divisor,
    /// A partial function, which must have a value.
    Partial,
}

/// The expressions that tell whether a root belongs to the piece.
pub struct Checks {
    tape: Tape,
    /// One for each output.
    kinds: Vec<Check>,
}

impl Checks {
    pub fn run<'a>(
        &'a self,
        variables: &'a [Column],
        lanes: Mask,
        registers: &'a mut Registers,
    ) -> impl Iterator<Item = (Check, &'a Column)> {
        let outputs = self.tape.run(variables, lanes, registers);
        self.kinds.iter().enumerate().map(move |(at, &check)| (check, outputs.column(at)))
    }

    /// Whether all of the region is certainly in the piece, and the model is defined there.
    pub fn hold_over(&self, region: &[Interval], scratch: &mut Vec<Interval>) -> bool {
        self.tape.enclose(region, scratch).is_some_and(|values| {
            self.kinds.iter().zip(values).all(|(check, value)| match check {
                Check::Switch { switch, .. } => !value.meets(-switch.side()),
                Check::Divisor => !value.contains(0.0),
                Check::Factor | Check::Partial => true,
            })
        })
    }
}

pub struct Face {
    pub piece: u32,
    pub pins: Vec<(usize, f64)>,
    pub unpinned: Vec<usize>,
    /// The unpinned states that are searched for.
    pub live: Vec<usize>,
    /// The others, which are the outputs of `dependent_values`.
    pub dependent: Vec<usize>,
    pub dependent_values: Tape,
    /// The domain searched, with the pins in place.
    pub start: Region,
    /// The states that were divided out. A root where one is zero is another face's.
    pub divided: StateSet,
    /// One bit per axis that the search depends on.
    pub axes: u128,
    /// The equations in the live states and the swept parameters.
    pub reduced: CompiledModel,
    /// The equations and their Jacobian in the unpinned states, with nothing divided out, which the
    /// roots of faces within solve too.
    pub whole: Option<CompiledModel>,
    /// Outputs that must lie in `demands`, for constraint propagation.
    pub constraints: Tape,
    pub demands: Vec<Interval>,
    pub checks: Checks,
    /// Whether the whole face lies on a switch.
    pub on_switch: bool,
    pub linearisation: Linearisation,
    /// The earlier faces that pin all that this one pins.
    pub within: Vec<usize>,
}

impl Face {
    /// Whether fewer equations than live states are left, so that any root is on a continuum.
    pub fn is_underdetermined(&self) -> bool {
        self.reduced.equations() < self.live.len()
    }

    pub fn pinned(&self) -> impl Iterator<Item = (usize, Ball)> {
        self.pins.iter().map(|&(state, value)| (state, Ball::rounded(value)))
    }
}

/// Every face of every piece, each after those within it.
pub fn faces(system: &System, unknowns: Unknowns) -> Vec<Face> {
    let mut faces: Vec<Face> = Vec::new();
    for piece in &system.pieces {
        let first = faces.len();
        let mut proposals = Proposals::new(system, piece);
        while let Some(pins) = proposals.next() {
            faces.extend(face(system, piece, &pins, &mut proposals, unknowns));
        }
        faces[first..].sort_by_key(|face| Reverse(face.pins.len()));
        for outer in first..faces.len() {
            faces[outer].within = (first..outer)
                .filter(|&at| faces[outer].pins.iter().all(|pin| faces[at].pins.contains(pin)))
                .collect();
        }
    }
    faces
}

fn face(
    system: &System,
    piece: &Piece,
    pins: &Pins,
    proposals: &mut Proposals,
    unknowns: Unknowns,
) -> Option<Face> {
    let n = system.states;
    let everywhere = system.everywhere();
    let mut own = piece.rebuilt(pinned(pins, &everywhere))?;
    let equations: Vec<(usize, Id)> = own
        .equations
        .iter()
        .copied()
        .enumerate()
        .filter(|equation| equation.1 != Id::ZERO)
        .collect();
    let unpinned: Vec<usize> =
        (0..n).filter(|state| pins.iter().all(|pin| pin.0 != *state)).collect();
    if equations.len() > unpinned.len() {
        return None;
    }
    let checks = own.roots().split_off(n);
    let graph = &mut own.graph;
    let forms =
        Forms::new(graph, &equations, n, |zeros| proposals.require(pins, zeros), &everywhere);
    let mut constraints = forms.constraints(graph, n);
    constraints.extend(own.switches.iter().map(|switch| (switch.test, switch.side())));
    constraints.extend(own.partials.iter().map(|&partial| (partial, Interval::ENTIRE)));
    let (constrained, demands): (Vec<Id>, Vec<Interval>) = constraints.into_iter().unzip();
    // Sums of equations bring back the roots that were divided out, so they must save an equation.
    let (solved, reduced) = match forms.consequences {
        Consequences { solved, rest }
            if unknowns == Unknowns::Fewest
                && rest.len() < forms.reduced.len()
                && !rest.contains(&Id::UNDEFINED) =>
        {
            (solved, rest)
        }
        _ => (Vec::new(), forms.reduced),
    };
    let (dependent, values): (Vec<usize>, Vec<Id>) = solved.into_iter().unzip();
    let live: Vec<usize> =
        unpinned.iter().copied().filter(|state| !dependent.contains(state)).collect();

    let swept = n..everywhere.len();
    let reduced = CompiledModel::new(graph, &reduced, &live, swept.clone());
    let whole = (forms.whole.len() == unpinned.len())
        .then(|| CompiledModel::new(graph, &forms.whole, &unpinned, n..n));
    let mut scratch = piece.graph.clone();
    let tests =
        scratch.rewrite(&piece.roots()[n..][..piece.switches.len()], pinned(pins, &everywhere));
    let kinks = || {
        piece.switches.iter().map(|switch| piece.graph.depends_on_first(switch.test, n)).zip(&tests)
    };
    let is_left = |test: Id| scratch.value(test).is_none();
    let switches = own.switches.iter().zip(kinks().filter(|kink| is_left(*kink.1)));
    let mut kinds =
        Vec::from_iter(switches.map(|(&switch, (is_kink, _))| Check::Switch { switch, is_kink }));
    kinds.extend(own.factors.iter().map(|_| Check::Factor));
    kinds.extend(own.divisors.iter().map(|_| Check::Divisor));
    kinds.resize(checks.len(), Check::Partial);
    let mut start: Region =
        system.domain.iter().map(|bounds| bounds.searched(SEARCH_BOUND).outward()).collect();
    pins.iter().for_each(|(state, value)| start[*state] = Interval::point(rational::to_f64(value)));
    let divided = forms.divided | forms.also_divided;
    // No box that reaches zero can be excluded for `x log(x) + h`, which has no value there.
    for &state in unpinned.iter().filter(|&&state| !divided.contains(state)) {
        let at_zero = [(state, Rational::ZERO)];
        if system.domain[state].lo == Some(Rational::ZERO)
            && own.rebuilt(pinned(&at_zero, &everywhere)).is_none()
        {
            start[state].lo = UNDERFLOW.min(start[state].hi);
        }
    }
    Some(Face {
        piece: piece.tag,
        pins: pins.iter().map(|(state, value)| (*state, rational::to_f64(value))).collect(),
        axes: swept
            .map(|var| {
                u128::from(constrained.iter().any(|&id| own.graph.depends_on(id, var))) << (var - n)
            })
            .sum(),
        reduced,
        whole,
        dependent_values: Tape::new(&own.graph, &values),
        constraints: Tape::new(&own.graph, &constrained),
        checks: Checks { tape: Tape::new(&own.graph, &checks), kinds },
        on_switch: kinks().any(|(is_kink, &test)| is_kink && test == Id::ZERO),
        linearisation: linearisation(system, piece, pins, forms.divided),
        divided,
        within: Vec::new(),
        unpinned,
        live,
        dependent,
        start,
        demands,
    })
}

fn linearisation(system: &System, piece: &Piece, pins: &Pins, divided: StateSet) -> Linearisation {
    let mut graph = piece.graph.clone();
    let absent = pins.iter().filter(|pin| pin.1.is_zero()).map(|pin| pin.0).collect();
    let matrix = jacobian(&mut graph, &piece.equations, &system.conserved, absent, divided);
    let matrix = pinned_matrix(&mut graph, &matrix, pins, system);
    Linearisation::new(&mut graph, &matrix, |_, _| false)
}
