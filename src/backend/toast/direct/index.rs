//! Finding a chunk in a TOAST table's B-tree. What it finds is only a guess, which the chunk's own
//! fields then confirm. So it may give up on anything rare, such as a key that is there twice.

use std::ops::Range;

use pgrx::pg_sys::{self, Oid};

use super::page::{HEADER_LENGTH, PageCopy, PageView};
use super::relation::Relation;
use crate::backend::toast::page::Location;

/// Page 0 has a magic number and a version, and then the number of the root.
const ROOT_AT: usize = HEADER_LENGTH + 8;

/// In a page's special space, after the number of the page before it.
const NEXT_PAGE_AT: usize = 4;
const LEVEL_AT: usize = 8;

/// Marks an entry that only parts two pages. Its offset then counts the columns that it has.
const PIVOT: u16 = pg_sys::INDEX_AM_RESERVED_BIT as u16;
const COLUMN_COUNT: u16 = 0x0fff;

/// Pages that one search may visit, since a torn one can lead anywhere.
const MOST_STEPS: usize = 16;

/// Enough for the way from page 0 to a leaf, and a few more leaves.
const MOST_COPIES: usize = 8;

/// Orders as the index does. A chunk's number that a pivot leaves out comes before all others.
fn key(value: u32, number: Option<u32>) -> u64 {
    u64::from(value) << 32 | number.map_or(0, |number| u64::from(number.wrapping_add(1)))
}

struct Node<'a> {
    page: PageView<'a>,
    is_leaf: bool,
    /// The page to its right, and the least key there.
    next: Option<(u32, u64)>,
    entries: Range<u16>,
}

impl<'a> Node<'a> {
    #[inline]
    fn of(page: PageView<'a>) -> Option<Self> {
        let (special, entries) = (page.special()?, 1..page.last_item() + 1);
        let mut node =
            Self { page, is_leaf: page.u32_at(special + LEVEL_AT)? == 0, next: None, entries };
        if let next @ 1.. = page.u32_at(special + NEXT_PAGE_AT)? {
            node.next = Some((next, node.key(1)?));
            node.entries.start = 2;
        }
        Some(node)
    }

    /// An entry is a block in two halves, an offset, flags and its columns.
    #[inline]
    fn key(&self, entry: u16) -> Option<u64> {
        let (page, at) = (self.page, self.page.item(entry)?.start);
        let is_pivot = page.u16_at(at + 6)? & PIVOT != 0;
        match if is_pivot { page.u16_at(at + 4)? & COLUMN_COUNT } else { 2 } {
            0 => Some(0),
            1 => Some(key(page.u32_at(at + 8)?, None)),
            _ => Some(key(page.u32_at(at + 8)?, Some(page.u32_at(at + 12)?))),
        }
    }

    fn target(&self, entry: u16) -> Option<Location> {
        let (page, at) = (self.page, self.page.item(entry)?.start);
        let block = u32::from(page.u16_at(at)?) << 16 | u32::from(page.u16_at(at + 2)?);
        Some(Location { block, offset: page.u16_at(at + 4)? })
    }

    /// The last entry whose key is not above this one, or else the first.
    #[inline]
    fn search(&self, wanted: u64) -> Option<u16> {
        let (mut low, mut high) = (self.entries.start, self.entries.end);
        // OIDs mostly rise evenly. Steps out from where that puts the key stay within a few cache lines.
        let (mut next, mut step) = (self.likely_entry(wanted).unwrap_or(0), 1);
        while low + 1 < high {
            let middle = if (low + 1..high).contains(&next) { next } else { low.midpoint(high) };
            (low, high) = if self.key(middle)? <= wanted { (middle, high) } else { (low, middle) };
            next = if low == middle {
                middle.saturating_add(step)
            } else {
                middle.saturating_sub(step)
            };
            step = step.saturating_mul(2);
        }
        Some(low)
    }

    #[inline]
    fn likely_entry(&self, wanted: u64) -> Option<u16> {
        let Range { start, end } = self.entries;
        let (first, last) =
            (self.key(start).filter(|_| self.is_leaf)? >> 32, self.key(end - 1)? >> 32);
        let before = ((wanted >> 32).clamp(first, last.max(first)) - first)
            * u64::from(end.checked_sub(start)?);
        Some(start + (before / (last.saturating_sub(first) + 1)) as u16)
    }
}

/// One thread's searches of one index.
#[derive(Default)]
pub(super) struct Finder {
    /// The last leaf and its keys. Values are mostly wanted in their order.
    leaf: Option<(u32, Range<u64>)>,
    /// Pages from the file, the last used last.
    copies: Vec<(u32, Box<PageCopy>)>,
}

impl Finder {
    fn page(&mut self, index: &Relation, block: u32) -> Option<PageView<'_>> {
        if let Some(buffered) = index.buffered(block) {
            return Some(buffered.page());
        }
        if let Some(at) = self.copies.iter().rposition(|&(copied, _)| copied == block) {
            self.copies[at..].rotate_left(1);
        } else {
            let spare = (self.copies.len() == MOST_COPIES).then(|| self.copies.remove(0).1);
            let mut copy = spare.unwrap_or_else(|| Box::new(PageCopy::BLANK));
            let count = index.files.read(block, std::slice::from_mut(&mut *copy));
            self.copies.push((count == 1).then_some((block, copy))?);
        }
        Some(self.copies.last()?.1.view())
    }

    pub fn find(&mut self, index: &Relation, value: Oid, number: usize) -> Option<Location> {
        let wanted = key(value.to_u32(), Some(number as u32));
        let mut block = match &self.leaf {
            Some((leaf, keys)) if keys.contains(&wanted) => *leaf,
            _ => self.page(index, 0)?.u32_at(ROOT_AT)?,
        };
        for _ in 0..MOST_STEPS {
            let node = Node::of(self.page(index, block)?)?;
            // The page has been split since its parent was read.
            if let Some((next, _)) = node.next.filter(|&(_, least)| least <= wanted) {
                block = next;
                continue;
            }
            let entry = node.search(wanted)?;
            let target = node.target(entry)?;
            if node.is_leaf {
                let is_found = node.key(entry)? == wanted;
                let keys = node.key(node.entries.start)?..node.next.map_or(u64::MAX, |next| next.1);
                self.leaf = Some((block, keys));
                return is_found.then_some(target);
            }
            block = target.block;
        }
        None
    }
}
