//! A table with one of our GiST indexes: the boxes in that, and the rows that some of them lead to.
//!
//! The index also lists rows that are dead or not yet committed. Their boxes can only make a join read
//! more than it needs, since each row is fetched under the statement's snapshot.

use pgrx::PgRelation;
use pgrx::itemptr::{item_pointer_get_both, item_pointer_set_all};
use pgrx::pg_sys::{self, Datum, Oid};
use st3d_geometry::Aabb;
use st3d_geometry::interrupt::sort;
use st3d_geometry::memory::make_room;
use st3d_index::Key;

use super::catalog::{ACCESS_SHARE, blocks_of, function_beside, indexes_of};
use super::datum::plain_bytes;
use super::process::check_for_interrupts;
use super::select::{RowSink, give_row};

/// About how many entries a page of the index has.
const ENTRIES_ON_PAGE: usize = 110;

/// A row's block and offset.
type RowPlace = (u32, u16);

pub struct IndexedTable {
    table: PgRelation,
    index: PgRelation,
    /// The numbers of the key's column and the mesh's.
    columns: [i16; 2],
}

/// Of the meshes that are not empty.
#[derive(Default)]
pub struct Entries {
    pub boxes: Vec<Aabb>,
    rows: Vec<RowPlace>,
    /// One for all, or else they are not given.
    pub srid: Option<i32>,
}

impl IndexedTable {
    /// `None` unless the index lists every row that a scan would give, and reading rows through it
    /// breaks no rule. `function` is any of ours.
    pub fn open(table: Oid, columns: [i16; 2], function: Oid) -> Option<Self> {
        // SAFETY: each relation is locked as it is opened, and is open while it is used.
        unsafe {
            let table = PgRelation::with_lock(table, ACCESS_SHARE);
            let security = pg_sys::check_enable_rls(table.oid(), Oid::INVALID, true);
            // A serializable transaction needs the predicate locks of a scan. A replica lacks unlogged tables.
            if (*table.rd_rel).relkind as u8 != pg_sys::RELKIND_RELATION
                || (*table.rd_rel).relhassubclass
                || ((*table.rd_rel).relpersistence as u8 != pg_sys::RELPERSISTENCE_PERMANENT
                    && pg_sys::RecoveryInProgress())
                || security == pg_sys::CheckEnableRlsResult::RLS_ENABLED as i32
                || pg_sys::XactIsoLevel == pg_sys::XACT_SERIALIZABLE as i32
            {
                return None;
            }
            let makes_keys =
                function_beside(function, c"polyhedron3d_gist_compress", &[pg_sys::INTERNALOID]);
            let indexes = indexes_of(table.as_ptr()).into_iter();
            let index = indexes.map(|index| PgRelation::with_lock(index, ACCESS_SHARE)).find(|index| {
                let (form, made_by) = (&*index.rd_index, (*index.rd_indextuple).t_data);
                (*index.rd_rel).relam == pg_sys::GIST_AM_OID
                    && form.indisvalid
                    && form.indkey.values.as_slice(1) == [columns[1]]
                    && pg_sys::index_getprocid(index.as_ptr(), 1, pg_sys::GIST_COMPRESS_PROC as u16) == makes_keys
                    && pg_sys::RelationGetIndexPredicate(index.as_ptr()).is_null()
                    // It may lack versions of rows that an older snapshot sees. No build waits for a replica's.
                    && (!(form.indcheckxmin || pg_sys::RecoveryInProgress())
                        || pg_sys::TransactionIdPrecedes(pg_sys::HeapTupleHeaderGetXmin(made_by), pg_sys::TransactionXmin))
            })?;
            Some(Self { table, index, columns })
        }
    }

    /// Roughly.
    pub fn row_count(&self) -> usize {
        // SAFETY: the index is open, and is that of a plain table.
        let blocks = unsafe { blocks_of(self.index.as_ptr()) };
        blocks as usize * ENTRIES_ON_PAGE
    }

    pub fn pages_in_toast(&self) -> usize {
        // SAFETY: the table is open, and so keeps its TOAST table.
        unsafe {
            match (*self.table.rd_rel).reltoastrelid {
                Oid::INVALID => 0,
                toast => blocks_of(PgRelation::with_lock(toast, ACCESS_SHARE).as_ptr()) as usize,
            }
        }
    }

