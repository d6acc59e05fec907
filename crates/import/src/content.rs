//! A file's bytes, on disk or in memory, with any number of independent readers.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

/// What is longer goes to a temporary file.
const MOST_IN_MEMORY: u64 = 8 << 20;

enum Store {
    File(File),
    Memory(Vec<u8>),
}

/// A clone has its own position.
#[derive(Clone)]
pub struct Content {
    store: Arc<Store>,
    length: u64,
    position: u64,
}

impl From<Vec<u8>> for Content {
    fn from(bytes: Vec<u8>) -> Self {
        Self { length: bytes.len() as u64, store: Arc::new(Store::Memory(bytes)), position: 0 }
    }
}

impl Content {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        if file.metadata()?.is_file() { Self::of_file(file) } else { Self::copy_of(file) }
    }

    fn of_file(file: File) -> io::Result<Self> {
        Ok(Self { length: file.metadata()?.len(), store: Arc::new(Store::File(file)), position: 0 })
    }

    /// For a pipe or a decompressor, which cannot go back.
    pub(crate) fn copy_of(mut stream: impl Read) -> io::Result<Self> {
        let mut start = Vec::new();
        if (&mut stream).take(MOST_IN_MEMORY).read_to_end(&mut start)? < MOST_IN_MEMORY as usize {
            return Ok(start.into());
        }
        let mut file = io::BufWriter::with_capacity(1 << 20, tempfile::tempfile()?);
        io::copy(&mut Cursor::new(start).chain(stream), &mut file)?;
        file.flush()?;
        Self::of_file(file.into_inner()?)
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// Fewer at the end.
    pub(crate) fn bytes_at(&self, position: u64, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let count = count.min(self.length.saturating_sub(position));
        bytes.try_reserve_exact(count as usize).map_err(|_| io::ErrorKind::OutOfMemory)?;
        Self { position, ..self.clone() }.take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    pub fn whole(&self) -> io::Result<Vec<u8>> {
        self.bytes_at(0, self.length)
    }
}

impl Read for Content {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = match &*self.store {
            Store::File(file) => file.read_at(into, self.position)?,
            Store::Memory(all) => {
                all.get(self.position as usize..).unwrap_or_default().read(into)?
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Content {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(shift) => self.length.checked_add_signed(shift),
            SeekFrom::Current(shift) => self.position.checked_add_signed(shift),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
