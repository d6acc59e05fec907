//! Slices of out-of-line values, straight from their TOAST table.
//!
//! `detoast_attr_slice` opens the table and its index for every value, and copies through palloc.
//! That is most of its time on a small mesh, and a join reads thousands.

use std::ops::Range;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid};
use st3d_geometry::interrupt::checkpoint;

use super::catalog::{ACCESS_SHARE, indexes_of};
use super::toast_ahead::Ahead;
use super::toast_page::{Chunk, Location, Page};
use crate::error::fail;

/// `TOAST_MAX_CHUNK_SIZE`: four chunks and their headers fill a page.
pub const CHUNK_LENGTH: usize = (pg_sys::BLCKSZ as usize - 40) / 4 / 8 * 8 - 36;

#[derive(Clone, Copy, Debug)]
pub struct ToastPointer {
    table: Oid,
    value: Oid,
    length: u32,
    /// Where its first chunk is, once that has been found.
    pub start: Option<Location>,
}

impl PartialEq for ToastPointer {
    fn eq(&self, other: &Self) -> bool {
        (self.table, self.value, self.length) == (other.table, other.value, other.length)
    }
}

impl ToastPointer {
    pub(super) fn if_sliceable(external: &pg_sys::varatt_external) -> Option<Self> {
        let length = external.va_extinfo & pg_sys::VARLENA_EXTSIZE_MASK;
        let is_plain = i64::from(length) + 4 == i64::from(external.va_rawsize);
        is_plain.then_some(Self {
            table: external.va_toastrelid,
            value: external.va_valueid,
            length,
            start: None,
        })
    }

    pub fn len(&self) -> usize {
        self.length as usize
    }
}

/// Keeps its tables open until [`Self::close`], which must come before control returns to the executor.
pub struct ToastReader {
    context: pg_sys::MemoryContext,
    scans: Vec<Scan>,
}

struct Scan {
    table: Oid,
    scan: pg_sys::SysScanDesc,
    keys: [pg_sys::ScanKeyData; 2],
    /// How many pages may be read directly, once that is needed.
    pages: Option<u32>,
    ahead: Ahead,
    /// The scan points to it.
    _snapshot: Box<pg_sys::SnapshotData>,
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

    fn read_chunks(&mut self, pointer: &mut ToastPointer, range: Range<usize>, into: &mut Vec<u8>) {
        let at =
            self.scans.iter().position(|scan| scan.table == pointer.table).unwrap_or_else(|| {
                if self.scans.len() == Self::MOST_OPEN {
                    self.scans.remove(0).close();
                }
                self.scans.push(Scan::open(pointer.table));
                self.scans.len() - 1
            });
        let (scan, numbers) =
            (&mut self.scans[at], range.start / CHUNK_LENGTH..range.end.div_ceil(CHUNK_LENGTH));
        let known = match pointer.start {
            _ if numbers.start > 0 => None,
            Some(start) => Some((start, None)),
            None => scan.foreseen(pointer, range.end),
        };
        let mut wanted = Wanted { value: *pointer, numbers, range, into };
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

/// The chunks of a range that are still to come.
struct Wanted<'a> {
    value: ToastPointer,
    numbers: Range<usize>,
    range: Range<usize>,
    into: &'a mut Vec<u8>,
}

impl Wanted<'_> {
    fn length(&self) -> usize {
        self.range.end - self.numbers.start * CHUNK_LENGTH
    }

    /// False if it is not the next one.
    fn take(&mut self, Chunk { value, number, bytes }: Chunk) -> bool {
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

impl Scan {
    fn open(table: Oid) -> Self {
        let mut snapshot = Box::<pg_sys::SnapshotData>::default();
        snapshot.snapshot_type = pg_sys::SnapshotType::SNAPSHOT_TOAST;
        let mut keys = [pg_sys::ScanKeyData::default(); 2];
        // SAFETY: this is the scan that `heap_fetch_toast_slice` makes. The statement's snapshot
        // keeps vacuum from the chunks of every row that it has seen.
        unsafe {
            let relation = pg_sys::table_open(table, ACCESS_SHARE);
            let valid =
                indexes_of(relation).into_iter().find(|&index| pg_sys::get_index_isvalid(index));
            let index =
                pg_sys::index_open(valid.expect("a TOAST table has a valid index"), ACCESS_SHARE);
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
            Self { table, scan, keys, pages: None, ahead: Ahead::default(), _snapshot: snapshot }
        }
    }

    /// Our lock keeps the table from being truncated.
    fn has_page(&mut self, block: u32) -> bool {
        // SAFETY: the relation is open.
        let count = || unsafe {
            let relation = (*self.scan).heap_rel;
            let is_heap = (*relation).rd_tableam == pg_sys::GetHeapamTableAmRoutine();
            if is_heap {
                pg_sys::RelationGetNumberOfBlocksInFork(relation, pg_sys::ForkNumber::MAIN_FORKNUM)
            } else {
                0
            }
        };
        block < *self.pages.get_or_insert_with(count)
    }

    fn pin(&mut self, block: u32) -> Option<Page> {
        // SAFETY: `has_page` checks the relation, and `close` releases what is still held.
        self.has_page(block).then(|| unsafe { Page::pin((*self.scan).heap_rel, block) })
    }

    /// Takes chunks from `start` on, for as long as they lie one after another. False if none did.
    /// `page` is that of `start`, if it is pinned already.
    fn follow(&mut self, mut start: Location, mut page: Option<Page>, wanted: &mut Wanted) -> bool {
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

    fn restart(&mut self, value: Oid, number: usize) {
        self.keys[0].sk_argument = value.into();
        self.keys[1].sk_argument = (number as i32).into();
        // SAFETY: the scan is open, and the index has the table's first two columns in their order.
        unsafe {
            pg_sys::index_rescan((*self.scan).iscan, self.keys.as_mut_ptr(), 2, null_mut(), 0)
        }
    }

    /// Where the index's first entry for a chunk points. The table is not visited.
    fn locate(&mut self, value: Oid, number: usize) -> Option<Location> {
        self.restart(value, number);
        self.next_entry()
    }

    fn next_entry(&mut self) -> Option<Location> {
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
    fn foreseen(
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
    fn fetch(&mut self, value: Oid, number: usize, take: impl FnOnce(Chunk) -> bool) -> bool {
        self.restart(value, number);
        // SAFETY: the scan is open. The tuple's page stays pinned until the scan moves.
        unsafe {
            pg_sys::systable_getnext_ordered(self.scan, pg_sys::ScanDirection::ForwardScanDirection)
                .as_ref()
                .and_then(|tuple| Chunk::of(tuple.t_data))
                .is_some_and(take)
        }
    }

    fn close(mut self) {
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
