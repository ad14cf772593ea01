//! Names, summaries and figures of models with many states.

use std::collections::BTreeSet;

use bifsweep::{Overrides, Sweep};

use crate::drawing::Svg;
use crate::model;
use crate::support::Scratch;

/// A model with these states, each of which decays.
fn with_states(states: &str) -> Sweep {
    let rates = Vec::from_iter(states.split('+').map(|state| format!("{state} = -{state}")));
    Sweep::parse(model(&rates.join(";"), "", ""), &Overrides::new()).unwrap()
}

fn numbered(stem: &str, count: usize) -> String {
    Vec::from_iter((1..=count).map(|at| format!("{stem}{at}"))).join("+")
}

/// A logistic source `S1`, which persists for a > 0, feeds a chain up to `S19`. `R` is always there.
fn chain(axes: &str) -> Scratch {
    let links = String::from_iter((2..20).map(|at| format!("S{at} = S{} - {at}*S{at};", at - 1)));
    let equations = format!("S1 = S1*(a - b*S1); {links} R = 1 - 30*R");
    Scratch::with("m.toml", model(&equations, "", &format!("[parameters]\na = 1\nb = 1\n{axes}")))
}

#[test]
fn long_supports_take_their_shortest_form() {
    let towns = "S1+E1+I1+S2+E2+I2+S3+E3+I3+S4+E4+I4";
    let long = numbered("x", 200);
    for (states, regime, short) in [
        (towns, towns, "all"),
        (towns, "S1+E1+I1+S2+E2+I2+S3+E3+I3+S4", "all but E4, I4"),
        (towns, "S1+I1+S2+I2+S3+I3+S4+I4", "S1..S4+I1..I4"),
        (towns, &format!("0 | S1+S2+S3+S4 | {towns}"), "0 | S1+S2+S3+S4 | all"),
        (towns, "none", "none"),
        (&long, &numbered("x", 120), "x1..x120"),
        (
            &long,
            &long.replace("+x99+x100+x101+", "+").replace("+x7+", "+"),
            "all but x7, x99..x101",
        ),
        ("x₈+x₉+x₁₀+x₁₁+x₁₂+y", "x₈+x₉+x₁₀+x₁₁+x₁₂", "x₈..x₁₂"),
        ("x08+x09+x10+x11+x12+y", "x08+x09+x10+x11+x12", "x08..x12"),
        ("all+eggs+fry+smolt+adult", "all+eggs+fry+smolt+adult | all", "all states | all"),
        ("S+E+I+R+V", "S+E+I+R+V", "S+E+I+R+V"),
        ("grass+rabbits+foxes", "grass+rabbits+foxes", "grass+rabbits+foxes"),
    ] {
        assert_eq!(with_states(states).short_name(regime), short);
    }
}

#[test]
fn no_two_supports_share_a_name() {
    let states =
        ["all", "but", "x11", "x8", "x9", "x08", "x09", "x10", "x12", "x₉", "x₁₀", "states"];
    let sweep = with_states(&states.join("+"));
    let name = |bits: usize| {
        let present = (0..states.len()).filter(|at| bits >> at & 1 == 1);
        sweep.short_name(&Vec::from_iter(present.map(|at| states[at])).join("+"))
    };
    assert_eq!(BTreeSet::from_iter((1..4096).map(name)).len(), 4095);
}

#[test]
fn states_with_one_range_are_named_together() {
    let described = |states: &str, ranges: &str| {
        with_states(states).describe_ranges(&Vec::from_iter(ranges.chars().map(String::from)))
    };
    assert_eq!(described("u+v", "AA"), "u in A, v in A");
    assert_eq!(described(&numbered("x", 200), &"A".repeat(200)), "every state in A");
    assert_eq!(described("x1+x2+x3+V+w", "AAABA"), "x1..x3, w in A; V in B");
    assert_eq!(described("S+E+I+R+V+W", "AABAAA"), "I in B; every other state in A");
}

