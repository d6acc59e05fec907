//! Asking for memory ahead of its use, so that several cache misses are waited for at once.

const CACHE_LINE: usize = 64;

/// A hint that `length` bytes from `start` will soon be read. Any address will do.
#[inline(always)]
pub fn prefetch(start: *const u8, length: usize) {
    let lead = start.addr() % CACHE_LINE;
    for offset in (0..lead + length).step_by(CACHE_LINE) {
        line(start.wrapping_sub(lead).wrapping_add(offset));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads a value nor faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
fn line(_: *const u8) {}
