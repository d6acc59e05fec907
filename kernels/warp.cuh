// Arrays, and what the threads of a block do together. A block is one warp, so that a task which
// is done early never keeps others waiting.
#pragma once

#define DEVICE static __device__ __forceinline__
#define METHOD __device__ __forceinline__
#define KERNEL extern "C" __global__ void __launch_bounds__(WARP)

typedef unsigned int u32;
typedef unsigned long long u64;

enum : u32 { WARP = 32, WHOLE_WARP = 0xFFFFFFFF, NONE = 0xFFFFFFFF };

// Beyond any length in a local frame.
constexpr float FAR = 1e30f;

// The emulator checks every access against `bytes`.
template <class T> struct Span {
    T* items;
    u64 bytes;

    METHOD T& operator[](u32 index) const { return items[index]; }
    METHOD u32 length() const { return bytes / sizeof(T); }
};

DEVICE u32 lane() { return threadIdx.x; }
DEVICE u32 thread_number() { return blockIdx.x * WARP + threadIdx.x; }
DEVICE u32 lanes_where(bool holds) { return __ballot_sync(WHOLE_WARP, holds); }
DEVICE u32 first_of(u32 lanes) { return __ffs(lanes) - 1; }

// How many of these lanes come before this one.
DEVICE u32 rank_among(u32 lanes) { return __popc(lanes & ((1u << lane()) - 1)); }

template <class T> DEVICE T from_lane(u32 source, T value) { return __shfl_sync(WHOLE_WARP, value, source); }

DEVICE float least_in_warp(float value) {
    for (u32 step = WARP / 2; step > 0; step /= 2) value = fminf(value, __shfl_xor_sync(WHOLE_WARP, value, step));
    return value;
}

// Lane 0 if all values are NaN.
DEVICE u32 lane_of_least(float value) { return first_of(lanes_where(!(value > least_in_warp(value)))); }

// Floats that are not negative sort as their bits do.
DEVICE void lower_atomically(float& least, float value) { atomicMin((u32*)&least, __float_as_uint(value > 0 ? value : 0)); }

// What other blocks may be writing, as one value for the whole warp.
template <class T> DEVICE T latest(const T& value) { return from_lane(0, *(const volatile T*)&value); }

// A stack in shared memory. All lanes call each method together, with a barrier between any push and any pop.
template <class T> struct WarpStack {
    T* items;
    u32 size;

    // The lanes that `add` must have the ranks 0, 1 and so on.
    METHOD void push(bool adds, u32 rank, const T& item) {
        if (adds) items[size + rank] = item;
        size += __popc(lanes_where(adds));
    }

    METHOD void push(bool adds, const T& item) { push(adds, rank_among(lanes_where(adds)), item); }

    // Takes up to `count` items off, and gives this lane the one at `depth`, if there is one.
    METHOD bool pop(u32 count, u32 depth, T& item) {
        bool gets_one = depth < size;
        if (gets_one) item = items[size - 1 - depth];
        size -= min(size, count);
        return gets_one;
    }
};
