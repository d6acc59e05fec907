//! A relation's files, read on any thread, and read ahead once they prove not to be cached.

use std::ffi::OsStr;
use std::fs::File;
use std::marker::PhantomData;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashSet;
use pgrx::pg_sys::{self, RELSEG_SIZE};

use super::page::{PAGE_LENGTH, PageCopy};

/// The pages that are asked for at a time. The system cuts a longer request short.
const STRETCH: u32 = 32;

const MOST_STRETCHES_AHEAD: u32 = 64;

/// How many segments this backend has open.
static OPEN: AtomicI32 = AtomicI32::new(0);

/// An open file that PostgreSQL counts, and which only the backend's thread may therefore drop.
struct Segment(File, PhantomData<MutexGuard<'static, ()>>);

impl Segment {
    fn open(name: &OsStr) -> Option<Self> {
        // PostgreSQL lends a third of its descriptors. Half of those are left for connections to other
        // servers and for waiting, which fail without one.
        // SAFETY: the limit is set before a backend starts.
        let has_spare = OPEN.load(Relaxed) < unsafe { pg_sys::max_safe_fds } / 6;
        let file = has_spare.then(|| File::open(name).ok())??;
        // SAFETY: it only counts, and `drop` counts back.
        unsafe { pg_sys::AcquireExternalFD() }.then(|| {
            OPEN.fetch_add(1, Relaxed);
            Self(file, PhantomData)
        })
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        OPEN.fetch_sub(1, Relaxed);
        // SAFETY: it was counted by `open`, on this thread.
        unsafe { pg_sys::ReleaseExternalFD() }
    }
}

pub(super) struct Files {
    segments: Vec<Segment>,
    /// Whether most of the relation will be needed, so that a miss is a reason to read on.
    reads_ahead: bool,
    misses: AtomicU32,
    /// Not every file system can tell what it has cached.
    is_blind: AtomicBool,
    /// None is asked for twice, so that reading ahead costs at most one pass over the files.
    stretches_asked: Mutex<HashSet<u32>>,
}

impl Files {
    /// Opens as many as there are descriptors to spare. The pages of the others cannot be read.
    pub fn open(path: &[u8], blocks: u32, reads_ahead: bool) -> Self {
        let open = |number: u32| {
            let mut name = OsStr::from_bytes(path).to_owned();
            if number > 0 {
                name.push(format!(".{number}"));
            }
            Segment::open(&name)
        };
        let segments = (0..blocks.div_ceil(RELSEG_SIZE)).map_while(open).collect();
        let (misses, is_blind, stretches_asked) = Default::default();
        Self { segments, reads_ahead, misses, is_blind, stretches_asked }
    }

    /// The file that has a block, and the block's place in it.
    fn place(&self, block: u32) -> Option<(i32, libc::off_t)> {
        let file = self.segments.get((block / RELSEG_SIZE) as usize)?;
        Some((
            file.0.as_raw_fd(),
            libc::off_t::from(block % RELSEG_SIZE) * PAGE_LENGTH as libc::off_t,
        ))
    }

    /// Reads the pages from `block` on, and returns how many it got.
    pub fn read(&self, block: u32, pages: &mut [PageCopy]) -> usize {
        let Some((file, at)) = self.place(block) else { return 0 };
        let target =
            libc::iovec { iov_base: pages.as_mut_ptr().cast(), iov_len: size_of_val(pages) };
        if !self.is_blind.load(Relaxed) {
            // SAFETY: the file is open, and any bytes may go into the pages.
            match unsafe { libc::preadv2(file, &target, 1, at, libc::RWF_NOWAIT) } {
                length if length >= PAGE_LENGTH as isize => return length as usize / PAGE_LENGTH,
                -1 if std::io::Error::last_os_error().raw_os_error() != Some(libc::EAGAIN) => {
                    self.is_blind.store(true, Relaxed)
                }
                _ => self.note_miss(block),
            }
        }
        // SAFETY: as above.
        unsafe { libc::pread(file, target.iov_base, target.iov_len, at) }.max(0) as usize
            / PAGE_LENGTH
    }

    /// The more misses there have been, the farther it reads ahead.
    #[cold]
    fn note_miss(&self, block: u32) {
        let ahead = self.misses.fetch_add(1, Relaxed).min(MOST_STRETCHES_AHEAD);
        if self.reads_ahead {
            let stretches = block / STRETCH..=block / STRETCH + ahead;
            let new: Vec<u32> = {
                let mut asked = self.stretches_asked.lock().unwrap_or_else(PoisonError::into_inner);
                stretches.filter(|&stretch| asked.insert(stretch)).collect()
            };
            for first in new.into_iter().filter_map(|stretch| stretch.checked_mul(STRETCH)) {
                self.ask_for(first..first.saturating_add(STRETCH));
            }
        }
    }

    /// Says that these pages will soon be read.
    pub fn expect(&self, first: u32, count: u32) {
        if !self.reads_ahead && self.misses.load(Relaxed) > 0 {
            self.ask_for(first..first.saturating_add(count.min(STRETCH)));
        }
    }

    fn ask_for(&self, blocks: Range<u32>) {
        if let Some((file, at)) = self.place(blocks.start) {
            let length = (blocks.len() * PAGE_LENGTH) as libc::off_t;
            // SAFETY: the file is open, and this is only advice.
            unsafe { libc::posix_fadvise(file, at, length, libc::POSIX_FADV_WILLNEED) };
        }
    }
}
