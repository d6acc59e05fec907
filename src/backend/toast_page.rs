//! Following a value's chunks from page to page of its TOAST table, without the index.
//!
//! A value's chunks are usually written one after another. Each is checked to be the one that is
//! wanted, so that a wrong guess costs only time.

use pgrx::pg_sys::{self, Oid};
use pgrx::varlena::{varatt_is_1b_e, varatt_is_4b_c, varlena_to_byte_slice};
use st3d_geometry::prefetch;

/// Where a chunk is, or may be.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub(super) block: u32,
    pub(super) offset: u16,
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
            let bytes = columns.add(2).cast::<pg_sys::varlena>();
            let is_plain = !varatt_is_1b_e(bytes) && !varatt_is_4b_c(bytes);
            is_plain.then(|| Self {
                value: (*columns).into(),
                number: *columns.add(1) as i32,
                bytes: varlena_to_byte_slice(bytes),
            })
        }
    }
}

/// Gives `take` the page's chunks from `start` on, until it returns false. True if it never did.
/// `expected` is about how many bytes it will want.
///
/// No snapshot is consulted, as none is for TOAST: a value's OID is not given out again while any
/// of its chunks exist.
///
/// # Safety
/// The relation must be an open TOAST table in the heap's format, and have this block. `take` must
/// not call PostgreSQL, since the page is locked.
pub(super) unsafe fn read_page(
    relation: pg_sys::Relation,
    start: Location,
    mut expected: usize,
    mut take: impl FnMut(Chunk) -> bool,
) -> bool {
    // SAFETY: the page is pinned and locked while it is read, and items in use hold whole tuples.
    unsafe {
        let buffer = pg_sys::ReadBuffer(relation, start.block);
        let page = pg_sys::BufferGetPage(buffer);
        // A buffer spans several pages of memory, whose addresses are then translated together.
        prefetch(page.cast(), 1);
        prefetch(page.add(pg_sys::BLCKSZ as usize - 1).cast(), 1);
        pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_SHARE as i32);
        let offsets = start.offset..=pg_sys::PageGetMaxOffsetNumber(page);
        // Chunks fill a page from its end, so that the processor does not see the next one coming.
        for offset in offsets.clone() {
            let item = &*pg_sys::PageGetItemId(page, offset);
            let length = expected.min(item.lp_len() as usize);
            prefetch(page.wrapping_add(item.lp_off() as usize).cast(), length);
            expected -= length;
            if expected == 0 {
                break;
            }
        }
        let ran_to_end = offsets.into_iter().all(|offset| {
            let item = pg_sys::PageGetItemId(page, offset);
            (*item).lp_flags() == pg_sys::LP_NORMAL
                && Chunk::of(pg_sys::PageGetItem(page, item).cast()).is_some_and(&mut take)
        });
        pg_sys::UnlockReleaseBuffer(buffer);
        ran_to_end
    }
}
