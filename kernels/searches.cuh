// What the device knows of a pair of meshes while it searches them.
#pragma once

#include "meshes.cuh"

// Lengths in single precision are in the frame that the two share, and may be off by `slack`.
struct alignas(16) Search {
    u32 meshes[2];
    float scales[2];
    Vec right_offset;
    float slack;
    // Nothing with a lower bound above this matters.
    float reach;
    // An upper bound down to this ends the search.
    float enough;
    // The least upper bound that any block has found.
    float best;
    u32 progress;
    // The least lower bounds within reach: of this stage's boxes or coarse facets, and of all original facets so far.
    float least_coarse, least_exact;
    // The boxes of the two voxels whose facets went first.
    u32 first_voxels[2];
    double unit, world_slack;
    // The leads that go on to the next stage are within this of the upper bound.
    float margin;

    METHOD PlacedMesh left(Span<Cell> cache) const { return {{cache.items, meshes[0]}, scales[0], {0, 0, 0}}; }
    METHOD PlacedMesh right(Span<Cell> cache) const { return {{cache.items, meshes[1]}, scales[1], right_offset}; }

    // What has a lower bound above this cannot hold the distance. Negative once that is known well enough.
    METHOD float limit_for(float upper) const { return upper <= enough ? -1.0f : fminf(reach, upper + 2 * slack); }

    // For the whole warp. A search that has ended needs no better bound.
    METHOD float latest_best() const { return latest(progress) == SEARCHING ? latest(best) : -FAR; }

    // An upper bound that is not from a test of two original facets. It allows for its own rounding,
    // which `best` then need not, and it never seems a touch, for which there would be no finalists.
    METHOD float rough_upper(float length) const { return length + slack; }
};

static_assert(sizeof(Search) == 96, "the host makes so much room");
