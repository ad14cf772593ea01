//! `bifsweep simulate`.

use std::path::PathBuf;

use bifsweep::{Overrides, Sweep};

use super::failure::{CommandResult, Failure, options};
use super::model::ModelArguments;
use super::{output, text};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The initial state; states left out keep their value in [initial]
    #[arg(long, value_name = "NAME=VALUE,...")]
    from: Vec<String>,
    /// The time at which to stop
    #[arg(long, value_name = "T", default_value_t = 100.0, allow_negative_numbers = true)]
    until: f64,
    /// The time between rows [default: as dense as the solution needs]
    #[arg(long, value_name = "DT", allow_negative_numbers = true)]
    every: Option<f64>,
    /// The file to write: .csv, .parquet, .svg or .png [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    resolution: output::PictureOptions,
}

/// Adds the assignments of one `--from`. A comma within brackets belongs to its formula.
pub fn starting(overrides: Overrides, from: &str) -> Overrides {
    let mut depth = 0;
    let is_separator = |letter: char| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        letter == ',' && depth == 0
    };
    from.split(is_separator).fold(overrides, Overrides::start)
}

pub fn execute(arguments: Arguments) -> CommandResult {
    let known = ["csv", "parquet", "svg", "png"];
    let format = arguments.out.as_ref().map(|out| output::format(out, &known)).transpose()?;
    let overrides = arguments.model.overrides();
    let overrides = arguments.from.iter().fold(overrides, |all, from| starting(all, from));
    let sweep: Sweep = arguments.model.load_with(&overrides)?;
    let series = bifsweep::simulate(&sweep, arguments.until, arguments.every)?;
    series.warnings.iter().for_each(|warning| text::warn(warning));
    match (&arguments.out, format) {
        (Some(out), Some("parquet")) => output::write(out, &series.to_parquet()?)?,
        (Some(out), Some("csv")) => output::write(out, series.to_csv().as_bytes())?,
        (Some(out), _) => arguments.resolution.write(out, &series.figure())?,
        (None, _) => text::print(&series.to_csv())?,
    }
    series.halt.map_or(Ok(()), |stop| {
        let kept = arguments.out.map_or("the output".into(), |out| out.display().to_string());
        Err(Failure::Other(format!(
            "{}\nnote: {kept} holds the solution up to then\nhelp: {}{}",
            stop.message,
            stop.mend,
            options(&stop.hints)
        )))
    })
}
