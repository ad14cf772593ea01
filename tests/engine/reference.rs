//! The cases in `tests/reference`. Those of rational models were solved in exact arithmetic, and
//! the others by dense multi-start Newton polished to 60 digits. Those in `large` have 4 to 16
//! states, and come from 800 starts polished to 50 digits. The Hopf point of `tb7`, right beside
//! a fold, solves `f = 0` and `det(J - iω) = 0` at 60 digits.

use bifsweep::{Method, Overrides, Solver, Sweep, Table};
use serde_json::Value;

use crate::support::{Row, files_in, is_close, rows_of};

pub fn cases(folder: &str) -> impl Iterator<Item = (String, Sweep, Value)> + use<> {
    let folder =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference").join(folder);
    files_in(&folder)
        .into_iter()
        .filter(|path| path.extension().is_some_and(|end| end == "toml"))
        .map(|path| {
            let want = serde_json::from_slice(&std::fs::read(path.with_extension("json")).unwrap())
                .unwrap();
            (path.display().to_string(), Sweep::load(&path, &Overrides::new()).unwrap(), want)
        })
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

pub fn numbers(value: &Value) -> Vec<f64> {
    list(value).iter().map(|x| x.as_f64().unwrap()).collect()
}

fn is_singular(equilibrium: &Value) -> bool {
    ["non-hyperbolic", "nonsmooth"].contains(&equilibrium["kind"].as_str().unwrap())
}

fn has_state(row: &Row, states: &[String], want: &Value, (relative, absolute): (f64, f64)) -> bool {
    states
        .iter()
        .zip(numbers(&want["state"]))
        .all(|(name, x)| is_close(row.number(name), x, relative, absolute))
}

fn check_equilibrium(row: &Row, states: &[String], want: &Value) {
    assert_eq!(row.text("kind"), want["kind"], "{row:?}");
    assert_eq!(row.number("stable") == 1.0, row.text("kind").starts_with("stable"));
    let present: Vec<&str> = states
        .iter()
        .zip(numbers(&want["state"]))
        .filter(|state| state.1 != 0.0)
        .map(|state| state.0.as_str())
        .collect();
    assert_eq!(
        row.text("support"),
        if present.is_empty() { "0".into() } else { present.join("+") }
    );
    if is_singular(want) {
        return;
    }
    let expected: Vec<Vec<f64>> = list(&want["eigenvalues"]).iter().map(numbers).collect();
    let got: Vec<[f64; 2]> = (1..=expected.len())
        .map(|k| ["re", "im"].map(|part| row.number(&format!("eig{k}_{part}"))))
        .collect();
    assert_eq!(row.number("n_unstable") as usize, expected.iter().filter(|z| z[0] > 0.0).count());
    assert!(got.is_sorted_by(|a, b| a[0] >= b[0]));
    for z in expected {
        assert!(
            got.iter().any(|w| (w[0] - z[0]).hypot(w[1] - z[1]) <= 1e-7 * z[0].hypot(z[1])),
            "{got:?} lacks {z:?}"
        );
    }
}

fn check_points(name: &str, solver: &Solver, points: &[Row], rows: &[Row], want: &Value) {
    let states = solver.sweep().states();
    assert_eq!(points.len(), list(&want["points"]).len());
    for (index, (point, want)) in points.iter().zip(list(&want["points"])).enumerate() {
        let place = format!("{name} at {}", want["at"]);
        let expected = list(&want["equilibria"]);
        let here = Vec::from_iter(rows.iter().filter(|row| row.number("point") == index as f64));
        assert!(
            want["at"]
                .as_object()
                .unwrap()
                .iter()
                .all(|(axis, value)| point.number(axis) == value.as_f64().unwrap()),
            "{place}"
        );
        let may_be_unsure =
            solver.method() != Method::Elimination && expected.iter().any(is_singular);
        let status = match solver.method() {
            Method::Search => "unproved",
            _ if want["continuum"] == true => "continuum",
            _ => "complete",
        };
        assert!(
            point.text("status") == status
                || (may_be_unsure && point.text("status") == "incomplete"),
            "{place}: {point:?}"
        );
        assert_eq!(
            (here.len(), point.number("n_equilibria") as usize),
            (expected.len(), expected.len()),
            "{place}"
        );
        let mut stable: Vec<&str> = here
            .iter()
            .filter(|row| row.number("stable") == 1.0)
            .map(|row| row.text("support"))
            .collect();
        stable.sort_unstable();
        assert_eq!(point.number("n_stable") as usize, stable.len());
        assert_eq!(
            point.text("regime"),
            if stable.is_empty() { "none".into() } else { stable.join(" | ") }
        );
        for want in expected {
            let slack = if may_be_unsure && is_singular(want) { (1e-4, 1e-7) } else { (1e-9, 0.0) };
            let row = here
                .iter()
                .find(|row| has_state(row, states, want, slack))
                .unwrap_or_else(|| panic!("{place}: no {want}"));
            check_equilibrium(row, states, want);
        }
    }
}

fn check_events(name: &str, sweep: &Sweep, mut rows: Vec<Row>, want: &Value) {
    let axis = sweep.grid().axes()[0].name();
    for want in list(want) {
        let is_it = |row: &Row| {
            row.text("kind") == want["kind"]
                && is_close(row.number(axis), want["value"].as_f64().unwrap(), 1e-9, 1e-11)
                && has_state(row, sweep.states(), want, (1e-4, 1e-6))
        };
        let row = rows.remove(
            rows.iter().position(is_it).unwrap_or_else(|| panic!("{name}: no {want} in {rows:#?}")),
        );
        for (column, relative) in [("frequency", 1e-6), ("lyapunov1", 1e-3)] {
            let both = row.optional(column).zip(want[column].as_f64());
            assert!(
                both.map_or(
                    row.optional(column).is_none() && want[column].is_null(),
                    |(got, want)| is_close(got, want, relative, 0.0)
                ),
                "{name}: {row:?}"
            );
        }
    }
    assert!(rows.is_empty(), "{name}: extra {rows:?}");
}

/// Returns the number of cases, and of those with events.
fn check_all(folder: &str, method: Method) -> (usize, usize) {
    let mut counts = (0, 0);
    for (name, sweep, want) in cases(folder) {
        let solver = Solver::new(sweep, method).unwrap();
        let tables = bifsweep::collect(&solver).unwrap();
        let rows = |table| Vec::from_iter(tables.batches(table).iter().flat_map(rows_of));
        check_points(&name, &solver, &rows(Table::Points), &rows(Table::Equilibria), &want);
        counts.0 += 1;
        if !want["bifurcations"].is_null() {
            check_events(&name, solver.sweep(), rows(Table::Bifurcations), &want["bifurcations"]);
            counts.1 += 1;
        }
    }
    counts
}

#[test]
fn the_automatic_choice_matches_every_case() {
    assert_eq!(check_all("", Method::Auto), (25, 14));
}

#[test]
fn the_interval_solver_matches_every_case() {
    assert_eq!(check_all("", Method::Interval), (25, 14));
}

#[test]
fn every_large_case_is_proved() {
    assert_eq!(check_all("large", Method::Auto), (12, 10));
}

#[test]
fn the_search_misses_nothing_in_the_large_cases() {
    assert_eq!(check_all("large", Method::Search), (12, 10));
}
