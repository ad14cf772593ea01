//! Opens a run that is on disk: what it is, how much of it is whole, and its rows.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use rayon::prelude::*;

use super::{Folder, Manifest, Occupant, Summary, events, part};
use crate::bifurcation::Event;
use crate::error::{Context, Error};
use crate::model::{InputError, Sweep, Table};
use crate::solve::Method;

/// A file that is there but not whole.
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
        self.marked && self.missing.is_empty()
    }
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
                    let message = format!(
                        "{}/run.json is damaged: its sweep does not match its number of points",
                        folder.0.display()
                    );
                    return Err(InputError::new(
                        message,
                        "restore it, or start again with `run --force`",
                    )
                    .into());
                }
                Ok(Self::new(folder, *manifest, sweep))
            }
            Occupant::Remains(error) => Err(error.into()),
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

    /// The solver that was used.
    pub fn method(&self) -> Method {
        self.manifest.solver
    }

    /// Checks every byte of every part.
    pub fn status(&self) -> RunStatus {
        self.inspect(&Vec::from_iter(self.manifest.parts()), true)
    }

    /// Checks these parts: every byte if `thorough`, and else their footers.
    pub(crate) fn inspect(&self, parts: &[u64], thorough: bool) -> RunStatus {
        let inspect_file = |table, part| {
            part::inspect(
                &self.folder.part(table, part),
                thorough.then(|| self.manifest.seed(table, part)),
            )
        };
        let inspect_part = |&part: &u64| {
            Vec::from_iter(
                self.manifest
                    .tables_of(part)
                    .iter()
                    .map(|&table| (table, inspect_file(table, part))),
            )
        };
        let marked = self.folder.success().exists();
        let mut status = RunStatus {
            parts: parts.len() as u64,
            marked,
            strays: self.folder.strays(&self.manifest),
            ..RunStatus::default()
        };
        for (&part, files) in
            parts.iter().zip(parts.par_iter().map(inspect_part).collect::<Vec<_>>())
        {
            for (table, error) in
                files.iter().filter_map(|(table, file)| Some((*table, file.as_ref().err()?)))
            {
                let damage = Damage {
                    table,
                    part,
                    path: self.folder.part(table, part),
                    reason: error.to_string(),
                };
                status.damaged.extend((error.kind() != io::ErrorKind::NotFound).then_some(damage));
            }
            match files.into_iter().map(|file| file.1).collect::<io::Result<Vec<Summary>>>() {
                Ok(mut summaries) => status.summary.merge(summaries.swap_remove(0)),
                Err(_) => status.missing.push(part),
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

    /// Lists in the summary of a finished run its codimension-2 points, or its events on one axis.
    pub(crate) fn list_events(&self, summary: &mut Summary) -> Result<(), Error> {
        let one_axis =
            self.sweep.grid().axes().iter().filter(|axis| axis.points() > 1).count() == 1;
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
                let events = events::decode(&batch?, &self.sweep)
                    .ok_or_else(|| io::Error::other("its columns are not this run's"));
                visit(events.context("read", &self.folder.part(Table::Bifurcations, part))?);
            }
        }
        Ok(())
    }
}
