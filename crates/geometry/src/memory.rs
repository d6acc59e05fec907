//! Running out of memory without ending the process.
//!
//! Rust aborts when an ordinary allocation fails. So code asks here before it needs much, and the
//! process's owner keeps a reserve for the small allocations in between.

use std::sync::OnceLock;

/// The most that may be allocated at once without asking.
pub const UNASKED: usize = 1 << 20;

static ON_EXHAUSTION: OnceLock<fn() -> !> = OnceLock::new();

/// `unwind` may be called on any thread. Without one, running out is a plain panic.
pub fn set_exhaustion_handler(unwind: fn() -> !) {
    ON_EXHAUSTION.get_or_init(|| unwind);
}

#[cold]
fn exhausted() -> ! {
    ON_EXHAUSTION.get().map_or_else(|| panic!("out of memory"), |unwind| unwind())
}

/// Unwinds unless this many bytes can be had now.
#[inline]
pub fn require(bytes: usize) {
    if bytes > UNASKED {
        std::hint::black_box(with_capacity::<u8>(bytes));
    }
}

pub fn with_capacity<T>(count: usize) -> Vec<T> {
    let mut items = Vec::new();
    items.try_reserve_exact(count).unwrap_or_else(|_| exhausted());
    items
}

#[inline]
pub fn make_room<T>(items: &mut Vec<T>, more: usize) {
    items.try_reserve(more).unwrap_or_else(|_| exhausted());
}

#[inline]
pub fn make_room_in_text(text: &mut String, more: usize) {
    text.try_reserve(more).unwrap_or_else(|_| exhausted());
}
