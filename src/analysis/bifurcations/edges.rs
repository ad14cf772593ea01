//! Finds the pairs of neighbouring points whose signatures differ.

use std::ops::Range;

use crate::analysis::{Done, GridChunk, Output};
use crate::bifurcation::{Edge, KnownEquilibria};
use crate::error::Error;
use crate::solve::{Detail, Signature, SiteIndex, SolvedChunk, Solver};

/// Signatures that are compared at once.
const STRETCH: usize = 64;

/// A guide needs its state.
pub fn detail(solver: &Solver) -> Detail {
    if solver.prefers_guides() { Detail::Rough } else { Detail::Labels }
}

pub struct EdgeFinder<'a> {
    solver: &'a Solver,
    /// Those of the segment in hand.
    signatures: Vec<Signature>,
    /// Its equilibria, and those at the far ends of its edges, if the solver prefers guides.
    pub known: KnownEquilibria,
    neighbours: SolvedChunk,
}

impl<'a> EdgeFinder<'a> {
    pub fn new(solver: &'a Solver) -> Self {
        Self {
            solver,
            signatures: Vec::new(),
            known: KnownEquilibria::default(),
            neighbours: SolvedChunk::default(),
        }
    }

    pub fn add(&mut self, chunk: &GridChunk) {
        self.signatures.extend(chunk.solved.signatures());
        if self.solver.prefers_guides() {
            chunk
                .points
                .clone()
                .zip(chunk.solved.sites())
                .for_each(|(point, site)| self.known.add(point, site));
        }
    }

    /// The edges from the points that were added, which it then forgets. Neighbours beyond the
    /// segment are solved again, so that no cell lies between two segments.
    pub fn edges(&mut self, segment: Range<u64>, out: &mut Output) -> Result<Vec<Edge>, Error> {
        let grid = self.solver.sweep().grid();
        let mut edges = Vec::new();
        for (axis, along) in
            grid.axes().iter().enumerate().filter(|(_, along)| along.is_continuous())
        {
            let stride = grid.stride(axis);
            let mut compare = |point: u64, signatures: [Signature; 2]| {
                if signatures[0] != signatures[1] && grid.index(point, axis) + 1 < along.points() {
                    edges.push(Edge { point, axis, signatures });
                }
            };
            let ahead = self.signatures.get(stride as usize..).unwrap_or_default();
            // Most stretches have no change at all, and a test without branches is quick.
            let stretches = self.signatures.chunks(STRETCH).zip(ahead.chunks(STRETCH));
            for ((own, next), start) in stretches.zip(segment.clone().step_by(STRETCH)) {
                let pairs = own.iter().zip(next);
                if pairs.clone().fold(false, |differ, (own, next)| differ | (own != next)) {
                    (start..)
                        .zip(pairs)
                        .for_each(|(point, (&own, &next))| compare(point, [own, next]));
                }
            }
            let beyond =
                segment.end.max(segment.start + stride)..grid.points().min(segment.end + stride);
            for points in self.solver.chunks(beyond, detail(self.solver)) {
                self.solver.solve_chunk(points.clone(), detail(self.solver), &mut self.neighbours);
                out.summary.work += self.neighbours.work();
                for (next, signature) in points.clone().zip(self.neighbours.signatures()) {
                    let own = self.signatures[(next - stride - segment.start) as usize];
                    compare(next - stride, [own, signature]);
                    if own != signature && self.solver.prefers_guides() {
                        self.known.add(
                            next,
                            self.neighbours.site(SiteIndex::of_point(next, points.start)),
                        );
                    }
                }
                out.sink.advance(Done::Points(0))?;
            }
        }
        self.signatures.clear();
        edges.sort_unstable_by_key(|edge| (edge.point, edge.axis));
        Ok(edges)
    }
}
