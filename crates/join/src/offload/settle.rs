//! From what a coprocessor has found of a pair to its bounds, and from its finalists to its distance.

use st3d_geometry::simd::{InstructionSet, Simd};
use st3d_geometry::{
    BATCH, Facet, FacingCorners, Point, boundary_distances, facets_intersect, with_simd,
};
use st3d_prepared::{PreparedMesh, ROUNDING, Voxel};
use st3d_query::distance::Bounds;

use super::coprocessor::Results;
use super::records::{Finding, Lead};
use crate::device::Batch;
use crate::pair::{Pair, Stage, Verdict};
use crate::query::{JoinError, Kind};

/// Whether a coprocessor has something to search for.
#[inline]
pub(crate) fn awaits_search(pair: &Pair) -> bool {
    pair.awaits(Stage::Voxels) || pair.awaits(Stage::Facets)
}

/// The runs of pairs that are sent together: those that compete, or else each one alone.
pub(super) fn rivals(kind: Kind, pairs: &mut [Pair]) -> impl Iterator<Item = &mut [Pair]> {
    let compete = matches!(kind, Kind::Nearest { .. });
    pairs.chunk_by_mut(move |a, b| compete && a.left == b.left)
}

/// Reads finalists' facets, of which most are in the same voxel as the one before.
pub(crate) struct FacetReader<'a> {
    mesh: &'a PreparedMesh<'a>,
    voxel: Option<Voxel<'a>>,
}

impl<'a> FacetReader<'a> {
    #[inline(always)]
    pub fn of(mesh: &'a PreparedMesh<'a>) -> Self {
        Self { mesh, voxel: None }
    }

    /// `None` if the mesh has no such facet, as only a faulty coprocessor would claim.
    #[inline(always)]
    pub fn read(&mut self, number: u32) -> Option<Facet> {
        let index = number >> u8::BITS;
        if self.voxel.as_ref().is_none_or(|voxel| voxel.index != index) {
            self.voxel = self.mesh.voxel(index).ok();
        }
        let voxel = self.voxel.as_ref()?;
        let [a, b, c] = *voxel.corners.get(usize::from(number as u8))?;
        (usize::from(a.max(b).max(c)) < voxel.vertices.len()).then(|| voxel.facet([a, b, c]))
    }
}

/// The facets of one side's finalists. Most come again and again, and are read only once.
struct Facets {
    all: Vec<Facet>,
    numbers: Vec<u32>,
    /// By a hash of a facet's number, where it may be in those. Stale entries do no harm.
    hints: [u32; 256],
}

impl Facets {
    const NONE: Self = Self { all: Vec::new(), numbers: Vec::new(), hints: [0; _] };

    #[inline(always)]
    fn clear(&mut self) {
        self.all.clear();
        self.numbers.clear();
    }

    #[inline(always)]
    fn place_of(&mut self, reader: &mut FacetReader, number: u32) -> Option<u32> {
        let hint = &mut self.hints[usize::from((number ^ (number >> u8::BITS) << 6) as u8)];
        if self.numbers.get(*hint as usize) != Some(&number) {
            *hint = self.all.len() as u32;
            self.all.push(reader.read(number)?);
            self.numbers.push(number);
        }
        Some(*hint)
    }
}

/// One thread's means of settling.
pub(crate) struct Settler {
    instructions: InstructionSet,
    stages: Vec<Stage>,
    facets: [Facets; 2],
    /// Each finalist's places in those.
    places: Vec<[u32; 2]>,
}

impl Settler {
    pub fn new(instructions: InstructionSet) -> Self {
        let (stages, facets) = (Stage::all().collect(), [Facets::NONE; 2]);
        Self { instructions, stages, facets, places: Vec::new() }
    }

    /// The batch is as it was when it became the requests from `first` on. What is left of it after
    /// this awaits [`Stage::Settle`], or a later round.
    pub fn settle(
        &mut self,
        batch: &mut Batch,
        results: &Results,
        first: usize,
    ) -> Result<(), JoinError> {
        let sent = rivals(batch.kind, batch.pairs).filter(|pairs| pairs.iter().any(awaits_search));
        let sent = sent.flatten().filter(|pair| pair.verdict != Verdict::Removed);
        for (pair, owner) in sent.zip(first..results.findings.len()) {
            let finding = &results.findings[owner];
            if !self.take_finding(pair, finding) {
                continue;
            }
            let Some(finalists) = results.finalists_of(owner) else { continue };
            let meshes =
                [batch.shapes.shape(pair.left)?.mesh, batch.shapes.shape(pair.right)?.mesh];
            let bounds = match finding.progress {
                Finding::HAS_ALL_FINALISTS | Finding::AT_CORNERS => self
                    .distance(&meshes, finalists, finding.progress == Finding::HAS_ALL_FINALISTS)
                    .map(|upper| Bounds { lower: upper.min(finding.cutoff.next_up()), upper }),
                Finding::WITNESSED => any_touch(&meshes, finalists).then(|| Bounds::exactly(0.0)),
                _ => None,
            };
            if let Some(bounds) = bounds {
                pair.bounds.tighten(bounds);
                pair.pass(Stage::Settle);
            }
        }
        batch.decide();
        // That takes a coprocessor which miscalculates, and even then the join must end.
        let is_stuck = |pair: &&mut Pair| {
            pair.is_open() && pair.has_passed(Stage::Settle) && !pair.bounds.is_exact()
        };
        batch.pairs.iter_mut().filter(is_stuck).for_each(|pair| pair.pass(Stage::Facets));
        Ok(())
    }

