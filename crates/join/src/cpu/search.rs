//! The walk down two hierarchies at once, to the voxels or on to the facets.

use st3d_geometry::Vec3;
use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::*;
use st3d_prepared::layout::{Child, MAX_DEPTH};
use st3d_prepared::{Frame, StoredError};

use super::box_gaps::box_gaps;
use super::cloud::Cloud;
use super::parts::{Item, Opened, Part, Side, take_least};
use super::scratch::Scratch;
use super::sweep::Sweep;
use crate::rules::Goal;
use crate::{Bounds, Shape, Stage};

/// Among boxes with about the same lower bound, the one with the nearer centre goes first.
const CENTER_WEIGHT: f32 = 0.05;

/// More than any distance in a shared frame.
const FRAME_SPAN: f32 = 4.0;

/// Voxels count as distant when their gap is this share of the smaller one's half diagonal.
const DISTANT: f32 = 0.5;

/// A cloud sweeps the parts whose gap from it is this share of its half diagonal.
const SWEPT: f32 = 0.25;

/// A step can lead to thousands of exact tests.
const STEPS_TO_CHECKPOINT: usize = 64;

/// Why a walk ends before it has seen everything within reach.
pub(super) enum Halt {
    Enough,
    Damaged(StoredError),
}

impl From<StoredError> for Halt {
    fn from(error: StoredError) -> Self {
        Self::Damaged(error)
    }
}

pub(super) type Walk = Result<(), Halt>;

/// Lengths in `f32` are in the shared frame, and those in `f64` are the world's.
pub(super) struct Search<'a, S: Simd> {
    pub simd: S,
    pub scratch: &'a mut Scratch,
    pub direction_bounds: bool,
    pub sides: [Side<'a>; 2],
    pub frame: Frame,
    pub stage: Stage,
    pub goal: Goal,
    /// A lower bound above this puts things surely past the cutoff or the upper bound.
    pub reach: f32,
    pub upper: f64,
    /// The least lower bound of what was within reach, but is not followed down to facets.
    pub least_left: f32,
    /// The square of the shortest way between facets so far, and its direction from left to right.
    pub least_square: f32,
    pub best_line: Vec3<f32>,
    pub sweep: Sweep,
    steps: usize,
}

#[inline(always)]
pub(super) fn run<S: Simd>(
    simd: S,
    scratch: &mut Scratch,
    direction_bounds: bool,
    stage: Stage,
    [a, b]: [&Shape; 2],
    shortlist: Option<&[[u32; 2]]>,
    goal: Goal,
) -> Result<Bounds, StoredError> {
    let frame = a.mesh.frame().shared(b.mesh.frame());
    let sides = [Side::new(a, &frame), Side::new(b, &frame)];
    scratch.begin();
    let (reach, upper, least_left) = (
        frame.local_length(goal.cutoff + frame.slack()).min(FRAME_SPAN),
        f64::INFINITY,
        f32::INFINITY,
    );
    let mut search = Search {
        simd,
        scratch,
        direction_bounds,
        sides,
        frame,
        stage,
        goal,
        reach,
        upper,
        least_left,
        least_square: f32::INFINITY,
        best_line: Vec3::default(),
        sweep: Sweep::default(),
        steps: 0,
    };
    let walk = match shortlist {
        None => search.whole_meshes(),
        // A voxel's own box is in its parent, and the root's does as well for one step.
        Some(shortlist) => shortlist.iter().try_for_each(|voxels| {
            let [a, b] = [0, 1].map(|side| Part {
                item: Item::Child(Child::Voxel(voxels[side])),
                ..search.sides[side].root()
            });
            search.visit([&a, &b], 0.0, 0)
        }),
    };
    let walk = walk.and_then(|()| search.measure_waiting());
    let lower = match walk {
        Err(Halt::Damaged(error)) => return Err(error),
        Err(Halt::Enough) if stage != Stage::Voxels => 0.0,
        _ => f64::from(search.least_left) * frame.unit - frame.slack(),
    };
    // What was out of reach is farther than the cutoff or than the upper bound.
    Ok(Bounds { lower: lower.min(search.upper).min(goal.cutoff.next_up()), upper: search.upper })
}

