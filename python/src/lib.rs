//! The module `bifsweep._core`. It passes text, JSON and Arrow across, and the Python package does the rest.

mod failure;
mod model;
mod points;
mod products;
mod result;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::products::{Batches, Picture};
    #[pymodule_export]
    use super::result::{Kept, Plan, Stored};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The `bifsweep` command.
    #[pyfunction]
    fn main(py: Python<'_>) -> PyResult<u8> {
        let arguments: Vec<OsString> = py.import("sys")?.getattr("argv")?.extract()?;
        let script = arguments.first().and_then(|script| std::path::absolute(script).ok());
        Ok(py.detach(|| bifsweep::cli::main(arguments, script)))
    }

    #[pyfunction]
    fn examples() -> Vec<(&'static str, &'static str)> {
        bifsweep::EXAMPLES.iter().map(|example| (example.name, example.text)).collect()
    }

    /// The bytes of memory that this process may still take.
    #[pyfunction]
    fn free_memory() -> u64 {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let granted =
            system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
        system.available_memory().min(granted.unwrap_or(u64::MAX))
    }
}
