//! Events against closed forms and normal forms.

use bifsweep::{Method, Overrides, Solver, Table};

use crate::support::{Cell, Row, Scratch, assert_close, example, is_close, plan, rows_of, swept};
use crate::{BOTH, file, solver};

const LINE: &str = "[domain]; x = [-inf, inf]";

fn events(solver: &Solver, kind: &str) -> Vec<Row> {
    swept(solver, Table::Bifurcations).into_iter().filter(|row| row.text("kind") == kind).collect()
}

/// The events of a sweep along `p` must be exactly these, under both solvers.
#[track_caller]
fn assert_events(equations: &str, axis: &str, want: &[(&str, f64)]) {
    for method in BOTH {
        let overrides = Overrides::new().axis(format!("p={axis}"));
        let mut rows = swept(&plan(&file(equations), &overrides, method), Table::Bifurcations);
        rows.sort_by(|a, b| a.number("p").total_cmp(&b.number("p")));
        let matches = |(row, (kind, value)): (&Row, &(&str, f64))| {
            row.text("kind") == *kind && is_close(row.number("p"), *value, 1e-9, 1e-14)
        };
        assert!(
            rows.len() == want.len() && rows.iter().zip(want).all(matches),
            "{method} on {equations} over {axis}: {rows:#?}"
        );
    }
}

#[test]
fn each_kind_is_reported_once_wherever_the_grid_falls() {
    let hopf = "x = (p - 1)*x - y - x*(x^2 + y^2); y = x + (p - 1)*y - y*(x^2 + y^2); [domain]; x = [-9, 9]; y = [-9, 9]";
    let cases = [
        ("fold", "x = p - 1 - (x - 5)^2".to_owned()),
        ("fold", "x = 1 - p - (x - 5)^2".to_owned()),
        ("transcritical", "x = x*(p - 1 - x)".to_owned()),
        ("transcritical", format!("x = x*(1 - p - x); {LINE}")),
        ("transcritical", "x = (x - 1)*(p - x); [domain]; x = [-5, 5]".to_owned()),
        ("pitchfork", format!("x = (p - 1)*x - x^3; {LINE}")),
        ("pitchfork", "x = (p - 1)*x - x^3".to_owned()),
        ("hopf", hopf.to_owned()),
        ("border", "x = p + 1 - x - if(x > 2, x - 2, 0)".to_owned()),
        ("boundary", "x = p - 1 - x".to_owned()),
        ("boundary", "x = p + 1 - x; [domain]; x = [0, 2]".to_owned()),
        ("boundary", "x = 1 - (p - 1)*x".to_owned()),
    ];
    // Between points, on an inner point, on either end, falling, in one wide cell, and on a log axis.
    for axis in ["0.3:2:5", "0:2:5", "1:2:3", "0.5:1:3", "2:0:5", "0.01:2.9:2", "0.1:2.5:4:log"] {
        for (kind, equations) in &cases {
            let solver = plan(
                &file(equations),
                &Overrides::new().axis(format!("p={axis}")),
                Method::Elimination,
            );
            let counts =
                [0, 1, solver.sweep().grid().points() - 2, solver.sweep().grid().points() - 1]
                    .map(|point| solver.solve(point).equilibria);
            // At an end of the axis, an event shows only if the end differs from its neighbour.
            let is_alike = |a: &[bifsweep::Equilibrium], b: &[bifsweep::Equilibrium]| {
                a.iter().map(|e| (&e.support, e.kind)).eq(b.iter().map(|e| (&e.support, e.kind)))
            };
            let hidden = (axis == "1:2:3" && is_alike(&counts[0], &counts[1]))
                || (axis == "0.5:1:3" && is_alike(&counts[2], &counts[3]));
            assert!(!hidden || *kind == "boundary");
            assert_events(equations, axis, &[(*kind, 1.0)][usize::from(hidden)..]);
        }
    }
}

#[test]
fn several_events_in_one_cell_are_all_found() {
    // Rosenzweig-MacArthur: predators invade at K = 1, and oscillate from K = 3.
    let model = "x = x*(1 - x/p) - x*y/(1 + x); y = y*(x/(1 + x) - 0.5)";
    assert_events(model, "0.1:100:2", &[("transcritical", 1.0), ("hopf", 3.0)]);
    assert_events(
        "x = x*(p - 1e-10 - x); y = y*(p - 1.1e-10 - y)",
        "-1:1:2",
        &[("transcritical", 1e-10), ("transcritical", 1.1e-10), ("transcritical", 1.1e-10)],
    );
}

