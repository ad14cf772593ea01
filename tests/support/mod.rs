//! What the end-to-end tests share: the command in a scratch folder, and tables as plain rows.

// Each test program uses its own part of this.
#![allow(dead_code)]

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use bifsweep::arrow::array::{Array, AsArray, RecordBatch};
use bifsweep::arrow::compute::cast;
use bifsweep::arrow::datatypes::{DataType, Float64Type};
use bifsweep::{EXAMPLES, Method, Overrides, Solver, Sweep, Table};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

/// Numbers keep their bits, so that equal rows are equal bit for bit.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Null,
    Number(u64),
    Text(String),
}

impl std::fmt::Debug for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Number(bits) => f64::from_bits(*bits).fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row(pub BTreeMap<String, Cell>);

impl Row {
    /// `None` for a null. Whole numbers and booleans are numbers too.
    pub fn optional(&self, column: &str) -> Option<f64> {
        match &self.0[column] {
            Cell::Number(bits) => Some(f64::from_bits(*bits)),
            Cell::Null => None,
            Cell::Text(text) => panic!("{column} holds the text {text}"),
        }
    }

    pub fn number(&self, column: &str) -> f64 {
        self.optional(column).unwrap_or_else(|| panic!("{column} is null"))
    }

    pub fn text(&self, column: &str) -> &str {
        match &self.0[column] {
            Cell::Text(text) => text,
            other => panic!("{column} holds {other:?}"),
        }
    }
}

pub fn rows_of(batch: &RecordBatch) -> Vec<Row> {
    let mut rows = vec![Row(BTreeMap::new()); batch.num_rows()];
    for (field, column) in batch.schema().fields().iter().zip(batch.columns()) {
        let is_label = matches!(column.data_type(), DataType::Dictionary(..) | DataType::Utf8);
        let column =
            cast(column, if is_label { &DataType::Utf8 } else { &DataType::Float64 }).unwrap();
        for (at, row) in rows.iter_mut().enumerate() {
            let cell = match is_label {
                _ if column.is_null(at) => Cell::Null,
                true => Cell::Text(column.as_string::<i32>().value(at).into()),
                false => Cell::Number(column.as_primitive::<Float64Type>().value(at).to_bits()),
            };
            row.0.insert(field.name().clone(), cell);
        }
    }
    rows
}

/// The files in a folder, sorted by name. There are none if the folder is missing.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

pub fn read_file(path: &Path) -> Vec<RecordBatch> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
    reader.with_batch_size(1 << 16).build().unwrap().map(Result::unwrap).collect()
}

/// Every row of the Parquet files in a table's folder.
pub fn read_rows(folder: &Path) -> Vec<Row> {
    files_in(folder)
        .iter()
        .flat_map(|path| read_file(path))
        .flat_map(|batch| rows_of(&batch))
        .collect()
}

pub fn example(name: &str) -> &'static str {
    EXAMPLES.iter().find(|example| example.name == name).unwrap().text
}

pub fn plan(text: &str, overrides: &Overrides, method: Method) -> Solver {
    Sweep::parse(text, overrides)
        .and_then(|sweep| Solver::new(sweep, method))
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The rows of one table, swept in memory.
pub fn swept(solver: &Solver, table: Table) -> Vec<Row> {
    bifsweep::collect(solver).unwrap().batches(table).iter().flat_map(rows_of).collect()
}

pub fn is_close(got: f64, want: f64, relative: f64, absolute: f64) -> bool {
    (got - want).abs() <= relative * want.abs() + absolute
}

#[track_caller]
pub fn assert_close(got: f64, want: f64, relative: f64) {
    assert!(is_close(got, want, relative, 0.0), "{got} is not {want} to {relative:e}");
}

/// What a command printed, and its exit status.
#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { status: output.status.code().unwrap_or(-1), stdout, stderr }
    }
}

/// A scratch folder in which the command runs.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One that holds the file `name`.
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let scratch = Self::new();
        scratch.write(name, content);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bifsweep"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// Runs the command with arguments that are separated by spaces.
    pub fn run(&self, arguments: &str) -> Output {
        Output::of(&mut self.command(&Vec::from_iter(arguments.split_whitespace())))
    }

    /// The same, and it must succeed.
    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Output {
        let output = self.run(arguments);
        assert_eq!(output.status, 0, "{arguments}: {}", output.stderr);
        output
    }

    /// The same, and it must be refused as bad input with a message that holds every one of `words`.
    #[track_caller]
    pub fn refuse(&self, arguments: &str, words: &[&str]) {
        let output = self.run(arguments);
        assert_eq!(output.status, 2, "{arguments}: {output:?}");
        assert!(
            words.iter().all(|word| output.stderr.contains(word)),
            "{arguments}: not all of {words:?} in\n{}",
            output.stderr
        );
    }

    pub fn rows(&self, table: &str) -> Vec<Row> {
        read_rows(&self.path(table))
    }
}
