//! How a run is carried out. None of these choices changes a row.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::Error;

/// One of several processes that share a run. It takes every `count`-th part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    /// Shard `index` of `count`, from 0. `None` unless `index < count`.
    pub fn new(index: u64, count: u64) -> Option<Self> {
        (index < count).then_some(Self { index, count })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    /// Reads `I/N`. The error is the mend.
    fn from_str(text: &str) -> Result<Self, String> {
        let shard = text.split_once('/').and_then(|(index, count)| {
            Self::new(index.trim().parse().ok()?, count.trim().parse().ok()?)
        });
        shard.ok_or_else(|| "write I/N with I from 0 to N-1, such as 0/4".into())
    }
}

/// News from a run, sent from any thread.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Progress {
    /// The folder has been checked, and work begins.
    #[non_exhaustive]
    Started {
        /// Points that this call is to solve.
        to_do: u64,
        /// Points of its share that an earlier call finished.
        done: u64,
    },
    /// So many more points are solved.
    Advanced(u64),
    /// How far the work is, with the search for events between the points counted in.
    #[non_exhaustive]
    Overall {
        /// The share that is done, by the time that each kind of work has taken so far.
        share: f64,
        /// Pairs of neighbouring points whose events are located.
        edges_done: u64,
        /// Pairs of neighbouring points that were found to differ, so far.
        edges_found: u64,
    },
    /// Every point is done, and curves are being followed to their codimension-2 points.
    #[non_exhaustive]
    Following {
        /// The share of the planes that are done.
        share: f64,
    },
    /// Something that the user should know, such as a damaged part that is being recomputed.
    Warning(String),
}

type Observer = dyn Fn(Progress) + Send + Sync;

/// Where and how to run a sweep.
#[derive(Clone)]
pub struct RunOptions {
    pub(super) out: PathBuf,
    threads: Option<usize>,
    pub(super) shard: Option<Shard>,
    pub(super) force: bool,
    observer: Option<Arc<Observer>>,
    stop: Arc<AtomicBool>,
}

impl RunOptions {
    /// Writes the whole run to the folder `out`, on the current rayon pool.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            threads: None,
            shard: None,
            force: false,
            observer: None,
            stop: Arc::default(),
        }
    }

    /// Uses a pool of its own with so many threads.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Writes only this share of the parts.
    pub fn shard(mut self, shard: Shard) -> Self {
        self.shard = Some(shard);
        self
    }

    /// Replaces the run that the folder holds. A shard keeps the other shards' parts of the same run.
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Calls `observer` as the run goes on.
    pub fn on_progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Makes the run end with [`Error::Stopped`](crate::Error::Stopped) soon after `flag` is set.
    pub fn stop_when(mut self, flag: Arc<AtomicBool>) -> Self {
        self.stop = flag;
        self
    }

    pub(super) fn notify(&self, progress: Progress) {
        if let Some(observer) = &self.observer {
            observer(progress);
        }
    }

    /// Tells how far the curves are followed, and returns whether to go on.
    pub(super) fn follows(&self, share: f64) -> bool {
        self.notify(Progress::Following { share });
        !self.is_stopped()
    }

    /// Does `work` on the threads that were asked for.
    pub(super) fn install<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        match self.threads {
            Some(threads) => {
                rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(work)
            }
            None => work(),
        }
    }

    pub(super) fn warn(&self, message: String) {
        self.notify(Progress::Warning(message));
    }

    /// Whether the part is in this process's share.
    pub(super) fn owns(&self, part: u64) -> bool {
        self.shard.is_none_or(|shard| part % shard.count == shard.index)
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
