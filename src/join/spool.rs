//! Numbered byte strings: in memory up to an allowance, and then in a temporary file.

use std::ops::Range;
use std::sync::Arc;

use crate::backend::temp_file::{Position, TempFile};

enum Place {
    Memory(Arc<[u8]>),
    File(Position, u32),
}

/// The strings that any thread can read.
pub struct InMemory<'a>(&'a [Place]);

impl<'a> InMemory<'a> {
    #[inline]
    pub fn get(&self, number: usize) -> Option<&'a Arc<[u8]>> {
        match &self.0[number] {
            Place::Memory(bytes) => Some(bytes),
            Place::File(..) => None,
        }
    }
}

pub struct Spool {
    places: Vec<Place>,
    allowance: usize,
    file: TempFile,
    spilled: usize,
}

impl Spool {
    /// What the allocator and `places` add to a string.
    pub const OVERHEAD: usize = 56;

    /// It must be closed before the current memory context ends, unless by an error.
    pub fn new(allowance: usize) -> Self {
        Self { places: Vec::new(), allowance, file: TempFile::new(), spilled: 0 }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn has_spilled(&self) -> bool {
        self.spilled > 0
    }

    /// How much more it may keep in memory.
    pub fn room(&self) -> usize {
        self.allowance
    }

    /// As [`Self::push`], for a string that there is room for.
    pub fn adopt(&mut self, bytes: Arc<[u8]>) -> u32 {
        self.allowance -= bytes.len() + Self::OVERHEAD;
        self.places.push(Place::Memory(bytes));
        self.places.len() as u32 - 1
    }

    /// Returns the string's number.
    pub fn push(&mut self, bytes: &[u8]) -> u32 {
        let place = match self.allowance.checked_sub(bytes.len() + Self::OVERHEAD) {
            Some(rest) => {
                self.allowance = rest;
                st3d_geometry::memory::require(bytes.len());
                Place::Memory(bytes.into())
            }
            None => {
                self.spilled += 1;
                Place::File(self.file.append(bytes), bytes.len() as u32)
            }
        };
        self.places.push(place);
        self.places.len() as u32 - 1
    }

    /// Appends as much of `range` as the string has.
    pub fn read(&mut self, number: usize, range: Range<usize>, into: &mut Vec<u8>) {
        let within = |length: usize| range.start.min(length)..range.end.min(length);
        match &self.places[number] {
            Place::Memory(bytes) => into.extend_from_slice(&bytes[within(bytes.len())]),
            Place::File(position, length) => {
                self.file.read(*position, within(*length as usize), into)
            }
        }
    }

    pub fn in_memory(&self) -> InMemory<'_> {
        InMemory(&self.places)
    }

    pub fn with<T>(&mut self, number: usize, work: impl FnOnce(&[u8]) -> T) -> T {
        if let Place::Memory(bytes) = &self.places[number] {
            return work(bytes);
        }
        let mut bytes = Vec::new();
        self.read(number, 0..usize::MAX, &mut bytes);
        work(&bytes)
    }

    /// Forgets all but the first `count` strings.
    pub fn truncate(&mut self, count: usize) {
        for place in self.places.drain(count..).rev() {
            match place {
                Place::Memory(bytes) => self.allowance += bytes.len() + Self::OVERHEAD,
                Place::File(position, _) => {
                    (self.file.end, self.spilled) = (position, self.spilled - 1)
                }
            }
        }
        self.places.shrink_to(2 * count);
    }

    pub fn close(&mut self) {
        self.truncate(0);
        self.file.close();
    }
}
