//! What a solver works with during one call: the sites, its scratch space and the output.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Detail, Label, Site, SiteIndex, Sites, Solutions};
use crate::expr::Registers;
use crate::expr::batch::{Column, LANES, Mask, first_lanes, lanes_of};
use crate::model::{Grid, System};
use crate::stability::Assessment;

/// Equilibria of one batch that wait to be committed until the batch's doubtful lanes are known.
pub(super) struct Pending {
    pub lanes: Mask,
    pub label: Label,
    /// Where its columns start among those staged.
    pub base: usize,
}

/// One worker's scratch space.
#[derive(Default)]
pub(super) struct Workspace {
    /// The states, then the swept parameters.
    pub(super) variables: Vec<Column>,
    pub(super) registers: Registers,
    pub(super) assessment: Assessment,
    pub(super) pending: Vec<Pending>,
    staged: Vec<[f64; LANES]>,
    /// The next iterate of each unknown.
    pub(super) newton: Vec<Column>,
    /// Columns to reuse for roots.
    pub(super) spare: Vec<Vec<(Mask, Column)>>,
}

/// A known equilibrium, from which those nearby are found.
#[derive(Clone, Copy)]
pub struct Guide<'a> {
    pub site: Site,
    pub label: Label,
    pub state: &'a [f64],
}

/// One call to a solver.
pub(super) struct Job<'a> {
    pub system: &'a System,
    pub grid: &'a Grid,
    pub sites: &'a Sites<'a>,
    pub detail: Detail,
    pub guides: &'a [Guide<'a>],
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
        Self { system, grid, sites, detail, guides: &[], space, out }
    }

    /// Loads the parameters of up to 64 sites, and returns their lanes.
    pub fn load(&mut self, positions: &[SiteIndex]) -> Mask {
        self.sites.load(self.grid, positions, &mut self.space.variables[self.system.states..]);
        self.space.pending.clear();
        self.space.staged.clear();
        first_lanes(positions.len())
    }

    /// Loads up to 64 runs of grid points, each as balls that hold all its parameters.
    pub fn load_spans(&mut self, first: u64, spans: &[Range<u32>]) -> Mask {
        for (axis, column) in self.space.variables[self.system.states..].iter_mut().enumerate() {
            for (lane, span) in spans.iter().enumerate() {
                let points = first + u64::from(span.start)..first + u64::from(span.end);
                column.set(lane, self.grid.hull(axis, points).into());
            }
        }
        self.space.pending.clear();
        first_lanes(spans.len())
    }

    /// Stages the states in the workspace with the last assessment, and returns their base.
    pub fn stage(&mut self) -> usize {
        let Workspace { variables, assessment, staged, .. } = &mut *self.space;
        let base = staged.len();
        if self.detail != Detail::Labels {
            let states = variables[..self.system.states].iter().map(|column| &column.mid);
            for column in states.chain(assessment.parts()) {
                staged.extend_from_slice(std::slice::from_ref(column));
            }
        }
        base
    }

    /// Commits what is pending, in the lanes that are `sure`.
    pub fn commit(&mut self, positions: &[SiteIndex], sure: Mask) {
        let Workspace { pending, staged, .. } = &*self.space;
        for lanes in alike(pending, sure) {
            let found: SmallVec<[&Pending; 16]> = pending_in(pending, lanes.start).collect();
            self.out.add(
                &positions[lanes.clone()],
                found.iter().map(|found| found.label),
                |equilibrium, column| &staged[found[equilibrium].base + column][lanes.clone()],
            );
        }
    }

    /// Gives every site of each span that is `sure` the labels that are pending for the span.
    pub fn commit_spans(&mut self, spans: &[Range<u32>], sure: Mask) {
        for lanes in alike(&self.space.pending, sure) {
            let labels = pending_in(&self.space.pending, lanes.start).map(|found| found.label);
            let outcome = self.out.outcome_of(labels);
            for span in &spans[lanes] {
                self.out.outcome[span.start as usize..span.end as usize].fill(outcome);
            }
        }
    }
}

fn pending_in(pending: &[Pending], lane: usize) -> impl Iterator<Item = &Pending> {
    pending.iter().filter(move |found| found.lanes >> lane & 1 == 1)
}

/// The runs of `sure` lanes that have the same equilibria pending.
fn alike(pending: &[Pending], sure: Mask) -> impl Iterator<Item = Range<usize>> + use<> {
    let changes = |lanes: Mask| lanes ^ lanes << 1;
    let starts = pending.iter().fold(changes(sure), |any, found| any | changes(found.lanes & sure));
    let ends = lanes_of(starts).skip(1).chain([LANES]);
    lanes_of(starts)
        .zip(ends)
        .filter(move |run| sure >> run.0 & 1 == 1)
        .map(|(start, end)| start..end)
}
