//! Decides whether a run may be written to a folder, and what is there to resume.

use std::time::Duration;

use super::{Progress, RunOptions, estimate};
use crate::error::Error;
use crate::model::InputError;
use crate::solve::Solver;
use crate::store::{Folder, Manifest, Occupant, RunStatus, StoredRun};

/// A finished run beyond this size is not read through again unless a file has changed since.
const REREAD_BYTES: u64 = 1 << 30;
/// Room that is taken to be enough without a sample, per point, state and table.
const GENEROUS_BYTES: u64 = 1000;

/// A folder that has been looked at, and not yet changed.
pub struct Destination {
    pub run: StoredRun,
    /// The state of the parts that were asked about.
    pub status: RunStatus,
    /// Whether the files there now must go first.
    replaces: bool,
    /// Whether `run.json` is missing or out of date.
    unclaimed: bool,
}

fn occupied(folder: &Folder, what: String) -> Error {
    InputError::new(
        format!("{} holds {what}", folder.0.display()),
        "choose another folder with --out, or replace that run with --force",
    )
    .into()
}

fn bytes_in(folder: &Folder) -> u64 {
    folder.part_files().filter_map(|path| path.metadata().ok()).map(|metadata| metadata.len()).sum()
}

/// Whether the run is large, marked as finished, and untouched since.
fn is_settled(folder: &Folder) -> bool {
    let modified =
        |path: std::path::PathBuf| path.metadata().and_then(|metadata| metadata.modified()).ok();
    modified(folder.success()).is_some_and(|marked| {
        folder.part_files().all(|path| modified(path).is_some_and(|time| time <= marked))
    }) && bytes_in(folder) > REREAD_BYTES
}

impl Destination {
    pub fn inspect(solver: &Solver, options: &RunOptions) -> Result<Self, Error> {
        let (folder, own) = (Folder(options.out.clone()), Manifest::new(solver));
        let open =
            |manifest: Manifest| StoredRun::new(folder.clone(), manifest, solver.sweep().clone());
        let mine = |manifest: &Manifest| {
            Vec::from_iter(
                manifest.parts().filter(|&part| options.shard.is_none_or(|shard| shard.owns(part))),
            )
        };
        let fresh = |replaces: bool| {
            let status = RunStatus {
                parts: mine(&own).len() as u64,
                missing: mine(&own),
                ..RunStatus::default()
            };
            Ok(Self { run: open(own.clone()), status, replaces, unclaimed: true })
        };
        let stored = match folder.occupant()? {
            Occupant::Nothing => return fresh(false),
            Occupant::Remains(_) if options.force => return fresh(true),
            Occupant::Remains(error) => return Err(error.into()),
            Occupant::Run(stored) => *stored,
        };
        let (difference, same_build) = (stored.difference(&own), stored.same_build(&own));
        if options.force && (options.shard.is_none() || difference.is_some() || !same_build) {
            return fresh(true);
        }
        if let Some(difference) = difference {
            return Err(occupied(&folder, format!("a different sweep: {difference}")));
        }
        let (build, unclaimed) = (
            format!("bifsweep {} (build {})", stored.program_version, stored.build),
            same_build && stored.sweep != own.sweep,
        );
        let (parts, run) = (mine(&stored), open(if same_build { own } else { stored }));
        let status = run.inspect(&parts, !is_settled(&folder));
        match (same_build, status.is_complete()) {
            (false, false) => {
                return Err(occupied(
                    &folder,
                    format!(
                        "an unfinished run by another build, {build}, whose results may differ"
                    ),
                ));
            }
            (false, true) => options.notify(Progress::Warning(format!(
                "this run was made by another build, {build}; --force computes it anew"
            ))),
            (true, _) => {}
        }
        Ok(Self { run, status, replaces: false, unclaimed })
    }

    /// Refuses if what the whole run still lacks is estimated not to fit.
    fn check_space(&self, solver: &Solver) -> Result<(), Error> {
        let (folder, manifest) = (&self.run.folder, &self.run.manifest);
        let Some(free) = folder.available_space() else { return Ok(()) };
        let lacks = |&part: &u64| {
            self.replaces
                || manifest.tables_of(part).iter().any(|&table| !folder.part(table, part).exists())
        };
        let points: u64 =
            manifest.parts().filter(lacks).map(|part| manifest.layout.size(part)).sum();
        let available = free + if self.replaces { bytes_in(folder) } else { 0 };
        if points == 0
            || points.saturating_mul(
                GENEROUS_BYTES * (solver.sweep().states().len() * manifest.tables.len()) as u64,
            ) < available
        {
            return Ok(());
        }
        // A thousandth of the likely time goes into the sample.
        let effort = Duration::from_nanos(points)
            .clamp(Duration::from_millis(20), Duration::from_millis(400));
        let whole: u64 = estimate(solver, effort)?.bytes.values().sum();
        let needed = (whole as f64 * points as f64 / manifest.layout.points as f64) as u64;
        if needed > available {
            Err(Error::NoSpace { needed, available, path: folder.0.clone() })
        } else {
            Ok(())
        }
    }

    /// Readies the folder for the missing parts. Nothing is changed if this fails for lack of space.
    pub fn claim(&self, solver: &Solver, options: &RunOptions) -> Result<(), Error> {
        let (folder, manifest) = (&self.run.folder, &self.run.manifest);
        self.check_space(solver)?;
        if self.replaces {
            folder.clear()?;
        }
        if !self.status.missing.is_empty() {
            folder.unmark()?;
        }
        if self.unclaimed {
            folder.claim(manifest, self.status.summary.points > 0)?;
            // Of two different sweeps that start at once, one wins the folder.
            if !matches!(folder.occupant()?, Occupant::Run(stored) if stored.id == manifest.id) {
                return Err(occupied(folder, "a different sweep, which has just started".into()));
            }
        }
        for damage in &self.status.damaged {
            options.notify(Progress::Warning(format!(
                "{} is damaged ({}), and is computed again",
                damage.path.display(),
                damage.reason
            )));
            folder.remove_part(damage.table, damage.part)?;
        }
        for stray in folder.strays(manifest) {
            options.notify(Progress::Warning(format!(
                "{} is no part of this run; move it, or readers will load it with the table",
                stray.display()
            )));
        }
        folder.create_tables(&manifest.tables)
    }
}
