// What host and device exchange. crates/gpu/src/records.rs declares the same.
//
// Geometry is in its own mesh's local frame, so that it is sent once however many pairs use it.
// Bounds are in the frame that a pair shares, and the host widens them by `slack`.
#pragma once

#include "vec.cuh"

struct Voxel {
    Vec center, half, x, y, z;
    Vec anchor;
};

struct Triangle {
    Vec a, b, c;
};

// An original facet has hd = ph = 0.
struct Facet {
    Triangle corners;
    float hd, ph;
};

// One block's work: a run of the left mesh's voxels or facets against a run of the right one's.
struct Task {
    u32 left_first, left_count, right_first, right_count;
    // For voxels, where the bounds of its voxel pairs go. For facets, its object pair's first task.
    u32 slot;
    // The bits of the least upper bound that the object pair's blocks have found so far.
    u32 best;
    // What is already known of the distance of its two voxels.
    float lower;
    // From each mesh's own frame to the shared one.
    float left_scale, right_scale;
    Vec right_offset;
    float slack;
    // Nothing with a lower bound above this matters.
    float reach;
    // An upper bound down to this decides the object pair.
    float enough;
};

struct TaskBounds {
    float lower, upper;
    // How many facet pairs took the triangle test.
    u32 tests;
};

struct Survivor {
    // Counts the task's voxel pairs, the right voxel fastest.
    u32 index;
    float lower;
};

enum Verdict : u32 { OPEN, CONFIRMED, REMOVED };

// Bounds are the bits of doubles that are not negative, and so sort as they do.
struct Candidate {
    u64 lower, upper;
    u32 tie;
    Verdict verdict;
};

static_assert(sizeof(Voxel) == 72 && sizeof(Facet) == 44 && sizeof(Task) == 60 && sizeof(TaskBounds) == 12 &&
                  sizeof(Survivor) == 8 && sizeof(Candidate) == 24,
              "the host's records have these sizes");
