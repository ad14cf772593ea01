//! Solves parts on every thread, and publishes each under the process's lease.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::prelude::*;

use super::RunOptions;
use super::memory::Tables;
use super::overlap::overlapped;
use super::progress::{Reporter, Tally};
use super::worker::Worker;
use crate::analysis::{Batch, Done, Sink, Summary, has_edges, junctions};
use crate::error::Error;
use crate::model::Table;
use crate::orbits::Memory;
use crate::solve::Solver;
use crate::store::{Lease, PartFile, SealedFile, StoredRun};

#[derive(Clone, Copy)]
pub struct PartWriter<'a> {
    pub solver: &'a Solver,
    pub run: &'a StoredRun,
    pub lease: &'a Lease,
    pub options: &'a RunOptions,
    /// The rows, if they are solved already.
    pub solved: Option<&'a Tables>,
}

/// The files of one part.
struct Files(Vec<(Table, PartFile)>);

impl Files {
    fn write(&mut self, table: Table, batch: &Batch) -> Result<(), Error> {
        self.0.iter_mut().filter(|file| file.0 == table).try_for_each(|file| file.1.append(batch))
    }

    fn seal(self, summary: &Summary) -> Result<Vec<SealedFile>, Error> {
        self.0.into_iter().map(|(_, file)| file.seal(summary)).collect()
    }
}

fn publish(files: Vec<SealedFile>) -> Result<(), Error> {
    files.into_iter().try_for_each(SealedFile::publish)
}

/// Takes a worker's rows and its progress.
struct PartSink<'a> {
    files: Files,
    reporter: Reporter<'a>,
    /// Set when another worker has failed.
    failed: &'a AtomicBool,
}

impl Sink for PartSink<'_> {
    fn accept(&mut self, table: Table, batch: Batch) -> Result<(), Error> {
        self.files.write(table, &batch)
    }

    fn advance(&mut self, done: Done) -> Result<(), Error> {
        self.reporter.advance(done)?;
        if self.failed.load(Ordering::Relaxed) { Err(Error::Stopped) } else { Ok(()) }
    }
}

impl PartWriter<'_> {
    fn create(&self, part: u64) -> Result<Files, Error> {
        let StoredRun { folder, manifest, .. } = self.run;
        let create = |&table: &Table| {
            let target = folder.part(table, part);
            let seed = manifest.seed(table, part);
            Ok((
                table,
                PartFile::create(target, self.lease.folder(), self.run.sweep(), table, seed)?,
            ))
        };
        manifest.tables_of(part).iter().map(create).collect::<Result<_, Error>>().map(Files)
    }

    pub fn write(&self, parts: &[u64]) -> Result<(), Error> {
        let layout = self.run.manifest.layout;
        let points = parts.iter().map(|&part| layout.size(part)).sum();
        let tally = Tally::new(points, has_edges(self.run.sweep()));
        let failed = AtomicBool::new(false);
        let next = AtomicUsize::new(0);
        let memory = Memory::default();
        let work = |_| {
            let mut worker = Worker::new(self.solver, &memory);
            let taken = std::iter::from_fn(|| parts.get(next.fetch_add(1, Ordering::Relaxed)));
            let sealed = taken.map(|&part| {
                let mut sink = PartSink {
                    files: self.create(part)?,
                    reporter: Reporter::new(&tally, self.options),
                    failed: &failed,
                };
                sink.advance(Done::Points(0))?;
                let summary = match self.solved {
                    Some(tables) => {
                        tables.replay(self.run.sweep().grid(), part, |table, batch| {
                            sink.files.write(table, batch)
                        })?
                    }
                    None => worker.sweep(layout.range(part), &mut sink)?,
                };
                sink.files.seal(&summary)
            });
            overlapped(sealed, publish).err().inspect(|_| failed.store(true, Ordering::Relaxed))
        };
        let workers = (0..rayon::current_num_threads().min(parts.len())).into_par_iter();
        let errors: Vec<Error> = workers.with_max_len(1).filter_map(work).collect();
        // The first failure stops the other workers, and it is the one to report.
        errors.into_iter().min_by_key(|error| matches!(error, Error::Stopped)).map_or(Ok(()), Err)
    }

    /// Writes the part of the codimension-2 points, which needs all the others.
    pub fn write_junctions(&self) -> Result<(), Error> {
        let last = self.run.manifest.layout.parts();
        let mut files = self.create(last)?;
        let summary = match self.solved {
            Some(tables) => tables
                .replay(self.run.sweep().grid(), last, |table, batch| files.write(table, batch))?,
            None => {
                let (batch, summary) = junctions(
                    self.solver,
                    &|visit| self.run.visit_events(0..last, |events| visit(&events)),
                    &|share| self.options.follows(share),
                )?;
                files.write(Table::Bifurcations, &batch.into())?;
                summary
            }
        };
        publish(files.seal(&summary)?)
    }
}
