//! Reads the headers of a side's values that are in TOAST, on all threads.

use std::convert::Infallible;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use st3d_join::{Object, Queue, Workers};
use st3d_prepared::{PreparedMesh, Summary};

use super::spool::Spool;
use crate::backend::toast::direct::{DirectReader, DirectTables, DirectValue};
use crate::backend::toast::{CHUNK_LENGTH, ToastPointer};

/// Values that a thread takes at a time. Waking it costs about as much as reading them.
const SHARE: usize = 256;

/// Values whose pages are fetched together, so that their cache misses overlap.
const ABREAST: usize = 16;

/// Where a row's mesh is.
#[derive(Clone, Copy)]
pub enum Place {
    /// In TOAST, with its header still to be read.
    Unread(ToastPointer),
    /// In TOAST, where any thread can read it. With the spool's number for its [start](start_to_keep).
    Direct(DirectValue, Option<u32>),
    /// The same, but for the backend's thread alone.
    Toast(ToastPointer, Option<u32>),
    Spool(u32),
    /// In the spool, in a small form. The thread that needs it expands it.
    Small(u32),
}

impl Place {
    /// The spool's number for the prepared value, or for its start.
    #[inline]
    pub fn in_spool(&self) -> Option<usize> {
        match *self {
            Self::Spool(number) | Self::Direct(_, Some(number)) | Self::Toast(_, Some(number)) => {
                Some(number as usize)
            }
            _ => None,
        }
    }

    pub fn pointer(&self) -> Option<ToastPointer> {
        match *self {
            Self::Unread(pointer) | Self::Toast(pointer, _) => Some(pointer),
            Self::Direct(value, _) => Some(value.pointer()),
            Self::Spool(_) | Self::Small(_) => None,
        }
    }
}

/// All of a value's facets, or else its outline, if they are among its first bytes.
pub fn start_to_keep<'a>(summary: &Summary, bytes: &'a [u8]) -> Option<&'a [u8]> {
    let outline = (summary.voxel_count > 1).then_some(summary.outline_length);
    [summary.exact_length].into_iter().chain(outline).find_map(|length| bytes.get(..length))
}

/// A place's number, and the start of its value.
pub type Start = (usize, Arc<[u8]>);

/// Makes as many of the unread places direct as it can, and fills in their objects and SRIDs.
/// Returns as many starts as a spool can hold in `room` bytes.
pub fn read_headers(
    tables: &mut DirectTables,
    places: &mut [Place],
    (objects, srids): (&mut [Object], &mut [Option<i32>]),
    room: usize,
    workers: &Workers,
) -> Vec<Start> {
    let unread = |place: &Place| place.pointer().filter(|_| matches!(place, Place::Unread(_)));
    let ready = tables.prepare(places.iter().filter_map(unread));
    if ready.is_empty() {
        return Vec::new();
    }
    let (helpers, room, starts) =
        (places.len() / SHARE, AtomicUsize::new(room), Mutex::new(Vec::new()));
    let shares =
        places.chunks_mut(SHARE).zip(objects.chunks_mut(SHARE)).zip(srids.chunks_mut(SHARE));
    let (queue, tables) = (Queue::new(shares.enumerate()), &*tables);
    let work = || {
        let (mut reader, mut bytes, mut kept) = (tables.reader(), Vec::new(), Vec::new());
        while let Some((share, ((places, objects), srids))) = queue.take() {
            for first in (0..places.len()).step_by(ABREAST) {
                let found: [_; ABREAST] = std::array::from_fn(|at| {
                    reader.find(
                        unread(places.get(first + at)?).filter(|it| ready.contains(&it.table()))?,
                    )
                });
                found
                    .iter()
                    .flatten()
                    .for_each(|value| _ = reader.prefetch(value, Summary::LENGTH));
                for (value, at) in found.into_iter().zip(first..) {
                    let has_room = room.load(Relaxed) >= CHUNK_LENGTH + Spool::OVERHEAD;
                    let Some(mut value) = value else { continue };
                    let Some(summary) = read_start(&mut reader, &mut value, has_room, &mut bytes)
                    else {
                        continue;
                    };
                    (places[at], srids[at]) = (Place::Direct(value, None), Some(summary.srid));
                    objects[at].describe(&summary);
                    let fits = |start: &&[u8]| {
                        room.fetch_update(Relaxed, Relaxed, |room| {
                            room.checked_sub(start.len() + Spool::OVERHEAD)
                        })
                        .is_ok()
                    };
                    let start = start_to_keep(&summary, &bytes).filter(fits);
                    kept.extend(start.map(|start| (share * SHARE + at, start.into())));
                }
            }
        }
        starts.lock().expect("appending cannot panic").append(&mut kept);
        Ok::<(), Infallible>(())
    };
    let Ok(()) = workers.share(helpers, work, work);
    starts.into_inner().expect("appending cannot panic")
}

/// Puts the header in `bytes`, and `with_outline` also an outline that is in the same chunk.
fn read_start(
    reader: &mut DirectReader,
    value: &mut DirectValue,
    with_outline: bool,
    bytes: &mut Vec<u8>,
) -> Option<Summary> {
    bytes.clear();
    let summary =
        reader.read(value, 0..Summary::LENGTH, bytes).then(|| Summary::read(bytes).ok())??;
    if with_outline && summary.has_sketch && summary.outline_length <= CHUNK_LENGTH {
        // Nothing will read it again, and so a torn one must not be kept.
        let is_sound = reader.read(value, Summary::LENGTH..summary.outline_length, bytes)
            && PreparedMesh::open(bytes).is_ok();
        bytes.truncate(if is_sound { summary.outline_length } else { Summary::LENGTH });
    }
    (!summary.is_empty()).then_some(summary)
}
