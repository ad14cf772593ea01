//! Names this build by a hash of the sources that decide a run's rows, so that parts from builds
//! whose results may differ are never mixed.

use std::hash::Hasher;
use std::path::Path;
use std::{fs, io};

/// Folders of `src` that only present results.
const PRESENTATION: [&str; 2] = ["cli", "plot"];

fn hash_tree(path: &Path, hasher: &mut impl Hasher) -> io::Result<()> {
    if path.is_file() {
        // Line ends depend on how the sources were checked out.
        hasher.write(fs::read_to_string(path)?.replace('\r', "").as_bytes());
        return Ok(());
    }
    let mut children =
        fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    children.retain(|child| {
        let is_source =
            child.is_dir() || child.extension().is_some_and(|extension| extension == "rs");
        is_source && !PRESENTATION.iter().any(|name| child.ends_with(name))
    });
    children.sort();
    children.iter().try_for_each(|child| hash_tree(child, hasher))
}

fn main() -> io::Result<()> {
    let mut hasher = twox_hash::XxHash64::with_seed(0);
    hash_tree(Path::new("src"), &mut hasher)?;
    println!("cargo::rustc-env=BIFSWEEP_BUILD={:016x}", hasher.finish());
    println!("cargo::rerun-if-changed=src");
    Ok(())
}