#[test]
fn a_fold_is_told_from_the_transcritical_curve_that_it_touches() {
    // In `drought` the two touch at h = ωu², where u is the prey that predators need.
    let omega = 0.131;
    let u = f64::sqrt(0.35 / 0.13);
    for offset in [-3e-5, -1e-5, -3e-6, 3e-6, 1e-5, 3e-5] {
        let h = omega * u * u + offset;
        let overrides = Overrides::new().set(format!("h={h}")).axis("alpha1=0.5:0.6:3");
        let rows = swept(&plan(example("drought"), &overrides, Method::Auto), Table::Bifurcations);
        let at = |kind: &str| {
            Vec::from_iter(
                rows.iter().filter(|row| row.text("kind") == kind).map(|row| row.number("alpha1")),
            )
        };
        assert_eq!(
            [at("fold"), at("transcritical"), at("unclassified")].map(|rows| rows.len()),
            [1, 1, 0],
            "{h}: {rows:?}"
        );
        assert_close(at("fold")[0], 1.0 - 2.0 * (omega * h).sqrt(), 1e-10);
        assert_close(at("transcritical")[0], 1.0 - omega * u - h / u, 1e-10);
    }
}

#[test]
fn equilibria_that_meet_at_zero_over_zero_reach_a_boundary() {
    // Ratio-dependent predation. With h -> 0 from either side, an equilibrium shrinks to the origin.
    let lines = "x = x*(1 - x) - 2.2*x*y/(x + y); y = 0.8*x*y/(x + y) - 0.4*y - h; [sweep]; h = {from = 0, to = 0.001, points = 2}";
    let rows = swept(&solver(lines, Method::Auto), Table::Bifurcations);
    assert!(rows.iter().any(|row| row.number("x") < 1e-9), "{rows:?}");
    assert!(
        rows.iter().all(|row| row.text("kind") == "boundary" && row.number("h") == 0.0),
        "{rows:?}"
    );
}

#[test]
fn a_hopf_point_right_beside_a_fold_keeps_its_name() {
    // In the Bogdanov-Takens normal form the Hopf point is at p = 1, and the fold b²/4 beyond.
    for b in [0.001, 0.002, 0.004] {
        let lines = format!(
            "x = y; y = p - 1 - {b}*(x - 1) + (x - 1)^2 - (x - 1)*y; [domain]; y = [-1, 1]"
        );
        assert_events(&lines, "0.5:1.7:4", &[("hopf", 1.0), ("fold", 1.0 + b * b / 4.0)]);
    }
}

#[test]
fn a_fold_at_a_small_state_is_no_escape_to_infinity() {
    for small in [3e-5, 1e-4, 5e-4, 1e-3] {
        let lines = format!("x = p - 1 - (x - {small})^2; {LINE}");
        assert_events(&lines, "0.5:1.7:4", &[("fold", 1.0)]);
    }
}

#[test]
fn an_eigenvalue_that_stays_zero_does_not_move_an_event() {
    let lines = "x = x*(p - 1.25 - x); y = -y^2";
    for method in BOTH {
        let rows = events(
            &plan(&file(lines), &Overrides::new().axis("p=0.1:5:4"), method),
            "transcritical",
        );
        assert_eq!(rows.len(), 1, "{method}");
        assert_close(rows[0].number("p"), 1.25, 1e-12);
    }
}

#[test]
fn a_repeated_pair_has_no_lyapunov_coefficient() {
    let patch = |x: &str, y: &str| {
        format!("{x} = {x}*(1 - {x}/K) - {x}*{y}/(1 + {x}); {y} = {y}*({x}/(1 + {x}) - 0.5);")
    };
    let lines =
        patch("x", "y") + &patch("u", "v") + "[sweep]; K = {from = 2, to = 3.7, points = 2}";
    let rows = events(&solver(&lines, Method::Auto), "hopf");
    let has_both = |row: &Row| row.number("y") > 0.0 && row.number("v") > 0.0;
    assert!(rows.iter().any(has_both) && !rows.iter().all(has_both));
    assert!(
        rows.iter().all(|row| row.optional("lyapunov1").is_none() == has_both(row)),
        "{rows:?}"
    );
}

