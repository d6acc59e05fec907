//! Text between the server's encoding and UTF-8.

use std::ffi::CStr;

use pgrx::pg_sys;

use crate::error::fail;

const UTF8: i32 = pg_sys::pg_enc::PG_UTF8 as i32;

fn converted(
    text: &[u8],
    convert: unsafe fn(*const std::ffi::c_char, i32, i32) -> *mut std::ffi::c_char,
) -> &[u8] {
    // SAFETY: both converters return their input where it needs no change, and else a new C string.
    unsafe {
        let result = convert(text.as_ptr().cast(), text.len() as i32, UTF8);
        if result.cast_const() == text.as_ptr().cast() {
            text
        } else {
            CStr::from_ptr(result).to_bytes()
        }
    }
}

pub fn to_utf8(text: &[u8]) -> String {
    String::from_utf8_lossy(converted(text, pg_sys::pg_server_to_any)).into_owned()
}

/// The bytes of a `text`. A character that the server cannot hold is an error.
pub fn from_utf8(text: &str) -> Vec<u8> {
    if text.contains('\0') {
        fail!(ERRCODE_CHARACTER_NOT_IN_REPERTOIRE, "the name {text:.40?} holds a NUL character");
    }
    converted(text.as_bytes(), pg_sys::pg_any_to_server).to_vec()
}
