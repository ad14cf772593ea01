//! Regime maps: their colours, curves and slices.

use crate::drawing::{Png, Svg};
use crate::model;
use crate::support::{Scratch, example};

pub fn swept(text: &str, flags: &str) -> Scratch {
    let scratch = Scratch::with("m.toml", text);
    scratch.succeed(&format!("run m.toml --out o {flags}"));
    scratch
}

/// Checks the colour at shares of the map against the legend's swatch, and returns it.
#[track_caller]
pub fn assert_regime(
    scratch: &Scratch,
    command: &str,
    [across, up]: [f64; 2],
    regime: &str,
) -> Vec<u8> {
    let svg = Svg::of(scratch, command);
    let png = Png::of(scratch, command);
    let [left, top, right, bottom] = svg.frame();
    let (_, label) =
        svg.texts().into_iter().find(|text| text.0 == regime && text.1[0] > right).unwrap();
    let colour = png.colour([left + across * (right - left), bottom - up * (bottom - top)]);
    assert_eq!(colour, png.colour([label[0] - 20.0, label[3] - 4.0]), "{regime}");
    colour.into()
}

#[test]
fn regimes_lie_where_they_should_on_log_and_falling_axes() {
    let axes = "[sweep]\na = { from = 2, to = 0, points = 30 }\nb = { from = 0.001, to = 10, points = 1200, scale = \"log\" }";
    let scratch = swept(&model("x = x*(1 - x - a*y); y = y*(1 - y - b*x)", "", axes), "");
    let places = [([0.2, 0.7], "x+y"), ([0.2, 0.8], "x"), ([0.8, 0.7], "y"), ([0.8, 0.8], "x | y")];
    let colours = places.map(|(place, regime)| assert_regime(&scratch, "plot o", place, regime));
    assert_eq!(std::collections::BTreeSet::from(colours).len(), 4);
    assert_regime(&scratch, "plot o --x b", [0.8, 0.2], "x");
}

#[test]
fn a_regime_keeps_its_colour_between_slices() {
    let axes = "[sweep]\nc = [0.1, 0.9, 5]\na = { from = 0.001, to = 1, points = 20 }\nb = { from = 1, to = 2, points = 20 }";
    let scratch = swept(&model("x = x*(a - c - b*x)", "", axes), "");
    let colours = ["0.1", "0.9", "5"]
        .map(|c| assert_regime(&scratch, &format!("plot o --at c={c}"), [0.01, 0.5], "0"));
    assert!(colours[0] == colours[1] && colours[1] == colours[2]);
    assert_regime(&scratch, "plot o --at c=0.1", [0.5, 0.5], "x");
    assert!(!Svg::of(&scratch, "plot o --at c=5").says("x"));
    assert!(scratch.succeed("plot o --out a.svg").stderr.contains("option: --at c=VALUE"));
    assert!(scratch.succeed("plot o --out a.svg").stderr.contains("c = 0.9"));
}

#[test]
fn fold_curves_run_into_their_cusp() {
    let axes =
        "[sweep]\na = { from = -1, to = 1, points = 40 }\nb = { from = -1, to = 2, points = 41 }";
    let svg = Svg::of(&swept(&model("x = a + b*x - x^3", "x", axes), ""), "plot o");
    let folds = svg.curves("1a1a1a", 1.6);
    assert_eq!(folds.len(), 1, "{folds:?}");
    for [a, b] in folds.iter().flatten() {
        assert!((a.abs() - 2.0 * (b.max(0.0) / 3.0).powf(1.5)).abs() < 1e-3, "({a}, {b})");
    }
    for end in [[-1.0, 1.8899], [0.0, 0.0], [1.0, 1.8899]] {
        assert!(
            folds.iter().flatten().any(|[a, b]| (a - end[0]).hypot(b - end[1]) < 0.01),
            "{end:?}"
        );
    }
    assert!(svg.says("CP") && svg.says("CP: cusp"));
    svg.assert_tidy();
}

#[test]
fn curves_on_two_branches_cross() {
    // The branch x = 1 has Hopf points on b = 0.9a, and x = -1 on b = -0.9a.
    let rate = "(b - 0.9*a*x - y^2 - z^2)";
    let equations = format!("x = 1 - x^2; y = {rate}*y - z; z = y + {rate}*z");
    let axes = "[sweep]\na = { from = -1, to = 1.03, points = 12 }\nb = { from = -1, to = 1.01, points = 12 }";
    let curves =
        Svg::of(&swept(&model(&equations, "x y z", axes), ""), "plot o").curves("a50f2d", 2.2);
    assert_eq!(curves.len(), 2, "{curves:?}");
    for slope in [-0.9, 0.9] {
        let is_on_line =
            |curve: &Vec<[f64; 2]>| curve.iter().all(|[a, b]| (b - slope * a).abs() < 0.01);
        assert!(curves.iter().any(is_on_line), "{curves:?}");
    }
}

#[test]
fn points_that_are_not_complete_are_marked() {
    let svg =
        Svg::of(&swept(example("sirs"), "--axis beta=0.2:0.5:7 --axis xi=0:0.05:1500"), "plot o");
    let marks = svg.curves("332288", 1.28);
    assert!(
        marks.len() == 2 * 7 && marks.iter().flatten().all(|[_, xi]| xi.abs() < 1e-3),
        "{marks:?}"
    );
    assert!(svg.says("continuum of equilibria"));
}

#[test]
fn a_busy_map_stays_small_and_tidy() {
    let equations = "x = x*(sin(900*a*b) - x); y = y*(sin(700*a + 1100*b^2) - y); z = z*(sin(1300*a^2/b) - z); w = w*(sin(999*(a - b)^3) - w)";
    let axes =
        "[sweep]\na = { from = 1, to = 2, points = 500 }\nb = { from = 1, to = 2, points = 500 }";
    let svg = Svg::of(&swept(&model(equations, "", axes), "--tables points"), "plot o");
    assert!(svg.says("x+y+z+w") && svg.0.len() < 2_000_000);
    svg.assert_tidy();
}

#[test]
fn a_slice_that_does_not_exist_is_refused() {
    let scratch = swept(
        example("drought-four-axes"),
        "--axis h=0.1:1:3 --axis alpha1=0:1:3 --tables equilibria",
    );
    for (flags, words) in [
        ("--x alpha", "alpha1"),
        ("--x h --y h", "twice"),
        ("--at omega=0.2", "0.131"),
        ("--at h=7", "from 0.1 to 1"),
        ("--at h", "name=0.5"),
        ("--at h=1,alpha1=0,delta1=0,omega=0.3", "no axis is left"),
        ("", "--tables points"),
    ] {
        scratch.refuse(&format!("plot o {flags} --out a.svg"), &[words]);
    }
    scratch.refuse("plot o --out a.pdf", &[".svg or .png"]);
    scratch.refuse("report nowhere --out a.html", &["nowhere"]);
    assert!(!scratch.path("a.svg").exists());
}
