//! One open TOAST table: finding chunks through its index, and following them through its pages.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid};
use st3d_geometry::interrupt::checkpoint;

use super::ahead::Ahead;
use super::page::{Chunk, Location, Page};
use super::pointer::ToastPointer;
use super::wanted::Wanted;
use crate::backend::catalog::{ACCESS_SHARE, blocks_of, valid_index_of};

pub(super) struct Scan {
    pub table: Oid,
    scan: pg_sys::SysScanDesc,
    keys: [pg_sys::ScanKeyData; 2],
    /// How many pages may be read directly, once that is needed.
    pages: Option<u32>,
    ahead: Ahead,
    /// Whether the scan has moved since it was last restarted, and so holds pins.
    has_moved: bool,
    /// The scan points to it.
    _snapshot: Box<pg_sys::SnapshotData>,
}

impl Scan {
    pub fn open(table: Oid) -> Self {
        let mut snapshot = Box::<pg_sys::SnapshotData>::default();
        snapshot.snapshot_type = pg_sys::SnapshotType::SNAPSHOT_TOAST;
        let mut keys = [pg_sys::ScanKeyData::default(); 2];
        // SAFETY: this is the scan that `heap_fetch_toast_slice` makes. The statement's snapshot
        // keeps vacuum from the chunks of every row that it has seen.
        unsafe {
            let relation = pg_sys::table_open(table, ACCESS_SHARE);
            let index = valid_index_of(relation).expect("a TOAST table has a valid index");
            let index = pg_sys::index_open(index, ACCESS_SHARE);
            let equal = pg_sys::BTEqualStrategyNumber as u16;
            pg_sys::ScanKeyInit(&mut keys[0], 1, equal, pg_sys::F_OIDEQ.into(), Datum::null());
            pg_sys::ScanKeyInit(&mut keys[1], 2, equal, pg_sys::F_INT4EQ.into(), Datum::null());
            let scan = pg_sys::systable_beginscan_ordered(
                relation,
                index,
                &mut *snapshot,
                2,
                keys.as_mut_ptr(),
            );
            let buffers = match (*(*relation).rd_rel).relpersistence as u8 {
                pg_sys::RELPERSISTENCE_TEMP => pg_sys::num_temp_buffers / 16,
                _ => pg_sys::NBuffers / pg_sys::MaxBackends.max(1),
            };
            let ahead = Ahead::new(buffers as usize);
            Self { table, scan, keys, pages: None, ahead, has_moved: false, _snapshot: snapshot }
        }
    }

    /// Our lock keeps the table from being truncated.
    fn has_page(&mut self, block: u32) -> bool {
        // SAFETY: the relation is open.
        let count = || unsafe {
            let relation = (*self.scan).heap_rel;
            let is_heap = (*relation).rd_tableam == pg_sys::GetHeapamTableAmRoutine();
            if is_heap { blocks_of(relation) } else { 0 }
        };
        block < *self.pages.get_or_insert_with(count)
    }

    fn pin(&mut self, block: u32) -> Option<Page> {
        // SAFETY: `has_page` checks the relation, and `close` releases what is still held.
        self.has_page(block).then(|| unsafe { Page::pin((*self.scan).heap_rel, block) })
    }

    /// Takes chunks from `start` on, for as long as they lie one after another. False if none did.
    /// `page` is that of `start`, if it is pinned already.
    pub fn follow(
        &mut self,
        mut start: Location,
        mut page: Option<Page>,
        wanted: &mut Wanted,
    ) -> bool {
        let first = wanted.numbers.start;
        while let Some(page) = page.take().or_else(|| self.pin(start.block)) {
            let (number, length) = (wanted.numbers.start, wanted.length());
            let take = |chunk: Chunk| wanted.take(chunk) && !wanted.numbers.is_empty();
            // SAFETY: `take` only copies.
            let ran_to_end = unsafe { page.read(start.offset, length, take) };
            if !ran_to_end || wanted.numbers.start == number {
                break;
            }
            checkpoint();
            start = Location { block: start.block + 1, offset: 1 };
        }
        wanted.numbers.start > first
    }

