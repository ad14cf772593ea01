//! `R0` and the direction of transcritical points, against formulas from the literature.

use bifsweep::{Method, NoR0, Table, reproduction_number};

use crate::support::{Cell, Row, Scratch, assert_close, swept};
use crate::{file, solver};

const SEIR: &str = "S = 2 - beta*S*I/N - mu*S; E = beta*S*I/N - (sigma + mu)*E
    I = sigma*E - (0.25 + 0.05 + mu)*I; R = 0.25*I - mu*R
    [definitions]; N = S + E + I + R
    [parameters]; mu = 0.02
    [reproduction]; infected = ['E', 'I']
    [sweep]; sigma = [0.1, 0.7]; beta = { from = 0.05, to = 2, points = 12 }";

/// Also checks that the disease invades where the formula is 1, once on each of the two lines.
#[track_caller]
fn assert_r0(lines: &str, formula: impl Fn(&Row) -> f64) {
    let solver = solver(lines, Method::Auto);
    let points = swept(&solver, Table::Points);
    assert_eq!(points.len(), 24);
    points.iter().for_each(|row| assert_close(row.number("R0"), formula(row), 1e-10));
    let mut events = swept(&solver, Table::Bifurcations);
    events.retain(|row| row.text("kind") == "transcritical");
    assert_eq!(events.len(), 2, "{events:?}");
    events.iter().for_each(|row| assert_close(formula(row), 1.0, 1e-8));
}

#[test]
fn r0_of_seir() {
    assert_r0(SEIR, |row| {
        row.number("beta") * row.number("sigma") / ((row.number("sigma") + 0.02) * 0.32)
    });
}

#[test]
fn r0_of_a_vector_and_its_host_is_a_square_root() {
    let model = "H = 3 - a*0.4*H*W/(H + I) + 0.1*I - 0.03*H; I = a*0.4*H*W/(H + I) - 0.13*I
        V = 50 - a*0.6*V*I/(H + I) - g*V; W = a*0.6*V*I/(H + I) - g*W
        [reproduction]; infected = ['I', 'W']
        [sweep]; g = [0.1, 0.3]; a = { from = 0.01, to = 1, points = 12 }";
    assert_r0(model, |row| {
        let [a, g] = ["a", "g"].map(|name| row.number(name));
        (a * a * 0.4 * 0.6 * (50.0 / g / 100.0) / (0.13 * g)).sqrt()
    });
}

#[test]
fn r0_of_two_groups_is_the_larger_root() {
    let model = "I = (1 - I)*b*(2*I + c*J) - 0.5*I; J = (1 - J)*b*(0.3*I + J) - 0.8*J
        [domain]; I = [0, 1]; J = [0, 1]
        [reproduction]; infected = ['I', 'J']
        new = { I = '(1 - I)*b*(2*I + c*J)', J = '(1 - J)*b*(0.3*I + J)' }
        [sweep]; c = [0.2, 3]; b = { from = 0.02, to = 0.5, points = 12 }";
    assert_r0(model, |row| {
        let [own, other] = [2.0 / 0.5, 1.0 / 0.8];
        let across = row.number("c") / 0.8 * 0.3 / 0.5;
        row.number("b") * (own + other + ((own - other) * (own - other) + 4.0 * across).sqrt())
            / 2.0
    });
}

#[test]
fn r0_under_a_conservation_law() {
    let model = "S = -beta*S*I + 0.01*R; I = beta*S*I - 0.1*I; R = 0.1*I - 0.01*R
        [conserved]; 'S + I + R' = 'N'
        [reproduction]; infected = ['I']
        [sweep]; N = [100, 300]; beta = { from = 0.0001, to = 0.003, points = 12 }";
    assert_r0(model, |row| row.number("beta") * row.number("N") / 0.1);
}

fn number(lines: &str) -> Result<f64, NoR0> {
    let solver = solver(lines, Method::Auto);
    reproduction_number(solver.sweep(), &solver.solve(0)).unwrap()
}

