//! A slow check, in double precision, of everything that queries take on trust.

use st3d_geometry::{Aabb, Facet, Point, Vec3, facet_distance};

use crate::layout::{Child, CoarseFacet, MAX_DEPTH};
use crate::{OrientedBox, PreparedMesh, Voxel};

type Verdict<T> = Result<T, Box<dyn std::error::Error>>;

fn require(holds: bool, invariant: &str) -> Verdict<()> {
    if holds { Ok(()) } else { Err(invariant.into()) }
}

/// Names the first invariant that a whole stored value breaks.
pub fn validate(bytes: &[u8]) -> Verdict<()> {
    let prepared = PreparedMesh::open(bytes)?;
    let (mesh, summary) = (prepared.to_mesh()?, prepared.summary());
    require(mesh.vertices().len() == summary.vertex_count, "the vertex count is right")?;
    if mesh.is_empty() {
        return Ok(());
    }
    require(mesh.bounds() == summary.bounds, "the box is tight")?;
    require(mesh.vertices().contains(&summary.anchor), "the anchor is a vertex")?;
    validate_sketch(&prepared, mesh.vertices())?;
    let mut validator = Validator { prepared, next_voxel: 0, next_facet: 0 };
    let (shape, child) = prepared.root();
    validator.subtree(&shape, child, 0)?;
    require(validator.next_facet == summary.facet_count, "the hierarchy reaches every facet")
}

fn validate_sketch(prepared: &PreparedMesh, vertices: &[Point]) -> Verdict<()> {
    let frame = prepared.frame();
    let Some(sketch) = prepared.sketch(frame)? else { return Ok(()) };
    let points: Vec<_> = sketch.points().collect();
    let vertices: Vec<_> = vertices.iter().map(|&vertex| frame.local(vertex)).collect();
    let error = sketch.error() + frame.local_length(frame.slack() / 4.0);
    let covers = |a: &[Vec3<f32>], b: &[Vec3<f32>]| {
        b.iter().all(|&q| a.iter().any(|&p| (p - q).length() <= error))
    };
    require(
        covers(&points, &vertices) && covers(&vertices, &points),
        "the sketch is of the vertices",
    )
}

struct Validator<'a> {
    prepared: PreparedMesh<'a>,
    next_voxel: u32,
    next_facet: usize,
}

impl Validator<'_> {
    /// Relative to the local origin, which keeps the precision that a far offset would take.
    fn local(&self, facet: Facet) -> Facet {
        let frame = self.prepared.frame();
        facet.map(|corner| (corner - frame.origin) * (1.0 / frame.unit))
    }

    /// What storage may use of the frame's slack. Queries need the rest.
    fn tolerance(&self) -> f64 {
        self.prepared.frame().slack() / self.prepared.frame().unit / 4.0
    }

    fn subtree(&mut self, shape: &OrientedBox, child: Child, depth: usize) -> Verdict<Vec<Facet>> {
        require(depth < MAX_DEPTH, "the hierarchy is shallow")?;
        let mut facets = Vec::new();
        match child {
            Child::Voxel(index) => facets = self.voxel(index)?,
            Child::Node(index) => {
                let node = self.prepared.node(index)?;
                for lane in node.boxes.used_lanes() {
                    let child = Child::decode(node.children[lane]);
                    let first_voxel = self.next_voxel;
                    facets.extend(self.subtree(&node.boxes.get(lane), child, depth + 1)?);
                    if let Some(exact) = self.prepared.exact_box(index, lane)? {
                        require(exact == self.bounds_since(first_voxel)?, "an exact box is tight")?;
                    }
                }
            }
        }
        self.enclosed(shape, &facets)?;
        Ok(facets)
    }

    fn bounds_since(&self, first_voxel: u32) -> Verdict<Aabb> {
        (first_voxel..self.next_voxel).try_fold(Aabb::EMPTY, |all, index| {
            Ok(all.union(&Aabb::around(self.prepared.voxel(index)?.facets()?.flatten())))
        })
    }

    fn enclosed(&self, shape: &OrientedBox, facets: &[Facet]) -> Verdict<()> {
        let inside = |corner: &Point| {
            let offset = *corner - shape.center.map(f64::from);
            (0..3).all(|i| {
                offset.dot(shape.axes[i].map(f64::from)).abs()
                    <= f64::from(shape.half[i]) + self.tolerance()
            })
        };
        require(
            !facets.is_empty() && facets.as_flattened().iter().all(inside),
            "a box holds its facets",
        )
    }

    fn voxel(&mut self, index: u32) -> Verdict<Vec<Facet>> {
        let voxel = self.prepared.voxel(index)?;
        require(index == self.next_voxel, "voxels are numbered depth first")?;
        require(voxel.first_facet as usize == self.next_facet, "facets are numbered by voxel")?;
        let facets: Vec<Facet> = voxel.facets()?.map(|facet| self.local(facet)).collect();
        self.next_voxel += 1;
        for lane in voxel.leaves.boxes.used_lanes() {
            let (start, corners) = voxel.leaf(lane)?;
            self.enclosed(&voxel.leaves.boxes.get(lane), &facets[start..start + corners.len()])?;
            self.next_facet += corners.len();
        }
        let anchor = self.prepared.voxel_anchor(index)?.map(f64::from);
        let near_anchor = |corner: &Point| (*corner - anchor).length() <= self.tolerance();
        require(facets.as_flattened().iter().any(near_anchor), "a voxel's anchor is its vertex")?;
        for number in 0.. {
            let Some(level) = self.prepared.level(number)? else { break };
            self.coarse_voxel(&voxel, &facets, level.of_voxel(index)?)?;
        }
        Ok(facets)
    }

    /// Checks `ph` in full, and `hd` at a grid of points.
    fn coarse_voxel(
        &self,
        voxel: &Voxel,
        originals: &[Facet],
        coarse: &[CoarseFacet],
    ) -> Verdict<()> {
        let within = |point: Point, facet: &Facet, limit: f32| {
            facet_distance(&[point; 3], facet) <= limit.into()
        };
        let mut covered = vec![false; originals.len()];
        for stored in coarse {
            voxel.check_corners(&[stored.corners])?;
            let facet @ [a, b, c] = self.local(voxel.facet(stored.corners));
            for (original, covered) in originals.iter().zip(&mut covered) {
                *covered = *covered || original.iter().all(|&p| within(p, &facet, stored.ph.get()));
            }
            for (u, v) in (0..=5).flat_map(|u| (0..=5 - u).map(move |v| (u, v))) {
                let sample = a + (b - a) * (f64::from(u) / 5.0) + (c - a) * (f64::from(v) / 5.0);
                let near =
                    originals.iter().any(|original| within(sample, original, stored.hd.get()));
                require(near, "a coarse facet is within hd of the original")?;
            }
        }
        require(!covered.contains(&false), "each original facet is within ph of a coarse one")
    }
}
