// Distant meshes mostly come closest at a corner of each. All facets at the one then tie with all at
// the other, which makes some 36 finalists. crates/geometry/src/corners.rs shows that one of them gives the
// distance, to the bit, if every other vertex lies well behind its side's corner. This keeps only that one.
//
// Different vertices may round to the same point, and a vertex at the edge of a block has another number
// in the next. So such twins keep a finalist too, from which the host can tell whether they are equal.

#include "searches.cuh"

// Nearer than so many slacks, the line between two corners is too uncertain.
constexpr float LEAST_GAP = 16;

// Each lane has a bit for each of its own.
enum : u32 { MOST_FINALISTS = 32 * WARP };

struct Corner {
    Vec point;
    u32 block, vertex;
};

struct FacetCorners {
    Corner at[3];
};

DEVICE FacetCorners corners_of(const PlacedMesh& mesh, u32 number) {
    u32 voxel = number >> PLACE_BITS, block = mesh.anchors()[voxel].block;
    Facet facet = mesh.place(mesh.facets()[mesh.runs()[voxel].first + (number & (1 << PLACE_BITS) - 1)]);
    const Triangle& t = facet.corners;
    return {{{t.a, block, facet.vertex(0)}, {t.b, block, facet.vertex(1)}, {t.c, block, facet.vertex(2)}}};
}

// One side's corner, and the way from the other's to it.
struct Shelter {
    Corner corner;
    Vec inwards;
    // A vertex must be `depth` behind, and `tilt` more for each unit that it is away.
    float depth, tilt;

    METHOD bool is_at_corner(const Corner& other) const {
        return other.point.x == corner.point.x && other.point.y == corner.point.y && other.point.z == corner.point.z;
    }

    // `has_twin` is set if a vertex is at the corner under another number.
    METHOD bool holds(const FacetCorners& facet, bool& has_twin) const {
        bool all = true;
#pragma unroll
        for (u32 number = 0; number < 3; number++) {
            const Corner& other = facet.at[number];
            Vec way = other.point - corner.point;
            has_twin |= is_at_corner(other) && (other.block != corner.block || other.vertex != corner.vertex);
            all &= is_at_corner(other) || dot(way, inwards) >= depth + tilt * length(way);
        }
        return all;
    }
};

DEVICE Corner from_lane(u32 source, Corner corner) {
    return {from_lane(source, corner.point), from_lane(source, corner.block), from_lane(source, corner.vertex)};
}

// A block for each pair, whose finalists are together. It puts the spare ones beyond any limit, and
// leaves the tally ready to count again.
KERNEL drop_tied_corners(Span<Cell> cache, Span<Search> searches, Span<Finding> findings, Span<Tally> tallies, Span<Lead> finalists) {
    const Search& search = searches[blockIdx.x];
    u32 count = latest(tallies[blockIdx.x].count), end = tallies[blockIdx.x].end;
    if (lane() == 0) tallies[blockIdx.x].count = 0;
    if (count < 2 || count > MOST_FINALISTS || search.progress != SEARCHING) return;
    PlacedMesh left = search.left(cache), right = search.right(cache);

    Corner p = {}, q = {};
    float least = FAR;
    u32 kept = 0;
    for (u32 at = end - count + lane(); at < end; at += WARP) {
        FacetCorners a = corners_of(left, finalists[at].left), b = corners_of(right, finalists[at].right);
#pragma unroll
        for (u32 turn = 0; turn < 9; turn++) {
            Vec way = b.at[turn % 3].point - a.at[turn / 3].point;
            if (dot(way, way) < least) least = dot(way, way), p = a.at[turn / 3], q = b.at[turn % 3], kept = at;
        }
    }
    u32 source = lane_of_least(least);
    p = from_lane(source, p), q = from_lane(source, q), kept = from_lane(source, kept);
    float gap = length(q.point - p.point);
    if (!(gap >= LEAST_GAP * search.slack)) return;

    // No facet is larger than twice the frame's radius, so that the depth which the host would ask for is
    // under 0.27 slacks times this root. The way between two vertices is off by less than an eighth of a slack.
    float half_slack = search.slack / 2, depth = half_slack * sqrtf(1 + 2 * search.slack / ROUNDING / gap);
    Vec line = (q.point - p.point) * (1 / gap);
    Shelter behind_left = {p, line * -1, depth, half_slack / gap}, behind_right = {q, line, depth, half_slack / gap};
    // A twin's facet ties with the one that is kept to well within the margin, and so is a finalist beside its partner.
    const Lead first = finalists[kept];
    bool is_exposed = false;
    u32 needed = 0;
    for (u32 at = end - count + lane(), bit = 1; at < end; at += WARP, bit *= 2) {
        const Lead lead = finalists[at];
        bool left_has_twin = false, right_has_twin = false;
        is_exposed |= !behind_left.holds(corners_of(left, lead.left), left_has_twin);
        is_exposed |= !behind_right.holds(corners_of(right, lead.right), right_has_twin);
        if (at == kept || (left_has_twin && lead.right == first.right) || (right_has_twin && lead.left == first.left)) needed |= bit;
    }
    if (lanes_where(is_exposed)) return;
    for (u32 at = end - count + lane(); at < end; at += WARP, needed /= 2) {
        if (needed % 2 == 0) finalists[at].lower = FAR;
    }
    if (lane() == 0) findings[blockIdx.x].progress = AT_CORNERS;
}
