//! Writes the missing parts of a run, and finishes it once all are there.

use std::path::Path;
use std::time::{Duration, Instant};

use super::destination::{Destination, warn_of_damage};
use super::parts::PartWriter;
use super::{Progress, RunOptions, Tables};
use crate::analysis::Summary;
use crate::error::Error;
use crate::solve::Solver;
use crate::store::{Lease, Occupant, Scrutiny, StoredRun};

/// How often a process starts over because another has taken the folder for the same run.
const ATTEMPTS: u32 = 20;

/// What a call to [`run`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Counts over the whole run if it is finished, and else over this shard's share.
    pub summary: Summary,
    /// The points that this call solved.
    pub solved: u64,
    /// The time that this call took.
    pub elapsed: Duration,
    /// Whether every part is written and `_SUCCESS` is there.
    pub finished: bool,
}

/// Sweeps the grid into a folder, doing only what is not there yet.
///
/// A folder that holds a different sweep is refused unless [`RunOptions::force`] is set. After any
/// failure every visible part is whole, and the same call resumes the run. If another process
/// replaces the run meanwhile, this one writes nothing more and fails with [`Error::Replaced`].
pub fn run(solver: &Solver, options: &RunOptions) -> Result<Report, Error> {
    options.install(|| run_here(solver, options, None))
}

impl Tables {
    /// Writes the folder that [`run`] would, without solving again. `solver` is the one that they came from.
    pub fn save(&self, solver: &Solver, options: &RunOptions) -> Result<Report, Error> {
        options.install(|| run_here(solver, options, Some(self).filter(|own| own.are_of(solver))))
    }
}

/// Which of `count` shards have work left in the folder, which is not changed.
///
/// It reads as little as [`StoredRun::quick_status`]. The shard that finishes the run checks the rest.
pub fn pending_shards(
    solver: &Solver,
    options: &RunOptions,
    count: u64,
) -> Result<Vec<u64>, Error> {
    let Destination { run, status, .. } = Destination::inspect(solver, options, Scrutiny::Changed)?;
    let ordinary = status.missing.iter().filter(|&&part| part < run.manifest.layout.parts());
    let mut shards: Vec<u64> = ordinary.map(|part| part % count.max(1)).collect();
    shards.sort_unstable();
    shards.dedup();
    // Any one shard can finish a run that lacks only its last step.
    shards.extend((shards.is_empty() && !status.is_complete()).then_some(0));
    Ok(shards)
}

/// Checks the disk and claims the folder as [`run`] would, for shards that start later.
pub fn prepare(solver: &Solver, options: &RunOptions) -> Result<(), Error> {
    with_lease(solver, options, Scrutiny::Changed, |_, _| Ok(()))
}

/// Removes this process's unfinished files from the folder `out`, for a program that is about to
/// exit while [`run`] is still at work.
pub fn abandon(out: &Path) {
    crate::store::abandon(out);
}

/// Claims the folder and does `work`, which gets no lease if the run is finished already.
///
/// A process that loses its lease looks at the folder again, and goes on only if that still holds
/// its own run.
fn with_lease<T>(
    solver: &Solver,
    options: &RunOptions,
    scrutiny: Scrutiny,
    mut work: impl FnMut(&Destination, Option<&Lease>) -> Result<T, Error>,
) -> Result<T, Error> {
    let replaced = || Error::Replaced { path: options.out.clone() };
    let mut options = options.clone();
    let mut has_claimed = false;
    for _ in 0..ATTEMPTS {
        // What has replaced this process's run since is newer, and stays.
        options.force &= !has_claimed;
        let destination = match Destination::inspect(solver, &options, scrutiny) {
            Err(Error::Input(_)) if has_claimed => return Err(replaced()),
            inspected => inspected?,
        };
        destination.check_space(solver)?;
        let lease =
            (!destination.is_finished()).then(|| Lease::acquire(&options.out)).transpose()?;
        let result = lease
            .as_ref()
            .map_or(Ok(()), |lease| destination.claim(lease, &mut has_claimed))
            .and_then(|()| {
                has_claimed = true;
                destination.warn_of_faults(&options);
                work(&destination, lease.as_ref())
            });
        match result {
            Err(_) if lease.as_ref().is_some_and(Lease::is_abandoned) => {
                return Err(Error::Stopped);
            }
            Err(Error::Replaced { .. }) => {}
            Err(Error::Io { .. }) if lease.as_ref().is_some_and(Lease::is_revoked) => {}
            result => return result,
        }
    }
    Err(replaced())
}

fn run_here(
    solver: &Solver,
    options: &RunOptions,
    tables: Option<&Tables>,
) -> Result<Report, Error> {
    let begun = Instant::now();
    let mut solved = 0;
    let (summary, finished) = with_lease(solver, options, Scrutiny::All, |destination, lease| {
        let Destination { run, status, .. } = destination;
        let layout = run.manifest.layout;
        let to_do =
            Vec::from_iter(status.missing.iter().copied().filter(|&part| part < layout.parts()));
        let points = to_do.iter().map(|&part| layout.size(part)).sum();
        options.notify(Progress::Started { to_do: points, done: status.summary.points });
        let mut finished = status.is_complete();
        if let Some(lease) = lease.filter(|_| !finished) {
            let writer = PartWriter { solver, run, lease, options, solved: tables };
            writer.write(&to_do)?;
            solved += points;
            finished = finish(&writer)?;
            lease.sweep_up(finished);
        } else if lease.is_none() {
            Lease::tidy(&options.out);
        }
        Ok((summary_of(run, finished, options)?, finished))
    })?;
    Ok(Report { summary, solved, elapsed: begun.elapsed(), finished })
}

/// If every part is there, checks the other shards' parts and mends them, adds the codimension-2
/// points and marks the run as finished. Returns whether it could.
fn finish(writer: &PartWriter) -> Result<bool, Error> {
    let PartWriter { run, lease, options, .. } = *writer;
    let StoredRun { folder, manifest, .. } = run;
    let last = manifest.layout.parts();
    let is_there = |part| manifest.tables.iter().all(|&table| folder.part(table, part).exists());
    let (own, others): (Vec<u64>, Vec<u64>) = (0..last).partition(|&part| options.owns(part));
    // The folder may have been cleared for the same run between the first look and the lease.
    if !own.into_iter().all(is_there) {
        return Err(Error::Replaced { path: folder.0.clone() });
    }
    if !others.iter().copied().all(is_there) {
        return Ok(false);
    }
    let status = run.inspect(&others, Scrutiny::All).readable()?;
    warn_of_damage(&status, options);
    writer.write(&status.missing)?;
    if manifest.codimension_2_part
        && !run.inspect(&[last], Scrutiny::All).readable()?.missing.is_empty()
    {
        writer.write_junctions()?;
    }
    folder.mark_success(lease, &manifest.tables)?;
    Ok(true)
}

/// The counts of the whole run if it is `finished`, and else of this shard's share.
fn summary_of(run: &StoredRun, finished: bool, options: &RunOptions) -> Result<Summary, Error> {
    let counted =
        Vec::from_iter(run.manifest.parts().filter(|&part| finished || options.owns(part)));
    let read = run.inspect(&counted, Scrutiny::None).readable().and_then(|status| {
        let mut summary = status.summary;
        if finished {
            run.list_events(&mut summary)?;
        }
        Ok(summary)
    });
    // What was read is this run's only if the folder still is.
    match run.folder.occupant()? {
        Occupant::Run(stored) if stored.id == run.manifest.id => read,
        _ => Err(Error::Replaced { path: run.folder.0.clone() }),
    }
}
