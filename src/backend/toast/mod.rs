//! Slices of out-of-line values, straight from their TOAST table.
//!
//! `detoast_attr_slice` opens the table and its index for every value, and copies through palloc.
//! That is most of its time on a small mesh, and a join reads thousands.

mod ahead;
pub mod direct;
mod page;
mod pointer;
mod scan;
pub mod statement;
mod wanted;

use std::ops::Range;

use pgrx::pg_sys::{self, Oid};
use st3d_geometry::interrupt::checkpoint;

use crate::error::fail;
pub use pointer::ToastPointer;
use scan::Scan;
pub use wanted::CHUNK_LENGTH;
use wanted::Wanted;

/// Keeps its tables open until [`Self::close`], which must come before control returns to the executor.
pub struct ToastReader {
    context: pg_sys::MemoryContext,
    /// The last is the one in use. Only that holds pins, of which a backend may have few.
    scans: Vec<Scan>,
}

impl ToastReader {
    /// Enough for both sides, and for a few partitions of each.
    const MOST_OPEN: usize = 16;

    /// It must not outlive the current memory context.
    pub fn new() -> Self {
        // SAFETY: reading a global on the backend's thread.
        Self { context: unsafe { pg_sys::CurrentMemoryContext }, scans: Vec::new() }
    }

    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        let mut reader = Self::new();
        let result = work(&mut reader);
        reader.close();
        result
    }

    pub fn close(&mut self) {
        self.scans.drain(..).for_each(Scan::close);
    }

    /// Appends a range that lies within the value, and notes in the pointer where the value starts.
    pub fn read(&mut self, pointer: &mut ToastPointer, range: Range<usize>, into: &mut Vec<u8>) {
        if !range.is_empty() {
            st3d_geometry::memory::make_room(into, range.len());
            // SAFETY: the context is alive, as `new` requires. Scans allocate as they go.
            unsafe { super::in_context(self.context, || self.read_chunks(pointer, range, into)) }
        }
    }

    fn scan_of(&mut self, table: Oid) -> &mut Scan {
        if self.scans.last().is_none_or(|scan| scan.table != table) {
            self.scans.last_mut().into_iter().for_each(Scan::release_pins);
            match self.scans.iter().position(|scan| scan.table == table) {
                Some(at) => self.scans[at..].rotate_left(1),
                None => self.scans.push(Scan::open(table)),
            }
            if self.scans.len() > Self::MOST_OPEN {
                self.scans.remove(0).close();
            }
        }
        self.scans.last_mut().expect("it has just been put there")
    }

    fn read_chunks(&mut self, pointer: &mut ToastPointer, range: Range<usize>, into: &mut Vec<u8>) {
        let scan = self.scan_of(pointer.table);
        let known = match pointer.start {
            _ if range.start >= CHUNK_LENGTH => None,
            Some(start) => Some((start, None)),
            None => scan.foreseen(pointer, range.end),
        };
        let mut wanted = Wanted::new(*pointer, range, into);
        if let Some((start, page)) = known
            && scan.follow(start, page, &mut wanted)
        {
            pointer.start = Some(start);
        }
        while !wanted.numbers.is_empty() {
            checkpoint();
            let number = wanted.numbers.start;
            let found = scan
                .locate(pointer.value, number)
                .filter(|&start| scan.follow(start, None, &mut wanted));
            if found.is_none() && !scan.fetch(pointer.value, number, |chunk| wanted.take(chunk)) {
                fail!(
                    ERRCODE_DATA_CORRUPTED,
                    "stored polyhedron3d is damaged: chunk {number} of TOAST value {} is missing or has the wrong size",
                    pointer.value.to_u32()
                );
            }
            if number == 0 {
                pointer.start = found;
            }
        }
    }
}
