// Algorithm 1 of the 3DPipe paper: bounds for all voxel pairs of an object pair, a block for each.
//
// Lower bounds come from oriented boxes, where the paper's are axis-aligned.

#include "records.cuh"

DEVICE Voxel placed(Voxel voxel, float scale, Vec offset) {
    voxel.center = voxel.center * scale + offset;
    voxel.anchor = voxel.anchor * scale + offset;
    voxel.half = voxel.half * scale;
    return voxel;
}

DEVICE Vec nearest_in(const Voxel& box, Vec point) {
    Vec offset = point - box.center;
    return box.center + box.x * clamp(dot(offset, box.x), -box.half.x, box.half.x) +
           box.y * clamp(dot(offset, box.y), -box.half.y, box.half.y) +
           box.z * clamp(dot(offset, box.z), -box.half.z, box.half.z);
}

DEVICE float radius_along(const Voxel& box, Vec direction) {
    return dot(absolute({dot(box.x, direction), dot(box.y, direction), dot(box.z, direction)}), box.half);
}

// The gap between the boxes' projections. Any direction no longer than 1 gives a lower bound.
DEVICE float box_gap_along(const Voxel& p, const Voxel& q, Vec direction) {
    return fabsf(dot(q.center - p.center, direction)) - radius_along(p, direction) - radius_along(q, direction);
}

// The gaps along one box's axes are at right angles, so that they add up as a vector.
DEVICE float frame_gap(const Voxel& p, const Voxel& q) {
    return length({fmaxf(box_gap_along(p, q, p.x), 0.0f), fmaxf(box_gap_along(p, q, p.y), 0.0f),
                   fmaxf(box_gap_along(p, q, p.z), 0.0f)});
}

DEVICE float box_gap(const Voxel& p, const Voxel& q) {
    Vec near = nearest_in(p, nearest_in(q, p.center));
    return fmaxf(fmaxf(frame_gap(p, q), frame_gap(q, p)), box_gap_along(p, q, unit(nearest_in(q, near) - near)));
}

KERNEL voxel_bounds(Span<const Task> tasks, Span<const Voxel> voxels, Span<float> pair_lowers, Span<TaskBounds> bounds) {
    __shared__ Array<float, WARPS> lowers, uppers;
    const Task task = tasks[blockIdx.x];
    float lower = FAR, upper = FAR;
    for (u32 index = threadIdx.x; index < task.left_count * task.right_count; index += THREADS) {
        Voxel p = placed(voxels[task.left_first + index / task.right_count], task.left_scale, {0, 0, 0});
        Voxel q = placed(voxels[task.right_first + index % task.right_count], task.right_scale, task.right_offset);
        float gap = box_gap(p, q);
        pair_lowers[task.slot + index] = gap;
        lower = fminf(lower, gap);
        upper = fminf(upper, length(q.anchor - p.anchor));
    }
    lower = block_min(lower, lowers);
    upper = block_min(upper, uppers);
    if (threadIdx.x == 0) bounds[blockIdx.x] = {lower, upper, 0};
}
