//! Periodic orbits beside reference runs and closed forms.
//!
//! The cases in `tests/reference/orbits` come from AUTO-07p on two meshes, with extents and
//! multipliers from SciPy's DOP853.

use std::f64::consts::{PI, TAU};

use bifsweep::{Method, Overrides, Solver, Sweep, Table};
use serde_json::Value;

use crate::file;
use crate::reference::{cases, list, numbers};
use crate::support::{Row, Scratch, assert_close, example, is_close, rows_of};

const EQUILIBRIUM_EVENTS: [&str; 8] =
    ["fold", "transcritical", "pitchfork", "hopf", "border", "boundary", "unclassified", "bautin"];
/// The plane that turns once in 2π, with `r' = r g` for a definition `g` of `s = r²`.
const ROTATION: &str = "x = g*x - y; y = x + g*y; [domain]; x = [-9, 9]; y = [-9, 9];
    [definitions]; s = x^2 + y^2";

/// The orbits, and their events.
fn followed(sweep: Sweep) -> [Vec<Row>; 2] {
    let wanted = [Table::Orbits, Table::Bifurcations];
    let tables =
        bifsweep::collect(&Solver::new(sweep.with_tables(&wanted), Method::Auto).unwrap()).unwrap();
    let [orbits, mut events] =
        wanted.map(|table| Vec::from_iter(tables.batches(table).iter().flat_map(rows_of)));
    assert!(orbits.is_sorted_by_key(|row| row.number("point")));
    events.retain(|row| !EQUILIBRIUM_EVENTS.contains(&row.text("kind")));
    [orbits, events]
}

fn follow(lines: &str) -> [Vec<Row>; 2] {
    followed(Sweep::parse(file(lines), &Overrides::new()).unwrap())
}

#[track_caller]
fn assert_events(events: &[Row], axis: &str, want: &[(&str, f64)], tolerance: f64) {
    let is_same = |(row, (kind, value)): (&Row, &(&str, f64))| {
        row.text("kind") == *kind && is_close(row.number(axis), *value, 0.0, tolerance)
    };
    assert!(events.len() == want.len() && events.iter().zip(want).all(is_same), "{events:?}");
}

fn is_reference_orbit(row: &Row, axis: &str, states: &[String], want: &Value) -> bool {
    let extents = numbers(&want["min"]).into_iter().zip(numbers(&want["max"]));
    let has_extent = |(name, (lo, hi)): (&String, (f64, f64))| {
        let slack = 1e-6 * (hi - lo);
        let floor = if lo > 0.0 { slack.min(1e-3 * lo) } else { slack };
        is_close(row.number(&format!("{name}_min")), lo, 1e-5, floor)
            && is_close(row.number(&format!("{name}_max")), hi, 1e-5, slack)
    };
    is_close(row.number(axis), want["at"].as_f64().unwrap(), 1e-9, 1e-12)
        && is_close(row.number("period"), want["period"].as_f64().unwrap(), 1e-5, 0.0)
        && states.iter().zip(extents).all(has_extent)
}

#[test]
fn the_reference_orbits_and_their_events_are_found() {
    let all = Vec::from_iter(cases("orbits"));
    assert_eq!(all.len(), 10);
    for (name, sweep, want) in all {
        let axis = want["axis"].as_str().unwrap();
        let states = sweep.states().to_vec();
        let [mut spare, events] = followed(sweep);
        for orbit in list(&want["orbits"]) {
            let at = spare.iter().position(|row| is_reference_orbit(row, axis, &states, orbit));
            let row = spare.remove(at.unwrap_or_else(|| panic!("{name} lacks {orbit}")));
            assert_eq!(row.number("stable") == 1.0, orbit["stable"], "{name}: {row:?}");
            assert!(
                is_close(
                    row.number("multiplier"),
                    orbit["multiplier"].as_f64().unwrap(),
                    1e-3,
                    1e-7
                ),
                "{name}: {row:?}"
            );
        }
        let is_event = |row: &Row, event: &Value| {
            row.text("kind") == event["kind"]
                && is_close(row.number(axis), event["value"].as_f64().unwrap(), 1e-5, 0.0)
        };
        for event in list(&want["events"]) {
            assert!(events.iter().any(|row| is_event(row, event)), "{name} lacks {event}");
        }
        let repeats = |row: &Row| {
            list(&want["orbits"]).iter().any(|orbit| is_reference_orbit(row, axis, &states, orbit))
        };
        assert!(!spare.iter().any(repeats), "{name}: {spare:?}");
        if want["whole"] == true {
            assert!(
                spare.is_empty() && events.len() == list(&want["events"]).len(),
                "{name}: {spare:?} {events:?}"
            );
        }
    }
}

