//! The commands as a user meets them, and the shape of what `run` writes.

use std::fs;

use bifsweep::{EXAMPLES, Method, Overrides, RunOptions, StoredRun, Table};
use serde_json::Value;

use crate::file;
use crate::support::{Scratch, assert_close, example, files_in, plan, read_file, rows_of, swept};

const SMALL: &str = "--axis alpha1=0:0.8:41 --axis h=0:1:51";

fn drought() -> Scratch {
    Scratch::with("drought.toml", example("drought"))
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn a_run_writes_its_tables_and_says_what_it_found() {
    let scratch = drought();
    let output = scratch.succeed(&format!("run drought.toml {SMALL}"));
    for words in [
        "2,091 points",
        "points/s",
        "%  u+v",
        "Every point is complete",
        "u in [0, inf]",
        "output/drought",
    ] {
        assert!(output.stdout.contains(words), "{words} in {}", output.stdout);
    }
    let names: Vec<_> = files_in(&scratch.path("output/drought"))
        .iter()
        .map(|path| path.file_name().unwrap().to_owned())
        .collect();
    assert_eq!(names, ["_SUCCESS", "bifurcations", "equilibria", "points", "run.json"]);
    let manifest = json(&fs::read_to_string(scratch.path("output/drought/run.json")).unwrap());
    assert!(
        manifest["format_version"] == 1
            && manifest["solver"] == "elimination"
            && manifest["sweep"]["sweep"]["h"]["points"] == 51
    );
    let schema =
        read_file(&scratch.path("output/drought/equilibria/part-000000.parquet"))[0].schema();
    let columns: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    assert_eq!(
        columns.join(" "),
        "point alpha1 h u v support kind stable n_unstable eig1_re eig1_im eig2_re eig2_im"
    );
    let points = scratch.rows("output/drought/points");
    assert!(points.iter().enumerate().all(|(at, row)| row.number("point") == at as f64
        && row.number("h") == (at % 51 * 2) as f64 / 100.0));
    let quiet =
        scratch.succeed(&format!("run drought.toml {SMALL} --quiet --tables points --out small"));
    assert!(
        quiet.stdout.is_empty()
            && quiet.stderr.is_empty()
            && !scratch.path("small/equilibria").exists()
    );
    assert!(scratch.rows("small/points") == points);
}

#[test]
fn the_library_gives_the_same_rows_in_memory_and_on_disk() {
    let scratch = Scratch::new();
    let overrides = Overrides::new().axis("alpha=0.01:1:50").axis("delta=1e-4:1:50:log");
    let solver = plan(
        &(example("bazykin").to_owned() + "[observables]\nshare = \"y/(x + y + alpha)\""),
        &overrides,
        Method::Auto,
    );
    let report = bifsweep::run(&solver, &RunOptions::new(scratch.path("out"))).unwrap();
    let stored = StoredRun::open(scratch.path("out")).unwrap();
    assert!(
        report.finished
            && report.summary.listed_events.len() == 4
            && stored.sweep().to_toml() == solver.sweep().to_toml()
    );
    for &table in solver.sweep().tables() {
        assert!(
            Vec::from_iter(stored.read(table).flat_map(|batch| rows_of(&batch.unwrap())))
                == swept(&solver, table),
            "{table}"
        );
    }
    for row in swept(&solver, Table::Equilibria) {
        assert_close(
            row.number("share"),
            row.number("y") / (row.number("x") + row.number("y") + row.number("alpha")),
            1e-15,
        );
    }
}

#[test]
fn another_sweep_is_replaced_only_by_force_and_other_files_never() {
    let scratch = drought();
    scratch.succeed(&format!("run drought.toml {SMALL} --out out"));
    let before = scratch.rows("out/equilibria");
    for change in [
        "--set omega=0.2",
        "--tables points",
        "--solver interval",
        "--domain u=0:3",
        "--axis delta=0:1:2",
    ] {
        scratch.refuse(
            &format!("run drought.toml {SMALL} --out out {change}"),
            &["different sweep", "--force"],
        );
    }
    assert!(scratch.rows("out/equilibria") == before);
    scratch.write("out/notes.txt", "mine");
    scratch.write("out/equilibria/notes.txt", "mine too");
    scratch
        .succeed("run drought.toml --set alpha1=0.4 --set h=0.1 --tables points --out out --force");
    assert_eq!(scratch.rows("out/points").len(), 1);
    assert_eq!(
        files_in(&scratch.path("out/equilibria")),
        [scratch.path("out/equilibria/notes.txt")]
    );
    assert!(scratch.path("out/notes.txt").exists() && !scratch.path("out/bifurcations").exists());
    scratch.write("theirs/run.json", "{\"experiment\": 7}");
    scratch.refuse("run drought.toml --out theirs --force", &["not written by bifsweep"]);
    scratch.refuse("run drought.toml --out drought.toml --force", &["is a file"]);
}

#[test]
fn a_sweep_with_no_equilibrium_suggests_a_domain() {
    let scratch = Scratch::with(
        "below.toml",
        file("x = -p - x; [sweep]; p = {from = 1, to = 2, points = 5}"),
    );
    assert!(
        scratch.succeed("run below.toml --out out").stdout.contains("[domain]\n  x = [-inf, inf]")
    );
    assert!(
        scratch.path("out/equilibria/part-000000.parquet").exists()
            && scratch.rows("out/equilibria").is_empty()
    );
}

#[test]
fn at_shows_the_routh_hurwitz_conditions() {
    // At the Lorenz equilibria the polynomial is λ³ + (σ + b + 1)λ² + b(σ + ρ)λ + 2σb(ρ - 1).
    let lorenz = "x = 10*(y - x); y = x*(rho - z) - y; z = x*y - 8/3*z; [sweep]; rho = {from = 1, to = 30, points = 9}";
    let scratch = Scratch::with("lorenz.toml", file(lorenz));
    scratch.refuse("at lorenz.toml", &["--set rho=VALUE"]);
    let text = scratch.succeed("at lorenz.toml --set rho=28").stdout;
    for words in [
        "λ^3 + 13.66667 λ^2 + 101.3333 λ + 1440",
        "a1 a2 - a3 > 0  -55.11111  fails",
        "saddle-focus",
    ] {
        assert!(text.contains(words), "{words} in {text}");
    }
    let found =
        &json(&scratch.succeed("at lorenz.toml --set rho=10 --json").stdout)["equilibria"][1];
    assert!(found["kind"] == "stable focus" && found["routh_hurwitz"]["satisfied"] == true);
    assert_close(found["state"]["x"].as_f64().unwrap(), 24f64.sqrt(), 1e-14);
    assert_close(
        found["routh_hurwitz"]["determinants"][1].as_f64().unwrap(),
        41.0 * 160.0 / 9.0 - 480.0,
        1e-12,
    );
}

#[test]
fn every_example_is_listed_checks_and_shows_several_regimes() {
    let scratch = Scratch::new();
    let listing = scratch.succeed("examples").stdout;
    assert_eq!(
        EXAMPLES.len(),
        files_in(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("sweeps")).len()
    );
    for example in EXAMPLES {
        assert!(listing.contains(example.name));
        scratch.write("model.toml", scratch.succeed(&format!("examples {}", example.name)).stdout);
        let report = scratch.succeed("check model.toml");
        let (points, size) = match example.name {
            "vector-host" | "co-infection" | "signalling" => (40_000, "40,000 points"),
            _ => (1_000_000, "1,000,000 points"),
        };
        assert!(
            report.stderr.is_empty()
                && [size, "Estimated time", "Estimated disk"]
                    .iter()
                    .all(|words| report.stdout.contains(words)),
            "{report:?}"
        );
        assert!(scratch.succeed("at model.toml").stdout.contains("Status: complete"));
        let solver = plan(example.text, &Overrides::new(), Method::Auto);
        let regimes: std::collections::BTreeSet<String> =
            (0..200).map(|at| solver.solve(at * 4937 % points).regime).collect();
        assert!(regimes.len() >= 2, "{}", example.name);
    }
    scratch.refuse("examples drougt", &["drought"]);
    assert!(scratch.succeed("completions bash").stdout.contains("--shard"));
}

#[test]
fn vector_instructions_do_not_change_a_bit() {
    let scratch = Scratch::with("model.toml", example("defence"));
    for setting in ["on", "off"] {
        let arguments = [
            "run",
            "model.toml",
            "--axis",
            "h=0:3:30",
            "--axis",
            "mu=0.001:0.15:30",
            "--out",
            setting,
        ];
        assert!(
            scratch
                .command(&arguments)
                .env("BIFSWEEP_VECTOR", setting)
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    assert!(scratch.rows("on/equilibria") == scratch.rows("off/equilibria"));
    #[cfg(target_arch = "x86_64")]
    assert_eq!(bifsweep::instruction_set() != "baseline", std::is_x86_feature_detected!("avx2"));
}

#[test]
fn bad_usage_exits_with_2_and_writes_nothing() {
    let scratch = drought();
    for (arguments, words) in [
        ("run missing.toml", "cannot read missing.toml"),
        ("run drought.toml --threads 0", "--threads"),
        ("run drought.toml --shard 3/3", "I from 0"),
        ("run drought.toml --tables point", "did you mean `points`"),
        ("run drought.toml --solver intervals", "did you mean `interval`"),
        ("run drought.toml --set omeg=1", "did you mean `omega`"),
        ("run drought.toml --set u=1", "is a state"),
        ("run drought.toml --set omega", "name=value"),
        ("run drought.toml --set omega=0,5", "decimal comma"),
        ("run drought.toml --axis h=0:1", "from:to:points"),
        ("run drought.toml --axis h=0:1:5 --set h=1", "both fixed"),
        ("status .", "holds no run"),
    ] {
        scratch.refuse(arguments, &[words]);
    }
    assert!(!scratch.path("output").exists());
}

#[test]
fn a_figure_and_a_report_are_named_after_their_run() {
    let scratch = Scratch::with("model.toml", crate::file("x = p - x; [sweep]; p = [1, 2]"));
    scratch.succeed("run model.toml --axis p=1:2:5 -o runs/v1.2");
    for (command, name) in
        [("plot runs/v1.2/", "runs/v1.2.png"), ("report runs/v1.2", "runs/v1.2.html")]
    {
        let shown = scratch.succeed(command).stdout.replace('\\', "/");
        assert!(shown.contains(name) && scratch.path(name).is_file(), "{shown}");
    }
}
