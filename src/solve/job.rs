//! What a solver works with during one call: the sites, its scratch space and the output.

use super::{Detail, Label, Sites, Solutions};
use crate::expr::batch::{Column, Mask, Registers, first_lanes};
use crate::model::{Grid, System};
use crate::stability::Assessment;

/// Equilibria of one batch that wait to be committed until the batch's doubtful lanes are known.
pub(super) struct Pending {
    pub lanes: Mask,
    pub label: Label,
    pub base: u32,
}

/// One worker's scratch space.
#[derive(Default)]
pub struct Workspace {
    /// The states, then the swept parameters.
    pub(super) variables: Vec<Column>,
    pub(super) registers: Registers,
    pub(super) assessment: Assessment,
    pub(super) pending: Vec<Pending>,
    /// Columns to reuse for roots.
    pub(super) spare: Vec<Vec<(Mask, Column)>>,
}

/// One call to a solver.
pub(super) struct Job<'a> {
    pub system: &'a System,
    pub grid: &'a Grid,
    pub sites: &'a Sites<'a>,
    pub detail: Detail,
    pub space: &'a mut Workspace,
    pub out: &'a mut Solutions,
}

impl<'a> Job<'a> {
    pub fn new(
        system: &'a System,
        grid: &'a Grid,
        sites: &'a Sites<'a>,
        detail: Detail,
        space: &'a mut Workspace,
        out: &'a mut Solutions,
    ) -> Self {
        let columns = system.states + 2 * (system.states - system.conserved.len());
        out.reset(sites.count(), if detail == Detail::Labels { 0 } else { columns });
        space.variables.resize(system.states + grid.axes().len(), Column::ZERO);
        Self { system, grid, sites, detail, space, out }
    }

    /// Loads the parameters of up to 64 sites, and returns their lanes.
    pub fn load(&mut self, positions: &[u32]) -> Mask {
        self.sites.load(self.grid, positions, &mut self.space.variables[self.system.states..]);
        self.space.pending.clear();
        first_lanes(positions.len())
    }

    /// Stages the states in the workspace with the last assessment, and returns their base.
    pub fn stage(&mut self, lanes: Mask) -> u32 {
        let states = self.space.variables[..self.system.states].iter().map(|column| &column.mid);
        self.out.stage(lanes, states.chain(self.space.assessment.parts()))
    }

    /// Commits what is pending, in the lanes that are `sure`.
    pub fn commit(&mut self, positions: &[u32], sure: Mask) {
        for pending in &self.space.pending {
            self.out.commit(positions, pending.lanes & sure, pending.label, pending.base);
        }
    }
}
