//! The shares of starts that end in each fate, against basins that are known exactly.

use bifsweep::{Method, Table};

use crate::support::{Row, Scratch, assert_close, is_close, swept};
use crate::{file, solver};

/// Each of 256 Sobol points has a 256th of a side to itself.
const ONE_START: f64 = 1.0 / 256.0;

fn basins(lines: &str) -> Vec<Row> {
    swept(&solver(&format!("{lines}; [output]; tables = ['basins']"), Method::Auto), Table::Basins)
}

#[track_caller]
fn assert_shares(rows: &[Row], want: &[(&str, f64)], within: f64) {
    let matches = |(row, (fate, share)): (&Row, &(&str, f64))| {
        row.text("fate") == *fate && is_close(row.number("share"), *share, 0.0, within)
    };
    assert!(rows.len() == want.len() && rows.iter().zip(want).all(matches), "{rows:#?}");
    assert_close(rows.iter().map(|row| row.number("share")).sum(), 1.0, 1e-14);
}

#[test]
fn an_allee_threshold_divides_the_starts() {
    let rows =
        basins("x = x*(x - a)*(1 - x); [sweep]; a = [0.1, 0.37, 0.9]; [basins.box]; x = [0, 1]");
    assert_eq!(rows.len(), 6);
    for pair in rows.chunks(2) {
        let a = pair[0].number("a");
        assert_shares(pair, &[("equilibrium", a), ("equilibrium", 1.0 - a)], ONE_START);
        assert_eq!([pair[0].text("support"), pair[1].text("support")], ["0", "x"]);
        assert_eq!([pair[0].number("x"), pair[1].number("x")], [0.0, 1.0]);
    }
}

#[test]
fn symmetric_competitors_share_the_starts_along_the_diagonal() {
    let model = "x = x*(1 - x - 2*y); y = y*(1 - y - 2*x); [basins]; starts = 4096; [basins.box]";
    let halves = [("equilibrium", 0.5); 2];
    assert_shares(&basins(&format!("{model}; x = [0, 1]; y = [0, 1]")), &halves, 0.005);
    let rows = basins(&format!("{model}; x = [0, 2]; y = [0, 1]"));
    let first = rows.iter().find(|row| row.text("support") == "x").unwrap();
    assert_close(first.number("share"), 0.75, 0.005);
}

#[test]
fn an_unstable_cycle_divides_rest_from_oscillation() {
    // Cycles of radius 1 and 2 around (3, 3).
    let rows = basins(
        "x = g*(x - 3) - (y - 3); y = g*(y - 3) + (x - 3)
        [definitions]; s = (x - 3)^2 + (y - 3)^2; g = 0.1*(s - 1)*(4 - s)
        [basins]; starts = 2048; [basins.box]; x = [1, 5]; y = [1, 5]",
    );
    let inside = std::f64::consts::PI / 16.0;
    assert_shares(&rows, &[("equilibrium", inside), ("periodic", 1.0 - inside)], 0.005);
    assert_close(rows[1].number("x"), 3.0, 1e-3);
}

#[test]
fn starts_that_leave_or_diverge_have_no_state() {
    let rows = basins("x = x^2 - 1; [basins.box]; x = [0, 4]");
    assert_shares(&rows, &[("leaves", 0.25), ("diverges", 0.75)], ONE_START);
    assert!(rows.iter().all(|row| row.optional("x").is_none()));
}

#[test]
fn starts_keep_to_a_conservation_law_and_a_stiff_model_settles() {
    let rows = basins("S = I - 4*S*I; I = 4*S*I - I; [conserved]; 'S + I' = 1");
    assert_shares(&rows, &[("equilibrium", 1.0)], 0.0);
    assert_close(rows[0].number("S"), 0.25, 1e-12);
    let rows = basins(
        "x = y*(x - 0.3)*(1 - x); y = 1e7*(x - y); [basins]; starts = 64; [basins.box]; x = [0, 1]; y = [0, 1]",
    );
    assert!(rows.iter().all(|row| row.text("fate") == "equilibrium"), "{rows:?}");
    assert!(is_close(rows.last().unwrap().number("share"), 0.7, 0.0, 1.0 / 64.0), "{rows:?}");
}

#[test]
fn the_summary_and_the_run_say_what_was_tried() {
    let model = "x = x*(x - a)*(1 - x); [sweep]; a = [-0.5, 0.5]";
    let scratch = Scratch::with("allee.toml", file(model));
    let summary = scratch.succeed("run allee.toml --with basins --out out").stdout;
    assert!(summary.contains("one attractor took every start at 50"), "{summary}");
    let manifest = std::fs::read_to_string(scratch.path("out/run.json")).unwrap();
    let manifest: serde_json::Value = serde_json::from_str(&manifest).unwrap();
    assert_eq!(manifest["basins_box"], serde_json::json!({ "x": [0.0, 2.0] }));

    scratch.write("open.toml", file(&format!("{model}; [basins.box]; x = [0, inf]")));
    scratch.refuse("check open.toml", &["open.toml", "x = [0, inf]"]);
}

#[test]
fn a_stable_equilibrium_outside_the_box_rules_out_global_stability() {
    let model = "x = x*(x - 0.5)*(1 - x); [basins.box]; x = [0.6, 2]";
    let summary = Scratch::with("m.toml", file(model)).succeed("run m.toml --with basins").stdout;
    assert!(summary.contains("At 1 point a stable equilibrium took no start"), "{summary}");
    assert!(!summary.contains("evidence"), "{summary}");
}