#[test]
fn drought_collapses_at_its_heteroclinic_cycle() {
    let line = Overrides::new().set("alpha1=0.4").axis("h=0:0.5:11");
    let [_, events] = followed(Sweep::parse(example("drought"), &line).unwrap());
    assert_events(&events, "h", &[("heteroclinic", 0.280929951)], 1e-9);
    assert_eq!(events[0].optional("frequency"), None);
}

/// With `g = a + b s - s²` the orbits have `s = (b ± √(b² + 4a))/2`, and fold where `a = -b²/4`.
/// The last axis is fine enough for most rows to be interpolated.
#[test]
fn the_plane_of_bautin_has_every_orbit_and_its_parabola() {
    let axes =
        "b = {from = -0.93, to = 2, points = 23}; a = {from = -1.1013, to = 0.5, points = 400}";
    let [orbits, events] = follow(&format!("{ROTATION}; g = a + b*s - s^2; [sweep]; {axes}"));
    let mut rows = orbits.iter().peekable();
    for point in 0..23 * 400 {
        let b = -0.93 + 2.93 * f64::from(point / 400) / 22.0;
        let a = -1.1013 + 1.6013 * f64::from(point % 400) / 399.0;
        let mut own = Vec::from_iter(std::iter::from_fn(|| {
            rows.next_if(|row| row.number("point") == f64::from(point))
        }));
        own.sort_by(|a, b| a.number("x_max").total_cmp(&b.number("x_max")));
        let squares = [-1.0, 1.0].map(|side| 0.5 * (b + side * (b * b + 4.0 * a).sqrt()));
        let squares = Vec::from_iter(squares.into_iter().filter(|&s| s > 0.0));
        assert_eq!(own.len(), squares.len(), "a = {a}, b = {b}");
        for (row, s) in own.into_iter().zip(squares) {
            assert_close(row.number("period"), TAU, 1e-7);
            assert_close(row.number("y_min"), -s.sqrt(), 5e-6);
            assert_close(row.number("x").hypot(row.number("y")), s.sqrt(), 1e-5);
            assert!(
                is_close(
                    row.number("multiplier"),
                    (2.0 * s * (b - 2.0 * s) * TAU).exp(),
                    1e-4,
                    1e-9
                ),
                "{row:?}"
            );
            assert_eq!(row.number("n_unstable"), f64::from(2.0 * s < b));
        }
    }
    for row in &events {
        assert!(
            row.text("kind") == "cycle-fold"
                && (row.number("a") + 0.25 * row.number("b").powi(2)).abs() < 1e-7,
            "{row:?}"
        );
    }
    // The parabola crosses the 16 lines with b > 0, and the 249 with -1 < a < 0.
    let count = |axis: &str| events.iter().filter(|row| row.text("axis") == axis).count();
    assert_eq!([count("a"), count("b")], [16, 249]);
}

/// `r² = 1 ± √(1 - a² - b²)/2`, so the orbits form a closed surface that touches no equilibrium.
#[test]
fn a_branch_with_no_hopf_point_is_closed_on_three_axes() {
    let axes = "c = {from = 1, to = 2, points = 3}; b = {from = -1.21, to = 1.3, points = 12}; a = {from = -1.3, to = 1.23, points = 13}";
    let [orbits, events] = follow(&format!(
        "{ROTATION}; g = c*(1 - a^2 - b^2 - 4*(s - 1)^2)/(4 + 4*s^2); [sweep]; {axes}"
    ));
    let places = (0..12).flat_map(|b| {
        (0..13).map(move |a| {
            (-1.21 + 2.51 * f64::from(b) / 11.0).hypot(-1.3 + 2.53 * f64::from(a) / 12.0)
        })
    });
    assert_eq!(orbits.len(), 3 * 2 * places.filter(|&radius| radius < 1.0).count());
    assert!(events.len() > 100);
    for row in events {
        assert!(
            row.text("kind") == "cycle-fold"
                && is_close(row.number("a").hypot(row.number("b")), 1.0, 1e-7, 0.0),
            "{row:?}"
        );
    }
}

