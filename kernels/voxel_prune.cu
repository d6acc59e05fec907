// Algorithm 2: count the voxel pairs that can hold the distance, and, after the scan, compact them.

#include "records.cuh"

// Below 0 for an object pair that is decided, which keeps none.
DEVICE float survival_limit(const Task& task, const TaskBounds& bounds) {
    return bounds.upper <= task.enough ? -1.0f : fminf(task.reach, bounds.upper + 2 * task.slack);
}

DEVICE u32 count_own_survivors(const Task& task, Span<const float> pair_lowers, float limit) {
    u32 count = 0;
    for (u32 index = threadIdx.x; index < task.left_count * task.right_count; index += THREADS) {
        count += pair_lowers[task.slot + index] <= limit;
    }
    return count;
}

KERNEL count_survivors(Span<const Task> tasks, Span<const float> pair_lowers, Span<const TaskBounds> bounds,
                       Span<u32> counts) {
    __shared__ Array<u32, WARPS> warps;
    const Task task = tasks[blockIdx.x];
    float limit = survival_limit(task, bounds[blockIdx.x]);
    u32 total = bounds[blockIdx.x].lower > limit ? 0 : block_sums(count_own_survivors(task, pair_lowers, limit), warps).total;
    if (threadIdx.x == 0) counts[blockIdx.x] = total;
}

// `offsets` has one entry more than there are tasks.
KERNEL compact_survivors(Span<const Task> tasks, Span<const float> pair_lowers, Span<const TaskBounds> bounds,
                         Span<const u32> offsets, Span<Survivor> survivors) {
    __shared__ Array<u32, WARPS> warps;
    if (offsets[blockIdx.x] == offsets[blockIdx.x + 1]) return;
    const Task task = tasks[blockIdx.x];
    float limit = survival_limit(task, bounds[blockIdx.x]);
    u32 next = offsets[blockIdx.x] + block_sums(count_own_survivors(task, pair_lowers, limit), warps).before;
    for (u32 index = threadIdx.x; index < task.left_count * task.right_count; index += THREADS) {
        float lower = pair_lowers[task.slot + index];
        if (lower <= limit) survivors[next++] = {index, lower};
    }
}
