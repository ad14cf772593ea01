//! The proof by counting complex roots, beside the other solvers and beside closed forms.

use bifsweep::{Method, Overrides, Solution, Status, Table};
use fastrand::Rng;

use crate::support::{Row, Scratch, assert_close, example, is_close, plan, swept};
use crate::{assert_equilibria, file, solve, solver};

/// An epidemic in a chain of `stages`, with births, deaths and a random choice of incidence,
/// reinfection, waning and saturated treatment.
fn compartments(rng: &mut Rng, stages: usize) -> String {
    let mut rate = |low: u32, high: u32| f64::from(rng.u32(low..high)) / 100.0;
    let [deaths, waning, reinfection, treatment] =
        [rate(1, 9), rate(0, 30), rate(0, 250), rate(0, 150)];
    let exits = Vec::from_iter((0..stages).map(|_| [rate(20, 120), rate(0, 20)]));
    let infected = Vec::from_iter((0..stages).map(|stage| format!("I{stage}")));
    let last = &infected[stages - 1];
    let total =
        if rng.bool() { format!("(S + R + {})", infected.join(" + ")) } else { "20".into() };
    let treated = if rng.bool() { format!("{treatment}*{last}/(1 + {last})") } else { "0".into() };
    let mut lines = format!("S = 1 - force*S - {deaths}*S + {waning}*R;");
    let mut inflow = format!("force*(S + {reinfection}*R)");
    for (name, [exit, fatal]) in infected.iter().zip(exits) {
        let leaves = if name == last { &treated } else { "0" };
        lines += &format!("{name} = {inflow} - ({exit} + {fatal} + {deaths})*{name} - {leaves};");
        inflow = format!("{exit}*{name} + {leaves}");
    }
    lines += &format!("R = {inflow} - {reinfection}*force*R - ({deaths} + {waning})*R;");
    let force = format!("force = beta*(I0 + 0.5*{last})/{total}");
    format!(
        "{lines} [definitions]; {force}; [sweep]; beta = {{from = 0.113, to = 2.9, points = 7}}"
    )
}

#[track_caller]
fn assert_agree(got: &Solution, want: &Solution, lines: &str) {
    let rows =
        Vec::from_iter(want.equilibria.iter().map(|found| (&found.state[..], found.kind.name())));
    assert_eq!((got.status, &got.regime), (want.status, &want.regime), "{lines}");
    assert_equilibria(got, &rows, 2e-9);
}

#[test]
fn counting_agrees_with_elimination_and_with_intervals() {
    let mut rng = Rng::with_seed(13);
    let mut bistable = 0;
    let mut by_intervals = 0;
    for round in 0..24 {
        let lines = compartments(&mut rng, 1 + round % 3);
        let [counting, elimination, intervals] =
            [Method::Counting, Method::Elimination, Method::Interval]
                .map(|method| solver(&lines, method));
        for point in 0..7 {
            let counted = counting.solve(point);
            assert_eq!(counted.status, Status::Complete, "{lines}");
            assert_agree(&counted, &elimination.solve(point), &lines);
            bistable += usize::from(counted.regime.contains('|'));
            let boxed = (point % 3 == 1).then(|| intervals.solve(point));
            if let Some(boxed) = boxed.filter(|boxed| boxed.status == Status::Complete) {
                assert_agree(&counted, &boxed, &lines);
                by_intervals += 1;
            }
        }
    }
    assert!(bistable >= 3 && by_intervals >= 36, "{bistable} and {by_intervals}");
}

/// The axes are fine enough for equilibria to be followed from the grid points.
#[test]
fn events_agree_with_those_of_elimination() {
    let mut rng = Rng::with_seed(14);
    let mut events = 0;
    for round in 0..12 {
        let text = file(&compartments(&mut rng, 1 + round % 3));
        let fine = Overrides::new().axis("beta=0.113:2.9:60");
        let [got, want] = [Method::Counting, Method::Elimination]
            .map(|method| swept(&plan(&text, &fine, method), Table::Bifurcations));
        let is_same = |(a, b): (&Row, &Row)| {
            a.text("kind") == b.text("kind")
                && is_close(a.number("beta"), b.number("beta"), 1e-9, 0.0)
        };
        assert!(
            got.len() == want.len() && got.iter().zip(&want).all(is_same),
            "{text}\n{got:?}\n{want:?}"
        );
        events += got.len();
    }
    assert!(events > 12, "{events}");
}

#[test]
fn rows_are_the_same_for_any_threads_or_shards() {
    let scratch = Scratch::with("model.toml", example("vector-host"));
    let axes = plan(example("vector-host"), &Overrides::new(), Method::Search)
        .sweep()
        .grid()
        .axes()
        .to_vec();
    let axes = Vec::from_iter(axes.iter().map(|axis| {
        format!("--axis {}={}:{}:70", axis.name(), axis.value(0), axis.value(axis.points() - 1))
    }));
    for solver in ["counting", "search"] {
        let run = |options: &str| {
            scratch.succeed(&format!(
                "run model.toml -q --force --solver {solver} {} {options}",
                axes.join(" ")
            ))
        };
        run("--out one --threads 1");
        run("--out three --threads 3");
        for shard in [2, 0, 1] {
            run(&format!("--out {solver} --shard {shard}/3"));
        }
        for table in ["points", "equilibria", "bifurcations"] {
            let [one, three, shards] =
                ["one", "three", solver].map(|folder| scratch.rows(&format!("{folder}/{table}")));
            assert!(one.len() > 50 && one == three && one == shards, "{solver}: {table}");
        }
    }
}

