//! Facts from the system catalogs, by OID, so that `search_path` has no say.

use std::ffi::CStr;

use pgrx::IntoDatum;
use pgrx::pg_sys::{self, Datum, Oid};

use super::cells;
use super::text::to_utf8;

pub const ACCESS_SHARE: pg_sys::LOCKMODE = pg_sys::AccessShareLock as pg_sys::LOCKMODE;

/// `polyhedron3d`, which is in the same schema as each of our functions.
pub fn polyhedron_type(function: Oid) -> Oid {
    let (cache, none) = (pg_sys::SysCacheIdentifier::TYPENAMENSP as i32, Datum::null());
    // SAFETY: this cache is keyed by a name and a namespace.
    unsafe {
        let schema = pg_sys::get_func_namespace(function);
        pg_sys::GetSysCacheOid(
            cache,
            pg_sys::Anum_pg_type_oid as i16,
            c"polyhedron3d".as_ptr().into(),
            schema.into(),
            none,
            none,
        )
    }
}

/// One of our functions, found in the schema of another.
pub fn function_beside(function: Oid, name: &CStr, arguments: &[Oid]) -> Oid {
    let cache = pg_sys::SysCacheIdentifier::PROCNAMEARGSNSP as i32;
    // SAFETY: this cache is keyed by a name, a vector of types and a namespace.
    unsafe {
        let (types, schema) = (
            pg_sys::buildoidvector(arguments.as_ptr(), arguments.len() as i32),
            pg_sys::get_func_namespace(function),
        );
        pg_sys::GetSysCacheOid(
            cache,
            pg_sys::Anum_pg_proc_oid as i16,
            name.as_ptr().into(),
            types.into(),
            schema.into(),
            Datum::null(),
        )
    }
}

/// Looks through domains.
pub fn base_type(of: Oid) -> Oid {
    // SAFETY: an unknown OID is an error.
    unsafe { pg_sys::getBaseType(of) }
}

pub fn type_name(of: Oid) -> String {
    // SAFETY: the result is a C string.
    to_utf8(unsafe { CStr::from_ptr(pg_sys::format_type_be(of)) }.to_bytes())
}

/// # Safety
/// The relation must be open.
pub unsafe fn indexes_of(relation: pg_sys::Relation) -> Vec<Oid> {
    // SAFETY: the list is one of OIDs, and is ours to free.
    unsafe {
        let list = pg_sys::RelationGetIndexList(relation);
        let indexes = cells(list).iter().map(|cell| cell.oid_value).collect();
        pg_sys::list_free(list);
        indexes
    }
}

/// A TOAST table has a second index, which is not valid, during `REINDEX CONCURRENTLY`.
///
/// # Safety
/// The relation must be open.
pub(super) unsafe fn valid_index_of(toast: pg_sys::Relation) -> Option<Oid> {
    // SAFETY: the caller's promise.
    unsafe { indexes_of(toast).into_iter().find(|&index| pg_sys::get_index_isvalid(index)) }
}

/// # Safety
/// The relation must be open, and have storage.
pub(super) unsafe fn blocks_of(relation: pg_sys::Relation) -> u32 {
    // SAFETY: the caller's promise.
    unsafe { pg_sys::RelationGetNumberOfBlocksInFork(relation, pg_sys::ForkNumber::MAIN_FORKNUM) }
}

/// PostgreSQL's own hash, which it keeps the same from version to version.
pub fn hash_bytes(bytes: &[u8], seed: i64) -> i64 {
    // SAFETY: the function takes a bytea and a bigint, and returns a bigint.
    unsafe {
        pgrx::direct_function_call(
            pg_sys::hashvarlenaextended,
            &[bytes.into_datum(), seed.into_datum()],
        )
    }
    .unwrap_or(0)
}
