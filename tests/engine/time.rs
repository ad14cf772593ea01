//! Explicit time, `floor` and `mod`, against solutions in closed form.

use std::f64::consts::PI;

use bifsweep::{Method, Overrides, Solver, Sweep, simulate};

use crate::support::{Scratch, assert_close};
use crate::{BOTH, assert_equilibria, file, solve, solver};

fn parse(lines: &str) -> Sweep {
    Sweep::parse(file(lines), &Overrides::new()).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn a_forced_model_follows_its_exact_solution() {
    for (rate, until, want) in [
        ("cos(t) - x(t)", 5.0, (5f64.cos() + 5f64.sin() - (-5f64).exp()) / 2.0),
        ("t + time", 3.0, 9.0),
        // A dose that is a millionth of the whole time.
        ("1000*heaviside(t - 700)*heaviside(700.001 - t)", 1000.0, 1.0),
        // One day in each of a hundred years.
        ("if(mod(t - 100, 365) < 1, 1, 0)", 36500.0, 100.0),
        // Tests that jump onto zero, or off it.
        ("if(heaviside(t - 1)*heaviside(2 - t) > 0, 1, 0)", 3.0, 1.0),
        ("if(abs(heaviside(t - 2) - 1) <= 0, 1, 0)", 10.0, 8.0),
        ("if(max(1 - t, 0) > 0, 1, if(max(1 - t, 0) < 0, -1, 0))", 3.0, 1.0),
        ("if(heaviside(2 - x) > 0, 1, 3)", 3.0, 5.0),
        ("floor(t)", 10.5, 50.0),
        ("floor(-t)", 2.5, -4.5),
        // Smooth pulses, which no switch announces.
        ("exp(-((t - 613)/0.01)^2)", 1000.0, 0.01 * PI.sqrt()),
        ("1 + tanh(500*(t - 41.3)) - tanh(500*(t - 41.4))", 100.0, 100.2),
    ] {
        let sweep = parse(&format!("x = {rate}; [initial]; x = 0; [domain]; x = [-inf, inf]"));
        let series = simulate(&sweep, until, None).unwrap();
        assert!(series.halt.is_none(), "{rate}: {:?}", series.halt);
        let [(time, _), (_, values)] = &series.columns[..] else { panic!("{rate}") };
        assert_eq!(time, "t");
        assert_close(values[values.len() - 1], want, 1e-7);
    }
}

#[test]
fn the_other_commands_refuse_time_until_it_is_frozen() {
    let model = file("x = season - x; y = x - y; [definitions]; season = 2 + cos(t)");
    let scratch = Scratch::with("model.toml", model);
    for command in ["at", "check", "run", "portrait -o model.svg", "slurm --jobs 2"] {
        let words = ["explicit time", "model.toml:5", "--set t=0", "simulate"];
        scratch.refuse(&format!("{command} model.toml"), &words);
    }
    scratch.succeed("run model.toml --set t=0 -o out");
    assert_eq!(scratch.rows("out/equilibria")[0].number("x"), 3.0);
    scratch.succeed("run model.toml --axis t=0:1:2 -o swept");
    assert_close(scratch.rows("swept/equilibria")[1].number("y"), 2.0 + 1f64.cos(), 1e-14);
    assert!(scratch.succeed("import model.toml").stdout.contains("2 + cos(t)"));
}

#[test]
fn time_that_no_rate_depends_on_leaves_the_equilibria() {
    let lines = "x = 1 - x + dose*heaviside(t - 10); [parameters]; dose = 0;
        [counters]; area = t*x; [observables]; clock = 2*t; twice = 2*x; [initial]; x = 1";
    let solver = solver(lines, Method::Auto);
    assert_eq!(Vec::from_iter(solver.sweep().observables()), ["twice"]);
    assert_equilibria(&solver.solve(0), &[(&[1.0], "stable node")], 0.0);
    let series = simulate(solver.sweep(), 4.0, Some(4.0)).unwrap();
    for ((_, values), want) in series.columns.iter().zip([4.0, 1.0, 8.0, 8.0, 2.0]) {
        assert_close(values[1], want, 1e-9);
    }
    let dosed = Sweep::parse(file(lines), &Overrides::new().axis("dose=0:1:2")).unwrap();
    assert!(Solver::new(dosed, Method::Auto).is_err());
}

#[test]
fn each_step_of_a_floor_has_its_equilibrium() {
    for method in BOTH {
        let solution = solve("x = 0.25 - mod(x, 1); [domain]; x = [-1, 2.5]", method);
        let states = Vec::from_iter(solution.equilibria.iter().map(|found| found.state[0]));
        assert_eq!((solution.status.name(), states), ("complete", vec![-0.75, 0.25, 1.25, 2.25]));
        let stairs =
            solver("x = floor(10*p) - x; [sweep]; p = {from = 0, to = 2, step = 0.05}", method);
        for point in 0..41 {
            assert_eq!(stairs.solve(point).equilibria[0].state, [(point / 2) as f64]);
        }
    }
    let scratch = Scratch::with("model.toml", file("x = 0.25 - mod(x, 1)"));
    scratch.refuse("at model.toml", &["jumps", "--domain x="]);
}
