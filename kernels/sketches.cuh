// Two small meshes that stand apart, bounded as in crates/query/src/distance/sketches.rs.
#pragma once

#include "searches.cuh"

DEVICE Vec steps_of(u32 point) { return {float(point & 0xFF), float(point >> 8 & 0xFF), float(point >> 16)}; }
DEVICE Vec each_times(Vec a, Vec b) { return {a.x * b.x, a.y * b.y, a.z * b.z}; }

// The point of a sketch that reaches farthest along a direction. For the whole warp.
DEVICE Vec front_of_sketch(const PlacedMesh& mesh, Vec direction) {
    const MeshHeader& header = mesh.header();
    const u32* points = mesh.sketch();
    Vec weights = each_times(header.sketch_step, direction);
    float farthest = -FAR;
    u32 front = 0;
    for (u32 at = lane(); at < header.sketch_points; at += WARP) {
        float projection = dot(steps_of(points[at]), weights);
        if (projection > farthest) farthest = projection, front = points[at];
    }
    front = from_lane(lane_of_least(-farthest), front);
    return mesh.place(header.sketch_low + each_times(steps_of(front), header.sketch_step));
}

// False leaves them to the voxels. The first line is between the centres, and the second between the fronts along that.
DEVICE bool bound_by_sketches(Search& search, const PlacedMesh& left, const PlacedMesh& right) {
    const MeshHeader &a = left.header(), &b = right.header();
    Vec way = right.offset;
    // The shared frame's radius is the two radii and the distance of the centres.
    bool are_apart = 2 * length(way) * ROUNDING > search.slack;
    if (a.sketch_points == 0 || b.sketch_points == 0 || !are_apart) return false;
    float error = (length(a.sketch_step) * left.scale + length(b.sketch_step) * right.scale) / 2, lower = 0, upper = FAR;
    for (u32 turn = 0; turn < 2 && lower <= search.limit_for(upper); turn++) {
        Vec line = unit(way);
        way = front_of_sketch(right, line * -1) - front_of_sketch(left, line);
        lower = fmaxf(lower, dot(way, line) - error);
        upper = fminf(upper, search.rough_upper(length(way) + error));
    }
    if (lane() == 0) search.least_coarse = lower, search.best = upper;
    return true;
}
