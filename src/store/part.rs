//! One Parquet file of a table: written aside and renamed in, and checked by a hash of every byte.
//!
//! The checksum stands in the file's own footer. It is the XXH64 of the whole file with the
//! checksum's digits all zero.

use std::fs::{self, File};
use std::hash::Hasher;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use parquet::file::metadata::ParquetMetaDataReader;
use twox_hash::XxHash64;

use super::{Summary, TableWriter};
use crate::error::{Context, Error};
use crate::model::{Sweep, Table};

const SUMMARY_KEY: &str = "bifsweep.summary";
const CHECKSUM_KEY: &str = "bifsweep.checksum";
const MARKER: &str = "xxh64:";
const BLANK: &str = "0000000000000000";

/// A file that hashes what is written to it.
struct Hashed {
    file: File,
    hasher: XxHash64,
}

impl Write for Hashed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.hasher.write(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// A path that is removed when it is dropped.
pub(super) struct Temporary(pub PathBuf);

impl Temporary {
    /// Creates a file in `folder` under a name that no other process or host will choose.
    pub fn create(folder: &Path, stem: &str) -> io::Result<(Self, File)> {
        let unique = std::hash::BuildHasher::hash_one(
            &std::hash::RandomState::new(),
            std::time::SystemTime::now(),
        );
        let path = folder.join(format!("{stem}.{}.{unique:016x}.tmp", std::process::id()));
        fs::create_dir_all(folder)?;
        let file = File::options().read(true).write(true).create_new(true).open(&path)?;
        Ok((Self(path), file))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // After a rename there is nothing to remove, and a leftover is swept up by the next run.
        let _ = fs::remove_file(&self.0);
    }
}

/// A part that is being written. Unless it is published, it leaves nothing behind.
pub struct PartFile {
    writer: TableWriter<BufWriter<Hashed>>,
    temporary: Temporary,
    target: PathBuf,
}

impl PartFile {
    /// Starts the file `target` in the folder `aside`, with a checksum that starts from `seed`.
    pub fn create(
        target: PathBuf,
        aside: &Path,
        sweep: &Sweep,
        table: Table,
        seed: u64,
    ) -> Result<Self, Error> {
        let stem = target.file_stem().unwrap_or_default().to_string_lossy();
        let (temporary, file) = Temporary::create(aside, &stem).context("write in", aside)?;
        let sink =
            BufWriter::with_capacity(1 << 18, Hashed { file, hasher: XxHash64::with_seed(seed) });
        let writer = TableWriter::of(sink, sweep, table).context("write", &target)?;
        Ok(Self { writer, temporary, target })
    }

    /// Appends the rows.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<(), Error> {
        self.writer.write(batch).context("write", &self.target)
    }

    /// Completes the file, which is still aside.
    pub fn seal(self, summary: &Summary) -> Result<SealedFile, Error> {
        let Self { writer, temporary, target } = self;
        let summary =
            serde_json::to_string(summary).map_err(io::Error::from).context("write", &target)?;
        let footer = vec![(SUMMARY_KEY, summary), (CHECKSUM_KEY, format!("{MARKER}{BLANK}"))];
        let sink = writer.finish(footer).context("write", &target)?;
        let add_checksum = || {
            let Hashed { mut file, hasher } = sink.into_inner()?;
            let at = checksum_offset(&mut file)?;
            file.seek(SeekFrom::Start(at))?;
            file.write_all(format!("{:016x}", hasher.finish()).as_bytes())?;
            Ok::<File, io::Error>(file)
        };
        Ok(SealedFile { file: add_checksum().context("write", &target)?, temporary, target })
    }
}

/// A whole part that readers cannot see yet.
pub struct SealedFile {
    file: File,
    temporary: Temporary,
    target: PathBuf,
}

impl SealedFile {
    /// Waits for the disk, and renames the file into place.
    pub fn publish(self) -> Result<(), Error> {
        let Self { file, temporary, target } = self;
        file.sync_data().context("write", &target)?;
        drop(file);
        match fs::rename(&temporary.0, &target) {
            // Another process has finished this part first, and swept up after it.
            Err(_) if !temporary.0.exists() && target.exists() => Ok(()),
            renamed => renamed.context("write", &target),
        }
    }
}

fn damaged(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason)
}

/// Where the checksum's digits stand: after the last marker in the footer.
fn checksum_offset(file: &mut File) -> io::Result<u64> {
    let (length, mut end) = (file.metadata()?.len(), [0; 8]);
    file.seek(SeekFrom::Start(length.checked_sub(8).ok_or_else(|| damaged("it is truncated"))?))?;
    file.read_exact(&mut end)?;
    let [a, b, c, d, b'P', b'A', b'R', b'1'] = end else { return Err(damaged("it is truncated")) };
    let start = length.saturating_sub(8 + u64::from(u32::from_le_bytes([a, b, c, d]).min(1 << 26)));
    let mut footer = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.read_to_end(&mut footer)?;
    let at = footer
        .windows(MARKER.len() + BLANK.len())
        .rposition(|window| window.starts_with(MARKER.as_bytes()));
    Ok(start + (at.ok_or_else(|| damaged("it has no checksum"))? + MARKER.len()) as u64)
}

/// The summary of a whole file. With a `seed`, every byte is checked first; without, only the footer.
pub(super) fn inspect(path: &Path, seed: Option<u64>) -> io::Result<Summary> {
    let mut file = File::open(path)?;
    let offset = checksum_offset(&mut file)?;
    if let Some(seed) = seed {
        let (mut hasher, mut buffer, mut digits) =
            (XxHash64::with_seed(seed), vec![0; 1 << 16], [0; BLANK.len()]);
        let mut absorb = |source: &mut dyn Read| loop {
            match source.read(&mut buffer) {
                Ok(count @ 1..) => hasher.write(&buffer[..count]),
                done => break done,
            }
        };
        file.rewind()?;
        absorb(&mut (&file).take(offset))?;
        file.read_exact(&mut digits)?;
        absorb(&mut BLANK.as_bytes().chain(&file))?;
        if digits != format!("{:016x}", hasher.finish()).as_bytes() {
            return Err(damaged("its checksum does not match"));
        }
    }
    let metadata = ParquetMetaDataReader::new()
        .parse_and_finish(&file)
        .map_err(|_| damaged("its footer cannot be read"))?;
    let entry = metadata
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten()
        .find(|entry| entry.key == SUMMARY_KEY);
    entry
        .and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok())
        .ok_or_else(|| damaged("it has no summary"))
}
