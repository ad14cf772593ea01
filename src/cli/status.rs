//! `bifsweep status`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use bifsweep::{Damage, RunStatus, StoredRun};
use serde_json::json;

use super::failure::CommandResult;
use super::text::{self, count};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of a run
    dir: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: Arguments) -> CommandResult {
    let run = StoredRun::open(&arguments.dir)?;
    let status = run.status();
    if arguments.json {
        text::print_json(&as_json(&run, &status))
    } else {
        text::print_lines(&as_text(&run, &status))
    }
}

fn whole_parts(status: &RunStatus) -> u64 {
    let unreadable = status.unreadable.iter().map(|file| &file.part);
    status.parts - BTreeSet::from_iter(status.missing.iter().chain(unreadable)).len() as u64
}

/// As `status --json` prints it.
pub fn as_json(run: &StoredRun, status: &RunStatus) -> serde_json::Value {
    let file = |damage: &Damage| {
        json!({
            "table": damage.table,
            "part": damage.part,
            "path": damage.path.to_string_lossy(),
            "reason": damage.reason,
        })
    };
    json!({
        "complete": status.is_complete(),
        "solver": run.method(),
        "tables": run.sweep().tables(),
        "points": run.sweep().grid().points(),
        "points_done": status.summary.points,
        "parts": status.parts,
        "parts_done": whole_parts(status),
        "missing": status.missing,
        "damaged": Vec::from_iter(status.damaged.iter().map(file)),
        "unreadable": Vec::from_iter(status.unreadable.iter().map(file)),
        "strays": Vec::from_iter(status.strays.iter().map(|path| path.to_string_lossy())),
        "summary": status.summary,
    })
}

fn as_text(run: &StoredRun, status: &RunStatus) -> Vec<String> {
    let done = status.summary.points;
    let total = run.sweep().grid().points();
    let mut lines: Vec<String> = run.sweep().title().map(text::plain).into_iter().collect();
    lines.push(format!(
        "{}: {} of {} points ({}) are done, and {} of {} parts are whole.",
        if status.is_complete() { "Complete" } else { "Partial" },
        count(done),
        count(total),
        text::share(done, total),
        count(whole_parts(status)),
        count(status.parts),
    ));
    lines.extend(
        (!status.missing.is_empty())
            .then(|| format!("Missing parts: {}", text::ranges(&status.missing))),
    );
    lines.extend(
        status
            .damaged
            .iter()
            .map(|damage| format!("Damaged: {} ({})", damage.path.display(), damage.reason)),
    );
    lines.extend(status.unreadable.iter().map(|file| {
        format!(
            "Cannot be read just now, and may be whole: {} ({})",
            file.path.display(),
            file.reason
        )
    }));
    lines.extend(
        status.strays.iter().map(|path| {
            format!("No part of this run, but readers would load it: {}", path.display())
        }),
    );
    if status.summary.incomplete > 0 {
        lines.push(format!(
            "Equilibria may be missing at {}, where `status` is `incomplete`.",
            text::counted(status.summary.incomplete, "point")
        ));
    }
    if !status.marked || !status.missing.is_empty() {
        let first = if status.marked { "remove _SUCCESS, which no longer holds, and " } else { "" };
        lines.push(format!(
            "To finish it, {first}run the same `bifsweep run` or `bifsweep slurm` command again."
        ));
    }
    lines
}