    /// `None` if SRIDs differ. It walks as GiST's own scan does, which meets each entry once, whatever
    /// is inserted meanwhile: a page that has been split since its parent was read leads to its other half.
    pub fn entries(&self) -> Option<Entries> {
        let (mut entries, mut is_mixed) = (Entries::default(), false);
        make_room(&mut entries.boxes, self.row_count());
        make_room(&mut entries.rows, self.row_count());
        let mut pending = vec![(0, 0)];
        while let Some((block, parent_read_at)) = pending.pop().filter(|_| !is_mixed) {
            check_for_interrupts();
            // SAFETY: the block is the root or comes from a link, and its page is locked while it is read.
            unsafe {
                let buffer = pg_sys::ReadBuffer(self.index.as_ptr(), block);
                pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_SHARE as i32);
                let (page, read_at) =
                    (pg_sys::BufferGetPage(buffer), pg_sys::BufferGetLSNAtomic(buffer));
                let fields =
                    *pg_sys::PageGetSpecialPointer(page).cast::<pg_sys::GISTPageOpaqueData>();
                let has = |flag: u32| u32::from(fields.flags) & flag != 0;
                let split_at = u64::from(fields.nsn.xlogid) << 32 | u64::from(fields.nsn.xrecoff);
                if parent_read_at != 0
                    && (has(pg_sys::F_FOLLOW_RIGHT) || parent_read_at < split_at)
                    && fields.rightlink != pg_sys::InvalidBlockNumber
                {
                    pending.push((fields.rightlink, parent_read_at));
                }
                let last =
                    if has(pg_sys::F_DELETED) { 0 } else { pg_sys::PageGetMaxOffsetNumber(page) };
                let items = (*page.cast::<pg_sys::PageHeaderData>()).pd_linp.as_slice(last.into());
                for item in items {
                    let tuple = page.add(item.lp_off() as usize).cast::<pg_sys::IndexTupleData>();
                    let place = item_pointer_get_both((*tuple).t_tid);
                    if !has(pg_sys::F_LEAF) {
                        pending.push((place.0, read_at));
                    } else if let Some(bytes) = first_column(tuple) {
                        is_mixed |=
                            Key::from_bytes(bytes).is_none_or(|key| !entries.add(key, place));
                    }
                }
                pg_sys::UnlockReleaseBuffer(buffer);
            }
        }
        (!is_mixed).then_some(entries)
    }

    /// Gives the sink the visible rows of these entries, in the table's order. It must have been started.
    pub fn fetch(&self, entries: &Entries, chosen: &[u32], sink: &mut dyn RowSink) {
        let mut rows: Vec<RowPlace> = chosen.iter().map(|&at| entries.rows[at as usize]).collect();
        sort(&mut rows);
        rows.dedup();
        let row_context = pgrx::PgMemoryContexts::new("st3d row");
        // SAFETY: the table is open and has these columns. A row stays in the slot until the next is fetched.
        unsafe {
            let slot = pg_sys::table_slot_create(self.table.as_ptr(), std::ptr::null_mut());
            let (scan, snapshot) =
                (pg_sys::table_index_fetch_begin(self.table.as_ptr()), pg_sys::GetActiveSnapshot());
            for (block, offset) in rows {
                check_for_interrupts();
                let mut place = pg_sys::ItemPointerData::default();
                item_pointer_set_all(&mut place, block, offset);
                if pg_sys::table_index_fetch_tuple(
                    scan, &mut place, snapshot, slot, &mut false, &mut false,
                ) {
                    give_row(
                        slot,
                        self.columns.map(|column| column as usize - 1),
                        sink,
                        row_context.value(),
                    );
                }
            }
            pg_sys::ExecDropSingleTupleTableSlot(slot);
            pg_sys::table_index_fetch_end(scan);
        }
    }
}

impl Entries {
    /// False for a second SRID.
    #[inline]
    fn add(&mut self, key: Key, row: RowPlace) -> bool {
        if !key.is_empty() {
            make_room(&mut self.boxes, 1);
            make_room(&mut self.rows, 1);
            self.boxes.push(key.bounds);
            self.rows.push(row);
        }
        key.is_empty() || *self.srid.get_or_insert(key.srid()) == key.srid()
    }
}

/// `None` for NULL. A key is too short to be compressed, so that one which is counts as damaged.
///
/// # Safety
/// The tuple must last for `'a`, and its first column be a `bytea`.
#[inline]
unsafe fn first_column<'a>(tuple: *mut pg_sys::IndexTupleData) -> Option<&'a [u8]> {
    let header = size_of::<pg_sys::IndexTupleData>();
    // SAFETY: the caller's promise. A bitmap of the columns that are present may come before them.
    unsafe {
        let has_nulls = u32::from((*tuple).t_info) & pg_sys::INDEX_NULL_MASK != 0;
        if has_nulls && *tuple.byte_add(header).cast::<u8>() & 1 == 0 {
            return None;
        }
        let bitmap = if has_nulls { size_of::<pg_sys::IndexAttributeBitMapData>() } else { 0 };
        let value = tuple.byte_add((header + bitmap).next_multiple_of(size_of::<Datum>())).cast();
        Some(plain_bytes(value).unwrap_or_default())
    }
}
