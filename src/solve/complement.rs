//! Adds what the search finds at the sites where a proof has failed.

use super::follow::Search;
use super::job::Job;
use super::{Label, SiteIndex, Sites, Solutions, Status};

/// Two rows this near, relative to each state, are one equilibrium. A multiple root is listed to
/// about the square root of rounding or worse, so a row that is not hyperbolic gets the wider share.
const SAME_ROW: [f64; 2] = [1e-7, 1e-3];

/// Each label at a site, with its row.
fn rows(solutions: &Solutions, site: SiteIndex) -> Vec<(Label, usize)> {
    let labels = solutions.labels(solutions.outcome[site.offset()]);
    let mut rows = Vec::from_iter(labels.zip(solutions.rows(site).rev()));
    rows.reverse();
    rows
}

/// The `positions` of the job are `incomplete`, and `proved` has their rows in turn.
pub fn complement(search: &Search, positions: &[SiteIndex], proved: &Solutions, job: &mut Job) {
    let states = job.system.states;
    let sites = Vec::from_iter(positions.iter().map(|&position| job.sites.get(position)));
    let sites = Sites::Listed(&sites);
    let mut found = Solutions::default();
    let detail = job.detail.max(super::Detail::Rough);
    search.solve(&mut Job {
        guides: job.guides,
        ..Job::new(job.system, job.grid, &sites, detail, job.space, &mut found)
    });
    found.finish();
    let mut united = Solutions::default();
    united.reset(positions.len(), found.columns.len());
    for site in SiteIndex::all(positions.len()) {
        let known = rows(proved, site);
        let is_new = |&(label, row): &(Label, usize)| {
            !known.iter().any(|&(other_label, other)| {
                let is_blurred = !(label.kind.is_hyperbolic() && other_label.kind.is_hyperbolic());
                let pairs = (0..states)
                    .map(|state| [found.columns[state][row], proved.columns[state][other]]);
                let largest = pairs.clone().fold(0.0, |largest, pair| pair[1].abs().max(largest));
                let floor = if is_blurred { SAME_ROW[1] * largest } else { 0.0 };
                pairs.into_iter().all(|[a, b]| {
                    (a - b).abs() <= SAME_ROW[usize::from(is_blurred)] * (b.abs() + floor)
                })
            })
        };
        let new = rows(&found, site).into_iter().filter(is_new).map(|row| (&found, row));
        let all = Vec::from_iter(known.iter().map(|&row| (proved, row)).chain(new));
        united.add(&[site], all.iter().map(|row| row.1.0), |at, column| {
            let (source, (_, row)) = all[at];
            &source.columns[column][row..=row]
        });
    }
    united.status.fill(Status::Incomplete);
    united.work = found.work;
    united.work += proved.work;
    job.out.replace(positions, &united);
}
