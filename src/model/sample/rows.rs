//! The numbers of a file of samples, in memory if they are few and else in a temporary file.

use std::cell::RefCell;
use std::fs::File;
use std::hash::Hasher;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use twox_hash::XxHash64;

use crate::enclosure::Interval;

/// The numbers that are kept in memory, and those that a thread reads from the disk at once.
const HELD_VALUES: usize = 1 << 21;
const BLOCK_VALUES: u64 = 1 << 14;

static NEXT_ID: AtomicU64 = AtomicU64::new(1);

thread_local! {
    /// The block that was read last: the id of its rows, its number, and its bytes.
    static BLOCK: RefCell<(u64, u64, Vec<u8>)> = const { RefCell::new((0, 0, Vec::new())) };
}

#[derive(Debug)]
pub struct Rows {
    pub count: u64,
    /// The least and greatest value in each column.
    pub ranges: Vec<Interval>,
    /// Of the columns' names and values, so that saving the file in another way changes nothing.
    pub checksum: String,
    /// Row after row. Empty if they are spooled, or were not read.
    held: Vec<f64>,
    spool: Option<(u64, Mutex<File>)>,
    has_failed: AtomicBool,
}

pub struct RowWriter {
    rows: Rows,
    hasher: XxHash64,
    file: Option<File>,
}

impl RowWriter {
    pub fn new(names: &[String]) -> Self {
        let mut hasher = XxHash64::with_seed(0);
        hasher.write(names.join(",").as_bytes());
        Self { rows: Rows::unread(0, vec![Interval::EMPTY; names.len()], ""), hasher, file: None }
    }

    pub fn count(&self) -> u64 {
        self.rows.count
    }

    pub fn push(&mut self, row: &[f64]) -> io::Result<()> {
        for (range, &value) in self.rows.ranges.iter_mut().zip(row) {
            *range = range.hull(Interval::point(value));
            self.hasher.write(&value.to_le_bytes());
        }
        self.rows.held.extend(row);
        self.rows.count += 1;
        if self.rows.held.len() >= HELD_VALUES { self.spool() } else { Ok(()) }
    }

    fn spool(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(&Vec::from_iter(self.rows.held.drain(..).flat_map(f64::to_le_bytes)))
    }

    pub fn finish(mut self) -> io::Result<Rows> {
        if self.file.is_some() {
            self.spool()?;
            self.rows.held = Vec::new();
        }
        let spool =
            self.file.map(|file| (NEXT_ID.fetch_add(1, Ordering::Relaxed), Mutex::new(file)));
        Ok(Rows { checksum: format!("{:016x}", self.hasher.finish()), spool, ..self.rows })
    }
}

impl Rows {
    /// What a stored run knows of its file. The values are in its tables.
    pub fn unread(count: u64, ranges: Vec<Interval>, checksum: &str) -> Self {
        let has_failed = AtomicBool::new(false);
        Self { count, ranges, checksum: checksum.into(), held: Vec::new(), spool: None, has_failed }
    }

    /// Whether every value that was asked for could be given.
    pub fn is_readable(&self) -> bool {
        (self.spool.is_some() || !self.held.is_empty()) && !self.has_failed.load(Ordering::Relaxed)
    }

    /// The column's least value if the rows are not [readable](Self::is_readable).
    pub fn value(&self, row: u64, column: usize) -> f64 {
        let at = row * self.ranges.len() as u64 + column as u64;
        let value = match &self.spool {
            Some((id, file)) => spooled(*id, file, at),
            None => self.held.get(at as usize).copied(),
        };
        value.unwrap_or_else(|| {
            self.has_failed.store(true, Ordering::Relaxed);
            self.ranges[column].lo
        })
    }
}

fn spooled(id: u64, file: &Mutex<File>, at: u64) -> Option<f64> {
    const WIDTH: u64 = size_of::<f64>() as u64;
    BLOCK.with_borrow_mut(|(owner, number, bytes)| {
        if (*owner, *number) != (id, at / BLOCK_VALUES) {
            (*owner, *number) = (id, at / BLOCK_VALUES);
            bytes.clear();
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(*number * BLOCK_VALUES * WIDTH)).ok()?;
            (&mut *file).take(BLOCK_VALUES * WIDTH).read_to_end(bytes).ok()?;
        }
        bytes.as_chunks().0.get((at % BLOCK_VALUES) as usize).copied().map(f64::from_le_bytes)
    })
}
