//! Equilibria at a 0/0, and stability that rounding must not hide. The answers are worked by hand.

use bifsweep::{Method, Overrides, Status, Sweep};

use crate::support::{Scratch, assert_close};
use crate::{BOTH, assert_equilibria, file, solve};

const STABLE: &str = "stable node";
const UNSTABLE: &str = "unstable node";
const RATIO: &str = "x = x*(1 - x) - p*x*y/(x + y); y = -y + p*x*y/(x + y)";

/// Each state with its kind.
type Equilibria = &'static [(&'static [f64], &'static str)];

#[test]
fn a_zero_over_zero_that_cancels_hides_no_equilibrium() {
    let origin: Equilibria = &[(&[0.0], STABLE)];
    let cases: [(&str, Equilibria); 7] = [
        ("x = -x + 0*x*x/(0 + x*x)", origin),
        ("x = -x + 0*x*log(x)", origin),
        ("x = 2/(1 + 1/x) - x", &[(&[0.0], UNSTABLE), (&[1.0], STABLE)]),
        ("x = 1/(1/x + 1/2) - 3*x", origin),
        ("x = (x - x^2)/x - 1", origin),
        ("x = 3 - (1 - x^3)/(1 - x)", &[(&[1.0], STABLE)]),
        ("x = 1 - x + (x^2 - 1)/(2*x - 2) - 1", &[(&[1.0], STABLE)]),
    ];
    for (lines, want) in cases {
        for method in BOTH {
            let solution = solve(lines, method);
            assert_eq!(solution.status, Status::Complete, "{lines}");
            assert_equilibria(&solution, want, 1e-12);
        }
        assert_eq!(
            Sweep::parse(file(lines), &Overrides::new()).unwrap().undefined_places(),
            [""; 0]
        );
    }
    // Hill functions upside down, with a fixed exponent and with a swept one.
    for exponent in ["[parameters]; n = 2.5", "[sweep]; n = [2.5, 3]"] {
        for hill in ["1/(1 + (3/x)^n)", "1/(1 + (x/3)^(-n))"] {
            assert_equilibria(
                &solve(&format!("x = {hill} - x; {exponent}"), Method::Auto),
                origin,
                0.0,
            );
        }
    }
}

#[test]
fn a_swept_parameter_can_switch_a_term_off() {
    let cases: [(&str, &str, Equilibria); 4] = [
        (RATIO, "0", &[(&[0.0, 0.0], "saddle"), (&[1.0, 0.0], STABLE)]),
        (RATIO, "0.5", &[(&[1.0, 0.0], STABLE)]),
        ("x = -x + (1 - p)*x/(x + y); y = -y", "1", &[(&[0.0, 0.0], STABLE)]),
        ("x = -x + x^3/(p + x^2)/2", "0", &[(&[0.0], STABLE)]),
    ];
    for (equations, value, want) in cases {
        for place in
            [format!("[sweep]; p = [{value}, 0.4321]"), format!("[parameters]; p = {value}")]
        {
            for method in BOTH {
                assert_equilibria(&solve(&format!("{equations}; {place}"), method), want, 1e-12);
            }
        }
    }
    let crossing = "x = (x - p)*(1 - x)/(x - 1); [sweep]; p = [1, 0.4321]";
    assert_equilibria(&solve(crossing, Method::Auto), &[(&[1.0], STABLE)], 1e-12);
}

