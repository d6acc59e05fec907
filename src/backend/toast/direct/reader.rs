//! One thread's reading of values: from where a chunk should be, and else from where the index says.

use std::mem::offset_of;
use std::ops::Range;

use foldhash::HashMap;
use pgrx::pg_sys::{self, Oid};
use st3d_geometry::interrupt::checkpoint;

use super::index::Finder;
use super::page::{PageCopy, PageView};
use super::relation::{Relation, Table};
use crate::backend::toast::ToastPointer;
use crate::backend::toast::page::Location;
use crate::backend::toast::wanted::{CHUNK_LENGTH, Wanted};

/// A chunk's tuple is a header with no NULLs, the value's OID, the chunk's number, a length and the bytes.
const OID_AT: usize = offset_of!(pg_sys::HeapTupleHeaderData, t_bits).next_multiple_of(8);
const NUMBER_AT: usize = OID_AT + 4;
const BYTES_AT: usize = NUMBER_AT + 4 + pg_sys::VARHDRSZ;

const CHUNKS_ON_PAGE: usize = 4;

/// Pages that are read from a file at a time.
const MOST_COPIES: usize = 24;

/// A page costs a third as much in a long read as in one of its own.
const MOST_PAGES_SKIPPED: u32 = 1;

/// A value whose first chunk has been found.
#[derive(Clone, Copy)]
pub struct DirectValue {
    /// It has its start.
    pointer: ToastPointer,
    /// How many of its chunks seem to be on that page, once it has been read.
    on_first_page: u8,
}

impl DirectValue {
    pub fn pointer(&self) -> ToastPointer {
        self.pointer
    }

    /// Where a chunk is if the value was written to fresh pages, one after another.
    fn likely_place(&self, number: usize) -> Option<Location> {
        let Location { block, offset } = self.pointer.start?;
        Some(match number.checked_sub(self.on_first_page.into()) {
            None => Location { block, offset: offset.checked_add(number as u16)? },
            Some(later) => Location {
                block: block.checked_add(1 + (later / CHUNKS_ON_PAGE) as u32)?,
                offset: 1 + (later % CHUNKS_ON_PAGE) as u16,
            },
        })
    }
}

pub struct DirectReader<'a> {
    tables: &'a HashMap<Oid, Table>,
    /// Of the tables that it has used, the last used last.
    cursors: Vec<Cursor<'a>>,
}

struct Cursor<'a> {
    oid: Oid,
    table: &'a Table,
    finder: Finder,
    copies: Vec<PageCopy>,
    /// The blocks that those are.
    copied: Range<u32>,
    /// Blocks on which the values that were last found start, close together.
    starts: Range<u32>,
}

impl<'a> DirectReader<'a> {
    /// Enough for both sides, and for a few partitions of each.
    const MOST_CURSORS: usize = 8;

    pub(super) fn new(tables: &'a HashMap<Oid, Table>) -> Self {
        Self { tables, cursors: Vec::new() }
    }

    #[inline]
    fn cursor(&mut self, oid: Oid) -> Option<&mut Cursor<'a>> {
        let at = self.cursors.iter().rposition(|cursor| cursor.oid == oid).or_else(|| {
            let (table, (finder, copies, copied, starts)) =
                (self.tables.get(&oid)?, Default::default());
            self.cursors.drain(..usize::from(self.cursors.len() == Self::MOST_CURSORS));
            self.cursors.push(Cursor { oid, table, finder, copies, copied, starts });
            Some(self.cursors.len() - 1)
        })?;
        Some(&mut self.cursors[at])
    }

    /// Also starts to fetch its first page.
    pub fn find(&mut self, mut pointer: ToastPointer) -> Option<DirectValue> {
        let Cursor { table, finder, starts, .. } = self.cursor(pointer.table)?;
        let start = *pointer.start.insert(finder.find(&table.index, pointer.value, 0)?);
        let is_close =
            (starts.start..=starts.end.saturating_add(MOST_PAGES_SKIPPED)).contains(&start.block);
        *starts = if is_close { starts.start } else { start.block }..start.block.saturating_add(1);
        if !table.chunks.prefetch(start.block) {
            let pages = pointer.len().div_ceil(CHUNKS_ON_PAGE * CHUNK_LENGTH) + 1;
            table.chunks.files.expect(start.block, pages as u32);
        }
        Some(DirectValue { pointer, on_first_page: 1 })
    }

    /// Starts to fetch a value's first bytes. It is best called a little after [`Self::find`].
    pub fn prefetch(&mut self, value: &DirectValue, length: usize) -> Option<()> {
        let (start, table) = (value.pointer.start?, self.cursor(value.pointer.table)?.table);
        let page = table.chunks.buffered(start.block)?.page();
        page.item(start.offset)
            .map(|item| page.prefetch(item.start..item.start + BYTES_AT + length))
    }

    /// Appends a range of the value, or returns false and appends any part of it.
    pub fn read(
        &mut self,
        value: &mut DirectValue,
        range: Range<usize>,
        into: &mut Vec<u8>,
    ) -> bool {
        let Some(cursor) =
            self.cursor(value.pointer.table).filter(|_| range.end <= value.pointer.len())
        else {
            return false;
        };
        let wanted = &mut Wanted::new(value.pointer, range, into);
        if let Some(place) = value.likely_place(wanted.numbers.start) {
            cursor.follow(place, wanted, &mut value.on_first_page);
        }
        while !wanted.numbers.is_empty() {
            let number = wanted.numbers.start;
            if let Some(place) =
                cursor.finder.find(&cursor.table.index, value.pointer.value, number)
            {
                cursor.follow(place, wanted, &mut value.on_first_page);
            }
            if wanted.numbers.start == number {
                return false;
            }
        }
        true
    }
}

