//! A page that may change, or be nonsense, while it is read. No read leaves its bounds.

use std::marker::PhantomData;
use std::mem::offset_of;
use std::ops::Range;

use pgrx::pg_sys::{self, PageHeaderData};
use st3d_geometry::prefetch;

pub(super) const PAGE_LENGTH: usize = pg_sys::BLCKSZ as usize;

pub(super) const HEADER_LENGTH: usize = offset_of!(PageHeaderData, pd_linp);

#[derive(Clone)]
#[repr(C, align(8))]
pub(super) struct PageCopy([u8; PAGE_LENGTH]);

impl PageCopy {
    pub const BLANK: Self = Self([0; PAGE_LENGTH]);

    pub fn view(&self) -> PageView<'_> {
        PageView(self.0.as_ptr(), PhantomData)
    }
}

#[derive(Clone, Copy)]
pub(super) struct PageView<'a>(*const u8, PhantomData<&'a PageCopy>);

impl PageView<'_> {
    /// # Safety
    /// A whole page must stay readable there, and be aligned as a [`PageCopy`] is.
    pub unsafe fn at(start: *const u8) -> Self {
        Self(start, PhantomData)
    }

    /// # Safety
    /// Any bits must be a `T`, which needs no more alignment than a [`PageCopy`] has.
    #[inline]
    unsafe fn plain<T>(self, at: usize) -> Option<T> {
        let is_inside = at.is_multiple_of(align_of::<T>()) && at + size_of::<T>() <= PAGE_LENGTH;
        // SAFETY: it is inside and aligned. A volatile read is made once, so that what is checked is what is used.
        is_inside.then(|| unsafe { self.0.add(at).cast::<T>().read_volatile() })
    }

    #[inline]
    pub fn u16_at(self, at: usize) -> Option<u16> {
        // SAFETY: it is an integer.
        unsafe { self.plain(at) }
    }

    #[inline]
    pub fn u32_at(self, at: usize) -> Option<u32> {
        // SAFETY: it is an integer.
        unsafe { self.plain(at) }
    }

    /// Where an index keeps its own fields.
    #[inline]
    pub fn special(self) -> Option<usize> {
        self.u16_at(offset_of!(PageHeaderData, pd_special)).map(usize::from)
    }

    /// Items are numbered from 1.
    #[inline]
    pub fn last_item(self) -> u16 {
        let end = self.u16_at(offset_of!(PageHeaderData, pd_lower)).unwrap_or(0);
        end.saturating_sub(HEADER_LENGTH as u16) / size_of::<pg_sys::ItemIdData>() as u16
    }

    /// The bytes of an item. An item that is not in use has none.
    #[inline]
    pub fn item(self, number: u16) -> Option<Range<usize>> {
        let at =
            HEADER_LENGTH + usize::from(number.checked_sub(1)?) * size_of::<pg_sys::ItemIdData>();
        // SAFETY: an item's identifier is 32 bits of fields.
        let item = unsafe { std::mem::transmute::<u32, pg_sys::ItemIdData>(self.u32_at(at)?) };
        let bytes = item.lp_off() as usize..(item.lp_off() + item.lp_len()) as usize;
        (number <= self.last_item() && bytes.end <= PAGE_LENGTH).then_some(bytes)
    }

    #[inline]
    pub fn prefetch(self, bytes: Range<usize>) {
        prefetch(self.0.wrapping_add(bytes.start), bytes.len());
    }

    #[inline]
    pub fn append_to(self, bytes: Range<usize>, into: &mut Vec<u8>) {
        assert!(bytes.start <= bytes.end && bytes.end <= PAGE_LENGTH);
        into.reserve(bytes.len());
        // SAFETY: both ranges are inside their allocations. Another process may write meanwhile, which
        // leaves some bytes or other in the copy: no reference to the page is made, and only the copy is used.
        unsafe {
            self.0
                .add(bytes.start)
                .copy_to_nonoverlapping(into.as_mut_ptr().add(into.len()), bytes.len());
            into.set_len(into.len() + bytes.len());
        }
    }
}
