//! The search alone, the search behind a proof that fails, and the advice that goes with them.

use bifsweep::{Method, Status, Table};

use crate::support::{Scratch, assert_close, swept};
use crate::{file, solver};

/// A chain that relays `x0`, which follows the S-curve `p + x - x³`. Its folds are at ±2/√27.
fn relay(states: usize, points: usize) -> String {
    let chain: String =
        (1..states).map(|k| format!("x{k} = exp(x{}/4) - {}*x{k};", k - 1, 1 + k % 3)).collect();
    format!(
        "x0 = p + x0 - x0^3; {chain} [domain]; x0 = [-inf, inf]; [sweep]; p = {{from = -1, to = 1.1, points = {points}}}"
    )
}

#[test]
fn two_hundred_states_have_their_three_equilibria_and_both_folds() {
    let solver = solver(&relay(200, 8), Method::Search);
    let solution = solver.solve(3);
    let unstable = Vec::from_iter(solution.equilibria.iter().map(|found| found.n_unstable));
    assert_eq!((solution.status, unstable), (Status::Unproved, vec![0, 1, 0]));
    for found in &solution.equilibria {
        assert_close(found.state[0].powi(3) - found.state[0], -0.1, 1e-12);
        assert_close(2.0 * found.state[199], (found.state[198] / 4.0).exp(), 1e-12);
    }
    let events = swept(&solver, Table::Bifurcations);
    assert_eq!(Vec::from_iter(events.iter().map(|row| row.text("kind"))), ["fold"; 2]);
    for (event, sign) in events.iter().zip([-1.0, 1.0]) {
        assert_close(event.number("p"), sign * 2.0 / 27f64.sqrt(), 1e-9);
    }
}

/// `q + p x - x³` has three roots where 27 q² < 4 p³, in a wedge far thinner than the lattice.
#[test]
fn a_thin_wedge_is_followed_to_its_tip() {
    let lines = "x = q + p*x - x^3; y = x - y; [domain]; x = [-inf, inf]; y = [-inf, inf];
        [sweep]; p = {from = -3.01, to = 1, points = 90}; q = {from = -7, to = 5, points = 241}";
    for row in swept(&solver(lines, Method::Search), Table::Points) {
        let is_inside = 27.0 * row.number("q").powi(2) < 4.0 * row.number("p").powi(3);
        assert_eq!(row.number("n_equilibria"), if is_inside { 3.0 } else { 1.0 }, "{row:?}");
    }
}

/// Twenty species, too many to try every set. With weak competition those with `r > c` persist.
#[test]
fn among_a_million_faces_that_of_the_attractor_is_found() {
    let species: String = (0..20)
        .map(|k| format!("x{k} = x{k}*({} - c - x{k} - 0.001*x{});", 1 + k, (k + 1) % 20))
        .collect();
    let solution = solver(&format!("{species} [sweep]; c = [7.5]"), Method::Search).solve(0);
    assert_eq!(solution.regime, Vec::from_iter((7..20).map(|k| format!("x{k}"))).join("+"));
}

/// No box settles the double root at y = 0. The S-curve at y = 1 has its fold all the same.
#[test]
fn incomplete_points_list_what_the_search_finds_and_their_events_are_named() {
    let lines =
        "x = p + x - x^3; y = (1 - y)*(y^2 + (sin(w)^2 + cos(w)^2 - 1)^2); z = y - z; w = z - w;
        [domain]; x = [-inf, inf]; [sweep]; p = {from = 0.2, to = 0.6, points = 100}";
    let solver = solver(lines, Method::Auto);
    assert_eq!(solver.method(), Method::Search, "{}", solver.reason());
    let first = solver.solve(0);
    let whole = first.equilibria.iter().filter(|found| found.state[1] > 0.5);
    assert_eq!((first.status, whole.count()), (Status::Incomplete, 3));
    let events = swept(&solver, Table::Bifurcations);
    let is_the_fold =
        |row: &&crate::support::Row| row.text("kind") == "fold" && row.number("y") > 0.5;
    assert_close(events.iter().find(is_the_fold).unwrap().number("p"), 2.0 / 27f64.sqrt(), 1e-9);
}

#[test]
fn an_unproved_run_says_so_everywhere_and_is_not_resumed_by_a_proof() {
    let scratch = Scratch::with("model.toml", file(&relay(4, 40)));
    let run = scratch.succeed("run model.toml --out out --solver search");
    assert!(run.stdout.contains("Every point is unproved"), "{}", run.stdout);
    assert!(scratch.rows("out/points").iter().all(|row| row.text("status") == "unproved"));
    assert!(
        scratch
            .succeed("at model.toml --set p=0 --solver search")
            .stdout
            .contains("Status: unproved")
    );
    scratch.succeed("report out --out report.html");
    let report = std::fs::read_to_string(scratch.path("report.html")).unwrap();
    assert!(report.contains("no proof") && !report.contains("is complete"));
    scratch.refuse("run model.toml --out out", &["search"]);
    let started = file(&format!("{}; [initial]; x0 = 2", relay(4, 40)));
    std::fs::write(scratch.path("model.toml"), started).unwrap();
    scratch.refuse("run model.toml --out out --solver search", &["[initial]"]);
}

#[test]
fn advice_on_an_empty_run_fits_its_cause() {
    let advice = |lines: &str, options: &str| {
        let scratch = Scratch::with("model.toml", file(&format!("{lines}; [sweep]; p = [1, 2]")));
        scratch.succeed(&format!("run model.toml {options}")).stdout
    };
    let unbounded = "x = p + x^2; y = -1 - y; [domain]; x = [-inf, inf]";
    assert!(advice(unbounded, "").contains("y = [-inf, inf]"));
    let everywhere = format!("{unbounded}; y = [-inf, inf]");
    let proved = advice(&everywhere, "");
    assert!(proved.contains("[counters]") && !proved.contains("widen"), "{proved}");
    let searched = advice(&everywhere, "--solver search");
    assert!(searched.contains("none is ruled out") && !searched.contains("widen"), "{searched}");
}
