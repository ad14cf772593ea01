//! Opens a run that is on disk: what it is, how much of it is whole, and its rows.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use rayon::prelude::*;

use super::labels::labels_at;
use super::manifest::damaged;
use super::{Folder, Manifest, Occupant, disk, part};
use crate::analysis::{Summary, decode_events};
use crate::bifurcation::Event;
use crate::error::{Context, Error};
use crate::model::{InputError, Sweep, Table};
use crate::solve::Method;

/// A file that is there, but is not whole or cannot be read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Damage {
    /// The table that it belongs to.
    pub table: Table,
    /// The number of its part.
    pub part: u64,
    /// The file.
    pub path: PathBuf,
    /// What is wrong with it.
    pub reason: String,
}

/// What is done and missing in a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunStatus {
    /// The number of parts that were looked for.
    pub parts: u64,
    /// The parts that lack a whole file in some table.
    pub missing: Vec<u64>,
    /// The files that are there but not whole. Their parts are missing too.
    pub damaged: Vec<Damage>,
    /// The files that could not be read just now. They may be whole, and do not count as missing.
    pub unreadable: Vec<Damage>,
    /// Files in the tables' folders that are no part of the run.
    pub strays: Vec<PathBuf>,
    /// Whether `_SUCCESS` is there.
    pub marked: bool,
    /// What the whole parts hold.
    pub summary: Summary,
}

impl RunStatus {
    /// Whether every part is whole and the run is marked as finished.
    pub fn is_complete(&self) -> bool {
        self.marked && self.missing.is_empty() && self.unreadable.is_empty()
    }

    /// Fails if the state of some file is not known.
    pub(crate) fn readable(self) -> Result<Self, Error> {
        match self.unreadable.first() {
            Some(file) => Err(io::Error::other(file.reason.clone())).context("read", &file.path),
            None => Ok(self),
        }
    }
}

/// Which files have every byte checked. Of the others only the footer is read.
#[derive(Clone, Copy)]
pub enum Scrutiny {
    All,
    /// Those that have changed since the run was marked as finished.
    Changed,
    None,
}

/// A run on disk, whole or partial.
pub struct StoredRun {
    pub(crate) folder: Folder,
    pub(crate) manifest: Manifest,
    sweep: Sweep,
}

