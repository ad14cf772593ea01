//! Files as people type and save them: the same sweep, or a message that names the mend.

use bifsweep::{InputError, Overrides, Sweep};

use crate::file;
use crate::support::Scratch;

const CLEAN: &str = r#"[equations]
x = "r*x*(1 - x) - β*x^2*y"
y = "β*x^2*y - μ*y"
[parameters]
r = 0.5
β = "8/3"
[sweep]
μ = { from = -0.5, to = 5, points = 3 }
"#;

fn parse(content: impl AsRef<[u8]>) -> Result<Sweep, InputError> {
    Sweep::parse(content, &Overrides::new())
}

#[track_caller]
fn assert_same(content: impl AsRef<[u8]>) {
    assert_eq!(
        parse(content).unwrap_or_else(|error| panic!("{error}")).to_toml(),
        parse(CLEAN).unwrap().to_toml()
    );
}

#[test]
fn the_resolved_sweep_is_a_sweep_file() {
    let resolved = parse(CLEAN).unwrap().to_toml();
    assert!(
        resolved.contains("x = \"r*x*(1 - x) - β*x^2*y\"")
            && resolved.contains("\"μ\" = { from = -0.5, to = 5, points = 3 }"),
        "{resolved}"
    );
    assert_same(resolved);
}

#[test]
fn any_encoding_and_line_end_gives_the_same_sweep() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    let windows = CLEAN.replace('\n', "\r\n");
    let marked = format!("\u{feff}{CLEAN}");
    for content in [&windows, &marked, &CLEAN.replace('\n', "\r"), &format!("{windows}\x1a")] {
        assert_same(content);
    }
    for text in [&windows, &marked] {
        assert_same(utf16(text, u16::to_le_bytes));
        assert_same(utf16(text, u16::to_be_bytes));
    }
    let in_code_page = |text: &str, table: &[(char, u8)]| {
        Vec::from_iter(
            text.chars()
                .map(|c| table.iter().find(|entry| entry.0 == c).map_or(c as u8, |entry| entry.1)),
        )
    };
    let greek = in_code_page(CLEAN, &[('β', 0xe2), ('μ', 0xec)]);
    assert_same(&greek);
    assert!(parse(greek).unwrap().warnings()[0].contains("windows-1253"));
    let western = parse(in_code_page(
        "title = \"Prédation\" # für\n[equations]\nx = \"µ × x² - x\"\n[sweep]\nµ = [1]",
        &[],
    ))
    .unwrap();
    assert_eq!((western.title(), western.grid().axes()[0].name()), (Some("Prédation"), "μ"));
    let commented = parse(in_code_page("# à voir\n[equations]\nx = \"1 - x\"", &[])).unwrap();
    assert!(commented.warnings().is_empty());
}

#[test]
fn a_title_in_another_script_is_read_in_its_code_page() {
    // The bytes are from Python's codecs.
    let titles: [(&str, &[u8]); 3] = [
        ("Хищник и жертва", b"\xd5\xe8\xf9\xed\xe8\xea\x20\xe8\x20\xe6\xe5\xf0\xf2\xe2\xe0"),
        ("捕食者と被食者のモデル", b"\x95\xdf\x90\x48\x8e\xd2\x82\xc6\x94\xed\x90\x48\x8e\xd2\x82\xcc\x83\x82\x83\x66\x83\x8b"),
        ("Θηρευτής και λεία", b"\xc8\xe7\xf1\xe5\xf5\xf4\xde\xf2\x20\xea\xe1\xe9\x20\xeb\xe5\xdf\xe1"),
    ];
    let with_title = |title: &[u8]| {
        parse([b"title = \"", title, b"\"\n[equations]\nx = \"1 - x\""].concat()).unwrap()
    };
    for (title, bytes) in titles {
        assert_eq!(with_title(bytes).title(), Some(title));
    }
    let damaged = with_title(b"\xce\xb1 and \xce\xb2 \xe9");
    assert_eq!(damaged.title(), Some("α and β \u{fffd}"));
    assert!(damaged.warnings()[0].contains("not UTF-8"));
}