/// On the unit circle `θ' = p - sin θ`, whose period is `2π/√(p² - 1)`.
#[test]
fn the_period_diverges_at_a_saddle_node_on_the_circle() {
    let lines = "x = g*x - (p - y)*y; y = g*y + (p - y)*x; [definitions]; g = 1 - x^2 - y^2;
        [domain]; x = [-2, 2]; y = [-2, 2]; [sweep]; p = {from = 0.5001, to = 2.0001, points = 7}";
    let [orbits, events] = follow(lines);
    assert_eq!(orbits.len(), 5);
    orbits.iter().for_each(|row| {
        assert_close(row.number("period"), TAU / (row.number("p").powi(2) - 1.0).sqrt(), 1e-6)
    });
    assert_events(&events, "p", &[("snic", 1.0)], 1e-9);
}

/// The level `H = p` of a particle in a cubic well attracts. It becomes the saddle's loop at 1/6.
#[test]
fn a_level_of_energy_ends_in_its_homoclinic_loop() {
    let lines = "x = y; y = x^2 - x - y*(H - p); [definitions]; H = y^2/2 + x^2/2 - x^3/3;
        [domain]; x = [-3, 3]; y = [-3, 3]; [sweep]; p = {from = -0.05, to = 0.25, points = 11}";
    let [orbits, events] = follow(lines);
    assert_eq!(orbits.len(), 6);
    orbits
        .iter()
        .for_each(|row| assert_close(row.number("y_max"), (2.0 * row.number("p")).sqrt(), 2e-6));
    assert_events(&events, "p", &[("homoclinic", 1.0 / 6.0)], 1e-8);
    assert_close(events[0].number("x"), 1.0, 1e-9);
}

/// On the circle of radius √p the invaders grow on average at `p/2 - 1/2`, which is zero at 1.
#[test]
fn species_invade_a_cycle_alone_or_as_two_classes() {
    let resident = "x = (p - s)*x - y; y = x + (p - s)*y";
    let rest = "[definitions]; s = x^2 + y^2; [domain]; x = [-9, 9]; y = [-9, 9]; [sweep]; p = {from = 0.35, to = 2.15, points = 7}";
    for (invaders, support) in [
        ("E = E*(x^2 - 0.5 - E)", "x+y+E"),
        ("E = I - E + E*(x^2 - 0.5 - E); I = E - I + I*(x^2 - 0.5 - I)", "x+y+E+I"),
    ] {
        let [orbits, events] = follow(&format!("{resident}; {invaders}; {rest}"));
        assert_events(&events, "p", &[("cycle-branch", 1.0)], 1e-7);
        let (alone, invaded): (Vec<&Row>, Vec<&Row>) =
            orbits.iter().partition(|row| row.text("support") == "x+y");
        assert_eq!([alone.len(), invaded.len()], [7, 4]);
        assert!(
            invaded.iter().all(|row| row.text("support") == support && row.number("stable") == 1.0)
        );
        for row in alone {
            let p = row.number("p");
            assert_eq!(
                [row.number("E_max"), row.number("E"), row.number("n_unstable")],
                [0.0, 0.0, f64::from(p > 1.0)]
            );
            assert_close(row.number("multiplier"), (PI * (p - 1.0)).exp(), 1e-5);
        }
    }
}

#[test]
fn an_orbit_keeps_to_its_conservation_law() {
    let lines = "a = da; b = db; c = -da - db; [definitions]; g = p - (a - 2)^2 - (b - 2)^2;
        da = g*(a - 2) - (b - 2); db = (a - 2) + g*(b - 2); [conserved]; \"a + b + c\" = 10;
        [sweep]; p = {from = -0.5, to = 5.5, points = 7}";
    let [orbits, events] = follow(lines);
    assert_eq!(orbits.len(), 4);
    for row in orbits {
        assert_close(row.number("c_max"), 6.0 + (2.0 * row.number("p")).sqrt(), 1e-6);
        assert_close(row.number("a") + row.number("b") + row.number("c"), 10.0, 1e-9);
        assert!(is_close(
            row.number("multiplier"),
            (-2.0 * TAU * row.number("p")).exp(),
            1e-4,
            1e-9
        ));
    }
    // With a radius of 2 it reaches the edge of the domain.
    assert_events(&events, "p", &[("cycle-end", 4.0)], 1e-5);
}

