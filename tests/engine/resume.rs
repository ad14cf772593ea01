//! Kills, signals, shards, damage and stored formats.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use bifsweep::{StoredRun, Table};
use serde_json::Value;

use crate::support::{Output, Scratch, assert_close, example, files_in, read_file, rows_of};

/// Ten parts, and an eleventh for the codimension-2 points.
const RUN: &str = "run model.toml --axis alpha=0.01:1:300 --axis delta=1e-4:1:300:log";
/// Two parts of each of the four tables.
const CYCLES: &str = "run model.toml --tables points,equilibria,bifurcations,cycles";
const TABLES: [&str; 4] = ["points", "equilibria", "bifurcations", "cycles"];

fn bazykin() -> Scratch {
    Scratch::with("model.toml", example("bazykin"))
}

fn oscillator() -> Scratch {
    let text = r#"
        [equations]
        x = "x*(mu - x^2 - y^2) - y"
        y = "y*(mu - x^2 - y^2) + x"
        [domain]
        x = [-2, 2]
        y = [-2, 2]
        [sweep]
        mu = { from = -40.01, to = 1, points = 1100 }
    "#;
    Scratch::with("model.toml", text)
}

/// Every part's bytes. Equal files have equal rows.
pub fn parts(out: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = TABLES.iter().flat_map(|table| files_in(&out.join(table)));
    files.map(|path| (path.strip_prefix(out).unwrap().into(), fs::read(&path).unwrap())).collect()
}

fn unbroken(scratch: &Scratch, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    scratch.succeed(&format!("{run} --out unbroken"));
    parts(&scratch.path("unbroken"))
}

pub fn start(scratch: &Scratch, arguments: &str) -> Child {
    scratch
        .command(&Vec::from_iter(arguments.split(' ')))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

pub fn wait_for(child: &mut Child, condition: impl Fn() -> bool) {
    while !condition() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(200));
    }
}

pub fn status(scratch: &Scratch, out: &str) -> Value {
    serde_json::from_str(&scratch.succeed(&format!("status {out} --json")).stdout).unwrap()
}

fn kill_and_resume(scratch: &Scratch, run: &str, most_parts: usize, rounds: usize) {
    let want = unbroken(scratch, run);
    let mut rng = fastrand::Rng::with_seed(21);
    let mut partial = 0;
    for round in 0..rounds {
        let out = scratch.path(&format!("out-{round}"));
        let command = format!("{run} --out out-{round}");
        for _ in 0..2 {
            let mut child = start(scratch, &format!("{command} --threads 1"));
            let files = rng.usize(0..most_parts);
            wait_for(&mut child, || out.exists() && files_in(&out.join("points")).len() >= files);
            std::thread::sleep(Duration::from_micros(rng.u64(0..8000)));
            child.kill().unwrap();
            child.wait().unwrap();
            let left = parts(&out);
            assert!(
                left.iter().all(|(name, bytes)| want.get(name) == Some(bytes)),
                "a visible part is not whole"
            );
            assert!(left.len() == want.len() || !out.join("_SUCCESS").exists());
            partial += usize::from(left.len() < want.len());
        }
        scratch.succeed(&command);
        assert!(
            parts(&out) == want
                && out.join("_SUCCESS").exists()
                && !out.join(".unfinished").exists()
        );
    }
    assert!(partial > 0);
}

#[test]
fn a_killed_run_resumes_to_the_same_files() {
    kill_and_resume(&bazykin(), RUN, 11, 4);
    kill_and_resume(&oscillator(), CYCLES, 2, 2);
}

fn run_in_shards(scratch: &Scratch, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    let want = unbroken(scratch, run);
    for count in [1, 3, 7] {
        let out = scratch.path(&format!("of-{count}"));
        let mut order = Vec::from_iter(0..count);
        fastrand::Rng::with_seed(22).shuffle(&mut order);
        for shard in order {
            assert_eq!(out.join("_SUCCESS").exists(), parts(&out) == want);
            scratch.succeed(&format!("{run} --out of-{count} --shard {shard}/{count}"));
        }
        assert!(parts(&out) == want && status(scratch, &format!("of-{count}"))["complete"] == true);
    }
    want
}

