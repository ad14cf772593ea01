//! `bifsweep slurm`: one array task per shard that has work left and is not queued yet.

mod queue;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use bifsweep::{InputError, Progress, RunOptions, Solver, StoredRun};

use super::failure::{CommandResult, Failure};
use super::model::{FolderArguments, SweepArguments};
use super::{output, signals, text};

/// The pauses between two questions to Slurm grow from the first of these to the second.
const POLLS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];
const AGAIN: &str = "run the same command again, without --force, to submit what is missing";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    #[command(flatten)]
    folder: FolderArguments,
    /// The number of array tasks to divide the run among
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    jobs: u64,
    /// The most tasks that may run at once
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_running: Option<u64>,
    /// The partition to run in
    #[arg(long, value_parser = word)]
    partition: Option<String>,
    /// The time limit of each task, such as 2:00:00
    #[arg(long, value_parser = word)]
    time: Option<String>,
    /// The CPUs of each task, which is also its number of threads
    #[arg(long, visible_alias = "cpus-per-task", value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    cpus: Option<u16>,
    /// The memory of each task, such as 2G
    #[arg(long, visible_alias = "memory", value_parser = word)]
    mem: Option<String>,
    /// The account to charge
    #[arg(long, value_parser = word)]
    account: Option<String>,
    /// Wait for the array, and fail unless the run is then complete
    #[arg(long)]
    wait: bool,
    /// Print the script, and neither write nor submit anything
    #[arg(long)]
    dry_run: bool,
    /// Further options for sbatch, after --
    #[arg(last = true)]
    sbatch: Vec<String>,
    #[arg(skip)]
    program: Option<std::path::PathBuf>,
}

impl Arguments {
    pub fn started_by(self, program: Option<std::path::PathBuf>) -> Self {
        Self { program, ..self }
    }
}

/// A value that can stand in an `#SBATCH` line as it is.
fn word(value: &str) -> Result<String, String> {
    let is_plain =
        !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || "-_.,:+@/=".contains(c));
    if is_plain {
        Ok(value.into())
    } else {
        Err("use letters, digits and - _ . , : + @ / =, or pass it to sbatch after --".into())
    }
}

/// An absolute path as one word of a shell command.
fn quoted(path: &Path) -> CommandResult<String> {
    let absolute =
        std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
    let text = absolute.ok_or_else(|| {
        InputError::new(
            format!("{} cannot be written in a script", path.display()),
            "use a path in UTF-8",
        )
    })?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}

/// The options for `sbatch`. They stand in the script, and on its command line too, since variables
/// such as `SBATCH_ACCOUNT` would override the script.
fn sbatch_options(arguments: &Arguments, tasks: &[u64]) -> Vec<String> {
    let limit = arguments.max_running.map_or(String::new(), |most| format!("%{most}"));
    let options = [
        ("job-name", Some("bifsweep".into())),
        ("array", Some(text::ranges(tasks) + &limit)),
        ("output", Some("bifsweep-%A_%a.log".into())),
        ("ntasks", Some("1".into())),
        ("cpus-per-task", arguments.cpus.map(|cpus| cpus.to_string())),
        ("partition", arguments.partition.clone()),
        ("time", arguments.time.clone()),
        ("mem", arguments.mem.clone()),
        ("account", arguments.account.clone()),
    ];
    options.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value?))).collect()
}

/// The script holds the resolved sweep. Slurm copies it on submission, so later edits cannot reach it.
fn script(
    arguments: &Arguments,
    solver: &Solver,
    out: &Path,
    tasks: &[u64],
) -> CommandResult<String> {
    let program =
        arguments.program.clone().map_or_else(std::env::current_exe, Ok).map_err(|error| {
            Failure::Other(format!("cannot find this program's own path: {error}"))
        })?;
    let options = sbatch_options(arguments, tasks);
    let directives = options.iter().map(|option| format!("#SBATCH {option}\n"));
    // No line of a resolved sweep is a bare word, so none can end the here-document.
    Ok(format!(
        "#!/bin/sh\n{}\nexec {} run /dev/stdin \\\n  --out {} \\\n  --solver {} --shard \"$SLURM_ARRAY_TASK_ID/{}\" \\\n  \
         --threads \"${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}\" <<'SWEEP'\n{}SWEEP\n",
        directives.collect::<String>(),
        quoted(&program)?,
        quoted(out)?,
        arguments.sweep.solver,
        arguments.jobs,
        solver.sweep().to_toml(),
    ))
}

/// The tasks that Slurm has for the run that the folder holds.
fn queued(out: &Path) -> Result<Vec<queue::Task>, String> {
    let (Ok(logs), Ok(run)) = (out.join("slurm").canonicalize(), StoredRun::open(out)) else {
        return Ok(Vec::new());
    };
    Ok(queue::tasks(&logs)?.into_iter().filter(|task| task.run == run.id()).collect())
}

