//! Tables and figures on their way to Python.

use std::sync::Arc;

use bifsweep::Figure;
use bifsweep::arrow::array::{RecordBatch, RecordBatchIterator};
use bifsweep::arrow::datatypes::SchemaRef;
use bifsweep::arrow::ffi_stream::FFI_ArrowArrayStream;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::failure::{Hints, named};
use crate::work::apart;

/// Rows that Arrow's C interface shares, with no copy.
#[pyclass(frozen, module = "bifsweep._core")]
pub struct Batches {
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
}

#[pymethods]
impl Batches {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The protocol leaves it to the reader to cast.
        drop(requested_schema);
        let reader =
            RecordBatchIterator::new(self.batches.clone().into_iter().map(Ok), self.schema.clone());
        PyCapsule::new_with_value(
            py,
            FFI_ArrowArrayStream::new(Box::new(reader)),
            c"arrow_array_stream",
        )
    }
}

#[pyclass(frozen, module = "bifsweep._core")]
pub struct Picture(Arc<Figure>);

impl From<Figure> for Picture {
    fn from(figure: Figure) -> Self {
        Self(Arc::new(figure))
    }
}

#[pymethods]
impl Picture {
    fn warnings(&self) -> (Vec<String>, Hints) {
        (self.0.warnings().into(), named(self.0.hints()))
    }

    fn svg(&self, py: Python<'_>) -> PyResult<String> {
        let figure = self.0.clone();
        apart(py, move || Ok(figure.to_svg()))
    }

    fn png(&self, py: Python<'_>, dpi: u32) -> PyResult<Vec<u8>> {
        let figure = self.0.clone();
        apart(py, move || Ok(figure.to_png(dpi)?))
    }
}

/// A sensitivity as JSON, with its warnings and its bar chart.
pub type Measured = (String, Vec<String>, Picture);

pub fn measured(found: bifsweep::Sensitivity) -> Measured {
    let chart = found.figure().into();
    (bifsweep::cli::sensitivity_as_json(&found).to_string(), found.warnings, chart)
}
