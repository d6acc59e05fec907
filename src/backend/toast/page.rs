//! Following a value's chunks from page to page of its TOAST table, without the index.
//!
//! A value's chunks are usually written one after another. Each is checked to be the one that is
//! wanted, so that a wrong guess costs only time.

use pgrx::pg_sys::{self, Oid};
use st3d_geometry::prefetch;

use crate::backend::datum::plain_bytes;

/// Where a chunk is, or may be.
#[derive(Clone, Copy, Debug)]
pub(super) struct Location {
    pub block: u32,
    pub offset: u16,
}

pub(super) struct Chunk<'a> {
    pub value: Oid,
    pub number: i32,
    pub bytes: &'a [u8],
}

impl Chunk<'_> {
    /// # Safety
    /// The tuple must be a TOAST table's: an OID, an integer and a bytea, none of them NULL.
    pub unsafe fn of(tuple: pg_sys::HeapTupleHeader) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            let columns = tuple.byte_add((*tuple).t_hoff.into()).cast::<u32>();
            let bytes = plain_bytes(columns.add(2).cast())?;
            Some(Self { value: (*columns).into(), number: *columns.add(1) as i32, bytes })
        }
    }
}

/// A pinned page of a TOAST table.
pub(super) struct Page(pg_sys::Buffer);

impl Page {
    /// # Safety
    /// The relation must be an open TOAST table in the heap's format, and have this block. The page
    /// must be read or released before the relation is closed, unless by an error.
    pub unsafe fn pin(relation: pg_sys::Relation, block: u32) -> Self {
        // SAFETY: the caller's promise.
        let page = Self(unsafe { pg_sys::ReadBuffer(relation, block) });
        // A buffer spans several pages of memory, whose addresses are then translated together.
        prefetch(page.start().cast(), 1);
        prefetch(page.start().wrapping_add(pg_sys::BLCKSZ as usize - 1).cast(), 1);
        page
    }

    fn start(&self) -> pg_sys::Page {
        // SAFETY: the buffer is pinned.
        unsafe { pg_sys::BufferGetPage(self.0) }
    }

    /// Chunks fill a page from its end, so that the processor does not see the next one coming.
    pub fn prefetch(&self, offset: u16, length: usize) {
        // SAFETY: the buffer is pinned, and is locked for `prefetch_locked`.
        unsafe {
            pg_sys::LockBuffer(self.0, pg_sys::BUFFER_LOCK_SHARE as i32);
            self.prefetch_locked(offset, length);
            pg_sys::LockBuffer(self.0, pg_sys::BUFFER_LOCK_UNLOCK as i32);
        }
    }

    /// # Safety
    /// The page must be locked.
    unsafe fn prefetch_locked(&self, offset: u16, mut length: usize) {
        let page = self.start();
        // SAFETY: the caller's promise keeps the items still.
        for offset in offset..=unsafe { pg_sys::PageGetMaxOffsetNumber(page) } {
            // SAFETY: as above.
            let item = unsafe { *pg_sys::PageGetItemId(page, offset) };
            let part = length.min(item.lp_len() as usize);
            prefetch(page.wrapping_add(item.lp_off() as usize).cast(), part);
            length -= part;
            if length == 0 {
                break;
            }
        }
    }

    /// Gives `take` the chunks from `offset` on, until it returns false, and releases the page.
    /// True if it never did. `expected` is about how many bytes it will want.
    ///
    /// No snapshot is consulted, as none is for TOAST: a value's OID is not given out again while
    /// any of its chunks exist.
    ///
    /// # Safety
    /// `take` must not call PostgreSQL, since the page is locked.
    pub unsafe fn read(
        self,
        offset: u16,
        expected: usize,
        mut take: impl FnMut(Chunk) -> bool,
    ) -> bool {
        let page = self.start();
        // SAFETY: the page is pinned and locked while it is read, and items in use hold whole tuples.
        unsafe {
            pg_sys::LockBuffer(self.0, pg_sys::BUFFER_LOCK_SHARE as i32);
            self.prefetch_locked(offset, expected);
            let ran_to_end = (offset..=pg_sys::PageGetMaxOffsetNumber(page)).all(|offset| {
                let item = pg_sys::PageGetItemId(page, offset);
                (*item).lp_flags() == pg_sys::LP_NORMAL
                    && Chunk::of(pg_sys::PageGetItem(page, item).cast()).is_some_and(&mut take)
            });
            pg_sys::UnlockReleaseBuffer(self.0);
            ran_to_end
        }
    }

    pub fn release(self) {
        // SAFETY: the buffer is pinned, and is not used again.
        unsafe { pg_sys::ReleaseBuffer(self.0) }
    }
}
