//! Where an out-of-line value is.

use std::hash::{Hash, Hasher};

use pgrx::pg_sys::{self, Oid};

use super::page::Location;

#[derive(Clone, Copy, Debug)]
pub struct ToastPointer {
    pub(super) table: Oid,
    pub(super) value: Oid,
    length: u32,
    /// Where its first chunk is, once that has been found.
    pub(super) start: Option<Location>,
}

impl PartialEq for ToastPointer {
    fn eq(&self, other: &Self) -> bool {
        (self.table, self.value, self.length) == (other.table, other.value, other.length)
    }
}

impl Eq for ToastPointer {}

impl Hash for ToastPointer {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(u64::from(self.table.to_u32()) << 32 | u64::from(self.value.to_u32()));
    }
}

impl ToastPointer {
    /// A reader gives the bytes as they are stored, and so is for values that are not compressed.
    pub fn of(external: &pg_sys::varatt_external) -> Self {
        let length = external.va_extinfo & pg_sys::VARLENA_EXTSIZE_MASK;
        Self { table: external.va_toastrelid, value: external.va_valueid, length, start: None }
    }

    pub fn table(&self) -> Oid {
        self.table
    }

    pub fn len(&self) -> usize {
        self.length as usize
    }
}
