// Arrays that know their length, and what the threads of a block do together.
#pragma once

// The emulator defines this as a real check.
#ifndef CHECK_INDEX
#define CHECK_INDEX(index, length)
#endif

#define DEVICE static __device__ __forceinline__
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS)

typedef unsigned int u32;
typedef unsigned long long u64;

// Every kernel runs in blocks of this many threads.
constexpr u32 THREADS = 128;
constexpr u32 WARP = 32;
constexpr u32 WARPS = THREADS / WARP;
constexpr u32 WHOLE_WARP = 0xFFFFFFFF;

// Beyond any length in a local frame.
constexpr float FAR = 1e30f;

template <class T> struct Span {
    T* items;
    u64 length;

    __device__ __forceinline__ T& operator[](u32 index) const {
        CHECK_INDEX(index, length);
        return items[index];
    }
};

template <class T, u32 LENGTH> struct Array {
    T items[LENGTH];

    __device__ __forceinline__ T& operator[](u32 index) {
        CHECK_INDEX(index, LENGTH);
        return items[index];
    }
};

// Each thread gets the least of all values: by shuffles in a warp, then through shared memory.
// `warps` may be written again only after another barrier.
DEVICE float block_min(float value, Array<float, WARPS>& warps) {
    for (u32 step = WARP / 2; step > 0; step /= 2) {
        value = fminf(value, __shfl_xor_sync(WHOLE_WARP, value, step));
    }
    if (threadIdx.x % WARP == 0) warps[threadIdx.x / WARP] = value;
    __syncthreads();
    for (u32 warp = 0; warp < WARPS; warp++) value = fminf(value, warps[warp]);
    return value;
}

struct Sums {
    u32 before;
    u32 total;
};

// The sum over the threads before this one, and over all. `warps` is as for `block_min`.
DEVICE Sums block_sums(u32 value, Array<u32, WARPS>& warps) {
    u32 lane = threadIdx.x % WARP, inclusive = value;
    for (u32 step = 1; step < WARP; step *= 2) {
        u32 earlier = __shfl_up_sync(WHOLE_WARP, inclusive, step);
        if (lane >= step) inclusive += earlier;
    }
    if (lane == WARP - 1) warps[threadIdx.x / WARP] = inclusive;
    __syncthreads();
    Sums sums = {inclusive - value, 0};
    for (u32 warp = 0; warp < WARPS; warp++) {
        if (warp < threadIdx.x / WARP) sums.before += warps[warp];
        sums.total += warps[warp];
    }
    return sums;
}
