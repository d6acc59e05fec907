//! Slices of out-of-line values, straight from their TOAST table.
//!
//! `detoast_attr_slice` opens the table and its index for every value, and copies through palloc.
//! That is most of its time on a small mesh, and a join reads thousands.

use std::ops::Range;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::varlena::{varatt_is_1b_e, varatt_is_4b_c, varlena_to_byte_slice};

use super::catalog::{ACCESS_SHARE, indexes_of};
use crate::error::fail;

/// `TOAST_MAX_CHUNK_SIZE`: four chunks and their headers fill a page.
const CHUNK_LENGTH: usize = (pg_sys::BLCKSZ as usize - 40) / 4 / 8 * 8 - 36;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ToastPointer {
    table: Oid,
    value: Oid,
    length: u32,
}

impl ToastPointer {
    pub(super) fn if_sliceable(external: &pg_sys::varatt_external) -> Option<Self> {
        let length = external.va_extinfo & pg_sys::VARLENA_EXTSIZE_MASK;
        let is_plain = i64::from(length) + 4 == i64::from(external.va_rawsize);
        is_plain.then_some(Self {
            table: external.va_toastrelid,
            value: external.va_valueid,
            length,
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

    /// Appends a range that lies within the value.
    pub fn read(&mut self, pointer: &ToastPointer, range: Range<usize>, into: &mut Vec<u8>) {
        if !range.is_empty() {
            // SAFETY: the context is alive, as `new` requires. Scans allocate as they go.
            unsafe { super::in_context(self.context, || self.read_chunks(pointer, range, into)) }
        }
    }

    fn read_chunks(&mut self, pointer: &ToastPointer, range: Range<usize>, into: &mut Vec<u8>) {
        let at =
            self.scans.iter().position(|scan| scan.table == pointer.table).unwrap_or_else(|| {
                if self.scans.len() == Self::MOST_OPEN {
                    self.scans.remove(0).close();
                }
                self.scans.push(Scan::open(pointer.table));
                self.scans.len() - 1
            });
        let scan = &mut self.scans[at];
        scan.seek(pointer.value, range.start / CHUNK_LENGTH);
        for number in range.start / CHUNK_LENGTH..range.end.div_ceil(CHUNK_LENGTH) {
            st3d_geometry::interrupt::checkpoint_at(number);
            let start = number * CHUNK_LENGTH;
            let expected = (number as i32, CHUNK_LENGTH.min(pointer.len() - start));
            match scan.next() {
                Some((found, chunk)) if (found, chunk.len()) == expected => {
                    into.extend_from_slice(
                        &chunk
                            [range.start.saturating_sub(start)..chunk.len().min(range.end - start)],
                    );
                }
                _ => fail!(
                    ERRCODE_DATA_CORRUPTED,
                    "stored polyhedron3d is damaged: chunk {number} of TOAST value {} is missing or has the wrong size",
                    pointer.value.to_u32()
                ),
            }
        }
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
            let (equal, at_least) =
                (pg_sys::BTEqualStrategyNumber as u16, pg_sys::BTGreaterEqualStrategyNumber as u16);
            pg_sys::ScanKeyInit(&mut keys[0], 1, equal, pg_sys::F_OIDEQ.into(), Datum::null());
            pg_sys::ScanKeyInit(&mut keys[1], 2, at_least, pg_sys::F_INT4GE.into(), Datum::null());
            let scan = pg_sys::systable_beginscan_ordered(
                relation,
                index,
                &mut *snapshot,
                2,
                keys.as_mut_ptr(),
            );
            Self { table, scan, keys, _snapshot: snapshot }
        }
    }

    fn seek(&mut self, value: Oid, chunk: usize) {
        self.keys[0].sk_argument = value.into();
        self.keys[1].sk_argument = (chunk as i32).into();
        // SAFETY: the scan is open, and the index has the table's first two columns in their order.
        unsafe {
            pg_sys::index_rescan((*self.scan).iscan, self.keys.as_mut_ptr(), 2, null_mut(), 0)
        }
    }

    /// A chunk's number and bytes. Its page stays pinned until the scan moves.
    fn next(&mut self) -> Option<(i32, &[u8])> {
        // SAFETY: a TOAST row is an OID, an integer and a plain bytea, none of them NULL.
        unsafe {
            let tuple = pg_sys::systable_getnext_ordered(
                self.scan,
                pg_sys::ScanDirection::ForwardScanDirection,
            )
            .as_mut()?;
            let columns = pg_sys::GETSTRUCT(tuple).cast::<i32>();
            let bytes = columns.add(2).cast::<pg_sys::varlena>();
            (!varatt_is_1b_e(bytes) && !varatt_is_4b_c(bytes))
                .then(|| (*columns.add(1), varlena_to_byte_slice(bytes)))
        }
    }

    fn close(self) {
        // SAFETY: the scan is open, and is not used again.
        unsafe {
            let (relation, index) = ((*self.scan).heap_rel, (*self.scan).irel);
            pg_sys::systable_endscan_ordered(self.scan);
            pg_sys::index_close(index, ACCESS_SHARE);
            pg_sys::table_close(relation, ACCESS_SHARE);
        }
    }
}
