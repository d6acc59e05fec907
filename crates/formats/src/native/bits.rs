//! Numbers of up to 56 bits in a run of bytes, least significant bit first.

use crate::error::{Parsed, refuse};

pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_count: u32,
}

impl BitWriter {
    /// The caller makes room in `bytes` for all that it will write.
    pub(super) fn after(bytes: Vec<u8>) -> Self {
        Self { bytes, pending: 0, pending_count: 0 }
    }

    /// The lowest `width` bits of `value`.
    #[inline]
    pub(super) fn put(&mut self, value: u64, width: u32) {
        self.pending |= (value & ((1 << width) - 1)) << self.pending_count;
        self.pending_count += width;
        while self.pending_count >= 8 {
            self.bytes.push(self.pending as u8);
            self.pending >>= 8;
            self.pending_count -= 8;
        }
    }

    /// Fills the last byte with zeros.
    pub(super) fn finish(mut self) -> Vec<u8> {
        self.put(0, 7);
        self.bytes
    }
}

pub(super) struct BitReader<'a> {
    rest: &'a [u8],
    pending: u64,
    pending_count: u32,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, pending: 0, pending_count: 0 }
    }

    pub(super) fn bits_left(&self) -> usize {
        8 * self.rest.len() + self.pending_count as usize
    }

    #[inline]
    pub(super) fn take(&mut self, width: u32) -> Parsed<u64> {
        while self.pending_count < width {
            let Some(&byte) = self.rest.split_off_first() else {
                refuse!(Malformed, "the packed mesh ends early");
            };
            self.pending |= u64::from(byte) << self.pending_count;
            self.pending_count += 8;
        }
        let value = self.pending & ((1 << width) - 1);
        self.pending >>= width;
        self.pending_count -= width;
        Ok(value)
    }
}