#[test]
fn an_equilibrium_far_from_a_fold_is_no_event() {
    // Lorenz-84 folds where G² = (F - x)(1 - 2x + 17x²)/4 turns, at the roots of a quadratic.
    let lines = "x = -y^2 - z^2 - x/4 + 0.625/4; y = x*y - 4*x*z - y + p; z = 4*x*y + x*z - z;
        [domain]; x = [-inf, inf]; y = [-inf, inf]; z = [-inf, inf]";
    let fold = |sign: f64| {
        let x = (25.25 + sign * f64::sqrt(25.25 * 25.25 - 4.0 * 51.0 * 2.25)) / 102.0;
        ("fold", ((0.625 - x) * (1.0 - 2.0 * x + 17.0 * x * x)).sqrt() / 2.0)
    };
    assert_events(lines, "0:3:25", &[fold(-1.0), fold(1.0)]);
}

#[test]
fn what_is_no_bifurcation_is_no_event() {
    let plane = "[domain]; x = [-inf, inf]; y = [-inf, inf]";
    assert_events(&format!("x = y; y = x + p*y; {plane}"), "-1:1:21", &[]);
    assert_events(&format!("x = y; y = -x - p*y; {plane}"), "1:3:21", &[]);
    assert_events("x = x*(p - y); y = y*(x - 1)", "0.5:2:21", &[]);
    assert_events(&format!("x = p - x; {LINE}"), "-1:1:21", &[]);
}

#[test]
fn a_change_with_no_name_is_kept() {
    assert_events(
        "x = 1 - 2*heaviside(p - 1)*x; [domain]; x = [0, 9]",
        "0.3:2:5",
        &[("unclassified", 1.0)],
    );
    assert_events("x = (p - 1)*x*(1 - x)", "0:2:5", &[("unclassified", 1.0)]);
}

#[test]
fn a_hopf_point_has_its_frequency_and_lyapunov_coefficient() {
    // For z' = iωz + a z|z|² and ‖q‖ = 1, the coefficient is 2a/ω.
    let lines = "x = p*x - 3*y + 0.6*x*r; y = 3*x + p*y + 0.6*y*r; [definitions]; r = x^2 + y^2; [domain]; x = [-0.1, 0.1]; y = [-0.1, 0.1]; [sweep]; p = {from = -1, to = 2, points = 2}";
    for method in BOTH {
        let hopf = events(&solver(lines, method), "hopf");
        assert_eq!(hopf.len(), 1);
        assert_close(hopf[0].number("frequency"), 3.0, 1e-12);
        assert_close(hopf[0].number("lyapunov1"), 0.4, 1e-10);
    }
}

/// Every event of `kind` lies where `gap` is zero, and every cell in which it changes sign has one.
/// The grid is large enough to have several parts.
fn assert_curve(model: &str, overrides: Overrides, kind: &str, gap: impl Fn(f64, f64) -> f64) {
    let solver = plan(example(model), &overrides, Method::Auto);
    let grid = solver.sweep().grid();
    let rows = events(&solver, kind);
    let [first, second] = [0, 1].map(|axis| &grid.axes()[axis]);
    let mut crossings = Vec::new();
    for (i, j) in (0..first.points()).flat_map(|i| (0..second.points()).map(move |j| (i, j))) {
        let is_above = |i, j| gap(first.value(i), second.value(j)) > 0.0;
        let point = (i * second.points() + j) as f64;
        crossings.extend(
            (i + 1 < first.points() && is_above(i, j) != is_above(i + 1, j))
                .then_some((point, first.name())),
        );
        crossings.extend(
            (j + 1 < second.points() && is_above(i, j) != is_above(i, j + 1))
                .then_some((point, second.name())),
        );
    }
    assert!(crossings.len() > 100);
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| (row.number("point"), row.text("axis")))),
        crossings
    );
    for row in rows {
        let moved = |factor: f64| {
            let value =
                |name: &str| row.number(name) * if row.text("axis") == name { factor } else { 1.0 };
            gap(value(first.name()), value(second.name()))
        };
        assert!(moved(1.0 - 1e-9) * moved(1.0 + 1e-9) < 0.0, "{row:?}");
    }
}

