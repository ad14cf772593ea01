//! A quantity that a user names, and the column that holds it.

use super::column_name;
use crate::expr::spelling;
use crate::model::{InputError, Setting, Sweep, Table, suggestion};

pub struct Quantity {
    pub table: Table,
    pub column: String,
    /// Whether rows that are not stable count too.
    pub takes_unstable: bool,
}

impl Quantity {
    /// The model's own names come before `R0`, `eig1_re` and `period`. `setting` is what names it.
    pub fn named(sweep: &Sweep, name: &str, setting: Setting) -> Result<Self, InputError> {
        let name = spelling(name.trim());
        let has = |table| sweep.tables().contains(&table);
        let own =
            Vec::from_iter(sweep.states().iter().map(String::as_str).chain(sweep.observables()));
        let r0 = column_name(sweep, "R0");
        let (table, column) = match name.as_str() {
            _ if own.contains(&name.as_str()) || name == "eig1_re" => {
                (Table::Equilibria, name.clone())
            }
            _ if (name == r0 || name == "R0") && sweep.reproduction.is_some() => {
                (Table::Points, r0)
            }
            "R0" => {
                let mend = "add a [reproduction] section that names the infected states";
                return Err(InputError::new("the model has no R0", mend));
            }
            "period" if has(Table::Cycles) && !has(Table::Orbits) => (Table::Cycles, name.clone()),
            "period" => (Table::Orbits, name.clone()),
            _ => {
                let known = own.into_iter().chain(["R0", "eig1_re", "period"]);
                let message =
                    format!("`{}` is no state, observable or other quantity", name.escape_debug());
                return Err(
                    InputError::new(message, suggestion(&name, known)).with_hints([setting])
                );
            }
        };
        if !has(table) {
            let message = format!("`{name}` is in the table `{table}`, which this run lacks");
            let tables = sweep.tables().iter().chain([&table]).map(|table| table.name());
            let hint = Setting::Tables.like(Vec::from_iter(tables).join(","));
            return Err(InputError::new(message, "run it again with that table").with_hints([hint]));
        }
        Ok(Self {
            takes_unstable: name == "eig1_re" || matches!(table, Table::Points | Table::Cycles),
            table,
            column,
        })
    }
}
