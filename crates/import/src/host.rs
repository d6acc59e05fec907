//! What the server's glTF reader cannot do alone: other files, Draco and meshopt.

use draco_core::{DecodeLimits, DecoderBuffer, MeshDecoder};
use draco_gltf::meshopt::decode_buffer_view;
use draco_gltf::{MeshoptFilter, MeshoptMode};
use st3d_formats::{DracoMesh, Host, MeshoptView, Notice};
use st3d_geometry::MAX_FACETS;

use crate::source::Neighbours;

/// meshopt spends at least a byte on 256 vertices of four bytes.
const MOST_MESHOPT_GROWTH: usize = 1024;

pub struct FileHost<'a> {
    pub neighbours: &'a Neighbours,
    pub notice: &'a dyn Fn(Notice),
}

fn cause(error: impl ToString) -> String {
    error.to_string()
}

impl Host for FileHost<'_> {
    fn notice(&self, notice: Notice) {
        (self.notice)(notice);
    }

    fn linked_file(&self, uri: &str) -> Result<Vec<u8>, String> {
        self.neighbours.read(uri).map_err(|error| format!("{error:#}"))
    }

    fn decode_draco(&self, bytes: &[u8], position: u32) -> Result<DracoMesh, String> {
        let most = MAX_FACETS as u64;
        let limits = DecodeLimits::default().with_max_faces(most).with_max_points(3 * most);
        let (mut buffer, mut mesh) =
            (DecoderBuffer::new(bytes).with_limits(limits), draco_core::Mesh::new());
        MeshDecoder::new().decode(&mut buffer, &mut mesh).map_err(cause)?;
        let positions =
            mesh.attribute_by_unique_id(position).filter(|found| found.num_components() == 3);
        let positions = positions.ok_or("it has no positions")?.read_f32s(mesh.num_points(), 3);
        Ok(DracoMesh {
            positions: positions.as_chunks().0.to_vec(),
            corners: mesh.faces().as_flattened().iter().map(|corner| corner.0).collect(),
        })
    }

    fn decode_meshopt(&self, view: MeshoptView) -> Result<Vec<u8>, String> {
        let MeshoptView { bytes, count, stride, mode, filter } = view;
        let length = count.saturating_mul(stride);
        if length > MOST_MESHOPT_GROWTH * bytes.len() {
            return Err(format!("{} bytes cannot hold {count} items", bytes.len()));
        }
        let mode = MeshoptMode::from_name(mode).map_err(cause)?;
        let filter = MeshoptFilter::from_name(filter).map_err(cause)?;
        let mut decoded = vec![0; length];
        decode_buffer_view(&mut decoded, bytes, mode, filter, count, stride).map_err(cause)?;
        Ok(decoded)
    }
}