impl Cursor<'_> {
    /// Takes chunks from `place` on, for as long as they lie one after another.
    fn follow(&mut self, mut place: Location, wanted: &mut Wanted, on_first_page: &mut u8) {
        let chunks = &self.table.chunks;
        while !wanted.numbers.is_empty() {
            let (number, length) = (wanted.numbers.start, wanted.into.len());
            let earlier = usize::from(place.offset).clamp(1, CHUNKS_ON_PAGE) - 1;
            let pages = (earlier + wanted.numbers.len()).div_ceil(CHUNKS_ON_PAGE);
            let Some(next) = place.block.checked_add(1) else { return };
            if pages > 1 {
                checkpoint();
                chunks.prefetch(next);
            }
            let buffered = chunks.buffered(place.block);
            let page =
                buffered.map(|it| it.page()).or_else(|| self.copy(chunks, place.block, pages));
            let Some(page) = page else { return };
            if number == 0 {
                *on_first_page = full_chunks_from(page, place.offset).max(1);
            }
            take_chunks(page, place.offset, wanted);
            if buffered.is_some_and(|it| !it.is_there()) {
                wanted.numbers.start = number;
                wanted.into.truncate(length);
            }
            if wanted.numbers.start == number {
                return;
            }
            place = Location { block: next, offset: 1 };
        }
    }

    /// A page from the file. Up to `count` are read with it, or those on which the next values start.
    fn copy(&mut self, chunks: &Relation, block: u32, count: usize) -> Option<PageView<'_>> {
        if !self.copied.contains(&block) {
            let starts = if self.starts.contains(&block) { self.starts.end - block } else { 0 };
            let count = count.max(starts as usize);
            // The file may be behind on a page that a buffer has, and a copy could outlast that buffer.
            let following = (block + 1..=u32::MAX).take(count.min(MOST_COPIES) - 1);
            let count = 1 + following.take_while(|&next| chunks.buffered(next).is_none()).count();
            self.copies.resize(self.copies.len().max(count), PageCopy::BLANK);
            let read = chunks.files.read(block, &mut self.copies[..count]);
            self.copied = block..block.saturating_add(read as u32);
        }
        self.copied
            .contains(&block)
            .then(|| self.copies[(block - self.copied.start) as usize].view())
    }
}

fn full_chunks_from(page: PageView, first: u16) -> u8 {
    let is_full =
        |&offset: &u16| page.item(offset).is_some_and(|it| it.len() == BYTES_AT + CHUNK_LENGTH);
    (first..=page.last_item()).take(CHUNKS_ON_PAGE).take_while(is_full).count() as u8
}

#[inline]
fn take_chunks(page: PageView, first: u16, wanted: &mut Wanted) -> Option<()> {
    for offset in first..=page.last_item() {
        let item = page.item(offset)?;
        // Chunks fill a page from its end, so that the processor does not see the next one coming.
        if let Some(next) = page.item(offset + 1).filter(|_| wanted.numbers.len() > 1) {
            page.prefetch(next);
        }
        let (value, number) =
            (page.u32_at(item.start + OID_AT)?, page.u32_at(item.start + NUMBER_AT)?);
        let part =
            wanted.accept(value.into(), number as usize, item.len().checked_sub(BYTES_AT)?)?;
        let bytes = item.start + BYTES_AT;
        page.append_to(bytes + part.start..bytes + part.end, wanted.into);
    }
    Some(())
}
