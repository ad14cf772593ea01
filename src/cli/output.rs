//! The one file that a command writes: its format, and putting it in place whole.

use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use bifsweep::{Figure, InputError};

use super::failure::{CommandResult, Failure, options};
use super::text;

const FIGURES: [&str; 2] = ["svg", "png"];

#[derive(clap::Args)]
pub struct PictureOptions {
    /// The resolution of a PNG, in dots per inch
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u32).range(24..=1200))]
    dpi: u32,
}

impl PictureOptions {
    pub fn write(&self, path: &Path, figure: &Figure) -> CommandResult {
        figure.warnings().iter().for_each(|warning| text::warn(&text::plain(warning)));
        match format(path, &FIGURES)? {
            "png" => write(path, &figure.to_png(self.dpi)?)?,
            _ => write(path, figure.to_svg().as_bytes())?,
        }
        if let Some(line) = options(figure.hints()).strip_prefix('\n') {
            text::note(line);
        }
        Ok(())
    }
}

/// Refuses an unknown format of figure before any work is done.
pub fn check_figure(path: &Path) -> CommandResult {
    format(path, &FIGURES).map(drop)
}

/// The file that is named after a run's folder and lies beside it.
pub fn beside(folder: &Path, extension: &str) -> CommandResult<PathBuf> {
    let named = match folder.file_name() {
        Some(_) => Some(folder.components().collect()),
        None => folder.canonicalize().ok().filter(|path| path.file_name().is_some()),
    };
    let path: PathBuf = named.ok_or_else(|| {
        InputError::new("the folder's name gives no file name", "choose one with --out")
    })?;
    Ok(path.with_added_extension(extension))
}

/// Tells where a file went whose name the user did not choose.
pub fn announce(path: &Path) -> CommandResult {
    text::print_lines(&[format!("Wrote {}", text::plain(&path.display().to_string()))])
}

/// Which of the `known` extensions `path` has.
pub fn format<'a>(path: &Path, known: &[&'a str]) -> CommandResult<&'a str> {
    let extension = path.extension().unwrap_or_default();
    let found = known.iter().find(|known| extension.eq_ignore_ascii_case(known));
    let unknown = || {
        InputError::new(
            format!("--out {} names no format that this command writes", path.display()),
            format!("end the name with .{}", known.join(" or .")),
        )
    };
    Ok(found.ok_or_else(unknown)?)
}

/// Writes beside `path` and renames, so that a failure leaves an earlier file as it was.
pub fn write(path: &Path, content: &[u8]) -> CommandResult {
    // Process ids repeat between hosts and containers.
    let unique = RandomState::new().hash_one(SystemTime::now());
    let aside = path.with_added_extension(format!("{unique:016x}.tmp"));
    let written = (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(&aside, content))
        .and_then(|()| fs::rename(&aside, path));
    written.map_err(|error| {
        // There may be nothing to remove.
        let _ = fs::remove_file(&aside);
        Failure::Other(format!("cannot write {}: {error}", path.display()))
    })
}
