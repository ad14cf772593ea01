//! The columns of each table.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef};

use crate::model::{Sweep, Table};

/// The key under which a table's metadata holds the resolved sweep, as the text of a sweep file.
pub const SWEEP_KEY: &str = "bifsweep.sweep";

/// The Arrow schema of one table of `sweep`.
pub fn schema(sweep: &Sweep, table: Table) -> SchemaRef {
    let number = |name: &str| Field::new(name, DataType::Float64, false);
    let optional = |name: &str| Field::new(name, DataType::Float64, true);
    let count = |name: &str| Field::new(name, DataType::Int32, false);
    let label = |name: &str| Field::new_dictionary(name, DataType::Int32, DataType::Utf8, false);
    let states = || sweep.states().iter().map(String::as_str);
    let mut fields = vec![Field::new("point", DataType::Int64, false)];
    fields.extend(sweep.grid().axes().iter().map(|axis| number(axis.name())));
    match table {
        Table::Points => fields.extend([
            count("n_equilibria"),
            count("n_stable"),
            label("regime"),
            label("status"),
        ]),
        Table::Equilibria => {
            fields.extend(states().chain(sweep.observables()).map(number));
            fields.extend([
                label("support"),
                label("kind"),
                Field::new("stable", DataType::Boolean, false),
                count("n_unstable"),
            ]);
            fields.extend(
                (1..=sweep.dimension())
                    .flat_map(|k| ["re", "im"].map(|part| number(&format!("eig{k}_{part}")))),
            );
        }
        Table::Bifurcations => {
            fields.extend([label("kind"), label("axis")]);
            fields.extend(states().chain(["frequency", "lyapunov1"]).map(optional));
        }
        Table::Cycles => {
            fields.extend([label("kind"), optional("period")]);
            fields.extend(
                states()
                    .flat_map(|state| ["min", "max"].map(|end| number(&format!("{state}_{end}")))),
            );
        }
    }
    Arc::new(Schema::new_with_metadata(fields, [(SWEEP_KEY.to_owned(), sweep.to_toml())]))
}
