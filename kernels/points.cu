// Points against meshes, a thread for each point. Neighbouring points share a warp, and walk much
// the same way down each mesh's hierarchy, nearest box first.

#include "boxes.cuh"
#include "triangles.cuh"

// crates/join/src/offload/records.rs has the most places too.
enum : u32 { MOST_PLACES = 8, DEEPEST = 20, WAITING_ROOM = 16 };

// In a mesh's frame. Squares stay finite, and the slack stays below the mesh's size.
constexpr float FARTHEST = 1e5f;

// Neither a mesh's unit nor a run's may be more than this many times the other.
constexpr float GREATEST_RATIO = 1e12f;

// A point as one mesh sees it, with lengths in that mesh's frame.
struct Visit {
    Mesh mesh;
    Vec point;
    float slack, to_run;
    // What has a lower bound above this is not the mesh's nearest, or is past the cutoff.
    float reach;
    float best;

    METHOD bool is_sound() const { return slack <= FARTHEST * ROUNDING && to_run < GREATEST_RATIO && to_run > 1 / GREATEST_RATIO; }
    METHOD bool reaches(u32 box) const { return squared_gap(mesh.boxes()[box], point) <= reach * reach; }
};

DEVICE Visit visit_of(Mesh mesh, const double* point, const PointRun& run, float cutoff) {
    const MeshHeader& header = mesh.header();
    auto local = [&](u32 axis) { return float((point[axis] - header.origin[axis]) * header.inverse_unit); };
    Vec at = {local(0), local(1), local(2)};
    float span = length(at) + float(header.radius * header.inverse_unit), slack = span * ROUNDING;
    float to_run = float(run.inverse_unit / header.inverse_unit);
    return {mesh, at, slack, to_run, fminf(cutoff / to_run, span) + 2 * slack, FAR};
}

// One thread's search. It keeps its arrays in its own column of shared memory.
struct PointSearch {
    // For each depth, a group's number above eight bits for the boxes that are yet to be tried.
    u32 (*path)[WARP];
    // Facets wait here, since a later find usually rules them out.
    u32 (*waiting_facets)[WARP];
    float (*waiting_lowers)[WARP];
    Leads finalists;
    u32 owner, target, waiting;
    u32 has_given_up;

    METHOD void hand_in_waiting(const Visit& visit) {
        for (; waiting > 0; waiting--) {
            float lower = waiting_lowers[waiting - 1][lane()];
            if (lower > visit.reach) continue;
            u32 at = atomicAdd(&finalists.count[0], 1);
            has_given_up |= at >= finalists.items.length();
            if (at < finalists.items.length()) {
                finalists.items[at] = {owner, target, waiting_facets[waiting - 1][lane()], fmaxf(lower - visit.slack, 0) * visit.to_run};
            }
        }
    }

    METHOD void drop_those_out_of_reach(const Visit& visit) {
        u32 kept = 0;
        for (u32 at = 0; at < waiting; at++) {
            waiting_facets[kept][lane()] = waiting_facets[at][lane()];
            kept += (waiting_lowers[kept][lane()] = waiting_lowers[at][lane()]) <= visit.reach;
        }
        waiting = kept;
    }

    METHOD void test_leaf(Visit& visit, u32 box) {
        u32 ends = visit.mesh.boxes()[box].holds - LEAF, voxel = (box - visit.mesh.first_leaf_of(0)) / GROUP;
        const Facet* facets = visit.mesh.facets() + visit.mesh.runs()[voxel].first;
        for (u32 place = ends & 0xFFFF; place < ends >> LEAF_END_BIT; place++) {
            Facet facet = facets[place];
            Vec way = shortest_way(facet.corners, visit.point), line = unit(way);
            float lower = dot(visit.point, line) - highest(facet.corners, line);
            visit.best = fminf(visit.best, length(way));
            visit.reach = fminf(visit.reach, visit.best + 2 * visit.slack);
            if (lower > visit.reach) continue;
            if (waiting == WAITING_ROOM) drop_those_out_of_reach(visit);
            if (waiting == WAITING_ROOM) hand_in_waiting(visit);
            waiting_facets[waiting][lane()] = voxel << PLACE_BITS | place;
            waiting_lowers[waiting++][lane()] = lower;
        }
    }

