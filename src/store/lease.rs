//! A process's right to change a run, which the file system itself enforces.
//!
//! A lease is a folder of the process's own under `.unfinished`. Every change to the run is one
//! rename out of that folder or into it. So once the folder is gone, no change can succeed, however
//! long the process was suspended and on whichever host. Two rules then keep runs apart:
//!
//! 1. A process takes its lease first, and reads `run.json` after that.
//! 2. To replace a run, it overwrites `run.json` first, and revokes all other leases after that. It
//!    does both again if `run.json` has been overwritten meanwhile.
//!
//! Whoever has read the old `run.json` therefore holds a lease that is revoked. Locks serve only to
//! tell the leftovers of a killed process from the files of a live one.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::disk::{self, files_in, name_of, unique_name};
use crate::error::{Context, Error};

const ASIDE: &str = ".unfinished";
const LOCK: &str = "lock";
/// Tries at a step that another process's tidying can spoil.
const TRIES: usize = 20;

/// The leases of this process.
static HELD: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn held() -> MutexGuard<'static, Vec<PathBuf>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Lease {
    path: PathBuf,
    lock: Option<File>,
}

#[derive(PartialEq)]
enum Holder {
    Alive,
    Gone,
    /// The file system has no locks, or the holder is on another host, whose locks may not show here.
    Unknown,
}

fn holder_of(lease: &Path) -> Holder {
    let lock = File::options().read(true).write(true).open(lease.join(LOCK));
    match lock.map(|file| file.try_lock()) {
        Ok(Err(TryLockError::WouldBlock)) => Holder::Alive,
        _ if !name_of(lease).starts_with(&disk::host_tag()) => Holder::Unknown,
        Ok(Ok(())) => Holder::Gone,
        Err(error) if error.kind() == ErrorKind::NotFound => Holder::Gone,
        _ => Holder::Unknown,
    }
}

/// Deletes a file or a folder in which its owner may still be creating files.
fn delete(path: &Path) {
    let _ = (0..TRIES).any(|_| {
        let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        !path.exists()
    });
}

impl Lease {
    pub fn acquire(run: &Path) -> Result<Self, Error> {
        let aside = run.join(ASIDE);
        let attempt = || {
            let path = aside.join(format!("{}-{}", disk::host_tag(), unique_name("lease")));
            fs::create_dir_all(&path)?;
            let lock = File::create_new(path.join(LOCK))?;
            // Without locks, the lease only looks alive for longer.
            let _ = lock.try_lock();
            held().push(path.clone());
            Ok(Self { path, lock: Some(lock) })
        };
        let was_swept_up = |result: &io::Result<Self>| {
            result.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound)
        };
        let settled = (0..TRIES).map(|_| attempt()).find(|result| !was_swept_up(result));
        settled.unwrap_or_else(attempt).context("write in", &aside)
    }

    /// Removes what a process left that was killed just as it had finished the run, if it may.
    pub fn tidy(run: &Path) {
        if run.join(ASIDE).exists() {
            let _ = Self::acquire(run).map(|lease| lease.sweep_up(false));
        }
    }

    /// Where files are written before they are renamed into place.
    pub fn folder(&self) -> &Path {
        &self.path
    }

    pub fn is_revoked(&self) -> bool {
        File::open(self.path.join(LOCK)).is_err_and(|error| {
            matches!(error.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle)
        })
    }

    /// Whether this process has given it up, by [`abandon`].
    pub fn is_abandoned(&self) -> bool {
        !held().contains(&self.path)
    }

    /// Gives `target` this content, in one step.
    pub fn put(&self, target: &Path, content: &[u8]) -> Result<(), Error> {
        let aside = self.path.join(unique_name("tmp"));
        let write = || {
            let mut file = File::create_new(&aside)?;
            file.write_all(content)?;
            disk::sync(&file)?;
            drop(file);
            fs::rename(&aside, target)
        };
        write().context("write", target)
    }

    /// Removes a file or folder, if it is there.
    pub fn remove(&self, path: &Path) -> Result<(), Error> {
        let taken = self.path.join(unique_name("tmp"));
        match fs::rename(path, &taken) {
            Err(error) if error.kind() == ErrorKind::NotFound && !self.is_revoked() => Ok(()),
            // A client of a network file system can reach a moved folder, but not a deleted one.
            moved => moved.map(|()| delete(&taken)).context("remove", path),
        }
    }

    /// The other leases, and the temporary files that release 0.1.0 kept in their place.
    fn others(&self) -> Result<Vec<PathBuf>, Error> {
        let aside = self.path.parent().unwrap_or(&self.path);
        let mut all = files_in(aside).context("list", aside)?;
        all.retain(|path| {
            *path != self.path && [".lease", ".tmp"].iter().any(|end| name_of(path).ends_with(end))
        });
        Ok(all)
    }

    pub fn revoke_others(&self) -> Result<(), Error> {
        for other in self.others()? {
            if let Err(error) = self.remove(&other) {
                // Windows and SMB move no folder that holds an open file, but may delete it.
                if !self.is_revoked() {
                    delete(&other);
                }
                if other.try_exists().unwrap_or(true) {
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// Removes what killed processes left. Once the run `is_finished`, so go the files of processes
    /// that may be alive for all that the locks tell, which then find nothing left to do.
    pub fn sweep_up(&self, is_finished: bool) {
        for other in self.others().unwrap_or_default() {
            let holder = holder_of(&other);
            if holder == Holder::Gone || (holder == Holder::Unknown && is_finished) {
                // What stays takes room, and does no other harm.
                let _ = self.remove(&other);
            }
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        held().retain(|path| *path != self.path);
        // Some systems cannot remove a folder that holds an open file.
        self.lock = None;
        delete(&self.path);
        // This fails while another process has a lease.
        let _ = self.path.parent().map(fs::remove_dir);
    }
}

/// Gives up this process's leases on the run in the folder `run`.
pub fn abandon(run: &Path) {
    let aside = run.join(ASIDE);
    let own = Vec::from_iter(held().extract_if(.., |path| path.parent() == Some(&aside)));
    own.iter().for_each(|path| delete(path));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_revoked_lease_can_change_nothing() {
        let run = tempfile::tempdir().unwrap();
        let file = run.path().join("file");
        let [old, new] = [(); 2].map(|()| Lease::acquire(run.path()).unwrap());
        new.revoke_others().unwrap();
        new.put(&file, b"new").unwrap();
        assert!(old.is_revoked());
        assert!(old.put(&file, b"old").is_err() && old.remove(&file).is_err());
        assert!(old.revoke_others().is_err() && !new.is_revoked());
        assert_eq!(fs::read(&file).unwrap(), b"new");
    }

    #[test]
    fn only_the_leases_of_the_dead_are_swept_up() {
        let run = tempfile::tempdir().unwrap();
        let [own, alive, mut killed] = [(); 3].map(|()| Lease::acquire(run.path()).unwrap());
        killed.lock = None;
        own.sweep_up(true);
        assert!(killed.is_revoked() && !alive.is_revoked());
    }

    #[test]
    fn a_lease_of_another_host_is_kept_until_the_run_is_finished() {
        let run = tempfile::tempdir().unwrap();
        let own = Lease::acquire(run.path()).unwrap();
        // Where locks hold on one host only, a live lease of another looks unlocked.
        let foreign = run.path().join(ASIDE).join("elsewhere-1.lease");
        fs::create_dir(&foreign).unwrap();
        fs::write(foreign.join(LOCK), "").unwrap();
        own.sweep_up(false);
        assert!(foreign.exists());
        own.sweep_up(true);
        assert!(!foreign.exists());
    }
}
