//! How the cost changes with the instruction set, the number of states and the size of the grid.

use std::process::Command;

use bifsweep::internals::solve_only;
use bifsweep::{Method, Overrides, Solver, Sweep, Table};

use crate::harness::{DROUGHT, ROWS, compare, median, plan, run, seconds, sweep};

/// The instruction set and the peak memory belong to a process, so they are measured in a child.
pub const CHILD: &str = "--child";

pub fn child(arguments: &[String]) {
    let [work, name, axes] = arguments else { return };
    let whole = sweep(name, axes);
    let time = match work.as_str() {
        "solve" => {
            let solver = plan(whole);
            seconds(|| solve_only(&solver, true))
        }
        "points" => run(&whole.with_tables(&[Table::Points]), 2),
        "rows" => run(&whole.with_tables(&ROWS), 1),
        _ => run(&whole, 2),
    };
    report(time);
}

/// Prints the seconds that the work took, and the peak memory in MB where the system tells it.
pub fn report(time: f64) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    println!("{time} {}", peak.unwrap_or(f64::NAN) / 1e3);
}

pub fn in_child(arguments: &[&str], vectors: &str) -> [f64; 2] {
    let output = Command::new(std::env::current_exe().unwrap())
        .arg(CHILD)
        .args(arguments)
        .env("BIFSWEEP_VECTOR", vectors)
        .output()
        .unwrap();
    Vec::from_iter(
        String::from_utf8(output.stdout)
            .unwrap()
            .split_whitespace()
            .map(|word| word.parse().unwrap()),
    )
    .try_into()
    .unwrap()
}

pub fn gain_of_vectors() {
    for (name, axes) in [("drought", DROUGHT), ("infection", ""), ("defence", "")] {
        let gain = |work| {
            compare(
                || in_child(&[work, name, axes], "off")[0],
                || in_child(&[work, name, axes], "on")[0],
            )[2]
        };
        println!(
            "{name:<10} over the baseline instructions: solving {:.1} times, a whole run {:.1} times",
            gain("solve"),
            gain("rows")
        );
    }
}

/// Competition has up to 2ⁿ equilibria, and a chain of infection stages has two.
fn families(n: usize) -> [(&'static str, String); 2] {
    let rivals = |i: usize| {
        (0..n)
            .map(|j| {
                format!(
                    " - {}*x{j}",
                    if i == j { 1.0 } else { (1 + (3 * i + 5 * j) % 9) as f64 / 11.0 }
                )
            })
            .collect::<String>()
    };
    let competition =
        (0..n).map(|i| format!("x{i} = x{i}*({}{})\n", ["p", "q", "1"][i.min(2)], rivals(i)));
    let incidence = format!("3*p*x0*x{}/(1 + q*x{0})", n - 1);
    let stages = (0..n).map(|i| match i {
        0 => format!("x0 = 0.1 - 0.1*x0 - {incidence}\n"),
        1 => format!("x1 = {incidence} - 1.1*x1\n"),
        _ => format!("x{i} = x{} - 1.{i}*x{i}/1.{}\n", i - 1, i - 1),
    });
    [("competition", competition.collect()), ("infection stages", stages.collect())]
}

pub fn growth_with_states() {
    println!(
        "{:<18}{:>7}{:>12}{:>10}{:>24}{:>10}{:>10}",
        "", "states", "equilibria", "plan, ms", "µs/point: elimination", "counting", "interval"
    );
    for (family, n) in (0..2).flat_map(|family| [2, 3, 4, 6, 8].map(move |n| (family, n))) {
        let (name, equations) = &families(n)[family];
        let overrides = Overrides::new().axis("p=0.51:1.5:100").axis("q=0.53:1.5:100");
        let whole = Sweep::parse(format!("[equations]\n{equations}"), &overrides).unwrap();
        let planning = 1e3 * seconds(|| plan(whole.clone()));
        let solvers = [Method::Elimination, Method::Counting, Method::Interval]
            .map(|method| Solver::new(whole.clone(), method).unwrap());
        let [algebraic, counted, enclosed] = solvers
            .each_ref()
            .map(|solver| 100.0 * median((0..3).map(|_| seconds(|| solve_only(solver, true)))));
        let equilibria = solve_only(&solvers[0], false) as f64 / 1e4;
        println!(
            "{name:<18}{n:>7}{equilibria:>12.1}{planning:>10.1}{algebraic:>24.2}{counted:>10.2}{enclosed:>10.2}"
        );
    }
}

pub fn growth_with_points() {
    let axes = |side: u32| format!("alpha1=0:0.5:{side} h=0.001:0.3:{side}");
    // Ten small runs stand against one large one, so that both meet as much of the machine's noise.
    let measure = |side: u32, runs: usize, peak: &mut f64| {
        let results =
            Vec::from_iter((0..runs).map(|_| in_child(&["points", "drought", &axes(side)], "on")));
        *peak = median(results.iter().map(|result| result[1]));
        results.iter().map(|result| result[0]).sum::<f64>() * 1e9
            / f64::from(side).powi(2)
            / runs as f64
    };
    let mut memory = 0.0;
    let mut large_memory = 0.0;
    let [large_time, time, ratio] =
        compare(|| measure(10_000, 1, &mut large_memory), || measure(3163, 10, &mut memory));
    println!(
        "drought, points, two threads: 1e7 points {time:.1} ns each and {memory:.1} MB; 1e8 points {large_time:.1} ns each ({ratio:.2} times) and {large_memory:.1} MB"
    );
    let [time, memory] = in_child(&["all", "drought", &axes(3163)], "on");
    println!("drought, every table, two threads: 1e7 points in {time:.1} s and {memory:.0} MB");
}
