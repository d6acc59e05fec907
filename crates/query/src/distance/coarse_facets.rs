//! Bounds from the coarse facets of two voxels: the 3DPipe paper's equations 1 and 2.
//!
//! No point of a coarse facet is farther than its `hd` from the original surface, and no point of the
//! facets that it stands for is farther than its `ph` from it. So the distance of two coarse facets
//! gives an upper bound when both `hd` are added, and a lower one when both `ph` are taken away.

use st3d_geometry::simd::*;
use st3d_geometry::{Facet, facet_distance};
use st3d_prepared::{Packet, StoredError};

use super::best::{Best, Flow};
use super::facet_gaps::{Planes, gap_along, short_ways};
use super::parts::PlacedMesh;

/// A facet with its `hd` and `ph` in the shared frame.
struct Coarse {
    facet: Facet,
    hd: f32,
    ph: f32,
}

/// `voxel_lower` is a bound on the distance of the two voxels.
pub(super) fn bound_by_level<S: Simd>(
    simd: S,
    best: &mut Best,
    meshes: &[PlacedMesh; 2],
    level: usize,
    voxels: [u32; 2],
    voxel_lower: f32,
) -> Flow {
    let (own, others) = (
        coarse_facets(&meshes[0], level, voxels[0])?,
        coarse_facets(&meshes[1], level, voxels[1])?,
    );
    let frame = best.frame;
    for run in others.chunks(LANES) {
        let packet = Packet::gather(run, |coarse| coarse.facet.map(|corner| frame.local(corner)));
        for a in &own {
            let corners = a.facet.map(|corner| frame.local(corner));
            let gaps = simd.vectorize(
                #[inline(always)]
                || {
                    let own = Vec3x8::broadcast_each(simd, corners);
                    let others = packet.load(simd);
                    Planes::of(&own)
                        .gaps_to(&others)
                        .max(Planes::of(&others).gaps_to(&own))
                        .max(gap_along(&own, &others, short_ways(&own, &others)))
                        .to_array()
                },
            );
            for (b, mut gap) in run.iter().zip(gaps) {
                if gap + a.hd + b.hd < best.reach {
                    let distance = facet_distance(&a.facet, &b.facet);
                    gap = frame.local_length(distance);
                    best.witness(distance + f64::from(a.hd + b.hd) * frame.unit + frame.slack())?;
                }
                best.least_left = best.least_left.min((gap - a.ph - b.ph).max(voxel_lower));
            }
        }
    }
    Ok(())
}

/// A mesh that lacks the level stands for itself.
fn coarse_facets(
    placed: &PlacedMesh,
    level: usize,
    index: u32,
) -> Result<Vec<Coarse>, StoredError> {
    let (mesh, scale) = (&placed.shape.mesh, placed.scale);
    let voxel = mesh.voxel(index)?;
    let Some(level) = mesh.level(level)? else {
        return Ok(voxel.facets()?.map(|facet| Coarse { facet, hd: 0.0, ph: 0.0 }).collect());
    };
    let decoded = level.of_voxel(index)?.iter().map(|stored| {
        voxel.check_corners(&[stored.corners])?;
        Ok(Coarse {
            facet: voxel.facet(stored.corners),
            hd: stored.hd.get() * scale,
            ph: stored.ph.get() * scale,
        })
    });
    decoded.collect()
}
