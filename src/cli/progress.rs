//! Shows how far a run is: a bar on a terminal, and otherwise an occasional line fit for a log.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use bifsweep::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::text;

/// Log lines come at twice the time of the one before, from the first of these up to the second.
const FIRST_LINE: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub struct Display {
    bar: ProgressBar,
    quiet: bool,
    /// When the next log line is due. `None` on a terminal.
    next_line: Option<Mutex<Duration>>,
}

impl Display {
    pub fn new(quiet: bool) -> Self {
        let template = "{wide_bar} {percent:>3}%  {human_pos}/{human_len} points  {eta} left";
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let next_line =
            (!quiet && !std::io::stderr().is_terminal()).then(|| Mutex::new(FIRST_LINE));
        Self { bar: ProgressBar::hidden().with_style(style), quiet, next_line }
    }

    pub fn show(&self, progress: Progress) {
        match progress {
            Progress::Warning(message) => self.bar.suspend(|| text::warn(&message)),
            Progress::Started { to_do, done, .. } if !self.quiet && to_do > 0 => {
                if done > 0 {
                    let (share, total) =
                        (text::share(done, done + to_do), text::count(done + to_do));
                    text::note(&format!(
                        "resuming: {} of {total} points ({share}) are already done",
                        text::count(done)
                    ));
                }
                self.bar.set_length(to_do);
                self.bar.reset();
                if self.next_line.is_none() {
                    self.bar.set_draw_target(ProgressDrawTarget::stderr());
                    self.bar.enable_steady_tick(Duration::from_millis(100));
                }
            }
            Progress::Advanced(points) => {
                self.bar.inc(points);
                self.log();
            }
            _ => {}
        }
    }

    fn log(&self) {
        let Some(next_line) = &self.next_line else { return };
        let (mut due, elapsed) =
            (next_line.lock().unwrap_or_else(PoisonError::into_inner), self.bar.elapsed());
        let (done, total) = (self.bar.position(), self.bar.length().unwrap_or(0));
        if elapsed >= *due && done > 0 {
            *due = elapsed + elapsed.min(LONGEST_SILENCE);
            let left =
                text::duration(elapsed.mul_f64(total.saturating_sub(done) as f64 / done as f64));
            text::note(&format!(
                "{} of {} points ({}), about {left} left",
                text::count(done),
                text::count(total),
                text::share(done, total)
            ));
        }
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}
