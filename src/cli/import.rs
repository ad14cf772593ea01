//! `bifsweep import`.

use std::path::PathBuf;

use super::failure::CommandResult;
use super::model::ModelArguments;
use super::{output, text};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The sweep file to write (.toml) [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
}

const NEXT_STEP: &str = "
# To sweep a parameter, give it an axis:
# [sweep]
# NAME = { from = 0, to = 1, points = 101 }
";

pub fn execute(arguments: Arguments) -> CommandResult {
    let sweep = arguments.model.load()?;
    let file = sweep.to_toml() + if sweep.grid().axes().is_empty() { NEXT_STEP } else { "" };
    match arguments.out {
        Some(out) => {
            output::format(&out, &["toml"]).and_then(|_| output::write(&out, file.as_bytes()))
        }
        None => text::print(&file),
    }
}
