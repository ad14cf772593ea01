//! How the dear kinds of work grow with the grid, and what a second thread gains on them.

use bifsweep::{Overrides, Scale, Sweep, Table};

use crate::harness::{ROWS, median, run, sampled_infection, sweep};
use crate::scaling::{in_child, report};

/// Each with the side of its usual grid, and that of one so small that it is a single part.
const CASES: [(&str, u32, u32); 7] = [
    ("west-nile", 100, 30),
    ("cortex", 100, 30),
    ("towns", 50, 30),
    ("orbits of drought", 316, 30),
    ("orbits of morris-lecar", 100, 30),
    ("basins of drought", 32, 10),
    ("samples of infection", 1000, 0),
];
const ROUNDS: usize = 5;

/// A case with `side` squared points.
fn case(name: &str, side: u32) -> Sweep {
    let (work, model) = name.split_once(" of ").unwrap_or(("", name));
    let text = match work {
        "samples" => return sampled_infection(side * side).with_tables(&ROWS),
        "" => {
            let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/models");
            std::fs::read_to_string(format!("{folder}/{model}.toml")).unwrap()
        }
        _ => sweep(model, "").to_toml(),
    };
    let usual = Sweep::parse(&text, &Overrides::new()).unwrap();
    let axes = usual.grid().axes().iter().map(|axis| {
        let (from, to) = axis.ends();
        let scale = if axis.scale() == Scale::Log { ":log" } else { "" };
        format!("{}={from}:{to}:{side}{scale}", axis.name())
    });
    let whole = Sweep::parse(&text, &axes.fold(Overrides::new(), Overrides::axis)).unwrap();
    let further = [Table::Orbits, Table::Basins].into_iter().filter(|table| table.name() == work);
    let tables = Vec::from_iter(whole.tables().iter().copied().chain(further));
    whole.with_tables(&tables)
}

pub fn child(name: &str, side: &str, threads: &str) {
    report(run(&case(name, side.parse().unwrap()), threads.parse().unwrap()));
}

fn measure(name: &str, side: u32, threads: u32) -> [f64; 2] {
    in_child(&["growth", name, &side.to_string(), &threads.to_string()], "on")
}

pub fn at_ten_times_the_size() {
    for (name, side, _) in CASES {
        let larger = (f64::from(side) * 10f64.sqrt()).round() as u32;
        let [[time, memory], [large_time, large_memory]] =
            [side, larger].map(|side| measure(name, side, 2));
        println!(
            "{name:<23} {side} squared: {time:.2} s, {memory:.0} MB; {larger} squared: {:.1} times as long, {large_memory:.0} MB",
            large_time / time
        );
    }
}

/// The time on one thread, what two gain, and what two separate runs gain, which is all that the machine gives.
fn gains(name: &str, side: u32) -> [f64; 3] {
    let [one, two] = [1, 2].map(|threads| measure(name, side, threads)[0]);
    let beside = std::thread::scope(|scope| {
        let other = scope.spawn(|| measure(name, side, 1)[0]);
        measure(name, side, 1)[0] + other.join().unwrap()
    });
    [one, one / two, 4.0 * one / beside]
}

pub fn gain_of_threads() {
    for (name, usual, small) in CASES {
        for side in [usual, small].into_iter().filter(|&side| side > 0) {
            let rounds = [(); ROUNDS].map(|()| gains(name, side));
            let [one, gain, most] =
                [0, 1, 2].map(|at| median(rounds.iter().map(|round| round[at])));
            println!(
                "{name:<23}{side:>5} squared: one thread {one:.2} s, two gain {gain:.2}, two runs {most:.2}"
            );
        }
    }
}
