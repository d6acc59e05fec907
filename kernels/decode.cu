// From stored bytes, as docs/stored-format.md describes them, to a mesh in the cache.
//
// The host has checked that the outline and the levels lie within the bytes. All that those refer to
// is checked here, so that no other kernel need do so. A mesh that fails is left to the CPU.

#include "meshes.cuh"

enum : u32 {
    STORED_ROOT_AT = 108,
    STORED_NODES_AT = 144,
    STORED_BOXES = 256,
    STORED_NODE = 288,
    STORED_VOXEL = 28,
    STORED_SKETCH_ROW = 24,
    STORED_VERTEX = 24,
    STORED_LEAVES = 272,
    STORED_COARSE_FACET = 7,
};

// Nothing in a value is aligned. The host leaves a spare word after its end.
struct Stored {
    const u32* words;

    METHOD u32 word(u32 at) const { return __funnelshift_r(words[at / 4], words[at / 4 + 1], at * 8); }
    METHOD u32 half_word(u32 at) const { return word(at) & 0xFFFF; }
    METHOD float single(u32 at) const { return __uint_as_float(word(at)); }
    METHOD Vec vector(u32 at, u32 stride) const { return {single(at), single(at + stride), single(at + 2 * stride)}; }

    METHOD float local(const MeshHeader& mesh, u32 at, u32 axis) const {
        double world = __longlong_as_double(u64(word(at + 8 * axis + 4)) << 32 | word(at + 8 * axis));
        return (world - mesh.origin[axis]) * mesh.inverse_unit;
    }

    // One of `count` boxes that are stored component by component.
    METHOD Box box(u32 at, u32 count, u32 number, u32 holds) const {
        auto part = [&](u32 row) { return float(short(word(at + 24 * count + 2 * (row * count + number)))); };
        float x = part(0), y = part(1), z = part(2), w = part(3), s = 2 / ((x * x + y * y) + (z * z + w * w));
        Axes axes = {{1 - s * (y * y + z * z), s * (x * y + w * z), s * (z * x - w * y)},
                     {s * (x * y - w * z), 1 - s * (x * x + z * z), s * (y * z + w * x)},
                     {s * (z * x + w * y), s * (y * z - w * x), 1 - s * (x * x + y * y)}};
        return {vector(at + 4 * number, 4 * count), vector(at + 4 * (3 * count + number), 4 * count), axes, holds};
    }
};

DEVICE u32 voxel_record_at(const MeshHeader& header, u32 voxel) {
    return STORED_NODES_AT + header.node_count * STORED_NODE + voxel * STORED_VOXEL;
}

// A block for each mesh.
KERNEL decode_outlines(Span<const MeshHeader> headers, Span<const u32> upload, Span<Cell> cache) {
    const MeshHeader header = headers[blockIdx.x];
    Stored stored = {&upload[header.stored_at / 4]};
    Mesh mesh = {cache.items, header.header_at};
    bool is_damaged = false;
    for (u32 at = lane(); at < header.node_count * GROUP; at += WARP) {
        u32 node = at / GROUP, node_at = STORED_NODES_AT + node * STORED_NODE;
        u32 child = stored.word(node_at + STORED_BOXES + at % GROUP * 4);
        Box box = stored.box(node_at, GROUP, at % GROUP, child);
        // A node comes after its parent, so that every walk ends.
        bool is_sound = child & VOXEL ? child - VOXEL < header.voxel_count : node < child && child < header.node_count;
        is_damaged |= !is_sound && !(box.half.x < 0);
        mesh.boxes()[first_box_of(0) + at] = box;
    }
    Anchor* anchors = (Anchor*)&cache[header.anchors_at];
    for (u32 voxel = lane(); voxel < header.voxel_count; voxel += WARP) {
        anchors[voxel] = {stored.vector(voxel_record_at(header, voxel) + 16, 4), stored.word(voxel_record_at(header, voxel))};
    }
    u32* sketch = (u32*)&cache[header.sketch_at];
    for (u32 point = lane(); point < header.sketch_points; point += WARP) {
        u32 at = voxel_record_at(header, header.voxel_count) + point / GROUP * STORED_SKETCH_ROW + point % GROUP;
        sketch[point] = (stored.word(at) & 0xFF) | (stored.word(at + GROUP) & 0xFF) << 8 | (stored.word(at + 2 * GROUP) & 0xFF) << 16;
    }
    is_damaged = lanes_where(is_damaged);
    if (lane() == 0) {
        mesh.header() = header;
        mesh.header().is_damaged = is_damaged;
        mesh.boxes()[0] = stored.box(STORED_ROOT_AT, 1, 0, header.node_count > 0 ? 0 : VOXEL);
    }
}

