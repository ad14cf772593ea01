//! A sweep, and all that can be asked of it at one point.

use std::path::PathBuf;
use std::sync::Arc;

use bifsweep::{InputError, Overrides, PortraitOptions, Solver, Sweep, Table};
use pyo3::prelude::*;
use serde_json::json;

use crate::failure::{Hints, chosen, named};
use crate::points::Points;
use crate::products::{Batches, Measured, Picture, measured};
use crate::result::Plan;
use crate::work::{apart, in_parallel};

/// The texts of [`Overrides`]: values, axes, domains and starts, and then a file of samples.
#[derive(FromPyObject)]
pub struct Changes(Vec<String>, Vec<String>, Vec<String>, Vec<String>, Option<PathBuf>);

impl From<Changes> for Overrides {
    fn from(Changes(values, axes, domains, starts, sample): Changes) -> Self {
        let all = values.into_iter().fold(Self::new(), Self::set);
        let all = axes.into_iter().fold(all, Self::axis);
        let all = domains.into_iter().fold(all, Self::domain);
        sample.into_iter().fold(starts.into_iter().fold(all, Self::start), Self::sample)
    }
}

/// The rows, the figure, the warnings, and why it ended early if it did.
type Simulated = (Batches, Picture, Vec<String>, Option<(String, Hints)>);

#[pyclass(frozen, module = "bifsweep._core")]
pub struct Model(Arc<Sweep>, Arc<Points>);

impl From<Sweep> for Model {
    fn from(sweep: Sweep) -> Self {
        Self(Arc::new(sweep), Arc::default())
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn parse(py: Python<'_>, text: String, changes: Changes) -> PyResult<Self> {
        apart(py, || Ok(Sweep::parse(text, &changes.into())?.into()))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, changes: Changes) -> PyResult<Self> {
        apart(py, || Ok(Sweep::load(path, &changes.into())?.into()))
    }

    fn changed(&self, py: Python<'_>, changes: Changes) -> PyResult<Self> {
        let sweep = self.0.clone();
        apart(py, move || Ok(sweep.overridden(&changes.into())?.into()))
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    /// What it holds, as JSON.
    fn outline(&self) -> String {
        let sweep = &self.0;
        let outline = json!({
            "title": sweep.title(),
            "states": sweep.states(),
            "parameters": sweep.parameters(),
            "axes": Vec::from_iter(sweep.grid().axes().iter().map(|axis| axis.name())),
            "points": sweep.grid().points(),
            "tables": sweep.tables(),
            "warnings": sweep.warnings(),
        });
        outline.to_string()
    }

    fn plan(&self, py: Python<'_>, tables: Vec<String>, solver: String) -> PyResult<Plan> {
        let sweep = self.0.clone();
        in_parallel(py, move || {
            let tables = tables.iter().map(|name| chosen("tables", name));
            let tables: Vec<Table> = tables.collect::<Result<_, InputError>>()?;
            Ok(Solver::new(Sweep::clone(&sweep).with_tables(&tables), chosen("solver", &solver)?)?
                .into())
        })
    }

    fn at(&self, py: Python<'_>, values: Vec<String>, solver: String) -> PyResult<String> {
        let sweep = self.0.clone();
        let points = self.1.clone();
        apart(py, move || Ok(points.solve(&sweep, values, chosen("solver", &solver)?)?))
    }

    fn undefined(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let sweep = self.0.clone();
        apart(py, move || Ok(sweep.at_defaults()?.undefined_places()))
    }

    fn simulate(&self, py: Python<'_>, until: f64, every: Option<f64>) -> PyResult<Simulated> {
        let sweep = self.0.clone();
        apart(py, move || {
            let series = bifsweep::simulate(&sweep, until, every)?;
            let batch = series.to_batch()?;
            let halt = series.halt.as_ref();
            let halt = halt
                .map(|stop| (format!("{}\nhelp: {}", stop.message, stop.mend), named(&stop.hints)));
            Ok((
                Batches { schema: batch.schema(), batches: vec![batch] },
                series.figure().into(),
                series.warnings,
                halt,
            ))
        })
    }

    fn portrait(
        &self,
        py: Python<'_>,
        starts: Vec<Changes>,
        until: Option<f64>,
        plane: (Option<String>, Option<String>),
        windows: Vec<String>,
        basins: bool,
    ) -> PyResult<Picture> {
        let sweep = self.0.clone();
        in_parallel(py, move || {
            let mut options = PortraitOptions::default();
            (options.x, options.y) = plane;
            (options.windows, options.until, options.basins) = (windows, until, basins);
            for start in starts {
                options.starts.push(sweep.overridden(&start.into())?);
            }
            Ok(bifsweep::portrait(&sweep, &options)?.into())
        })
    }

    fn elasticities(
        &self,
        py: Python<'_>,
        of: String,
        equilibrium: Option<usize>,
    ) -> PyResult<Measured> {
        let sweep = self.0.clone();
        apart(py, move || Ok(measured(bifsweep::elasticities(&sweep, &of, equilibrium)?)))
    }

    fn formulas(&self, py: Python<'_>, fixed: Vec<String>) -> PyResult<String> {
        let sweep = self.0.clone();
        apart(py, move || Ok(json!(bifsweep::formulas(&sweep, &fixed)?).to_string()))
    }
}
