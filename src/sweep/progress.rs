//! How far a run is. Locating events may cost nothing or nearly all, so each kind of work is
//! weighed by the time that it has taken so far.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Progress, RunOptions};
use crate::analysis::Done;
use crate::error::Error;

/// Until an edge has been timed, it counts as so many points, which is what bisecting it would take.
const POINTS_PER_EDGE: f64 = 30.0;

#[derive(Default)]
struct Counts {
    solved: u64,
    compared: u64,
    edges_found: u64,
    edges_done: u64,
    solving: Duration,
    /// The part of `solving` that an edge has too. It has no search for cycles.
    in_solver: Duration,
    locating: Duration,
}

pub struct Tally {
    points: u64,
    has_events: bool,
    counts: Mutex<Counts>,
}

/// Passes on one worker's progress, and stops it when the run is told to.
pub struct Reporter<'a> {
    tally: &'a Tally,
    options: &'a RunOptions,
    last_report: Instant,
}

impl<'a> Reporter<'a> {
    pub fn new(tally: &'a Tally, options: &'a RunOptions) -> Self {
        Self { tally, options, last_report: Instant::now() }
    }

    pub fn advance(&mut self, done: Done) -> Result<(), Error> {
        let took = std::mem::replace(&mut self.last_report, Instant::now()).elapsed();
        if let Done::Points(points) = done {
            self.options.notify(Progress::Advanced(points));
        }
        self.options.notify(self.tally.add(done, took));
        if self.options.is_stopped() { Err(Error::Stopped) } else { Ok(()) }
    }
}

impl Tally {
    pub fn new(points: u64, has_events: bool) -> Self {
        Self { points, has_events, counts: Mutex::default() }
    }

    /// Counts work that `took` so long, and returns the news.
    pub fn add(&self, done: Done, took: Duration) -> Progress {
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        match done {
            Done::Chunk => counts.in_solver += took,
            Done::Points(points) => counts.solved += points,
            Done::Compared { points, edges } => {
                counts.compared += points;
                counts.edges_found += edges;
            }
            Done::Edges(edges) => counts.edges_done += edges,
        }
        *(if let Done::Edges(_) = done { &mut counts.locating } else { &mut counts.solving }) +=
            took;
        let Counts { edges_done, edges_found, .. } = *counts;
        Progress::Overall { share: self.share(&counts), edges_done, edges_found }
    }

    fn share(&self, counts: &Counts) -> f64 {
        if counts.solved == 0 {
            return 0.0;
        }
        let solving = counts.solving.as_secs_f64().max(f64::MIN_POSITIVE);
        let per_point = solving / counts.solved as f64;
        let per_edge = match counts.edges_done {
            0 => POINTS_PER_EDGE * counts.in_solver.as_secs_f64() / counts.solved as f64,
            done => counts.locating.as_secs_f64() / done as f64,
        };
        let edges = match counts.compared {
            _ if !self.has_events => 0.0,
            // About one curve across a square grid.
            0 => (self.points as f64).sqrt(),
            compared => counts.edges_found as f64 * (self.points as f64 / compared as f64),
        };
        let spent = solving + counts.locating.as_secs_f64();
        let left = per_point * self.points.saturating_sub(counts.solved) as f64
            + per_edge * (edges - counts.edges_done as f64);
        spent / (spent + left)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dear_edges_outweigh_the_points() {
        let tally = Tally::new(100, true);
        let share = |done, seconds| match tally.add(done, Duration::from_secs(seconds)) {
            Progress::Overall { share, .. } => share,
            other => panic!("{other:?}"),
        };
        share(Done::Chunk, 1);
        assert!(share(Done::Points(100), 0) < 0.5);
        share(Done::Compared { points: 100, edges: 11 }, 0);
        // One second for the points, and nine for each of eleven edges.
        assert_eq!(share(Done::Edges(1), 9), 0.1);
        assert_eq!(share(Done::Edges(10), 90), 1.0);
    }

    #[test]
    fn a_search_for_cycles_makes_no_edge_dearer() {
        let tally = Tally::new(100, true);
        tally.add(Done::Chunk, Duration::from_millis(1));
        let news = tally.add(Done::Points(100), Duration::from_secs(60));
        assert!(matches!(news, Progress::Overall { share, .. } if share > 0.99));
    }
}