impl<S: Simd> Search<'_, S> {
    /// Takes note of a distance that the meshes surely do not exceed.
    #[inline(always)]
    pub fn witness(&mut self, upper: f64) -> Walk {
        if upper < self.upper {
            self.upper = upper;
            self.reach = self.reach.min(self.frame.local_length(upper + self.frame.slack()));
        }
        if upper <= self.goal.enough { Err(Halt::Enough) } else { Ok(()) }
    }

    /// A distance that single precision has found between two actual points.
    #[inline(always)]
    pub fn rough_witness(&mut self, length: f32) -> Walk {
        self.witness(f64::from(length) * self.frame.unit + self.frame.slack())
    }

    #[inline(always)]
    pub fn step(&mut self, depth: usize) -> Result<(), StoredError> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_TO_CHECKPOINT) {
            checkpoint();
        }
        if depth > 2 * MAX_DEPTH { Err(StoredError::Damaged("hierarchy")) } else { Ok(()) }
    }

    /// Small meshes that stand apart need no walk. Otherwise it starts from the roots.
    #[inline(always)]
    fn whole_meshes(&mut self) -> Walk {
        let is_small = |side: &Side| {
            self.stage >= Stage::Facets
                && self.direction_bounds
                && !side.shape.is_paged()
                && Cloud::suits(&side.shape.mesh)
        };
        let ([left, right], radius) = (&self.sides, |side: &Side| side.shape.mesh.frame().radius);
        let (are_small, way) = ([is_small(left), is_small(right)], right.offset - left.offset);
        let radii = self.frame.local_length(radius(left) + radius(right));
        let is_done = match self.stage {
            _ if way.length_squared() <= radii * radii || !self.direction_bounds => false,
            Stage::Voxels => self.sketch_pair(way)?,
            _ => are_small == [true; 2] && self.cloud_pair(way)?,
        };
        if is_done {
            return Ok(());
        }
        let mut roots = [self.sides[0].root(), self.sides[1].root()];
        let size = |side: usize| roots[side].shape.half.length_squared();
        let side = usize::from(are_small[1] && (!are_small[0] || size(1) < size(0)));
        roots[side].is_cloud = are_small[side];
        self.sweep = Sweep::new(side, &roots[side].shape);
        self.visit([&roots[0], &roots[1]], 0.0, 0)?;
        if self.scratch.kept.is_empty() { Ok(()) } else { self.finish_sweep(&roots[side]) }
    }

    /// `lower` is a bound on the distance of the two parts.
    pub fn visit(&mut self, parts: [&Part; 2], lower: f32, depth: usize) -> Walk {
        self.simd.vectorize(
            #[inline(always)]
            || {
                self.step(depth)?;
                let to_facets = self.stage >= Stage::Facets;
                let size = |part: &Part| match (part.item, part.shape.half.length_squared()) {
                    (Item::Leaf(..), _) => -1.0,
                    (Item::Child(Child::Voxel(_)), _) if !to_facets => -1.0,
                    // It waits for the other side to come down to a voxel too.
                    (Item::Child(Child::Voxel(_)), size)
                        if lower * lower > DISTANT * DISTANT * size =>
                    {
                        -0.5 / (1.0 + size)
                    }
                    (_, size) => size,
                };
                let side = usize::from(size(parts[1]) > size(parts[0]));
                match (parts[side].item, parts[0].item, parts[1].item) {
                    (_, Item::Child(Child::Voxel(a)), Item::Child(Child::Voxel(b)))
                        if !to_facets =>
                    {
                        self.voxel_pair([a, b], lower)
                    }
                    (Item::Child(child), ..) => {
                        self.open(side, child, parts[1 - side], lower, depth)
                    }
                    // Only a size that is NaN loses to a leaf's.
                    _ => Err(StoredError::Damaged("box").into()),
                }
            },
        )
    }

    /// Visits the children of one side's part, nearest first, against the other side's part.
    #[inline(always)]
    fn open(&mut self, side: usize, parent: Child, other: &Part, lower: f32, depth: usize) -> Walk {
        let (simd, shape) = (self.simd, self.sides[side].shape);
        let (mut block, mut voxel) = (None, None);
        let opened = Opened::of(shape, parent, &mut block, &mut voxel)?;
        let own = opened.boxes().load(simd);
        let boxes = self.sides[side].place(simd, own);
        let gaps = box_gaps(simd, &other.shape, &boxes, self.direction_bounds);
        let never = f32x8::splat(simd, f32::INFINITY);
        let lowers = gaps.lower.max(lower);
        let mut order =
            own.used().select(gaps.center_distances.mul_add(CENTER_WEIGHT, gaps.lower), never);
        while let Some(lane) = take_least(&mut order, lowers.simd_le(self.reach)) {
            let item = opened.item(lane);
            let walk = if let (Item::Leaf(voxel, lane), Item::Leaf(other_voxel, other_lane)) =
                (item, other.item)
            {
                let leaves = [(other_voxel, other_lane), (voxel, lane)];
                self.leaf_pair(1 - side, leaves, gaps.directions.lane(lane))
            } else {
                let part = Part { shape: boxes.lane(lane), item, is_cloud: false };
                if self.sweeps(other, lowers[lane]) {
                    self.sweep_part(&part, gaps.directions.lane(lane), depth)?;
                    continue;
                }
                if self.took_as_distant(
                    side,
                    [&part, other],
                    lowers[lane],
                    gaps.directions.lane(lane),
                )? {
                    continue;
                }
                self.visit(
                    if side == 0 { [&part, other] } else { [other, &part] },
                    lowers[lane],
                    depth + 1,
                )
            };
            if walk.is_err() {
                self.least_left =
                    self.least_left.min(order.simd_lt(never).select(lowers, never).reduce_min());
                return walk;
            }
        }
        Ok(())
    }

    /// Whether a part is a cloud, and so far from another that they surely do not touch.
    #[inline(always)]
    fn sweeps(&self, part: &Part, gap: f32) -> bool {
        part.is_cloud
            && gap * gap > SWEPT * SWEPT * part.shape.half.length_squared()
            && gap > self.frame.local_length(self.frame.slack())
    }

    /// The first part is of `side`, and `direction` points to it from the second.
    #[inline(always)]
    fn took_as_distant(
        &mut self,
        side: usize,
        parts: [&Part; 2],
        lower: f32,
        direction: Vec3<f32>,
    ) -> Result<bool, Halt> {
        let (Item::Child(Child::Voxel(own)), Item::Child(Child::Voxel(other))) =
            (parts[0].item, parts[1].item)
        else {
            return Ok(false);
        };
        let size = parts[0].shape.half.length_squared().min(parts[1].shape.half.length_squared());
        if self.stage < Stage::Facets || lower * lower <= DISTANT * DISTANT * size {
            return Ok(false);
        }
        let (indices, direction) =
            if side == 0 { ([own, other], -direction) } else { ([other, own], direction) };
        let ([left, right], (left_block, right_block)) =
            (self.sides.each_ref().map(|side| side.shape), &mut (None, None));
        let voxels = [&left.voxel(indices[0], left_block)?, &right.voxel(indices[1], right_block)?];
        self.distant_voxels(voxels, direction)
    }

    #[inline(always)]
    fn voxel_pair(&mut self, voxels: [u32; 2], lower: f32) -> Walk {
        if let Stage::Level(number) = self.stage {
            return self.coarse_pair(number.into(), voxels, lower);
        }
        // The first pair within reach ends the stage: from there on, facets prune far better.
        let [a, b] = [0, 1].map(|side| {
            let Side { shape, scale, offset } = self.sides[side];
            shape.mesh.voxel_anchor(voxels[side]).map(|anchor| anchor * scale + offset)
        });
        self.least_left = lower;
        self.rough_witness((a? - b?).length())?;
        Err(Halt::Enough)
    }
}