#[test]
fn ordinary_forms_give_the_same_sweep() {
    for (clean, typed) in [
        ("x = ", "\"dx/dt\" = "),
        ("x = ", "dx/dt = "),
        ("x = ", "\"x'\" = "),
        ("x = ", "x′ = "),
        ("x = ", "\"d x(t) / d t\" = "),
        ("x = ", "\"diff(x(t), t)\" = "),
        ("x = ", "𝑥\u{a0}= "),
        ("r = 0.5", "r = .5"),
        ("r = 0.5", "r = \"0.5\""),
        ("r = 0.5", "r = '5e-1' # half"),
        ("r = 0.5", "r = +0.50"),
        ("\"8/3\"", "8/3"),
        ("\"8/3\"", "“8/3”"),
        ("to = 5", "To = 5."),
        ("-0.5", "−.5"),
        ("points = 3", "points = \"3\", scale = \"Linear\""),
        ("[equations]", "[Equations]"),
        ("[equations]", "```toml\n[equations]"),
        ("[parameters]", "[ PARAMETERS ]"),
        ("μ = { from = -0.5, to = 5, points = 3 }", "[sweep.µ]\nfrom = -0.5\nto = 5\npoints = 3"),
        ("r*x*(1 - x)", "r × x·[1\u{a0}−\u{2009}x]"),
        ("β*x^2*y", "𝛽⋅𝑥²∗𝑦"),
        ("β*x^2*y", "β.*x.^2.*y"),
        ("β*x^2*y", "β*x(t)**2*y(t)"),
        ("8/3", "8./3"),
        ("μ*y\"", "µ*y;\""),
    ] {
        assert!(CLEAN.contains(clean));
        assert_same(CLEAN.replace(clean, typed));
    }
}

#[test]
fn names_are_the_user_s_own() {
    let sweep = parse(file("E = e - gamma*E*α₁; I = pi - I*α1; [parameters]; e = 1; gamma = 2; pi = 3; α1 = 4; [sweep]; α₁ = [1]")).unwrap();
    assert_eq!(sweep.grid().axes()[0].name(), "α₁");
    assert_eq!(
        bifsweep::Solver::new(sweep, bifsweep::Method::Auto).unwrap().solve(0).equilibria[0].state,
        [0.5, 0.75]
    );
}

#[test]
fn a_fault_is_named_with_its_line_and_its_mend() {
    for (clean, typed, line, message, mend) in [
        ("r*x*(1", "2x*(1", 2, "operator is missing", "`2*x`"),
        ("r*x*(1", "rx*(1", 2, "`rx` is unknown", "`r*x`"),
        ("r*x*(1", "x*r(1", 2, "never implied", "`r*(...)`"),
        ("r*x*(1", "r x*(1", 2, "operator is missing", "`r*x`"),
        ("r*x*(1", "0,5*x*(1", 2, "decimal comma", "`0.5`"),
        ("r*x*(1", "Exp(x)*(1", 2, "not a function", "`exp`"),
        ("r*x*(1", "max(x)*(1", 2, "number of arguments", "max(a, b)"),
        ("r*x*(1", "(x > 1)*(1", 2, "comparison", "if(a > b"),
        ("r*x*(1", "R*x*(1", 2, "`R` is unknown", "did you mean `r`"),
        ("r*x*(1", "growth*x*(1", 2, "no value", "[parameters]"),
        ("r*x*(1", "e^x*(1", 2, "`e` is unknown", "exp("),
        ("(1 - x)", "(1 - x", 2, "never closed", "`)`"),
        ("μ*y", "\\\\mu*y", 3, "cannot stand", "LaTeX"),
        ("y = ", "kind = \"1\"\ny = ", 3, "fixed column", "rename"),
        ("y = ", "\"dx/dt\" = 1\ny = ", 3, "already given", "rename"),
        ("y = ", "\"y''\" = ", 3, "first derivatives", "add a state"),
        ("[parameters]", "[paramters]", 4, "not a section", "`parameters`"),
        ("r = 0.5", "r = 1,000", 5, "decimal comma", "`1000`"),
        ("r*x*(1", "pow(r, 2)*x*(1", 2, "not a function", "`x^2`"),
        ("r*x*(1", "min(r,2,3)*x*(1", 2, "number of arguments", "min(a, min(b, c))"),
        ("r = 0.5", "r = 0,5", 5, "decimal comma", "`0.5`"),
        ("r = 0.5", "r = 1 000", 5, "another number", "without spaces"),
        ("r = 0.5", "r = nan", 5, "NaN", "finite"),
        ("r = 0.5", "r = \"0/0\"", 5, "not a finite number", "finite"),
        ("r = 0.5", "r = \"x\"", 5, "depends on a state", "[definitions]"),
        ("r = 0.5", "r = [1, 2]", 5, "one number", "[sweep]"),
        ("r = 0.5", "r = \"2*r\"", 5, "circular: r -> r", "without"),
        ("r = 0.5", "r = 0.5\nr = 1", 6, "twice", "keep one"),
        ("r = 0.5", "r = 0.5\n𝑟 = 1", 6, "already given", "look-alike"),
        ("points = 3", "pionts = 3", 8, "not a key", "`points`"),
        ("points = 3", "points = 0", 8, "0 points", "at least 1"),
        ("points = 3", "points = 1.000", 8, "ambiguous", "1000"),
        ("points = 3", "points = 3, scale = \"log\"", 8, "cross 0", "1e-3"),
        ("to = 5", "to = 5,5", 8, "decimal comma", "0.5"),
        ("{ from = -0.5, to = 5, points = 3 }", "[0,5, 1,5]", 8, "decimal comma", "point"),
        ("{ from = -0.5, to = 5, points = 3 }", "[]", 8, "zero points", "at least one"),
        ("3 }", "3 }\n[domain]\nX = [0, 1]", 10, "not a state", "`x`"),
        ("3 }", "3 }\n[domain]\nx = [1, 0]", 10, "lower bound", "first"),
        ("3 }", "3 }\n[definitions]\na = \"b\"\nb = \"a\"", 11, "a -> b -> a", "without"),
    ] {
        let error = parse(CLEAN.replacen(clean, typed, 1))
            .err()
            .unwrap_or_else(|| panic!("{typed} was accepted"));
        assert!(
            error.line() == Some(line)
                && error.message().contains(message)
                && error.mend().contains(mend),
            "{typed}:\n{error}"
        );
    }
}