#[test]
fn the_curves_of_the_bundled_models_are_their_formulas() {
    let grid = |a: &str, b: &str| Overrides::new().axis(a).axis(b);
    assert_curve("drought", grid("alpha1=0.003:0.8:150", "h=0.001:1:131"), "fold", |alpha1, h| {
        h - (1.0 - alpha1).powi(2) / (4.0 * 0.131)
    });
    assert_curve(
        "refuge",
        grid("m=0.001:0.999:150", "c=0.011:0.749:131"),
        "transcritical",
        |m, c| 1.2 * (1.0 - m) - 0.05 * (c / (0.75 - c)).sqrt(),
    );
    assert_curve(
        "threshold",
        grid("b=1.01:15:150", "m=1.21:6.03:131").set("T=2").set("h=0"),
        "hopf",
        |b, m| b - m * (m + 1.0) / (m - 1.0),
    );
}

/// The codimension-2 points must be exactly these.
#[track_caller]
fn assert_junctions(solver: &Solver, want: &[(&str, f64, f64)]) {
    let [a, b] = [0, 1].map(|axis| solver.sweep().grid().axes()[axis].name());
    let mut rows = swept(solver, Table::Bifurcations);
    rows.retain(|row| row.text("axis") == format!("{a},{b}"));
    rows.sort_by(|one, other| one.number(a).total_cmp(&other.number(a)));
    let matches = |(row, (kind, x, y)): (&Row, &(&str, f64, f64))| {
        row.text("kind") == *kind
            && is_close(row.number(a), *x, 1e-9, 1e-10)
            && is_close(row.number(b), *y, 1e-9, 1e-10)
    };
    assert!(
        rows.len() == want.len() && rows.iter().zip(want).all(matches),
        "{rows:#?} in {}",
        solver.sweep().to_toml()
    );
}

#[test]
fn bazykin_has_its_four_published_points_on_any_grid() {
    let want = [
        ("bogdanov-takens", 0.4536243278, 0.1751275930),
        ("bogdanov-takens", 0.8607044593, 0.006058794394),
        ("cusp", 0.9012326919, 0.003568419361),
        ("bautin", 0.9566231980, 0.0009504482478),
    ];
    for (points, method) in [
        (12, Method::Elimination),
        (45, Method::Elimination),
        (200, Method::Elimination),
        (30, Method::Interval),
    ] {
        let overrides = Overrides::new()
            .axis(format!("alpha=0.01:0.98:{points}"))
            .axis(format!("delta=1e-4:1:{points}:log"));
        assert_junctions(&plan(example("bazykin"), &overrides, method), &want);
    }
}

#[test]
fn gray_scott_has_its_two_points_on_any_grid() {
    // Its Jacobian is nilpotent to the last bit at many points of the fold curve.
    let want = [("bautin", 9.0 / 256.0, 3.0 / 256.0), ("bogdanov-takens", 1.0 / 16.0, 1.0 / 16.0)];
    for points in (10..=70).step_by(5) {
        let axes = format!(
            "k = {{from = 0.001, to = 0.07, points = {points}}}; F = {{from = 0.001, to = 0.25, points = {points}}}"
        );
        let lines = format!("u = F*(1 - u) - u*v^2; v = u*v^2 - (F + k)*v; [sweep]; {axes}");
        assert_junctions(&solver(&lines, Method::Auto), &want);
    }
}

