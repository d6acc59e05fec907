//! One value of a row that a function returns.

use pgrx::IntoDatum;
use pgrx::pg_sys::{self, Datum};

/// A value of a row, which must be of the type that the SQL declaration has in its place.
pub struct Field(Option<Datum>);

impl Field {
    pub fn of(value: impl IntoDatum) -> Self {
        Self(value.into_datum())
    }

    /// # Safety
    /// The description must be valid.
    pub(super) unsafe fn split(
        fields: Vec<Self>,
        description: pg_sys::TupleDesc,
    ) -> (Vec<Datum>, Vec<bool>) {
        // SAFETY: the caller's promise.
        assert_eq!(fields.len(), unsafe { (*description).natts } as usize);
        fields.iter().map(|field| (field.0.unwrap_or(Datum::null()), field.0.is_none())).unzip()
    }
}
