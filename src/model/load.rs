//! From a file to a [`Sweep`], and from one sweep to another.

use std::path::Path;

use serde_json::Value;

use super::decode::{self, Decoded};
use super::source::Source;
use super::{
    FixedColumns, InputError, Overrides, Setting, Sweep, document, ode, resolve, spec, toml_file,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Toml,
    /// XPPAUT's.
    Ode,
}

pub struct Loader<'a> {
    pub overrides: &'a Overrides,
    pub fixed_columns: FixedColumns,
}

impl Loader<'_> {
    pub fn file(&self, path: &Path) -> Result<Sweep, InputError> {
        let is_ode =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ode"));
        let format = if is_ode { Format::Ode } else { Format::Toml };
        self.decoded(decode::read(path)?, &path.display().to_string(), format)
    }

    pub fn content(&self, content: &[u8], format: Format) -> Result<Sweep, InputError> {
        let name = if format == Format::Ode { "model" } else { "sweep" };
        self.decoded(decode::decode(content, &format!("the {name}"))?, name, format)
    }

    /// The resolved sweep that a run stored.
    pub fn document(&self, document: &Value) -> Result<Sweep, InputError> {
        let decoded = Decoded { text: document::to_toml(document), warning: None };
        self.decoded(decoded, "the stored sweep", Format::Toml)
    }

    fn decoded(&self, decoded: Decoded, name: &str, format: Format) -> Result<Sweep, InputError> {
        let source = Source::file(name, decoded.text);
        let (mut spec, warnings) = match format {
            Format::Ode => ode::read(&source, self.fixed_columns)?,
            Format::Toml => (toml_file::read(source)?, Vec::new()),
        };
        spec.fixed_columns = self.fixed_columns;
        self.overrides.apply(&mut spec)?;
        resolve::resolve(spec, decoded.warning.into_iter().chain(warnings).collect())
    }
}

impl Sweep {
    /// The same model with its counters as further states.
    pub(crate) fn through_time(&self) -> Result<Self, InputError> {
        resolve::resolve(self.spec.clone().with_counters_as_states(), Vec::new())
    }

    pub(crate) fn overridden(&self, overrides: &Overrides) -> Result<Self, InputError> {
        let mut spec = self.spec.clone();
        overrides.apply(&mut spec)?;
        resolve::resolve(spec, Vec::new())
    }

    /// The same model with no axes: each swept parameter takes its value in `[parameters]`.
    pub fn at_defaults(&self) -> Result<Self, InputError> {
        let mut spec = self.spec.clone();
        for axis in std::mem::take(&mut spec.axes) {
            let name = &axis.name.value;
            if spec::find(&spec.parameters, name).is_none() {
                let message = format!("`{name}` is swept, and has no single value");
                let error =
                    axis.name.error(message, "set one, or give it a value in [parameters] too");
                return Err(error.with_hints([Setting::Value.like(format!("{name}=VALUE"))]));
            }
        }
        resolve::resolve(spec, Vec::new())
    }
}
