//! Putting a range of a value together from its chunks.

use std::ops::Range;

use pgrx::pg_sys::{self, Oid};

use super::page::Chunk;
use super::pointer::ToastPointer;

/// `TOAST_MAX_CHUNK_SIZE`: four chunks and their headers fill a page.
pub const CHUNK_LENGTH: usize = (pg_sys::BLCKSZ as usize - 40) / 4 / 8 * 8 - 36;

/// The chunks of a range that are still to come.
pub(super) struct Wanted<'a> {
    value: ToastPointer,
    pub numbers: Range<usize>,
    range: Range<usize>,
    pub into: &'a mut Vec<u8>,
}

impl<'a> Wanted<'a> {
    /// The range must lie within the value.
    pub fn new(value: ToastPointer, range: Range<usize>, into: &'a mut Vec<u8>) -> Self {
        let numbers = range.start / CHUNK_LENGTH..range.end.div_ceil(CHUNK_LENGTH);
        Self { value, numbers, range, into }
    }

    pub fn length(&self) -> usize {
        self.range.end - self.numbers.start * CHUNK_LENGTH
    }

    /// If a chunk of this length is the next one: the part of it that the caller must now append.
    #[inline]
    pub fn accept(&mut self, value: Oid, number: usize, length: usize) -> Option<Range<usize>> {
        let start = self.numbers.start * CHUNK_LENGTH;
        let is_next = !self.numbers.is_empty()
            && (value, number) == (self.value.value, self.numbers.start)
            && length == CHUNK_LENGTH.min(self.value.len() - start);
        self.numbers.start += usize::from(is_next);
        is_next.then(|| self.range.start.saturating_sub(start)..length.min(self.range.end - start))
    }

    /// False if it is not the next one.
    pub fn take(&mut self, Chunk { value, number, bytes }: Chunk) -> bool {
        let part = self.accept(value, number as usize, bytes.len());
        part.map(|part| self.into.extend_from_slice(&bytes[part])).is_some()
    }
}
