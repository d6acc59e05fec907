// A mesh as it is in the cache: aligned, in single precision, and with nothing left to check.
// crates/gpu/src/layout.rs makes room for the same.
#pragma once

#include "records.cuh"

// The most that a single-precision bound is off, as a share of its frame's radius.
constexpr float ROUNDING = 1.0f / (1 << 17);

enum : u32 {
    // Box 0 is the root. Groups of eight follow: one for each node, and then the leaves of each voxel.
    GROUP = 8,
    // A box holds a node's number; or one of these, and a voxel's number or a leaf's two ends.
    VOXEL = 1u << 31,
    LEAF = 1u << 30,
    LEAF_END_BIT = 16,
    PLACE_BITS = 8,
};

DEVICE u32 first_box_of(u32 group) { return 1 + GROUP * group; }

// A negative half side marks an unused one.
struct alignas(16) Box {
    Vec center, half;
    Axes axes;
    u32 holds;
};

struct Triangle {
    Vec a, b, c;
};

// An original facet has hd = ph = 0, and a coarse one has no numbers.
struct alignas(16) Facet {
    Triangle corners;
    float hd, ph;
    // A byte for its leaf, and one for each corner's number in the voxel's block.
    u32 numbers;

    METHOD u32 leaf() const { return numbers & 0xFF; }
    METHOD u32 vertex(u32 corner) const { return numbers >> 8 * (corner + 1) & 0xFF; }
};

// Of a voxel: one of its vertices, and what tells its block from the mesh's others.
struct alignas(16) Anchor {
    Vec point;
    u32 block;
};

// A voxel's facets: for all voxels the original ones, and then those of each level.
struct alignas(8) Run {
    u32 first, count;
};

struct Mesh {
    Cell* cache;
    u32 at;

    METHOD MeshHeader& header() const { return *(MeshHeader*)(cache + at); }
    METHOD Box* boxes() const { return (Box*)(&header() + 1); }
    METHOD Anchor* anchors() const { return (Anchor*)(cache + header().anchors_at); }
    METHOD Run* runs() const { return (Run*)(cache + header().runs_at); }
    // A byte for each coordinate.
    METHOD u32* sketch() const { return (u32*)(cache + header().sketch_at); }
    METHOD Facet* facets() const { return (Facet*)(cache + header().facets_at); }
    METHOD u32 first_leaf_of(u32 voxel) const { return first_box_of(header().node_count + voxel); }

    // The original facets stand in for a level that the mesh lacks, such as NONE.
    METHOD Run run_of(u32 voxel, u32 level) const {
        return runs()[(level < header().level_count ? level + 1 : 0) * header().voxel_count + voxel];
    }

    // Whether many facets would seem as near as the nearest, at this distance and with this slack.
    // crates/query/src/distance/bluntness.rs gives the reasons. This allows more than the CPU does, since
    // only a flat mesh has that many, and a pair that finds no room for them still goes to the CPU.
    METHOD bool is_blurred(double distance, double slack) const {
        double width = header().facet_width;
        return slack > width || slack * (2 * distance + slack) > 1024 * width * width;
    }
};

// A mesh in the frame that it shares with another.
struct PlacedMesh : Mesh {
    float scale;
    Vec offset;

    METHOD Vec place(Vec point) const { return point * scale + offset; }

    METHOD Box box(u32 number) const {
        Box own = boxes()[number];
        // An unused box stays marked, even if the scale has underflowed.
        return {place(own.center), own.half.x < 0 ? own.half : own.half * scale, own.axes, own.holds};
    }

    METHOD Facet place(Facet own) const {
        return {{place(own.corners.a), place(own.corners.b), place(own.corners.c)}, own.hd * scale, own.ph * scale, own.numbers};
    }
};
