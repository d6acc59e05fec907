//! Reads the headers of a side's values that are in TOAST, on all threads.

use std::convert::Infallible;

use st3d_join::{Object, Queue, Workers};
use st3d_prepared::Summary;

use crate::backend::toast::ToastPointer;
use crate::backend::toast::direct::{DirectTables, DirectValue};

/// Values that a thread takes at a time. Waking it costs about as much as reading them.
const SHARE: usize = 256;

/// Values whose pages are fetched together, so that their cache misses overlap.
const ABREAST: usize = 16;

/// Where a row's mesh is.
#[derive(Clone, Copy)]
pub enum Place {
    /// In TOAST, with its header still to be read.
    Unread(ToastPointer),
    /// In TOAST, where any thread can read it.
    Direct(DirectValue),
    /// With the spool's number for its outline, or all its facets, if they came in its first chunk.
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
            Self::Spool(number) | Self::Toast(_, Some(number)) => Some(number as usize),
            _ => None,
        }
    }

    pub fn pointer(&self) -> Option<ToastPointer> {
        match *self {
            Self::Unread(pointer) | Self::Toast(pointer, _) => Some(pointer),
            Self::Direct(value) => Some(value.pointer()),
            Self::Spool(_) | Self::Small(_) => None,
        }
    }
}

/// Makes as many of the unread places direct as it can, and fills in their objects and SRIDs.
pub fn read_headers(
    tables: &mut DirectTables,
    places: &mut [Place],
    (objects, srids): (&mut [Object], &mut [Option<i32>]),
    workers: &Workers,
) {
    let unread = |place: &Place| place.pointer().filter(|_| matches!(place, Place::Unread(_)));
    let ready = tables.prepare(places.iter().filter_map(unread));
    if ready.is_empty() {
        return;
    }
    let helpers = places.len() / SHARE;
    let shares =
        places.chunks_mut(SHARE).zip(objects.chunks_mut(SHARE)).zip(srids.chunks_mut(SHARE));
    let (queue, tables) = (Queue::new(shares), &*tables);
    let work = || {
        let (mut reader, mut header) = (tables.reader(), Vec::new());
        while let Some(((places, objects), srids)) = queue.take() {
            for (group, places) in places.chunks_mut(ABREAST).enumerate() {
                let found: [_; ABREAST] = std::array::from_fn(|at| {
                    reader.find(unread(places.get(at)?).filter(|it| ready.contains(&it.table()))?)
                });
                found
                    .iter()
                    .flatten()
                    .for_each(|value| _ = reader.prefetch(value, Summary::LENGTH));
                for (at, value) in found.into_iter().enumerate() {
                    header.clear();
                    if let Some(mut value) = value
                        && reader.read(&mut value, 0..Summary::LENGTH, &mut header)
                        && let Ok(summary @ Summary { facet_count: 1.., .. }) =
                            Summary::read(&header)
                    {
                        places[at] = Place::Direct(value);
                        objects[group * ABREAST + at].describe(&summary);
                        srids[group * ABREAST + at] = Some(summary.srid);
                    }
                }
            }
        }
        Ok::<(), Infallible>(())
    };
    let Ok(()) = workers.share(helpers, work, work);
}
