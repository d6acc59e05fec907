//! Raising an error of our own, in the server's encoding.

use std::ffi::CString;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, pg_enc};
use pgrx::{PgLogLevel, PgSqlErrorCode};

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

/// Only for the backend's thread.
#[track_caller]
pub fn raise(code: PgSqlErrorCode, message: String, hint: Option<&str>) -> ! {
    let (message, hint) = (in_server_encoding(&message), hint.map(in_server_encoding));
    let place = std::panic::Location::caller();
    let file = in_server_encoding(place.file());
    let mut error = pg_sys::ErrorData {
        elevel: PgLogLevel::ERROR as i32,
        sqlerrcode: code as i32,
        message: message.as_ptr().cast_mut(),
        hint: hint.as_ref().map_or(null_mut(), |hint| hint.as_ptr().cast_mut()),
        filename: file.as_ptr(),
        lineno: place.line() as i32,
        funcname: c"st3d".as_ptr(),
        ..Default::default()
    };
    // SAFETY: the strings are only read, and are copied before this frame is unwound.
    unsafe { pg_sys::ThrowErrorData(&mut error) };
    unreachable!("an ERROR does not return")
}

/// A character that the server cannot hold is written as an escape, so that the message still comes out.
pub(super) fn in_server_encoding(text: &str) -> CString {
    // SAFETY: it only reads a global.
    let encoding = unsafe { pg_sys::GetDatabaseEncoding() };
    let takes_utf8 = [pg_enc::PG_UTF8, pg_enc::PG_SQL_ASCII].contains(&(encoding as _));
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        let utf8 = character.to_string().into_bytes();
        let converted = match character {
            '\0' => None,
            _ if takes_utf8 || character.is_ascii() => Some(utf8),
            _ => converted(utf8, encoding),
        };
        bytes.extend(converted.unwrap_or_else(|| character.escape_unicode().to_string().into()));
    }
    CString::new(bytes).expect("a NUL is escaped")
}

fn converted(mut character: Vec<u8>, encoding: i32) -> Option<Vec<u8>> {
    let (utf8, mut result) = (pg_enc::PG_UTF8 as i32, [0u8; 32]);
    // SAFETY: the catalog is read only in a transaction. A byte grows to at most four, and a NUL follows.
    let length = unsafe {
        let function = pg_sys::IsTransactionState()
            .then(|| pg_sys::FindDefaultConversionProc(utf8, encoding))
            .filter(|&function| function != pg_sys::Oid::INVALID)?;
        pg_sys::pg_do_encoding_conversion_buf(
            function,
            utf8,
            encoding,
            character.as_mut_ptr(),
            character.len() as i32,
            result.as_mut_ptr(),
            result.len() as i32,
            true,
        )
    };
    let bytes = result.into_iter().take_while(|&byte| byte != 0);
    (length as usize == character.len()).then(|| bytes.collect())
}
