//! SBML: what becomes of a model, and what is refused. `tests/python` compares each feature with
//! libRoadRunner.

use bifsweep::{InputError, Overrides, Sweep};

use crate::support::{Scratch, assert_close};

/// `A` turns into `B` and back, across a membrane, and each turn leaves some waste.
const MODEL: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">
<model name="Two pools">
<listOfCompartments><compartment id="cell" size="2"/><compartment id="core" size="0.5"/></listOfCompartments>
<listOfSpecies>
<species id="A" compartment="cell" initialAmount="6"/>
<species id="B" compartment="core" initialConcentration="4"/>
<species id="W" compartment="cell" initialConcentration="0"/>
</listOfSpecies>
<listOfReactions>
<reaction id="move" fast="false">
<listOfReactants><speciesReference species="A" stoichiometry="1"/></listOfReactants>
<listOfProducts><speciesReference species="B" stoichiometry="1"/><speciesReference species="W" stoichiometry="1"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><minus/><apply><times/><ci>k</ci><ci>A</ci></apply><ci>B</ci></apply>
</math><listOfLocalParameters><localParameter id="k" value="4"/></listOfLocalParameters></kineticLaw>
</reaction>
</listOfReactions>
<listOfRules/><listOfEvents/>
</model>
</sbml>
"#;

fn parse(text: &str) -> Result<Sweep, InputError> {
    Sweep::parse_sbml(text, &Overrides::new())
}

#[test]
fn a_model_imports_as_a_readable_sweep_file() {
    let import = Scratch::with("model.sbml", MODEL).succeed("import model.sbml");
    for line in [
        "title = \"Two pools\"",
        "A = \"-move/cell\"",
        "[counters]",
        "W = \"move/cell\"",
        "move = \"move__k*A - B\"",
        "move__k = 4",
        "\"cell*A + core*B\" = \"A_total\"",
    ] {
        assert!(import.stdout.lines().any(|own| own == line), "{line} in {}", import.stdout);
    }
    assert_eq!(import.stderr, "");
}

/// At rest `B = k A`, so `A` is the total over `cell + core k`.
#[test]
fn totals_sizes_and_local_parameters_can_be_swept() {
    let scratch = Scratch::with("model.xml", MODEL);
    for (axis, want) in [
        ("A_total=4:12:2", [1.0, 3.0]),
        ("move__k=4:12:2", [2.0, 1.0]),
        ("cell=2:6:2", [2.0, 1.0]),
        ("core=0.5:1:2", [2.0, 10.0 / 6.0]),
    ] {
        scratch.succeed(&format!("run model.xml --axis {axis} -o out --force"));
        let rows = scratch.rows("out/equilibria");
        assert_eq!(rows.len(), 2);
        rows.iter().zip(want).for_each(|(row, want)| assert_close(row.number("A"), want, 1e-14));
    }
    assert_eq!(scratch.succeed("simulate model.xml --from A=1").stderr, "");
}

#[test]
fn the_same_model_is_read_however_it_is_saved() {
    let want = parse(MODEL).unwrap().to_toml();
    let wide = Vec::from_iter(
        "\u{feff}".encode_utf16().chain(MODEL.encode_utf16()).flat_map(u16::to_le_bytes),
    );
    let padded = MODEL
        .replace("<listOfSpecies>", &format!("<!--{}--><listOfSpecies>", " ".repeat(11 << 20)));
    let forms = [
        format!("\n {MODEL}"),
        MODEL.replace('\n', "\r\n"),
        MODEL.replace("<ci>k</ci>", "<semantics><ci> <!-- rate -->k </ci><annotation/></semantics>"),
        MODEL.replace("level=", "xmlns:r=\"http://www.sbml.org/sbml/level3/version1/render/version1\" r:required=\"false\" r:level=\"1\" level="),
        padded,
    ];
    for form in forms.map(String::into_bytes).into_iter().chain([wide]) {
        assert_eq!(Sweep::parse_sbml(form, &Overrides::new()).unwrap().to_toml(), want);
    }
}

