//! Facts from the system catalogs, by OID, so that `search_path` has no say.

use std::ffi::{CStr, CString};
use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::{IntoDatum, PgRelation};

use super::cells;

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
    unsafe { CStr::from_ptr(pg_sys::format_type_be(of)).to_string_lossy().into_owned() }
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

/// Names are quoted for SQL, and in the server's encoding.
pub struct Table {
    pub name: CString,
    pub primary_key: Vec<CString>,
    pub columns: Vec<(CString, Oid)>,
}

impl Table {
    /// `None` if `name` is not written as a name. That no table has it is an error.
    pub fn named(name: &CStr) -> Option<Self> {
        let mut parts = null_mut();
        // SAFETY: the splitter gets a copy to cut up. The relation is locked before it is opened, and
        // all names are copied while it is open.
        unsafe {
            if !pg_sys::SplitIdentifierString(pg_sys::pstrdup(name.as_ptr()), b'.' as _, &mut parts)
                || parts.is_null()
            {
                return None;
            }
            let names = pg_sys::textToQualifiedNameList(pg_sys::cstring_to_text(name.as_ptr()));
            let oid = pg_sys::RangeVarGetRelidExtended(
                pg_sys::makeRangeVarFromNameList(names),
                ACCESS_SHARE,
                0,
                None,
                null_mut(),
            );
            let relation = PgRelation::open(oid);
            let column_name = |number: i16| {
                CStr::from_ptr(pg_sys::quote_identifier(pg_sys::get_attname(oid, number, false)))
                    .to_owned()
            };
            let mut primary_key = Vec::new();
            for index in indexes_of(relation.as_ptr()) {
                let index = PgRelation::with_lock(index, ACCESS_SHARE);
                let form = &*index.rd_index;
                if form.indisprimary {
                    primary_key.extend(
                        form.indkey
                            .values
                            .as_slice(form.indnkeyatts as usize)
                            .iter()
                            .copied()
                            .map(column_name),
                    );
                }
            }
            let description = relation.tuple_desc();
            let live = description.iter().filter(|column| !column.attisdropped);
            let columns =
                live.map(|column| (column_name(column.attnum), column.atttypid)).collect();
            let schema = pg_sys::get_namespace_name(relation.namespace_oid());
            let name = CStr::from_ptr(pg_sys::quote_qualified_identifier(
                schema,
                pg_sys::get_rel_name(oid),
            ))
            .to_owned();
            Some(Self { name, primary_key, columns })
        }
    }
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
