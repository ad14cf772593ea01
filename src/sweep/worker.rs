//! Solves a run of consecutive points, and shows each chunk to the analyses.

use std::ops::Range;

use crate::analysis::{self, Analysis, Done, GridChunk, Output, Sink, Summary};
use crate::error::Error;
use crate::orbits::Memory;
use crate::solve::{SolvedChunk, Solver};

/// One thread's scratch space, kept from part to part.
pub struct Worker<'a> {
    solver: &'a Solver,
    analyses: Vec<Box<dyn Analysis + 'a>>,
    solved: SolvedChunk,
}

impl<'a> Worker<'a> {
    pub fn new(solver: &'a Solver, memory: &Memory) -> Self {
        Self { solver, analyses: analysis::start(solver, memory), solved: SolvedChunk::default() }
    }

    /// After an error the worker is of no further use, since an analysis may hold part of a segment.
    pub fn sweep(&mut self, points: Range<u64>, sink: &mut dyn Sink) -> Result<Summary, Error> {
        let mut out = Output::new(sink, points.start);
        let sweep = self.solver.sweep();
        let detail = analysis::detail(self.solver);
        for segment in self.solver.segments(points) {
            for points in self.solver.chunks(segment.clone(), detail) {
                self.solver.solve_chunk(points.clone(), detail, &mut self.solved);
                out.sink.advance(Done::Chunk)?;
                let chunk = GridChunk::new(sweep, points, &self.solved);
                out.summary.add_points(&chunk);
                self.analyses
                    .iter_mut()
                    .try_for_each(|analysis| analysis.read(&chunk, &mut out))?;
                out.reach(chunk.points.end)?;
            }
            for analysis in &mut self.analyses {
                analysis.end_segment(segment.clone(), &mut out)?;
            }
            self.analyses.iter_mut().try_for_each(|analysis| analysis.close_segment(&mut out))?;
        }
        sweep.grid().require_samples()?;
        Ok(out.summary)
    }
}