#[test]
fn an_id_that_is_a_column_is_renamed_with_a_warning() {
    let sweep = parse(&MODEL.replace("\"B\"", "\"kind\"").replace(">B<", ">kind<")).unwrap();
    assert_eq!(sweep.states(), ["A", "kind_"]);
    assert!(sweep.warnings()[0].contains("`kind_`"));
}

#[test]
fn what_is_no_plain_equation_is_refused_by_name_and_line() {
    let delay = "<apply><csymbol definitionURL=\"http://www.sbml.org/sbml/symbols/delay\"/><ci>B</ci><cn>1</cn></apply>";
    let package = "xmlns:comp=\"http://www.sbml.org/sbml/level3/version1/comp/version1\" comp:required=\"true\" level=";
    let deep =
        format!("{}<ci>B</ci>{}", "<apply><minus/>".repeat(100_000), "</apply>".repeat(100_000));
    let wide = String::from_iter((0..60_000).map(|at| format!("a{at}=\"\" ")));
    for (old, new, line, words) in [
        ("<listOfEvents/>", "<listOfEvents><event/></listOfEvents>", 19, "an event"),
        ("<listOfRules/>", "<listOfRules><algebraicRule/></listOfRules>", 19, "an algebraic rule"),
        ("<ci>B</ci>", delay, 15, "a delay"),
        ("fast=\"false\"", "fast=\"true\"", 11, "a fast reaction"),
        ("level=", package, 2, "package `comp`"),
        ("level=\"3\"", "level=\"1\"", 2, "Level 1"),
        ("<ci>B</ci>", "<ci>t</ci>", 15, "`t` is not declared"),
        ("<ci>B</ci>", "<cn>0,5</cn>", 15, "not a finite decimal"),
        ("<ci>B</ci>", "<apply><factorial/><ci>B</ci></apply>", 15, "<factorial>"),
        ("size=\"0.5\"", "size=\"0,5\"", 4, "not a number"),
        ("fast=\"false\"", "fast=\"FALSE\"", 11, "neither true nor false"),
        ("id=\"W\"", "id=\"A\"", 8, "given twice"),
        ("<listOfRules/>", "<listOfRule/>", 19, "no <listOfRule>"),
        ("</listOfSpecies>", "</listOfSpecie>", 9, "malformed"),
        ("</sbml>", "", 20, "malformed"),
        ("<sbml ", "<!DOCTYPE s [<!ENTITY a \"aa\"><!ENTITY b \"&a;&a;\">]><sbml ", 2, "DOCTYPE"),
        ("<ci>B</ci>", &deep, 15, "past the limit"),
        ("fast=\"false\"", &wide, 11, "past the limit"),
    ] {
        let error = parse(&MODEL.replace(old, new)).unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(words), "{words}: {error}");
    }
    let large = parse(&" ".repeat((32 << 20) + 1)).unwrap_err();
    assert!(large.message().contains("32 MiB"), "{large}");
}

#[test]
fn functions_that_swell_or_call_themselves_are_refused() {
    let call = |at: usize| format!("<apply><ci>f{at}</ci><ci>x</ci></apply>");
    let function = |at: usize, body: String| {
        format!(
            "<functionDefinition id=\"f{at}\"><math><lambda><bvar><ci>x</ci></bvar>{body}</lambda></math></functionDefinition>"
        )
    };
    let doubling =
        (1..60).map(|at| function(at - 1, format!("<apply><plus/>{}</apply>", call(at).repeat(2))));
    for functions in
        [function(0, call(0)), String::from_iter(doubling) + &function(59, "<ci>x</ci>".into())]
    {
        let listed = format!("<listOfFunctionDefinitions>{functions}</listOfFunctionDefinitions>");
        let text = MODEL
            .replace("<listOfRules/>", &listed)
            .replace("<ci>B</ci>", &call(0).replace(">x<", ">B<"));
        assert!(parse(&text).unwrap_err().message().contains("past the limit"));
    }
}
