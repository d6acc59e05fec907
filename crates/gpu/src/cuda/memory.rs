//! Buffers on the device and in pinned host memory, and typed places in them.

use std::marker::PhantomData;
use std::ops::Range;

use cudarc::driver::{result, sys};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::outcome::{Outcome, during};

pub trait Record: FromBytes + IntoBytes + Immutable + KnownLayout + Copy {}

impl<T: FromBytes + IntoBytes + Immutable + KnownLayout + Copy> Record for T {}

/// A kernel's `Span`, or in its first bytes a number.
#[derive(Clone, Copy)]
pub struct Argument(pub(super) [u64; 2]);

impl From<u32> for Argument {
    fn from(number: u32) -> Self {
        Self([number.into(), 0])
    }
}

impl From<bool> for Argument {
    fn from(flag: bool) -> Self {
        u32::from(flag).into()
    }
}

impl From<f64> for Argument {
    fn from(number: f64) -> Self {
        Self([number.to_bits(), 0])
    }
}

/// An array at an offset, which is the same in a device buffer and in its copy on the host.
#[derive(Clone, Copy)]
pub struct Place<T> {
    offset: usize,
    pub count: usize,
    item: PhantomData<T>,
}

impl<T> Place<T> {
    pub fn bytes(&self) -> Range<usize> {
        self.offset..self.offset + self.count * size_of::<T>()
    }

    pub fn part(&self, items: Range<usize>) -> Self {
        assert!(items.end <= self.count, "a part lies within its array");
        let offset = self.offset + items.start * size_of::<T>();
        Self { offset, count: items.len(), item: PhantomData }
    }
}

/// Lays arrays out one after another.
#[derive(Default)]
pub struct Placer {
    pub end: usize,
}

impl Placer {
    pub const ALIGNMENT: usize = 16;

    pub fn place<T>(&mut self, count: usize) -> Place<T> {
        let offset = self.end.next_multiple_of(Self::ALIGNMENT);
        self.end = offset + count * size_of::<T>();
        Place { offset, count, item: PhantomData }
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

    pub(super) fn address(&self, bytes: &Range<usize>) -> sys::CUdeviceptr {
        assert!(bytes.end <= self.length, "a chunk fits its buffers");
        self.address + bytes.start as u64
    }

    pub fn span<T>(&self, place: Place<T>) -> Argument {
        Argument([self.address(&place.bytes()), place.bytes().len() as u64])
    }

    pub fn whole(&self) -> Argument {
        Argument([self.address, self.length as u64])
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

pub(super) struct Pinned {
    start: *mut u8,
    length: usize,
}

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

    /// # Safety
    ///
    /// No copy may be pending.
    pub unsafe fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: we own it, and the device is not using it.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.length) }
    }

    pub fn pointer(&self, bytes: &Range<usize>) -> *mut std::ffi::c_void {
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
