//! Where each row's mesh is: in TOAST, or, for one that was computed or came inline, in a spool.

use std::ops::Range;
use std::sync::Arc;

use st3d_join::{Object, SharedStore, Store, ThreadReader, Workers};
use st3d_prepared::{PreparedMesh, StoredError, Summary};

use super::headers::{Place, read_headers, start_to_keep};
use super::spool::{InMemory, Spool};
use crate::backend::process::check_for_interrupts;
use crate::backend::toast::direct::DirectTables;
use crate::backend::toast::{CHUNK_LENGTH, ToastPointer, ToastReader};
use crate::backend::value::Polyhedron;
use crate::error::OrRaise;
use crate::settings;

/// Numbered as the join's objects are.
pub struct Values {
    places: Vec<Place>,
    spool: Spool,
    /// The spool's memory that outlines may not take: unlike meshes, they can be read again.
    kept_for_meshes: usize,
    /// Room for the start of the value at hand.
    chunk: Vec<u8>,
    toast: ToastReader,
    /// `None` if only the backend's thread is to read.
    direct: Option<DirectTables>,
    has_unread: bool,
    /// Whether most pairs will need no more than outlines, which are then worth keeping.
    outlines_decide: bool,
    /// How many places, and how many of the spool's strings, are the right side's.
    right: [usize; 2],
    pub bytes_gathered: u64,
}

impl Values {
    pub fn new(allowance: usize, outlines_decide: bool) -> Self {
        Self {
            places: Vec::new(),
            spool: Spool::new(allowance),
            kept_for_meshes: allowance / 4,
            chunk: Vec::new(),
            toast: ToastReader::new(),
            direct: settings::direct_reads().then(DirectTables::default),
            has_unread: false,
            outlines_decide,
            right: [0; 2],
            bytes_gathered: 0,
        }
    }

    /// Keeps a mesh as the next object, and returns that and its SRID, unless it is empty.
    /// For one in TOAST, which is too long to be empty, both wait for [`Self::read_headers`].
    pub fn add(&mut self, value: Polyhedron) -> Option<(Object, i32)> {
        let bytes = match value {
            Polyhedron::Toasted(pointer) => {
                self.places.push(Place::Unread(pointer));
                self.has_unread = true;
                return Some((Object::unread(), 0));
            }
            Polyhedron::InMemory(bytes) => bytes,
            Polyhedron::Small(small) => {
                let summary = small.summary().or_raise();
                self.places.push(Place::Small(self.spool.push(small.as_stored())));
                self.bytes_gathered += value.len() as u64;
                return Some((Object::new(&summary, 0), summary.srid));
            }
            Polyhedron::Compressed(_) => return value.with_unpacked(|value| self.add(value)),
        };
        let summary = Some(Summary::read(bytes).or_raise()).filter(|it| !it.is_empty())?;
        let kept = &bytes[..summary.leveled_length.min(bytes.len())];
        PreparedMesh::open(kept).or_raise();
        self.places.push(Place::Spool(self.spool.push(kept)));
        self.bytes_gathered += kept.len() as u64;
        Some((Object::new(&summary, 0), summary.srid))
    }

    /// `objects` are the last that were added. Fills in those that waited, and returns their SRIDs.
    pub fn read_headers(&mut self, objects: &mut [Object], workers: &Workers) -> Vec<Option<i32>> {
        if !std::mem::take(&mut self.has_unread) {
            return Vec::new();
        }
        let (first, mut srids) = (self.places.len() - objects.len(), vec![None; objects.len()]);
        let room = if self.outlines_decide { self.room_for_outlines() } else { 0 };
        if let Some(tables) = &mut self.direct {
            let places = &mut self.places[first..];
            for (at, start) in read_headers(tables, places, (objects, &mut srids), room, workers) {
                self.bytes_gathered += (start.len() - Summary::LENGTH) as u64;
                if let Place::Direct(_, kept) = &mut places[at] {
                    *kept = Some(self.spool.adopt(start));
                }
            }
        }
        self.bytes_gathered += (srids.iter().flatten().count() * Summary::LENGTH) as u64;
        for (at, object) in objects.iter_mut().enumerate() {
            if let Place::Unread(pointer) = self.places[first + at] {
                check_for_interrupts();
                let summary;
                (self.places[first + at], summary) = self.read_first_chunk(pointer);
                object.describe(&summary);
                srids[at] = Some(summary.srid);
            }
        }
        self.pause();
        srids
    }

