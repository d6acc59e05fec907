//! The bytes of buffer views: from the GLB, a data URI or another file, and perhaps compressed.
//!
//! Each is read when it is first needed, so that textures and animations are never opened.

use std::borrow::Cow;
use std::cell::OnceCell;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use st3d_geometry::MAX_FACETS;

use super::document::{Document, Meshopt, part};
use crate::error::{Parsed, quoted, refuse};
use crate::{Host, MeshoptView};

pub(super) struct Source<'a> {
    pub document: &'a Document,
    /// The most that an accessor may declare which has no bytes to show for them.
    pub most_items: usize,
    binary: &'a [u8],
    host: Option<&'a dyn Host>,
    buffers: Vec<OnceCell<Cow<'a, [u8]>>>,
    decoded_views: Vec<OnceCell<Vec<u8>>>,
}

fn kept<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Parsed<T>) -> Parsed<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

impl<'a> Source<'a> {
    pub fn new(document: &'a Document, binary: &'a [u8], host: Option<&'a dyn Host>) -> Self {
        let uris = || document.buffers.iter().flat_map(|buffer| &buffer.uri);
        let has_more =
            uris().any(|uri| !uri.starts_with("data:")) || document.requires("compression");
        let length = binary.len() + uris().map(String::len).sum::<usize>();
        Self {
            document,
            most_items: if host.is_some() && has_more { MAX_FACETS } else { length },
            binary,
            host,
            buffers: document.buffers.iter().map(|_| OnceCell::new()).collect(),
            decoded_views: document.buffer_views.iter().map(|_| OnceCell::new()).collect(),
        }
    }

    pub fn host(&self, feature: &str) -> Parsed<&dyn Host> {
        match self.host {
            Some(host) => Ok(host),
            None => refuse!(Unsupported, "{feature} is read only by st3d load"),
        }
    }

    pub fn view(&self, number: usize) -> Parsed<&[u8]> {
        let view = part(&self.document.buffer_views, number, "buffer view")?;
        let meshopt = view.extensions.as_ref().and_then(|all| all.meshopt.as_ref());
        match meshopt.filter(|_| self.document.requires("meshopt")) {
            Some(meshopt) => Ok(kept(&self.decoded_views[number], || self.decode(meshopt))?),
            None => self.range(view.buffer, view.byte_offset, view.byte_length),
        }
    }

    fn decode(&self, meshopt: &Meshopt) -> Parsed<Vec<u8>> {
        let decoded = self.host("meshopt compression")?.decode_meshopt(MeshoptView {
            bytes: self.range(meshopt.buffer, meshopt.byte_offset, meshopt.byte_length)?,
            count: meshopt.count,
            stride: meshopt.byte_stride,
            mode: &meshopt.mode,
            filter: meshopt.filter.as_deref().unwrap_or("NONE"),
        });
        decoded.or_else(|cause| refuse!(Malformed, "the meshopt data cannot be decoded: {cause}"))
    }

    fn range(&self, buffer: usize, offset: usize, length: usize) -> Parsed<&[u8]> {
        let bytes = kept(part(&self.buffers, buffer, "buffer")?, || self.load(buffer))?;
        match bytes.get(offset..).and_then(|rest| rest.get(..length)) {
            Some(range) => Ok(range),
            None => refuse!(
                Value,
                "buffer {buffer} has {} bytes, and cannot hold a view of {length} from {offset}",
                bytes.len()
            ),
        }
    }

    fn load(&self, number: usize) -> Parsed<Cow<'a, [u8]>> {
        let Some(uri) = &self.document.buffers[number].uri else {
            return Ok(if number == 0 { self.binary } else { &[] }.into());
        };
        let Some((_, digits)) = uri.split_once(";base64,").filter(|_| uri.starts_with("data:"))
        else {
            let name = quoted(uri.as_bytes());
            return match self.host(&format!("a buffer in another file, {name},"))?.linked_file(uri)
            {
                Ok(bytes) => Ok(bytes.into()),
                Err(cause) => refuse!(Value, "buffer {number}, {name}, cannot be read: {cause}"),
            };
        };
        match STANDARD_NO_PAD.decode(digits.trim_end_matches('=')) {
            Ok(bytes) => Ok(bytes.into()),
            Err(_) => refuse!(Malformed, "buffer {number} is not valid base64"),
        }
    }
}
