// Algorithm 4: bounds on a voxel pair from its facet pairs, with hd and ph, a warp for each.
//
// Facet pairs pass three sieves, and are packed into full warps between them:
//   1. their fronts along two lines between the voxels, and the boxes of their leaves
//   2. direction bounds of their own
//   3. the triangle test
// The original facet pairs that pass all three are the finalists.

#include "boxes.cuh"
#include "searches.cuh"
#include "triangles.cuh"

// A tile has two facets of a voxel for each lane.
enum : u32 { TILE = 2 * WARP, LINES = 2, PAIRS_WORTH_LEAVES = 3 * WARP };

// A facet that reaches far enough towards the other voxel along both lines, ph included.
struct alignas(16) Contender {
    float fronts[LINES];
    u32 place, leaf;
};

struct FacetPair {
    u32 left, right;
    float lower;
};

struct VoxelFacets {
    PlacedMesh mesh;
    u32 voxel;
    const Facet* facets;
    u32 count;

    METHOD Facet operator[](u32 place) const { return mesh.place(facets[place]); }
};

DEVICE VoxelFacets facets_in(const PlacedMesh& mesh, const Box& box, u32 level) {
    Run run = mesh.run_of(box.holds - VOXEL, level);
    return {mesh, box.holds - VOXEL, mesh.facets() + run.first, run.count};
}

// The corner of a tile that reaches farthest along a line.
struct Front {
    float projection;
    Vec corner;
    float hd;
};

// One lane's two facets of a tile.
struct TileShare {
    Contender own[2];
    float foremost[LINES];

    METHOD Front project(const VoxelFacets& voxel, u32 start, u32 number, Vec line) {
        Front front = {-FAR};
#pragma unroll
        for (u32 half = 0; half < 2; half++) {
            own[half].place = start + half * WARP + lane();
            own[half].fronts[number] = -FAR;
            if (own[half].place >= voxel.count) continue;
            Facet facet = voxel[own[half].place];
            const Triangle& t = facet.corners;
            float farthest = highest(t, line);
            own[half].fronts[number] = farthest + facet.ph, own[half].leaf = facet.leaf();
            Vec corner = t.c;
            if (dot(t.b, line) > dot(corner, line)) corner = t.b;
            if (dot(t.a, line) > dot(corner, line)) corner = t.a;
            if (farthest + facet.ph > front.projection) front = {farthest + facet.ph, corner, facet.hd};
        }
        u32 source = lane_of_least(-front.projection);
        foremost[number] = from_lane(source, front.projection);
        return {foremost[number], from_lane(source, front.corner), from_lane(source, front.hd)};
    }

    METHOD void keep_contenders(WarpStack<Contender>& kept, const TileShare& other, float limit) const {
#pragma unroll
        for (u32 half = 0; half < 2; half++) {
            const float* fronts = own[half].fronts;
            kept.push(fronts[0] > -FAR && -fminf(fronts[0] + other.foremost[0], fronts[1] + other.foremost[1]) <= limit, own[half]);
        }
    }
};

struct VoxelPair {
    VoxelFacets left, right;
    Search& search;
    u32 pair, level;
    u32 use_directions;
    // `best` is the same in all lanes, and `least` is of this lane's triangle tests.
    float best, least;

    METHOD float limit() const { return search.limit_for(best); }

    // A bit for each pair of leaves that is within the limit.
    METHOD u64 near_leaves() const {
        u64 near = 0;
#pragma unroll 1
        for (u32 first = 0; first < GROUP * GROUP; first += WARP) {
            Box p = left.mesh.box(left.mesh.first_leaf_of(left.voxel) + (first + lane()) / GROUP);
            Box q = right.mesh.box(right.mesh.first_leaf_of(right.voxel) + lane() % GROUP);
            near |= u64(lanes_where(gap_between(p, q, use_directions).lower <= limit())) << first;
        }
        return near;
    }

    METHOD void screen(WarpStack<FacetPair>& from, WarpStack<FacetPair>& to) const {
        FacetPair next;
        bool is_near = from.pop(WARP, lane(), next) && next.lower <= limit();
        if (is_near && use_directions) {
            Facet p = left[next.left], q = right[next.right];
            next.lower = fmaxf(next.lower, direction_bound(p.corners, q.corners) - p.ph - q.ph);
        }
        to.push(is_near && next.lower <= limit(), next);
    }