/// The circle of radius √p is run through twice as fast beyond `x = 1`. The field jumps there.
#[test]
fn an_orbit_comes_to_cross_a_switch() {
    let lines = "x = w*((p - s)*x - y); y = w*(x + (p - s)*y); [definitions]; s = x^2 + y^2; w = if(x > 1, 2, 1);
        [domain]; x = [-9, 9]; y = [-9, 9]; [sweep]; p = {from = -0.21, to = 2.19, points = 25}";
    let [orbits, events] = follow(lines);
    assert_eq!((orbits.len(), events.len()), (22, 0), "{events:?}");
    for row in orbits {
        let p = row.number("p");
        assert_close(row.number("period"), TAU - p.sqrt().recip().min(1.0).acos(), 1e-6);
        assert!(is_close(row.number("multiplier"), (-2.0 * TAU * p).exp(), 1e-3, 1e-7), "{row:?}");
    }
}

/// Van der Pol's orbit explodes within a hair of `a = 1 - ε/8`, and attracts all the way.
#[test]
fn a_stiff_branch_passes_through_its_canards() {
    for further in ["", "z = x - z; [domain]; z = [-9, 9];"] {
        let domain = if further.is_empty() { "[domain];" } else { further };
        let lines = format!(
            "x = (y + x - x^3/3)/0.01; y = a - x; {domain} x = [-9, 9]; y = [-9, 9]; [sweep]; a = {{from = 0, to = 1.2, points = 8}}"
        );
        let [orbits, events] = follow(&lines);
        assert!(
            orbits.len() == 6
                && events.is_empty()
                && orbits.iter().all(|row| row.number("stable") == 1.0),
            "{orbits:?} {events:?}"
        );
        // The period for μ = 10 is 19.07836957, by SciPy's Radau at a tolerance of 1e-12.
        assert_close(orbits[0].number("period"), 1.907836957, 1e-7);
    }
}

#[test]
fn rows_are_the_same_for_any_threads_shards_or_tables() {
    let scratch = Scratch::with("m.toml", example("drought"));
    let run = |options: &str| {
        scratch
            .succeed(&format!("run m.toml -q --axis alpha1=0.2:0.7:50 --axis h=0:0.4:90 {options}"))
    };
    run("--with orbits --out one --threads 1");
    run("--with orbits --out three --threads 3");
    run("--tables orbits --out alone");
    [2, 0, 1]
        .into_iter()
        .for_each(|shard| _ = run(&format!("--with orbits --out shards --shard {shard}/3")));
    for table in ["orbits", "bifurcations"] {
        let [one, three, shards] =
            ["one", "three", "shards"].map(|folder| scratch.rows(&format!("{folder}/{table}")));
        assert!(one.len() > 200 && one == three && one == shards, "{table}");
    }
    assert!(
        scratch.rows("alone/orbits") == scratch.rows("one/orbits")
            && !scratch.path("alone/bifurcations").exists()
    );
}

#[test]
fn the_summary_offers_orbits_and_then_names_them() {
    let scratch = Scratch::with("m.toml", example("drought"));
    let run = |options: &str| {
        scratch
            .succeed(&format!("run m.toml --force --set alpha1=0.4 --axis h=0:0.4:9 {options}"))
            .stdout
    };
    assert!(run("").contains("add --with orbits"));
    let summary = run("--with orbits");
    assert!(summary.contains("33.33%  u+v cycle") && !summary.contains("add --with"), "{summary}");
}

#[test]
fn a_parameter_named_multiplier_keeps_its_name() {
    let [orbits, _] =
        follow(&format!("{ROTATION}; g = multiplier - s; [sweep]; multiplier = [0.25]"));
    assert_eq!(orbits[0].number("multiplier"), 0.25);
    assert_close(orbits[0].number("multiplier_"), (-PI).exp(), 1e-5);
}

