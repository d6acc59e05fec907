//! The two arguments of a scalar function. Joins return exactly the pairs and the distances that these give.

use st3d_geometry::{Facet, Point};
use st3d_prepared::{Closedness, PreparedMesh, SmallValue, StoredError, Summary};

use crate::contact::Contact;
use crate::distance::{Bounds, Detail, Goal, Searcher, box_bounds};
use crate::inside::{Containment, either_holds_part};
use crate::overlap::overlap_volume;
use crate::pages::Pages;
use crate::question::{Answer, Profile, Question};
use crate::shape::{KeptInterior, Shape};
use crate::store::{Store, read_prefix};

/// From here on a mesh is first read as an outline and single blocks.
const PAGED_LENGTH: usize = 256 << 10;

/// A mesh that is read no further than its uses need. Keeping it saves reading it again.
pub struct Operand {
    pub summary: Summary,
    /// A checked prefix of the stored value, or nothing.
    bytes: Vec<u8>,
    /// The whole stored value, if it has a small form. `bytes` then come from this, and not from the store.
    small: Vec<u8>,
    interior: KeptInterior,
    /// How much paging has read. Once that is as much as the mesh, the whole is read instead.
    paged_bytes: usize,
}

impl Operand {
    pub fn new(summary: Summary) -> Self {
        Self {
            summary,
            bytes: Vec::new(),
            small: Vec::new(),
            interior: KeptInterior::default(),
            paged_bytes: 0,
        }
    }

    /// One that is read whole or not at all.
    pub fn unpaged(summary: Summary) -> Self {
        Self { paged_bytes: summary.exact_length, ..Self::new(summary) }
    }

    /// It takes over the memory of a `spare` one, since a scan makes one for each row.
    #[inline]
    pub fn small(value: SmallValue, spare: Option<Self>) -> Result<Self, StoredError> {
        let spare = spare.filter(|spare| !spare.small.is_empty());
        let (mut bytes, mut small) = spare.map(|it| (it.bytes, it.small)).unwrap_or_default();
        bytes.clear();
        value.as_stored().clone_into(&mut small);
        Ok(Self { bytes, small, ..Self::unpaged(value.summary()?) })
    }

    /// For the same value, with nothing read yet.
    pub fn twin(&self) -> Self {
        Self { paged_bytes: self.paged_bytes, ..Self::new(self.summary) }
    }

    /// Whether what has been read is the start of this stored value.
    pub fn was_read_from(&self, value: &[u8]) -> bool {
        let read = if self.small.is_empty() { &self.bytes } else { &self.small };
        !read.is_empty() && value.starts_with(read)
    }

    /// About how many bytes it holds. A value of format version 1 may be prepared anew beside itself.
    pub fn memory(&self) -> usize {
        let is_old = self.summary.closedness == Closedness::NotStored && !self.bytes.is_empty();
        self.bytes.len() + self.small.len() + if is_old { self.summary.exact_length } else { 0 }
    }

    fn load(&mut self, number: u32, store: &mut dyn Store, whole: bool) -> Result<(), StoredError> {
        let Summary { outline_length, exact_length, .. } = self.summary;
        let pages = !whole && exact_length > PAGED_LENGTH && self.paged_bytes < exact_length / 4;
        let length = if pages { outline_length } else { exact_length };
        if self.bytes.len() < length {
            match SmallValue::of(&self.small) {
                Some(small) => _ = small.expand_unsealed(&mut self.bytes)?,
                None => self.bytes = read_prefix(store, number, length)?,
            }
        }
        Ok(())
    }
}