#[test]
fn shards_in_any_order_and_number_give_the_same_files() {
    let with_cycles = run_in_shards(&oscillator(), CYCLES);
    assert!(with_cycles.contains_key(Path::new("cycles/part-000001.parquet")));
    let scratch = bazykin();
    let want = run_in_shards(&scratch, RUN);
    // All at once, each shard twice, after a start with another number of shards.
    assert!(
        scratch.succeed(&format!("{RUN} --out mixed --shard 2/7")).stdout.contains("not finished")
    );
    let children = [0, 1, 2, 0, 1, 2]
        .map(|shard| start(&scratch, &format!("{RUN} --out mixed --shard {shard}/3")));
    children
        .into_iter()
        .map(|child| Output::from(child.wait_with_output().unwrap()))
        .for_each(|output| assert_eq!(output.status, 0, "{output:?}"));
    assert!(parts(&scratch.path("mixed")) == want && scratch.path("mixed/_SUCCESS").exists());
}

#[test]
fn the_same_sweep_in_other_words_resumes_and_then_does_nothing() {
    let scratch = bazykin();
    scratch.succeed(&format!("{RUN} --out out --shard 0/2"));
    assert!(scratch.succeed("status out").stdout.contains("Missing parts: 1,3,5,7,9-10"));
    let reworded = example("bazykin")
        .replace("eps = 0.01", "# A comment.\neps=1.0e-2")
        .replace(" - ", "-")
        .replace("Bazykin's", "A");
    scratch.write("renamed.toml", reworded);
    let again = format!("{} --out out", RUN.replace("model", "renamed"));
    assert!(scratch.succeed(&again).stderr.contains("resuming: 45,000 of 90,000 points (50.00%)"));
    let times = || {
        Vec::from_iter(
            files_in(&scratch.path("out/points"))
                .iter()
                .map(|path| path.metadata().unwrap().modified().unwrap()),
        )
    };
    let before = times();
    let summary = scratch.succeed(&again).stdout;
    assert!(
        summary.contains("already finished") && summary.contains("1 cusp") && times() == before,
        "{summary}"
    );
}

#[test]
fn damage_anywhere_in_a_part_is_found_and_mended() {
    let scratch = bazykin();
    let want = unbroken(&scratch, RUN);
    let edit = |name: &str, change: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = fs::read(scratch.path(name)).unwrap();
        change(&mut bytes);
        scratch.write(name, bytes);
    };
    edit("unbroken/equilibria/part-000001.parquet", &|bytes| bytes.truncate(bytes.len() / 2));
    edit("unbroken/equilibria/part-000002.parquet", &|bytes| bytes[5000] ^= 1);
    edit("unbroken/points/part-000003.parquet", &|bytes| {
        *bytes.iter_mut().nth_back(700).unwrap() ^= 4
    });
    edit("unbroken/points/part-000004.parquet", &|bytes| {
        *bytes = want[Path::new("points/part-000005.parquet")].clone()
    });
    edit("unbroken/bifurcations/part-000010.parquet", &Vec::clear);
    fs::remove_file(scratch.path("unbroken/points/part-000007.parquet")).unwrap();
    let found = status(&scratch, "unbroken");
    assert!(
        found["complete"] == false
            && found["missing"] == serde_json::json!([1, 2, 3, 4, 7, 10])
            && found["damaged"].as_array().unwrap().len() == 5,
        "{found}"
    );
    assert!(
        scratch
            .succeed(&format!("{RUN} --out unbroken"))
            .stderr
            .contains("part-000002.parquet is damaged")
    );
    assert!(
        parts(&scratch.path("unbroken")) == want
            && status(&scratch, "unbroken")["complete"] == true
    );
}

