//! The SQLSTATE of each kind of failure in `crates/`.

use pgrx::PgSqlErrorCode::{self, *};
use st3d_formats::{ErrorKind, Place, ReadError};
use st3d_geometry::MeshError;
use st3d_index::TileError;
use st3d_join::JoinError;
use st3d_prepared::{PrepareError, StoredError};

use super::raise::raise;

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
            Self::TooMany { .. } | Self::TooFine { .. } => ERRCODE_PROGRAM_LIMIT_EXCEEDED,
        }
    }
}