/// Each ceiling is about a quarter above the intervals that the sweep takes.
#[test]
fn the_work_for_an_orbit_stays_small() {
    for (model, axes, ceiling) in [
        ("drought", "alpha1=0.3:0.4:20 h=0:0.5:1000", 340_000),
        ("morris-lecar", "gCa=4:5:10 I=-30:150:1000", 1_500_000),
    ] {
        let sweep =
            Sweep::parse(example(model), &axes.split(' ').fold(Overrides::new(), Overrides::axis))
                .unwrap();
        let solver = Solver::new(sweep.with_tables(&[Table::Orbits]), Method::Auto).unwrap();
        let summary = bifsweep::collect(&solver).unwrap().summary().clone();
        assert!(summary.orbits > 2000 && summary.ended_branches == 0, "{summary:?}");
        assert!(
            summary.work.orbit_intervals <= ceiling,
            "{model}: {}",
            summary.work.orbit_intervals
        );
    }
}

/// In the food chain of Hastings and Powell, doubled branches come back to doublings of their parents.
#[test]
fn no_orbit_is_listed_again_at_twice_its_period() {
    let lines = "x = x*(1 - x) - 5*x*y/(1 + b*x); y = 5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y;
        z = 0.1*y*z/(1 + 2*y) - 0.01*z; [sweep]; b = {from = 2, to = 3, points = 41}";
    let [orbits, events] = follow(lines);
    assert!(
        orbits.len() > 100 && events.iter().all(|row| row.text("kind") != "cycle-branch"),
        "{events:?}"
    );
    for rows in orbits.chunk_by(|a, b| a.number("point") == b.number("point")) {
        for (at, row) in rows.iter().enumerate() {
            let has_extents = |other: &Row| {
                ["z_min", "z_max"]
                    .iter()
                    .all(|column| is_close(row.number(column), other.number(column), 1e-7, 0.0))
            };
            assert!(!rows[..at].iter().any(has_extents), "{row:?}");
        }
    }
}

/// None of these has a saddle that its orbits could touch, or any other end than those listed.
#[test]
fn ordinary_branches_have_no_false_ends() {
    let cases: [(&str, &[&str]); 2] = [
        // Two predators on one prey, after Armstrong and McGehee.
        (
            "R = R*(1 - R) - R*A/(0.2 + R) - R*B; A = A*(R/(0.2 + R) - 0.5); B = B*(R - p); [sweep]; p = {from = 0.25, to = 0.6, points = 8}",
            &["cycle-branch"],
        ),
        // The Brusselator, in units that differ by 1e12.
        (
            "x = 1e6 - (p + 1)*x + x^2*y; y = 1e-12*(p*x - x^2*y); [sweep]; p = {from = 1, to = 3, points = 21}",
            &[],
        ),
    ];
    for (lines, kinds) in cases {
        let [orbits, events] = follow(lines);
        assert!(
            orbits.len() >= 8 && events.iter().all(|row| kinds.contains(&row.text("kind"))),
            "{lines}: {events:?}"
        );
    }
}

/// At `p = 0` every circle is an orbit. Averaging shows that the limit cycle crosses that family at radius 2.
#[test]
fn van_der_pols_cycle_crosses_the_circles_of_its_centre() {
    let lines = "x = y; y = p*(1 - x^2)*y - x; [domain]; x = [-inf, inf]; y = [-inf, inf];
        [sweep]; p = {from = -1, to = 1.1, points = 12}";
    let [orbits, events] = follow(lines);
    assert_eq!(orbits.len(), 12);
    assert!(orbits.iter().all(|row| (2.0..2.02).contains(&row.number("x_max"))), "{orbits:?}");
    assert!(events.iter().all(|row| row.number("p").abs() < 1e-6), "{events:?}");
    let crossings = events.iter().filter(|row| row.text("kind") == "cycle-branch");
    let radii = Vec::from_iter(crossings.map(|row| row.number("x").hypot(row.number("y"))));
    assert!(matches!(radii[..], [radius] if (radius - 2.0).abs() < 1e-3), "{events:?}");
}
