//! One thread's way to meshes: it reads what nobody has yet, and no more than the stage needs.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use st3d_geometry::memory::with_capacity;
use st3d_prepared::{PreparedMesh, SmallValue, StoredError};
use st3d_query::distance::SMALL_MESH_LENGTH;
use st3d_query::{Pager, Shape, SharedStore, ThreadReader};

use super::held::{HeldMeshes, Outline, Part, Slot};
use crate::cache::Cache;
use crate::object::Object;
use crate::pair::Stage;
use crate::query::JoinError;
use crate::shapes::Shapes;
use crate::task::Task;

/// About the outline of a mesh that has a sketch.
const PREFETCHED: usize = 1200;

pub(super) struct Tally {
    /// The objects of which nothing was held before.
    pub arrivals: Vec<u32>,
    /// Read for outlines, and for facets.
    pub bytes: [(Stage, usize); 2],
    /// Of meshes that had been evicted.
    pub bytes_again: usize,
}

pub(super) struct Reading<'a> {
    objects: &'a [Object],
    held: &'a HeldMeshes,
    cache: &'a Cache,
    store: &'a dyn SharedStore,
    reader: RefCell<(ThreadReader<'a>, Tally)>,
    needs_whole_meshes: bool,
    sketches_decide: bool,
    needs_facets: Cell<bool>,
}

impl<'a> Reading<'a> {
    pub fn new(
        task: &Task,
        objects: &'a [Object],
        held: &'a HeldMeshes,
        cache: &'a Cache,
        store: &'a dyn SharedStore,
    ) -> Self {
        let bytes = [(Stage::Voxels, 0), (Stage::Facets, 0)];
        let tally = Tally { arrivals: Vec::new(), bytes, bytes_again: 0 };
        Self {
            objects,
            held,
            cache,
            store,
            reader: RefCell::new((store.reader(), tally)),
            needs_whole_meshes: task.profile.needs_whole_meshes,
            sketches_decide: task.sketches_decide(),
            needs_facets: Cell::new(true),
        }
    }

    pub fn begin(&self, stage: Stage) {
        self.needs_facets.set(stage != Stage::Voxels);
    }

    /// Whether at least an object's outline is in memory.
    pub fn has(&self, object: u32) -> bool {
        !self.held.slot(object).is_empty() || self.store.resident(object).is_some()
    }

    /// Asks for the start of a mesh that is in memory, unless this pass has used it already.
    #[inline]
    pub fn prefetch(&self, object: u32) {
        if self.held.is_new_to_pass(object) {
            let slot = self.held.slot(object);
            let held = slot.whole.get().or(slot.outline.get().map(|outline| &outline.bytes));
            if let Some(bytes) = held.map(|bytes| &**bytes).or_else(|| self.store.resident(object))
            {
                st3d_geometry::prefetch(bytes.as_ptr(), bytes.len().min(PREFETCHED));
            }
        }
    }

    pub fn into_tally(self) -> Tally {
        self.reader.into_inner().1
    }

