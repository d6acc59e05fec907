// Algorithm 4: bounds on a voxel pair from its facet pairs, with hd and ph, a block for each.
//
// Both voxels are staged in shared memory, a tile of each at a time.

#include "triangles.cuh"

// Half the threads stage each side, a facet each.
constexpr u32 TILE = THREADS / 2;

struct Staged {
    Facet facet;
    // How far it reaches towards the other voxel, ph included, along the line between the two.
    float front;
};

DEVICE Facet placed(Facet facet, float scale, Vec offset) {
    Triangle t = facet.corners;
    return {{t.a * scale + offset, t.b * scale + offset, t.c * scale + offset}, facet.hd * scale, facet.ph * scale};
}

DEVICE Facet facet_of(const Task& task, Span<const Facet> facets, bool is_right, u32 index) {
    return is_right ? placed(facets[task.right_first + index], task.right_scale, task.right_offset)
                    : placed(facets[task.left_first + index], task.left_scale, {0, 0, 0});
}

// From the middle of a few corners of the left voxel to that of the right one's.
DEVICE Vec line_between(const Task& task, Span<const Facet> facets) {
    Vec way = {0, 0, 0};
    for (u32 quarter = 0; quarter < 4; quarter++) {
        way = way + facet_of(task, facets, true, task.right_count * quarter / 4).corners.a -
              facet_of(task, facets, false, task.left_count * quarter / 4).corners.a;
    }
    return unit(way);
}

KERNEL facet_bounds(Span<Task> tasks, Span<const Facet> facets, Span<TaskBounds> bounds, u32 use_directions) {
    __shared__ Array<Staged, THREADS> staged;
    __shared__ Array<float, WARPS> known, first_uppers, lowers, uppers;
    __shared__ Array<u32, WARPS> counts;
    const Task task = tasks[blockIdx.x];

    // Other blocks lower `best` while this one reads it, so that its threads must agree on one value.
    float best = block_min(__uint_as_float(*(volatile u32*)&tasks[task.slot].best), known);
    if (best <= task.enough || task.lower > best + 2 * task.slack) {
        if (threadIdx.x == 0) bounds[blockIdx.x] = {task.lower, FAR, 0};
        return;
    }

    Vec line = line_between(task, facets);
    float lower = FAR, upper = FAR;
    u32 tests = 0;
    for (u32 left = 0; left < task.left_count; left += TILE) {
        for (u32 right = 0; right < task.right_count; right += TILE) {
            u32 rows = task.left_count - left < TILE ? task.left_count - left : TILE;
            u32 columns = task.right_count - right < TILE ? task.right_count - right : TILE;
            bool is_right = threadIdx.x >= TILE;
            if (threadIdx.x % TILE < (is_right ? columns : rows)) {
                Facet facet = facet_of(task, facets, is_right, (is_right ? right : left) + threadIdx.x % TILE);
                staged[threadIdx.x] = {facet, highest(facet.corners, line * (is_right ? -1.0f : 1.0f)) + facet.ph};
            }
            __syncthreads();

            // One corner of each facet gives an upper bound that spares most triangle tests.
            for (u32 index = threadIdx.x; index < rows * columns; index += THREADS) {
                const Facet &p = staged[index / columns].facet, &q = staged[TILE + index % columns].facet;
                upper = fminf(upper, length(q.corners.a - p.corners.a) + p.hd + q.hd);
            }
            upper = block_min(upper, first_uppers);

            for (u32 index = threadIdx.x; index < rows * columns; index += THREADS) {
                const Staged &p = staged[index / columns], &q = staged[TILE + index % columns];
                float reach = fminf(task.reach, fminf(best, upper) + 2 * task.slack), ph = p.facet.ph + q.facet.ph;
                float gap = use_directions ? -q.front - p.front : -FAR;
                if (gap <= reach && use_directions) gap = fmaxf(gap, direction_bound(p.facet.corners, q.facet.corners) - ph);
                if (gap <= reach) {
                    Vec way = shortest_way(p.facet.corners, q.facet.corners);
                    gap = fmaxf(gap, gap_along(p.facet.corners, q.facet.corners, way) - ph);
                    upper = fminf(upper, length(way) + p.facet.hd + q.facet.hd);
                    tests++;
                }
                lower = fminf(lower, gap);
            }
            // The next tiles take the place of these.
            __syncthreads();
        }
    }

    lower = block_min(lower, lowers);
    upper = block_min(upper, uppers);
    tests = block_sums(tests, counts).total;
    if (threadIdx.x == 0) {
        bounds[blockIdx.x] = {fmaxf(lower, task.lower), upper, tests};
        atomicMin(&tasks[task.slot].best, __float_as_uint(upper));
    }
}
