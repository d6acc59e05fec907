//! Where each row's mesh is: in TOAST, or, for one that was computed or came inline, in a spool.

use std::ops::Range;

use st3d_join::{Object, Store};
use st3d_prepared::Summary;

use super::spool::Spool;
use crate::backend::toast::{ToastPointer, ToastReader};
use crate::backend::value::Polyhedron;
use crate::error::OrRaise;

/// That of a mesh with one node. It comes in the same chunk as the header.
const SMALL_OUTLINE: usize = 700;

#[derive(Clone, Copy)]
enum Place {
    /// With the number of its outline in `outlines`, if that came with the header and there was room.
    Toast(ToastPointer, Option<u32>),
    Spool(u32),
}

/// Numbered as the join's objects are.
pub struct Values {
    places: Vec<Place>,
    spool: Spool,
    outlines: Spool,
    /// The start of the value that was added last.
    start: Vec<u8>,
    toast: ToastReader,
    /// How many places, spooled meshes and outlines are the right side's.
    right: [usize; 3],
    pub bytes_gathered: u64,
}

impl Values {
    pub fn new(allowance: usize) -> Self {
        let [spool, outlines] = [allowance - allowance / 4, allowance / 4].map(Spool::new);
        Self {
            places: Vec::new(),
            spool,
            outlines,
            start: Vec::new(),
            toast: ToastReader::new(),
            right: [0; 3],
            bytes_gathered: 0,
        }
    }

    /// Keeps a mesh as the next object, and returns that and its SRID, unless it is empty.
    pub fn add(&mut self, mut value: Polyhedron) -> Option<(Object, i32)> {
        self.start.clear();
        match &mut value {
            Polyhedron::Toasted(pointer) => {
                self.toast.read(pointer, 0..pointer.len().min(SMALL_OUTLINE), &mut self.start)
            }
            Polyhedron::InMemory(_) => {
                value.read(&mut self.toast, 0..Summary::LENGTH, &mut self.start)
            }
        }
        self.bytes_gathered += self.start.len() as u64;
        let summary =
            Some(Summary::read(&self.start).or_raise()).filter(|summary| !summary.is_empty())?;
        let mut object = Object::new(&summary, 0);
        self.places.push(match value {
            Polyhedron::Toasted(pointer) => {
                let outline = self.start.get(..summary.outline_length).filter(|outline| {
                    summary.voxel_count > 1 && self.outlines.has_room_for(outline)
                });
                object.has_free_outline = outline.is_some();
                Place::Toast(pointer, outline.map(|outline| self.outlines.push(outline)))
            }
            Polyhedron::InMemory(bytes) => {
                Place::Spool(self.spool.push(&bytes[..summary.leveled_length.min(bytes.len())]))
            }
        });
        Some((object, summary.srid))
    }

    /// Keeps a mesh as the next object if it is the very value that `object` is.
    pub fn add_if_same(&mut self, value: Polyhedron, object: usize) -> bool {
        let place = self.places[object];
        let is_same = match (place, value) {
            (Place::Toast(kept, _), Polyhedron::Toasted(pointer)) => kept == pointer,
            (Place::Spool(number), Polyhedron::InMemory(bytes)) => {
                self.spool.with(number as usize, |kept| bytes.starts_with(kept))
            }
            _ => false,
        };
        self.places.extend(is_same.then_some(place));
        is_same
    }

    pub fn end_right(&mut self) {
        self.right = [self.places.len(), self.spool.len(), self.outlines.len()];
    }

    pub fn forget_left(&mut self) {
        self.places.truncate(self.right[0]);
        self.spool.truncate(self.right[1]);
        self.outlines.truncate(self.right[2]);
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
    fn foresee(&self, object: u32, length: usize) {
        if let Place::Toast(_, Some(outline)) = self.places[object as usize] {
            self.outlines.prefetch(outline as usize, length);
        }
    }

    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        match self.places[object as usize] {
            Place::Toast(_, Some(outline))
                if self.outlines.with(outline as usize, <[u8]>::len) >= range.end =>
            {
                self.outlines.read(outline as usize, range, into)
            }
            Place::Toast(pointer, _) => {
                Polyhedron::Toasted(pointer).read(&mut self.toast, range, into)
            }
            Place::Spool(number) => self.spool.read(number as usize, range, into),
        }
    }
}
