//! Reads an XPPAUT model (`.ode`) to a [`Spec`], with XPPAUT's own meaning.
//!
//! Names ignore case and take the spelling of their declaration. Functions are put in where they
//! are called. What the equations need must translate; an `aux` that does not is left out with a
//! warning, since it only serves display.

mod arrays;
mod declarations;
mod lines;
mod old_format;
mod translate;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::FixedColumns;
use super::source::{Source, Text};
use super::spec::{self, Entry, Spec};
use super::{InputError, limits};
use declarations::Declarations;
use translate::{Translation, Translator};

type Read<T> = Result<T, InputError>;

/// The model, and warnings about what was left out or read differently than XPPAUT would.
pub fn read(source: &Arc<Source>, fixed_columns: FixedColumns) -> Read<(Spec, Vec<String>)> {
    let declared = lines::read(source)?;
    if let Some(extra) = declared.equations.get(limits::STATES) {
        return Err(limits::too_many_states(&extra.name));
    }
    if declared.equations.is_empty() {
        return Err(InputError::new(
            format!("{} has no differential equation", source.name),
            "add a line such as x' = r*x*(1 - x)",
        ));
    }
    let mut model = Model::new(&declared)?;
    let mut spec =
        Spec { parameters: declared.parameters.clone(), ignores_case: true, ..Spec::default() };
    let mut warnings = declared.warnings.clone();
    for Entry { name, value } in &declared.equations {
        spec.equations.push(Entry { name: name.clone(), value: model.translate(value, false)? });
        spec.domain.push(Entry {
            name: name.clone(),
            value: ["-inf", "inf"].map(|end| name.with_value(end)),
        });
        spec.initial.push(Entry { name: name.clone(), value: name.with_value("0") });
    }
    for Entry { name, value } in &declared.initial {
        match spec
            .initial
            .iter_mut()
            .find(|start| start.name.value.eq_ignore_ascii_case(&name.value))
        {
            Some(start) => start.value = model.translate(value, true)?,
            None => warnings.push(format!(
                "line {}: `{}` has an initial value but no equation",
                name.line(),
                name.value
            )),
        }
    }
    let states: Vec<String> = spec::names(&spec.equations).map(Into::into).collect();
    let fixed = (fixed_columns.0)(&states);
    for Entry { name, value } in &declared.auxiliaries {
        match model.translate(value, true) {
            Ok(value) => spec.observables.push(Entry {
                name: name.with_value(model.column_name(&name.value, &fixed)),
                value,
            }),
            Err(error) => warnings.push(format!(
                "line {}: aux `{}` is left out: {}",
                name.line(),
                name.value,
                error.message()
            )),
        }
    }
    for (quantities, section) in
        [(&declared.derived, &mut spec.parameters), (&declared.fixed, &mut spec.definitions)]
    {
        let needed = |entry: &Entry| {
            Some(Entry {
                name: entry.name.clone(),
                value: model.needed.get(&entry.name.value)?.clone(),
            })
        };
        section.extend(quantities.iter().filter_map(needed));
    }
    // The length of a sum cannot be changed once it is written out.
    let counts = model.translator.counts.take();
    spec.definitions
        .extend(spec.parameters.extract_if(.., |entry| counts.contains(&entry.name.value)));
    Ok((spec, warnings))
}

struct Model<'a> {
    translator: Translator<'a>,
    /// The fixed and derived quantities, by their declared spelling.
    quantities: FxHashMap<&'a str, &'a Text>,
    /// Those that something kept depends on, translated.
    needed: FxHashMap<String, Text>,
    /// Every name in use, in lower case.
    taken: FxHashSet<String>,
}

impl<'a> Model<'a> {
    fn new(declared: &'a Declarations) -> Read<Self> {
        let quantities = || declared.fixed.iter().chain(&declared.derived);
        let mut spellings = FxHashMap::default();
        for Entry { name, .. } in
            declared.equations.iter().chain(&declared.parameters).chain(quantities())
        {
            if spellings.insert(name.value.to_lowercase(), name.value.as_str()).is_some() {
                return Err(name.error(
                    format!("`{}` is declared twice", name.value),
                    "rename one of the two; XPPAUT ignores case",
                ));
            }
        }
        Ok(Self {
            taken: spellings.keys().cloned().collect(),
            translator: Translator::new(spellings, declared),
            quantities: quantities()
                .map(|entry| (entry.name.value.as_str(), &entry.value))
                .collect(),
            needed: FxHashMap::default(),
        })
    }

    /// Translates `formula` and the quantities that it needs, all or none. A name with no
    /// declaration is left for an override to give, unless every name must be `known`.
    fn translate(&mut self, formula: &Text, known: bool) -> Read<Text> {
        let mut added = FxHashMap::default();
        let mut open = vec![(String::new(), formula)];
        while let Some((owner, formula)) = open.pop() {
            if self.needed.contains_key(&owner) || added.contains_key(&owner) {
                continue;
            }
            let Translation { text, names } = self.translator.translate(formula, known)?;
            open.extend(
                names
                    .into_iter()
                    .filter_map(|name| Some((name.to_owned(), *self.quantities.get(name)?))),
            );
            added.insert(owner, formula.with_value(text));
        }
        let own = added.remove("").unwrap_or_else(|| formula.clone());
        self.needed.extend(added);
        Ok(own)
    }

    /// A free column name for an `aux`, whose own may be a mere label such as `P.E.`.
    fn column_name(&mut self, label: &str, fixed: &[String]) -> String {
        let words: Vec<&str> = label
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty())
            .collect();
        let mut name = words.join("_");
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            name.insert_str(0, "aux");
        }
        let stem = name.clone();
        for attempt in 1.. {
            let has_meaning = name == "pi" || name.eq_ignore_ascii_case("t");
            if !fixed.contains(&name) && !has_meaning && self.taken.insert(name.to_lowercase()) {
                break;
            }
            name = if attempt == 1 {
                format!("{stem}_aux")
            } else {
                format!("{stem}_aux{}", self.taken.len() + attempt)
            };
        }
        name
    }
}
