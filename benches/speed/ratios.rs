//! Pairs of ways to do the same work.

use bifsweep::internals::solve_only;
use bifsweep::{Overrides, Sweep, Table};

use crate::by_hand::{self, Model};
use crate::harness::{DROUGHT, ROWS, compare, plan, run, sampled_infection, seconds, sweep};

const INFECTION: &str = "delta=0.001:3:2000:log gamma=0.001:40:2000:log";

pub fn against_formulas() {
    let cases: [(&str, &str, &str, Model); 2] = [
        ("drought", DROUGHT, "alpha1=0.01:0.8:90 h=0.001:1:90", by_hand::drought),
        ("infection", INFECTION, "delta=0.0011:3:90:log gamma=0.001:41:90:log", by_hand::infection),
    ];
    for (name, axes, small, formulas) in cases {
        by_hand::assert_same_rows(&plan(sweep(name, small).with_tables(&ROWS)), formulas);
        let whole = sweep(name, axes).with_tables(&ROWS);
        let solver = plan(whole.clone());
        let by_formulas = || {
            let folder = tempfile::tempdir().unwrap();
            seconds(|| by_hand::run(&solver, formulas, folder.path()))
        };
        let [hand, own, ratio] = compare(by_formulas, || run(&whole, 1));
        println!(
            "{name:<10} 2000 x 2000: formulas {hand:.2} s, bifsweep {own:.2} s: {ratio:.2} of their speed"
        );
    }
}

pub fn cost_of_events() {
    let cases = [
        ("drought", DROUGHT),
        ("drought", "alpha1=0.2:0.95:2000 h=0:0.5:2000"),
        ("drought-four-axes", ""),
    ];
    for (name, axes) in cases {
        let whole = sweep(name, axes);
        let [with, without, ratio] =
            compare(|| run(&whole, 1), || run(&whole.clone().with_tables(&ROWS), 1));
        println!("{name} {axes}: {without:.2} s, with bifurcations {with:.2} s: {ratio:.2} times");
    }
}

/// Point by point is timed on a tenth of the rows, spread over the same range.
pub fn gain_of_tiles() {
    let text = sweep("morris-lecar", "").to_toml();
    for (second, fixed) in [("phi=0.01:0.3:1000", "gCa=4"), ("gCa=2:6:1000", "phi=0.067")] {
        let solver = |rows: u32| {
            let overrides =
                Overrides::new().axis(format!("I=-30:150:{rows}")).axis(second).set(fixed);
            plan(Sweep::parse(&text, &overrides).unwrap().with_tables(&[Table::Points]))
        };
        let tiled = solver(1000);
        let single = solver(100).without_tiles();
        let [alone, shared, ratio] = compare(
            || 10.0 * seconds(|| solve_only(&single, true)),
            || seconds(|| solve_only(&tiled, true)),
        );
        let complete = 100.0 - bifsweep::collect(&tiled).unwrap().summary().incomplete as f64 / 1e4;
        println!(
            "I x {second:<18} point by point {alone:.1} s, tiles {shared:.2} s: {ratio:.1} times, {complete:.4}% complete"
        );
    }
}

pub fn gain_of_threads() {
    for (name, axes) in [("drought", DROUGHT), ("infection", INFECTION), ("morris-lecar", "")] {
        let whole = sweep(name, axes);
        let [one, two, ratio] = compare(|| run(&whole, 1), || run(&whole, 2));
        println!("{name:<13} one thread {one:.2} s, two {two:.2} s: {ratio:.2} times");
    }
}

pub fn cost_of_samples() {
    let sampled = sampled_infection(1_000_000).with_tables(&ROWS);
    let grid = sweep("infection", "").with_tables(&ROWS);
    let [samples, points, ratio] = compare(|| run(&sampled, 1), || run(&grid, 1));
    println!(
        "infection: a million points {points:.2} s, a million samples of {} parameters {samples:.2} s: {ratio:.1} times",
        sampled.grid().axes().len()
    );
}
