//! `[reactions]`, against the equations that they stand for.

use bifsweep::{InputError, Overrides, Sweep};

fn parse(text: &str) -> Result<Sweep, InputError> {
    Sweep::parse(format!("{text}\n[parameters]\nk = 2\np = 0.25"), &Overrides::new())
}

#[track_caller]
fn assert_means(reactions: &str, equations: &str) {
    let [own, want] = [format!("[reactions]\n{reactions}"), format!("[equations]\n{equations}")]
        .map(|text| parse(&text).unwrap_or_else(|error| panic!("{error}")).to_toml());
    assert_eq!(own, want);
}

#[test]
fn reactions_add_up_to_their_equations() {
    assert_means(
        "'-> S' = 1\n'S + I -> 2 I' = 'k*S*I'\n'I ->' = 'p*I'\n'S -> ∅' = 'S'",
        "S = 1 - k*S*I - S\nI = k*S*I - p*I",
    );
    assert_means("'2A + A <-> 0.5*B' = 'A - B'", "A = -3*(A - B)\nB = 0.5*(A - B)");
    assert_means(
        "E -> (1 - p) I + p*A = E/k\n'0 -> E' = 'I + A'",
        "E = -E/k + (I + A)\nI = (1 - p)*E/k\nA = p*E/k",
    );
}

#[test]
fn pasted_arrows_are_read() {
    for arrow in ["->", "-->", "=>", "→", "⟶", "–>", "<->", "<=>", "⇌", "↔", "⇄"] {
        assert_means(&format!("'A{arrow}B' = 'A - B'"), "A = -(A - B)\nB = A - B");
    }
    assert_means("'B <- A' = 'A - B'", "A = -(A - B)\nB = A - B");
}

#[test]
fn reactions_join_equations_and_leave_parameters_and_waste_aside() {
    assert_means(
        "'k + X -> W' = 'k*X'\n[equations]\nX = '1 - X'",
        "X = 1 - X - k*X\n[counters]\nW = k*X",
    );
    let warnings = parse("[reactions]\n'k -> X' = 'k - X'").unwrap().warnings().to_vec();
    assert!(matches!(&warnings[..], [one] if one.contains("`k` is a parameter")), "{warnings:?}");
}

#[test]
fn a_fault_in_a_reaction_names_its_line() {
    for (line, words) in [
        ("'A B' = 1", "no arrow"),
        ("'A -> B -> C' = 1", "more than one arrow"),
        ("'A B -> C' = 1", "not a parameter"),
        ("'A + -> C' = 1", "a species is expected"),
        ("'A -> 1e3B' = 1", "two readings"),
        ("'->' = 1", "no species"),
        ("'A -> B' = 'kk*A'", "`kk` is unknown"),
        ("'A -> B' = '2 A'", "operator"),
        ("'-> A' = 2", "given twice"),
    ] {
        let error = parse(&format!("[reactions]\n'-> A' = 1\n{line}")).unwrap_err();
        assert!(error.line() == Some(3) && error.message().contains(words), "{line}: {error}");
    }
}
