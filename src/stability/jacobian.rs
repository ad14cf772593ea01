//! The Jacobian of a piece, in the form that suits equilibria with known zeros.

use super::reduce;
use crate::algebra::{Rational, StateSet};
use crate::expr::{Canceller, Graph, Id};
use crate::model::{System, pinned};

/// The Jacobian within the conserved level set, before any state is put in.
///
/// An equation `x g` has the row `x ∇g` where `g = 0`, and the single entry `g` where `x = 0`. Both
/// avoid a difference that is zero but for rounding. `absent` and `present` hold the states
/// that are known to be zero, or known not to be.
pub fn jacobian(
    graph: &mut Graph,
    equations: &[Id],
    conserved: &[usize],
    absent: StateSet,
    present: StateSet,
) -> Vec<Id> {
    let n = equations.len();
    let all: Vec<usize> = (0..n).collect();
    let mut matrix = Vec::new();
    for (state, &equation) in equations.iter().enumerate() {
        let var = graph.var(state);
        match graph.divide_out(equation, var, false) {
            Some(rest) if absent.contains(state) => {
                matrix.extend((0..n).map(|j| if j == state { rest } else { Id::ZERO }))
            }
            Some(rest) if present.contains(state) => {
                let slopes = graph.jacobian(&[rest], &all);
                matrix.extend(slopes.into_iter().map(|slope| graph.mul(var, slope)));
            }
            _ => matrix.extend(graph.jacobian(&[equation], &all)),
        }
    }
    reduce(graph, matrix, conserved)
}

/// `matrix` with the `pins` put in.
///
/// The slope of `x*sqrt(x)` comes out as `sqrt(x) + x/(2*sqrt(x))`, so an entry that has no value is
/// simplified first.
pub fn pinned_matrix(
    graph: &mut Graph,
    matrix: &[Id],
    pins: &[(usize, Rational)],
    system: &System,
) -> Vec<Id> {
    let everywhere = system.everywhere();
    let entries = graph.rewrite(matrix, pinned(pins, &everywhere));
    if !entries.contains(&Id::UNDEFINED) {
        return entries;
    }
    let simplified = Canceller::new(graph, system.states, &everywhere).simplified(matrix);
    graph.rewrite(&simplified, pinned(pins, &everywhere))
}