#[test]
fn parts_from_another_build_are_not_mixed_in() {
    let scratch = bazykin();
    scratch.succeed(&format!("{RUN} --out out --shard 0/2"));
    let mut manifest: Value =
        serde_json::from_slice(&fs::read(scratch.path("out/run.json")).unwrap()).unwrap();
    manifest["build"] = "0123456789abcdef".into();
    scratch.write("out/run.json", manifest.to_string());
    scratch.refuse(&format!("{RUN} --out out"), &["another build", "--force"]);
    manifest["format_version"] = 2.into();
    scratch.write("out/run.json", manifest.to_string());
    scratch.refuse("status out", &["format version 2", "newer"]);
}

#[cfg(unix)]
#[test]
fn a_signal_stops_the_run_and_says_how_to_resume() {
    for (signal, exit) in [("-INT", 130), ("-TERM", 143)] {
        let scratch = bazykin();
        let mut child =
            start(&scratch, "run model.toml --axis alpha=0.01:1:5000 --tables points --out out");
        wait_for(&mut child, || !files_in(&scratch.path("out/points")).is_empty());
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        let output = Output::from(child.wait_with_output().unwrap());
        assert!(
            output.status == exit
                && output.stderr.contains("to resume, run the same command again"),
            "{output:?}"
        );
        let found = status(&scratch, "out");
        assert!(
            found["complete"] == false
                && found["parts_done"].as_u64() > Some(0)
                && found["damaged"] == serde_json::json!([])
        );
        assert!(files_in(&scratch.path("out/.unfinished")).is_empty());
    }
}

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_a_folder_that_resumes() {
    let scratch = bazykin();
    let want = unbroken(&scratch, RUN);
    scratch.succeed(&format!("{RUN} --out out --shard 0/4"));
    // A limit on the size of a file fails a write in the middle, as a full disk does.
    let limited = format!("ulimit -f 100; exec \"$0\" {RUN} --out out");
    let output = Output::of(
        Command::new("sh")
            .args(["-c", &limited, env!("CARGO_BIN_EXE_bifsweep")])
            .current_dir(scratch.path("")),
    );
    assert!(
        output.status == 1
            && output.stderr.contains("cannot write")
            && output.stderr.contains("to resume"),
        "{output:?}"
    );
    assert!(
        !scratch.path("out/_SUCCESS").exists()
            && files_in(&scratch.path("out/.unfinished")).is_empty()
    );
    assert!(parts(&scratch.path("out")).iter().all(|(name, bytes)| want[name] == *bytes));
    scratch.succeed(&format!("{RUN} --out out"));
    assert!(parts(&scratch.path("out")) == want);
}

#[test]
fn a_run_that_cannot_fit_is_refused_before_it_starts() {
    let scratch = bazykin();
    let output = scratch.run("run model.toml --axis alpha=0.01:1:1e6 --axis delta=1e-4:1:1e6:log");
    assert!(
        output.status == 1
            && output.stderr.contains("TB")
            && output.stderr.contains("--tables points"),
        "{output:?}"
    );
    assert!(!scratch.path("output").exists());
}

#[test]
fn the_estimate_of_the_size_is_close() {
    let scratch = bazykin();
    let written: usize = unbroken(&scratch, RUN).values().map(Vec::len).sum();
    let solver = bifsweep::Solver::new(
        StoredRun::open(scratch.path("unbroken")).unwrap().sweep().clone(),
        bifsweep::Method::Auto,
    )
    .unwrap();
    assert_close(
        bifsweep::estimate(&solver, Duration::from_secs(600)).unwrap().bytes.values().sum::<u64>()
            as f64,
        written as f64,
        0.2,
    );
}

/// The folder was written by the first release, and is never regenerated.
#[test]
fn a_run_of_format_version_1_opens_whole() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/format-1");
    let run = StoredRun::open(&folder).unwrap();
    assert!(run.status().is_complete());
    let rows = |table| Vec::from_iter(run.read(table).flat_map(|batch| rows_of(&batch.unwrap())));
    assert_eq!(rows(Table::Points).len(), 144);
    assert_eq!(
        rows(Table::Equilibria).len() as f64,
        rows(Table::Points).iter().map(|row| row.number("n_equilibria")).sum::<f64>()
    );
    let cusp =
        rows(Table::Bifurcations).into_iter().find(|row| row.text("kind") == "cusp").unwrap();
    assert_close(cusp.number("alpha"), 0.9012326919, 1e-9);
    assert_eq!(read_file(&folder.join("points/part-000000.parquet"))[0].num_columns(), 7);
}

