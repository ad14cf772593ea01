//! Shows how far a run is: a bar on a terminal, and otherwise an occasional line fit for a log.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use bifsweep::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::text::{self, count};

/// Log lines come at twice the time of the one before, from the first of these up to the second.
const FIRST_LINE: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const REDRAW: Duration = Duration::from_millis(100);
/// The steps of the bar.
const STEPS: u64 = 10_000;

struct State {
    begun: Instant,
    /// When the stage in hand began: the grid, or the curves after it.
    stage_begun: Instant,
    is_following: bool,
    /// When the next line or redrawing is due, counted from `begun`.
    due: Duration,
    points_done: u64,
    points: u64,
}

impl State {
    fn new(points: u64, due: Duration) -> Self {
        let begun = Instant::now();
        Self { begun, stage_begun: begun, is_following: false, due, points_done: 0, points }
    }
}

pub struct Display {
    bar: ProgressBar,
    quiet: bool,
    is_terminal: bool,
    state: Mutex<State>,
}

impl Display {
    pub fn new(quiet: bool) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden())
                .with_style(style),
            quiet,
            is_terminal: std::io::stderr().is_terminal(),
            state: Mutex::new(State::new(0, FIRST_LINE)),
        }
    }

    pub fn show(&self, progress: Progress) {
        let state = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        match progress {
            Progress::Warning(message) => self.bar.suspend(|| text::warn(&message)),
            _ if self.quiet => {}
            Progress::Started { to_do, done, .. } => self.start(state, to_do, done),
            Progress::Advanced(points) => state.points_done += points,
            Progress::Overall { share, edges_done, edges_found, .. } => {
                self.update(state, share, |state| {
                    let done = state.points_done.min(state.points);
                    let points = format!("{} of {} points", count(done), count(state.points));
                    match edges_found {
                        0 => points,
                        _ => format!(
                            "{points}, events in {} of {} cells",
                            count(edges_done),
                            count(edges_found)
                        ),
                    }
                });
            }
            Progress::Following { share, .. } => {
                if !std::mem::replace(&mut state.is_following, true) {
                    state.stage_begun = Instant::now();
                }
                self.update(state, share, |_| "following curves to codimension-2 points".into());
            }
        }
    }

    fn start(&self, state: &mut State, to_do: u64, done: u64) {
        if done > 0 && to_do > 0 {
            let total = done + to_do;
            let share = text::share(done, total);
            text::note(&format!(
                "resuming: {} of {} points ({share}) are already done",
                count(done),
                count(total)
            ));
        }
        *state = State::new(to_do, if self.is_terminal { Duration::ZERO } else { FIRST_LINE });
        if self.is_terminal {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
    }

    fn update(&self, state: &mut State, share: f64, what: impl Fn(&State) -> String) {
        let elapsed = state.begun.elapsed();
        if elapsed < state.due {
            return;
        }
        let steps = (share * STEPS as f64) as u64;
        let mut line = format!("{} ({})", what(state), text::share(steps, STEPS));
        if (1..STEPS).contains(&steps) {
            let left = state.stage_begun.elapsed().mul_f64((1.0 - share) / share);
            line += &format!(", about {} left", text::duration(left));
        }
        if self.is_terminal {
            state.due = elapsed + REDRAW;
            self.bar.set_position(steps);
            self.bar.set_message(line);
        } else {
            state.due = elapsed + elapsed.min(LONGEST_SILENCE);
            text::note(&line);
        }
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}
