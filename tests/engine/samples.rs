//! Sampled designs: drawn or read, alone or crossed with an axis, and as people save their files.

use bifsweep::{Method, Table};

use crate::support::{Row, Scratch, assert_close, swept};
use crate::{file, solver};

const HARVEST: &str = "x = r*x*(1 - x/K) - h; [parameters]; r = 1; K = 4; h = 0.1";
const RANGES: &str =
    "[sample.ranges]; r = { from = 0.5, to = 2 }; K = { from = 1, to = 100, scale = 'log' }";

fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row.number(name)).collect()
}

#[test]
fn a_latin_hypercube_has_one_sample_in_each_stratum() {
    let drawn = |seed: u32| {
        let lines =
            format!("{HARVEST}; [sample]; points = 1000; method = 'lhs'; seed = {seed}; {RANGES}");
        swept(&solver(&lines, Method::Auto), Table::Points)
    };
    let rows = drawn(3);
    let strata = |name: &str, share: fn(f64) -> f64| {
        Vec::from_iter(column(&rows, name).into_iter().map(|x| (1000.0 * share(x)) as i64))
    };
    let both = [strata("r", |r| (r - 0.5) / 1.5), strata("K", |k| k.log10() / 2.0)];
    let products: i64 = both[0].iter().zip(&both[1]).map(|(a, b)| (a - 500) * (b - 500)).sum();
    // Independent columns have a correlation within about 1/√1000 of zero.
    assert!((products as f64 / (1e9 / 12.0)).abs() < 0.1);
    for mut own in both {
        own.sort();
        assert_eq!(own, Vec::from_iter(0..1000));
    }
    assert_eq!(drawn(3), rows);
    assert_ne!(drawn(4), rows);
}

#[test]
fn each_sample_has_its_own_tipping_point() {
    let lines = format!(
        "{HARVEST}; [sweep]; h = {{ from = 0.01, to = 60, points = 7 }}; [sample]; points = 50; {RANGES}"
    );
    let solver = solver(&lines, Method::Auto);
    let points = swept(&solver, Table::Points);
    assert_eq!(column(&points, "sample"), Vec::from_iter((0..350).map(|at| f64::from(at / 7))));
    let folds = swept(&solver, Table::Bifurcations);
    assert_eq!(column(&folds, "sample"), Vec::from_iter((0..50).map(f64::from)));
    for fold in folds {
        assert_eq!(fold.text("kind"), "fold");
        assert_close(fold.number("h"), fold.number("r") * fold.number("K") / 4.0, 1e-8);
    }
}

#[test]
fn a_hundred_parameters_vary_under_every_solver() {
    let each =
        |part: fn(usize) -> String, joint: &str| Vec::from_iter((0..50).map(part)).join(joint);
    let lines = format!(
        "x = x*({}) - x*y; y = x*y - y*({}); [sample]; points = 70; seed = 1; [sample.ranges]; {}",
        each(|at| format!("a{at}"), " + "),
        each(|at| format!("b{at}^2"), " + "),
        each(|at| format!("a{at} = {{ from = 1, to = 2 }}; b{at} = {{ from = 0, to = 1 }}"), "; ")
    );
    for method in [Method::Auto, Method::Interval, Method::Counting, Method::Search] {
        let mut rows = swept(&solver(&lines, method), Table::Equilibria);
        rows.retain(|row| row.text("support") == "x+y");
        assert_eq!(rows.len(), 70, "{method:?}");
        for row in rows {
            let values = |name: char| (0..50).map(move |at| format!("{name}{at}"));
            assert_close(row.number("y"), values('a').map(|a| row.number(&a)).sum(), 1e-10);
            assert_close(row.number("x"), values('b').map(|b| row.number(&b).powi(2)).sum(), 1e-10);
        }
    }
}

#[test]
fn shards_of_a_sample_give_the_rows_of_one_run() {
    let lines = format!("{HARVEST}; [sample]; points = 300000; method = 'lhs'; {RANGES}");
    let scratch = Scratch::with("model.toml", file(&lines));
    scratch.succeed("run model.toml --tables points --out whole --threads 1");
    for shard in ["1/2", "0/2"] {
        scratch.succeed(&format!("run model.toml --tables points --out parts --shard {shard}"));
    }
    let read = |folder: &str| {
        let files = crate::support::files_in(&scratch.path(folder));
        Vec::from_iter(files.iter().map(|path| std::fs::read(path).unwrap()))
    };
    assert!(read("whole/points").len() > 1);
    assert!(read("whole/points") == read("parts/points"));
}

