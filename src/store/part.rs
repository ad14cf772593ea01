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

use super::{TableWriter, disk};
use crate::analysis::{Batch, Summary};
use crate::error::{Context, Error};
use crate::model::{Sweep, Table};

const SUMMARY_KEY: &str = "bifsweep.summary";
const CHECKSUM_KEY: &str = "bifsweep.checksum";
const MARKER: &str = "xxh64:";
const BLANK: &str = "0000000000000000";
/// No more of a footer is read, whatever length a damaged file claims.
const FOOTER_BYTES: u32 = 1 << 26;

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
struct Temporary(PathBuf);

impl Drop for Temporary {
    fn drop(&mut self) {
        // After a rename there is nothing to remove, and a leftover goes with its lease.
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
        let temporary = Temporary(aside.join(disk::unique_name("tmp")));
        let file = File::create_new(&temporary.0).context("write in", aside)?;
        let sink =
            BufWriter::with_capacity(1 << 18, Hashed { file, hasher: XxHash64::with_seed(seed) });
        let writer = TableWriter::of(sink, sweep, table).context("write", &target)?;
        Ok(Self { writer, temporary, target })
    }

    /// Appends the rows.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<(), Error> {
        self.append(&batch.clone().into())
    }

    pub(crate) fn append(&mut self, batch: &Batch) -> Result<(), Error> {
        self.writer.append(batch).context("write", &self.target)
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
            let at = Footer::read(&mut file)?.checksum_offset;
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
        disk::sync(&file).context("write", &target)?;
        drop(file);
        let rename = || fs::rename(&temporary.0, &target);
        // A table's folder is removed, if it is empty, by a process that replaces a run.
        let has_lost_folder = || {
            temporary.0.exists()
                && target.parent().is_some_and(|table| fs::create_dir(table).is_ok())
        };
        rename()
            .or_else(|error| if has_lost_folder() { rename() } else { Err(error) })
            .context("write", &target)
    }
}

fn damaged(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason)
}

/// The end of a file.
struct Footer {
    bytes: Vec<u8>,
    /// Where the checksum's digits stand in the file: after the last marker.
    checksum_offset: u64,
}

impl Footer {
    fn read(file: &mut File) -> io::Result<Self> {
        let truncated = || damaged("it is truncated");
        let end = file.metadata()?.len().checked_sub(8).ok_or_else(truncated)?;
        let mut trailer = [0; 8];
        file.seek(SeekFrom::Start(end))?;
        file.read_exact(&mut trailer)?;
        let [a, b, c, d, b'P', b'A', b'R', b'1'] = trailer else { return Err(truncated()) };
        let start = end.saturating_sub(u32::from_le_bytes([a, b, c, d]).min(FOOTER_BYTES).into());
        let mut bytes = vec![0; (end - start) as usize];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut bytes)?;
        let marker = bytes
            .windows(MARKER.len() + BLANK.len())
            .rposition(|window| window.starts_with(MARKER.as_bytes()))
            .ok_or_else(|| damaged("it has no checksum"))?;
        Ok(Self { checksum_offset: start + (marker + MARKER.len()) as u64, bytes })
    }

    fn summary(&self) -> io::Result<Summary> {
        let metadata = ParquetMetaDataReader::decode_metadata(&self.bytes)
            .map_err(|_| damaged("its footer cannot be read"))?;
        let mut entries = metadata.file_metadata().key_value_metadata().into_iter().flatten();
        entries
            .find(|entry| entry.key == SUMMARY_KEY)
            .and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok())
            .ok_or_else(|| damaged("it has no summary"))
    }
}

fn verify(mut file: &File, checksum_offset: u64, seed: u64) -> io::Result<()> {
    let mut hasher = XxHash64::with_seed(seed);
    let mut buffer = vec![0; 1 << 16];
    let mut absorb = |source: &mut dyn Read| loop {
        match source.read(&mut buffer) {
            Ok(count @ 1..) => hasher.write(&buffer[..count]),
            done => break done,
        }
    };
    let mut digits = [0; BLANK.len()];
    file.rewind()?;
    absorb(&mut file.take(checksum_offset))?;
    file.read_exact(&mut digits)?;
    absorb(&mut BLANK.as_bytes().chain(file))?;
    if digits == format!("{:016x}", hasher.finish()).as_bytes() {
        Ok(())
    } else {
        Err(damaged("its checksum does not match"))
    }
}

/// The summary of a whole file. With a `seed`, every byte is checked first; without, only the footer.
///
/// Only an error of the kind `InvalidData` means that the file is damaged.
pub(super) fn inspect(path: &Path, seed: Option<u64>) -> io::Result<Summary> {
    disk::patiently(|| {
        let mut file = File::open(path)?;
        let footer = Footer::read(&mut file)?;
        seed.map_or(Ok(()), |seed| verify(&file, footer.checksum_offset, seed))?;
        footer.summary()
    })
}