/// Two meshes that are not empty. They are objects 0 and 1 of the store.
pub struct Operands<'a> {
    searcher: &'a mut Searcher,
    store: &'a mut dyn Store,
    meshes: [&'a mut Operand; 2],
    in_place: [Option<&'a [u8]>; 2],
}

impl<'a> Operands<'a> {
    pub fn new(
        searcher: &'a mut Searcher,
        store: &'a mut dyn Store,
        meshes: [&'a mut Operand; 2],
    ) -> Self {
        Self { searcher, store, meshes, in_place: [None; 2] }
    }

    /// For whole values that are in memory and have been checked. Nothing of them is read or kept.
    pub fn in_place(self, values: [Option<&'a [u8]>; 2]) -> Self {
        Self { in_place: values, ..self }
    }

    pub fn distance(self, solid: bool) -> Result<f64, StoredError> {
        Ok(self.search(Goal::measure_up_to(f64::INFINITY), solid)?.upper)
    }

    pub fn are_within(self, limit: f64, solid: bool) -> Result<bool, StoredError> {
        Ok(self.search(Goal::within(limit), solid)?.upper <= limit)
    }

    /// A point of each surface.
    pub fn closest_points(self) -> Result<[Point; 2], StoredError> {
        self.with_shapes(false, Searcher::closest_points)
    }

    /// Whether all of the second is in the interior of the first, and touches none of its facets.
    pub fn first_contains_second(self) -> Result<bool, StoredError> {
        Ok(self.ask(&Containment::LeftContainsRight, &mut ())?.is_some())
    }

    /// The volume of what is inside both. `None` unless both are closed.
    pub fn overlap_volume(self) -> Result<Option<f64>, StoredError> {
        let [a, b] = self.meshes.each_ref().map(|mesh| mesh.summary);
        if !a.closedness.may_be_closed() || !b.closedness.may_be_closed() {
            return Ok(None);
        } else if [a.closedness, b.closedness] == [Closedness::Closed; 2]
            && !a.bounds.overlaps(&b.bounds)
        {
            return Ok(Some(0.0));
        }
        self.with_shapes(false, |_, shapes| overlap_volume(shapes))
    }

    /// The part of the first mesh's surface that is in contact with the second.
    pub fn contact(self, contact: Contact) -> Result<Vec<Facet>, StoredError> {
        let [a, b] = self.meshes.each_ref().map(|mesh| mesh.summary);
        if !contact.boxes_can_match(&a.bounds, &b.bounds) {
            return Ok(Vec::new());
        }
        self.with_shapes(false, |_, shapes| contact.surface(shapes))
    }

    /// The row that a join gives for this pair alone.
    pub fn ask<Q: Question>(
        self,
        question: &Q,
        scratch: &mut Q::Scratch,
    ) -> Result<Option<Answer>, StoredError> {
        let Profile { reach, needs_whole_meshes, .. } = question.profile();
        let [left, right] = self.meshes.each_ref().map(|mesh| &mesh.summary.bounds);
        if left.least_distance(right) > reach || !question.boxes_can_match(left, right) {
            return Ok(None);
        }
        self.with_shapes(needs_whole_meshes, |searcher, shapes| {
            question.answer(searcher, scratch, shapes, f64::INFINITY)
        })
    }

    fn search(self, goal: Goal, solid: bool) -> Result<Bounds, StoredError> {
        let [a, b] = self.meshes.each_ref().map(|mesh| (&mesh.summary.bounds, mesh.summary.anchor));
        let mut bounds = box_bounds(a, b);
        if bounds.lower > goal.cutoff || bounds.upper <= goal.enough {
            return Ok(bounds);
        }
        let solid = solid && bounds.lower == 0.0;
        self.with_shapes(false, |searcher, shapes| {
            if solid && either_holds_part(shapes)? {
                return Ok(Bounds::exactly(0.0));
            }
            searcher.tighten(Detail::Facets, shapes, goal, &mut bounds)?;
            Ok(bounds)
        })
    }

    fn with_shapes<T>(
        mut self,
        whole: bool,
        work: impl FnOnce(&mut Searcher, [&Shape; 2]) -> Result<T, StoredError>,
    ) -> Result<T, StoredError> {
        for ((mesh, in_place), number) in self.meshes.iter_mut().zip(self.in_place).zip(0..) {
            if in_place.is_none() {
                mesh.load(number, self.store, whole)?;
            }
        }
        let pages = Pages::new(self.store, 16 << 20);
        let shape = |number: u32| {
            let mesh = &self.meshes[number as usize];
            let bytes = self.in_place[number as usize].unwrap_or(&mesh.bytes);
            let shape = Shape::new(PreparedMesh::reopen(bytes)?, &mesh.interior);
            let is_whole = bytes.len() >= mesh.summary.exact_length;
            Ok::<_, StoredError>(if is_whole { shape } else { shape.paged(&pages, number) })
        };
        let answer = work(self.searcher, [&shape(0)?, &shape(1)?])?;
        self.meshes.iter_mut().for_each(|mesh| mesh.paged_bytes += pages.bytes_read() as usize);
        Ok(answer)
    }
}
