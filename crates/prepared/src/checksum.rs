//! The CRC-32 that ends each section of a stored value.

use crate::StoredError;
use crate::layout::CHECKSUM_LENGTH;

/// Ends the section that began at `start`.
pub(crate) fn seal(bytes: &mut Vec<u8>, start: usize) {
    let checksum = crc32fast::hash(&bytes[start..]);
    bytes.extend(checksum.to_le_bytes());
}

/// Ends a section with room for its checksum.
#[inline]
pub(crate) fn leave_unsealed(bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(&[0; CHECKSUM_LENGTH]);
}

/// Fills the end of a section that has room for its checksum.
#[inline]
pub(crate) fn seal_in_place(section: &mut [u8]) {
    let (content, checksum) = section.split_at_mut(section.len() - CHECKSUM_LENGTH);
    checksum.copy_from_slice(&crc32fast::hash(content).to_le_bytes());
}

/// `section` is `None` where the value is too short to hold it.
#[inline]
pub(crate) fn verify(section: Option<&[u8]>, what: &'static str) -> Result<(), StoredError> {
    match section.and_then(<[u8]>::split_last_chunk::<CHECKSUM_LENGTH>) {
        Some((content, &stored)) if crc32fast::hash(content) == u32::from_le_bytes(stored) => {
            Ok(())
        }
        _ => Err(StoredError::Damaged(what)),
    }
}
