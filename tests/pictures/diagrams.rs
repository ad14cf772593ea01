//! Bifurcation diagrams against branches that are known in closed form.

use crate::drawing::{Png, Point, Svg};
use crate::model;
use crate::support::{Scratch, example};

const BLACK: &str = "1a1a1a";
const STABLE: f64 = 2.2;
const UNSTABLE: f64 = 1.4;

fn diagram(equation: &str, axis: &str, flags: &str) -> Svg {
    let scratch = Scratch::with("m.toml", model(equation, "x", &format!("[sweep]\np = {axis}")));
    scratch.succeed(&format!("run m.toml --out o {flags}"));
    Svg::of(&scratch, "plot o")
}

/// The vertices of the lines, and the middles of their segments.
fn samples(lines: &[Vec<Point>]) -> Vec<Point> {
    let middles = lines
        .iter()
        .flat_map(|line| line.windows(2))
        .map(|pair| [0, 1].map(|at| pair[0][at].midpoint(pair[1][at])));
    lines.iter().flatten().copied().chain(middles).collect()
}

#[test]
fn a_coarse_grid_is_joined_through_its_folds() {
    for (axis, flags) in [
        ("{ from = -2, to = 2, points = 8 }", ""),
        ("{ from = 2, to = -2, points = 9 }", "--tables points,bifurcations"),
    ] {
        let svg = diagram("x = 1 - x^2 - p^2", axis, flags);
        for (width, side) in [(STABLE, 1.0), (UNSTABLE, -1.0)] {
            let points = samples(&svg.curves(BLACK, width));
            assert!(
                points.iter().all(|[p, x]| (p.hypot(*x) - 1.0).abs() < 3e-3 && side * x > -0.01),
                "{points:?}"
            );
            for fold in [-1.0, 1.0] {
                assert!(points.iter().any(|[p, x]| (p - fold).hypot(*x) < 0.01));
            }
        }
        assert!(svg.says("F") && svg.says("F: fold") && svg.0.contains("stroke-dasharray"));
        svg.assert_tidy();
    }
}

#[test]
fn no_line_crosses_a_jump_or_a_pole() {
    let axis = "{ from = -1, to = 1, points = 10 }";
    let jump = diagram("x = if(p > 0.3, 1.1, 1) + p/2 - x", axis, "").curves(BLACK, STABLE);
    assert_eq!(jump.len(), 2);
    assert!(jump.iter().all(|line| {
        line.iter().all(|[p, x]| (x - p / 2.0 - (line[0][1] - line[0][0] / 2.0)).abs() < 1e-3)
    }));

    let pole = diagram("x = 1 - p*x", axis, "");
    let points = samples(&[pole.curves(BLACK, STABLE), pole.curves(BLACK, UNSTABLE)].concat());
    assert!(
        points.len() > 20 && points.iter().all(|[p, x]| (p * x - 1.0).abs() < 0.02),
        "{points:?}"
    );
    assert!(pole.says("A branch runs off the scale."));
}

#[test]
fn the_envelope_and_the_events_of_a_slice_are_shown() {
    let scratch = Scratch::with("m.toml", example("morris-lecar"));
    scratch.succeed("run m.toml --axis I=-30:150:19 --axis gCa=2:4:2 --tables equilibria,bifurcations,cycles --out o");
    let svg = Svg::of(&scratch, "plot o --at gCa=4");
    assert!(
        ["V", "w", "I", "gCa = 4", "periodic", "H: Hopf, subcritical"]
            .iter()
            .all(|text| svg.says(text))
    );
    assert_eq!(svg.texts().iter().filter(|text| text.0 == "F").count(), 4);
    svg.assert_tidy();
}

#[test]
fn a_partial_run_is_labelled_and_its_hole_is_left_open() {
    let scratch = Scratch::with(
        "m.toml",
        model("x = 2 + p - x", "", "[sweep]\np = { from = 0, to = 3, points = 9000 }"),
    );
    scratch.succeed("run m.toml --out o");
    std::fs::write(scratch.path("o/equilibria/part-000001.parquet"), "torn").unwrap();
    let svg = Svg::of(&scratch, "plot o");
    assert!(svg.says("Partial run: 6,000 of 9,000 points are solved.") && svg.says("not solved"));
    let lines = svg.curves(BLACK, STABLE);
    assert_eq!(lines.len(), 2);
    assert!(samples(&lines).iter().all(|[p, _]| !(1.01..1.99).contains(p)));
}

#[test]
fn a_title_stays_text_in_every_figure() {
    let title = "<script>alert(\"δ₁\")</script> & co";
    let rest = "[sweep]\n\"α₁\" = { from = 1, to = 2, points = 3 }\n[parameters]\n\"α₁\" = 1\n[initial]\nx = 2\ny = 1";
    let scratch = Scratch::with(
        "m.toml",
        format!("title = '{title}'\n{}", model("x = α₁ - x; y = x - y", "", rest)),
    );
    scratch.succeed("run m.toml --out o");
    for command in ["plot o", "portrait m.toml", "simulate m.toml"] {
        let svg = Svg::of(&scratch, command);
        assert!(
            svg.says("&lt;script&gt;alert(&quot;δ₁&quot;)&lt;/script&gt; &amp; co")
                && !svg.0.contains("<script")
        );
        assert!(
            svg.0.split("<text").skip(1).all(|text| text.contains("fill-opacity=\"0\"")),
            "a letter needs a system font"
        );
        svg.assert_tidy();
        assert_eq!(Png::of(&scratch, command).title, title);
    }
}
