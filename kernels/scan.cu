// A device-wide exclusive scan in three launches: within tiles, over the tiles, and adding up.
//
// `offsets` has one entry more than `counts`, and that ends up as the total.

#include "block.cuh"

KERNEL scan_tiles(Span<const u32> counts, Span<u32> offsets, Span<u32> tile_sums) {
    __shared__ Array<u32, WARPS> warps;
    u32 index = blockIdx.x * THREADS + threadIdx.x;
    Sums sums = block_sums(index < counts.length ? counts[index] : 0, warps);
    if (index < offsets.length) offsets[index] = sums.before;
    if (threadIdx.x == 0) tile_sums[blockIdx.x] = sums.total;
}

// One block. Each thread takes a run of tiles.
KERNEL scan_tile_sums(Span<u32> tile_sums) {
    __shared__ Array<u32, WARPS> warps;
    u32 count = tile_sums.length, run = (count + THREADS - 1) / THREADS;
    u32 start = threadIdx.x * run, end = start + run < count ? start + run : count, own = 0;
    for (u32 tile = start; tile < end; tile++) own += tile_sums[tile];
    u32 before = block_sums(own, warps).before;
    for (u32 tile = start; tile < end; tile++) {
        u32 sum = tile_sums[tile];
        tile_sums[tile] = before;
        before += sum;
    }
}

KERNEL add_tile_sums(Span<const u32> tile_sums, Span<u32> offsets) {
    u32 index = blockIdx.x * THREADS + threadIdx.x;
    if (index < offsets.length) offsets[index] += tile_sums[blockIdx.x];
}
