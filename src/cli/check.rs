//! `bifsweep check`.

use std::time::{Duration, Instant};

use bifsweep::{Axis, Scale};
use indicatif::DecimalBytes;

use super::failure::CommandResult;
use super::model::{SweepArguments, default_threads};
use super::{advice, summary, text};

const SAMPLING_TIME: Duration = Duration::from_millis(300);

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
}

pub fn execute(arguments: Arguments) -> CommandResult {
    let begun = Instant::now();
    let solver = arguments.sweep.plan()?;
    let planning = begun.elapsed();
    let sweep = solver.sweep();
    let mut lines = vec!["The sweep as understood:".to_owned(), String::new()];
    lines.extend(
        sweep
            .to_toml()
            .lines()
            .map(|line| format!("  {}", text::plain(line)).trim_end().to_owned()),
    );
    let infections = sweep.new_infections();
    if !infections.is_empty() {
        lines.extend([
            String::new(),
            "For R0, these are the new infections, and every other term is a transfer:".into(),
        ]);
        lines.extend(infections.iter().map(|(state, rate)| format!("  {state}: {rate}")));
    }
    lines.extend([
        String::new(),
        format!("Solver: {}, because {}", solver.method(), solver.reason()),
        format!("Domain searched: {}", summary::domain(&solver)),
        format!("Grid: {}", text::counted(sweep.grid().points(), "point")),
    ]);
    lines.extend(text::table(&Vec::from_iter(sweep.grid().axes().iter().map(axis_row))));
    text::print_lines(&lines)?;

    let estimate = bifsweep::estimate(&solver, SAMPLING_TIME)?;
    let threads = default_threads();
    let sizes = Vec::from_iter(
        estimate.bytes.iter().map(|(table, &bytes)| format!("{table} {}", DecimalBytes(bytes))),
    );
    if estimate.incomplete > 0 {
        text::warn(&format!(
            "{} of {} sampled were incomplete; {}",
            estimate.incomplete,
            text::counted(estimate.sampled, "point"),
            advice::when_incomplete(&solver)
        ));
    }
    text::print_lines(&[
        format!(
            "Planning took {}; vector instructions: {}",
            text::duration(planning),
            bifsweep::instruction_set()
        ),
        format!(
            "Estimated time: {} on {}",
            text::duration(estimate.time / threads as u32),
            text::counted(threads as u64, "thread")
        ),
        format!(
            "Estimated disk: {} ({})",
            DecimalBytes(estimate.bytes.values().sum()),
            sizes.join(", ")
        ),
    ])
}

fn axis_row(axis: &Axis) -> Vec<String> {
    let ends = match axis.scale() {
        Scale::Sampled => axis.ends().into(),
        _ => [0, axis.points() - 1].map(|index| axis.value(index)),
    };
    let [first, last] = ends.map(text::number);
    let spacing = match axis.scale() {
        Scale::Linear => "linear",
        Scale::Log => "log",
        Scale::Sampled => "sampled",
        _ => "listed",
    };
    vec![
        axis.name().into(),
        format!("{first} to {last}"),
        text::counted(axis.points(), "value"),
        spacing.into(),
    ]
}