    /// The start of a value, if that many bytes can be had without reading.
    #[inline]
    fn in_memory<'s>(
        &'s self,
        object: u32,
        slot: &'s Slot,
        length: u32,
    ) -> Result<Option<&'s [u8]>, StoredError> {
        let (resident, is_enough) =
            (self.store.resident(object), |bytes: &&[u8]| bytes.len() >= length as usize);
        if let Some(small) = resident.and_then(SmallValue::of) {
            return self.expand(object, slot, small).map(Some);
        }
        Ok(resident.filter(is_enough).or_else(|| self.cache.loaded(object).filter(is_enough)))
    }

    #[cold]
    fn expand<'s>(
        &self,
        object: u32,
        slot: &'s Slot,
        small: SmallValue,
    ) -> Result<&'s [u8], StoredError> {
        let mut bytes = Vec::new();
        small.expand_unsealed(&mut bytes)?;
        self.reader.borrow_mut().1.arrivals.push(object);
        Ok(self.held.fill(&slot.whole, bytes.len(), || Ok(bytes.into()))?)
    }

    /// The range's bytes, after those of `known`. They have yet to be verified.
    fn read(
        &self,
        object: u32,
        known: &[u8],
        range: Range<usize>,
    ) -> Result<Box<[u8]>, StoredError> {
        let ((read, tally), slot) = (&mut *self.reader.borrow_mut(), self.held.slot(object));
        let length = known.len() + range.len();
        let mut bytes = with_capacity(length);
        bytes.extend_from_slice(known);
        if !read(object, range.clone(), &mut bytes) || bytes.len() != length {
            return Err(StoredError::NotAtHand);
        }
        let has_facets = range.end > self.objects[object as usize].outline_length as usize;
        tally.bytes[usize::from(has_facets)].1 += range.len();
        tally.bytes_again += if slot.was_evicted { range.len() } else { 0 };
        tally.arrivals.extend(slot.is_empty().then_some(object));
        Ok(bytes.into())
    }

    #[cold]
    fn read_whole<'s>(&self, object: u32, slot: &'s Slot) -> Result<&'s [u8], StoredError> {
        let length = self.objects[object as usize].exact_length as usize;
        let outline = slot.outline.get().map(|outline| &*outline.bytes);
        let known = outline.or(self.store.resident(object)).unwrap_or_default();
        let read = || verified(self.read(object, known, known.len()..length)?);
        Ok(self.held.fill(&slot.whole, length, read)?)
    }

    #[cold]
    fn read_outline<'s>(&self, object: u32, slot: &'s Slot) -> Result<&'s [u8], StoredError> {
        let Object { outline_length, exact_length, .. } = self.objects[object as usize];
        let bytes = verified(self.read(object, &[], 0..outline_length as usize)?)?;
        let is_paged = exact_length as usize > SMALL_MESH_LENGTH;
        let places = if is_paged { PreparedMesh::reopen(&bytes)?.summary().voxel_count } else { 0 };
        let length = bytes.len() + places * size_of::<Part>();
        let outline = || {
            let mut blocks = with_capacity(places);
            blocks.resize_with(places, Part::new);
            Ok(Outline { bytes, blocks: blocks.into() })
        };
        Ok(&self.held.fill(&slot.outline, length, outline)?.bytes)
    }

    #[cold]
    fn read_block<'s>(
        &self,
        object: u32,
        range: Range<usize>,
        place: &'s Part,
    ) -> Result<&'s [u8], StoredError> {
        let read = || {
            let block = self.read(object, &[], range.clone())?;
            PreparedMesh::verify_block(&block).map(|()| block)
        };
        Ok(self.held.fill(place, range.len(), read)?)
    }

    /// As much of a value as the stage needs at once, and whether its blocks are to be paged.
    #[inline]
    fn start_of(&self, number: u32) -> Result<(&[u8], bool), StoredError> {
        let (slot, needs_facets) = (self.held.slot(number), self.needs_facets.get());
        match (slot.whole.get(), slot.outline.get()) {
            (Some(whole), _) => return Ok((whole, false)),
            (_, Some(outline)) if !needs_facets => return Ok((&outline.bytes, false)),
            _ => {}
        }
        let object = &self.objects[number as usize];
        let needed = if needs_facets { object.exact_length } else { object.outline_length };
        if let Some(bytes) = self.in_memory(number, slot, needed)? {
            return Ok((bytes, false));
        }
        // A small mesh is a block or two, and the methods for such meshes need all its vertices.
        let is_read_whole = match object.exact_length as usize <= SMALL_MESH_LENGTH {
            true => needs_facets || !(object.has_sketch && self.sketches_decide),
            false => self.needs_whole_meshes,
        };
        Ok(match slot.outline.get() {
            _ if is_read_whole => (self.read_whole(number, slot)?, false),
            Some(outline) => (&outline.bytes, needs_facets),
            None => (self.read_outline(number, slot)?, needs_facets),
        })
    }
}

fn verified(bytes: Box<[u8]>) -> Result<Box<[u8]>, StoredError> {
    PreparedMesh::open(&bytes)?;
    Ok(bytes)
}

impl Shapes for Reading<'_> {
    #[inline]
    fn shape(&self, object: u32) -> Result<Shape<'_>, JoinError> {
        let (bytes, is_paged) = self.start_of(object)?;
        let shape = Shape::as_stored(PreparedMesh::reopen(bytes)?);
        Ok(if is_paged { shape.paged(self, object) } else { shape })
    }
}

impl Pager for Reading<'_> {
    fn block<'b>(
        &'b self,
        object: u32,
        outline: &PreparedMesh,
        voxel: u32,
        _: &'b mut Option<Rc<Vec<u8>>>,
    ) -> Result<&'b [u8], StoredError> {
        let first = outline.first_voxel_of_block(voxel)?;
        let held = self.held.slot(object).outline.get().expect("a paged mesh's outline is held");
        let place = &held.blocks[first as usize];
        match place.get() {
            Some(block) => Ok(block),
            None => self.read_block(object, outline.block_of(first)?, place),
        }
    }
}
