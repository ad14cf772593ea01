//! The ways to load a [`Sweep`]. They are here since a model's names must not clash with any column.

use std::path::Path;

use super::columns::ColumnNames;
use super::definition;
use crate::model::{FixedColumns, Format, InputError, Loader, Overrides, Sweep, Table};

fn fixed_columns(states: &[String]) -> Vec<String> {
    let names = ColumnNames::of_states(states);
    Table::ALL.into_iter().flat_map(|table| (definition(table).describe)(&names).fixed).collect()
}

fn loader(overrides: &Overrides) -> Loader<'_> {
    Loader { overrides, fixed_columns: FixedColumns(fixed_columns) }
}

impl Sweep {
    /// Reads a sweep file, an XPPAUT model if the name ends in `.ode`, or SBML if in `.xml` or `.sbml`.
    pub fn load(path: impl AsRef<Path>, overrides: &Overrides) -> Result<Self, InputError> {
        loader(overrides).file(path.as_ref())
    }

    /// Reads the content of a sweep file.
    pub fn parse(content: impl AsRef<[u8]>, overrides: &Overrides) -> Result<Self, InputError> {
        loader(overrides).content(content.as_ref(), Format::Toml)
    }

    /// Reads the content of an XPPAUT model.
    pub fn parse_ode(content: impl AsRef<[u8]>, overrides: &Overrides) -> Result<Self, InputError> {
        loader(overrides).content(content.as_ref(), Format::Ode)
    }

    /// Reads the content of an SBML model, of Level 2 or 3.
    pub fn parse_sbml(
        content: impl AsRef<[u8]>,
        overrides: &Overrides,
    ) -> Result<Self, InputError> {
        loader(overrides).content(content.as_ref(), Format::Sbml)
    }

    /// Reads the resolved sweep that a run stored.
    pub(crate) fn from_document(document: &serde_json::Value) -> Result<Self, InputError> {
        loader(&Overrides::new()).document(document)
    }
}
