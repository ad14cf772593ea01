//! One smooth piece of the model, with the states outside a support held at zero.

use std::sync::OnceLock;

use super::equations::Equations;
use crate::algebra::modular::{Residue, row_reduce};
use crate::algebra::{Rational, StateSet};
use crate::enclosure::Scalar;
use crate::expr::{Graph, Id, Node, Tape};
use crate::model::{Piece, System, pinned};
use crate::numeric::{PackedSystem, Root};
use crate::stability::{Linearisation, jacobian, pinned_matrix};

/// A state is divided out of its rate at most this often.
const MAX_DIVISIONS: usize = 16;

pub struct Face {
    /// Its position among the system's pieces.
    pub piece: usize,
    pub support: StateSet,
    /// The states of the support, which are the unknowns.
    pub live: Vec<usize>,
    /// The states that were divided out of their own rates. The face then stays regular where one
    /// of its roots crosses their zero.
    pub divided: StateSet,
    /// For each equation, the power of its state that was divided out. `None` for a conservation law.
    pub divisions: Vec<Option<u32>>,
    pub equations: Equations,
    pub system: PackedSystem,
    /// The piece's switches, written factors and partial functions, in all states and the symbols.
    pub checks: Tape,
    /// The faces within, whose roots solve these equations too: their positions and supports.
    pub inherited: Vec<(usize, StateSet)>,
    without_poles: Option<PackedSystem>,
    lifted: OnceLock<(Equations, PackedSystem)>,
    linearisation: OnceLock<Linearisation>,
}

fn zeros(system: &System, support: StateSet) -> Vec<(usize, Rational)> {
    (StateSet::first(system.states) - support).iter().map(|state| (state, Rational::ZERO)).collect()
}

/// Puts conservation laws in place of as many live rates as they make redundant, and returns those
/// states. `None` if the laws cannot all hold on the face.
fn place_laws(system: &System, piece: &mut Piece, live: &[usize]) -> Option<Vec<usize>> {
    if system.conserved.iter().all(|state| live.contains(state)) {
        return Some(system.conserved.clone());
    }
    let graph = &mut piece.graph;
    let laws = Vec::from_iter(system.conserved.iter().map(|&state| piece.equations[state]));
    let mut order = live.to_vec();
    // A replaced rate is gone already, and one with its own state as a factor is worth keeping.
    order.sort_by_cached_key(|&state| {
        let var = graph.var(state);
        (
            !system.conserved.contains(&state),
            graph.divide_out(piece.equations[state], var, false).is_some(),
        )
    });
    let variables = Residue::draw(system.states + system.ranges.len());
    let rows = Vec::from_iter(laws.iter().map(|&law| {
        let entries = [graph.jacobian(&[law], &order), vec![law]].concat();
        Tape::new(graph, &entries).residues(&variables)
    }));
    let pivots = row_reduce(&mut rows.clone());
    let replaced: Vec<usize> =
        pivots.iter().map(|&at| order.get(at).copied()).collect::<Option<_>>()?;
    let column = |&at: &usize| Vec::from_iter(rows.iter().map(|row| row[at]));
    let independent = row_reduce(&mut Vec::from_iter(pivots.iter().map(column)));
    replaced.iter().zip(independent).for_each(|(&state, law)| piece.equations[state] = laws[law]);
    Some(replaced)
}

