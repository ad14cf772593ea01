//! The events of the equilibria along one line, where no table has them.

use super::line::Line;
use crate::bifurcation::{Edge, Event, KnownEquilibria, Locator};
use crate::solve::{Detail, Signature, Site, Sites, SolvedChunk, Solver};

/// A longer line is sampled, and halved where its samples differ.
const MAX_SAMPLES: u64 = 2048;

pub fn events_along<'a>(line: &Line, solver: &'a Solver, locator: &mut Locator<'a>) -> Vec<Event> {
    let last = line.indices.end - 1;
    let mut events = Vec::new();
    if last == 0 {
        return events;
    }
    let mut solved = SolvedChunk::default();
    let mut signatures = |indices: Vec<u64>| -> Vec<(u64, Signature)> {
        let sites = Vec::from_iter(indices.iter().map(|&index| Site::on_grid(line.point(index))));
        solver.solve_sites(&Sites::Listed(&sites), Detail::Labels, &mut solved);
        indices.into_iter().zip(solved.signatures()).collect()
    };
    let gaps = last.min(MAX_SAMPLES);
    let mut samples = signatures((0..=gaps).map(|at| at * last / gaps).collect());
    loop {
        let open =
            samples.windows(2).filter(|pair| pair[0].1 != pair[1].1 && pair[1].0 > pair[0].0 + 1);
        let middles = Vec::from_iter(open.map(|pair| pair[0].0.midpoint(pair[1].0)));
        if middles.is_empty() {
            break;
        }
        samples.extend(signatures(middles));
        samples.sort_by_key(|sample| sample.0);
    }
    for pair in samples.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
        let mut known = KnownEquilibria::default();
        let points = [0, 1].map(|at| line.point(pair[at].0));
        if solver.prefers_guides() {
            solver.solve_sites(
                &Sites::Listed(&points.map(Site::on_grid)),
                Detail::Rough,
                &mut solved,
            );
            points.into_iter().zip(solved.sites()).for_each(|(point, site)| known.add(point, site));
        }
        let edge = Edge { point: points[0], axis: line.axis, signatures: [pair[0].1, pair[1].1] };
        locator.explain(&[edge], &known, &mut events);
    }
    events
}