#[test]
fn a_zero_over_zero_that_stays_is_named() {
    let places =
        |lines: &str| Sweep::parse(file(lines), &Overrides::new()).unwrap().undefined_places();
    assert_eq!(places("x = x*(1 - x) - x*y; y = y*(1 - y/x)"), ["x = 0, y = 0"]);
    assert_eq!(places("x = x*log(2/x)"), ["x = 0"]);
    assert_eq!(places("x = (x - 3)/atan(x - 3) - 1"), ["atan(x - 3) = 0"]);
    assert_eq!(places("x = (x - 3)/(exp(x - 3) - 1) - 1"), [""; 0]);
    // A pole is no 0/0, and with births the empty population is not at rest.
    assert_eq!(places("x = 1/x - 1"), [""; 0]);
    assert_eq!(places("S = 1 - S*I/(S + I) - S; I = S*I/(S + I) - I"), [""; 0]);

    let lines =
        format!("{RATIO}; [parameters]; p = 0.5; [sweep]; p = {{from = 0, to = 0.6, points = 3}}");
    let scratch = Scratch::with("model.toml", file(&lines));
    for command in ["at model.toml", "run model.toml"] {
        assert!(scratch.succeed(command).stdout.contains("Undefined (0/0) at x = 0, y = 0."));
    }
    assert!(scratch.succeed("at model.toml --json").stdout.contains("\"x = 0, y = 0\""));
    assert!(!scratch.succeed("at model.toml --set p=0").stdout.contains("Undefined"));
}

#[test]
fn a_state_whose_slope_has_a_removable_zero_over_zero_is_smooth() {
    let solution = solve("x = -x - x*sqrt(x); y = x*sqrt(x) - 2*y", Method::Auto);
    assert_equilibria(&solution, &[(&[0.0, 0.0], STABLE)], 0.0);
}

#[test]
fn a_regular_root_at_the_edge_of_the_domain_keeps_its_stability() {
    // The model has no value just outside the domain. The Jacobian at the root is triangular, with
    // -1 on its diagonal.
    let chain = (1..14).map(|k| format!("x{k} = x{}^2.5 + x{}*s/2 - x{k};", k - 1, k - 1));
    let solution = solve(
        &format!("s = 1 - s + x13^1.5; x0 = -x0*(s + x0^1.5); {}", chain.collect::<String>()),
        Method::Interval,
    );
    let root = &solution.equilibria[0];
    assert!(root.kind.is_stable() && root.support == "s", "{solution:?}");
}

#[test]
fn digits_lost_in_elimination_make_no_zero_eigenvalues() {
    // A ring of saturating steps with long decimals. Each passes on a x/(k + x) and decays at the
    // rate d, and the last inhibits the first.
    let mut rng = fastrand::Rng::with_seed(3);
    let mut number = || format!("{:.7}", 10f64.powf(-3.0 * rng.f64()));
    let mut lines = format!("x0 = 1/({} + x11) - {}*x0;", number(), number());
    for k in 1..12 {
        lines += &format!(
            "x{k} = {}*x{1}/({2} + x{1}) - {3}*x{k};",
            number(),
            k - 1,
            number(),
            number()
        );
    }
    let [exact, boxes] = BOTH.map(|method| solve(&lines, method));
    assert!(exact.status == Status::Complete && exact.equilibria.len() == 1, "{exact:?}");
    assert!(exact.equilibria[0].kind.is_hyperbolic(), "{exact:?}");
    for (got, want) in exact.equilibria[0].eigenvalues.iter().zip(&boxes.equilibria[0].eigenvalues)
    {
        assert_close(got.0, want.0, 1e-7);
    }
}

#[test]
fn a_constant_that_overflows_is_not_taken_for_undefined() {
    let shares = ["exp(a)/(exp(a) + 1)", "sinh(a)/cosh(a)", "2.5^a/(2.5^a + 1)"];
    for (share, rest) in
        shares.into_iter().flat_map(|share| [(share, "x"), (share, "x*cosh(x - 1)")])
    {
        for method in [Method::Auto, Method::Interval, Method::Search] {
            let solver =
                crate::solver(&format!("x = {share} - {rest}; [sweep]; a = [1000.5, 1e9]"), method);
            for solution in [0, 1].map(|point| solver.solve(point)) {
                let is_found =
                    solution.equilibria.iter().any(|own| (own.state[0] - 1.0).abs() < 1e-9);
                assert!(
                    is_found || solution.status != Status::Complete,
                    "{share} - {rest}: {solution:?}"
                );
            }
        }
    }
    let solution = solve("x = exp(a)/(exp(a) + 1) - x; [sweep]; a = [1000, 1]", Method::Auto);
    assert_eq!(solution.status, Status::Complete);
    assert_equilibria(&solution, &[(&[1.0], STABLE)], 1e-12);
}
