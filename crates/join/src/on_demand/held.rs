//! The outlines, blocks and whole meshes that threads have read. They only come during a pass, and
//! only go between two, so that a thread borrows them without a lock.
//!
//! Fresh memory costs more than a second read: the system has to map and clear it. So far less is
//! kept than there may be room for, and more only when meshes prove to be read again.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use st3d_prepared::StoredError;

/// Bytes that are kept from pass to pass, at first.
const KEPT_AT_FIRST: usize = 16 << 20;

pub(super) type Part = OnceLock<Box<[u8]>>;

pub(super) struct Outline {
    pub bytes: Box<[u8]>,
    /// Each under the number of its first voxel. Empty for a small mesh, which is not paged.
    pub blocks: Box<[Part]>,
}

#[derive(Default)]
pub(super) struct Slot {
    pub whole: Part,
    pub outline: OnceLock<Outline>,
    pub was_evicted: bool,
    /// The last pass that used it.
    pass: AtomicU32,
}

impl Slot {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.whole.get().is_none() && self.outline.get().is_none()
    }

    /// Returns the bytes that it held.
    fn clear(&mut self) -> usize {
        let length = |part: &Part| part.get().map_or(0, |bytes| bytes.len());
        let of_outline = self.outline.take().map_or(0, |Outline { bytes, blocks }| {
            bytes.len() + size_of_val(&*blocks) + blocks.iter().map(length).sum::<usize>()
        });
        of_outline + length(&std::mem::take(&mut self.whole))
    }
}

#[derive(Default)]
pub(crate) struct HeldMeshes {
    slots: Vec<Slot>,
    /// The slots that hold something, and perhaps some that have been released.
    occupied: Vec<u32>,
    bytes: AtomicUsize,
    /// The most that may be held.
    room: usize,
    /// What has been added to [`KEPT_AT_FIRST`].
    kept_more: usize,
    pass: u32,
}

impl HeldMeshes {
    /// Keeps the first `kept` objects' meshes.
    pub fn renumber(&mut self, kept: usize) {
        if self.slots.len() > kept {
            (kept..self.slots.len()).for_each(|object| self.release(object as u32));
            self.slots.truncate(kept);
        }
    }

    pub fn release(&mut self, object: u32) {
        *self.bytes.get_mut() -= self.slots.get_mut(object as usize).map_or(0, Slot::clear);
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// Releases the meshes that have gone unused longest.
    pub fn shrink_to(&mut self, bytes: usize) {
        self.evict(bytes, u32::MAX);
    }

    /// As [`Self::shrink_to`], but only those that were last used before this pass.
    fn evict(&mut self, bytes: usize, before: u32) {
        if self.bytes() <= bytes {
            return;
        }
        self.forget_released();
        let mut occupied = std::mem::take(&mut self.occupied);
        occupied.sort_by_cached_key(|&object| self.slots[object as usize].pass.load(Relaxed));
        // Going well below spares the next passes this sort.
        let bytes = bytes - bytes / 4;
        occupied.retain(|&object| {
            let slot = &mut self.slots[object as usize];
            let stays = *self.bytes.get_mut() <= bytes || *slot.pass.get_mut() >= before;
            if !stays {
                *self.bytes.get_mut() -= slot.clear();
                slot.was_evicted = true;
            }
            stays
        });
        self.occupied = occupied;
    }

    fn forget_released(&mut self) {
        self.occupied.sort_unstable();
        self.occupied.dedup();
        let is_held =
            |&object: &u32| self.slots.get(object as usize).is_some_and(|it| !it.is_empty());
        self.occupied.retain(is_held);
    }

    /// For `count` objects in all, which may take `room` bytes. Half of that is then free.
    pub(super) fn begin_pass(&mut self, count: usize, room: usize) {
        self.slots.resize_with(count, Slot::default);
        if self.occupied.len() > 2 * count {
            self.forget_released();
        }
        self.evict(KEPT_AT_FIRST + self.kept_more, self.pass);
        self.shrink_to(room / 2);
        (self.room, self.pass) = (room, self.pass + 1);
    }

    /// Whether the pass should end, so that the batches under way still find room.
    pub(super) fn is_nearly_full(&self) -> bool {
        self.bytes() > self.room - self.room / 4
    }

    /// What one thread has read in a pass: of which objects first, how many bytes, and how many of those again.
    pub(super) fn note_reads(&mut self, arrivals: Vec<u32>, bytes: usize, again: usize) {
        self.occupied.extend(arrivals);
        if again > bytes / 4 {
            self.kept_more = (self.kept_more + 2 * again).min(self.room);
        }
    }

    #[inline]
    pub(super) fn is_new_to_pass(&self, object: u32) -> bool {
        self.slots[object as usize].pass.load(Relaxed) != self.pass
    }

    /// Counts as a use.
    #[inline]
    pub(super) fn slot(&self, object: u32) -> &Slot {
        let slot = &self.slots[object as usize];
        // A needless write would take the slot's cache line from the other threads.
        if slot.pass.load(Relaxed) != self.pass {
            slot.pass.store(self.pass, Relaxed);
        }
        slot
    }

    /// Fills a place with something of this length, unless another thread does first.
    pub(super) fn fill<'a, T>(
        &self,
        place: &'a OnceLock<T>,
        length: usize,
        read: impl FnOnce() -> Result<T, StoredError>,
    ) -> Result<&'a T, StoredError> {
        let has_room = self.bytes.fetch_add(length, Relaxed) + length <= self.room;
        let read = if has_room { read() } else { Err(StoredError::NotAtHand) };
        let is_kept = read.map(|read| place.set(read).is_ok());
        if is_kept != Ok(true) {
            self.bytes.fetch_sub(length, Relaxed);
        }
        is_kept.map(|_| place.get().expect("one thread has filled it"))
    }
}
