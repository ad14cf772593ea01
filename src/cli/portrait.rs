//! `bifsweep portrait`.

use std::path::PathBuf;

use bifsweep::{PortraitOptions, Sweep};

use super::failure::CommandResult;
use super::model::ModelArguments;
use super::output::{self, PictureOptions};
use super::simulate::starting;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Start a trajectory here; repeat it for more [default: [initial], and starts spread around]
    #[arg(long, value_name = "NAME=VALUE,...")]
    from: Vec<String>,
    /// The time for which to follow each trajectory [default: a few turns, or until it rests]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    until: Option<f64>,
    /// The state along the horizontal axis
    #[arg(long, value_name = "NAME")]
    x: Option<String>,
    /// The state along the vertical axis
    #[arg(long, value_name = "NAME")]
    y: Option<String>,
    /// The range of a state to show
    #[arg(long, value_name = "NAME=LO:HI")]
    window: Vec<String>,
    /// Shade the plane by where each start ends
    #[arg(long)]
    basins: bool,
    /// The figure to write: .svg or .png
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    resolution: PictureOptions,
}

pub fn execute(arguments: Arguments) -> CommandResult {
    let Arguments { model, from, until, x, y, window, basins, out, resolution } = arguments;
    output::check_figure(&out)?;
    let sweep = model.load()?;
    let mut options = PortraitOptions::default();
    (options.x, options.y, options.windows, options.until) = (x, y, window, until);
    options.basins = basins;
    for start in &from {
        options.starts.push(Sweep::load(&model.file, &starting(model.overrides(), start))?);
    }
    resolution.write(&out, &bifsweep::portrait(&sweep, &options)?)
}
