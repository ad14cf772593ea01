//! The library's errors, handed to the Python package to be raised in its own words.

use bifsweep::{Error, Hint, InputError};
use pyo3::prelude::*;

/// Each hint as the name of its setting, and an example.
pub type Hints = Vec<(String, Option<String>)>;

pub fn named(hints: &[Hint]) -> Hints {
    hints.iter().map(|hint| (format!("{:?}", hint.setting), hint.example.clone())).collect()
}

pub fn exception(
    py: Python<'_>,
    kind: &str,
    text: String,
    hints: &[Hint],
    line: Option<usize>,
) -> PyErr {
    let made = py
        .import("bifsweep._errors")
        .and_then(|errors| errors.call_method1("made", (kind, text, named(hints), line)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn raised(py: Python<'_>, error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let (kind, line) = match &error {
        Error::Input(fault) => ("input", fault.line()),
        Error::Io { .. } | Error::NoSpace { .. } | Error::Replaced { .. } => ("storage", None),
        _ => ("other", None),
    };
    exception(py, kind, error.to_string(), &error.hints(), line)
}

/// Reads the value of a `keyword`, whose parser gives the mend as its error.
pub fn chosen<T: std::str::FromStr<Err = String>>(
    keyword: &str,
    text: &str,
) -> Result<T, InputError> {
    text.parse().map_err(|mend| InputError::new(format!("{keyword}= cannot take `{text}`"), mend))
}