#[test]
fn normal_forms_have_their_one_point() {
    let rotation = |x: &str, y: &str, rate: &str, omega: f64| {
        format!("{x} = ({rate})*{x} - {omega}*{y}; {y} = {omega}*{x} + ({rate})*{y}")
    };
    let cases = [
        ("cusp", "x = A + B*x - x^3".to_owned(), "x"),
        ("bogdanov-takens", "x = y; y = A + B*x + x^2 - x*y".to_owned(), "xy"),
        ("bautin", rotation("x", "y", "A + B*(x^2 + y^2) - (x^2 + y^2)^2", 1.0), "xy"),
        (
            "zero-hopf",
            format!("x = A + x^2 + y^2 + z^2; {}", rotation("y", "z", "B + x", 1.0)),
            "xyz",
        ),
        (
            "hopf-hopf",
            rotation("x", "y", "A - x^2 - y^2", 1.0)
                + ";"
                + &rotation("u", "v", "B - u^2 - v^2", 1.7),
            "xyuv",
        ),
    ];
    for (kind, equations, states) in cases {
        let domain: String = states.chars().map(|state| format!("{state} = [-9, 9];")).collect();
        // With 11 points the grid passes through the point itself.
        for (points, method) in
            [(11, Method::Elimination), (14, Method::Elimination), (14, Method::Interval)]
        {
            let axes = format!(
                "a = {{from = -0.7, to = 1.3, points = {points}}}; b = {{from = -0.8, to = 1.2, points = {points}}}"
            );
            let lines = format!(
                "{equations}; [definitions]; A = a - 0.3; B = b - 0.2; [domain]; {domain} [sweep]; {axes}"
            );
            assert_junctions(&solver(&lines, method), &[(kind, 0.3, 0.2)]);
        }
    }
}

#[test]
fn a_fold_that_meets_a_transcritical_curve_is_no_junction() {
    let overrides = Overrides::new().axis("alpha1=0:0.8:40").axis("h=0.001:1:40");
    assert_junctions(&plan(example("drought"), &overrides, Method::Auto), &[]);
}

#[test]
fn every_axis_and_every_plane_of_a_larger_grid_is_searched() {
    let axes = "a = {from = -1, to = 1.1, points = 7}; s = [1, 2]; b = {from = -1, to = 1.3, points = 9}; c = {from = 0.1, to = 0.2, points = 2}";
    let rows = swept(
        &solver(&format!("x = a - c + (b - 0.1*s)*x - x^3; {LINE}; [sweep]; {axes}"), Method::Auto),
        Table::Bifurcations,
    );
    assert!(
        rows.iter().all(|row| row.text("axis") != "s")
            && ["a", "b", "c"].iter().all(|axis| rows.iter().any(|row| row.text("axis") == *axis))
    );
    let cusps: Vec<&Row> = rows.iter().filter(|row| row.text("axis") == "a,b").collect();
    assert_eq!(cusps.len(), 4);
    assert!(cusps.iter().all(|row| is_close(row.number("a"), row.number("c"), 1e-9, 0.0)
        && is_close(row.number("b"), 0.1 * row.number("s"), 1e-9, 0.0)));
}

#[test]
fn the_summary_lists_the_events_of_one_axis() {
    let scratch = Scratch::with("drought.toml", example("drought"));
    let summary = scratch.succeed("run drought.toml --set alpha1=0.4 --axis h=0.001:0.8:60").stdout;
    assert!(
        ["1 fold, 1 transcritical (1 backward), 1 hopf", "h = 0.6870229008", "h = 0.1165218"]
            .iter()
            .all(|words| summary.contains(words)),
        "{summary}"
    );
}

#[test]
fn a_batch_of_hopf_points_has_the_coefficients_of_their_centre_manifolds() {
    // On the manifold, z = (x² + y²)/k and r' = (a + 1/k) r³. With a unit eigenvector, l₁ = 2(a + 1/k)/ω.
    let lines = "x = m*x - w*y + a*x*(x^2 + y^2) + x*z; y = w*x + m*y + a*y*(x^2 + y^2) + y*z;
        z = x^2 + y^2 - k*z; [parameters]; w = 3; k = 4; [domain]; x = [-1, 1]; y = [-1, 1]; z = [-1, 1];
        [sweep]; a = [-2, -0.3, -0.2, 0.5, 7]; m = {from = -0.4, to = 0.5, points = 3}";
    let tables = bifsweep::collect(&solver(lines, Method::Elimination)).unwrap();
    assert_eq!(tables.summary().work.lone_edges, 0);
    let rows = Vec::from_iter(tables.batches(Table::Bifurcations).iter().flat_map(rows_of));
    assert_eq!(rows.len(), 5);
    for row in rows {
        assert_eq!((row.text("kind"), row.number("m")), ("hopf", 0.0));
        assert_close(row.number("frequency"), 3.0, 1e-13);
        assert_close(row.number("lyapunov1"), 2.0 * (row.number("a") + 0.25) / 3.0, 1e-11);
    }
}