fn with_samples(content: impl AsRef<[u8]>) -> Scratch {
    let lines = format!("{HARVEST}; [sample]; file = 'draws.csv'");
    let scratch = Scratch::with("study/model.toml", file(&lines));
    scratch.write("study/draws.csv", content);
    scratch
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let wide = Vec::from_iter(
        "\u{feff}r\tK\r\n0.5\t12.25\r\n1.5\t3\r\n".encode_utf16().flat_map(u16::to_le_bytes),
    );
    let saved: [&[u8]; 10] = [
        b"r,K\n0.5,12.25\n1.5,3\n",
        b"\xef\xbb\xbfr;K\r\n0,5;12,25\r\n1,5;3\r\n;\r\n",
        b"Posterior of r and K;\n;\nr;K\n0,5;12,25\n1,5;3",
        b",r,K\n0,0.5,12.25\n1,1.5,3\n",
        b"\"\",\"K\",\"r\"\n\"1\",12.25,0.5\n\"2\",3,1.5\n",
        b"\"r\" \"K\"\n\"1\" 0.5 12.25\n\"2\" 1.5 3\n",
        b"r,K\n\"0,5\",\"12,25\"\n\"1,5\",3\n",
        b"# Stan\nlp__,r,K\n# Adaptation\n-1,5e-1,1.225E+01\n-2,1.5,3\n",
        b"sep=;\nr;K\n0.5;12.25\n1.5;3\n",
        &wide,
    ];
    for content in saved {
        let scratch = with_samples(content);
        scratch.succeed("run study/model.toml --out out");
        let rows = scratch.rows("out/points");
        let read = [column(&rows, "r"), column(&rows, "K")];
        assert_eq!(read, [[0.5, 1.5], [12.25, 3.0]], "{}", String::from_utf8_lossy(content));
    }
}

#[test]
fn a_file_that_could_be_misread_names_the_cause() {
    for (content, words) in [
        ("r,K\n0,5,12,25\n", &["line 2", "4 cells", "semicolons"][..]),
        ("r,K\n0.5,\n", &["line 2", "`K`", "missing"]),
        ("r,K\n0.5,NA\n", &["line 2", "`NA`"]),
        ("r;K\n0,5;1.200\n", &["line 2", "decimal marks"]),
        ("r;K\n1;1.200\n", &["1.200", "thousands"]),
        ("K\n1,200\n2,500\n", &["1,200", "thousands"]),
        ("K\n1\n\"\"\n2\n", &["line 3", "missing"]),
        ("r,k\n1,2\n", &["`k`", "did you mean `K`"]),
        ("r,r\n1,2\n", &["two columns"]),
        ("0.5,12\n", &["no column", "header"]),
        ("r,K\n", &["0 samples"]),
        ("PK\x03\x04", &["workbook"]),
    ] {
        with_samples(content).refuse("run study/model.toml", &[&["draws.csv"], words].concat());
    }
}

#[test]
fn a_changed_file_is_another_sweep_and_a_run_outlives_its_file() {
    let scratch = with_samples("r,K\n0.5,12\n1.5,3\n");
    scratch.succeed("run study/model.toml --out out");
    scratch.succeed("run study/model.toml --out out");
    scratch.write("study/draws.csv", "r,K\n0.5,3\n1.5,12\n");
    scratch.refuse("run study/model.toml --out out", &["--force"]);
    std::fs::remove_file(scratch.path("study/draws.csv")).unwrap();
    scratch.succeed("status out");
    scratch.succeed("plot out");
    scratch.succeed("report out");

    scratch.write("other.csv", "h\n0.5\n2\n");
    scratch.write("plain.toml", file(HARVEST));
    scratch.succeed("run plain.toml --sample other.csv --out other");
    assert_eq!(column(&scratch.rows("other/points"), "n_equilibria"), [2.0, 0.0]);
}

#[test]
fn a_derived_parameter_may_be_sampled_beside_its_source() {
    let lines = "x = b - g*x; [parameters]; g = 0.5; b = 3*g; [initial]; x = b; [sample]; file = 'draws.csv'";
    let scratch = Scratch::with("model.toml", file(lines));
    scratch.write("draws.csv", "b,g\n1,4\n");
    scratch.succeed("run model.toml --out out");
    assert_eq!(column(&scratch.rows("out/equilibria"), "x"), [0.25]);
}
