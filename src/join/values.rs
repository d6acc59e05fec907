//! Where each row's mesh is: in TOAST, or, for one that was computed or came inline, in a spool.

use std::ops::Range;

use st3d_join::Store;
use st3d_prepared::Summary;

use super::spool::Spool;
use crate::backend::toast::{ToastPointer, ToastReader};
use crate::backend::value::Polyhedron;

#[derive(Clone, Copy)]
enum Place {
    Toast(ToastPointer),
    Spool(u32),
}

/// Numbered as the join's objects are.
pub struct Values {
    places: Vec<Place>,
    spool: Spool,
    toast: ToastReader,
    /// How many places and spooled meshes are the right side's.
    right: (usize, usize),
    pub bytes_gathered: u64,
}

impl Values {
    pub fn new(allowance: usize) -> Self {
        Self {
            places: Vec::new(),
            spool: Spool::new(allowance),
            toast: ToastReader::new(),
            right: (0, 0),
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
                self.spool.push(&bytes[..summary.leveled_length.min(bytes.len())]);
                Place::Spool(self.spool.len() as u32 - 1)
            }
        });
        Some(summary)
    }

    /// Keeps a mesh as the next object if it is the very value that `object` is.
    pub fn add_if_same(&mut self, value: Polyhedron, object: usize) -> bool {
        let place = self.places[object];
        let is_same = match (place, value) {
            (Place::Toast(kept), Polyhedron::Toasted(pointer)) => kept == pointer,
            (Place::Spool(number), Polyhedron::InMemory(bytes)) => {
                self.spool.with(number as usize, |kept| bytes.starts_with(kept))
            }
            _ => false,
        };
        self.places.extend(is_same.then_some(place));
        is_same
    }

    pub fn end_right(&mut self) {
        self.right = (self.places.len(), self.spool.len());
    }

    pub fn forget_left(&mut self) {
        self.places.truncate(self.right.0);
        self.spool.truncate(self.right.1);
    }

    /// Must come before control returns to the executor.
    pub fn pause(&mut self) {
        self.toast.close();
    }

    pub fn close(&mut self) {
        self.pause();
        self.spool.close();
    }
}

impl Store for Values {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        match self.places[object as usize] {
            Place::Toast(pointer) => {
                Polyhedron::Toasted(pointer).read(&mut self.toast, range, into)
            }
            Place::Spool(number) => self.spool.read(number as usize, range, into),
        }
    }
}
