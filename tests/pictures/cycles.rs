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

/// By AUTO-07p, the two mirror images are stable from the torus point at -0.59165 to the first doubling.
#[test]
fn both_mirror_images_are_listed_where_no_start_leads_to_them() {
    let rows = cycles(include_str!("../reference/orbits/circuit.toml"));
    for nu in [-0.614, -0.61, -0.606, -0.602, -0.598, -0.594] {
        let own = rows.iter().filter(|row| {
            (row.number("nu") - nu).abs() < 1e-9 && row.optional("period") > Some(8.0)
        });
        let peaks = Vec::from_iter(own.map(|row| [row.number("x_min"), row.number("x_max")]));
        assert!(peaks.len() == 2 && (peaks[0][0] + peaks[1][1]).abs() < 1e-5, "{nu}: {peaks:?}");
    }
}

/// Three equal competitors peak in the order 1-2-3 or 1-3-2. The period is SciPy's, by LSODA.
#[test]
fn cycles_that_differ_only_in_the_order_of_their_peaks_are_two_rows() {
    let competitor = |[own, next, last]: [u8; 3]| {
        format!(
            "L{own} = 12*L{own}*(1 - 0.8*Y{own} - 0.1*(L{next} + L{last})); Y{own} = L{own} - Y{own};"
        )
    };
    let equations = [[1, 2, 3], [2, 3, 1], [3, 1, 2]].map(competitor).concat();
    let start =
        "[initial]\nL1 = 4.117\nY1 = 1.213\nL2 = 0.1647\nY2 = 0.5944\nL3 = 0.1307\nY3 = 1.2183";
    let rows = cycles(&model(&equations, "", start));
    assert_eq!(rows.len(), 2, "{rows:?}");
    rows.iter().for_each(|row| assert_close(row.number("period"), 2.472468, 1e-6));
}

/// The cell of Chay and Keizer (1983). XPPAUT's CVODE gives 224 spikes in each burst.
#[test]
fn a_burst_of_hundreds_of_spikes_is_one_cycle() {
    let equations = "v = 2*calcium + (12*n^4 + 0.09*ca/(ca + 1))*(-75 - v) + 0.04*(-40 - v);
        m = phi*(-0.1*(v + 25)/(exp(-(v + 25)/10) - 1)*(1 - m) - 4*exp(-(v + 50)/18)*m);
        h = phi*(0.07*exp(-(v + 50)/20)*(1 - h) - h/(exp(-(v + 20)/10) + 1));
        n = phi*(-0.01*(v + 20)/(exp(-(v + 20)/10) - 1)*(1 - n) - 0.125*exp(-(v + 30)/80)*n);
        ca = 0.004*(3/(8.9e-4*96487)*calcium - 0.04*ca)";
    let rest = "v = [-100, 100]\n[definitions]\ncalcium = \"6.5*m^3*h*(100 - v)\"\n[parameters]\nphi = \"3^1.37\"";
    let rows = cycles(&model(equations, "", rest));
    assert_eq!(rows.len(), 1, "{rows:?}");
    for (column, value) in [("period", 11978.5), ("v_min", -58.78), ("ca_max", 1.1045)] {
        assert_close(rows[0].number(column), value, 1e-4);
    }
}
