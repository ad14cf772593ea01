//! The arguments that commands share: the model, its solver, and the output folder.

use std::path::{Path, PathBuf};

use bifsweep::{InputError, Method, Overrides, Solver, Sweep, Table};

use super::failure::CommandResult;
use super::text;

#[derive(clap::Args)]
pub struct ModelArguments {
    /// The sweep file (.toml), an SBML model (.xml, .sbml), or an XPPAUT model (.ode)
    pub file: PathBuf,
    /// Fix a parameter, and drop its axis if it had one; t=0 freezes time
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Add or replace an axis
    #[arg(long, value_name = "NAME=FROM:TO:POINTS[:log]")]
    axis: Vec<String>,
    /// Bound a state; either end may be inf or -inf
    #[arg(long, value_name = "NAME=LO:HI")]
    domain: Vec<String>,
    /// Take samples from a CSV or Parquet file, with a column for each parameter
    #[arg(long, value_name = "FILE")]
    sample: Option<PathBuf>,
}

impl ModelArguments {
    pub fn overrides(&self) -> Overrides {
        let overrides = self.set.iter().fold(Overrides::new(), Overrides::set);
        let overrides = self.sample.iter().fold(overrides, Overrides::sample);
        self.domain
            .iter()
            .fold(self.axis.iter().fold(overrides, Overrides::axis), Overrides::domain)
    }

    /// The parameters that are given a value.
    pub fn fixed(&self) -> Vec<String> {
        self.set
            .iter()
            .filter_map(|assignment| Some(assignment.split_once('=')?.0.into()))
            .collect()
    }

    pub fn has_changes(&self) -> bool {
        self.sample.is_some()
            || [&self.set, &self.axis, &self.domain].iter().any(|list| !list.is_empty())
    }

    pub fn load(&self) -> CommandResult<Sweep> {
        self.load_with(&self.overrides())
    }

    pub fn load_with(&self, overrides: &Overrides) -> CommandResult<Sweep> {
        let sweep = Sweep::load(&self.file, overrides)?;
        sweep.warnings().iter().for_each(|warning| text::warn(warning));
        Ok(sweep)
    }
}

#[derive(clap::Args)]
pub struct SweepArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// The tables to write, of points, equilibria, bifurcations, cycles, orbits and basins
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    tables: Vec<Table>,
    /// Tables to write beside those, such as orbits or basins
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    with: Vec<Table>,
    /// auto, elimination, counting, interval, or search (which gives no proof)
    #[arg(long, default_value = "auto")]
    pub solver: Method,
}

impl SweepArguments {
    pub fn plan(&self) -> CommandResult<Solver> {
        let sweep = self.model.load()?;
        let chosen = if self.tables.is_empty() { sweep.tables() } else { &self.tables };
        let tables = [chosen, &self.with].concat();
        let is_as_typed = self.tables.is_empty() && self.with.is_empty();
        Ok(Solver::new(if is_as_typed { sweep } else { sweep.with_tables(&tables) }, self.solver)?)
    }
}

#[derive(clap::Args)]
pub struct FolderArguments {
    /// The output folder [default: output/NAME, for NAME.toml]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the run in the folder; only bifsweep's own files are removed
    #[arg(long)]
    pub force: bool,
}

impl FolderArguments {
    pub fn folder(&self, file: &Path) -> CommandResult<PathBuf> {
        let default = || {
            file.file_stem()
                .filter(|stem| !["..", "."].contains(&stem.to_str().unwrap_or("")))
                .map(|stem| Path::new("output").join(stem))
        };
        Ok(self.out.clone().or_else(default).ok_or_else(|| {
            InputError::new("the file's name gives no folder name", "choose one with --out")
        })?)
    }
}

/// The CPUs that Slurm has granted to this task, or else all that the process may use.
pub fn default_threads() -> usize {
    let granted = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok());
    granted.or_else(|| std::thread::available_parallelism().ok()).map_or(1, std::num::NonZero::get)
}
