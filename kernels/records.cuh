// What host and device exchange. crates/join/src/offload/records.rs and crates/gpu/src/layout.rs declare the same.
#pragma once

#include "vec.cuh"

// The mesh cache is addressed in cells.
struct alignas(16) Cell {
    u32 words[4];
};

// Comes with a mesh's stored bytes, and then heads its decoded form in the cache.
struct alignas(16) MeshHeader {
    // Its local frame, in which all its single-precision numbers are.
    double origin[3], radius, inverse_unit;
    // The typical width of its facets, or infinity if they are too few to matter.
    double facet_width;
    Vec sketch_low, sketch_step;
    // Without its blocks, it has no facets here.
    u32 sketch_points, node_count, voxel_count, facet_count, level_count;
    // Cells of the cache. Its boxes follow this header.
    u32 header_at, anchors_at, runs_at, sketch_at, facets_at;
    // Bytes of the upload, and of the stored value.
    u32 stored_at, stored_length, stored_levels_at;
    // How many voxels the upload's earlier meshes have in their blocks.
    u32 voxels_before;
    // Of facets at all levels, the original one included.
    u32 facet_room;
    u32 is_damaged, unused[2];
};

enum Verdict : u32 { OPEN, CONFIRMED, REMOVED };

enum Depth : u32 { NOT_SEARCHED, OUTLINES, FACETS };

// A pair of meshes. One that is not searched only competes for a place among the nearest.
struct Request {
    double lower, upper, limit;
    u32 meshes[2], tie;
    Depth depth;
};

enum Progress : u32 {
    // At the end: the finalists are all the facet pairs that can be nearest and within the cutoff.
    SEARCHING,
    // Some points are near enough. If that is because they seem to touch, the finalists may show it.
    WITNESSED,
    // It is the host's.
    ENDED,
    // The finalists stand for all that tie at two corners, if the host finds just one corner on each side.
    AT_CORNERS,
};

struct Finding {
    double lower, upper, cutoff;
    Verdict verdict;
    // The one that gave the verdict.
    u32 stage;
    Progress progress;
    u32 unused;
};

// What is left to look at for an owner, which is a pair or a point: two boxes, two facets, or a
// target and its facet. A facet is its voxel's number above eight bits for its place there.
struct alignas(16) Lead {
    u32 owner, left, right;
    float lower;
};

// An owner's leads are kept if they are within `limit`. They then lie before `end`.
struct Tally {
    float limit;
    u32 count, end;
};

// The count of an owner that is left to the host.
enum : u32 { GIVEN_UP = 1u << 31 };

// Up to a warp of points, and the meshes that can be near them.
struct PointRun {
    // Lengths that are compared between meshes are in this unit, which is a power of two.
    double inverse_unit;
    u32 first_point, point_count, first_target, target_count;
};

static_assert(sizeof(MeshHeader) == 144 && sizeof(Request) == 40 && sizeof(Finding) == 40 && sizeof(Lead) == 16 &&
                  sizeof(Tally) == 12 && sizeof(PointRun) == 24,
              "the host's records have these sizes");

// Leads that go from one kernel to the next. The host never learns how many, but of the last.
struct Leads {
    Span<Lead> items;
    // It goes on counting when there is no room.
    Span<u32> count;

    METHOD u32 length() const { return min(count[0], items.length()); }

    // For the whole warp. False if some had no room.
    METHOD bool add(bool adds, const Lead& lead) const {
        u32 lanes = lanes_where(adds), first = 0;
        if (lanes == 0) return true;
        if (lane() == 0) first = atomicAdd(&count[0], __popc(lanes));
        first = from_lane(0, first);
        if (adds && first + rank_among(lanes) < items.length()) items[first + rank_among(lanes)] = lead;
        return first + __popc(lanes) <= items.length();
    }
};

// A kernel's parameters for a list, each a plain array for the emulator to check.
#define LEADS(name) Span<Lead> name##_items, Span<u32> name##_count
#define LIST(name) Leads{name##_items, name##_count}
