//! Putting a range of a value together from its chunks.

use std::ops::Range;

use pgrx::pg_sys;

use super::page::Chunk;
use super::pointer::ToastPointer;

/// `TOAST_MAX_CHUNK_SIZE`: four chunks and their headers fill a page.
pub const CHUNK_LENGTH: usize = (pg_sys::BLCKSZ as usize - 40) / 4 / 8 * 8 - 36;

/// The chunks of a range that are still to come.
pub(super) struct Wanted<'a> {
    pub value: ToastPointer,
    pub numbers: Range<usize>,
    pub range: Range<usize>,
    pub into: &'a mut Vec<u8>,
}

impl Wanted<'_> {
    pub fn length(&self) -> usize {
        self.range.end - self.numbers.start * CHUNK_LENGTH
    }

    /// False if it is not the next one.
    pub fn take(&mut self, Chunk { value, number, bytes }: Chunk) -> bool {
        let start = self.numbers.start * CHUNK_LENGTH;
        let is_next = !self.numbers.is_empty()
            && (value, number as usize, bytes.len())
                == (
                    self.value.value,
                    self.numbers.start,
                    CHUNK_LENGTH.min(self.value.len() - start),
                );
        if is_next {
            self.into.extend_from_slice(
                &bytes[self.range.start.saturating_sub(start)
                    ..bytes.len().min(self.range.end - start)],
            );
            self.numbers.start += 1;
        }
        is_next
    }
}
