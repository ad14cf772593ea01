//! Ends the program promptly on SIGINT and SIGTERM, with the shell's exit statuses.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};

use super::text;

/// How long workers get to stop on their own. A finished part is safe either way.
const GRACE: Duration = Duration::from_millis(400);
const POLL: Duration = Duration::from_millis(25);

static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// What to say on the way out, and the folder of the run in progress if there is one.
static FAREWELL: OnceLock<(String, Option<PathBuf>)> = OnceLock::new();

pub fn install() {
    for signal in [SIGINT, SIGTERM] {
        // If a handler cannot be set, the signal still ends the program, only without a message.
        let _ = signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize);
        let _ = signal_hook::flag::register(signal, STOP.clone());
    }
    // A file size limit then shows as a failed write, which is reported and cleaned up.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    std::thread::spawn(|| {
        while !STOP.load(Ordering::Relaxed) {
            std::thread::sleep(POLL);
        }
        if FAREWELL.get().is_some_and(|farewell| farewell.1.is_some()) {
            std::thread::sleep(GRACE);
        }
        exit()
    });
}

/// Sets the message for a signal from now on, and returns the flag that one raises.
pub fn on_stop(message: String, run: Option<PathBuf>) -> Arc<AtomicBool> {
    FAREWELL.get_or_init(|| (message, run));
    STOP.clone()
}

/// Ends the program as a signal asked. Of two threads that call it, one does so and the other waits.
pub fn exit() -> ! {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        if let Some((message, run)) = FAREWELL.get() {
            run.iter().for_each(|folder| bifsweep::abandon(folder));
            text::note(message);
        }
    });
    std::process::exit(128 + SIGNAL.load(Ordering::Relaxed) as i32)
}

/// Exits if a signal has arrived.
pub fn check() {
    if STOP.load(Ordering::Relaxed) {
        exit();
    }
}
