//! Timing, and the sweeps that are timed.

use std::time::Instant;

use bifsweep::{EXAMPLES, Method, Overrides, RunOptions, Solver, Sweep, Table};

pub const ROUNDS: usize = 7;
pub const ROWS: [Table; 2] = [Table::Points, Table::Equilibria];
/// Three equilibria at almost every point.
pub const DROUGHT: &str = "alpha1=0:0.5:2000 h=0.001:0.3:2000";

/// A bundled model with the given axes, which are separated by spaces.
pub fn sweep(name: &str, axes: &str) -> Sweep {
    let text = EXAMPLES.iter().find(|example| example.name == name).unwrap().text;
    Sweep::parse(text, &axes.split_whitespace().fold(Overrides::new(), Overrides::axis)).unwrap()
}

/// Every parameter varies: those of the grid over its ranges, and the others from half to twice their values.
pub fn sampled_infection(samples: u32) -> Sweep {
    let grid = sweep("infection", "");
    let whole = grid.to_toml();
    let (model, axes) = whole.split_once("[sweep]").unwrap();
    let mut text = format!("{model}[sample]\npoints = {samples}\n[sample.ranges]");
    text += axes.replace(" points = 1000,", "").split("\n\n").next().unwrap();
    let is_fixed = |name: &str| grid.grid().axes().iter().all(|axis| axis.name() != name);
    for (name, value) in grid.parameters().iter().filter(|own| is_fixed(&own.0)) {
        text += &format!("\n{name} = {{ from = {}, to = {} }}", value / 2.0, value * 2.0);
    }
    Sweep::parse(&text, &Overrides::new()).unwrap()
}

pub fn plan(sweep: Sweep) -> Solver {
    Solver::new(sweep, Method::Auto).unwrap()
}

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let begun = Instant::now();
    std::hint::black_box(work());
    begun.elapsed().as_secs_f64()
}

/// The seconds to plan the sweep and write it to a fresh folder.
pub fn run(sweep: &Sweep, threads: usize) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    seconds(|| {
        bifsweep::run(&plan(sweep.clone()), &RunOptions::new(folder.path()).threads(threads))
            .unwrap()
    })
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median time of each, and the median of the first's time over the second's.
pub fn compare(mut first: impl FnMut() -> f64, mut second: impl FnMut() -> f64) -> [f64; 3] {
    let rounds: Vec<[f64; 2]> = (0..ROUNDS).map(|_| [first(), second()]).collect();
    [
        median(rounds.iter().map(|pair| pair[0])),
        median(rounds.iter().map(|pair| pair[1])),
        median(rounds.iter().map(|pair| pair[0] / pair[1])),
    ]
}