/// Each of the 24 stages passes on the share 1/(1 + 0.1), so R₀ = beta/1.1²⁴.
#[test]
fn a_chain_of_twenty_four_stages_has_its_threshold_and_its_exact_zeros() {
    let stages: String = (1..24).map(|k| format!("I{k} = I{} - 1.1*I{k};", k - 1)).collect();
    let total = Vec::from_iter((0..24).map(|k| format!("I{k}"))).join(" + ");
    let lines = format!(
        "S = 1 - beta*S*I23/N - 0.1*S; I0 = beta*S*I23/N - 1.1*I0; {stages} R = I23 - 0.1*R;
        [definitions]; N = S + R + {total}; [sweep]; beta = {{from = 5, to = 15, points = 101}}"
    );
    let solver = solver(&lines, Method::Auto);
    let threshold = 1.1f64.powi(24);
    let last = solver.solve(100);
    assert_eq!((solver.method(), last.status), (Method::Counting, Status::Complete));
    assert_close(last.equilibria[0].state[0], 10.0 * threshold / 15.0, 1e-9);
    assert_eq!(last.equilibria[1].support, "S");
    let events = swept(&solver, Table::Bifurcations);
    assert_eq!((events.len(), events[0].text("kind")), (1, "transcritical"));
    assert_close(events[0].number("beta"), threshold, 1e-9);
}

/// Two patches, each with x = 0 or 1 on its own. With travel, both are full or both are empty.
#[test]
fn a_slice_without_travel_has_its_own_equilibria_and_they_leave_there() {
    let lines = "x = x*(1 - x) + m*(y - x); y = y*(1 - y) + m*(x - y); [sweep]; m = {from = 0, to = 0.4, points = 41}";
    let solver = solver(lines, Method::Counting);
    let apart: [(&[f64], _); 4] = [
        (&[0.0, 0.0], "unstable node"),
        (&[0.0, 1.0], "saddle"),
        (&[1.0, 0.0], "saddle"),
        (&[1.0, 1.0], "stable node"),
    ];
    assert_equilibria(&solver.solve(0), &apart, 1e-12);
    assert_equilibria(&solver.solve(1), &[apart[0], apart[3]], 1e-12);
    let events = swept(&solver, Table::Bifurcations);
    let events = Vec::from_iter(events.iter().map(|row| (row.text("kind"), row.number("m"))));
    assert_eq!(events, [("boundary", 0.0); 2]);
}

#[test]
fn a_continuum_is_never_complete() {
    let models = [
        // Equal strains coexist in any proportion, along a line that ends on two faces.
        "S = 1 - 2*S*I - b*S*J - S; I = 2*S*I - I; J = b*S*J - J",
        // A line that meets no other equilibrium, and at which no coefficient vanishes.
        "x = b - z; y = 2 - z; z = x + y - z*z",
        // With births equal to deaths, any size of population stays.
        "S = b*(S + I) - 2*S - S*I/(S + I); I = S*I/(S + I) - 2*I",
    ];
    for model in models {
        let solver = solver(&format!("{model}; [sweep]; b = [1.5, 2, 2.5]"), Method::Counting);
        let statuses = [0, 1, 2].map(|point| solver.solve(point).status);
        assert_eq!(statuses, [Status::Complete, Status::Continuum, Status::Complete], "{model}");
    }
}

#[test]
fn a_point_exactly_on_the_threshold_or_a_fold_is_complete() {
    let lines = "S = 1 - beta*S*I - S; E = beta*S*I - 2*E; I = E - 2*I; R = I - R; [sweep]; beta = [3, 4, 5]";
    let on_threshold = solver(lines, Method::Counting).solve(1);
    assert_eq!(on_threshold.status, Status::Complete);
    assert_equilibria(&on_threshold, &[(&[1.0, 0.0, 0.0, 0.0], "non-hyperbolic")], 0.0);
    let on_fold = solve("x = x*(1 - x) - h; y = x - y; [sweep]; h = [0.25, 0.2]", Method::Counting);
    assert_eq!(on_fold.status, Status::Complete);
    assert_equilibria(&on_fold, &[(&[0.5, 0.5], "non-hyperbolic")], 1e-12);
}