    fn room_for_outlines(&self) -> usize {
        self.spool.room().saturating_sub(self.kept_for_meshes)
    }

    /// For this thread, the rest of the header's chunk costs next to nothing, and a second visit much.
    fn read_first_chunk(&mut self, mut pointer: ToastPointer) -> (Place, Summary) {
        let length = pointer.len().min(CHUNK_LENGTH);
        self.chunk.clear();
        self.toast.read(&mut pointer, 0..length, &mut self.chunk);
        self.bytes_gathered += length as u64;
        let not_empty =
            |it: Summary| (!it.is_empty()).then_some(it).ok_or(StoredError::Damaged("length"));
        let summary = Summary::read(&self.chunk).and_then(not_empty).or_raise();
        let fits = |kept: &&[u8]| kept.len() + Spool::OVERHEAD <= self.room_for_outlines();
        let kept = start_to_keep(&summary, &self.chunk).filter(fits);
        kept.inspect(|kept| _ = PreparedMesh::open(kept).or_raise());
        (Place::Toast(pointer, kept.map(|kept| self.spool.push(kept))), summary)
    }

    /// Keeps a mesh as the next object if it is the very value that `object` is.
    pub fn add_if_same(&mut self, value: Polyhedron, object: usize) -> bool {
        let place = self.places[object];
        let is_same = match (place, value) {
            (_, Polyhedron::Toasted(pointer)) => place.pointer() == Some(pointer),
            (Place::Spool(number), Polyhedron::InMemory(bytes)) => {
                self.spool.with(number as usize, |kept| bytes.starts_with(kept))
            }
            (Place::Small(number), Polyhedron::Small(small)) => {
                self.spool.with(number as usize, |kept| kept == small.as_stored())
            }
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
        self.direct = None;
        self.spool.close();
    }
}

impl Store for Values {
    fn resident(&self, object: u32) -> Option<Arc<[u8]>> {
        self.spool.in_memory().get(self.places[object as usize].in_spool()?).cloned()
    }

    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        match self.places[object as usize] {
            Place::Spool(number) => self.spool.read(number as usize, range, into),
            Place::Small(number) => self.spool.with(number as usize, |kept| {
                Polyhedron::of(kept).read(&mut self.toast, range, into)
            }),
            place => {
                let pointer = place.pointer().expect("all other places are in TOAST");
                Polyhedron::Toasted(pointer).read(&mut self.toast, range, into)
            }
        }
    }

    fn shared(&self) -> Option<Box<dyn SharedStore + '_>> {
        let (places, spool) = (&self.places[..], self.spool.in_memory());
        Some(Box::new(SharedValues { places, spool, direct: self.direct.as_ref() }))
    }
}

struct SharedValues<'a> {
    places: &'a [Place],
    spool: InMemory<'a>,
    direct: Option<&'a DirectTables>,
}

impl SharedStore for SharedValues<'_> {
    fn resident(&self, object: u32) -> Option<&[u8]> {
        Some(match self.places[object as usize] {
            Place::Small(number) => self.spool.get(number as usize)?,
            place => self.spool.get(place.in_spool()?)?,
        })
    }

    fn reader(&self) -> ThreadReader<'_> {
        let mut reader = self.direct.map(DirectTables::reader);
        Box::new(move |object, range, into| match (self.places[object as usize], &mut reader) {
            (Place::Direct(mut value, _), Some(reader)) => reader.read(&mut value, range, into),
            _ => false,
        })
    }
}
