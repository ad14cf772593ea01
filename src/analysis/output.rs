//! Where an analysis puts its rows, its counts and its progress.

use super::{Batch, Summary};
use crate::bifurcation::Event;
use crate::error::Error;
use crate::model::Table;

/// A worker's report.
#[derive(Clone, Copy)]
pub enum Done {
    /// The solver has filled a chunk, which the analyses have yet to read.
    Chunk,
    /// So many points are solved and read.
    Points(u64),
    /// So many solved points were compared with their neighbours, and so many pairs differ.
    Compared { points: u64, edges: u64 },
    /// The events on so many edges are located.
    Edges(u64),
}

pub trait Sink {
    fn accept(&mut self, table: Table, batch: Batch) -> Result<(), Error>;

    /// Told of the work done since the last call, and often. An error ends the work.
    fn advance(&mut self, _done: Done) -> Result<(), Error> {
        Ok(())
    }
}

pub struct Output<'a> {
    pub sink: &'a mut dyn Sink,
    pub summary: Summary,
    /// The events of the segment in hand, until they are written. Those of equilibria are in order.
    pub events: Vec<Event>,
    /// The points before this one have been reported as done.
    reported: u64,
}

impl<'a> Output<'a> {
    pub fn new(sink: &'a mut dyn Sink, first_point: u64) -> Self {
        Self { sink, summary: Summary::default(), events: Vec::new(), reported: first_point }
    }

    /// Reports the points before `end` as done. A slow analysis may do so part of the way through a chunk.
    pub fn reach(&mut self, end: u64) -> Result<(), Error> {
        let points = end.saturating_sub(self.reported);
        self.reported += points;
        self.sink.advance(Done::Points(points))
    }
}
