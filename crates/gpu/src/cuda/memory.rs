//! Buffers on the device and in pinned host memory, and typed places in them.

use std::marker::PhantomData;

use cudarc::driver::{result, sys};
use zerocopy::{FromBytes, IntoBytes};

use super::outcome::{Outcome, during};
use crate::records::Record;

/// A kernel's `Span`, or in its first four bytes a number.
#[derive(Clone, Copy)]
pub struct Argument(pub(super) [u64; 2]);

impl From<u32> for Argument {
    fn from(number: u32) -> Self {
        Self([number.into(), 0])
    }
}

/// An array at an offset, which is the same in a device buffer and in its copy on the host.
#[derive(Clone, Copy)]
pub struct Place<T> {
    pub(super) offset: usize,
    pub count: usize,
    item: PhantomData<T>,
}

impl<T> Place<T> {
    pub fn bytes(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.count * size_of::<T>()
    }
}

/// Lays arrays out one after another.
#[derive(Default)]
pub struct Placer {
    pub end: usize,
}

impl Placer {
    /// The most that aligning a few arrays can add.
    pub const PADDING: usize = 64;

    pub fn place<T>(&mut self, count: usize) -> Place<T> {
        let place = Place { offset: self.end.next_multiple_of(8), count, item: PhantomData };
        self.end = place.bytes().end;
        place
    }
}

pub struct DeviceBuffer {
    address: sys::CUdeviceptr,
    length: usize,
}

impl DeviceBuffer {
    pub fn new(length: usize) -> Outcome<Self> {
        // SAFETY: the host never reads this memory directly.
        let address = unsafe { result::malloc_sync(length) };
        Ok(Self { address: during("allocate device memory", address)?, length })
    }

    pub(super) fn address(&self, bytes: &std::ops::Range<usize>) -> sys::CUdeviceptr {
        assert!(bytes.end <= self.length, "a chunk fits its buffers");
        self.address + bytes.start as u64
    }

    pub fn span<T>(&self, place: Place<T>) -> Argument {
        Argument([self.address(&place.bytes()), place.count as u64])
    }
}

impl Drop for DeviceBuffer {
    fn drop(&mut self) {
        // SAFETY: once the context is idle or has failed, no kernel uses the memory.
        unsafe {
            _ = result::ctx::synchronize();
            _ = result::free_sync(self.address);
        }
    }
}

pub struct Pinned {
    start: *mut u8,
    length: usize,
}

// SAFETY: it is plain memory with one owner. Only freeing it needs the context's thread, to which
// the one other thread that fills it always hands it back.
unsafe impl Send for Pinned {}

impl Pinned {
    pub fn new(length: usize) -> Outcome<Self> {
        // SAFETY: zeroing makes the memory initialised. Without flags it is not write-combined,
        // which would be slow to read.
        unsafe {
            let start =
                during("allocate pinned memory", result::malloc_host(length, 0))?.cast::<u8>();
            start.write_bytes(0, length);
            Ok(Self { start, length })
        }
    }

    pub fn capacity(&self) -> usize {
        self.length
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: we own it, and a lane lends it out only while no copy is pending.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.length) }
    }

    pub fn put<T: Record>(&mut self, placer: &mut Placer, items: &[T]) -> Place<T> {
        let place = placer.place(items.len());
        self.bytes()[place.bytes()].copy_from_slice(items.as_bytes());
        place
    }

    pub(super) fn get<T: Record>(&self, place: Place<T>) -> &[T] {
        // SAFETY: as in `bytes`.
        let bytes = unsafe { std::slice::from_raw_parts(self.start, self.length) };
        <[T]>::ref_from_bytes(&bytes[place.bytes()])
            .unwrap_or_else(|_| panic!("places are aligned"))
    }

    pub(super) fn pointer(&self, bytes: &std::ops::Range<usize>) -> *mut std::ffi::c_void {
        assert!(bytes.end <= self.length, "a chunk fits its buffers");
        self.start.wrapping_add(bytes.start).cast()
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        // SAFETY: once the context is idle or has failed, no copy uses the memory.
        unsafe {
            _ = result::ctx::synchronize();
            _ = result::free_host(self.start.cast());
        }
    }
}
