//! The keys of a join's rows, in the type in which they are returned.

use std::cmp::Ordering;

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, Datum, Oid};

use super::catalog::{base_type, type_name};
use super::in_context;
use super::select::{Cell, Column};
use crate::error::fail;

unsafe extern "C-unwind" {
    fn datumCopy(value: Datum, by_value: bool, length: i32) -> Datum;
}

/// Valid while the memory context of its [`KeyType`] is.
#[derive(Clone, Copy)]
pub struct Key(pub(super) Datum);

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
    context: pg_sys::MemoryContext,
}

impl KeyType {
    /// Keys are kept in the current memory context.
    pub fn new(oid: Oid) -> Self {
        // SAFETY: an unknown OID is an error.
        unsafe {
            let info = pg_sys::lookup_type_cache(oid, pg_sys::TYPECACHE_CMP_PROC_FINFO as i32);
            Self { oid, info, context: pg_sys::CurrentMemoryContext }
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
    pub fn keep(&self, cell: Cell, conversion: Conversion) -> Key {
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
            let pg_sys::TypeCacheEntry { typbyval, typlen, .. } = *self.info;
            if typlen == -1 {
                datum = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).into();
            }
            let copy = || pg_guard_ffi_boundary(|| datumCopy(datum, false, typlen.into()));
            Key(if typbyval { datum } else { in_context(self.context, copy) })
        }
    }

    /// A number for each key, that orders and compares as the key does.
    pub fn ordinals(&self, keys: &[Key], collation: Oid) -> Vec<i64> {
        st3d_geometry::memory::require(24 * keys.len());
        if self.oid == pg_sys::INT8OID {
            return keys.iter().map(|key| key.0.value() as i64).collect();
        }
        // SAFETY: the entry is valid.
        if unsafe { (*self.info).cmp_proc } == Oid::INVALID {
            fail!(
                ERRCODE_UNDEFINED_FUNCTION,
                "keys of type {} have no order, which k-NN and exclude_self need",
                self.name()
            );
        }
        let collation =
            if collation == Oid::INVALID { pg_sys::DEFAULT_COLLATION_OID } else { collation };
        let compare = |&a: &usize, &b: &usize| -> Ordering {
            super::process::check_for_interrupts();
            // SAFETY: both keys are of the type that the function compares.
            let order = unsafe {
                pg_sys::FunctionCall2Coll(
                    &raw mut (*self.info).cmp_proc_finfo,
                    collation,
                    keys[a].0,
                    keys[b].0,
                )
            };
            (order.value() as i32).cmp(&0)
        };
        let (mut sorted, mut ordinals) = ((0..keys.len()).collect::<Vec<_>>(), vec![0; keys.len()]);
        sorted.sort_by(compare);
        for (equal, ordinal) in sorted.chunk_by(|a, b| compare(a, b).is_eq()).zip(0..) {
            equal.iter().for_each(|&at| ordinals[at] = ordinal);
        }
        ordinals
    }
}
