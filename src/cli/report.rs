//! `bifsweep report`.

use std::path::PathBuf;

use bifsweep::StoredRun;

use super::failure::CommandResult;
use super::output;
use super::plot::SliceArguments;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    run: SliceArguments,
    /// The page to write (.html) [default: DIR.html]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn execute(Arguments { run, out }: Arguments) -> CommandResult {
    let path = out.clone().map_or_else(|| output::beside(&run.folder, "html"), Ok)?;
    output::format(&path, &["html", "htm"])?;
    let stored = StoredRun::open(&run.folder)?;
    output::write(&path, bifsweep::report(&stored, &run.slice())?.as_bytes())?;
    if out.is_none() { output::announce(&path) } else { Ok(()) }
}