/// The shards that have work left: those that Slurm has already, and those to submit.
fn pending(
    arguments: &Arguments,
    solver: &Solver,
    options: &RunOptions,
    out: &Path,
) -> CommandResult<[Vec<u64>; 2]> {
    // Asked first, so that a task which ends meanwhile is seen in the queue or by its parts.
    let in_queue = if arguments.folder.force { Ok(Vec::new()) } else { queued(out) };
    let shards = bifsweep::pending_shards(solver, options, arguments.jobs)?;
    if shards.is_empty() {
        return Ok(Default::default());
    }
    let in_queue = in_queue.unwrap_or_else(|reason| {
        text::warn(&format!("cannot ask squeue ({reason}), so a task that is still queued may be submitted twice, which only wastes time"));
        Vec::new()
    });
    if let Some(task) = in_queue.iter().find(|task| task.shards != arguments.jobs) {
        let message =
            format!("job {} is still at this run, with --jobs {}", task.array, task.shards);
        let mend =
            format!("use --jobs {}, or end it first with: scancel {}", task.shards, task.array);
        return Err(InputError::new(message, mend).into());
    }
    // A task that is still there will take the last step, whichever shard it has.
    let has_every_point = || {
        let points = solver.sweep().grid().points();
        StoredRun::open(out).is_ok_and(|run| run.quick_status().summary.points == points)
    };
    if shards == [0] && !in_queue.is_empty() && has_every_point() {
        return Ok([in_queue.iter().map(|task| task.shard).collect(), Vec::new()]);
    }
    let is_queued = |shard: &u64| in_queue.iter().any(|task| task.shard == *shard);
    Ok(<[_; 2]>::from(shards.into_iter().partition(is_queued)))
}

pub fn execute(arguments: Arguments) -> CommandResult {
    let solver = arguments.sweep.plan()?;
    let out = arguments.folder.folder(&arguments.sweep.model.file)?;
    let options = RunOptions::new(&out).force(arguments.folder.force).on_progress(|news| {
        if let Progress::Warning(message) = news {
            text::warn(&message);
        }
    });
    let [in_queue, tasks] = pending(&arguments, &solver, &options, &out)?;
    if !in_queue.is_empty() {
        text::note(&format!(
            "already queued or running: {}",
            text::counted(in_queue.len() as u64, "task")
        ));
    } else if tasks.is_empty() {
        let out = out.display();
        return text::print(&format!("The run in {out} is already finished: nothing to submit.\n"));
    }
    signals::on_stop(
        "stopped waiting: submitted tasks go on, and `scancel` ends them".into(),
        None,
    );
    let mut exit = None;
    if tasks.is_empty() {
        text::print("Slurm has every task that is left: nothing to submit.\n")?;
    } else if arguments.dry_run {
        text::print(&script(&arguments, &solver, &out, &tasks)?)?;
    } else {
        exit = Some(submit(&arguments, &solver, &options, &out, &tasks)?);
    }
    match exit.filter(|exit| !exit.success()) {
        _ if arguments.dry_run => Ok(()),
        failure if arguments.wait => conclude(&out, !in_queue.is_empty(), failure),
        Some(exit) => Err(Failure::Other(format!(
            "sbatch refused the job ({exit})\nhelp: mend what it says above, then {AGAIN}"
        ))),
        None => text::print(&format!("Follow it with: bifsweep status {}\n", quoted(&out)?)),
    }
}

fn submit(
    arguments: &Arguments,
    solver: &Solver,
    options: &RunOptions,
    out: &Path,
    tasks: &[u64],
) -> CommandResult<ExitStatus> {
    let script = script(arguments, solver, out, tasks)?;
    let sbatch = find_sbatch()?;
    bifsweep::prepare(solver, options)?;
    let logs = out.join("slurm");
    let failed = |error: std::io::Error| {
        Failure::Other(format!("cannot submit from {}: {error}", logs.display()))
    };
    let folder =
        std::fs::create_dir_all(&logs).and_then(|()| logs.canonicalize()).map_err(failed)?;
    let file = queue::script_path(&folder, StoredRun::open(out)?.id(), arguments.jobs);
    output::write(&file, script.as_bytes())?;
    text::note(&format!(
        "submitting {} of {}; logs go to {}",
        text::counted(tasks.len() as u64, "task"),
        arguments.jobs,
        logs.display()
    ));
    let exit = Command::new(sbatch)
        .current_dir(&logs)
        .stdin(Stdio::null())
        .args(sbatch_options(arguments, tasks))
        .args(arguments.wait.then_some("--wait"))
        .args(&arguments.sbatch)
        .arg(file)
        .status();
    signals::check();
    exit.map_err(failed)
}

/// Waits for any `earlier` tasks, and fails unless the run is then complete.
fn conclude(out: &Path, earlier: bool, failure: Option<ExitStatus>) -> CommandResult {
    let [mut pause, longest] = POLLS;
    let unknown = |reason| {
        Failure::Other(format!("cannot ask squeue: {reason}\nhelp: the tasks go on; {AGAIN}"))
    };
    while earlier && !queued(out).map_err(unknown)?.is_empty() {
        std::thread::sleep(pause);
        pause = longest.min(2 * pause);
    }
    let status = StoredRun::open(out)?.quick_status();
    if status.is_complete() {
        return text::print(&format!("The run is complete. Files: {}\n", out.display()));
    }
    Err(Failure::Other(format!(
        "the run lacks {}{}\nhelp: see the messages above and the logs in {}, then {AGAIN}",
        match status.missing.len() + status.unreadable.len() {
            0 => "its last step".into(),
            parts => text::counted(parts as u64, "part"),
        },
        failure.map_or(String::new(), |exit| format!(" (sbatch: {exit})")),
        out.join("slurm").display()
    )))
}

/// Looked for before anything is written.
fn find_sbatch() -> CommandResult<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path)
        .map(|folder| folder.join("sbatch"))
        .find(|file| file.is_file());
    let help = "run this on a cluster's login node; --dry-run prints the script, and `run --shard I/N` needs no scheduler";
    found
        .and_then(|file| std::path::absolute(file).ok())
        .ok_or_else(|| Failure::Other(format!("sbatch is not on the PATH\nhelp: {help}")))
}