    // Notes the children that are within reach, and returns the nearest, or NONE.
    METHOD u32 open(const Visit& visit, u32 holds, u32& depth) {
        u32 group = holds & VOXEL ? visit.mesh.header().node_count + holds - VOXEL : holds, near = 0, nearest = NONE;
        float least = FAR;
#pragma unroll 2
        for (u32 child = 0; child < GROUP; child++) {
            Box box = visit.mesh.boxes()[first_box_of(group) + child];
            float square = squared_gap(box, visit.point);
            if (box.half.x < 0 || !(square <= visit.reach * visit.reach)) continue;
            near |= 1 << child;
            if (square < least) least = square, nearest = child;
        }
        if (nearest == NONE) return NONE;
        near -= 1 << nearest;
        has_given_up |= near && depth == DEEPEST;
        if (near && depth < DEEPEST) path[depth++][lane()] = group << GROUP | near;
        return first_box_of(group) + nearest;
    }

    // It stops at a facet that is nearer than `enough`.
    METHOD void walk(Visit& visit, float enough) {
        u32 depth = 0;
        for (u32 box = 0; visit.best > enough && !has_given_up; box = NONE) {
            // Lanes wait for each other here, so that they test their leaves together.
            while (box == NONE ? depth > 0 : (visit.mesh.boxes()[box].holds & (VOXEL | LEAF)) != LEAF) {
                if (box != NONE) {
                    box = open(visit, visit.mesh.boxes()[box].holds, depth);
                    continue;
                }
                u32 rest = path[depth - 1][lane()], after = rest & (rest - 1);
                path[depth - 1][lane()] = after;
                depth -= (after & 0xFF) == 0;
                box = first_box_of(rest >> GROUP) + first_of(rest);
                if (!visit.reaches(box)) box = NONE;
            }
            if (box == NONE) break;
            test_leaf(visit, box);
        }
        hand_in_waiting(visit);
    }
};

// A block for each run. With `places`, the targets compete for so many. Otherwise all within `limit` count.
KERNEL point_bounds(Span<const PointRun> runs, Span<const double> points, Span<const u32> targets, Span<Cell> cache, Span<Tally> tallies,
                    LEADS(finalists), double limit, u32 places, u32 stops_at_limit) {
    __shared__ u32 path[DEEPEST][WARP], waiting_facets[WAITING_ROOM][WARP];
    __shared__ float waiting_lowers[WAITING_ROOM][WARP], least_uppers[MOST_PLACES][WARP];
    const PointRun run = runs[blockIdx.x];
    if (lane() >= run.point_count) return;
    u32 owner = run.first_point + lane();
    const double point[3] = {points[3 * owner], points[3 * owner + 1], points[3 * owner + 2]};
    PointSearch search = {path, waiting_facets, waiting_lowers, LIST(finalists), owner, 0, 0, false};
    float cutoff = fminf(limit * run.inverse_unit, FAR);
    auto visit_to = [&](u32 target) { return visit_of({cache.items, targets[run.first_target + target]}, point, run, cutoff); };

    // The target with the nearest box changes places with the first, so that its distance cuts off the rest.
    u32 likeliest = 0;
    float least_gap = FAR;
    for (u32 target = 0; target < run.target_count && places > 0; target++) {
        Visit visit = visit_to(target);
        float gap = sqrtf(squared_gap(visit.mesh.boxes()[0], visit.point)) * visit.to_run;
        if (gap < least_gap) least_gap = gap, likeliest = target;
    }
    for (u32 place = 0; place < places; place++) least_uppers[place][lane()] = FAR;

    for (u32 turn = 0; turn < run.target_count && !search.has_given_up; turn++) {
        search.target = turn == 0 ? likeliest : turn == likeliest ? 0 : turn;
        Visit visit = visit_to(search.target);
        if (visit.is_sound() && !visit.reaches(0)) continue;
        double unit = 1 / visit.mesh.header().inverse_unit, gap = sqrtf(squared_gap(visit.mesh.boxes()[0], visit.point)) * unit;
        search.has_given_up = !visit.is_sound() || visit.mesh.header().is_damaged || visit.mesh.is_blurred(gap, visit.slack * unit);
        search.walk(visit, stops_at_limit ? fminf(cutoff / visit.to_run, FAR / 2) - 2 * visit.slack : -1);
        float upper = visit.best < FAR ? (visit.best + visit.slack) * visit.to_run : FAR;
        for (u32 place = 0; place < places; place++) {
            float other = least_uppers[place][lane()];
            least_uppers[place][lane()] = fminf(upper, other);
            upper = fmaxf(upper, other);
        }
        if (places > 0) cutoff = fminf(cutoff, least_uppers[places - 1][lane()]);
    }
    tallies[owner] = {search.has_given_up ? -1 : cutoff, search.has_given_up ? GIVEN_UP : 0, 0};
}
