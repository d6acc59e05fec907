//! Raising errors, and the SQLSTATE of each kind of failure.

#[allow(unsafe_code)]
pub mod passing;
#[allow(unsafe_code)]
mod raise;

use pgrx::PgSqlErrorCode::{self, *};
use st3d_formats::{ErrorKind, Place, ReadError};
use st3d_geometry::MeshError;
use st3d_index::TileError;
use st3d_join::JoinError;
use st3d_prepared::{PrepareError, StoredError};

pub use raise::raise;

/// Raises an error with an SQLSTATE's name, a formatted message and perhaps a hint.
macro_rules! fail {
    ($code:ident, hint: $hint:expr, $($message:tt)+) => {
        $crate::error::raise(pgrx::PgSqlErrorCode::$code, format!($($message)+), Some($hint))
    };
    ($code:ident, $($message:tt)+) => {
        $crate::error::raise(pgrx::PgSqlErrorCode::$code, format!($($message)+), None)
    };
}
pub(crate) use fail;

pub trait SqlState: ToString {
    fn sql_state(&self) -> PgSqlErrorCode;
}

pub trait OrRaise<T> {
    fn or_raise(self) -> T;
}

impl<T, E: SqlState> OrRaise<T> for Result<T, E> {
    #[track_caller]
    fn or_raise(self) -> T {
        match self {
            Ok(value) => value,
            Err(error) => raise(error.sql_state(), error.to_string(), None),
        }
    }
}

impl SqlState for ReadError {
    fn sql_state(&self) -> PgSqlErrorCode {
        match (self.kind, &self.place) {
            (ErrorKind::Malformed, Place::Byte(_)) => ERRCODE_INVALID_BINARY_REPRESENTATION,
            (ErrorKind::Malformed, Place::Line(_) | Place::Column { .. }) => {
                ERRCODE_INVALID_TEXT_REPRESENTATION
            }
            (ErrorKind::Malformed | ErrorKind::Value, _) => ERRCODE_INVALID_PARAMETER_VALUE,
            (ErrorKind::Limit, _) => ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            (ErrorKind::Unsupported, _) => ERRCODE_FEATURE_NOT_SUPPORTED,
        }
    }
}

impl SqlState for MeshError {
    fn sql_state(&self) -> PgSqlErrorCode {
        if self.is_limit() {
            ERRCODE_PROGRAM_LIMIT_EXCEEDED
        } else {
            ERRCODE_INVALID_PARAMETER_VALUE
        }
    }
}

impl SqlState for PrepareError {
    fn sql_state(&self) -> PgSqlErrorCode {
        if *self == Self::TooLarge {
            ERRCODE_PROGRAM_LIMIT_EXCEEDED
        } else {
            ERRCODE_INVALID_PARAMETER_VALUE
        }
    }
}

impl SqlState for StoredError {
    fn sql_state(&self) -> PgSqlErrorCode {
        match self {
            Self::Version(_) => ERRCODE_FEATURE_NOT_SUPPORTED,
            Self::InteriorTooLarge => ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            Self::Damaged(_) => ERRCODE_DATA_CORRUPTED,
            Self::NotAtHand => ERRCODE_INTERNAL_ERROR,
        }
    }
}

impl SqlState for JoinError {
    fn sql_state(&self) -> PgSqlErrorCode {
        match self {
            Self::Stored(error) => error.sql_state(),
            Self::Device(..) => ERRCODE_SYSTEM_ERROR,
        }
    }
}

impl SqlState for TileError {
    fn sql_state(&self) -> PgSqlErrorCode {
        match self {
            Self::Size(_) | Self::TooWide { .. } => ERRCODE_INVALID_PARAMETER_VALUE,
            Self::TooMany { .. } => ERRCODE_PROGRAM_LIMIT_EXCEEDED,
        }
    }
}

pub fn check_reach(reach: f64) -> f64 {
    check_length("reach", reach)
}

pub fn check_limit(limit: f64) -> f64 {
    check_length("distance limit", limit)
}

pub fn check_tolerance(tolerance: f64) -> f64 {
    check_length("tolerance", tolerance)
}

pub fn check_skip(skip: f64) -> f64 {
    check_length("distance to skip", skip)
}

/// For a mesh that is neither empty, a point nor a segment.
pub fn refuse_as_segment(facet_count: usize) -> ! {
    let found = match facet_count {
        1 => "a facet with three distinct corners".to_owned(),
        _ => format!("a mesh of {facet_count} facets"),
    };
    fail!(
        ERRCODE_INVALID_PARAMETER_VALUE,
        hint: "The segments come first, and the meshes second. st3d_segment makes a segment.",
        "a first hit needs one segment, not {found}"
    )
}

fn check_length(name: &str, length: f64) -> f64 {
    if length.is_nan() || length < 0.0 {
        fail!(ERRCODE_INVALID_PARAMETER_VALUE, "the {name} must be 0 or more, not {length}");
    }
    // Turns -0 into 0.
    length + 0.0
}

pub fn check_same_srid(a: i32, b: i32) {
    if a != b {
        fail!(
            ERRCODE_INVALID_PARAMETER_VALUE,
            hint: "Transform one side, or label it with st3d_set_srid.",
            "operation on mixed SRIDs: {a} and {b}"
        );
    }
}
