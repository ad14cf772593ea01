//! How a command fails, and the exit status of each way.

use bifsweep::{Error, Hint, InputError, Setting};

pub enum Failure {
    /// Bad input or usage.
    Input(InputError),
    Other(String),
}

pub type CommandResult<T = ()> = Result<T, Failure>;

fn flag(setting: Setting) -> &'static str {
    match setting {
        Setting::Value => "--set",
        Setting::Axis => "--axis",
        Setting::Domain => "--domain",
        Setting::Start => "--from",
        Setting::Until => "--until",
        Setting::Every => "--every",
        Setting::Tables => "--tables",
        Setting::Solver => "--solver",
        Setting::Threads => "--threads",
        Setting::Out => "--out",
        Setting::Force => "--force",
        Setting::Dpi => "--dpi",
        Setting::X => "--x",
        Setting::Y => "--y",
        Setting::At => "--at",
        Setting::Window => "--window",
        Setting::Sample => "--sample",
        Setting::Shown => "--value",
        Setting::Of => "--of",
        Setting::Equilibrium => "--equilibrium",
    }
}

/// A further line for a message, which spells the library's hints as flags. Empty if there are none.
pub fn options(hints: &[Hint]) -> String {
    let spelt = |hint: &Hint| {
        let words = [flag(hint.setting)].into_iter().chain(hint.example.as_deref());
        super::text::plain(&Vec::from_iter(words).join(" "))
    };
    match &Vec::from_iter(hints.iter().map(spelt))[..] {
        [] => String::new(),
        [one] => format!("\noption: {one}"),
        several => format!("\noptions: {}", several.join(", ")),
    }
}

impl Failure {
    pub fn message_and_status(self) -> (String, u8) {
        match self {
            Self::Input(error) => (error.to_string() + &options(error.hints()), 2),
            Self::Other(message) => (message, 1),
        }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(error) => Self::Input(error),
            other => Self::Other(other.to_string() + &options(&other.hints())),
        }
    }
}
