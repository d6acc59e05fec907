//! Where each row's mesh is: in TOAST, or, for one that was computed or came inline, in a spool.

use std::ops::Range;
use std::sync::Arc;

use st3d_join::{Object, Store};
use st3d_prepared::Summary;

use super::spool::Spool;
use crate::backend::toast::{CHUNK_LENGTH, ToastPointer, ToastReader};
use crate::backend::value::Polyhedron;
use crate::error::OrRaise;

#[derive(Clone, Copy)]
enum Place {
    /// With the spool's number for its outline, or all its facets, if they came in its first chunk.
    Toast(ToastPointer, Option<u32>),
    Spool(u32),
}

/// Numbered as the join's objects are.
pub struct Values {
    places: Vec<Place>,
    spool: Spool,
    /// The spool's memory that outlines may not take: unlike meshes, they can be read again.
    kept_for_meshes: usize,
    /// Room for the start of the value at hand.
    chunk: Vec<u8>,
    toast: ToastReader,
    /// How many places, and how many of the spool's strings, are the right side's.
    right: [usize; 2],
    pub bytes_gathered: u64,
}

impl Values {
    pub fn new(allowance: usize) -> Self {
        Self {
            places: Vec::new(),
            spool: Spool::new(allowance),
            kept_for_meshes: allowance / 4,
            chunk: Vec::new(),
            toast: ToastReader::new(),
            right: [0; 2],
            bytes_gathered: 0,
        }
    }

    /// Keeps a mesh as the next object, and returns that and its SRID, unless it is empty.
    pub fn add(&mut self, mut value: Polyhedron) -> Option<(Object, i32)> {
        self.chunk.clear();
        let start: &[u8] = match &mut value {
            Polyhedron::Toasted(pointer) => {
                // The rest of the header's chunk costs next to nothing.
                self.toast.read(pointer, 0..pointer.len().min(CHUNK_LENGTH), &mut self.chunk);
                &self.chunk[..]
            }
            &mut Polyhedron::InMemory(bytes) => bytes,
            Polyhedron::Compressed(_) | Polyhedron::Small(_) => {
                return value.with_unpacked(|value| self.add(value));
            }
        };
        let summary = Summary::read(start).or_raise();
        if summary.is_empty() {
            return None;
        }
        let (place, kept) = match value {
            Polyhedron::Toasted(pointer) => {
                let outline = (summary.voxel_count > 1).then_some(summary.outline_length);
                let mut lengths = [summary.exact_length].into_iter().chain(outline);
                let kept = lengths.find_map(|length| self.chunk.get(..length));
                let kept =
                    kept.filter(|kept| self.spool.has_room_for(kept.len() + self.kept_for_meshes));
                (Place::Toast(pointer, kept.map(|kept| self.spool.push(kept))), &self.chunk[..])
            }
            _ => {
                let kept = &start[..summary.leveled_length.min(start.len())];
                (Place::Spool(self.spool.push(kept)), kept)
            }
        };
        self.places.push(place);
        self.bytes_gathered += kept.len() as u64;
        Some((Object::new(&summary, 0), summary.srid))
    }

    /// Keeps a mesh as the next object if it is the very value that `object` is.
    pub fn add_if_same(&mut self, value: Polyhedron, object: usize) -> bool {
        let place = self.places[object];
        let is_same = match (place, value) {
            (Place::Toast(kept, _), Polyhedron::Toasted(pointer)) => kept == pointer,
            (Place::Spool(number), Polyhedron::InMemory(bytes)) => {
                self.spool.with(number as usize, |kept| bytes.starts_with(kept))
            }
            (Place::Spool(number), Polyhedron::Small(small)) => self
                .spool
                .with(number as usize, |kept| small.expands_to(kept, &mut self.chunk).or_raise()),
            (Place::Spool(_), Polyhedron::Compressed(_)) => {
                return value.with_unpacked(|value| self.add_if_same(value, object));
            }
            _ => false,
        };
        self.places.extend(is_same.then_some(place));
        is_same
    }

    pub fn end_right(&mut self) {
        self.right = [self.places.len(), self.spool.len()];
    }

    pub fn forget_left(&mut self) {
        self.places.truncate(self.right[0]);
        self.spool.truncate(self.right[1]);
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
    fn resident(&self, object: u32) -> Option<Arc<[u8]>> {
        match self.places[object as usize] {
            Place::Toast(_, start) => self.spool.shared(start? as usize),
            Place::Spool(number) => self.spool.shared(number as usize),
        }
    }

    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        match self.places[object as usize] {
            Place::Toast(pointer, _) => {
                Polyhedron::Toasted(pointer).read(&mut self.toast, range, into)
            }
            Place::Spool(number) => self.spool.read(number as usize, range, into),
        }
    }
}
