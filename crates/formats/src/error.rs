//! Why input was refused, and where.

use std::fmt;

use st3d_geometry::MeshError;

/// The class of a fault, from which the extension picks an SQLSTATE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The input does not follow its format.
    Malformed,
    /// It is well formed, but a value is impossible: NaN, no Z, an index out of range.
    Value,
    /// It is past one of the stated limits.
    Limit,
    /// It uses a feature of its format that has no meaning as a mesh, or that is not read.
    Unsupported,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    Line(usize),
    Column {
        line: usize,
        column: usize,
    },
    Byte(usize),
    /// A named part, such as "triangle 3".
    Part(String),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct ReadError {
    pub kind: ErrorKind,
    pub format: &'static str,
    pub place: Place,
    pub cause: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.kind {
            ErrorKind::Malformed | ErrorKind::Value => "invalid",
            ErrorKind::Limit => "oversized",
            ErrorKind::Unsupported => "unsupported",
        };
        write!(f, "{verdict} {} ", self.format)?;
        match &self.place {
            Place::Line(line) => write!(f, "at line {line}"),
            Place::Column { line: 1, column } => write!(f, "at character {column}"),
            Place::Column { line, column } => write!(f, "at line {line}, character {column}"),
            Place::Byte(offset) => write!(f, "at byte {offset}"),
            Place::Part(part) => write!(f, "in {part}"),
        }?;
        write!(f, ": {}", self.cause)
    }
}

/// A cause that does not know its place yet. Readers attach that once, on the way out.
#[derive(Debug)]
pub struct Fault(Box<(ErrorKind, String)>);

pub(crate) type Parsed<T> = Result<T, Fault>;

impl Fault {
    #[cold]
    pub fn new(kind: ErrorKind, cause: String) -> Self {
        Self(Box::new((kind, cause)))
    }

    /// `found` is empty at the end of the input or of the line.
    #[cold]
    pub(crate) fn expected(what: &str, found: &[u8]) -> Self {
        let found = if found.is_empty() { "nothing".to_owned() } else { quoted(found) };
        Self::new(ErrorKind::Malformed, format!("expected {what}, found {found}"))
    }

    pub fn at(self, format: &'static str, place: Place) -> ReadError {
        let (kind, cause) = *self.0;
        ReadError { kind, format, place, cause }
    }
}

impl From<MeshError> for Fault {
    fn from(error: MeshError) -> Self {
        let kind = if error.is_limit() { ErrorKind::Limit } else { ErrorKind::Value };
        Self::new(kind, error.to_string())
    }
}

/// Returns a [`Fault`] of an [`ErrorKind`] with a formatted cause.
macro_rules! refuse {
    ($kind:ident, $($cause:tt)+) => {
        return Err($crate::error::Fault::new($crate::ErrorKind::$kind, format!($($cause)+)))
    };
}
pub(crate) use refuse;

/// The start of a token in ASCII, which every server and client encoding can carry.
pub(crate) fn quoted(token: &[u8]) -> String {
    const SHOWN: usize = 40;
    let more = if token.len() > SHOWN { "..." } else { "" };
    format!("\"{}{more}\"", token[..token.len().min(SHOWN)].escape_ascii())
}