#[test]
fn the_marker_stands_under_the_fault() {
    let scratch = Scratch::with("m.toml", CLEAN.replace("μ*y", "μ*yy"));
    scratch.refuse("run m.toml", &["--> m.toml:3:18\n3 | y = \"β*x^2*y - μ*yy\"\n  |                  ^^\nhelp: did you mean"]);
    assert!(!scratch.path("output").exists());
}

#[test]
fn what_is_probably_not_meant_gets_a_warning() {
    let warnings =
        parse(file("x = 1 - x*X; X = 2 - X; [sweep]; p = [1, 2]")).unwrap().warnings().join("\n");
    assert!(
        warnings.contains("`p` is swept, but no equation uses it")
            && warnings.contains("`x` and `X` differ only in case"),
        "{warnings}"
    );
}

#[test]
fn a_step_stands_for_a_number_of_points() {
    let with_axis = |axis: &str| parse(CLEAN.replace("from = -0.5, to = 5, points = 3", axis));
    for (stepped, counted, warnings) in [
        ("from = 0, to = 0.3, step = 0.1", "from = 0, to = 0.3, points = 4", 0),
        ("from = 1, to = 0, step = 0.25", "from = 1, to = 0, points = 5", 0),
        ("from = 1, to = 0, step = -0.25", "from = 1, to = 0, points = 5", 0),
        ("from = 0, to = 1, step = 0.3", "from = 0, to = 0.9, points = 4", 1),
    ] {
        let sweep = with_axis(stepped).unwrap();
        assert_eq!(sweep.to_toml(), with_axis(counted).unwrap().to_toml());
        assert_eq!(sweep.warnings().len(), warnings);
    }
    for (rest, words) in [
        ("step = 0", "does not fit"),
        ("step = -1", "does not fit"),
        ("step = 3", "does not fit"),
        ("step = 1e-30", "past the limit"),
        ("step = 1, points = 2", "both"),
        ("step = 1, scale = log", "log axis"),
    ] {
        let error = with_axis(&format!("from = 1, to = 3, {rest}")).unwrap_err();
        assert!(error.line() == Some(8) && error.message().contains(words), "{error}");
    }
}
