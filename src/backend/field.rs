//! One value of a row that a function returns.

use pgrx::IntoDatum;
use pgrx::pg_sys::{self, Datum};
use st3d_geometry::Point;

use super::keys::Key;
use super::value::NewValue;

/// A value of a row, which must be of the type that the SQL declaration has in its place.
pub struct Field(Option<Datum>);

impl Field {
    pub fn of(value: impl IntoDatum) -> Self {
        Self(value.into_datum())
    }

    pub fn key(key: Key) -> Self {
        Self(Some(key.0))
    }

    /// A `polyhedron3d` that is one point, as `st3d_point` makes it.
    pub fn location(point: Option<Point>, srid: i32) -> Self {
        Self(point.map(|point| NewValue::point_or_segment(&[point; 3], srid).0))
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
