//! How a command fails, and the exit status of each way.

use std::process::ExitCode;

use bifsweep::{Error, InputError};

pub enum Failure {
    /// Bad input or usage.
    Input(InputError),
    Other(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn message_and_status(self) -> (String, ExitCode) {
        match self {
            Self::Input(error) => (error.to_string(), ExitCode::from(2)),
            Self::Other(message) => (message, ExitCode::from(1)),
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
            other => Self::Other(other.to_string()),
        }
    }
}
