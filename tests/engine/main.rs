//! End-to-end tests of the solvers, the bifurcations, the store and the command line.

mod awkward;
mod basins;
mod bifurcations;
mod commands;
mod conservation;
mod counters;
mod counting;
mod generated;
mod input;
mod interleaving;
mod intervals;
mod layers;
mod limits;
mod names;
mod normal_forms;
mod ode;
mod orbits;
mod papers;
mod rate_functions;
mod reactions;
mod reference;
mod release_0_1;
mod reproduction;
mod resume;
mod samples;
mod sbml;
mod search;
mod slurm;
#[path = "../support/mod.rs"]
mod support;
mod tearing;
mod time;
mod undefined;
mod work;
mod written;

use bifsweep::{Method, Overrides, Solution};

/// A sweep file from its lines, which are separated by `;`. It starts in `[equations]`.
fn file(lines: &str) -> String {
    lines.split(';').fold("[equations]\n".into(), |text, line| text + line.trim() + "\n")
}

fn solver(lines: &str, method: Method) -> bifsweep::Solver {
    support::plan(&file(lines), &Overrides::new(), method)
}

/// The first point of the sweep.
fn solve(lines: &str, method: Method) -> Solution {
    solver(lines, method).solve(0)
}

const BOTH: [Method; 2] = [Method::Elimination, Method::Interval];

/// Checks the states, in order, and the kinds. A zero must be exact.
#[track_caller]
fn assert_equilibria(solution: &Solution, want: &[(&[f64], &str)], relative: f64) {
    let matches = |(got, (state, kind)): (&bifsweep::Equilibrium, &(&[f64], &str))| {
        got.kind.name() == *kind
            && got
                .state
                .iter()
                .zip(*state)
                .all(|(&got, &want)| support::is_close(got, want, relative, 0.0))
    };
    assert!(
        solution.equilibria.len() == want.len()
            && solution.equilibria.iter().zip(want).all(matches),
        "{solution:#?}\nis not {want:?}"
    );
}
