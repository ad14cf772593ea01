//! `bifsweep sensitivity`.

use std::path::PathBuf;

use bifsweep::{Effect, InputError, Measure, Sensitivity, StoredRun};
use serde_json::{Map, Value, json};

use super::failure::CommandResult;
use super::model::ModelArguments;
use super::output::{self, PictureOptions};
use super::text;

#[derive(clap::Args)]
#[command(mut_arg("file", |file| {
    file.value_name("FILE|DIR").help("A model, for elasticities at one point; or the folder of a sampled run, for rank correlations")
}))]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// R0, a state or an observable; for a run also eig1_re or period
    #[arg(long, value_name = "NAME")]
    of: String,
    /// The equilibrium, numbered as by `at` [default: the stable one]
    #[arg(long, value_name = "NUMBER", value_parser = equilibrium)]
    equilibrium: Option<usize>,
    /// For a run, hold a swept parameter at a value
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    at: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Draw a bar chart too: .svg or .png
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    resolution: PictureOptions,
}

fn equilibrium(text: &str) -> Result<usize, std::num::ParseIntError> {
    text.trim_start_matches(['E', 'e']).parse()
}

fn measure(arguments: &Arguments) -> CommandResult<Sensitivity> {
    let Arguments { model, of, equilibrium, at, .. } = arguments;
    if !model.file.is_dir() {
        if !at.is_empty() {
            return Err(InputError::new(
                "--at holds an axis of a run, and this is a model",
                "use --set",
            )
            .into());
        }
        return Ok(bifsweep::elasticities(&model.load()?, of, *equilibrium)?);
    }
    if model.has_changes() || equilibrium.is_some() {
        let mend = "give the sweep file for elasticities, or hold a swept parameter with --at";
        return Err(InputError::new(
            "a stored run cannot be changed, and its stable equilibria are the ones that count",
            mend,
        )
        .into());
    }
    Ok(bifsweep::rank_correlations(&StoredRun::open(&model.file)?, of, at)?)
}

pub fn execute(arguments: Arguments) -> CommandResult {
    arguments.out.as_deref().map_or(Ok(()), output::check_figure)?;
    let found = measure(&arguments)?;
    found.warnings.iter().for_each(|warning| text::warn(warning));
    if let Some(out) = &arguments.out {
        arguments.resolution.write(out, &found.figure())?;
    }
    if arguments.json {
        text::print_json(&as_json(&found))
    } else {
        text::print_lines(&as_text(&found))
    }
}

/// As `sensitivity --json` prints it.
pub fn as_json(found: &Sensitivity) -> Value {
    let each = |value: fn(&Effect) -> Value| {
        Map::from_iter(found.effects.iter().map(|effect| (effect.parameter.clone(), value(effect))))
    };
    let values = each(|effect| json!(effect.value));
    match found.measure {
        Measure::Elasticity => {
            json!({ "of": found.quantity, "basis": found.basis, "elasticity": values })
        }
        _ => {
            json!({ "of": found.quantity, "basis": found.basis, "prcc": values, "interval": each(|effect| json!(effect.interval)) })
        }
    }
}

fn as_text(found: &Sensitivity) -> Vec<String> {
    let (opening, header): (_, &[&str]) = match found.measure {
        Measure::Elasticity => (
            format!(
                "{}. The per cent by which it changes when a parameter rises by one:",
                found.basis
            ),
            &["parameter", "elasticity"],
        ),
        _ => (
            format!("Partial rank correlations with {}, {}:", found.quantity, found.basis),
            &["parameter", "correlation", "95% interval"],
        ),
    };
    let row = |effect: &Effect| {
        let value = match effect.interval {
            Some(_) => format!("{:+.4}", effect.value),
            None => format!(
                "{}{}",
                if effect.value <= 0.0 { "" } else { "+" },
                text::number(effect.value)
            ),
        };
        let interval = effect.interval.map(|(lo, hi)| format!("{lo:+.4} to {hi:+.4}"));
        [effect.parameter.clone(), value].into_iter().chain(interval).collect()
    };
    let rows = [header.iter().map(|&name| name.into()).collect()]
        .into_iter()
        .chain(found.ranked().into_iter().map(row));
    let title = found.title.as_deref().map(text::plain);
    title
        .into_iter()
        .chain([opening, String::new()])
        .chain(text::table(&Vec::from_iter(rows)))
        .collect()
}
