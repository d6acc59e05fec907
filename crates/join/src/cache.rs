//! The meshes that rounds have in memory, within a budget.
//!
//! A round first pins what it needs. Then one thread loads, while others already use what has come.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use st3d_geometry::interrupt::checkpoint_at;
use st3d_prepared::PreparedMesh;
use st3d_query::{KeptInterior, Shape, Store, read_prefix};

use crate::query::JoinError;
use crate::shapes::Shapes;

#[derive(Default)]
struct Slot {
    bytes: OnceLock<Box<[u8]>>,
    /// The store's own bytes, which count for no budget here, and whether they have been verified.
    resident: Option<Arc<[u8]>>,
    is_verified: AtomicBool,
    interior: KeptInterior,
    /// How much of the value `bytes` holds, or is about to.
    length: u32,
    /// The last round that pinned it.
    round: u32,
    /// About how many bytes of its facets pairs have needed.
    demand: u32,
}

impl Slot {
    #[inline]
    fn resident_length(&self) -> u32 {
        self.resident.as_ref().map_or(0, |bytes| bytes.len() as u32)
    }
}

pub(crate) enum Pinned {
    /// It is held, or this round already loads it.
    Coming,
    Missing,
    /// Earlier pairs count on its outline, which has made way for the whole mesh.
    Withdrawn,
}

#[derive(Default)]
pub(crate) struct Cache {
    slots: Vec<Slot>,
    /// The slots that have a length, and perhaps some that have lost it.
    occupied: Vec<u32>,
    /// So many of those at the start are known to be of objects that [`Self::renumber`] keeps.
    lasting: usize,
    held: usize,
    pinned: usize,
    round: u32,
}

impl Cache {
    /// Keeps the first `kept` objects' meshes, always as many.
    pub fn renumber(&mut self, kept: usize) {
        (kept..self.slots.len()).for_each(|object| self.release(object as u32));
        self.occupied.extract_if(self.lasting.., |object| *object as usize >= kept).for_each(drop);
        self.lasting = self.occupied.len();
        self.slots.truncate(kept);
    }

    /// Makes room for `count` objects in all, and takes note of what the store keeps of them.
    pub fn admit(&mut self, count: usize, store: &dyn Store) {
        for object in self.slots.len()..count {
            checkpoint_at(object);
            self.slots.push(Slot { resident: store.resident(object as u32), ..Slot::default() });
        }
    }

    pub fn held(&self) -> usize {
        self.held
    }

    /// The checked start of a value that a round has loaded.
    #[inline]
    pub fn loaded(&self, object: u32) -> Option<&[u8]> {
        self.slots.get(object as usize)?.bytes.get().map(|bytes| &**bytes)
    }

    pub fn begin_round(&mut self) {
        self.round += 1;
        self.pinned = 0;
    }

    pub fn pinned(&self) -> usize {
        self.pinned
    }

    #[inline]
    pub fn length(&self, object: u32) -> u32 {
        let slot = &self.slots[object as usize];
        slot.length.max(slot.resident_length())
    }

    #[inline]
    pub fn is_resident(&self, object: u32) -> bool {
        self.slots[object as usize].resident.is_some()
    }

    #[inline]
    pub fn demand(&self, object: u32) -> u32 {
        self.slots[object as usize].demand
    }

    #[inline]
    pub fn add_demand(&mut self, object: u32, bytes: u32) {
        self.slots[object as usize].demand = self.demand(object).saturating_add(bytes);
    }

    /// How much [`Self::pin`] would add to what is pinned.
    #[inline]
    pub fn cost(&self, object: u32, length: u32) -> usize {
        let slot = &self.slots[object as usize];
        if length <= slot.resident_length() {
            return 0;
        }
        (length.max(slot.length) - if slot.round == self.round { slot.length } else { 0 }) as usize
    }

    /// Reserves at least `length` bytes of a mesh for this round.
    #[inline]
    pub fn pin(&mut self, object: u32, length: u32) -> Pinned {
        if length <= self.slots[object as usize].resident_length() {
            return Pinned::Coming;
        }
        self.pinned += self.cost(object, length);
        let slot = &mut self.slots[object as usize];
        let is_in_use = std::mem::replace(&mut slot.round, self.round) == self.round;
        if slot.length >= length {
            return Pinned::Coming;
        }
        if slot.length == 0 {
            self.occupied.push(object);
        }
        self.held += (length - std::mem::replace(&mut slot.length, length)) as usize;
        match (is_in_use, slot.bytes.take()) {
            (false, _) => Pinned::Missing,
            (true, Some(_)) => Pinned::Withdrawn,
            (true, None) => Pinned::Coming,
        }
    }

    pub fn release(&mut self, object: u32) {
        let Some(slot) = self.slots.get_mut(object as usize) else { return };
        self.held -= slot.length as usize;
        slot.interior.release();
        (slot.bytes, slot.length, slot.round, slot.demand) = Default::default();
    }

    /// For a mesh of format version 1.
    pub fn was_found_open(&self, object: usize) -> bool {
        self.slots.get(object).is_some_and(|slot| slot.interior.is_open())
    }

    /// Releases the meshes that have gone unused longest, but none that is pinned.
    pub fn shrink_to(&mut self, budget: usize) {
        if self.held <= budget {
            return;
        }
        // Going well below spares the next rounds this sort.
        let budget = budget - budget / 8;
        let mut occupied = std::mem::take(&mut self.occupied);
        occupied.sort_by_cached_key(|&object| (self.slots[object as usize].round, object));
        occupied.dedup();
        occupied.retain(|&object| {
            if self.held > budget && self.slots[object as usize].round != self.round {
                self.release(object);
            }
            self.slots[object as usize].length > 0
        });
        (self.occupied, self.lasting) = (occupied, 0);
    }

    /// Reads a mesh that [`Self::pin`] asked for, and returns its length.
    pub fn load(&self, object: u32, store: &mut dyn Store) -> Result<usize, JoinError> {
        let slot = &self.slots[object as usize];
        let (length, bytes) =
            (slot.length as usize, read_prefix(store, object, slot.length as usize)?);
        slot.bytes.get_or_init(|| bytes.into_boxed_slice());
        Ok(length)
    }
}

impl Shapes for Cache {
    #[inline]
    fn shape(&self, object: u32) -> Result<Shape<'_>, JoinError> {
        let slot = &self.slots[object as usize];
        let bytes: &[u8] = match (slot.bytes.get(), &slot.resident) {
            (Some(bytes), _) => bytes,
            (None, Some(bytes)) => {
                if !slot.is_verified.load(Ordering::Relaxed) {
                    PreparedMesh::open(bytes)?;
                    slot.is_verified.store(true, Ordering::Relaxed);
                }
                bytes
            }
            (None, None) => unreachable!("a pair waits until its meshes are loaded"),
        };
        Ok(Shape::new(PreparedMesh::reopen(bytes)?, &slot.interior))
    }
}
