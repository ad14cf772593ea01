//! The files of an output folder, and which of them are this program's own.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Manifest;
use super::part::Temporary;
use crate::error::{Context, Error};
use crate::model::{InputError, Table};

const MANIFEST: &str = "run.json";
const SUCCESS: &str = "_SUCCESS";
const ASIDE: &str = ".unfinished";

/// What a folder holds before a run starts.
pub enum Occupant {
    Nothing,
    Run(Box<Manifest>),
    /// This program's files, in a state that it cannot use.
    Remains(InputError),
}

#[derive(Clone, Debug)]
pub struct Folder(pub PathBuf);

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or("")
}

fn part_number(path: &Path) -> Option<u64> {
    let digits = name_of(path).strip_prefix("part-")?.strip_suffix(".parquet")?;
    digits.parse().ok().filter(|part: &u64| format!("{part:06}") == digits)
}

/// Removing what is already gone succeeds, since several processes may try.
fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.context("remove", path),
    }
}

/// Makes the renames in a folder durable, where the system can.
fn sync(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

impl Folder {
    pub fn part(&self, table: Table, part: u64) -> PathBuf {
        self.0.join(table.name()).join(format!("part-{part:06}.parquet"))
    }

    /// Where files are written before they are renamed into place.
    pub fn aside(&self) -> PathBuf {
        self.0.join(ASIDE)
    }

    pub fn success(&self) -> PathBuf {
        self.0.join(SUCCESS)
    }

    fn table_files(&self) -> impl Iterator<Item = PathBuf> {
        Table::ALL.into_iter().flat_map(|table| files_in(&self.0.join(table.name())))
    }

    pub fn part_files(&self) -> impl Iterator<Item = PathBuf> {
        self.table_files().filter(|path| part_number(path).is_some())
    }

    /// Files in the tables' folders that are no part of this run, and that readers would load too.
    pub fn strays(&self, manifest: &Manifest) -> Vec<PathBuf> {
        let belongs = |path: &PathBuf| {
            part_number(path).filter(|part| manifest.parts().contains(part)).is_some_and(|part| {
                manifest.tables_of(part).iter().any(|&table| self.part(table, part) == *path)
            })
        };
        let in_tables =
            manifest.tables.iter().flat_map(|table| files_in(&self.0.join(table.name())));
        in_tables.filter(|path| !belongs(path) && !name_of(path).starts_with(['.', '_'])).collect()
    }

    pub fn occupant(&self) -> Result<Occupant, Error> {
        let (path, shown) = (self.0.join(MANIFEST), self.0.display());
        if self.0.exists() && !self.0.is_dir() {
            return Err(InputError::new(
                format!("{shown} is a file, not a folder"),
                "choose another folder",
            )
            .into());
        }
        // Listed before `run.json` is read, which another shard may be writing just now.
        let has_parts = self.part_files().next().is_some();
        let text = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && has_parts => {
                let message =
                    format!("{shown} holds parts, but no {MANIFEST} that says what they are");
                return Ok(Occupant::Remains(InputError::new(
                    message,
                    "choose another folder with --out, or replace them with --force",
                )));
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Occupant::Nothing),
            read => read.context("read", &path)?,
        };
        let value: Value = serde_json::from_slice(&text).unwrap_or_default();
        let is_own = value["program"] == env!("CARGO_PKG_NAME") || (value.is_null() && has_parts);
        if !is_own {
            let message = format!("{} was not written by bifsweep", path.display());
            return Err(
                InputError::new(message, "choose another folder, or move that file away").into()
            );
        }
        Ok(Manifest::from_json(value, &self.0)
            .map_or_else(Occupant::Remains, |manifest| Occupant::Run(Box::new(manifest))))
    }

    /// Removes this program's own files and no others. The manifest goes last, so that a folder
    /// that is half cleared is still known for what it is.
    pub fn clear(&self) -> Result<(), Error> {
        self.unmark()?;
        self.part_files().try_for_each(|path| remove(&path))?;
        self.sweep_up(|_| true);
        // Only an empty folder can be removed, so a user's files keep theirs.
        Table::ALL.iter().for_each(|table| drop(fs::remove_dir(self.0.join(table.name()))));
        remove(&self.0.join(MANIFEST))
    }

    /// Writes the manifest. Unless `replace`, one that another process wrote first is kept.
    pub fn claim(&self, manifest: &Manifest, replace: bool) -> Result<(), Error> {
        let path = self.0.join(MANIFEST);
        let write = || {
            let (temporary, mut file) = Temporary::create(&self.0, &format!(".{MANIFEST}"))?;
            file.write_all((serde_json::to_string_pretty(manifest)? + "\n").as_bytes())?;
            file.sync_data()?;
            // A link, unlike a rename, fails if its target exists. Not every file system has links.
            if replace || fs::hard_link(&temporary.0, &path).is_err_and(|_| !path.exists()) {
                fs::rename(&temporary.0, &path)?;
            }
            Ok::<(), io::Error>(())
        };
        write().context("write", &path)
    }

    pub fn create_tables(&self, tables: &[Table]) -> Result<(), Error> {
        tables
            .iter()
            .map(|table| self.0.join(table.name()))
            .try_for_each(|path| fs::create_dir_all(&path).context("create", &path))
    }

    pub fn remove_part(&self, table: Table, part: u64) -> Result<(), Error> {
        remove(&self.part(table, part))
    }

    /// Removes the unfinished files whose names pass `test`.
    pub fn sweep_up(&self, test: impl Fn(&str) -> bool) {
        files_in(&self.aside())
            .filter(|path| name_of(path).ends_with(".tmp") && test(name_of(path)))
            .for_each(|path| drop(fs::remove_file(path)));
    }

    /// Removes the unfinished files of this process, before it exits without unwinding.
    pub fn abandon(&self) {
        self.sweep_up(|name| name.split('.').nth(1) == Some(&std::process::id().to_string()));
    }

    pub fn mark_success(&self, tables: &[Table]) -> Result<(), Error> {
        tables.iter().for_each(|table| sync(&self.0.join(table.name())));
        self.sweep_up(|_| true);
        let _ = fs::remove_dir(self.aside());
        File::create(self.success()).map(drop).context("write", &self.success())
    }

    pub fn unmark(&self) -> Result<(), Error> {
        remove(&self.success())
    }

    /// The free bytes on the disk that the folder is or would be on, if the system tells.
    pub fn available_space(&self) -> Option<u64> {
        std::path::absolute(&self.0)
            .ok()?
            .ancestors()
            .find_map(|path| fs4::available_space(path).ok())
    }
}