#[test]
fn people_read_short_names_and_programs_read_full_ones() {
    let scratch = chain("[sweep]\na = [-1, 1]\nb = [1, 2]");
    let full = numbered("S", 19) + "+R";
    let summary = scratch.succeed("run m.toml --out o").stdout;
    assert!(summary.contains("50.00%  all\n") && summary.contains("50.00%  R\n"), "{summary}");
    assert!(summary.contains("Domain searched: every state in [0, "), "{summary}");
    assert!(scratch.succeed("at m.toml").stdout.contains("Regime: all\n"));
    assert!(
        scratch.succeed("at m.toml --json").stdout.contains(&format!("\"regime\": \"{full}\""))
    );
    assert_eq!(scratch.rows("o/points")[3].text("regime"), full);

    for command in ["plot o", "plot o --at b=1"] {
        let svg = Svg::of(&scratch, command);
        assert!(svg.says("all") && svg.says("R"));
        svg.assert_tidy();
    }
    scratch.succeed("report o --out o.html");
    let page = std::fs::read_to_string(scratch.path("o.html")).unwrap();
    assert!(page.contains("<td>all</td>") && page.contains("every state in [0"));
    assert!(!page.contains("S1+S2"));
}

#[test]
fn an_event_fits_on_a_row() {
    let scratch = chain("[sweep]\na = { from = -1, to = 2, points = 2 }");
    let summary = scratch.succeed("run m.toml --out o").stdout;
    assert!(summary.contains("R = 0.0333333, every other state 0  forward\n"), "{summary}");

    // The source has a fold at a = 1, where S1 = 1, S2 = 1/2 and S3 = 1/6.
    let text = std::fs::read_to_string(scratch.path("m.toml")).unwrap();
    scratch.write("fold.toml", text.replace("S1*(a - b*S1)", "S1*(2 - S1) - a"));
    let summary = scratch.succeed("run fold.toml --axis a=0.5:1.3:2 --out f").stdout;
    assert!(summary.contains("S1 = 1, S2 = 0.5, S3 = 0.166667, ... (present: all)\n"), "{summary}");
}

#[test]
fn a_long_legend_stays_beside_its_map() {
    // Each species persists on its own side of a line, so there are many regimes.
    let species = ["common_alder", "silver_birch", "western_cedar", "douglas_fir", "field_elm"];
    let rates = species
        .iter()
        .zip(1..)
        .map(|(name, at)| format!("{name} = {name}*(sin({at}*a + {}*b^2) - {name})", 7 - at));
    let axes =
        "[sweep]\na = { from = 1, to = 9, points = 25 }\nb = { from = 1, to = 3, points = 25 }";
    let scratch = Scratch::with("m.toml", model(&Vec::from_iter(rates).join(";"), "", axes));
    scratch.succeed("run m.toml --out o --tables points");
    let svg = Svg::of(&scratch, "plot o");
    let [left, top, right, bottom] = svg.frame();
    let legend = Vec::from_iter(svg.texts().into_iter().filter(|text| text.1[0] > right + 10.0));
    assert!(legend.len() > 32 && legend.iter().all(|text| text.1[3] < bottom + 50.0));
    assert_eq!([right - left, bottom - top], [500.0; 2]);
    svg.assert_tidy();
}

#[test]
fn among_many_supports_the_stable_ones_are_coloured() {
    // Of 16 supports, those are stable that hold every species that can grow.
    let equations = "x = x*(a - x); y = y*(a - 1 - y); z = z*(2 - z); w = w*(3 - w)";
    let axis = "[sweep]\na = { from = 0.5, to = 2, points = 5 }";
    let scratch = Scratch::with("m.toml", model(equations, "", axis));
    scratch.succeed("run m.toml --out o");
    let svg = Svg::of(&scratch, "plot o");
    assert!(svg.says("x+y+z+w") && svg.says("x+z+w") && svg.says("others, all unstable"));
    assert!(!svg.says("z+w"));
    svg.assert_tidy();
}
