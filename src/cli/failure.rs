//! How a command fails, and the exit status of each way.

use std::process::ExitCode;

use bifsweep::{Error, InputError};

use super::text;

pub enum Failure {
    /// Bad input or usage.
    Input(InputError),
    Other(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Input(error) => (error.to_string(), 2),
            Self::Other(message) => (message, 1),
        };
        text::note(&format!("error: {message}"));
        ExitCode::from(status)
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
            other => Self::Other(other.to_string()),
        }
    }
}
