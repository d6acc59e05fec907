//! The questions about a point or a segment, and the memory that they use in turn.

use st3d_geometry::simd::Simd;
use st3d_geometry::{Hit, Point, first_hit_on_facet, point_meets_facet, segment_meets_facet};
use st3d_prepared::interior::{Ray, Rules};
use st3d_prepared::{PreparedMesh, StoredError, prepare_lone_facet};

use super::along::{LineWalk, Onwards};
use super::leaf_cache::NumberedShape;
use super::line::Line;
use super::nearest::NearestWalk;
use crate::distance::{Bounds, Detail, Goal, Searcher};
use crate::shape::{KeptInterior, Shape};

/// Where a point is, for a closed mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Outside,
    OnSurface,
    Inside,
}

/// One thread's means of probing. It is fastest when each probe is near the one before.
pub struct Prober {
    nearest: NearestWalk,
    along: LineWalk,
    /// The shells and signed weights of the facets that a ray has crossed.
    crossings: Vec<(u32, i64)>,
    /// For meshes that are too fine for single precision.
    searcher: Searcher,
}

impl Prober {
    pub fn new(searcher: Searcher) -> Self {
        let (nearest, along, crossings) = Default::default();
        Self { nearest, along, crossings, searcher }
    }

    /// The distance to the surface. One that is above the cutoff may come as any other that is, and
    /// so may one that is near enough.
    pub fn distance<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        point: Point,
        goal: Goal,
    ) -> Result<f64, StoredError> {
        let found = simd.vectorize(
            #[inline(always)]
            || self.nearest.distance(simd, mesh, point, goal),
        );
        found?.map_or_else(|| self.distance_as_mesh(mesh.shape, point, goal), Ok)
    }

    #[cold]
    fn distance_as_mesh(
        &mut self,
        mesh: &Shape,
        point: Point,
        goal: Goal,
    ) -> Result<f64, StoredError> {
        let (bytes, interior) = (prepare_lone_facet(&[point; 3], 0), KeptInterior::default());
        let (point, mut bounds) =
            (Shape::new(PreparedMesh::reopen(&bytes)?, &interior), Bounds::UNKNOWN);
        self.searcher.tighten(Detail::Facets, [&point, mesh], goal, &mut bounds)?;
        Ok(bounds.upper)
    }

    /// The mesh must be closed, with its interior stored.
    ///
    /// One ray tells all three apart: any facet that the point is on is among those that it may meet.
    pub fn position<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        point: Point,
    ) -> Result<Position, StoredError> {
        simd.vectorize(
            #[inline(always)]
            || {
                let (prepared, bounds) = (&mesh.shape.mesh, mesh.shape.mesh.summary().bounds);
                let Some(ray) = Ray::out_of(&bounds, point) else { return Ok(Position::Outside) };
                let (line, mut rules) = (Line::along_axis(point, ray.way(), &bounds), None);
                self.crossings.clear();
                let touches = self.along.walk(simd, mesh, (&line, WHOLE), |voxel, place| {
                    let facet = voxel.facet_at(place);
                    if point_meets_facet(point, &facet) {
                        return Ok(Onwards::Stop);
                    }
                    let sign = i64::from(ray.crossing(&facet));
                    if sign != 0 {
                        let rules = rules.insert(rules.map_or_else(|| Rules::of(prepared), Ok)?);
                        let (shell, weight) = rules.shell_and_weight(voxel, place)?;
                        self.crossings
                            .extend((weight != 0).then(|| (shell, sign * i64::from(weight))));
                    }
                    Ok(Onwards::Go)
                })?;
                Ok(match rules {
                    _ if touches => Position::OnSurface,
                    Some(rules) if rules.ends_inside(&mut self.crossings)? => Position::Inside,
                    _ => Position::Outside,
                })
            },
        )
    }

    /// Whether a segment touches the surface. `line` must be between its ends, either way round.
    pub fn meets<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        ([start, end], line): ([Point; 2], &Line),
    ) -> Result<bool, StoredError> {
        simd.vectorize(
            #[inline(always)]
            || {
                self.along.walk(simd, mesh, (line, WHOLE), |voxel, place| {
                    let meets = segment_meets_facet(start, end, &voxel.facet_at(place));
                    Ok(if meets { Onwards::Stop } else { Onwards::Go })
                })
            },
        )
    }

    /// A hit that is farther than the cutoff may be given or not.
    pub fn first_hit<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        (segment, line): ([Point; 2], &Line),
        [skip, cutoff]: [f64; 2],
    ) -> Result<Option<Hit>, StoredError> {
        let mut first: Option<Hit> = None;
        simd.vectorize(
            #[inline(always)]
            || {
                self.along.walk(simd, mesh, (line, [skip, cutoff]), |voxel, place| {
                    let hit = first_hit_on_facet(segment, &voxel.facet_at(place), skip);
                    Ok(match hit.filter(|hit| first.is_none_or(|first| hit.precedes(&first))) {
                        Some(hit) => Onwards::UpTo(first.insert(hit).distance),
                        None => Onwards::Go,
                    })
                })
            },
        )?;
        Ok(first)
    }
}

/// The places between which all of a line lies.
const WHOLE: [f64; 2] = [0.0, f64::INFINITY];
