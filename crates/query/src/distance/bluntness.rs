//! The signs that single precision cannot tell a pair's facets apart.
//!
//! Its slack is a share of the span of the two meshes, and all facets within that slack of the
//! nearest have to be measured. With a stray vertex, with degrees beside metres, or with meshes that
//! are far apart for their facets' size, those can be all there are. The search then goes on in
//! [double precision](super::doubles). That takes a few times longer on ordinary meshes, so that
//! each sign must be one that they do not show. None of this changes an answer.

use st3d_prepared::{Frame, PreparedMesh};

/// With no more facets than this, a mesh does little harm even if none can be ruled out.
const FEW_FACETS: usize = 256;

/// How many facets across the slack must blur, to be worth leaving a method that has no false alarms.
const WIDE_BLUR: f64 = 8.0;

/// Pairs that may be measured in vain: at first, and for each pair of leaves. With more, double
/// precision is the faster.
const FREE_ALARMS: usize = 256;
const ALARMS_FOR_LEAF_PAIR: usize = 12;

/// Pairs of leaves for each facet. Surfaces that are near everywhere come to about one.
const LEAF_PAIRS_FOR_FACET: usize = 8;

/// Whether a mesh has many facets, which are typically narrower than `length`.
#[inline(always)]
fn is_finer_than(mesh: &PreparedMesh, length: f64) -> bool {
    let (count, radius) = (mesh.summary().facet_count, mesh.frame().radius);
    match mesh.fine_width() {
        // That is rounded down, and a facet that is not much wider is blurred too.
        Some(width) => 4.0 * length > width,
        // The facets of a surface that fills its box are about this wide.
        None => count > FEW_FACETS && length * length * count as f64 > radius * radius,
    }
}

/// The length above which a mesh counts as finer, for a GPU to judge by.
pub fn facet_width(mesh: &PreparedMesh) -> f64 {
    match (mesh.fine_width(), mesh.summary().facet_count) {
        (Some(width), _) => width / 4.0,
        (None, ..=FEW_FACETS) => f64::INFINITY,
        (None, count) => mesh.frame().radius / (count as f64).sqrt(),
    }
}

/// Whether the slack itself covers whole facets.
#[inline(always)]
pub(super) fn is_blunt_from_the_start([a, b]: [&PreparedMesh; 2], shared: &Frame) -> bool {
    is_finer_than(a, shared.slack()) || is_finer_than(b, shared.slack())
}

/// Whether, on a flat part of a mesh at this distance, many facets would seem as near as the nearest.
pub(super) fn blurs(mesh: &PreparedMesh, shared: &Frame, distance: f64) -> bool {
    // So far to the side, a point is one slack farther away.
    let blur = (shared.slack() * (2.0 * distance + shared.slack())).sqrt();
    is_finer_than(mesh, blur / WIDE_BLUR)
}

/// Whether a method that has only single precision, and cannot give up halfway, is better not begun.
pub(super) fn is_too_fine_for_single_precision(meshes: [&PreparedMesh; 2]) -> bool {
    let shared = meshes[0].frame().shared(meshes[1].frame());
    let gap = meshes[0].summary().bounds.least_distance(&meshes[1].summary().bounds);
    is_blunt_from_the_start(meshes, &shared) || meshes.iter().any(|mesh| blurs(mesh, &shared, gap))
}

/// The same for a point at this gap from a mesh's box, whose bounds have this slack.
#[inline(always)]
pub(crate) fn is_too_fine_for_point(
    mesh: &PreparedMesh,
    slack: f64,
    gap: impl FnOnce() -> f64,
) -> bool {
    if mesh.summary().facet_count <= FEW_FACETS {
        return false;
    }
    let blur = (slack * (2.0 * gap() + slack)).sqrt();
    is_finer_than(mesh, if blur > WIDE_BLUR * slack { blur / WIDE_BLUR } else { slack })
}

/// What a search in single precision has spent.
#[derive(Clone, Copy, Default)]
pub(super) struct Waste {
    /// Pairs of facets that it could not rule out, and double precision could.
    pub false_alarms: usize,
    pub leaf_pairs: usize,
}

impl Waste {
    /// Too many false alarms show blunt bounds. Too many pairs of leaves show a blunt hierarchy.
    #[inline(always)]
    pub fn is_too_much(self, facet_count: usize) -> bool {
        self.false_alarms > FREE_ALARMS + ALARMS_FOR_LEAF_PAIR * self.leaf_pairs
            || self.leaf_pairs > LEAF_PAIRS_FOR_FACET * facet_count
    }
}
