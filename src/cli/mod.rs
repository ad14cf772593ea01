//! Arguments, messages and exit statuses. Each command has a file of its own.
//!
//! It is public for the binary and the Python package only. Nothing here is a promise.

mod advice;
mod at;
mod check;
mod examples;
mod failure;
mod formulas;
mod import;
mod model;
mod output;
mod plot;
mod portrait;
mod progress;
mod report;
mod run;
mod sensitivity;
mod signals;
mod simulate;
mod slurm;
mod status;
mod summary;
mod text;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};

pub use advice::slow_proof;
pub use at::as_json as point_as_json;
use failure::CommandResult;
pub use model::default_threads;
pub use sensitivity::as_json as sensitivity_as_json;
pub use status::as_json as status_as_json;

/// Every equilibrium of a model, its stability and its bifurcations, over a grid of parameters.
#[derive(Parser)]
#[command(
    version,
    after_help = "To begin:\n  bifsweep examples drought > drought.toml\n  bifsweep run drought.toml"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Sweep the grid into a folder of Parquet tables; the same command again resumes
    Run(run::Arguments),
    /// Show the equilibria, eigenvalues and Routh-Hurwitz conditions at one point
    At(at::Arguments),
    /// Validate a sweep, and show it as understood, with its solver and estimated cost
    Check(check::Arguments),
    /// List the bundled sweeps, or print one
    Examples(examples::Arguments),
    /// Integrate from an initial state, and write or draw the time series
    Simulate(simulate::Arguments),
    /// Draw a phase portrait, with nullclines, trajectories and equilibria
    Portrait(portrait::Arguments),
    /// Give elasticities at one point, or rank correlations over a sampled run
    Sensitivity(sensitivity::Arguments),
    /// Give the equilibria, thresholds and R0 with the parameters as symbols
    Formulas(formulas::Arguments),
    /// Draw the bifurcation diagram or the regime map of a run
    Plot(plot::Arguments),
    /// Write one self-contained HTML page for a run
    Report(report::Arguments),
    /// Show what is done and missing in a run, and whether its parts are whole
    Status(status::Arguments),
    /// Run a sweep as a Slurm job array; the same command again submits what is missing
    Slurm(slurm::Arguments),
    /// Print an SBML or XPPAUT model as a sweep file
    Import(import::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> CommandResult {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), env!("CARGO_PKG_NAME"), &mut script);
    text::print(&String::from_utf8_lossy(&script))
}

/// Runs a command, and returns its exit status. `program` starts it again, if this process's own file does not.
pub fn main(arguments: impl IntoIterator<Item = OsString>, program: Option<PathBuf>) -> u8 {
    let command = Arguments::parse_from(arguments).command;
    signals::install();
    let outcome = match command {
        Command::Run(arguments) => run::execute(arguments),
        Command::At(arguments) => at::execute(arguments),
        Command::Check(arguments) => check::execute(arguments),
        Command::Examples(arguments) => examples::execute(arguments),
        Command::Simulate(arguments) => simulate::execute(arguments),
        Command::Portrait(arguments) => portrait::execute(arguments),
        Command::Sensitivity(arguments) => sensitivity::execute(arguments),
        Command::Formulas(arguments) => formulas::execute(arguments),
        Command::Plot(arguments) => plot::execute(arguments),
        Command::Report(arguments) => report::execute(arguments),
        Command::Status(arguments) => status::execute(arguments),
        Command::Slurm(arguments) => slurm::execute(arguments.started_by(program)),
        Command::Import(arguments) => import::execute(arguments),
        Command::Completions { shell } => completions(shell),
    };
    let Err(failure) = outcome else { return 0 };
    let (message, status) = failure.message_and_status();
    text::note(&format!("error: {message}"));
    status
}
