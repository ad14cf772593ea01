//! The points at which a swept parameter makes a coefficient zero, and so changes the model's form.

use super::{SiteIndex, Sites};
use crate::expr::batch::{Column, LANES, first_lanes, lanes_of, lanes_where};
use crate::expr::{Graph, Registers, Tape};
use crate::model::{Grid, System};

/// The factors of a model's coefficients that may vanish on the grid.
pub struct Coefficients {
    states: usize,
    factors: Tape,
    /// For each factor, one bit per axis that it depends on.
    axes: Vec<u128>,
}

/// A site at which some factors may be zero.
#[derive(Clone, Copy)]
pub struct Vanishing {
    pub position: SiteIndex,
    /// One bit per axis whose value alone makes one zero.
    pub single_axes: u128,
    /// One bit per axis of those that depend on several.
    pub joint_axes: u128,
}

impl Coefficients {
    /// `None` if there are none.
    pub fn new(system: &System) -> Option<Self> {
        let everywhere = system.everywhere();
        let mut graph = Graph::default();
        let mut coefficients = Vec::new();
        for piece in &system.pieces {
            let has_state = |id| piece.graph.depends_on_first(id, system.states);
            let terms =
                piece.graph.reachable(&piece.equations).into_iter().filter(|&id| has_state(id));
            let operands = terms.flat_map(|id| piece.graph.node(id).operands());
            let all = operands.chain(piece.divisors.iter().copied());
            let own = Vec::from_iter(all.filter(|&id| !has_state(id)));
            coefficients.extend(graph.import(&piece.graph, &own, |_, _, _| None));
        }
        let mut factors =
            Vec::from_iter(coefficients.iter().flat_map(|&id| graph.zero_factors(id)));
        factors.sort_unstable();
        factors.dedup();
        factors.retain(|&id| {
            !graph.is_fixed(id) && Tape::new(&graph, &[id]).values(&everywhere)[0].contains(0.0)
        });
        let axes_of = |&id| {
            (0..system.ranges.len())
                .map(|axis| u128::from(graph.depends_on(id, system.states + axis)) << axis)
                .sum()
        };
        (!factors.is_empty()).then(|| Self {
            states: system.states,
            factors: Tape::new(&graph, &factors),
            axes: factors.iter().map(axes_of).collect(),
        })
    }

    pub fn vanishing(&self, grid: &Grid, sites: &Sites) -> Vec<Vanishing> {
        let mut variables = vec![Column::ZERO; self.states + grid.axes().len()];
        let mut registers = Registers::default();
        let mut found = Vec::new();
        for positions in Vec::from_iter(SiteIndex::all(sites.count())).chunks(LANES) {
            let lanes = first_lanes(positions.len());
            sites.load(grid, positions, &mut variables[self.states..]);
            let outputs = self.factors.run(&variables, lanes, &mut registers);
            let mut axes = [[0; 2]; LANES];
            for (output, own) in self.axes.iter().enumerate() {
                let column = outputs.column(output);
                lanes_of(lanes_where(lanes, |lane| !column.get(lane).is_nonzero()))
                    .for_each(|lane| axes[lane][usize::from(own.count_ones() > 1)] |= own);
            }
            let zeros = positions.iter().zip(axes).filter(|zero| zero.1 != [0; 2]);
            found.extend(zeros.map(|(&position, [single_axes, joint_axes])| Vanishing {
                position,
                single_axes,
                joint_axes,
            }));
        }
        found
    }
}
