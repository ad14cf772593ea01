//! Reads an SBML model of Level 2 or 3 to a [`Spec`].
//!
//! The file's symbols are declared, sorted into those that vary and those that do not, named, and
//! written as the sections of a sweep. Units are ignored, since SBML converts none.

mod declarations;
mod equations;
mod math;
mod naming;
mod roles;
mod xml;

use std::sync::Arc;

use super::source::Source;
use super::spec::{Entry, Spec};
use super::{FixedColumns, InputError};
use declarations::Declarations;
use equations::Writer;
use naming::Names;
use roles::Roles;
use xml::Xml;

type Read<T> = Result<T, InputError>;

pub struct Model {
    /// As yet without its conservation laws.
    pub spec: Spec,
    /// By state, the amount that a unit of it stands for, where that is not 1.
    pub weights: Vec<Entry>,
    pub warnings: Vec<String>,
}

pub fn read(source: &Arc<Source>, fixed_columns: FixedColumns) -> Read<Model> {
    let xml = Xml::parse(source)?;
    let declared = Declarations::read(xml.root())?;
    let roles = Roles::new(&declared)?;
    let mut warnings = Vec::new();
    let names = Names::new(&declared, &roles, fixed_columns, &mut warnings);
    let title = declared.title.filter(|title| !title.is_empty()).map(Into::into);
    let spec = Spec { title, fixed_columns, is_imported: true, ..Spec::default() };
    let empty = Model { spec, weights: Vec::new(), warnings };
    let mut model = Writer::write(&declared, &roles, names, empty)?;
    if model.spec.equations.is_empty() {
        return Err(xml.root().error(
            "nothing in this model changes through a reaction or a rate rule",
            "give a model of differential equations",
        ));
    }
    model.spec.set_counters_aside(|_| true);
    Ok(model)
}
