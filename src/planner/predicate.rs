//! The arguments of a predicate that the index and the node can serve.

use pgrx::pg_sys::{self, Node};

use crate::backend::pointers;

/// What a predicate asks of two meshes that are within its limit. `T` is an expression.
#[derive(Clone, Copy)]
pub(super) enum Test<T> {
    /// `st3d_dwithin` and `st3d_intersects`.
    Near {
        solid: T,
    },
    Contains,
    Clashes {
        tolerance: T,
    },
}

impl<T> Test<T> {
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Test<U> {
        match self {
            Self::Near { solid } => Test::Near { solid: convert(solid) },
            Self::Contains => Test::Contains,
            Self::Clashes { tolerance } => Test::Clashes { tolerance: convert(tolerance) },
        }
    }

    pub fn argument(self) -> Option<T> {
        match self {
            Self::Near { solid: argument } | Self::Clashes { tolerance: argument } => {
                Some(argument)
            }
            Self::Contains => None,
        }
    }
}

/// A call of `st3d_dwithin`, `st3d_intersects`, `st3d_contains` or `st3d_clashes`.
#[derive(Clone, Copy)]
pub(super) struct Predicate {
    pub meshes: [*mut Node; 2],
    /// `None` for a limit of 0.
    pub limit: Option<*mut Node>,
    pub test: Test<*mut Node>,
}

impl Predicate {
    /// The functions differ in the types of their arguments, which no renaming changes.
    ///
    /// # Safety
    /// The list must be the arguments of one of those functions, with defaults filled in.
    pub unsafe fn from_arguments(arguments: *mut pg_sys::List) -> Option<Self> {
        // SAFETY: the caller's promise.
        let (a, b, limit, test) = unsafe {
            match pointers::<Node>(arguments).collect::<Vec<_>>()[..] {
                [a, b] => (a, b, None, Test::Contains),
                [a, b, tolerance] if pg_sys::exprType(tolerance) == pg_sys::FLOAT8OID => {
                    (a, b, None, Test::Clashes { tolerance })
                }
                [a, b, solid] => (a, b, None, Test::Near { solid }),
                [a, b, limit, solid] => (a, b, Some(limit), Test::Near { solid }),
                _ => return None,
            }
        };
        Some(Self { meshes: [a, b], limit, test })
    }
}