impl Face {
    /// `None` if the zeros do not stay zero, or the piece has no value there.
    pub fn new(system: &System, piece: usize, support: StateSet) -> Option<Self> {
        let n = system.states;
        let whole = &system.pieces[piece];
        let zeros = zeros(system, support);
        let everywhere = system.everywhere();
        // A face on the wrong side of a switch gives no rows, but others inherit its roots.
        let unswitched = Piece { switches: Vec::new(), ..whole.clone() };
        let mut own = unswitched.rebuilt(pinned(&zeros, &everywhere))?;
        let moves = |&(state, _): &(usize, _)| {
            own.equations[state] != Id::ZERO && !system.conserved.contains(&state)
        };
        if zeros.iter().any(moves) {
            return None;
        }
        let live = Vec::from_iter(support.iter());
        let replaced = place_laws(system, &mut own, &live)?;
        let (mut roots, divisions): (Vec<Id>, Vec<Option<u32>>) = (live.iter())
            .map(|&state| {
                let equation = own.equations[state];
                if replaced.contains(&state) {
                    return (equation, None);
                }
                let var = own.graph.var(state);
                let quotients = std::iter::successors(Some(equation), |&rest| {
                    own.graph.divide_out(rest, var, false)
                });
                quotients
                    .zip((0..).map(Some))
                    .take(MAX_DIVISIONS)
                    .last()
                    .unwrap_or((equation, Some(0)))
            })
            .unzip();
        roots.extend(&own.divisors);
        let mut graph = Graph::default();
        let mut residuals = graph.import(&own.graph, &roots, |graph, _, node| {
            let Node::Var(var) = node else { return None };
            Some(graph.var(live.partition_point(|&state| state < var) + var.saturating_sub(n)))
        });
        let divisors = residuals.split_off(live.len());
        let equations = Equations { graph, residuals, divisors };
        let within = Vec::from_iter(
            live.iter().map(|&state| everywhere[state]).chain(system.ranges.iter().copied()),
        );
        let tests = whole.switches.iter().map(|switch| switch.test);
        let checks =
            Vec::from_iter(tests.chain(whole.factors.iter().chain(&whole.partials).copied()));
        let checks = own.graph.import(&whole.graph, &checks, pinned(&zeros, &everywhere));
        let divided = live.iter().zip(&divisions).filter(|state| *state.1 > Some(0));
        Some(Self {
            piece,
            support,
            divided: divided.map(|state| *state.0).collect(),
            system: equations.compile(system.ranges.len()),
            without_poles: equations
                .without_poles(&within)
                .map(|cleared| cleared.compile(system.ranges.len())),
            equations,
            lifted: OnceLock::new(),
            checks: Tape::new(&own.graph, &checks),
            inherited: Vec::new(),
            linearisation: OnceLock::new(),
            divisions,
            live,
        })
    }

    /// The equations in which real roots are sought and followed. They may have further roots.
    pub fn without_poles(&self) -> &PackedSystem {
        self.without_poles.as_ref().unwrap_or(&self.system)
    }

    /// The equations in which complex roots are followed. Their first unknowns are the live states.
    pub fn lifted(&self) -> (&Equations, &PackedSystem) {
        if self.system.is_affine {
            return (&self.equations, &self.system);
        }
        let (equations, system) = self.lifted.get_or_init(|| {
            let equations = self.equations.lifted(self.system.symbols);
            let system = equations.compile(self.system.symbols);
            (equations, system)
        });
        (equations, system)
    }

    /// Whether a root is certainly none of those that the face inherits.
    pub fn owns<T: Scalar>(&self, root: Root<T>) -> bool {
        self.inherited.iter().all(|(_, inner)| {
            self.live
                .iter()
                .enumerate()
                .any(|(at, &state)| !inner.contains(state) && root.is_nonzero(at))
        })
    }

    /// `system` is the one that the face was made from.
    pub fn linearisation(&self, system: &System) -> &Linearisation {
        self.linearisation.get_or_init(|| {
            let Piece { graph, equations, .. } = &system.pieces[self.piece];
            let mut graph = graph.clone();
            let absent = StateSet::first(system.states) - self.support;
            let matrix = jacobian(&mut graph, equations, &system.conserved, absent, self.divided);
            let matrix = pinned_matrix(&mut graph, &matrix, &zeros(system, self.support), system);
            Linearisation::without_large_polynomials(&mut graph, &matrix)
        })
    }
}
