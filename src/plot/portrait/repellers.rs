//! What divides the basins of a portrait: unstable cycles, and the separatrices of saddles.
//!
//! In a plane both attract when time runs backwards. With more states, unstable cycles come from the
//! Hopf points along the sweep's axes.

use crate::dynamics::{
    SwitchedEquations, TraceLimits, Trajectory, VectorField, closed_orbits, trace,
};
use crate::linear::null_vector;
use crate::model::{Overrides, Sweep};
use crate::orbits::{OrbitRow, unstable_turns};
use crate::solve::{Equilibrium, Method, Solver};
use crate::stability::Kind;

/// The points of an axis on which Hopf points are sought.
const AXIS_POINTS: u64 = 200;
/// A separatrix starts this share of the window from its saddle.
const BESIDE_SADDLE: f64 = 1e-5;

/// A planar model with time reversed.
pub struct Reversed {
    model: Sweep,
    equations: SwitchedEquations,
}

fn reversed(rest: &Equilibrium) -> Equilibrium {
    let eigenvalues = Vec::from_iter(rest.eigenvalues.iter().rev().map(|&(re, im)| (-re, -im)));
    let kind = match rest.kind {
        Kind::StableNode => Kind::UnstableNode,
        Kind::StableFocus => Kind::UnstableFocus,
        Kind::UnstableNode => Kind::StableNode,
        Kind::UnstableFocus => Kind::StableFocus,
        kind => kind,
    };
    let n_unstable = eigenvalues.iter().filter(|value| value.0 > 0.0).count();
    Equilibrium { kind, n_unstable, eigenvalues, ..rest.clone() }
}

impl Reversed {
    pub fn new(model: &Sweep) -> Self {
        let mut model = model.clone();
        model.rates = model.rates.clone().into_iter().map(|rate| model.graph.neg(rate)).collect();
        Self { equations: SwitchedEquations::new(&model), model }
    }

    pub fn unstable_cycles(&self, rests: &[Equilibrium]) -> Vec<Trajectory> {
        let rests = Vec::from_iter(rests.iter().map(reversed));
        let mut cycles = closed_orbits(&self.model, &self.equations.at(&[]), &rests);
        cycles.iter_mut().for_each(|cycle| cycle.reverse());
        cycles
    }

    /// The solutions that run into the saddles, and those that run out.
    /// `widths` gives the window of each state that is shown.
    pub fn separatrices(
        &self,
        field: &VectorField,
        rests: &[Equilibrium],
        widths: [(usize, f64); 2],
        limits: &TraceLimits,
    ) -> [Vec<Trajectory>; 2] {
        [(1, &self.equations.at(&[])), (0, field)].map(|(rank, flow)| {
            let arms = |saddle: &Equilibrium| {
                let mut own = field.clone();
                own.enter(&saddle.state);
                let jacobian = own.jacobian(&saddle.state);
                let rate = saddle.eigenvalues[rank].0;
                let way = null_vector(saddle.state.len(), |row, column| {
                    jacobian[(row, column)] - rate * f64::from(row == column)
                })?;
                let size =
                    widths.map(|(at, width)| way[at].abs() / width).into_iter().fold(0.0, f64::max);
                Some([1.0, -1.0].map(|side| {
                    // An arm along an axis must stay on it.
                    let moved = |(&own, &part): (&f64, &f64)| {
                        own + if part.abs() < f64::EPSILON {
                            0.0
                        } else {
                            side * BESIDE_SADDLE * part / size
                        }
                    };
                    Vec::from_iter(saddle.state.iter().zip(&way).map(moved))
                }))
            };
            let starts =
                rests.iter().filter(|rest| rest.kind == Kind::Saddle).filter_map(arms).flatten();
            starts
                .filter(|start| field.contains(start))
                .map(|start| {
                    let mut arm = trace(flow, &start, limits).0;
                    if rank == 1 {
                        arm.reverse();
                    }
                    arm
                })
                .collect()
        })
    }
}

/// The unstable cycles at the sweep's single values, as far as its axes lead to them.
pub fn cycles_along_axes(sweep: &Sweep, model: &Sweep) -> Vec<Trajectory> {
    let mut found: Vec<(OrbitRow, Trajectory)> = Vec::new();
    for axis in sweep.grid().axes().iter().filter(|axis| axis.is_continuous()) {
        let Some(&(_, value)) = model.parameters().iter().find(|own| own.0 == axis.name()) else {
            continue;
        };
        let [first, last] = [0, axis.points() - 1].map(|index| axis.value(index));
        let range = format!(
            "{}={}:{}:{AXIS_POINTS}",
            axis.name(),
            first.min(last).min(value),
            first.max(last).max(value)
        );
        let Ok(solver) = model
            .overridden(&Overrides::new().axis(range))
            .and_then(|line| Solver::new(line, Method::Auto))
        else {
            continue;
        };
        for (row, turn) in unstable_turns(&solver, value) {
            if !found.iter().any(|known| known.0.is_same(&row)) {
                found.push((row, turn));
            }
        }
    }
    found.into_iter().map(|cycle| cycle.1).collect()
}
