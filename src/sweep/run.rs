//! Writes the missing parts of a run, and finishes it once all are there.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use rayon::prelude::*;

use super::destination::Destination;
use super::overlap::overlapped;
use super::worker::{Sink, Worker, junctions};
use super::{Progress, RunOptions};
use crate::error::Error;
use crate::model::Table;
use crate::solve::Solver;
use crate::store::{Folder, PartFile, RunStatus, SealedFile, StoredRun, Summary};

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
/// failure every visible part is whole, and the same call resumes the run.
pub fn run(solver: &Solver, options: &RunOptions) -> Result<Report, Error> {
    match options.threads {
        Some(threads) => rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()?
            .install(|| run_here(solver, options)),
        None => run_here(solver, options),
    }
}

/// Which of `count` shards have work left in the folder, which is not changed.
pub fn pending_shards(
    solver: &Solver,
    options: &RunOptions,
    count: u64,
) -> Result<Vec<u64>, Error> {
    let Destination { run, status, .. } = Destination::inspect(solver, options)?;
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
    Destination::inspect(solver, options)?.claim(solver, options)
}

/// Removes this process's unfinished files from the folder `out`, for a program that is about to
/// exit while [`run`] is still at work.
pub fn abandon(out: &Path) {
    Folder(out.into()).abandon();
}

fn run_here(solver: &Solver, options: &RunOptions) -> Result<Report, Error> {
    let begun = Instant::now();
    let destination = Destination::inspect(solver, options)?;
    destination.claim(solver, options)?;
    let Destination { run, status, .. } = destination;
    let layout = run.manifest.layout;
    let to_do: Vec<u64> =
        status.missing.iter().copied().filter(|&part| part < layout.parts()).collect();
    let solved = to_do.iter().map(|&part| layout.size(part)).sum();
    options.notify(Progress::Started { to_do: solved, done: status.summary.points });
    write_parts(solver, &run, &to_do, options)?;

    let is_mine = |part: &u64| options.shard.is_none_or(|shard| shard.owns(*part));
    let (mine, others): (Vec<u64>, Vec<u64>) = (0..layout.parts()).partition(is_mine);
    let all_there = others.iter().all(|&part| {
        run.manifest.tables.iter().all(|&table| run.folder.part(table, part).exists())
    });
    let finished = all_there && (status.is_complete() || finish(solver, &run, &others, options)?);
    let counted: Vec<u64> = if finished { run.manifest.parts().collect() } else { mine };
    let mut summary = run.inspect(&counted, false).summary;
    if finished {
        run.list_events(&mut summary)?;
    }
    Ok(Report { summary, solved, elapsed: begun.elapsed(), finished })
}

/// The files of one part.
struct Files<'a> {
    files: Vec<(Table, PartFile)>,
    options: &'a RunOptions,
    /// Set when another worker has failed.
    failed: &'a AtomicBool,
}

impl<'a> Files<'a> {
    fn create(
        run: &StoredRun,
        part: u64,
        options: &'a RunOptions,
        failed: &'a AtomicBool,
    ) -> Result<Self, Error> {
        let create = |&table: &Table| {
            let (path, seed) = (run.folder.part(table, part), run.manifest.seed(table, part));
            Ok((table, PartFile::create(path, &run.folder.aside(), run.sweep(), table, seed)?))
        };
        Ok(Self {
            files: run.manifest.tables_of(part).iter().map(create).collect::<Result<_, Error>>()?,
            options,
            failed,
        })
    }

    fn seal(self, summary: &Summary) -> Result<Vec<SealedFile>, Error> {
        self.files.into_iter().map(|(_, file)| file.seal(summary)).collect()
    }
}

impl Sink for Files<'_> {
    fn accept(&mut self, table: Table, batch: RecordBatch) -> Result<(), Error> {
        self.files
            .iter_mut()
            .filter(|file| file.0 == table)
            .try_for_each(|file| file.1.write(&batch))
    }

    fn advance(&mut self, points: u64) -> Result<(), Error> {
        self.options.notify(Progress::Advanced(points));
        if self.options.is_stopped() || self.failed.load(Ordering::Relaxed) {
            Err(Error::Stopped)
        } else {
            Ok(())
        }
    }
}

fn write_parts(
    solver: &Solver,
    run: &StoredRun,
    parts: &[u64],
    options: &RunOptions,
) -> Result<(), Error> {
    let (failed, next) = (AtomicBool::new(false), AtomicUsize::new(0));
    let publish = |(part, files): (u64, Vec<SealedFile>)| {
        files.into_iter().try_for_each(SealedFile::publish)?;
        // What a killed process left of this part is of no use now.
        run.folder.sweep_up(|name| name.starts_with(&format!("part-{part:06}.")));
        Ok(())
    };
    let work = |_| {
        let mut worker = Worker::new(solver);
        let mine = std::iter::from_fn(|| parts.get(next.fetch_add(1, Ordering::Relaxed)));
        let sealed = mine.map(|&part| {
            let mut files = Files::create(run, part, options, &failed)?;
            files.advance(0)?;
            let summary = worker.sweep(run.manifest.layout.range(part), &mut files)?;
            Ok((part, files.seal(&summary)?))
        });
        overlapped(sealed, publish).err().inspect(|_| failed.store(true, Ordering::Relaxed))
    };
    let workers = (0..rayon::current_num_threads().min(parts.len())).into_par_iter();
    let errors: Vec<Error> = workers.with_max_len(1).filter_map(work).collect();
    // The first failure stops the other workers, and it is the one to report.
    errors.into_iter().min_by_key(|error| matches!(error, Error::Stopped)).map_or(Ok(()), Err)
}

/// Checks the other shards' parts, adds the codimension-2 points and marks the run as finished.
/// Returns whether it could.
fn finish(
    solver: &Solver,
    run: &StoredRun,
    others: &[u64],
    options: &RunOptions,
) -> Result<bool, Error> {
    let RunStatus { missing, damaged, .. } = run.inspect(others, true);
    for damage in damaged {
        options.notify(Progress::Warning(format!(
            "{} is damaged ({}); run its shard again",
            damage.path.display(),
            damage.reason
        )));
    }
    let last = run.manifest.layout.parts();
    if !missing.is_empty() {
        return Ok(false);
    }
    if run.manifest.codimension_2_part && !run.inspect(&[last], true).missing.is_empty() {
        let (batch, summary) = junctions(
            solver,
            &|visit| run.visit_events(0..last, |events| visit(&events)),
            &|| options.is_stopped(),
        )?;
        let failed = AtomicBool::new(false);
        let mut files = Files::create(run, last, options, &failed)?;
        files.accept(Table::Bifurcations, batch)?;
        files.seal(&summary)?.into_iter().try_for_each(SealedFile::publish)?;
    }
    run.folder.mark_success(&run.manifest.tables)?;
    Ok(true)
}
