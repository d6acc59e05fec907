//! The table that a side names, and where it may be when it is not found.

use std::ffi::{CStr, CString};
use std::ptr::null_mut;

use pgrx::PgRelation;
use pgrx::PgSqlErrorCode::ERRCODE_UNDEFINED_TABLE;
use pgrx::pg_sys::{self, Oid};

use super::catalog::{ACCESS_SHARE, indexes_of};
use super::pointers;
use super::text::to_utf8;
use crate::error::passing::with_hint;

/// Names are quoted for SQL, and in the server's encoding.
pub struct Table {
    pub oid: Oid,
    pub name: CString,
    pub primary_key: Vec<NamedColumn>,
    /// Each with its type.
    pub columns: Vec<(NamedColumn, Oid)>,
}

pub struct NamedColumn {
    pub name: CString,
    pub number: i16,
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
            let wanted = pg_sys::makeRangeVarFromNameList(names);
            let oid = with_hint(
                || pg_sys::RangeVarGetRelidExtended(wanted, ACCESS_SHARE, 0, None, null_mut()),
                |error| {
                    error.has(ERRCODE_UNDEFINED_TABLE).then(|| hint_to_qualify(name.to_bytes()))?
                },
            );
            let relation = PgRelation::open(oid);
            let named = |number: i16| {
                let name = pg_sys::quote_identifier(pg_sys::get_attname(oid, number, false));
                NamedColumn { name: CStr::from_ptr(name).to_owned(), number }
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
                            .map(named),
                    );
                }
            }
            let description = relation.tuple_desc();
            let live = description.iter().filter(|column| !column.attisdropped);
            let columns = live.map(|column| (named(column.attnum), column.atttypid)).collect();
            let name =
                qualified(relation.namespace_oid(), CStr::from_ptr(pg_sys::get_rel_name(oid)))
                    .expect("an open table has a schema");
            Some(Self { oid, name, primary_key, columns })
        }
    }
}

/// `None` if the schema has just been dropped.
fn qualified(schema: Oid, name: &CStr) -> Option<CString> {
    // SAFETY: all three are C strings.
    unsafe {
        let schema = pg_sys::get_namespace_name(schema).as_ref()?;
        Some(CStr::from_ptr(pg_sys::quote_qualified_identifier(schema, name.as_ptr())).to_owned())
    }
}

/// For a table that was not found. `text` starts with its name, as that is written in SQL.
pub fn hint_to_qualify(text: &[u8]) -> Option<String> {
    let (text, mut is_quoted) = (text.trim_ascii_start(), false);
    let length = text.iter().take_while(|&&byte| {
        is_quoted ^= byte == b'"';
        match text[0] {
            b'"' => is_quoted || byte == b'"',
            _ => byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_$".contains(&byte),
        }
    });
    let (name, rest) = text.split_at(length.count());
    if rest.trim_ascii_start().starts_with(b".") {
        return None;
    }
    let (name, mut parts) = (CString::new(name).ok()?, null_mut());
    // SAFETY: the splitter gets a copy to cut up, and makes a list of C strings.
    let name = unsafe {
        pg_sys::SplitIdentifierString(pg_sys::pstrdup(name.as_ptr()), b'.' as _, &mut parts);
        CStr::from_ptr(pointers(parts).next()?)
    };
    let found = to_utf8(tables_named(name).first()?.to_bytes());
    Some(format!(
        "Qualify it with its schema, as in {found}. A side is looked up when it runs, and a restore has no search_path."
    ))
}

/// The qualified names of what can be selected from under this name, in any schema.
fn tables_named(name: &CStr) -> Vec<CString> {
    let (mut key, mut found) = (pg_sys::ScanKeyData::default(), Vec::new());
    // SAFETY: the index starts with the name, and a row of pg_class is read before the scan moves on.
    unsafe {
        let catalog = PgRelation::with_lock(pg_sys::RelationRelationId, ACCESS_SHARE);
        let (column, equal) = (pg_sys::Anum_pg_class_relname, pg_sys::BTEqualStrategyNumber);
        pg_sys::ScanKeyInit(
            &mut key,
            column as _,
            equal as _,
            pg_sys::F_NAMEEQ.into(),
            name.as_ptr().into(),
        );
        let index = pg_sys::ClassNameNspIndexId.into();
        let scan =
            pg_sys::systable_beginscan(catalog.as_ptr(), index, true, null_mut(), 1, &mut key);
        while let Some(row) = pg_sys::systable_getnext(scan).as_mut() {
            let table = &*pg_sys::GETSTRUCT(row).cast::<pg_sys::FormData_pg_class>();
            if b"rpvmf".contains(&(table.relkind as u8))
                && table.relpersistence as u8 != pg_sys::RELPERSISTENCE_TEMP
            {
                found.extend(qualified(table.relnamespace, name));
            }
        }
        pg_sys::systable_endscan(scan);
    }
    found
}