#[test]
fn of_several_disease_free_states_the_stable_one_counts() {
    let with_growth = |growth: &str| {
        format!("S = {growth} - 3*S*I; I = 3*S*I - 2*I; [reproduction]; infected = ['I']")
    };
    assert_close(number(&with_growth("S*(1 - S/5)")).unwrap(), 7.5, 1e-12);
    let allee = with_growth("S*(S - 1)*(5 - S)");
    assert_eq!(number(&allee), Err(NoR0::SeveralStable));
    assert_eq!(number(&with_growth("1 + S")), Err(NoR0::NoEquilibrium));

    let scratch = Scratch::with("allee.toml", file(&allee));
    let summary = scratch.succeed("run allee.toml --out out").stdout;
    assert!(summary.contains("R0 is null at 1 point: several disease-free"), "{summary}");
    assert_eq!(scratch.rows("out/points")[0].optional("R0"), None);
}

#[test]
fn check_prints_the_split_and_at_the_number() {
    let scratch = Scratch::with("seir.toml", file(SEIR));
    let checked = scratch.succeed("check seir.toml").stdout;
    assert!(checked.contains("E = \"beta*S*I/N\""), "{checked}");
    let at = scratch.succeed("at seir.toml --set beta=0.96 --set sigma=0.1 --json").stdout;
    let at: serde_json::Value = serde_json::from_str(&at).unwrap();
    assert_close(at["R0"].as_f64().unwrap(), 2.5, 1e-12);

    scratch.write("typo.toml", file(&SEIR.replace("'I'", "'J'")));
    scratch.refuse("check typo.toml", &["typo.toml", "`J`"]);
}

/// Treatment that saturates. Near `I = 0` the endemic branch has `beta = 2 + (2 - k) I`.
const SATURATED: &str = "I = beta*(1 - I)*I - I - I/(1 + k*I)";

fn directions(lines: &str) -> Vec<(f64, Cell)> {
    let mut events = swept(&solver(lines, Method::Auto), Table::Bifurcations);
    events.retain(|row| row.text("kind") == "transcritical");
    events.iter().map(|row| (row.number("k"), row.0["direction"].clone())).collect()
}

#[test]
fn the_direction_does_not_depend_on_how_the_parameter_runs() {
    let want = [(1.0, "forward"), (3.0, "backward")].map(|(k, way)| (k, Cell::Text(way.into())));
    let rising =
        format!("{SATURATED}; [sweep]; k = [1, 3]; beta = {{ from = 1, to = 3, points = 8 }}");
    assert_eq!(directions(&rising), want);
    let falling = format!(
        "{SATURATED}; [definitions]; beta = 1/c; [sweep]; k = [1, 3]; c = {{ from = 0.3, to = 1, points = 9 }}"
    );
    assert_eq!(directions(&falling), want);
}

#[test]
fn the_turn_from_forward_to_backward_is_located() {
    let closed =
        "S = I + I/(1 + k*I) - beta*S*I; I = beta*S*I - I - I/(1 + k*I); [conserved]; 'S + I' = 1";
    // With 13 points the turn lies on a line of the grid.
    for (model, points) in [(SATURATED, 12), (SATURATED, 13), (closed, 12)] {
        let axis =
            |from: f64| format!("{{ from = {from}, to = {}, points = {points} }}", from + 2.0);
        let lines = format!("{model}; [sweep]; k = {}; beta = {}", axis(1.0), axis(1.13));
        let mut events = swept(&solver(&lines, Method::Auto), Table::Bifurcations);
        events.retain(|row| row.text("axis") == "k,beta");
        let [turn] = &events[..] else { panic!("{lines}: {events:?}") };
        assert_eq!(turn.text("kind"), "fold-transcritical");
        assert_close(turn.number("k"), 2.0, 1e-8);
        assert_close(turn.number("beta"), 2.0, 1e-8);
    }
}
