//! Where each row's mesh is: a reference into TOAST, bytes in memory, or a temporary file.

use std::ops::Range;

use st3d_join::Store;
use st3d_prepared::Summary;

use crate::backend::temp_file::{Position, TempFile};
use crate::backend::toast::{ToastPointer, ToastReader};
use crate::backend::value::Polyhedron;

enum Place {
    Toast(ToastPointer),
    Memory(Box<[u8]>),
    File(Position, u32),
}

/// Numbered as the join's objects are.
pub struct Values {
    places: Vec<Place>,
    /// How many more bytes may stay in memory.
    allowance: usize,
    toast: ToastReader,
    file: TempFile,
    pub bytes_gathered: u64,
}

impl Values {
    pub fn new(allowance: usize) -> Self {
        Self {
            places: Vec::new(),
            allowance,
            toast: ToastReader::new(),
            file: TempFile::new(),
            bytes_gathered: 0,
        }
    }

    /// Keeps a mesh as the next object, unless it is empty.
    pub fn add(&mut self, value: Polyhedron) -> Option<Summary> {
        let summary = value.summary_with(&mut self.toast);
        self.bytes_gathered += Summary::LENGTH as u64;
        if summary.is_empty() {
            return None;
        }
        self.places.push(match value {
            Polyhedron::Toasted(pointer) => Place::Toast(pointer),
            Polyhedron::InMemory(bytes) => {
                let needed = &bytes[..summary.leveled_length.min(bytes.len())];
                match self.allowance.checked_sub(needed.len()) {
                    Some(rest) => {
                        self.allowance = rest;
                        Place::Memory(needed.into())
                    }
                    None => Place::File(self.file.append(needed), needed.len() as u32),
                }
            }
        });
        Some(summary)
    }

    /// Forgets all but the first `count` objects.
    pub fn truncate(&mut self, count: usize) {
        for place in self.places.drain(count..).rev() {
            match place {
                Place::Toast(_) => {}
                Place::Memory(bytes) => self.allowance += bytes.len(),
                Place::File(position, _) => self.file.end = position,
            }
        }
    }

    /// Must come before control returns to the executor.
    pub fn pause(&mut self) {
        self.toast.close();
    }

    pub fn close(&mut self) {
        self.pause();
        self.file.close();
    }
}

impl Store for Values {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        match &self.places[object as usize] {
            Place::Toast(pointer) => {
                Polyhedron::Toasted(*pointer).read(&mut self.toast, range, into)
            }
            Place::Memory(bytes) => Polyhedron::InMemory(bytes).read(&mut self.toast, range, into),
            Place::File(position, length) => {
                let length = *length as usize;
                self.file.read(*position, range.start.min(length)..range.end.min(length), into);
            }
        }
    }
}
