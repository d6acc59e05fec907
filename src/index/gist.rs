//! The GiST support functions. Only the access method can call them, since they take `internal`.
//!
//! Keys are stored as `bytea`, and are made from a mesh's header alone.

use pgrx::pg_sys::{self, Datum};
use pgrx::prelude::*;
use pgrx::{Internal, PgMemoryContexts, varlena_to_byte_slice};
use st3d_index::{Key, split, z_order};
use st3d_prepared::Summary;

use super::OVERLAPS;
use crate::backend::call::Call;
use crate::backend::datum::plain_bytes;
use crate::backend::toast::ToastPointer;
use crate::backend::value::Polyhedron;
use crate::error::fail;
use crate::functions::kept::LastKept;

/// # Safety
/// The argument must point to a `T`.
unsafe fn pointee<'a, T>(argument: Internal) -> &'a mut T {
    // SAFETY: the caller's promise.
    unsafe { &mut *argument.unwrap().expect("the function is strict").cast_mut_ptr() }
}

/// A search reads hundreds of keys, and a call into PostgreSQL for each would take most of its time.
///
/// # Safety
/// The datum must be a `bytea` that lasts for `'a`.
#[inline]
unsafe fn bytes_of<'a>(datum: Datum) -> &'a [u8] {
    let varlena = datum.cast_mut_ptr::<pg_sys::varlena>();
    // SAFETY: the caller's promise.
    unsafe {
        plain_bytes(varlena)
            .unwrap_or_else(|| varlena_to_byte_slice(pg_sys::pg_detoast_datum_packed(varlena)))
    }
}

/// # Safety
/// The datum must be a `bytea`.
#[inline]
unsafe fn decoded(key: Datum) -> Key {
    // SAFETY: the caller's promise.
    let bytes = unsafe { bytes_of(key) };
    Key::from_bytes(bytes).unwrap_or_else(|| {
        fail!(ERRCODE_INDEX_CORRUPTED, "an index key of polyhedron3d is damaged")
    })
}

fn encoded(key: Key) -> Datum {
    key.to_bytes().into_datum().expect("bytes are not NULL")
}

fn key_of(entry: Internal) -> Key {
    // SAFETY: it is a `GISTENTRY` whose key has been compressed.
    unsafe { decoded(pointee::<pg_sys::GISTENTRY>(entry).key) }
}

/// `first` is where GiST starts counting: 0 for a union, and 1 for a split.
fn keys_of(entries: Internal, first: usize) -> Vec<Key> {
    // SAFETY: it is a `GistEntryVector`, whose entries from `first` on hold keys.
    unsafe {
        let entries = pointee::<pg_sys::GistEntryVector>(entries);
        entries.vector.as_slice(entries.n as usize)[first..]
            .iter()
            .map(|entry| decoded(entry.key))
            .collect()
    }
}

/// Rows of another SRID are returned wherever they are, so that a search meets the error that a scan
/// would. If so many have not raised it, other conditions keep them out, and a join would visit them
/// all for each of its rows.
const MOST_ROWS_OF_OTHER_SRIDS: usize = 10_000;

/// What an index scan keeps, through all its searches.
#[derive(Default)]
struct Searches {
    /// A search asks about one query for each entry. It is known by its pointer, or by `query_start`.
    query: Option<(Option<ToastPointer>, Key)>,
    query_start: Vec<u8>,
    kept: LastKept,
    rows_of_other_srids: usize,
}

impl Searches {
    fn key_of(&mut self, query: Polyhedron) -> Key {
        let start = match query {
            Polyhedron::InMemory(bytes) => &bytes[..Summary::LENGTH.min(bytes.len())],
            Polyhedron::Small(value) => value.as_stored(),
            _ if query.pointer().is_some() => &[],
            _ => return Key::of(&query.summary()),
        };
        match self.query {
            Some((pointer, key)) if pointer == query.pointer() && self.query_start == start => key,
            _ => {
                let key = Key::of(&self.kept.summary(query));
                start.clone_into(&mut self.query_start);
                self.query.insert((query.pointer(), key)).1
            }
        }
    }

    /// Whether an entry with another SRID under it is still to be followed, wherever it is.
    fn follows_other_srid(&mut self, is_row: bool) -> bool {
        self.rows_of_other_srids += usize::from(is_row);
        self.rows_of_other_srids <= MOST_ROWS_OF_OTHER_SRIDS
    }
}

/// The key of an entry that a search has come to, and whether it is a row's.
#[inline]
fn searched(entry: Internal) -> (Key, bool) {
    // SAFETY: it is a `GISTENTRY` of a page, which ends in GiST's own fields.
    unsafe {
        let entry = pointee::<pg_sys::GISTENTRY>(entry);
        let fields = pg_sys::PageGetSpecialPointer(entry.page).cast::<pg_sys::GISTPageOpaqueData>();
        (decoded(entry.key), u32::from((*fields).flags) & pg_sys::F_LEAF != 0)
    }
}

