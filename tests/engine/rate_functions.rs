//! Quotients with a removable 0/0. Expected values come from their Taylor series.

use bifsweep::{Method, Overrides, Status, Sweep, Table};

use crate::support::{assert_close, is_close, swept};
use crate::{BOTH, file, solve, solver};

#[test]
fn an_equilibrium_at_the_removable_point_is_listed_with_its_eigenvalue() {
    // The rate, its root, and its slope there.
    let cases = [
        ("x/(exp(x) - 1) - 1", 0.0, -0.5),
        ("1/(-1 + exp(x))*x - 1", 0.0, -0.5),
        ("x/(2*exp(x) - 2) - 0.5", 0.0, -0.25),
        ("0.1*(x + 40)/(1 - exp(-(x + 40)/10)) - 1", -40.0, 0.05),
        ("(0.1*x + 4)/(1 - exp(-0.1*x - 4)) - 1", -40.0, 0.05),
        ("(x + 40)/(1 - exp(-x/pi - 40/pi)) - pi", -40.0, 0.5),
        ("(1 - exp(-3*x))/x - 3", 0.0, -4.5),
        ("x*(3 - exp(-x))/(1 - exp(-x)) - 2", 0.0, 2.0),
        ("(3*x - x*exp(-x))/(1 - exp(-x)) - 2", 0.0, 2.0),
        ("x^2/(exp(x) - 1)^2 - 1", 0.0, -1.0),
        ("x/sinh(x) - 1 - x", 0.0, -1.0),
        ("x/tanh(x) - 1 - 3*x", 0.0, -3.0),
    ];
    for (rate, root, slope) in cases {
        let solution = solve(&format!("x = {rate}; [domain]; x = [-90, 50]"), Method::Auto);
        assert_eq!((solution.status, solution.equilibria.len()), (Status::Complete, 1), "{rate}");
        let found = &solution.equilibria[0];
        assert!(is_close(found.state[0], root, 1e-13, 0.0), "{rate}: {found:?}");
        assert!(is_close(found.eigenvalues[0].0, slope, 1e-12, 0.0), "{rate}: {found:?}");
    }
}

#[test]
fn a_quotient_that_only_looks_removable_keeps_its_pole() {
    // The quotient is -1 where x + exp(x) = 0, which is at minus the omega constant.
    let solution = solve("x = (x + 1)/(exp(x) - 1) + 1; [domain]; x = [-5, -0.1]", Method::Auto);
    assert_eq!(solution.equilibria.len(), 1);
    assert_close(solution.equilibria[0].state[0], -0.567_143_290_409_783_8, 1e-13);
}

#[test]
fn the_half_point_and_the_slope_may_be_swept() {
    for exponent in ["-(x - h)/k", "h/k - x/k"] {
        let lines = format!(
            "x = (x - h)/(1 - exp({exponent})) - k; [domain]; x = [-inf, inf];
            [sweep]; k = [1, 2.5]; h = [-1, 0.3, 2]"
        );
        let rows = swept(&solver(&lines, Method::Auto), Table::Equilibria);
        assert_eq!(rows.len(), 6, "{exponent}");
        for row in rows {
            assert_close(row.number("x"), row.number("h"), 1e-12);
            assert_close(row.number("eig1_re"), 0.5, 1e-12);
        }
    }
}

#[test]
fn a_parameter_at_the_removable_point_gives_the_limit() {
    for rate in ["(1 - exp(-2*p))/p - x", "2*(1 - exp(-p*x))/(p*x) - x"] {
        for place in ["[sweep]; p = [0, 1]", "[parameters]; p = 0"] {
            let methods = if rate.contains("p*x") { &BOTH[1..] } else { &BOTH[..] };
            for &method in methods {
                let solution = solve(&format!("x = {rate}; {place}"), method);
                assert_eq!((solution.status, solution.equilibria.len()), (Status::Complete, 1));
                assert_close(solution.equilibria[0].state[0], 2.0, 1e-13);
            }
        }
    }
}

#[test]
fn a_simulation_may_start_at_the_removable_point() {
    // The two quotients differ by x, so that x' = 1 - x.
    let text = file("x = 1 + x/(exp(x) - 1) - x/(1 - exp(-x)); [initial]; x = 0");
    let series = bifsweep::simulate(&Sweep::parse(text, &Overrides::new()).unwrap(), 2.0, None);
    let (_, values) = series.unwrap().columns.into_iter().find(|column| column.0 == "x").unwrap();
    assert_close(*values.last().unwrap(), 1.0 - (-2f64).exp(), 1e-6);
}

#[test]
fn a_hopf_point_at_the_removable_point_has_its_criticality() {
    // 2x/(1 - exp(-2x)) = 1 + x + x²/3 - x⁴/45, so the first equation gains x³/3 and no square.
    // For x' = -y + c x³, y' = x, the first Lyapunov coefficient is 3c/4.
    for (sign, coefficient) in [("+", 0.25), ("-", -0.25)] {
        let lines = format!(
            "x = p*x - y {sign} x*(2*x/(1 - exp(-2*x)) - 1 - x); y = x;
            [domain]; x = [-1, 1]; y = [-1, 1]; [sweep]; p = {{from = -0.3, to = 0.4, points = 3}}"
        );
        let rows = swept(&solver(&lines, Method::Auto), Table::Bifurcations);
        assert_eq!(rows.len(), 1);
        assert_close(rows[0].number("lyapunov1"), coefficient, 1e-8);
    }
}
