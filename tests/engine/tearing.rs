//! States that the interval solver solves for, and the zero faces of large models.

use bifsweep::{Method, Solver, Status, Table};

use crate::support::{assert_close, swept};
use crate::{assert_equilibria, solve, solver};

/// Requires every point to be complete without a plan of its own, and returns the boxes visited.
#[track_caller]
fn boxes(solver: &Solver) -> u64 {
    let tables = bifsweep::collect(solver).unwrap();
    let summary = tables.summary();
    assert_eq!((summary.incomplete, summary.work.replanned_points), (0, 0));
    summary.work.boxes
}

#[test]
fn gates_need_no_domain() {
    // The gates are written in three ways. The voltages are from SciPy's `brentq`.
    let neuron = "V = I - 35*m^3*h*(V - 55) - 9*n^4*(V + 90) - 0.1*(V + 65);
        m = am*(1 - m) - 4*exp(-(V + 60)/18)*m; h = ah - (ah + bh)*h; n = (an/(an + bn) - n)*(an + bn);
        [definitions]; am = 0.1*(V + 35)/(1 - exp(-(V + 35)/10));
        ah = 0.07*exp(-(V + 58)/20); bh = 1/(1 + exp(-(V + 28)/10));
        an = 0.01*(V + 34)/(1 - exp(-(V + 34)/10)); bn = 0.125*exp(-(V + 44)/80);
        [output]; tables = [points]; [sweep]; I = [0, 3, 12]; [domain]; V = [-inf, inf]";
    let voltages: [&[f64]; 3] = [
        &[-64.0175649096368, -56.81076672157697, -35.14764752316235],
        &[-34.08569020259587],
        &[-31.753125845544815],
    ];
    for gates in ["", "; m = [-inf, inf]; h = [-inf, inf]; n = [-inf, inf]"] {
        let solver = solver(&format!("{neuron}{gates}"), Method::Auto);
        assert!(boxes(&solver) < 1500);
        for (point, want) in (0..).zip(voltages) {
            let found = solver.solve(point).equilibria;
            assert_eq!(found.len(), want.len());
            found.iter().zip(want).for_each(|(got, &want)| assert_close(got.state[0], want, 1e-11));
        }
    }
}

#[test]
fn a_total_leaves_an_epidemic_one_unknown() {
    // The endemic state is from SciPy. The force keeps its sign although `b` starts at zero.
    let lines =
        "S = 10 - force*S - (0.2 + mu)*S + 0.05*R + 0.1*V; V = 0.2*S - 0.4*force*V - (0.1 + mu)*V;
        I = force*(S + 0.4*V) - (0.55 + mu)*I; R = 0.5*I - (0.05 + mu)*R;
        [definitions]; force = b*exp(-I/50)*I/(S + V + I + R); [output]; tables = [points];
        [sweep]; mu = [0.1, 0.11]; b = {from = 0, to = 2, points = 2}";
    let solver = solver(lines, Method::Auto);
    assert!(boxes(&solver) < 600);
    let found = solver.solve(1).equilibria;
    let endemic = [29.170827578166676, 21.60603440745796, 10.184097520215593, 33.94699173405198];
    assert_eq!(found.len(), 2);
    for (got, want) in found.iter().zip([endemic, [50.0, 50.0, 0.0, 0.0]]) {
        got.state.iter().zip(want).for_each(|(&got, want)| assert_close(got, want, 1e-9));
    }
}

#[test]
fn a_root_at_which_a_slope_vanishes_is_kept() {
    // Both equations are linear in y, with slopes that are zero at one root each.
    let lines = "x = sin(x)*y - x; y = (x - 1)*(y - 2)*exp(x) + x^2 - x; [domain]; x = [-0.5, 1.2]; y = [1.1, 3]";
    let solution = solve(lines, Method::Auto);
    assert_eq!((solution.status, solution.equilibria.len()), (Status::Complete, 2));
    for (got, want) in solution.equilibria.iter().zip([[0.0, 2.0], [1.0, 1.0 / 1f64.sin()]]) {
        got.state.iter().zip(want).for_each(|(&got, want)| assert_close(got, want, 1e-12));
    }
}

#[test]
fn a_root_at_which_the_rates_overflow_is_not_lost_in_silence() {
    let lines = "V = 2000 + m - V; m = exp(V)*(1 - m) - exp(-V)*m; [domain]; V = [-inf, inf]";
    let solution = solve(lines, Method::Auto);
    assert!(solution.status == Status::Incomplete || solution.equilibria.len() == 1);
}

#[test]
fn a_state_that_is_a_small_difference_of_another_is_complete() {
    // At rest w is a*(V + 70), where V + 70 is 2e-6 to 1e-5 and V has no digits to spare.
    let lines = "V = exp((V + 46)/2) - (V + 70) - w; w = a*(V + 70) - w;
        [domain]; V = [-90, -60]; w = [-99, 99]; [sweep]; a = {from = -0.55, to = 2, points = 30}";
    let solver = solver(lines, Method::Auto);
    assert!(swept(&solver, Table::Points).iter().all(|row| row.text("status") == "complete"));
    let rows = swept(&solver, Table::Equilibria);
    assert_eq!(rows.len(), 30);
    for row in rows {
        let a = row.number("a");
        let gap = (0..5).fold(0.0, |gap: f64, _| (gap / 2.0 - 12.0).exp() / (1.0 + a));
        assert_close(row.number("w"), a * gap, 1e-8);
    }
}

#[test]
fn forty_stages_keep_their_exact_zeros() {
    // Every stage is as full as the first, so that S = 1 - I0 and sqrt(I0) S = 3/8.
    let stages: String = (1..40).map(|k| format!("I{k} = I{} - I{k};", k - 1)).collect();
    let lines = format!("S = 1 - S - 8/3*S*I39^1.5; I0 = 8/3*S*I39^1.5 - I0; {stages}");
    let solution = solve(&lines, Method::Auto);
    assert_eq!((solution.status, solution.equilibria.len()), (Status::Complete, 3));
    let infected = [((13f64.sqrt() - 1.0) / 4.0).powi(2), 0.25, 0.0];
    for (found, want) in solution.equilibria.iter().zip(infected) {
        found.state[1..].iter().for_each(|&got| assert_close(got, want, 1e-10));
    }
    assert_eq!(solution.equilibria[2].support, "S");
}

#[test]
fn a_zero_that_is_not_invariant_has_its_face_in_a_large_model() {
    // y divides the equation of x, and not its own.
    let stages: String = (1..16).map(|k| format!("z{k} = 1 + z{} - 2*z{k};", k - 1)).collect();
    let lines = format!("x = -y*exp(x); y = log(x) - 3*y; z0 = 1 - z0; {stages}");
    let mut root = [1.0; 18];
    root[1] = 0.0;
    let solution = solve(&lines, Method::Auto);
    assert_eq!(solution.status, Status::Complete);
    assert_equilibria(&solution, &[(&root, "stable focus")], 1e-13);
}
