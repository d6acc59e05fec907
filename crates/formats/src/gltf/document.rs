//! The parts of glTF's JSON that bear on geometry.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::{Parsed, refuse};

/// Looks up one part by its number in another.
pub(super) fn part<'a, T>(parts: &'a [T], number: usize, what: &str) -> Parsed<&'a T> {
    match parts.get(number) {
        Some(part) => Ok(part),
        None => refuse!(Value, "{what} {number} is out of range: there are {}", parts.len()),
    }
}

impl Document {
    /// A compression that is not required has plain data beside it.
    pub(super) fn requires(&self, word: &str) -> bool {
        self.extensions_required.iter().any(|name| name.contains(word))
    }
}

macro_rules! parts {
    ($($part:item)*) => {$(
        #[derive(Default, Deserialize)]
        #[serde(default, rename_all = "camelCase")]
        $part
    )*};
}

parts! {
    pub(super) struct Document {
        pub asset: Asset,
        pub extensions_used: Vec<String>,
        pub extensions_required: Vec<String>,
        pub scene: Option<usize>,
        pub scenes: Vec<Scene>,
        pub nodes: Vec<Node>,
        pub meshes: Vec<Mesh>,
        pub accessors: Vec<Accessor>,
        pub buffer_views: Vec<BufferView>,
        pub buffers: Vec<Buffer>,
    }

    pub(super) struct Asset {
        pub version: String,
    }

    pub(super) struct Scene {
        pub nodes: Vec<usize>,
    }

    pub(super) struct Node {
        pub name: Option<String>,
        pub mesh: Option<usize>,
        pub skin: Option<usize>,
        pub children: Vec<usize>,
        pub matrix: Option<[f64; 16]>,
        pub translation: [f64; 3],
        pub rotation: Option<[f64; 4]>,
        pub scale: Option<[f64; 3]>,
        pub weights: Option<Vec<f64>>,
        pub extensions: Option<Extensions>,
        pub extras: Option<Box<RawValue>>,
    }

    /// Those of any part: each is found in one kind only.
    pub(super) struct Extensions {
        #[serde(rename = "EXT_mesh_gpu_instancing")]
        pub instancing: Option<Instancing>,
        #[serde(rename = "KHR_draco_mesh_compression")]
        pub draco: Option<Draco>,
        #[serde(rename = "EXT_meshopt_compression", alias = "KHR_meshopt_compression")]
        pub meshopt: Option<Box<Meshopt>>,
    }

    pub(super) struct Instancing {
        pub attributes: BTreeMap<String, usize>,
    }

    pub(super) struct Draco {
        pub buffer_view: usize,
        pub attributes: Attributes,
    }

    pub(super) struct Meshopt {
        pub buffer: usize,
        pub byte_offset: usize,
        pub byte_length: usize,
        pub byte_stride: usize,
        pub count: usize,
        pub mode: String,
        pub filter: Option<String>,
    }

    pub(super) struct Mesh {
        pub name: Option<String>,
        pub primitives: Vec<Primitive>,
        pub weights: Vec<f64>,
    }

    pub(super) struct Primitive {
        pub attributes: Attributes,
        pub indices: Option<usize>,
        pub mode: Option<u32>,
        pub targets: Vec<Attributes>,
        pub extensions: Option<Extensions>,
    }

    pub(super) struct Attributes {
        #[serde(rename = "POSITION")]
        pub position: Option<usize>,
    }

    pub(super) struct Accessor {
        pub buffer_view: Option<usize>,
        pub byte_offset: usize,
        pub component_type: u32,
        pub normalized: bool,
        pub count: usize,
        #[serde(rename = "type")]
        pub shape: String,
        pub sparse: Option<Sparse>,
    }

    pub(super) struct Sparse {
        pub count: usize,
        pub indices: SparseArray,
        pub values: SparseArray,
    }

    pub(super) struct SparseArray {
        pub buffer_view: usize,
        pub byte_offset: usize,
        pub component_type: u32,
    }

    pub(super) struct BufferView {
        pub buffer: usize,
        pub byte_offset: usize,
        pub byte_length: usize,
        pub byte_stride: Option<usize>,
        pub extensions: Option<Extensions>,
    }

    pub(super) struct Buffer {
        pub uri: Option<String>,
    }
}
