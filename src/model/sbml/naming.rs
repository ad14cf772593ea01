//! The names that a model's symbols take in the sweep.

use rustc_hash::FxHashSet;

use super::declarations::{Declarations, Kind, SymbolId};
use super::roles::Roles;
use crate::model::FixedColumns;
use crate::model::time::TIME_NAMES;

pub struct Names {
    /// For each symbol. Empty for a stoichiometry that is a plain number.
    pub symbols: Vec<String>,
    pub time: &'static str,
    pub pi: &'static str,
    taken: FxHashSet<String>,
}

impl Names {
    /// Each symbol keeps its id, unless that would be misread.
    pub fn new(
        declared: &Declarations,
        roles: &Roles,
        fixed_columns: FixedColumns,
        warnings: &mut Vec<String>,
    ) -> Self {
        let symbols = &declared.symbols;
        let global = symbols.iter().filter(|symbol| !matches!(symbol.kind, Kind::Local(_)));
        let taken = FxHashSet::from_iter(global.map(|symbol| symbol.id.to_owned()));
        let free = TIME_NAMES.into_iter().find(|name| !taken.contains(*name));
        let time = free.unwrap_or(TIME_NAMES[TIME_NAMES.len() - 1]);
        let pi = if taken.contains("pi") { "(4*atan(1))" } else { "pi" };
        let mut names = Self { symbols: Vec::new(), time, pi, taken };

        let is_state = |&at: &SymbolId| symbols[at].rate.is_some() || !roles.changes[at].is_empty();
        let states = (0..symbols.len()).filter(is_state).map(|at| symbols[at].id.to_owned());
        let fixed = FxHashSet::from_iter((fixed_columns.0)(&Vec::from_iter(states)));
        for (at, symbol) in symbols.iter().enumerate() {
            let id = symbol.id;
            // A name with no value would be taken for time or for π.
            let has_value = symbol.value.is_some() || symbol.start.or(symbol.assignment).is_some();
            let has_own_meaning = TIME_NAMES.contains(&id) || matches!(id, "pi" | "Pi");
            let is_column = roles.varies[at] && !matches!(symbol.kind, Kind::Reaction);
            let name = match symbol.kind {
                Kind::Local(reaction) => names.fresh(format!("{}__{id}", symbols[reaction].id)),
                _ if id.is_empty() && symbol.assignment.is_none() => String::new(),
                _ if id.is_empty() => {
                    let species = symbol.element.attribute("species").unwrap_or("");
                    names.fresh(format!("{species}_stoichiometry_{at}"))
                }
                _ if id == time
                    || (has_own_meaning && !has_value)
                    || (is_column && fixed.contains(id)) =>
                {
                    let name = names.fresh(format!("{id}_"));
                    warnings.push(format!(
                        "`{id}` has a meaning of its own here, so the model's is named `{name}`"
                    ));
                    name
                }
                _ => id.into(),
            };
            names.symbols.push(name);
        }
        names
    }

    /// `name`, with underscores added until nothing else has it.
    pub fn fresh(&mut self, mut name: String) -> String {
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}