impl StoredRun {
    /// Reads the folder's `run.json`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = Folder(path.as_ref().into());
        match folder.occupant()? {
            Occupant::Run(manifest) => {
                let sweep = Sweep::from_document(&manifest.sweep)?;
                if sweep.grid().points() != manifest.layout.points {
                    return Err(damaged(
                        &folder.0,
                        "its sweep does not match its number of points",
                    )
                    .into());
                }
                Ok(Self::new(folder, *manifest, sweep))
            }
            Occupant::Remains(error) => Err(error.into()),
            Occupant::Claim(_) => {
                let message = format!("{} is being cleared for a new run", folder.0.display());
                let mend = "try again in a moment; if that run was killed, start it again";
                Err(InputError::new(message, mend).into())
            }
            Occupant::Nothing => {
                let message = format!("{} holds no run: it has no run.json", folder.0.display());
                Err(InputError::new(
                    message,
                    "give the folder that `bifsweep run` wrote, such as output/drought",
                )
                .into())
            }
        }
    }

    pub(crate) fn new(folder: Folder, manifest: Manifest, sweep: Sweep) -> Self {
        Self { folder, manifest, sweep }
    }

    /// The resolved sweep that it was run from.
    pub fn sweep(&self) -> &Sweep {
        &self.sweep
    }

    /// With `basins`, the range of each state in which the starts lie. Otherwise it is empty.
    pub fn basins_box(&self) -> Vec<(f64, f64)> {
        let ends = self.manifest.basins_box.values();
        ends.filter_map(|ends| ends[0].as_f64().zip(ends[1].as_f64())).collect()
    }

    /// The solver that was used.
    pub fn method(&self) -> Method {
        self.manifest.solver
    }

    /// Tells this run from any other: a hash of its sweep, its solver and the build that ran it.
    pub fn id(&self) -> &str {
        &self.manifest.id
    }

    /// Checks every byte of every part.
    pub fn status(&self) -> RunStatus {
        self.inspect(&Vec::from_iter(self.manifest.parts()), Scrutiny::All)
    }

    /// Checks the footer of every part, and every byte of those that have changed since the run was
    /// finished. This is light enough for a cluster's login node.
    pub fn quick_status(&self) -> RunStatus {
        self.inspect(&Vec::from_iter(self.manifest.parts()), Scrutiny::Changed)
    }

    pub(crate) fn inspect(&self, parts: &[u64], scrutiny: Scrutiny) -> RunStatus {
        let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
        let finished = modified(&self.folder.success());
        let inspect_file = |table: Table, part: u64| {
            let path = self.folder.part(table, part);
            let is_thorough = match scrutiny {
                Scrutiny::All => true,
                Scrutiny::Changed => finished.is_some() && modified(&path) > finished,
                Scrutiny::None => false,
            };
            (table, part::inspect(&path, is_thorough.then(|| self.manifest.seed(table, part))))
        };
        let inspect_part = |&part: &u64| {
            let tables = self.manifest.tables_of(part).iter();
            (part, Vec::from_iter(tables.map(|&table| inspect_file(table, part))))
        };
        let mut status = RunStatus {
            parts: parts.len() as u64,
            marked: finished.is_some(),
            strays: self.folder.strays(&self.manifest),
            ..RunStatus::default()
        };
        for (part, files) in parts.par_iter().map(inspect_part).collect::<Vec<_>>() {
            let mut is_missing = false;
            for (table, file) in &files {
                let Err(error) = file else { continue };
                let path = self.folder.part(*table, part);
                let fault = Damage { table: *table, part, path, reason: error.to_string() };
                is_missing |= disk::is_verdict(error);
                match error.kind() {
                    io::ErrorKind::NotFound => {}
                    io::ErrorKind::InvalidData => status.damaged.push(fault),
                    _ => status.unreadable.push(fault),
                }
            }
            status.missing.extend(is_missing.then_some(part));
            // Each file of a part holds the same summary.
            if let Ok(mut summaries) =
                files.into_iter().map(|file| file.1).collect::<io::Result<Vec<_>>>()
            {
                status.summary.merge(summaries.swap_remove(0));
            }
        }
        status
    }

    /// The rows of `table` in order, from the parts that are there.
    pub fn read(&self, table: Table) -> impl Iterator<Item = Result<RecordBatch, Error>> {
        let present =
            self.manifest.parts().filter(move |&part| self.folder.part(table, part).exists());
        present.flat_map(move |part| self.read_part(table, part, None))
    }

    /// The rows of one file, with only the named `columns` if some are given.
    pub(crate) fn read_part(
        &self,
        table: Table,
        part: u64,
        columns: Option<&[&str]>,
    ) -> impl Iterator<Item = Result<RecordBatch, Error>> + use<> {
        let path = self.folder.part(table, part);
        let open = || {
            let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(&path)?)?;
            let fields = builder.schema().fields().iter().enumerate();
            let wanted = fields
                .filter(|(_, field)| {
                    columns.is_none_or(|names| names.contains(&field.name().as_str()))
                })
                .map(|(at, _)| at);
            let mask = ProjectionMask::roots(builder.parquet_schema(), wanted);
            builder.with_projection(mask).with_batch_size(1 << 14).build()
        };
        let (reader, failure) = match open().context("read", &path) {
            Ok(reader) => (Some(reader), None),
            Err(error) => (None, Some(Err(error))),
        };
        failure.into_iter().chain(
            reader
                .into_iter()
                .flatten()
                .map(move |batch| batch.map_err(io::Error::other).context("read", &path)),
        )
    }

    /// What `decode` makes of one column of labels in `points`, at these rising points of one part.
    pub(crate) fn labels_at<T: Copy>(
        &self,
        part: u64,
        column: &str,
        points: impl Iterator<Item = u64>,
        decode: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>, Error> {
        let path = self.folder.part(Table::Points, part);
        let first = self.manifest.layout.range(part).start;
        let file = File::open(&path).context("read", &path)?;
        labels_at(file, column, points.map(|point| point - first), decode).context("read", &path)
    }

    /// Lists in the summary of a finished run its codimension-2 points, or its events on one axis.
    pub(crate) fn list_events(&self, summary: &mut Summary) -> Result<(), Error> {
        let one_axis =
            self.sweep.grid().axes().iter().filter(|axis| axis.points() > 1).count() == 1;
        // Each sample has events of its own, far too many to list.
        if self.sweep.grid().samples().is_some_and(|samples| samples > 1) {
            return Ok(());
        }
        let first =
            if one_axis && !summary.events.is_empty() { 0 } else { self.manifest.layout.parts() };
        self.visit_events(first..self.manifest.parts().end, |events| {
            summary.list_events(events.into_iter())
        })
    }

    /// Calls `visit` with each batch of events in these parts.
    pub(crate) fn visit_events(
        &self,
        parts: impl Iterator<Item = u64>,
        mut visit: impl FnMut(Vec<Event>),
    ) -> Result<(), Error> {
        for part in parts {
            for batch in self.read_part(Table::Bifurcations, part, None) {
                let events = decode_events(&batch?, &self.sweep)
                    .ok_or_else(|| io::Error::other("its columns are not this run's"));
                visit(events.context("read", &self.folder.part(Table::Bifurcations, part))?);
            }
        }
        Ok(())
    }
}
