//! The parameter sets of the five papers, with their equilibria recomputed in exact arithmetic.

use bifsweep::{Method, Overrides, Solution, Status};

use crate::assert_equilibria;
use crate::support::{example, is_close, plan};

const SADDLE: &str = "saddle";
const NODE: &str = "stable node";
const FOCUS: &str = "stable focus";

/// A bundled model with the parameters `names` set to `values`.
fn at(model: &str, names: &str, values: &str) -> Solution {
    let pairs = names.split(' ').zip(values.split(' '));
    let overrides = pairs.fold(Overrides::new(), |overrides, (name, value)| {
        overrides.set(format!("{name}={value}"))
    });
    let solution = plan(example(model), &overrides, Method::Elimination).solve(0);
    assert!(solution.parameters.is_empty() && solution.status == Status::Complete);
    solution
}

/// The values are known to seven digits.
#[track_caller]
fn assert_all(solution: Solution, want: &[(&[f64], &str)]) {
    assert_equilibria(&solution, want, 5e-7);
}

#[track_caller]
fn assert_among(mut solution: Solution, state: &[f64], kind: &str) -> Solution {
    solution.equilibria.retain(|found| {
        found.state.iter().zip(state).all(|(&got, &want)| is_close(got, want, 5e-7, 0.0))
    });
    assert_equilibria(&solution, &[(state, kind)], 5e-7);
    solution
}

#[test]
fn drought() {
    let at = |values| at("drought", "omega alpha alpha1 beta delta delta1 h", values);
    assert_all(
        at("3 0.5 0.8 4 0.4 0.2 0.00332"),
        &[(&[0.03122515, 0.0], SADDLE), (&[0.03544152, 0.0], NODE)],
    );
    assert_all(at("3 0.5 0.8 4 0.4 0.2 1/300"), &[(&[1.0 / 30.0, 0.0], "non-hyperbolic")]);
    assert_all(at("5 0.5 0.9 4 2 3.5 0.0005"), &[(&[0.01, 0.0], "non-hyperbolic")]);
    assert_all(
        at("0.7 0.5 0.02 0.9 5 0.25 0.0095"),
        &[(&[0.009761946, 0.0], SADDLE), (&[1.390238, 0.0], NODE)],
    );
    assert_all(
        at("0.131 0.83 0.4 0.48 0.25 0.22 0.0619"),
        &[(&[0.1056014, 0.0], SADDLE), (&[4.474551, 0.0], NODE)],
    );
    assert_all(at("0.131 0.83 1.1 0.48 0.25 0.22 0.0619"), &[]);
    let coexistence = |values| {
        at(values).equilibria.iter().find(|found| found.support == "u+v").unwrap().kind.name()
    };
    assert_eq!(coexistence("0.131 0.83 0.4 0.48 0.25 0.1 0.0619"), FOCUS);
    assert_eq!(coexistence("0.131 0.83 0.4 0.48 0.25 0.1 0.13"), "unstable focus");
}

#[test]
fn the_dimensional_drought_folds_where_its_formula_says() {
    // h = K (r - a1)^2/(4 r) = 76 * 1.44/8, at x = K (r - a1)/(2 r).
    assert_all(
        at("drought-dimensional", "a1 h c1", "0.8 13.68 1"),
        &[(&[22.8, 0.0], "non-hyperbolic")],
    );
}

#[test]
fn refuge() {
    let at = |values| at("refuge", "A mu c e alpha beta m", values);
    assert_all(
        at("1.2 0.1 0.07 0.48 0.3 0.5 0.9408"),
        &[(&[8.214506, 2.595767], NODE), (&[12.0, 0.0], SADDLE)],
    );
    assert_all(at("0.8 0.1 0.07 0.4 0.2 0.9 0.9408"), &[(&[8.0, 0.0], NODE)]);
    assert_among(at("0.8 0.1 0.07 0.4 0.2 0.9 0"), &[8.0, 0.0], SADDLE);
    assert_all(
        at("1.2 0.1 0.04 0.75 0.6 0.5 0.5859"),
        &[(&[0.3771402, 21.79286], NODE), (&[12.0, 0.0], SADDLE)],
    );
    assert_among(at("1.2 0.1 0.04 0.75 0.6 0.5 0"), &[0.1561738, 22.20717], NODE);
    assert_all(
        at("1.2 0.1 0.45 0.75 1 0.5 0.5859"),
        &[(&[1.478803, 1.753533], FOCUS), (&[12.0, 0.0], SADDLE)],
    );
}

#[test]
fn defence() {
    let coexisting: [(&[f64], &str); 2] =
        [(&[3.891928, 4.114245, 6.012347], NODE), (&[9.838855, 10.17225, 0.0], SADDLE)];
    assert_all(
        at("defence", "p k beta delta mu h", "0.1 0.7 0.2 0.02 0.4 0.04"),
        &[(&[7.511498, 7.609682, 0.0], NODE)],
    );
    assert_all(at("defence", "p k beta delta mu h", "0.05 0.5 0.2 0.1 0.04 0.1"), &coexisting);
    let general = "g1 g2 k1 k2 e1 e2 p12 p21 beta1 beta2 delta1 delta2 mu h";
    assert_all(
        at("defence-general", general, "0.05 0.05 0.5 0.5 1 1 1 1 0.2 0.2 0.05 0.05 0.04 0.1"),
        &coexisting,
    );
}

#[test]
fn threshold() {
    let at = |values| at("threshold", "a b d m T h", values);
    assert_all(at("1 0.9 0.2 5 1.3 0.5"), &[(&[0.0, 0.0], SADDLE), (&[1.0, 0.0], NODE)]);
    assert_all(
        at("1 2.6 1 1.5 1.3 0.5"),
        &[(&[0.0, 0.0], SADDLE), (&[0.9090909, 0.214876], NODE), (&[1.0, 0.0], SADDLE)],
    );
}

#[test]
fn infection() {
    let at = |values| at("infection", "r m n delta gamma mu d e alpha beta phi", values);
    assert_among(at("0.1 0.2 0.2 0.2 0.05 0.3 0.2 0.2 0.3 0.1 0.2"), &[0.0, 0.0, 0.0], NODE);
    assert_among(at("0.4 0.2 0.2 0.002 0.05 0.2 0.2 0.2 0.03 0.1 0.2"), &[50.0, 0.0, 0.0], NODE);
    let spiral = assert_among(
        at("0.5 0.05 0.02 0.01 0.5 0.01 0.2 0.1 0.03 0.01 0.03"),
        &[1.25, 0.0, 12.09375],
        "saddle-focus",
    );
    // The real part is half the trace of the block of x and z, which is 181/2000.
    let (re, im) = *spiral.equilibria[0].eigenvalues.iter().find(|z| z.1 > 0.0).unwrap();
    assert!(is_close(re, 0.04525, 1e-12, 0.0) && is_close(im, 0.0978, 0.0, 5e-5));
    assert_among(
        at("0.4 0.1 0.2 0.01 0.5 0.01 0.2 0.1 0.03 0.01 0.3"),
        &[51.0, 13.28571, 0.0],
        FOCUS,
    );
    assert_among(
        at("1 0.01 1 0.3 0.001 0.001 0.01 0.05 0.002 0.05 0.1"),
        &[79.20804, 0.2347665, 24.03932],
        FOCUS,
    );
    assert_among(at("1 0.01 1 3 0.001 0.001 0.01 0.05 0.002 0.05 0.1"), &[0.0, 0.0, 0.0], SADDLE);
}
