//! Where the time goes, for each bundled model on its own grid and one thread.

use bifsweep::internals::solve_only;
use bifsweep::{EXAMPLES, Method, RunOptions};

use crate::harness::{ROWS, median, plan, run, seconds, sweep};

pub fn each_model() {
    println!(
        "{:<20}{:>9}{:>9}{:>13}{:>9}{:>11}{:>11}{:>11}",
        "", "plan", "solve", "eigenvalues", "writing", "whole run", "equilibria", "bytes/row"
    );
    println!("{:<20}{:>9}{:>42}{:>11}", "", "ms", "ns per point", "per point");
    for example in EXAMPLES {
        let whole = sweep(example.name, "");
        let solver = plan(whole.clone().with_tables(&ROWS));
        let points = whole.grid().points() as f64;
        let folder = tempfile::tempdir().unwrap();
        bifsweep::run(&solver, &RunOptions::new(folder.path())).unwrap();
        let files = std::fs::read_dir(folder.path().join("equilibria")).unwrap();
        let bytes: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
        let timed = |work: &dyn Fn() -> f64| median((0..3).map(|_| work())) * 1e9 / points;
        // Rows are solved point by point under elimination, so its labels are timed that way too.
        let labeller = match plan(whole.clone()) {
            solver if solver.method() == Method::Elimination => solver.without_tiles(),
            solver => solver,
        };
        let labels = timed(&|| seconds(|| solve_only(&labeller, false)));
        let rows = timed(&|| seconds(|| solve_only(&solver, true)));
        let equilibria = solve_only(&solver, false) as f64;
        let planning = median((0..3).map(|_| seconds(|| plan(whole.clone()))));
        println!(
            "{:<20}{:>9.1}{labels:>9.0}{:>13.0}{:>9.0}{:>11.0}{:>11.2}{:>11.1}",
            example.name,
            1e3 * planning,
            (rows - labels).max(0.0),
            (timed(&|| run(solver.sweep(), 1) - planning) - rows).max(0.0),
            timed(&|| run(&whole, 1)),
            equilibria / points,
            bytes as f64 / equilibria,
        );
    }
}