    /// Whether the pair is left to be settled now.
    #[inline]
    fn take_finding(&self, pair: &mut Pair, finding: &Finding) -> bool {
        if !pair.is_open() || !awaits_search(pair) {
            return false;
        }
        pair.bounds.tighten(Bounds { lower: finding.lower, upper: finding.upper });
        let last = if pair.awaits(Stage::Facets) { Stage::Facets } else { Stage::Voxels };
        pair.verdict = match finding.verdict {
            Finding::CONFIRMED => Verdict::Confirmed,
            Finding::REMOVED => Verdict::Removed,
            _ => Verdict::Open,
        };
        let deciding = self.stages.get(finding.stage as usize).filter(|_| !pair.is_open());
        pair.pass(deciding.map_or(last, |&stage| stage.clamp(Stage::Voxels, last)));
        pair.awaits(Stage::Settle)
    }

    /// The least of the finalists' distances. Unless they `are_all`, only two facing corners can tell it.
    fn distance(
        &mut self,
        meshes: &[PreparedMesh; 2],
        finalists: &[Lead],
        are_all: bool,
    ) -> Option<f64> {
        let Some(likeliest) = finalists.first() else { return Some(f64::INFINITY) };
        let ([lefts, rights], mut likeliest) = (&mut self.facets, (likeliest.lower, 0));
        [&mut *lefts, &mut *rights].into_iter().for_each(Facets::clear);
        self.places.clear();
        let [left_reader, right_reader] = &mut meshes.each_ref().map(FacetReader::of);
        for (at, lead) in finalists.iter().enumerate() {
            st3d_geometry::interrupt::checkpoint_at(at);
            let places = [
                lefts.place_of(left_reader, lead.left)?,
                rights.place_of(right_reader, lead.right)?,
            ];
            let (left, right) = (&lefts.all[places[0] as usize], &rights.all[places[1] as usize]);
            if may_touch(lead) && facets_intersect(left, right) {
                return Some(0.0);
            }
            likeliest = if lead.lower < likeliest.0 { (lead.lower, at) } else { likeliest };
            self.places.push(places);
        }
        // Distant meshes mostly come closest at a corner of each, where all their finalists tie.
        let extent = 2.0 * meshes[0].frame().radius.max(meshes[1].frame().radius);
        let corners = FacingCorners::new(nearest_corners(self.facets_at(likeliest.1)), extent);
        let is_sheltered = |side: usize| {
            let mut vertices = self.facets[side].all.as_flattened().iter();
            vertices.all(|&vertex| corners.shelters(side, vertex))
        };
        if likeliest.0 > ROUNDING && is_sheltered(0) && is_sheltered(1) {
            return Some(corners.distance);
        }
        are_all.then(|| with_simd!(self.instructions, simd => self.measure_all(simd)))
    }

    #[inline(always)]
    fn facets_at(&self, finalist: usize) -> [Facet; 2] {
        let [left, right] = self.places[finalist];
        [self.facets[0].all[left as usize], self.facets[1].all[right as usize]]
    }

    #[inline(always)]
    fn measure_all(&self, simd: impl Simd) -> f64 {
        let (last, mut least) = (self.places.len() - 1, f64::INFINITY);
        for first in (0..=last).step_by(BATCH) {
            let batch: [_; BATCH] = std::array::from_fn(|at| self.facets_at(last.min(first + at)));
            least = boundary_distances(simd, batch.each_ref()).into_iter().fold(least, f64::min);
        }
        least
    }
}

/// The slack of a pair's frame is less than this.
#[inline(always)]
fn may_touch(lead: &Lead) -> bool {
    lead.lower <= ROUNDING
}

fn any_touch(meshes: &[PreparedMesh; 2], finalists: &[Lead]) -> bool {
    let [lefts, rights] = &mut meshes.each_ref().map(FacetReader::of);
    finalists.iter().filter(|lead| may_touch(lead)).any(|lead| {
        let facets = lefts.read(lead.left).zip(rights.read(lead.right));
        facets.is_some_and(|(left, right)| facets_intersect(&left, &right))
    })
}

#[inline(always)]
fn nearest_corners([left, right]: [Facet; 2]) -> [Point; 2] {
    let mut nearest = (f64::INFINITY, [left[0], right[0]]);
    for (p, q) in left.into_iter().flat_map(|p| right.map(|q| (p, q))) {
        let square = (q - p).length_squared();
        nearest = if square < nearest.0 { (square, [p, q]) } else { nearest };
    }
    nearest.1
}
