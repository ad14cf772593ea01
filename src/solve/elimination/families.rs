//! The triangular systems themselves, for those who want to read them and not to solve them.

use super::Refusal;
use super::decompose::Decomposer;
use super::plan::Planner;
use super::symbols::Symbols;
use super::tower::{Tower, refine};
use crate::algebra::quotient::Vanishes;
use crate::algebra::{Budgeted, Poly, Ring};
use crate::expr::Id;
use crate::model::{Piece, System};

/// Each state with the polynomial that gives it from those before. Any other state is free.
pub type Levels = Vec<(usize, Poly)>;

/// The equilibria of one smooth piece, for generic values of the parameters.
pub struct Families {
    pub piece: Piece,
    /// The node of each variable of the polynomials: the states, and then expressions of parameters.
    pub variables: Vec<Id>,
    /// The numerator and denominator of each of the piece's factors.
    pub factors: Vec<[Poly; 2]>,
    pub all: Vec<Levels>,
}

pub fn families(system: &System, ring: &Ring) -> Result<Vec<Families>, Refusal> {
    let of_piece = |piece: &Piece| {
        let mut piece = piece.clone();
        let planner = Planner {
            symbols: Symbols::for_reading(&mut piece, system, ring)?,
            ring,
            system,
            piece,
        };
        Ok(of_planner(planner)?)
    };
    system.pieces.iter().map(of_piece).collect()
}

fn of_planner(planner: Planner) -> Budgeted<Families> {
    let Planner { ring, symbols, .. } = &planner;
    let mut all = Vec::new();
    for triangle in planner.decompose(&mut Decomposer::new(ring, symbols), &[])? {
        let mut towers = Tower::of(ring, &triangle)?;
        for state in 0..symbols.states {
            towers = refine(ring, towers, &Poly::variable(state))?;
        }
        for Tower { mut levels, algebra } in towers {
            for (state, poly) in &mut levels {
                if algebra.vanishes(ring, &Poly::variable(*state))? == Vanishes::Everywhere {
                    *poly = Poly::variable(*state);
                }
            }
            all.push(levels);
        }
    }
    let fraction = |&id: &Id| Ok([symbols.numerator(id).clone(), symbols.denominator(id, ring)?]);
    let factors = planner.piece.factors.iter().map(fraction).collect::<Budgeted<_>>()?;
    Ok(Families { variables: symbols.nodes.clone(), factors, all, piece: planner.piece })
}