    METHOD void test(WarpStack<FacetPair>& from, Leads finalists) {
        FacetPair next;
        bool is_near = from.pop(WARP, lane(), next) && next.lower <= limit();
        float upper = FAR;
        if (is_near) {
            Facet p = left[next.left], q = right[next.right];
            Vec way = shortest_way(p.corners, q.corners);
            next.lower = fmaxf(next.lower, gap_along(p.corners, q.corners, way) - p.ph - q.ph);
            upper = length(way) + p.hd + q.hd;
            if (level != NONE) upper = search.rough_upper(upper);
            least = fminf(least, next.lower);
        }
        best = fminf(best, least_in_warp(upper));
        // Of facets that seem to touch, the host needs only those.
        bool is_finalist = is_near && level == NONE && (best <= search.enough ? upper <= search.enough : next.lower <= limit());
        Lead finalist = {pair, left.voxel << PLACE_BITS | next.left, right.voxel << PLACE_BITS | next.right, next.lower};
        if (!finalists.add(is_finalist, finalist)) {
            if (lane() == 0) search.progress = ENDED;
            best = -FAR;
        }
    }

    // The second line is between the corners that are foremost along the first.
    METHOD void bound_tiles(u32 left_start, u32 right_start, Vec line, Leads finalists) {
        __shared__ Contender left_room[TILE], right_room[TILE];
        __shared__ FacetPair screen_room[2 * WARP], test_room[2 * WARP];
        TileShare left_share, right_share;
#pragma unroll
        for (u32 number = 0; number < LINES; number++) {
            Front p = left_share.project(left, left_start, number, line);
            Front q = right_share.project(right, right_start, number, line * -1);
            if (p.projection > -FAR && q.projection > -FAR) best = fminf(best, search.rough_upper(length(q.corner - p.corner) + p.hd + q.hd));
            if (fmaxf(-p.projection - q.projection, 0) > limit()) return;
            if (use_directions) line = unit(q.corner - p.corner);
        }
        WarpStack<Contender> lefts = {left_room, 0}, rights = {right_room, 0};
        left_share.keep_contenders(lefts, right_share, limit());
        right_share.keep_contenders(rights, left_share, limit());

        u32 count = lefts.size * rights.size;
        u64 leaves = level == NONE && count > PAIRS_WORTH_LEAVES ? near_leaves() : ~0ull;
        WarpStack<FacetPair> to_screen = {screen_room, 0}, to_test = {test_room, 0};
        for (u32 first = leaves ? 0 : count; limit() >= 0;) {
            // Each turn reads from one array and writes to another.
            __syncthreads();
            bool is_last = first >= count;
            if (to_test.size >= WARP || (to_test.size > 0 && is_last && to_screen.size == 0)) {
                test(to_test, finalists);
            } else if (to_screen.size >= WARP || (to_screen.size > 0 && is_last)) {
                screen(to_screen, to_test);
            } else if (!is_last) {
                u32 at = min(first + lane(), count - 1);
                Contender p = left_room[at / rights.size], q = right_room[at % rights.size];
                float lower = -fminf(p.fronts[0] + q.fronts[0], p.fronts[1] + q.fronts[1]);
                bool is_near = first + lane() < count && lower <= limit() && leaves >> (p.leaf * GROUP + q.leaf) & 1;
                to_screen.push(is_near, {p.place, q.place, lower});
                first += WARP;
            } else {
                return;
            }
        }
    }
};

// Any number of blocks. Each takes a run of the list, so that in a long one the voxel pairs of two
// meshes mostly come one after another, and profit from each other's upper bounds. `level` is NONE
// for the original facets.
KERNEL facet_bounds(Span<Cell> cache, Span<Search> searches, LEADS(voxel_pairs), LEADS(finalists), u32 level, u32 use_directions) {
    u32 count = LIST(voxel_pairs).length(), run = (count + gridDim.x - 1) / gridDim.x;
    for (u32 at = blockIdx.x * run, end = min(at + run, count); at < end; at++) {
        const Lead lead = voxel_pairs_items[at];
        Search& search = searches[lead.owner];
        float known = search.latest_best();
        if (lead.lower > search.limit_for(known)) continue;
        PlacedMesh left = search.left(cache), right = search.right(cache);
        Box p = left.box(lead.left), q = right.box(lead.right);
        Gap gap = gap_between(p, q, use_directions);
        Vec line = use_directions ? unit(gap.lower > 0 ? gap.way : q.center - p.center) : Vec{0, 0, 0};
        VoxelPair voxels = {facets_in(left, p, level), facets_in(right, q, level), search, lead.owner, level, use_directions, known, FAR};
        for (u32 left_start = 0; left_start < voxels.left.count; left_start += TILE) {
            for (u32 right_start = 0; right_start < voxels.right.count; right_start += TILE) {
                voxels.bound_tiles(left_start, right_start, line, LIST(finalists));
            }
        }
        float lower = fmaxf(least_in_warp(voxels.least), lead.lower);
        if (lane() == 0) {
            voxel_pairs_items[at].lower = lower;
            lower_atomically(level == NONE ? search.least_exact : search.least_coarse, lower);
            if (voxels.best >= 0 && voxels.best < known) lower_atomically(search.best, voxels.best);
        }
    }
}
