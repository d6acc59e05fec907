//! Which shared buffers hold a relation's pages, and a look into them from any thread.

use std::sync::atomic::{AtomicU32, Ordering, fence};

use foldhash::HashMap;
use pgrx::pg_sys::{self, ForkNumber};
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::prefetch;

use super::page::{PAGE_LENGTH, PageView};

/// A relation's tablespace, database and file number, with which a buffer's tag starts in every version.
pub(super) type Locator = [u32; 3];

const BLOCKS_IN_GROUP: usize = 512;

/// For each block, the number of its buffer plus 1, or 0. Groups of blocks that have none take no room.
pub(super) struct Buffers(Vec<Option<Box<[u32; BLOCKS_IN_GROUP]>>>);

impl Buffers {
    pub fn new(blocks: u32) -> Self {
        Self(vec![None; (blocks as usize).div_ceil(BLOCKS_IN_GROUP)])
    }

    /// A block that has been added since has no chunk of ours.
    fn insert(&mut self, block: u32, buffer: u32) {
        if let Some(group) = self.0.get_mut(block as usize / BLOCKS_IN_GROUP) {
            group.get_or_insert_with(|| Box::new([0; _]))[block as usize % BLOCKS_IN_GROUP] =
                buffer + 1;
        }
    }

    #[inline]
    pub fn get(&self, block: u32) -> Option<u32> {
        self.0.get(block as usize / BLOCKS_IN_GROUP)?.as_ref()?[block as usize % BLOCKS_IN_GROUP]
            .checked_sub(1)
    }
}

/// The locator, the fork and the block.
type Tag = [u32; 5];

const _: () = assert!(size_of::<pg_sys::BufferTag>() == size_of::<Tag>());

/// The shared buffers, which stay where they are for as long as the process lives.
#[derive(Clone, Copy)]
pub(super) struct Pool {
    descriptors: *mut pg_sys::BufferDescPadded,
    pages: *const u8,
    pub count: u32,
}

// SAFETY: it only reads memory that all the server's processes share, and expects that to change.
unsafe impl Sync for Pool {}

impl Pool {
    pub fn get() -> Self {
        // SAFETY: these globals are set before a backend starts.
        unsafe {
            let (descriptors, pages) = (pg_sys::BufferDescriptors, pg_sys::BufferBlocks.cast());
            Self { descriptors, pages, count: pg_sys::NBuffers as u32 }
        }
    }

    #[inline]
    fn descriptor(self, buffer: u32) -> *mut pg_sys::BufferDesc {
        assert!(buffer < self.count);
        self.descriptors.wrapping_add(buffer as usize).cast()
    }

    /// Without the buffer's lock, it may be a mix of two.
    #[inline]
    fn tag(self, buffer: u32) -> Tag {
        // SAFETY: the descriptor exists, and its tag is five integers.
        unsafe { (&raw const (*self.descriptor(buffer)).tag).cast::<Tag>().read_volatile() }
    }

    /// Whether the buffer now has this page in it. Ask before and after reading it.
    #[inline]
    pub fn holds(self, buffer: u32, [space, database, file]: Locator, block: u32) -> bool {
        fence(Ordering::Acquire);
        // SAFETY: the descriptor exists, and PostgreSQL changes its state only atomically.
        let state =
            unsafe { AtomicU32::from_ptr((&raw mut (*self.descriptor(buffer)).state).cast()) };
        self.tag(buffer) == [space, database, file, ForkNumber::MAIN_FORKNUM as u32, block]
            && state.load(Ordering::Acquire) & pg_sys::BM_VALID != 0
    }

    #[inline]
    pub fn page(self, buffer: u32) -> PageView<'static> {
        assert!(buffer < self.count);
        // SAFETY: the buffer exists, and buffers are aligned to more than a word.
        unsafe { PageView::at(self.pages.add(buffer as usize * PAGE_LENGTH)) }
    }

    /// A buffer spans several pages of memory, whose addresses are then translated together.
    #[inline]
    pub fn prefetch(self, buffer: u32) {
        prefetch(self.descriptor(buffer).cast(), 1);
        self.page(buffer).prefetch(0..1);
        self.page(buffer).prefetch(PAGE_LENGTH - 1..PAGE_LENGTH);
    }

    /// One pass over all buffers, for any number of relations. A page that keeps its buffer
    /// throughout keeps its tag too, and so is found.
    pub fn scan(self, relations: &mut HashMap<Locator, &mut Buffers>) {
        // Most buffers are told from ours by the last bits of their file's number alone.
        let bit = |file: u32| 1u64 << (file % 64);
        let files = relations.keys().fold(0, |files, &[.., file]| files | bit(file));
        for buffer in 0..self.count {
            checkpoint_at(buffer as usize);
            let [space, database, file, fork, block] = self.tag(buffer);
            if files & bit(file) != 0
                && fork == ForkNumber::MAIN_FORKNUM as u32
                && let Some(buffers) = relations.get_mut(&[space, database, file])
            {
                buffers.insert(block, buffer);
            }
        }
    }
}

/// Asks for each page in turn, and so also starts to read those that no buffer holds.
///
/// # Safety
/// The relation must be open, not temporary, and have so many blocks.
pub(super) unsafe fn look_up(relation: pg_sys::Relation, blocks: u32, buffers: &mut Buffers) {
    for block in 0..blocks {
        checkpoint_at(block as usize);
        // SAFETY: the caller's promise.
        let found = unsafe { pg_sys::PrefetchBuffer(relation, ForkNumber::MAIN_FORKNUM, block) };
        if let Ok(buffer) = u32::try_from(found.recent_buffer - 1) {
            buffers.insert(block, buffer);
        }
    }
}
