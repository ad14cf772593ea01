//! A planned sweep, and its result in memory or in a folder.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use bifsweep::cli::{default_threads, slow_proof, status_as_json};
use bifsweep::{RunOptions, Slice, Solver, StoredRun, Tables};
use pyo3::prelude::*;
use serde_json::json;

use crate::failure::{chosen, raised};
use crate::model::Model;
use crate::products::{Batches, Measured, Picture, measured};
use crate::work::{Link, apart, in_parallel, observed};

#[pyclass(frozen, module = "bifsweep._core")]
pub struct Plan(Arc<Solver>);

impl From<Solver> for Plan {
    fn from(solver: Solver) -> Self {
        Self(Arc::new(solver))
    }
}

fn advise(solver: &Solver, threads: usize, link: &Link) -> Result<(), bifsweep::Error> {
    slow_proof(solver, threads as u32, "solver=\"search\"")?
        .into_iter()
        .for_each(|advice| link.warn(advice));
    Ok(())
}

#[pymethods]
impl Plan {
    fn model(&self) -> Model {
        self.0.sweep().clone().into()
    }

    /// The solver and the likely cost as JSON, from about so many `seconds` of trial.
    fn estimate(&self, py: Python<'_>, seconds: f64) -> PyResult<String> {
        let solver = self.0.clone();
        apart(py, move || {
            let found = bifsweep::estimate(&solver, Duration::from_secs_f64(seconds))?;
            let estimate = json!({
                "solver": solver.method(),
                "reason": solver.reason(),
                "seconds": found.time.as_secs_f64() / default_threads() as f64,
                "disk_bytes": found.bytes.values().sum::<u64>(),
                "memory_bytes": found.memory,
                "incomplete_share": found.incomplete as f64 / found.sampled as f64,
            });
            Ok(estimate.to_string())
        })
    }

    fn collect(&self, threads: Option<usize>, observer: &Bound<'_, PyAny>) -> PyResult<Kept> {
        let solver = self.0.clone();
        let threads = threads.unwrap_or_else(default_threads);
        observed(observer.py(), Some(observer), move |link| {
            advise(&solver, threads, link)?;
            let options = link.attached(RunOptions::new("").threads(threads));
            Ok(Kept { tables: Arc::new(bifsweep::collect_with(&solver, &options)?), solver })
        })
    }

    fn run(
        &self,
        out: PathBuf,
        threads: Option<usize>,
        shard: Option<String>,
        force: bool,
        observer: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let solver = self.0.clone();
        let threads = threads.unwrap_or_else(default_threads);
        observed(observer.py(), Some(observer), move |link| {
            let shard = shard.map(|text| chosen("shard", &text)).transpose()?;
            if shard.is_none() && (force || !out.exists()) {
                advise(&solver, threads, link)?;
            }
            let options = link.attached(RunOptions::new(out).threads(threads).force(force));
            bifsweep::run(&solver, &shard.into_iter().fold(options, RunOptions::shard)).map(drop)
        })
    }
}

/// A result in memory.
#[pyclass(frozen, module = "bifsweep._core")]
pub struct Kept {
    solver: Arc<Solver>,
    tables: Arc<Tables>,
}

#[pymethods]
impl Kept {
    fn table(&self, py: Python<'_>, name: &str) -> PyResult<Batches> {
        let table = chosen("table", name).map_err(|error| raised(py, error))?;
        let schema = bifsweep::schema(self.solver.sweep(), table);
        Ok(Batches { schema, batches: self.tables.batches(table).into() })
    }

    fn summary(&self) -> String {
        json!(self.tables.summary()).to_string()
    }

    fn save(&self, out: PathBuf, force: bool, observer: &Bound<'_, PyAny>) -> PyResult<()> {
        let solver = self.solver.clone();
        let tables = self.tables.clone();
        observed(observer.py(), Some(observer), move |link| {
            let options = RunOptions::new(out).threads(default_threads()).force(force);
            tables.save(&solver, &link.attached(options)).map(drop)
        })
    }
}

/// The axes to draw, the values to hold the others at, and the quantity to show.
#[derive(FromPyObject)]
struct View(Option<String>, Option<String>, Vec<String>, Option<String>);

impl From<View> for Slice {
    fn from(View(x, y, at, value): View) -> Self {
        let mut slice = Self::default();
        (slice.x, slice.y, slice.at, slice.value) = (x, y, at, value);
        slice
    }
}

/// A result in a folder.
#[pyclass(frozen, module = "bifsweep._core")]
pub struct Stored(Arc<StoredRun>);

#[pymethods]
impl Stored {
    #[staticmethod]
    fn open(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        apart(py, || Ok(Self(Arc::new(StoredRun::open(folder)?))))
    }

    fn model(&self) -> Model {
        self.0.sweep().clone().into()
    }

    fn id(&self) -> &str {
        self.0.id()
    }

    fn status(&self, py: Python<'_>, is_thorough: bool) -> PyResult<String> {
        let run = self.0.clone();
        in_parallel(py, move || {
            let status = if is_thorough { run.status() } else { run.quick_status() };
            Ok(status_as_json(&run, &status).to_string())
        })
    }

    fn plot(&self, py: Python<'_>, view: View) -> PyResult<Picture> {
        let run = self.0.clone();
        in_parallel(py, move || Ok(bifsweep::plot(&run, &view.into())?.into()))
    }

    fn report(&self, py: Python<'_>, view: View) -> PyResult<String> {
        let run = self.0.clone();
        in_parallel(py, move || bifsweep::report(&run, &view.into()))
    }

    fn correlations(&self, py: Python<'_>, of: String, at: Vec<String>) -> PyResult<Measured> {
        let run = self.0.clone();
        in_parallel(py, move || Ok(measured(bifsweep::rank_correlations(&run, &of, &at)?)))
    }
}