/// The interval solver has its events located one at a time, by series and not by closed forms.
#[test]
fn closed_forms_agree_with_series() {
    for (lines, kinds) in [
        // A food chain, whose eigenvectors have no special form.
        (
            "x = x*(1 - x/K) - 5*x*y/(1 + 3*x); y = 5*x*y/(1 + 3*x) - 0.1*y*z/(1 + 2*y) - 0.4*y;
            z = 0.1*y*z/(1 + 2*y) - d*z; [sweep]; d = [0.0101, 0.0133]; K = {from = 0.05, to = 1.3, points = 14}",
            &["hopf", "transcritical"][..],
        ),
        // Two states invade at once, backwards where reinfection is common.
        (
            "S = 0.1 - b*S*I - 0.1*S; E = b*S*I - r*b*E*I - 0.15*E; I = r*b*E*I + 0.05*E - 0.3*I;
            [sweep]; r = [0.05, 3]; b = {from = 0.31, to = 1.5, points = 9}",
            &["fold", "transcritical"],
        ),
        // A conservation law stands in for one rate.
        (
            "S = -b*S*I^2 + 0.1*R; I = b*S*I^2 - I; R = I - 0.1*R; [conserved]; \"S + I + R\" = 1;
            [sweep]; b = {from = 30, to = 400, points = 12}",
            &["fold", "hopf"],
        ),
    ] {
        let [closed, series] = BOTH.map(|method| bifsweep::collect(&solver(lines, method)).unwrap());
        assert_eq!(closed.summary().work.lone_edges, 0, "{lines}");
        let [closed, series] = [closed, series].map(|tables| {
            Vec::from_iter(tables.batches(Table::Bifurcations).iter().flat_map(rows_of))
        });
        assert!(kinds.iter().all(|kind| closed.iter().any(|row| row.text("kind") == *kind)), "{closed:?}");
        assert_eq!(closed.len(), series.len(), "{lines}");
        for (own, other) in closed.iter().zip(&series).flat_map(|(a, b)| a.0.values().zip(b.0.values())) {
            match (own, other) {
                (&Cell::Number(a), &Cell::Number(b)) => assert_close(f64::from_bits(a), f64::from_bits(b), 1e-8),
                _ => assert_eq!(own, other, "{lines}"),
            }
        }
    }
}

#[test]
fn hopf_points_that_cancel_are_found_in_a_cell_that_holds_another_event() {
    let lines = "N = N*(1 - N/4.05) - 3*N*P/(1 + 3*h*N); P = 0.6*3*N*P/(1 + 3*h*N) - 1.1*P;
        [sweep]; h = {from = 1, to = 0.1, points = 3}";
    // The equilibrium is at the top of the prey's nullcline where K a m h² - (K a e - m) h + e = 0.
    let [a, b, c] = [4.05 * 3.0 * 1.1, 4.05 * 3.0 * 0.6 - 1.1, 0.6f64];
    let want = [-1.0, 1.0].map(|sign| (b + sign * (b * b - 4.0 * a * c).sqrt()) / (2.0 * a));
    let hopf = events(&solver(lines, Method::Auto), "hopf");
    assert_eq!(hopf.len(), 2);
    hopf.iter().zip(want).for_each(|(row, want)| assert_close(row.number("h"), want, 1e-9));
}

#[test]
fn invasions_of_two_different_equilibria_bracket_no_turn() {
    // The predator invades x = 1 forwards and x = A backwards, and neither changes its direction.
    for points in [[3, 2], [7, 3]] {
        let lines = format!(
            "x = x*(x - A)*(1 - x) - x*y; y = y*(x - m); [sweep];
            A = {{from = -0.5, to = 0.9, points = {}}}; m = {{from = 0, to = 1.2, points = {}}}",
            points[0], points[1]
        );
        let planned = solver(&lines, Method::Auto);
        assert!(!events(&planned, "transcritical").is_empty());
        assert_eq!(events(&planned, "fold-transcritical"), []);
    }
}
