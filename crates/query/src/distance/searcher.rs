//! Chooses the method for a pair of meshes, and keeps the memory that the methods use in turn.

use st3d_geometry::simd::{InstructionSet, Simd};
use st3d_geometry::{Point, closest_points, with_simd};
use st3d_prepared::StoredError;

use super::best::{Best, Flow, Halt};
use super::bluntness::{is_blunt_from_the_start, is_too_fine_for_single_precision};
use super::bounds::{Bounds, Detail, Goal};
use super::doubles::search_in_doubles;
use super::exact_queue::ExactQueue;
use super::facet_pairs::FacetPairs;
use super::hierarchies::Walk;
use super::packets::Packets;
use super::parts::PlacedMesh;
use super::sketches::bound_by_sketches;
use super::small_meshes::search_small_meshes;
use super::sweep::{DeferredRun, Sweep};
use super::sweep_finish::Contenders;
use super::vertex_scan::VertexScan;
use crate::shape::Shape;

/// One thread's means of finding distances.
pub struct Searcher {
    instructions: InstructionSet,
    direction_bounds: bool,
    scratch: Box<Scratch>,
    work: usize,
}

#[derive(Default)]
struct Scratch {
    packets: Packets,
    queue: ExactQueue,
    small: SmallMeshScratch,
}

#[derive(Default)]
struct SmallMeshScratch {
    /// The left mesh's first.
    scans: [VertexScan; 2],
    deferred: Vec<DeferredRun>,
    contenders: Contenders,
}

impl Default for Searcher {
    fn default() -> Self {
        Self::new(InstructionSet::Best, true)
    }
}

impl Searcher {
    /// The arguments change speed, and never an answer.
    pub fn new(instructions: InstructionSet, direction_bounds: bool) -> Self {
        Self { instructions, direction_bounds, scratch: Box::default(), work: 0 }
    }

    pub fn instructions(&self) -> InstructionSet {
        self.instructions
    }

    /// How many boxes its searches have opened, and facets or pairs of them they have looked at.
    /// Unlike their time, it is the same on every run.
    pub fn work(&self) -> usize {
        self.work
    }

    /// Whether the surfaces are at most `limit` apart.
    pub fn are_within(&mut self, shapes: [&Shape; 2], limit: f64) -> Result<bool, StoredError> {
        let mut bounds = Bounds::UNKNOWN;
        self.tighten(Detail::Facets, shapes, Goal::within(limit), &mut bounds)?;
        Ok(bounds.upper <= limit)
    }

    /// A point of each surface.
    pub fn closest_points(&mut self, shapes: [&Shape; 2]) -> Result<[Point; 2], StoredError> {
        let goal = Goal::measure_up_to(f64::INFINITY);
        self.tighten(Detail::Facets, shapes, goal, &mut { Bounds::UNKNOWN })?;
        let [a, b] = &self.scratch.queue.closest;
        Ok(closest_points(a, b))
    }

    /// Tightens a pair's bounds, as far as `detail` allows and `goal` needs.
    pub fn tighten(
        &mut self,
        detail: Detail,
        shapes: [&Shape; 2],
        goal: Goal,
        bounds: &mut Bounds,
    ) -> Result<(), StoredError> {
        // Paging reads no levels.
        let skips_level = matches!(detail, Detail::Level(_))
            && (shapes.iter().any(|shape| shape.is_paged())
                || is_too_fine_for_single_precision(shapes.map(|shape| &shape.mesh)));
        if bounds.meet(goal) || skips_level {
            return Ok(());
        }
        let goal =
            Goal { cutoff: goal.cutoff.min(bounds.upper), enough: goal.enough.max(bounds.lower) };
        let found = with_simd!(self.instructions, simd => self.search(simd, detail, shapes, goal));
        bounds.tighten(found?);
        Ok(())
    }

    #[inline(always)]
    fn search<S: Simd>(
        &mut self,
        simd: S,
        detail: Detail,
        [a, b]: [&Shape; 2],
        goal: Goal,
    ) -> Result<Bounds, StoredError> {
        let frame = a.mesh.frame().shared(b.mesh.frame());
        let meshes = [PlacedMesh::new(a, &frame), PlacedMesh::new(b, &frame)];
        let Scratch { packets, queue, small } = &mut *self.scratch;
        let pairs = &mut FacetPairs::new(
            simd,
            self.direction_bounds,
            Best::new(frame, goal),
            a.mesh.summary().facet_count + b.mesh.summary().facet_count,
            packets,
            queue,
        );
        let mut flow = whole_meshes(pairs, meshes, detail, small);
        if let Err(Halt::Blunt) = flow {
            pairs.best.least_left = f32::INFINITY;
            flow = search_in_doubles(simd, [a, b], &mut pairs.best, pairs.queue);
        }
        let flow = flow.and_then(|()| pairs.finish());
        self.work += pairs.best.work();
        let lower = match flow {
            Err(Halt::Damaged(error)) => return Err(error),
            Err(Halt::Enough) if detail != Detail::Voxels => 0.0,
            _ => f64::from(pairs.best.least_left) * frame.unit - frame.slack(),
        };
        // What was out of reach is farther than the cutoff or than the upper bound.
        let upper = pairs.best.upper;
        Ok(Bounds { lower: lower.min(upper).min(goal.cutoff.next_up()), upper })
    }
}

/// Small meshes that stand apart need no walk. Otherwise it starts from the roots.
#[inline(always)]
fn whole_meshes<S: Simd>(
    pairs: &mut FacetPairs<S>,
    meshes: [PlacedMesh; 2],
    detail: Detail,
    scratch: &mut SmallMeshScratch,
) -> Flow {
    let SmallMeshScratch { scans, deferred, contenders } = scratch;
    scans.iter_mut().for_each(VertexScan::clear);
    let is_small = |placed: &PlacedMesh| {
        detail == Detail::Facets
            && pairs.direction_bounds
            && !placed.shape.is_paged()
            && VertexScan::suits(&placed.shape.mesh)
    };
    let ([left, right], radius) = (&meshes, |placed: &PlacedMesh| placed.shape.mesh.frame().radius);
    let (are_small, way) = ([is_small(left), is_small(right)], right.offset - left.offset);
    let radii = pairs.best.frame.local_length(radius(left) + radius(right));
    let is_done = match detail {
        _ if way.length_squared() <= radii * radii || !pairs.direction_bounds => false,
        Detail::Voxels => bound_by_sketches(pairs.simd, &mut pairs.best, &meshes, way)?,
        _ => {
            are_small == [true; 2]
                && search_small_meshes(pairs, &meshes, scans, &mut contenders.finalists, way)?
        }
    };
    if is_done {
        return Ok(());
    } else if detail == Detail::Facets
        && is_blunt_from_the_start([&left.shape.mesh, &right.shape.mesh], &pairs.best.frame)
    {
        return Err(Halt::Blunt);
    }
    let roots = [left.root(), right.root()];
    let size = |side: usize| roots[side].shape.half.length_squared();
    let side = usize::from(are_small[1] && (!are_small[0] || size(1) < size(0)));
    let sweep = Sweep::new(meshes, side, roots[side].shape.center, &mut scans[side], deferred);
    Walk { pairs, meshes, detail, sweep }.whole_meshes(roots, are_small[side], contenders)
}
