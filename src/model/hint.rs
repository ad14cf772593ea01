//! What a caller can change to mend a fault, in terms that each front end spells in its own way.

use std::fmt;

/// Something that is chosen outside the sweep file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// A parameter's fixed value.
    Value,
    /// An axis of the grid.
    Axis,
    /// The bounds of a state.
    Domain,
    /// The initial state.
    Start,
    /// The time at which a solution ends.
    Until,
    /// The time between the rows of a series.
    Every,
    /// The tables to write.
    Tables,
    /// The solver.
    Solver,
    /// The number of threads.
    Threads,
    /// The output folder.
    Out,
    /// Leave to replace a run.
    Force,
    /// The resolution of a picture.
    Dpi,
    /// What a figure has along its horizontal axis.
    X,
    /// What a figure has along its vertical axis.
    Y,
    /// The value at which a figure holds a swept parameter.
    At,
    /// The range of a state that a portrait shows.
    Window,
    /// The file of samples.
    Sample,
    /// What a figure shows in place of regimes.
    Shown,
    /// The quantity whose sensitivity is sought.
    Of,
    /// One of several equilibria.
    Equilibrium,
}

/// A setting that is at fault or that may help.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hint {
    /// The setting.
    pub setting: Setting,
    /// A value to give it, or the form of one.
    pub example: Option<String>,
}

impl Setting {
    pub(crate) fn like(self, example: impl fmt::Display) -> Hint {
        Hint { setting: self, example: Some(example.to_string()) }
    }
}

impl From<Setting> for Hint {
    fn from(setting: Setting) -> Self {
        Self { setting, example: None }
    }
}
