//! The one file that a command writes: its format, and putting it in place whole.

use std::fs;
use std::path::Path;

use bifsweep::InputError;

use super::failure::{Failure, Outcome};

/// Which of the `known` extensions `path` has.
pub fn format<'a>(path: &Path, known: &[&'a str]) -> Outcome<&'a str> {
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
pub fn write(path: &Path, content: &[u8]) -> Outcome {
    let aside = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let written = (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(&aside, content))
        .and_then(|()| fs::rename(&aside, path));
    written.map_err(|error| {
        // There may be nothing to remove.
        let _ = fs::remove_file(&aside);
        Failure::Other(format!("cannot write {}: {error}", path.display()))
    })
}
