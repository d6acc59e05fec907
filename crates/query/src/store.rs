//! Where meshes are read from.

use std::ops::Range;
use std::sync::Arc;

use st3d_prepared::{PreparedMesh, StoredError};

/// Where the stored values are. Only the thread that owns it reads from it.
pub trait Store {
    /// Appends part of an object's stored value: less than was asked if the value is shorter.
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>);

    /// The start of an object's value, if the store keeps that in memory anyway. It must end where
    /// the outline, the blocks or the levels do. A join then uses it in place.
    fn resident(&self, _object: u32) -> Option<Arc<[u8]>> {
        None
    }

    /// What any thread can read of it, if anything.
    fn shared(&self) -> Option<Box<dyn SharedStore + '_>> {
        None
    }
}

/// Appends the whole range of an object's value, or returns false. Bytes may also come torn, which
/// their checksums show. The [`Store`] has the last word in both cases.
pub type ThreadReader<'a> = Box<dyn FnMut(u32, Range<usize>, &mut Vec<u8>) -> bool + 'a>;

/// The part of a [`Store`] that needs no help from the thread that owns it.
pub trait SharedStore: Sync {
    /// As [`Store::resident`], with its checksums verified. Or else a whole value in a small form.
    fn resident(&self, object: u32) -> Option<&[u8]>;

    fn reader(&self) -> ThreadReader<'_>;
}

/// The start of an object's value, with its checksums verified.
pub fn read_prefix(
    store: &mut dyn Store,
    object: u32,
    length: usize,
) -> Result<Vec<u8>, StoredError> {
    let mut bytes = st3d_geometry::memory::with_capacity(length);
    store.read(object, 0..length, &mut bytes);
    if bytes.len() < length {
        return Err(StoredError::Damaged("length"));
    }
    PreparedMesh::open(&bytes)?;
    Ok(bytes)
}
