//! The `cycles` table against reference values and normal forms.

use std::f64::consts::TAU;

use bifsweep::{Method, Overrides, Table};

use crate::model;
use crate::support::{Row, Scratch, assert_close, example, files_in, plan, swept};

fn cycles(text: &str) -> Vec<Row> {
    let text = format!("{text}\n[output]\ntables = [\"cycles\"]");
    swept(&plan(&text, &Overrides::new(), Method::Auto), Table::Cycles)
}

/// The plane that turns once in 2π, with `r' = r g` for a `growth` g of `s = r²`.
fn normal_form(growth: &str, mu: &str) -> String {
    let rest = format!("[definitions]\ns = \"x^2 + y^2\"\ng = \"{growth}\"\n[sweep]\nmu = {mu}");
    model("x = g*x - y; y = x + g*y", "x y", &rest)
}

#[test]
fn morris_lecar_matches_the_reference() {
    let scratch = Scratch::with("m.toml", example("morris-lecar"));
    scratch.succeed("run m.toml --set gCa=4 --axis I=20:100:3 --tables cycles --out o");
    let rows = scratch.rows("o/cycles");
    let wanted =
        [[60.0, 58.49653732, -42.713326, 32.769287], [100.0, 41.95071213, -31.618076, 34.640598]];
    assert_eq!(rows.len(), 2, "{rows:?}");
    for (row, wanted) in rows.iter().zip(wanted) {
        assert_eq!(row.text("kind"), "periodic");
        for (column, value) in ["I", "period", "V_min", "V_max"].into_iter().zip(wanted) {
            assert_close(row.number(column), value, 1e-7);
        }
    }
}

#[test]
fn lorenz_is_aperiodic_at_28_and_its_transient_chaos_is_not() {
    let lorenz = "x = 10*(y - x); y = x*(rho - z) - y; z = x*y - 8/3*z";
    let rows = cycles(&model(lorenz, "x y z", "[sweep]\nrho = [21, 28]"));
    assert_eq!(rows.len(), 1, "{rows:?}");
    assert_eq!((rows[0].number("rho"), rows[0].text("kind")), (28.0, "aperiodic"));
    assert_eq!(rows[0].optional("period"), None);
}

#[test]
fn small_cycles_are_found_and_slow_spirals_are_none() {
    let rows = cycles(&normal_form("mu - s", "[-1e-2, -1e-6, 0, 1e-4, 4]"));
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.number("mu"))), [1e-4, 4.0]);
    for row in rows {
        assert_close(row.number("period"), TAU, 1e-8);
        assert_close(row.number("y_max"), row.number("mu").sqrt(), 1e-6);
    }
}

#[test]
fn nested_cycles_are_one_row_each_and_the_unstable_one_is_none() {
    let rows = cycles(&normal_form("mu*(1 - s)*(4 - s)*(9 - s)/(1 + s^3)", "[0.1]"));
    assert_eq!(rows.len(), 2, "{rows:?}");
    assert_close(rows[0].number("x_min"), -3.0, 1e-7);
    assert_close(rows[1].number("x_min"), -1.0, 1e-7);
}

#[test]
fn a_relaxation_oscillation_has_its_asymptotic_period() {
    // Dorodnitsyn's expansion, with the first zero of the Airy function.
    let mu = 1000f64;
    let period = (3.0 - 2.0 * 2f64.ln()) * mu + 3.0 * 2.338107 / mu.cbrt();
    let rows = cycles(&model("x = y; y = 1000*(1 - x^2)*y - x", "x y", ""));
    assert_eq!(rows.len(), 1);
    assert_close(rows[0].number("period"), period, 1e-5);
}

#[test]
fn a_cycle_keeps_to_its_conservation_law() {
    let rest = "[definitions]\ng = \"1 - (a - 2)^2 - (b - 2)^2\"\nda = \"g*(a - 2) - (b - 2)\"\n\
        db = \"(a - 2) + g*(b - 2)\"\n[conserved]\n\"a + b + c\" = 10";
    let rows = cycles(&model("a = da; b = db; c = -da - db", "", rest));
    assert_eq!(rows.len(), 1);
    assert_close(rows[0].number("c_max"), 6.0 + 2f64.sqrt(), 1e-7);
}

#[test]
fn a_cycle_that_can_be_invaded_is_no_attractor() {
    let equations = "x = g*x - y; y = x + g*y; z = z*(r - z)";
    let rest = "[definitions]\ng = \"1 - x^2 - y^2\"\n[sweep]\nr = [-0.5, 0.5]\n[initial]\nx = 1\ny = 0\nz = 0";
    let rows = cycles(&model(equations, "x y", rest));
    assert_eq!(rows.len(), 2, "{rows:?}");
    assert_eq!(rows[0].number("z_max"), 0.0);
    assert_close(rows[1].number("z_min"), 0.5, 1e-7);
}

#[test]
fn orbits_around_a_centre_are_counted_as_unsettled() {
    let scratch =
        Scratch::with("m.toml", model("x = x*(a - y); y = y*(x - 1)", "", "[sweep]\na = [1, 2]"));
    for _ in ["run", "resume"] {
        let output = scratch.succeed("run m.toml --tables cycles --out o");
        assert!(
            output.stdout.contains("Not settled") && output.stdout.contains("at 2 points"),
            "{output:?}"
        );
    }
    assert_eq!(files_in(&scratch.path("o/cycles")).len(), 1);
    assert!(scratch.rows("o/cycles").is_empty());
}

#[test]
fn rows_are_the_same_for_any_threads_shards_and_restarts() {
    let scratch =
        Scratch::with("m.toml", normal_form("mu - s", "{ from = -40.01, to = 1, points = 1100 }"));
    let run = |flags: &str| scratch.succeed(&format!("run m.toml --tables cycles {flags}"));
    run("--out one --threads 1");
    run("--out many --threads 3 --shard 1/2");
    run("--out many --threads 3");
    let rows = scratch.rows("one/cycles");
    assert_eq!((rows.len(), files_in(&scratch.path("many/cycles")).len()), (27, 2));
    assert_eq!(rows, scratch.rows("many/cycles"));
}