    pub fn release_pins(&mut self) {
        self.ahead.clear();
        if self.has_moved {
            self.restart(Oid::INVALID, 0);
        }
    }

    fn restart(&mut self, value: Oid, number: usize) {
        self.has_moved = false;
        self.keys[0].sk_argument = value.into();
        self.keys[1].sk_argument = (number as i32).into();
        // SAFETY: the scan is open, and the index has the table's first two columns in their order.
        unsafe {
            pg_sys::index_rescan((*self.scan).iscan, self.keys.as_mut_ptr(), 2, null_mut(), 0)
        }
    }

    /// Where the index's first entry for a chunk points. The table is not visited.
    pub fn locate(&mut self, value: Oid, number: usize) -> Option<Location> {
        self.restart(value, number);
        self.next_entry()
    }

    fn next_entry(&mut self) -> Option<Location> {
        self.has_moved = true;
        // SAFETY: the scan is open, and the result points into it.
        let found = unsafe {
            pg_sys::index_getnext_tid(
                (*self.scan).iscan,
                pg_sys::ScanDirection::ForwardScanDirection,
            )
            .as_ref()
        };
        let (block, offset) = pgrx::itemptr::item_pointer_get_both(*found?);
        (offset > 0).then_some(Location { block, offset })
    }

    /// Where a value starts, if the values before it have led there. `length` bytes of it are wanted.
    pub fn foreseen(
        &mut self,
        pointer: &ToastPointer,
        length: usize,
    ) -> Option<(Location, Option<Page>)> {
        match self.ahead.expect(pointer.value, pointer.len()) {
            0 => {}
            count => self.list_starts(pointer.value, count),
        }
        let start = self.ahead.take()?;
        while let Some(page) = self.ahead.unpinned().and_then(|next| self.pin(next.block)) {
            self.ahead.hold(page);
        }
        self.ahead.prefetch(length);
        Some(start)
    }

    /// Lists the index's entries for the first chunks of `count` values, from `value` on.
    fn list_starts(&mut self, value: Oid, count: usize) {
        let [_, mut number] = self.keys;
        number.sk_argument = 0.into();
        let mut keys = [pg_sys::ScanKeyData::default(), number];
        // SAFETY: as in `restart`. The scan then keeps the index's tuple, whose first column is an OID.
        unsafe {
            let (scan, at_least) =
                ((*self.scan).iscan, pg_sys::BTGreaterEqualStrategyNumber as u16);
            pg_sys::ScanKeyInit(&mut keys[0], 1, at_least, pg_sys::F_OIDGE.into(), value.into());
            (*scan).xs_want_itup = true;
            pg_sys::index_rescan(scan, keys.as_mut_ptr(), 2, null_mut(), 0);
            for _ in 0..count {
                checkpoint();
                let Some(start) = self.next_entry() else { break };
                self.ahead.list(*(*scan).xs_itup.add(1).cast::<Oid>(), start);
            }
        }
    }

    /// The slow way to one chunk, for a stale index entry or a page that cannot be read directly.
    /// False unless `take` accepts it.
    pub fn fetch(&mut self, value: Oid, number: usize, take: impl FnOnce(Chunk) -> bool) -> bool {
        self.restart(value, number);
        self.has_moved = true;
        // SAFETY: the scan is open. The tuple's page stays pinned until the scan moves.
        unsafe {
            pg_sys::systable_getnext_ordered(self.scan, pg_sys::ScanDirection::ForwardScanDirection)
                .as_ref()
                .and_then(|tuple| Chunk::of(tuple.t_data))
                .is_some_and(take)
        }
    }

    pub fn close(mut self) {
        self.ahead.clear();
        // SAFETY: the scan is open, and is not used again.
        unsafe {
            let (relation, index) = ((*self.scan).heap_rel, (*self.scan).irel);
            pg_sys::systable_endscan_ordered(self.scan);
            pg_sys::index_close(index, ACCESS_SHARE);
            pg_sys::table_close(relation, ACCESS_SHARE);
        }
    }
}
