//! `bifsweep slurm`: one array task per shard that has work left.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bifsweep::{InputError, Progress, RunOptions, Solver, StoredRun};

use super::failure::{Failure, Outcome};
use super::model::{FolderArguments, SweepArguments};
use super::{signals, text};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    #[command(flatten)]
    folder: FolderArguments,
    /// The number of array tasks to divide the run among
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    jobs: u64,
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
fn quoted(path: &Path) -> Outcome<String> {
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

/// The script holds the resolved sweep. Slurm copies it on submission, so later edits cannot reach it.
fn script(arguments: &Arguments, solver: &Solver, out: &Path, tasks: &[u64]) -> Outcome<String> {
    let program = std::env::current_exe()
        .map_err(|error| Failure::Other(format!("cannot find this program's own path: {error}")))?;
    let options = [
        ("job-name", Some("bifsweep".into())),
        ("array", Some(text::ranges(tasks))),
        ("output", Some("bifsweep-%A_%a.log".into())),
        ("ntasks", Some("1".into())),
        ("cpus-per-task", arguments.cpus.map(|cpus| cpus.to_string())),
        ("partition", arguments.partition.clone()),
        ("time", arguments.time.clone()),
        ("mem", arguments.mem.clone()),
        ("account", arguments.account.clone()),
    ];
    let directives = options.into_iter().filter_map(|(name, value): (_, Option<String>)| {
        Some(format!("#SBATCH --{name}={}\n", value?))
    });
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

pub fn execute(arguments: Arguments) -> Outcome {
    let (solver, out) =
        (arguments.sweep.plan()?, arguments.folder.folder(&arguments.sweep.model.file)?);
    let options = RunOptions::new(&out).force(arguments.folder.force).on_progress(|news| {
        if let Progress::Warning(message) = news {
            text::warn(&message);
        }
    });
    let tasks = bifsweep::pending_shards(&solver, &options, arguments.jobs)?;
    if tasks.is_empty() {
        return text::print(&format!(
            "The run in {} is already finished: nothing to submit.\n",
            out.display()
        ));
    }
    let script = script(&arguments, &solver, &out, &tasks)?;
    if arguments.dry_run {
        return text::print(&script);
    }
    let sbatch = find_sbatch()?;
    bifsweep::prepare(&solver, &options)?;
    let logs = out.join("slurm");
    let failed = |error: std::io::Error| {
        Failure::Other(format!("cannot submit from {}: {error}", logs.display()))
    };
    let file = std::path::absolute(logs.join("job.sh")).map_err(failed)?;
    std::fs::create_dir_all(&logs).and_then(|()| std::fs::write(&file, script)).map_err(failed)?;
    text::note(&format!(
        "submitting {} of {}; logs go to {}",
        text::counted(tasks.len() as u64, "task"),
        arguments.jobs,
        logs.display()
    ));
    signals::on_stop(
        "stopped waiting: submitted tasks go on, and `scancel` ends them".into(),
        None,
    );
    let mut command = Command::new(sbatch);
    command
        .current_dir(&logs)
        .stdin(Stdio::null())
        .args(arguments.wait.then_some("--wait"))
        .args(&arguments.sbatch)
        .arg(file);
    let exit = command.status().map_err(failed)?;
    signals::check();
    let again = "run the same command again, without --force, to submit what is missing";
    match arguments.wait.then(|| StoredRun::open(&out).map(|run| run.status())).transpose()? {
        Some(status) if status.is_complete() => {
            text::print(&format!("The run is complete. Files: {}\n", out.display()))
        }
        Some(status) => {
            let parts = text::counted(status.missing.len() as u64, "part");
            Err(Failure::Other(format!(
                "the run lacks {parts} (sbatch: {exit})\nhelp: see the messages above and the logs in {}, then {again}",
                logs.display()
            )))
        }
        None if exit.success() => {
            text::print(&format!("Follow it with: bifsweep status {}\n", quoted(&out)?))
        }
        None => Err(Failure::Other(format!(
            "sbatch refused the job ({exit})\nhelp: mend what it says above, then {again}"
        ))),
    }
}

/// Looked for before anything is written.
fn find_sbatch() -> Outcome<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path)
        .map(|folder| folder.join("sbatch"))
        .find(|file| file.is_file());
    let help = "run this on a cluster's login node; --dry-run prints the script, and `run --shard I/N` needs no scheduler";
    found
        .and_then(|file| std::path::absolute(file).ok())
        .ok_or_else(|| Failure::Other(format!("sbatch is not on the PATH\nhelp: {help}")))
}
