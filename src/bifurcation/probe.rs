//! Solves at places along an edge, from whichever source serves it.

use super::face_model::FaceModels;
use super::sample::Sample;
use crate::linear::Vector;
use crate::solve::{Detail, Guide, Label, Site, Sites, SolvedChunk, Solver, Source, Work};

pub struct Prober<'a> {
    solver: &'a Solver,
    pub models: FaceModels<'a>,
    solved: SolvedChunk,
    pub source: Source,
    guides: Vec<(Site, Label, Vector)>,
    pub work: Work,
}

impl<'a> Prober<'a> {
    pub fn new(solver: &'a Solver) -> Self {
        Self {
            solver,
            models: FaceModels::new(solver.system()),
            solved: SolvedChunk::default(),
            source: Source::Solver,
            guides: Vec::new(),
            work: Work::default(),
        }
    }

    /// Replaces the guides.
    pub fn guide_by<'b>(&mut self, guides: impl Iterator<Item = Guide<'b>>) {
        self.guides.clear();
        if self.solver.has_search() {
            self.guides.extend(guides.map(|guide| (guide.site, guide.label, guide.state.into())));
        }
    }

    /// What the solver itself finds.
    pub fn solve_roughly(&mut self, sites: &[Site]) -> &SolvedChunk {
        self.solver.solve_sites(&Sites::Listed(sites), Detail::Rough, &mut self.solved);
        self.work += self.solved.work();
        &self.solved
    }

    /// Each site is moved along the axis that its sample is seen along.
    pub fn solve(&mut self, detail: Detail, sites: &[Site]) -> Vec<Sample> {
        let guides = self.guides.iter().map(|(site, label, state)| Guide {
            site: *site,
            label: *label,
            state,
        });
        let guides = Vec::from_iter(guides);
        self.solver.solve_from(
            self.source,
            &guides,
            &Sites::Listed(sites),
            detail,
            &mut self.solved,
        );
        self.work += self.solved.work();
        let grid = self.solver.sweep().grid();
        let sample = |(solved, &site): (_, &Site)| {
            Sample::new(solved, site, site.moved.map_or(0, |moved| moved.0), grid, &mut self.models)
        };
        self.solved.sites().zip(sites).map(sample).collect()
    }
}
