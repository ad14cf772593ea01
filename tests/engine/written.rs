//! The files hold the rows that a sweep in memory gives, whatever the shape of the grid and the threads.

use bifsweep::arrow::array::{ArrayRef, RecordBatch};
use bifsweep::arrow::compute::{cast, concat};
use bifsweep::arrow::datatypes::DataType;
use bifsweep::{Method, Overrides, RunOptions, Solver, Sweep, Table};

use crate::support::{Scratch, example, files_in, read_file};

/// Each column whole, with its labels spelled out.
fn columns(batches: &[RecordBatch]) -> Vec<ArrayRef> {
    let plain = |column: &ArrayRef| match column.data_type() {
        DataType::Dictionary(..) => cast(column, &DataType::Utf8).unwrap(),
        _ => column.clone(),
    };
    let filled = Vec::from_iter(batches.iter().filter(|batch| batch.num_rows() > 0));
    let whole = |at: usize| {
        let pieces = Vec::from_iter(filled.iter().map(|batch| plain(batch.column(at))));
        concat(&Vec::from_iter(pieces.iter().map(AsRef::as_ref))).unwrap()
    };
    (0..filled.first().map_or(0, |batch| batch.num_columns())).map(whole).collect()
}

fn stored(solver: &Solver, threads: usize) -> Vec<Vec<ArrayRef>> {
    let scratch = Scratch::new();
    bifsweep::run(solver, &RunOptions::new(scratch.path("out")).threads(threads)).unwrap();
    let read = |table: &Table| {
        let files = files_in(&scratch.path("out").join(table.name()));
        columns(&Vec::from_iter(files.iter().flat_map(|file| read_file(file))))
    };
    solver.sweep().tables().iter().map(read).collect()
}

fn plan(text: &str, axes: &str, tables: &[Table]) -> Solver {
    let overrides = axes.split_whitespace().fold(Overrides::new(), Overrides::axis);
    Solver::new(Sweep::parse(text, &overrides).unwrap().with_tables(tables), Method::Auto).unwrap()
}

#[test]
fn every_shape_of_grid_is_written_as_it_is_held_in_memory() {
    // From none to three equilibria, so that points without a row lie between those with some.
    let model = crate::file("x = (p - x)*(x - 1)*(x - 2) - q; [parameters]; p = 3; q = 0; r = 1");
    for axes in [
        "p=-2:5:301 q=-1:9:1003",
        "p=-2:5:70001",
        "q=-1:9:3 p=-2:5:66000",
        "p=-2:5:9000 q=[0.2,-0.2,9,0.2]",
        "r=[1,2] p=-2:5:37 q=0.01:30:41:log",
        "p=-2:5:5000 q=0.1:1:1",
        "p=-2:-1:40 q=50:60:40",
    ] {
        for tables in [&[Table::Points][..], &[Table::Points, Table::Equilibria]] {
            let solver = plan(&model, axes, tables);
            let held = bifsweep::collect(&solver).unwrap();
            let held = Vec::from_iter(tables.iter().map(|&table| columns(held.batches(table))));
            assert!(stored(&solver, 2) == held, "{axes}, {tables:?}");
        }
    }
}

#[test]
fn samples_are_written_as_they_are_held_in_memory() {
    let model = crate::file(
        "x = (p - x)*(x - 1)*(x - 2) - q*r; [parameters]; r = 1; [sample]; points = 5000;
        [sample.ranges]; p = {from = -2, to = 5}; q = {from = -1, to = 1}",
    );
    for axes in ["", "r=[1,3,2]", "r=1:2:9"] {
        let tables = [Table::Points, Table::Equilibria];
        let solver = plan(&model, axes, &tables);
        let held = bifsweep::collect(&solver).unwrap();
        assert!(stored(&solver, 2) == tables.map(|table| columns(held.batches(table))), "{axes}");
    }
}

#[test]
fn a_single_part_has_the_same_rows_when_threads_share_it() {
    let dear = [Table::Equilibria, Table::Bifurcations, Table::Orbits, Table::Basins];
    for (model, axes, tables) in [
        ("drought", "alpha1=0.2:0.9:9 h=0.01:0.2:9", &dear[..]),
        ("morris-lecar", "I=0:120:25 gCa=3:5:24", &dear[..3]),
        ("vector-host", "", &dear[..2]),
    ] {
        let usual = Sweep::parse(example(model), &Overrides::new()).unwrap();
        let coarse = usual.grid().axes().iter().map(|axis| {
            format!("{}={}:{}:15 ", axis.name(), axis.value(0), axis.value(axis.points() - 1))
        });
        let axes = if axes.is_empty() { coarse.collect() } else { axes.to_owned() };
        let solver = plan(example(model), &axes, tables);
        let alone = stored(&solver, 1);
        assert!(alone.iter().all(|table| !table.is_empty()), "{model}");
        assert!(stored(&solver, 3) == alone, "{model}");
    }
}
