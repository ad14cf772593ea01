//! Periodic orbits in maps, diagrams and portraits.

use crate::drawing::Svg;
use crate::maps::{assert_regime, swept};
use crate::model;
use crate::support::{Scratch, example};

const GREEN: &str = "009e73";

/// The orbits have `r² = (b ± √(b² + 4a))/2`, and fold where `a = -b²/4`.
fn bautin(rest: &str) -> String {
    model(
        "x = g*x - y; y = x + g*y",
        "x y",
        &format!("[definitions]\ns = \"x^2 + y^2\"\ng = \"a + b*s - s^2\"\n{rest}"),
    )
}

#[test]
fn a_coarse_map_has_its_cycles_up_to_the_curve_of_their_folds() {
    let axes = "[sweep]\na = { from = -1.03, to = 0.47, points = 7 }\nb = { from = -0.9, to = 2.1, points = 7 }";
    let scratch = swept(&bautin(axes), "--with orbits");
    let share = |a: f64, b: f64| [(a + 1.03) / 1.5, (b + 0.9) / 3.0];
    // Each of these lies nearer to a grid point of the regime beside it.
    for (a, b, regime) in [
        (-0.33, 1.1, "0"),
        (-0.43, 1.4, "0 | x+y cycle"),
        (0.03, -0.4, "x+y cycle"),
        (0.03, 1.6, "x+y cycle"),
    ] {
        assert_regime(&scratch, "plot o", share(a, b), regime);
    }
    let svg = Svg::of(&scratch, "plot o");
    let folds = svg.curves("005a3c", 2.2);
    assert_eq!(folds.len(), 1, "{folds:?}");
    assert!(folds[0].iter().all(|[a, b]| (a + 0.25 * b * b).abs() < 2e-3), "{folds:?}");
    assert!(folds[0].iter().any(|[a, b]| a.hypot(*b) < 2e-3), "{folds:?}");
    svg.assert_tidy();
}

#[test]
fn curves_of_orbits_leave_the_special_points_of_bazykin() {
    let scratch = swept(
        example("bazykin"),
        "--with orbits --axis alpha=0.3:0.98:70 --axis delta=3e-4:0.3:70:log",
    );
    let events = scratch.rows("o/bifurcations");
    let place = |row: &crate::support::Row| {
        [row.number("alpha") / 0.68, row.number("delta").ln() / 1000f64.ln()]
    };
    let of_kind =
        |kind: &'static str| events.iter().filter(move |row| row.text("kind") == kind).map(place);
    for (point, count, curve) in [("bogdanov-takens", 2, "homoclinic"), ("bautin", 1, "cycle-fold")]
    {
        assert_eq!(of_kind(point).count(), count);
        for [x, y] in of_kind(point) {
            assert!(
                of_kind(curve).any(|[a, b]| (a - x).hypot(b - y) < 0.02),
                "{curve} at {x}, {y}"
            );
        }
    }
    assert_eq!(of_kind("heteroclinic").chain(of_kind("cycle-branch")).count(), 0);
}

#[test]
fn a_diagram_joins_orbits_to_their_hopf_point_and_through_their_fold() {
    let scratch = swept(
        &bautin("[parameters]\nb = 1\n[sweep]\na = { from = -0.6, to = 0.4, points = 4 }"),
        "--with orbits",
    );
    let svg = Svg::of(&scratch, "plot o");
    assert!(
        ["period", "CF", "CF: fold of cycles", "Orbits: least and greatest"]
            .iter()
            .all(|text| svg.says(text))
    );
    let [left, top, right, bottom] = svg.frame();
    let in_first_panel = |width| {
        let points = svg
            .lines(GREEN, width)
            .into_iter()
            .flatten()
            .filter(move |&[x, y]| x <= right + 0.1 && (top..bottom).contains(&y));
        Vec::from_iter(points.map(move |[x, y]| {
            [-0.6 + (x - left) / (right - left), (y - top.midpoint(bottom)).abs()]
        }))
    };
    let [stable, unstable] = [2.4, 1.5].map(in_first_panel);
    let unit =
        stable.iter().map(|point| point[1]).fold(0.0, f64::max) / (0.5 + 0.65f64.sqrt()).sqrt();
    for [a, height] in stable.iter().chain(&unstable) {
        let s = (height / unit).powi(2);
        assert!((a + s - s * s).abs() < 0.01, "{a}, {s}");
    }
    let reaches = |line: &[[f64; 2]], a: f64| line.iter().any(|point| (point[0] - a).abs() < 2e-3);
    assert!(reaches(&stable, -0.25) && reaches(&unstable, -0.25) && reaches(&unstable, 0.0));
    svg.assert_tidy();
}

#[test]
fn a_portrait_has_its_unstable_cycle() {
    let scratch = Scratch::with("m.toml", bautin("[parameters]\na = -0.16\nb = 1"));
    let svg = Svg::of(&scratch, "portrait m.toml");
    let cycles = svg.curves(GREEN, 2.0);
    assert!(svg.says("unstable cycle") && cycles.len() == 1);
    assert!(cycles[0].iter().all(|[x, y]| (x.hypot(*y) - 0.2f64.sqrt()).abs() < 5e-3));
    let lorenz = model(
        "x = 10*(y - x); y = x*(rho - z) - y; z = x*y - 8/3*z",
        "x y z",
        "[parameters]\nrho = 15\n[sweep]\nrho = { from = 1, to = 30, points = 9 }",
    );
    assert!(
        Svg::of(&Scratch::with("m.toml", lorenz), "portrait m.toml --x x --y z")
            .says("unstable cycle")
    );
}

/// Equal competitors part along the diagonal.
#[test]
fn a_portrait_has_the_separatrix_between_two_basins() {
    let scratch =
        Scratch::with("m.toml", model("x = x*(1 - x - 2*y); y = y*(1 - y - 2*x)", "", ""));
    let svg = Svg::of(&scratch, "portrait m.toml");
    let arms = svg.curves("aa4499", 1.9);
    assert!(svg.says("separatrix, into a saddle") && arms.len() == 2, "{arms:?}");
    assert!(arms.iter().flatten().all(|[x, y]| (x - y).abs() < 5e-3));
    assert!(
        arms.iter().flatten().any(|[x, _]| *x < 0.01)
            && arms.iter().flatten().any(|[x, _]| *x > 1.0)
    );
}
