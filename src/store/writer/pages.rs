//! The pages of a column chunk as the bytes of the file, without a copy of their content.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use bytes::{Buf, Bytes};
use parquet::column::page::{CompressedPage, PageWriter};
use parquet::errors::Result;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};

/// A header without statistics is some 20 bytes.
const LONGEST_HEADER: usize = 64;

/// A sink that keeps only the start of what it is given.
struct Start(Vec<u8>);

impl Write for Start {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend(bytes.iter().take(LONGEST_HEADER - self.0.len()));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Headers and contents in turn.
#[derive(Clone, Default)]
pub struct Pages {
    fragments: VecDeque<Bytes>,
    pub uncompressed_size: usize,
}

impl Pages {
    pub fn push(&mut self, page: CompressedPage) -> Result<()> {
        let content = page.compressed_page().buffer().clone();
        let mut sink = TrackedWrite::new(Start(Vec::new()));
        let written = SerializedPageWriter::new(&mut sink).write_page(page)?;
        let Start(mut header) = sink.into_inner()?;
        header.truncate(written.compressed_size - content.len());
        self.uncompressed_size += written.uncompressed_size;
        self.fragments.extend([header.into(), content]);
        Ok(())
    }
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.fragments.iter().map(|fragment| fragment.len() as u64).sum()
    }
}

impl Read for Pages {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len()
            && let Some(fragment) = self.fragments.front_mut()
        {
            let count = fragment.len().min(buffer.len() - filled);
            fragment.copy_to_slice(&mut buffer[filled..][..count]);
            filled += count;
            if fragment.is_empty() {
                self.fragments.pop_front();
            }
        }
        Ok(filled)
    }
}

impl ChunkReader for Pages {
    type T = Self;

    fn get_read(&self, start: u64) -> Result<Self> {
        let mut rest = self.clone();
        io::copy(&mut rest.by_ref().take(start), &mut io::sink())?;
        Ok(rest)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
