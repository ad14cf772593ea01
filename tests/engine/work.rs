//! Ceilings on the solvers' work counters, about a quarter above what they are, so that a slowdown
//! fails without a clock.

use bifsweep::{Method, Overrides, Solver, Sweep, Table};

use crate::support::{example, plan};

#[test]
fn the_costly_steps_stay_rare() {
    // The model, its axes, the solver, and the most extended points, replanned points and boxes.
    let cases = [
        ("drought", "alpha1=0:1.2:241 h=0:1:201", Method::Elimination, [5, 0, 0]),
        ("refuge", "m=0:1:201 c=0.01:0.9:179", Method::Elimination, [2, 0, 0]),
        ("defence", "h=0:3:201 mu=0.001:0.15:150", Method::Elimination, [13, 0, 0]),
        ("threshold", "b=2.6:3:1 T=0:1.2:241 h=0:2:201", Method::Elimination, [3, 0, 0]),
        ("threshold", "T=0:1.2:241 b=1:12:221", Method::Elimination, [76, 3, 0]),
        ("infection", "delta=0:3:201 gamma=0:40:201", Method::Elimination, [5, 0, 0]),
        ("sirs", "beta=0:0.5:201 xi=0:0.05:201", Method::Elimination, [3, 3, 0]),
        ("morris-lecar", "I=-30:150:200 gCa=2:6:200", Method::Interval, [0, 2, 131_000]),
        ("infection", "delta=0.01:3:60 gamma=0.01:40:60", Method::Interval, [0, 180, 213_000]),
    ];
    for (model, axes, method, ceilings) in cases {
        let solver =
            plan(example(model), &axes.split(' ').fold(Overrides::new(), Overrides::axis), method);
        let tables = bifsweep::collect(&solver).unwrap();
        let summary = tables.summary();
        let work = tables.summary().work;
        assert!(summary.incomplete == 0 && !tables.batches(Table::Bifurcations).is_empty());
        let counts = [work.extended_points, work.replanned_points, work.boxes];
        assert!(
            counts.iter().zip(ceilings).all(|(&count, ceiling)| count <= ceiling),
            "{model}: {counts:?}"
        );
    }
}

#[test]
fn runs_of_points_are_labelled_at_once() {
    // Point by point, each of these grids takes 3,125 batches.
    for (model, axes, ceiling) in [
        ("drought", "alpha1=0:0.5:100 h=0.001:0.3:2000", 50),
        ("defence", "h=0:3:100 mu=0.001:0.15:2000", 2350),
        ("infection", "delta=0.001:3:100:log gamma=0.001:40:2000:log", 135),
    ] {
        let overrides = axes.split(' ').fold(Overrides::new(), Overrides::axis);
        let sweep = Sweep::parse(example(model), &overrides).unwrap().with_tables(&[Table::Points]);
        let solver = Solver::new(sweep, Method::Auto).unwrap();
        let batches = bifsweep::collect(&solver).unwrap().summary().work.batches;
        assert!(batches <= ceiling, "{model}: {batches}");
    }
}

#[test]
fn roots_that_were_divided_out_cost_no_boxes() {
    // The sum of these equations has the roots at y = 0 again, where x is known to the last digit.
    let lines = "x = x*(1 - x/10)*(x - 1) - 2*(1 - exp(-0.3*x))*y; y = (1 - exp(-0.3*x))*y - m*y - 0.01*y^2;
        [sweep]; m = {from = 0.1, to = 0.9, points = 300}; [output]; tables = [points]";
    let work = bifsweep::collect(&crate::solver(lines, Method::Auto)).unwrap().summary().work;
    assert!(work.replanned_points == 0 && work.boxes <= 300, "{work:?}");
}

#[test]
fn the_search_for_events_is_capped_beside_incomplete_points() {
    // Every point has endless roots, of which the search lists a different number each time.
    let lines = "x = sin(p*x) - 0.3; [sweep]; p = {from = 1, to = 2, points = 3}";
    let failures = |tables: &[Table]| {
        let sweep =
            Sweep::parse(crate::file(lines), &Overrides::new()).unwrap().with_tables(tables);
        let tables = bifsweep::collect(&Solver::new(sweep, Method::Auto).unwrap()).unwrap();
        assert_eq!(tables.summary().incomplete, 3);
        tables.summary().work.replanned_points
    };
    let at_points = failures(&[Table::Points]);
    let on_edges = failures(&[Table::Points, Table::Bifurcations]) - at_points;
    // Each of two edges may fail at its two ends, and six times more.
    assert!(0 < on_edges && on_edges <= 2 * 8 * at_points / 3, "{at_points} and {on_edges}");
}

#[test]
fn common_events_are_located_in_batches() {
    for (model, axes) in [
        ("drought", "alpha1=0.003:0.99:60 h=0.001:1:60:log"),
        ("infection", "delta=0.001:3:60:log gamma=0.001:40:60:log"),
        ("sirs", "beta=0.0013:0.5:200 xi=0.001:0.05:200"),
    ] {
        let overrides = axes.split(' ').fold(Overrides::new(), Overrides::axis);
        let tables = bifsweep::collect(&plan(example(model), &overrides, Method::Auto)).unwrap();
        let events: u64 = tables.summary().events.values().sum();
        let lone = tables.summary().work.lone_edges;
        assert!(events >= 200 && lone <= events / 50, "{model}: {lone} for {events} events");
    }
}