struct StoredVoxel {
    Stored stored;
    u32 vertices_at, vertex_count, body_at;

    // False if a corner is no vertex.
    METHOD bool decode(const MeshHeader& header, u32 corners, Triangle& into) const {
        auto vertex = [&](u32 number) {
            u32 at = vertices_at + number * STORED_VERTEX;
            return Vec{stored.local(header, at, 0), stored.local(header, at, 1), stored.local(header, at, 2)};
        };
        u32 a = corners & 0xFF, b = corners >> 8 & 0xFF, c = corners >> 16 & 0xFF;
        if (max(a, max(b, c)) >= vertex_count) return false;
        into = {vertex(a), vertex(b), vertex(c)};
        return true;
    }

    METHOD u32 leaf_end(u32 leaf) const { return stored.half_word(body_at + STORED_BOXES + 2 * leaf); }
};

// False in some lane if the voxel is damaged.
DEVICE bool decode_voxel(const MeshHeader& header, Stored stored, Mesh mesh, u32 number) {
    u32 record_at = voxel_record_at(header, number);
    StoredVoxel voxel = {stored, stored.word(record_at), stored.half_word(record_at + 12), stored.word(record_at + 4)};
    Run run = {stored.word(record_at + 8), stored.half_word(record_at + 14)};
    if (run.count - 1 >= 1 << PLACE_BITS || u64(run.first) + run.count > header.facet_count ||
        u64(voxel.vertices_at) + voxel.vertex_count * STORED_VERTEX > header.stored_length ||
        u64(voxel.body_at) + STORED_LEAVES + 3 * run.count > header.stored_length) {
        return false;
    }
    if (lane() < GROUP) {
        u32 start = lane() > 0 ? voxel.leaf_end(lane() - 1) : 0, end = voxel.leaf_end(lane());
        if (end > run.count) return false;
        mesh.boxes()[mesh.first_leaf_of(number) + lane()] = stored.box(voxel.body_at, GROUP, lane(), LEAF | end << LEAF_END_BIT | start);
    }
    u32 facets_at = voxel.body_at + STORED_LEAVES, level_at = header.stored_levels_at, earlier = header.facet_count;
    for (u32 level = 0;; level++) {
        if (lane() == 0) mesh.runs()[level * header.voxel_count + number] = run;
        for (u32 place = lane(); place < run.count; place += WARP) {
            Facet facet = {};
            u32 at = facets_at + place * (level > 0 ? STORED_COARSE_FACET : 3);
            if (!voxel.decode(header, stored.word(at), facet.corners)) return false;
            if (level > 0) {
                u32 deviations = stored.word(at + 3);
                facet.hd = __uint_as_float(deviations << 16), facet.ph = __uint_as_float(deviations & 0xFFFF0000);
            } else {
                facet.numbers = stored.word(at) << 8;
                for (u32 leaf = 0; leaf < GROUP - 1; leaf++) facet.numbers += voxel.leaf_end(leaf) <= place;
            }
            mesh.facets()[run.first + place] = facet;
        }
        if (level == header.level_count) return true;
        u32 start = number > 0 ? stored.word(level_at + 4 * (number - 1)) : 0, end = stored.word(level_at + 4 * number);
        u32 total = stored.word(level_at + 4 * (header.voxel_count - 1));
        if (start >= end || end > total || u64(earlier) + total > header.facet_room) return false;
        run = {earlier + start, end - start};
        facets_at = level_at + 4 * header.voxel_count + start * STORED_COARSE_FACET;
        level_at += 4 * header.voxel_count + total * STORED_COARSE_FACET;
        earlier += total;
    }
}

// A block for each voxel of the meshes that came with their blocks.
KERNEL decode_voxels(Span<const MeshHeader> headers, Span<const u32> upload, Span<Cell> cache) {
    u32 first = 0;
    for (u32 end = headers.length(); end - first > 1;) {
        u32 middle = (first + end) / 2;
        if (headers[middle].voxels_before <= blockIdx.x) first = middle;
        else end = middle;
    }
    const MeshHeader header = headers[first];
    Mesh mesh = {cache.items, header.header_at};
    if (!decode_voxel(header, {&upload[header.stored_at / 4]}, mesh, blockIdx.x - header.voxels_before)) mesh.header().is_damaged = true;
}
