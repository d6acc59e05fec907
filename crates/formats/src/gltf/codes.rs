//! The numbers that glTF gives to chunks, modes and types.

pub(super) const MAGIC: u32 = u32::from_le_bytes(*b"glTF");
pub(super) const JSON_CHUNK: u32 = u32::from_le_bytes(*b"JSON");
pub(super) const BINARY_CHUNK: u32 = u32::from_le_bytes(*b"BIN\0");

pub(super) const POINTS: u32 = 0;
pub(super) const LINES: u32 = 1;
pub(super) const LINE_LOOP: u32 = 2;
pub(super) const LINE_STRIP: u32 = 3;
pub(super) const TRIANGLES: u32 = 4;
pub(super) const TRIANGLE_STRIP: u32 = 5;
pub(super) const TRIANGLE_FAN: u32 = 6;

pub(super) const UNSIGNED_INT: u32 = 5125;
pub(super) const FLOAT: u32 = 5126;
