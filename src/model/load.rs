//! From a file to a [`Sweep`], and from one sweep to another.

use std::path::Path;

use serde_json::Value;

use super::decode::{self, Decoded};
use super::source::Source;
use super::{
    FixedColumns, InputError, Overrides, Setting, Sweep, document, limits, ode, resolve, sample,
    sbml, spec, toml_file, totals,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Toml,
    /// XPPAUT's.
    Ode,
    Sbml,
}

impl Format {
    fn of(path: &Path) -> Self {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("ode") => Self::Ode,
            Some("xml" | "sbml") => Self::Sbml,
            _ => Self::Toml,
        }
    }

    fn most_bytes(self) -> usize {
        if self == Self::Sbml { limits::SBML_BYTES } else { limits::FILE_BYTES }
    }
}

pub struct Loader<'a> {
    pub overrides: &'a Overrides,
    pub fixed_columns: FixedColumns,
}

impl Loader<'_> {
    pub fn file(&self, path: &Path) -> Result<Sweep, InputError> {
        let format = Format::of(path);
        let decoded = decode::read(path, format.most_bytes())?;
        self.decoded(decoded, &path.display().to_string(), format, path.parent())
    }

    pub fn content(&self, content: &[u8], format: Format) -> Result<Sweep, InputError> {
        let name = if format == Format::Toml { "sweep" } else { "model" };
        let decoded = decode::decode(content, &format!("the {name}"), format.most_bytes())?;
        self.decoded(decoded, name, format, Some(Path::new("")))
    }

    /// The resolved sweep that a run stored.
    pub fn document(&self, document: &Value) -> Result<Sweep, InputError> {
        let decoded = Decoded { text: document::to_toml(document), warning: None };
        self.decoded(decoded, "the stored sweep", Format::Toml, None)
    }

    /// A file of samples is sought from `folder`. Without one, it is not read.
    fn decoded(
        &self,
        decoded: Decoded,
        name: &str,
        format: Format,
        folder: Option<&Path>,
    ) -> Result<Sweep, InputError> {
        // No sweep file starts as XML does, so SBML is known under any name.
        let is_xml =
            ["<?xml", "<sbml"].iter().any(|start| decoded.text.trim_start().starts_with(start));
        let format = if is_xml { Format::Sbml } else { format };
        let source = Source::file(name, decoded.text);
        let (mut spec, mut warnings) = match format {
            Format::Toml => toml_file::read(source)?,
            Format::Ode => ode::read(&source, self.fixed_columns)?,
            Format::Sbml => {
                let sbml::Model { mut spec, weights, warnings } =
                    sbml::read(&source, self.fixed_columns)?;
                totals::declare(&mut spec, &weights, self.overrides)?;
                (spec, warnings)
            }
        };
        spec.fixed_columns = self.fixed_columns;
        spec.is_imported = format != Format::Toml;
        self.overrides.apply(&mut spec)?;
        match folder {
            Some(folder) => warnings.extend(sample::read_file(&mut spec, folder)?),
            None => _ = sample::recall_file(&mut spec),
        }
        // SBML's ids are ASCII, so a guessed encoding cannot change one.
        let guess = decoded.warning.filter(|_| format != Format::Sbml);
        resolve::resolve(spec, guess.into_iter().chain(warnings).collect())
    }
}

impl Sweep {
    /// The same model with its counters and then time as further states, to be integrated only.
    pub(crate) fn through_time(&self) -> Result<Self, InputError> {
        resolve::resolve_through_time(self.spec.clone())
    }

    /// The same model with its counters as further states.
    pub(crate) fn with_counters_as_states(&self) -> Result<Self, InputError> {
        resolve::resolve(self.spec.clone().with_counters_as_states(), Vec::new())
    }

    /// The same sweep with further changes. Its warnings are those that still hold of its model.
    pub fn overridden(&self, overrides: &Overrides) -> Result<Self, InputError> {
        let mut spec = self.spec.clone();
        overrides.apply(&mut spec)?;
        let read = overrides.has_sample().then(|| sample::read_file(&mut spec, Path::new("")));
        resolve::resolve(spec, read.transpose()?.unwrap_or_default())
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