fn query_key(call: &mut Call) -> Key {
    // SAFETY: for this strategy the query is a polyhedron3d.
    let query = unsafe { Polyhedron::from_datum(call.raw_argument(1)) };
    call.state::<Searches>().key_of(query)
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_compress(entry: Internal) -> Internal {
    // SAFETY: a leaf entry holds a polyhedron3d. The result is read as a `GISTENTRY`.
    unsafe {
        let (entry, compressed) =
            (*pointee::<pg_sys::GISTENTRY>(entry), PgBox::<pg_sys::GISTENTRY>::alloc().into_pg());
        let key = if entry.leafkey {
            encoded(Key::of(&Polyhedron::from_datum(entry.key).summary()))
        } else {
            entry.key
        };
        compressed.write(pg_sys::GISTENTRY { key, leafkey: false, ..entry });
        Some(Datum::from(compressed)).into()
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_consistent(
    entry: Internal,
    _query: Internal,
    strategy: i16,
    _subtype: pg_sys::Oid,
    recheck: Internal,
    mut call: Call,
) -> bool {
    // SAFETY: it points to a bool.
    let (recheck, (entry, is_row)) = (unsafe { pointee::<bool>(recheck) }, searched(entry));
    let (query, is_near) = if strategy == OVERLAPS {
        let query = query_key(&mut call);
        (query, entry.bounds.overlaps(&query.bounds))
    } else {
        // SAFETY: for the other strategy the query is a bytea.
        let reach = super::operators::reach(unsafe { bytes_of(call.raw_argument(1)) });
        (reach.key, reach.covers(&entry))
    };
    let has_other_srid = entry.has_other_srid(&query);
    *recheck = has_other_srid && strategy == OVERLAPS;
    is_near || (has_other_srid && call.state::<Searches>().follows_other_srid(is_row))
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_distance(
    entry: Internal,
    _query: Internal,
    _strategy: i16,
    _subtype: pg_sys::Oid,
    recheck: Internal,
    mut call: Call,
) -> f64 {
    let ((entry, is_row), query) = (searched(entry), query_key(&mut call));
    let has_other_srid = entry.has_other_srid(&query);
    // A check would raise the error for a row that the query's conditions have yet to turn down. If
    // they do not, working out its distance for the output raises it.
    // SAFETY: it points to a bool.
    *unsafe { pointee(recheck) } = !has_other_srid;
    if has_other_srid && call.state::<Searches>().follows_other_srid(is_row) {
        return 0.0;
    }
    entry.least_distance(&query)
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_union(entries: Internal, _length: Internal) -> Vec<u8> {
    keys_of(entries, 0).iter().fold(Key::EMPTY, |all, key| all.union(key)).to_bytes()
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_penalty(page: Internal, new: Internal, result: Internal) -> Internal {
    let (page, new, address) = (key_of(page), key_of(new), result.unwrap());
    // Empty meshes match nothing, and are best kept together.
    let penalty = if page.is_empty() != new.is_empty() {
        f32::MAX
    } else {
        (page.union(&new).margin() - page.margin()) as f32
    };
    // SAFETY: it points to a float.
    *unsafe { pointee(address.into()) } = penalty;
    address.into()
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_picksplit(entries: Internal, result: Internal) -> Internal {
    let (keys, address) = (keys_of(entries, 1), result.unwrap());
    let (order, cut) = split(&keys);
    let page = |positions: &[usize]| {
        // SAFETY: GiST may add one more offset to each list, for which there is room.
        let offsets = unsafe {
            PgMemoryContexts::CurrentMemoryContext
                .palloc0_slice::<pg_sys::OffsetNumber>(keys.len() + 2)
        };
        offsets
            .iter_mut()
            .zip(positions)
            .for_each(|(offset, &at)| *offset = at as pg_sys::OffsetNumber + 1);
        (
            offsets.as_mut_ptr(),
            positions.len() as i32,
            encoded(positions.iter().fold(Key::EMPTY, |all, &at| all.union(&keys[at]))),
        )
    };
    // SAFETY: it points to a `GIST_SPLITVEC`.
    let result = unsafe { pointee::<pg_sys::GIST_SPLITVEC>(address.into()) };
    (result.spl_left, result.spl_nleft, result.spl_ldatum) = page(&order[..cut]);
    (result.spl_right, result.spl_nright, result.spl_rdatum) = page(&order[cut..]);
    address.into()
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_same(a: &[u8], b: &[u8], result: Internal) -> Internal {
    let address = result.unwrap();
    // SAFETY: it points to a bool.
    *unsafe { pointee(address.into()) } = a == b;
    address.into()
}

#[pg_guard]
unsafe extern "C-unwind" fn compare_for_build(
    a: Datum,
    b: Datum,
    _support: pg_sys::SortSupport,
) -> i32 {
    // SAFETY: a sorted build compares compressed keys.
    unsafe { z_order(&decoded(a), &decoded(b)) as i32 }
}

#[pg_extern(sql = false)]
fn polyhedron3d_gist_sortsupport(support: Internal) {
    // SAFETY: it points to a `SortSupportData`.
    unsafe { pointee::<pg_sys::SortSupportData>(support) }.comparator = Some(compare_for_build);
}
