//! The room that a decoded mesh takes. `kernels/meshes.cuh` declares its parts.

use st3d_geometry::simd::LANES;
use st3d_join::Extent;
use st3d_prepared::layout::Header;
use st3d_prepared::{PreparedMesh, StoredError};
use st3d_query::distance::facet_width;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// The cache is addressed in cells of so many bytes.
pub const CELL: usize = 16;

const BOX: usize = 64;
const ANCHOR: usize = 16;
const RUN: usize = 8;
const SKETCH_POINT: usize = 4;
const FACET: usize = 48;

/// `kernels/records.cuh` declares and explains the same.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct MeshHeader {
    origin: [f64; 3],
    radius: f64,
    inverse_unit: f64,
    facet_width: f64,
    sketch_low: [f32; 3],
    sketch_step: [f32; 3],
    sketch_points: u32,
    node_count: u32,
    voxel_count: u32,
    facet_count: u32,
    level_count: u32,
    /// Of the header, the anchors, the runs, the sketch and the facets.
    places: [u32; 5],
    pub stored_at: u32,
    pub stored_length: u32,
    stored_levels_at: u32,
    pub voxels_before: u32,
    facet_room: u32,
    unused: [u32; 3],
}

const _: () = assert!(size_of::<MeshHeader>() == 144);

impl MeshHeader {
    /// As if the mesh were at the start of the cache, and with the cells that it takes. It checks
    /// that the outline and the levels lie within the mesh's bytes.
    pub fn of(mesh: &PreparedMesh, extent: Extent) -> Result<(Self, usize), StoredError> {
        let (summary, frame) = (mesh.summary(), mesh.frame());
        let stored_length = match extent {
            Extent::Outline => summary.outline_length,
            Extent::Blocks => summary.exact_length,
            Extent::Levels => summary.leveled_length,
        };
        let bytes = mesh.bytes().get(..stored_length).ok_or(StoredError::Damaged("length"))?;
        let (stored, _) = Header::ref_from_prefix(bytes).or(Err(StoredError::Damaged("header")))?;
        let (nodes, voxels) = (stored.node_count.get() as usize, summary.voxel_count);
        if voxels == 0 || summary.facet_count == 0 {
            return Err(StoredError::Damaged("voxel count"));
        }
        let sketch_points = mesh.sketch(frame)?.map_or(0, |sketch| sketch.point_count());
        let levels = if extent == Extent::Levels { summary.level_count } else { 0 };
        let [opened_voxels, facet_count] = match extent {
            Extent::Outline => [0, 0],
            _ => [voxels, summary.facet_count],
        };
        let mut facet_room = facet_count;
        for number in 0..levels {
            facet_room += mesh.level(number)?.map_or(0, |level| level.facet_count());
        }
        let mut cells = 0;
        let places = [
            size_of::<Self>() + (1 + LANES * (nodes + opened_voxels)) * BOX,
            voxels * ANCHOR,
            (1 + levels) * opened_voxels * RUN,
            sketch_points * SKETCH_POINT,
            facet_room * FACET,
        ]
        .map(|bytes| {
            let start = cells as u32;
            cells += bytes.div_ceil(CELL);
            start
        });
        let steps = summary.bounds.size() * (1.0 / f64::from(u8::MAX));
        let header = Self {
            origin: frame.origin.to_array(),
            radius: frame.radius,
            inverse_unit: 1.0 / frame.unit,
            facet_width: facet_width(mesh),
            sketch_low: frame.local(summary.bounds.low).to_array(),
            sketch_step: steps.map(|step| frame.local_length(step)).to_array(),
            sketch_points: sketch_points as u32,
            node_count: nodes as u32,
            voxel_count: voxels as u32,
            facet_count: facet_count as u32,
            level_count: levels as u32,
            places,
            stored_length: stored_length as u32,
            stored_levels_at: summary.exact_length as u32,
            facet_room: facet_room as u32,
            ..Self::default()
        };
        Ok((header, cells))
    }

    pub fn move_to(&mut self, cell: u32) {
        self.places = self.places.map(|place| place + cell);
    }

    /// How many voxels have their facets decoded.
    pub fn opened_voxels(&self) -> u32 {
        if self.facet_count > 0 { self.voxel_count } else { 0 }
    }
}
