//! `bifsweep run`.

use std::sync::Arc;

use bifsweep::{Error, RunOptions, Shard};

use super::failure::{CommandResult, Failure};
use super::model::{FolderArguments, SweepArguments, default_threads};
use super::progress::Display;
use super::{advice, signals, summary, text};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    #[command(flatten)]
    folder: FolderArguments,
    /// The number of threads [default: every CPU that this process is granted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Do share I of N, from 0; the shares may run anywhere that sees the folder
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Print warnings and errors only
    #[arg(long, short)]
    quiet: bool,
}

pub fn execute(arguments: Arguments) -> CommandResult {
    let out = arguments.folder.folder(&arguments.sweep.model.file)?;
    let again = if arguments.folder.force {
        "the same command without --force"
    } else {
        "the same command again"
    };
    let resume = format!("finished parts are kept in {}; to resume, run {again}", out.display());
    let stop = signals::on_stop(format!("stopped: {resume}"), Some(out.clone()));
    let solver = arguments.sweep.plan()?;
    let display = Arc::new(Display::new(arguments.quiet));
    let threads = arguments.threads.map_or_else(default_threads, usize::from);
    // A shard is one of many, and a folder that is there may have little left to do.
    if arguments.shard.is_none() && (arguments.folder.force || !out.exists()) {
        advice::on_long_run(&solver, threads as u32)?.inspect(|warning| text::warn(warning));
    }
    let observer = display.clone();
    let options = RunOptions::new(&out)
        .threads(threads)
        .force(arguments.folder.force)
        .stop_when(stop)
        .on_progress(move |news| observer.show(news));
    let result =
        bifsweep::run(&solver, &arguments.shard.into_iter().fold(options, RunOptions::shard));
    display.clear();
    let report = match result {
        Err(Error::Stopped) => signals::exit(),
        Err(error @ Error::Io { .. }) => {
            return Err(Failure::Other(format!("{error}\nhelp: mend that first; {resume}")));
        }
        result => result?,
    };
    if report.summary.incomplete > 0 {
        let points = text::counted(report.summary.incomplete, "point");
        text::warn(&format!(
            "equilibria may be missing at {points}, where `status` is `incomplete`"
        ));
    }
    if arguments.quiet {
        Ok(())
    } else {
        text::print_lines(&summary::closing(&solver, &report, &out, threads))
    }
}