/// Above x = 1 the harvest is 3/16, and x(2 - x) = 3/16 gives x = 1 + √13/4.
#[test]
fn switches_conservation_laws_and_functions_of_parameters_are_counted() {
    let lines = "x = x*(2 - x) - if(x > 1, 3/16, 1.5*x); y = exp(-t0)*x - y; [sweep]; t0 = [1, 2]";
    let [low, high] = [0.5, 1.0 + 13f64.sqrt() / 4.0].map(|x| [x, x / std::f64::consts::E]);
    let want: [(&[f64], _); 3] =
        [(&[0.0, 0.0], "saddle"), (&low, "stable node"), (&high, "stable node")];
    assert_equilibria(&solve(lines, Method::Counting), &want, 1e-12);
    let lines = "S = R - b*S*I; I = b*S*I - I; R = I - R; [conserved]; \"S + I + R\" = 3; [sweep]; b = [1, 2]";
    let want: [(&[f64], _); 2] = [(&[1.0, 1.0, 1.0], "stable focus"), (&[3.0, 0.0, 0.0], "saddle")];
    assert_equilibria(&solve(lines, Method::Counting), &want, 1e-12);
}

/// The states at a point, at which counting must be complete.
#[track_caller]
fn assert_states(lines: &str, point: u64, want: &[&[f64]]) {
    let solution = solver(lines, Method::Counting).solve(point);
    assert_eq!(solution.status, Status::Complete, "{lines}");
    assert_eq!(solution.equilibria.len(), want.len(), "{lines}: {solution:?}");
    for (found, want) in solution.equilibria.iter().zip(want) {
        let is_same = found.state.iter().zip(*want).all(|(&a, &b)| is_close(a, b, 1e-9, 0.0));
        assert!(is_same, "{lines}: {solution:?}");
    }
}

#[test]
fn a_face_outside_the_domain_gives_no_rows() {
    let lines = "x = x*(1 - x/4) - x*y; y = p*x*y - y; [sweep]; p = [1, 2];
        [domain]; x = [0.01, 10]; y = [0.01, 10]";
    assert_states(lines, 0, &[&[1.0, 0.75]]);
    assert_eq!(solver(lines, Method::Search).solve(0).equilibria.len(), 1);
}

#[test]
fn a_switch_on_parameters_is_decided_exactly_at_its_threshold() {
    assert_states(
        "x = if(a >= b, 1, 2) - x; [sweep]; a = [0.2, 0.3]; b = [0.2, 0.3]",
        0,
        &[&[1.0]],
    );
    let lines = "x = if(3*p > 0.3, 1, 1.2) - x; y = if(p > 0.2, 1.5, 1) - 0.7 - y;
        [sweep]; p = [0.1, 0.2, 0.3]";
    for (point, state) in (0..).zip([[1.2, 0.3], [1.0, 0.3], [1.0, 0.8]]) {
        assert_states(lines, point, &[&state]);
    }
}

#[test]
fn a_continuum_is_noticed_through_a_function_of_parameters() {
    let models = [
        "S = -0.3*S*I - log(1 - w)*R; I = 0.3*S*I - 0.1*I; R = 0.1*I + log(1 - w)*R;
        [conserved]; \"S + I + R\" = 1",
        "J = exp(-w)*A - J; A = J - A",
    ];
    for model in models {
        let solver = solver(&format!("{model}; [sweep]; w = [0, 0.1]"), Method::Counting);
        let statuses = [0, 1].map(|point| solver.solve(point).status);
        assert_eq!(statuses, [Status::Continuum, Status::Complete], "{model}");
    }
}

/// Two damped particles, each at rest at 0 or 1. The origin lies on one side of the switch only.
#[test]
fn a_root_that_two_faces_share_is_inherited_once() {
    let lines = "x = v; v = x*(1 - x) - c*v; y = w; w = y*(1 - y) - c*w;
        [definitions]; c = if(x + y > 0.5, p, 1); [sweep]; p = [2, 3];
        [domain]; v = [-10, 10]; w = [-10, 10]";
    let rests = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(|[x, y]| [x, 0.0, y, 0.0]);
    assert_states(lines, 0, &rests.each_ref().map(|state| &state[..]));
}

#[test]
fn equal_totals_give_their_equilibrium_once() {
    let lines = "A = -A*B; B = -A*B; C = A*B; [sweep]; a = [1, 2, 3];
        [conserved]; \"A + C\" = \"a\"; \"B + C\" = 2";
    for (point, state) in (0..).zip([[0.0, 1.0, 1.0], [0.0, 0.0, 2.0], [1.0, 0.0, 2.0]]) {
        assert_states(lines, point, &[&state]);
    }
}

#[test]
fn a_quotient_that_cancels_at_a_point_gives_back_the_origin() {
    let lines = "x = x*(1 - x) - (1 - e*c)*x*y/(x + y); y = 0.5*(1 - e*c)*x*y/(x + y) - 0.2*y;
        [sweep]; e = [0.5, 1]; c = [0.5, 1]";
    assert_states(lines, 3, &[&[0.0, 0.0], &[1.0, 0.0]]);
}

#[test]
fn a_model_that_cannot_be_counted_is_refused_with_the_reason() {
    let scratch = Scratch::with("model.toml", file("x = exp(-x) - x"));
    scratch.refuse("at model.toml --solver counting", &["not rational", "--solver auto"]);
}
