//! The keys of a join's rows, in the type in which they are returned.

use std::cmp::Ordering;
use std::marker::PhantomData;

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, Datum, Oid};

use super::catalog::{base_type, type_name};
use super::select::{Cell, Column};
use super::{in_context, new_context};
use crate::error::fail;

unsafe extern "C-unwind" {
    fn datumCopy(value: Datum, by_value: bool, length: i32) -> Datum;
}

/// Valid until its [`Keys`] are cleared.
#[derive(Clone, Copy)]
pub struct Key(pub(super) Datum);

/// The current row's key, in the type in which it is returned.
#[derive(Clone, Copy)]
pub struct Converted<'row>(Datum, PhantomData<&'row ()>);

#[derive(Clone, Copy)]
pub enum Conversion {
    None,
    FromSmallint,
    FromInteger,
    /// Through text, which is exact or an error where a cast might round.
    Text {
        output: Oid,
    },
}

pub struct KeyType {
    oid: Oid,
    /// Never freed or moved.
    info: *mut pg_sys::TypeCacheEntry,
}

impl KeyType {
    pub fn new(oid: Oid) -> Self {
        // SAFETY: an unknown OID is an error.
        unsafe {
            let info = pg_sys::lookup_type_cache(oid, pg_sys::TYPECACHE_CMP_PROC_FINFO as i32);
            Self { oid, info }
        }
    }

    pub fn name(&self) -> String {
        type_name(self.oid)
    }

    /// `None` where the two types have nothing to do with each other.
    pub fn conversion_from(&self, column: Column) -> Option<Conversion> {
        // SAFETY: an unknown OID is an error.
        let category = |of: Oid| unsafe { pg_sys::TypeCategory(of) } as u8;
        match (base_type(column.type_oid), self.oid) {
            (from, to) if from == to || column.type_oid == to => Some(Conversion::None),
            (pg_sys::INT2OID, pg_sys::INT8OID) => Some(Conversion::FromSmallint),
            (pg_sys::INT4OID, pg_sys::INT8OID) => Some(Conversion::FromInteger),
            (from, to)
                if category(to) == category(from) || category(to) == pg_sys::TYPCATEGORY_STRING =>
            {
                let (mut output, mut is_varlena) = (Oid::INVALID, false);
                // SAFETY: as above.
                unsafe { pg_sys::getTypeOutputInfo(from, &mut output, &mut is_varlena) };
                Some(Conversion::Text { output })
            }
            _ => None,
        }
    }

    /// `conversion` must be the one for the cell's column.
    #[inline]
    pub fn convert<'row>(&self, cell: Cell<'row>, conversion: Conversion) -> Converted<'row> {
        // SAFETY: after the conversion the datum is of this type.
        unsafe {
            let mut datum = match conversion {
                Conversion::None => cell.0,
                Conversion::FromSmallint => i64::from(cell.0.value() as i16).into(),
                Conversion::FromInteger => i64::from(cell.0.value() as i32).into(),
                Conversion::Text { output } => {
                    let (mut input, mut parameter) = (Oid::INVALID, Oid::INVALID);
                    pg_sys::getTypeInputInfo(self.oid, &mut input, &mut parameter);
                    pg_sys::OidInputFunctionCall(
                        input,
                        pg_sys::OidOutputFunctionCall(output, cell.0),
                        parameter,
                        -1,
                    )
                }
            };
            if (*self.info).typlen == -1 {
                datum = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).into();
            }
            Converted(datum, PhantomData)
        }
    }
}

/// Copies of keys, numbered from 0. They must not outlive the memory context in which this is made.
pub struct Keys<'a> {
    key_type: &'a KeyType,
    context: pg_sys::MemoryContext,
    keys: Vec<Key>,
}

impl<'a> Keys<'a> {
    pub fn new(key_type: &'a KeyType) -> Self {
        Self { key_type, context: new_context("st3d keys"), keys: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, Converted(datum, _): Converted) {
        st3d_geometry::memory::make_room(&mut self.keys, 1);
        // SAFETY: the datum is of this type, and the context is alive.
        let kept = unsafe {
            let pg_sys::TypeCacheEntry { typbyval, typlen, .. } = *self.key_type.info;
            let copy = || pg_guard_ffi_boundary(|| datumCopy(datum, false, typlen.into()));
            if typbyval { datum } else { in_context(self.context, copy) }
        };
        self.keys.push(Key(kept));
    }

    #[inline]
    pub fn get(&self, number: u32) -> Key {
        self.keys[number as usize]
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        // SAFETY: only the keys were in it.
        unsafe { pg_sys::MemoryContextReset(self.context) }
    }

    /// Their order, and for each a number that orders and compares as the key does.
    pub fn order(&self, collation: Oid) -> (KeyOrder<'_>, Vec<i64>) {
        let Self { key_type, keys, .. } = self;
        st3d_geometry::memory::require(32 * keys.len());
        let collation =
            if collation == Oid::INVALID { pg_sys::DEFAULT_COLLATION_OID } else { collation };
        let mut order = KeyOrder { key_type, collation, distinct: Vec::new() };
        if key_type.oid == pg_sys::INT8OID {
            return (order, keys.iter().map(|key| key.0.value() as i64).collect());
        }
        // SAFETY: the entry is valid.
        if unsafe { (*key_type.info).cmp_proc } == Oid::INVALID {
            fail!(
                ERRCODE_UNDEFINED_FUNCTION,
                "keys of type {} have no order, which k-NN and exclude_self need",
                key_type.name()
            );
        }
        let compare = |&a: &usize, &b: &usize| order.compare(keys[a].0, keys[b].0);
        let (mut sorted, mut ordinals) = ((0..keys.len()).collect::<Vec<_>>(), vec![0; keys.len()]);
        let mut distinct = Vec::new();
        sorted.sort_by(compare);
        for equal in sorted.chunk_by(|a, b| compare(a, b).is_eq()) {
            equal.iter().for_each(|&at| ordinals[at] = distinct.len() as i64);
            distinct.push(keys[equal[0]]);
        }
        order.distinct = distinct;
        (order, ordinals)
    }
}

/// The order of some [`Keys`].
pub struct KeyOrder<'a> {
    key_type: &'a KeyType,
    collation: Oid,
    /// Sorted. A bigint is its own ordinal, and needs none.
    distinct: Vec<Key>,
}

impl KeyOrder<'_> {
    /// That of the keys which are equal to this one, or else a number that none of them has.
    #[inline]
    pub fn ordinal_of(&self, Converted(datum, _): Converted) -> i64 {
        if self.key_type.oid == pg_sys::INT8OID {
            return datum.value() as i64;
        }
        self.distinct.binary_search_by(|key| self.compare(key.0, datum)).map_or(-1, |at| at as i64)
    }

    fn compare(&self, a: Datum, b: Datum) -> Ordering {
        super::process::check_for_interrupts();
        // SAFETY: both keys are of the type that the function compares.
        let order = unsafe {
            let function = &raw mut (*self.key_type.info).cmp_proc_finfo;
            pg_sys::FunctionCall2Coll(function, self.collation, a, b)
        };
        (order.value() as i32).cmp(&0)
    }
}
