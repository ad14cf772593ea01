//! `bifsweep plot`.

use std::path::PathBuf;

use bifsweep::{Slice, StoredRun};

use super::failure::CommandResult;
use super::output::{self, PictureOptions};

#[derive(clap::Args)]
pub struct SliceArguments {
    /// The folder of a run, whole or partial
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// The swept parameter along the horizontal axis
    #[arg(long, value_name = "NAME")]
    x: Option<String>,
    /// The swept parameter along the vertical axis of a map
    #[arg(long, value_name = "NAME")]
    y: Option<String>,
    /// Hold a swept parameter at a value; with one axis left, the figure is a diagram
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    at: Vec<String>,
}

impl SliceArguments {
    pub fn slice(self) -> Slice {
        let mut slice = Slice::default();
        (slice.x, slice.y, slice.at) = (self.x, self.y, self.at);
        slice
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    run: SliceArguments,
    /// Show a state, an observable, R0, eig1_re or period, in place of regimes and branches
    #[arg(long, value_name = "NAME")]
    value: Option<String>,
    /// The figure to write: .svg or .png [default: DIR.png]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    resolution: PictureOptions,
}

pub fn execute(Arguments { run, value, out, resolution }: Arguments) -> CommandResult {
    let path = out.clone().map_or_else(|| output::beside(&run.folder, "png"), Ok)?;
    output::check_figure(&path)?;
    let stored = StoredRun::open(&run.folder)?;
    let mut slice = run.slice();
    slice.value = value;
    resolution.write(&path, &bifsweep::plot(&stored, &slice)?)?;
    if out.is_none() { output::announce(&path) } else { Ok(()) }
}