#[cfg(unix)]
#[test]
fn a_part_that_cannot_be_read_is_not_taken_for_damaged() {
    let scratch = bazykin();
    let want = unbroken(&scratch, RUN);
    // A link to itself fails to open, for any user, until it is mended.
    let part = scratch.path("unbroken/points/part-000003.parquet");
    fs::rename(&part, scratch.path("kept")).unwrap();
    std::os::unix::fs::symlink(&part, &part).unwrap();
    let found = status(&scratch, "unbroken");
    assert_eq!(found["unreadable"][0]["part"], 3);
    assert!(found["complete"] == false && found["damaged"] == serde_json::json!([]), "{found}");
    let output = scratch.run(&format!("{RUN} --out unbroken"));
    assert!(output.status == 1 && output.stderr.contains("cannot read"), "{output:?}");
    assert!(part.is_symlink() && scratch.path("unbroken/_SUCCESS").exists());
    fs::rename(scratch.path("kept"), &part).unwrap();
    assert!(scratch.succeed(&format!("{RUN} --out unbroken")).stdout.contains("already finished"));
    assert!(parts(&scratch.path("unbroken")) == want);
}

#[test]
fn the_shard_that_finishes_mends_the_parts_of_the_others() {
    let scratch = bazykin();
    let want = unbroken(&scratch, RUN);
    scratch.succeed(&format!("{RUN} --out out --shard 0/2"));
    let mut bytes = want[Path::new("equilibria/part-000002.parquet")].clone();
    bytes[5000] ^= 1;
    scratch.write("out/equilibria/part-000002.parquet", bytes);
    assert!(scratch.succeed(&format!("{RUN} --out out --shard 1/2")).stderr.contains("is damaged"));
    assert!(parts(&scratch.path("out")) == want && scratch.path("out/_SUCCESS").exists());
}

#[test]
fn a_lease_that_outlived_a_finished_run_is_removed() {
    let scratch = bazykin();
    scratch.succeed(&format!("{RUN} --out out"));
    let mut child = start(&scratch, "run model.toml --axis alpha=0.01:1:9000 --out long");
    wait_for(&mut child, || !files_in(&scratch.path("long/points")).is_empty());
    child.kill().unwrap();
    child.wait().unwrap();
    fs::rename(scratch.path("long/.unfinished"), scratch.path("out/.unfinished")).unwrap();
    scratch.succeed(&format!("{RUN} --out out"));
    assert!(!scratch.path("out/.unfinished").exists());
}

#[test]
fn progress_is_whole_only_when_the_events_are_located() {
    let scratch = Scratch::new();
    let solver = crate::solver(
        "x = p - x^2 + q; [sweep]; p = {from = -1, to = 1, points = 9}; q = {from = 0.01, to = 0.1, points = 9}",
        bifsweep::Method::Auto,
    );
    let (sender, receiver) = std::sync::mpsc::channel();
    let options =
        bifsweep::RunOptions::new(scratch.path("out")).threads(1).on_progress(move |news| {
            if let bifsweep::Progress::Overall { share, edges_done, edges_found, .. } = news {
                sender.send((share, edges_done, edges_found)).unwrap();
            }
        });
    bifsweep::run(&solver, &options).unwrap();
    let reports = Vec::from_iter(receiver.try_iter());
    let [earlier @ .., last] = &reports[..] else { panic!() };
    assert_eq!(*last, (1.0, 9, 9));
    assert!(
        earlier.iter().all(|report| report.0 < 1.0) && earlier.iter().any(|report| report.1 > 0)
    );
}
