//! Conservation laws: declared, missing and false.

use bifsweep::{Overrides, Solver, Status, Sweep};

use crate::support::{Scratch, assert_close};
use crate::{BOTH, assert_equilibria, file, solve};

const SIRS: &str = "S = -0.3*S*I/1000 + 0.05*R; I = 0.3*S*I/1000 - 0.1*I; R = 0.1*I - 0.05*R";

#[test]
fn stability_is_judged_within_the_level_set() {
    for method in BOTH {
        let solution = solve(&format!("{SIRS}; [conserved]; \"S + I + R\" = 1000"), method);
        assert_equilibria(
            &solution,
            &[
                (&[1000.0 / 3.0, 2000.0 / 9.0, 4000.0 / 9.0], "stable focus"),
                (&[1000.0, 0.0, 0.0], "saddle"),
            ],
            1e-13,
        );
        let free = &solution.equilibria[1].eigenvalues;
        assert_eq!(free.len(), 2);
        free.iter().zip([0.2, -0.05]).for_each(|(got, want)| assert_close(got.0, want, 1e-13));
    }
}

#[test]
fn totals_and_coefficients_may_be_swept() {
    // A + B <-> C, so C solves (2 - C)(T - C) = C, and the one eigenvalue is -(A + B + 1).
    let binding = "A = C - A*B; B = C - A*B; C = A*B - C; [conserved]; \"A + C\" = 2; \"B + C\" = T; [sweep]; T = [2, 5]";
    let chemostat =
        "N = (P - N*P)/Y; P = N*P - P; [conserved]; \"N + P/Y\" = 3; [sweep]; Y = [0.25, 2]";
    for method in BOTH {
        let solution = solve(binding, method);
        assert_equilibria(&solution, &[(&[1.0, 1.0, 1.0], "stable node")], 1e-13);
        assert_close(solution.equilibria[0].eigenvalues[0].0, -3.0, 1e-13);
        assert_equilibria(
            &solve(chemostat, method),
            &[(&[1.0, 0.5], "stable node"), (&[3.0, 0.0], "unstable node")],
            1e-13,
        );
    }
}

#[test]
fn an_undeclared_law_gets_lines_that_can_be_pasted() {
    let cases = [
        (format!("{SIRS}; [initial]; S = 990; I = 10; R = 0"), "\"S + I + R\" = 1000"),
        (
            "S = C - S*E; E = 3*C - S*E; C = S*E - 3*C; P = 2*C".into(),
            "\"S + C + P\" = 1\n\"E + C\" = 1",
        ),
        ("A = 2*B - 2*A^2*exp(-B); B = A^2*exp(-B) - B".into(), "\"A + 2*B\" = 1"),
        (
            "N = (P - min(N, 2)*P)/Y; P = min(N, 2)*P - P; [sweep]; Y = [0.5, 2]".into(),
            "\"N + P/Y\" = 1",
        ),
    ];
    for (lines, law) in cases {
        let plan = |text: &str| {
            Solver::new(Sweep::parse(text, &Overrides::new()).unwrap(), bifsweep::Method::Auto)
        };
        let error = plan(&file(&lines)).err().unwrap();
        assert!(error.mend().ends_with(&format!("[conserved]\n{law}")), "{error}");
        let mended = plan(&format!("{}[conserved]\n{law}", file(&lines))).unwrap();
        assert_ne!(mended.solve(0).status, Status::Incomplete);
    }
}

#[test]
fn a_false_or_surplus_law_is_refused() {
    for (law, words) in [
        ("\"S + I\" = 1", "not conserved"),
        ("\"S + I + 1.0000001*R\" = 1", "not conserved"),
        ("\"S*I + R\" = 1", "linear"),
        ("\"S + I + R\" = S", "depends on a state"),
        ("\"S + I + R\" = 1; \"2*S + 2*I + 2*R\" = 2", "follows from the others"),
    ] {
        let scratch = Scratch::with("sirs.toml", file(&format!("{SIRS}; [conserved]; {law}")));
        scratch.refuse("run sirs.toml", &[words, "sirs.toml:"]);
        assert!(!scratch.path("output").exists());
    }
}
