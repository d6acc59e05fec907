//! Reading a datum where it is, with no call into PostgreSQL.

use pgrx::pg_sys::{self, Datum};
use pgrx::varlena::{varatt_is_1b_e, varatt_is_4b_c, varlena_to_byte_slice};

/// Of a `float8`, which is passed by value.
#[inline]
pub fn as_float(datum: Datum) -> f64 {
    f64::from_bits(datum.value() as u64)
}

/// `None` for a value that is compressed or out of line.
///
/// # Safety
/// It must point to a varlena that lasts for `'a`.
#[inline(always)]
pub unsafe fn plain_bytes<'a>(varlena: *const pg_sys::varlena) -> Option<&'a [u8]> {
    // SAFETY: the caller's promise. The header of any other varlena is followed by its bytes.
    unsafe {
        let is_plain = !varatt_is_1b_e(varlena) && !varatt_is_4b_c(varlena);
        is_plain.then(|| varlena_to_byte_slice(varlena))
    }
}
