//! Does work on a thread of its own, while Python's is free to show progress and to notice Ctrl-C.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bifsweep::{Error, Progress, RunOptions};
use pyo3::prelude::*;

use crate::failure::{exception, raised};

const POLL: Duration = Duration::from_millis(50);
/// How long work gets to stop. What takes longer ends by itself, unheard.
const GRACE: Duration = Duration::from_millis(400);
/// As much as the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// What a run and the thread that waits for it tell each other.
#[derive(Default)]
pub struct Link {
    stop: Arc<AtomicBool>,
    /// The bits of the share that is done.
    share: AtomicU64,
    warnings: Mutex<Vec<String>>,
}

impl Link {
    pub fn attached(self: &Arc<Self>, options: RunOptions) -> RunOptions {
        let link = self.clone();
        options.stop_when(self.stop.clone()).on_progress(move |news| match news {
            Progress::Overall { share, .. } => link.share.store(share.to_bits(), Ordering::Relaxed),
            Progress::Warning(warning) => link.warn(warning),
            _ => {}
        })
    }

    pub fn warn(&self, warning: String) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
    }

    /// Calls `observer(share, warnings)`.
    fn tell(&self, observer: &Bound<'_, PyAny>) -> PyResult<()> {
        let warnings =
            std::mem::take(&mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        observer.call1((f64::from_bits(self.share.load(Ordering::Relaxed)), warnings)).map(drop)
    }
}

pub fn observed<T: Send + 'static>(
    py: Python<'_>,
    observer: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Arc<Link>) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let link = Arc::new(Link::default());
    let own = link.clone();
    let (sender, mut receiver) = mpsc::channel();
    // After Ctrl-C nobody listens.
    let thread = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || _ = sender.send(work(&own)))?;
    let mut wait = |time| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    loop {
        let outcome = wait(POLL);
        let told = py
            .check_signals()
            .and_then(|()| observer.map_or(Ok(()), |observer| link.tell(observer)));
        match (outcome, told) {
            (Err(RecvTimeoutError::Timeout), Ok(())) => {}
            (_, Err(interruption)) => {
                link.stop.store(true, Ordering::Relaxed);
                drop(wait(GRACE));
                return Err(interruption);
            }
            (Ok(outcome), _) => return outcome.map_err(|error| raised(py, error)),
            (Err(RecvTimeoutError::Disconnected), _) => {
                let panic = thread.join().err();
                let text = panic.as_ref().and_then(|panic| {
                    panic
                        .downcast_ref::<String>()
                        .map(String::as_str)
                        .or(panic.downcast_ref::<&str>().copied())
                });
                let text = format!(
                    "bifsweep failed within: {}\nhelp: please report this, with the model",
                    text.unwrap_or("?")
                );
                return Err(exception(py, "other", text, &[], None));
            }
        }
    }
}

pub fn apart<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    observed(py, None, |_| work())
}

/// The same on a pool of its own. Rayon's global pool would have no threads in a forked process.
pub fn in_parallel<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    apart(py, || {
        rayon::ThreadPoolBuilder::new()
            .num_threads(bifsweep::cli::default_threads())
            .build()?
            .install(work)
    })
}
