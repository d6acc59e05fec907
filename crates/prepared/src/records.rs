//! Taking records out of stored bytes, and why that can fail.

use st3d_geometry::Point;
use zerocopy::little_endian::F64;
use zerocopy::{FromBytes, Immutable, KnownLayout};

use crate::layout::{StoredPoint, VERSION};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StoredError {
    #[error("stored polyhedron3d has format version {0}; this st3d reads versions 1 to {VERSION}")]
    Version(u16),
    #[error("stored polyhedron3d is damaged: bad {0}")]
    Damaged(&'static str),
    #[error(
        "the interior of a polyhedron3d of format version 1 would take more than 1 GB; split it into parts"
    )]
    InteriorTooLarge,
    /// Only the thread that owns the store can go on.
    #[error("a part of a stored polyhedron3d is not at hand")]
    NotAtHand,
}

pub(crate) type Stored<T> = Result<T, StoredError>;

#[inline(always)]
pub(crate) fn records<'a, T>(
    bytes: &'a [u8],
    at: usize,
    count: usize,
    what: &'static str,
) -> Stored<&'a [T]>
where
    T: FromBytes + Immutable + KnownLayout,
{
    let found =
        bytes.get(at..).and_then(|rest| <[T]>::ref_from_prefix_with_elems(rest, count).ok());
    found.map(|(records, _)| records).ok_or(StoredError::Damaged(what))
}

/// [`records`] from the start of `rest`, which moves on past them.
#[inline(always)]
pub(crate) fn take_records<'a, T>(
    rest: &mut &'a [u8],
    count: usize,
    what: &'static str,
) -> Stored<&'a [T]>
where
    T: FromBytes + Immutable + KnownLayout,
{
    let found: &[T] = records(rest, 0, count, what)?;
    *rest = &rest[size_of_val(found)..];
    Ok(found)
}

#[inline(always)]
pub(crate) fn point(stored: &StoredPoint) -> Point {
    stored.map(F64::get).into()
}

#[inline(always)]
pub(crate) fn stored_point(point: Point) -> StoredPoint {
    point.to_array().map(F64::new)
}
