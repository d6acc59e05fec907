// What CUDA gives a kernel, for the host's compiler.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "emulator.h"

struct Index {
    uint32_t x;
};
extern Index threadIdx, blockIdx;

void __syncthreads();
// Waits for the whole warp, and returns the value that a lane gave.
uint32_t exchange_in_warp(uint32_t value, uint32_t lane);
[[noreturn]] void abandon_grid(Status fault);

#define __device__
#define __global__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(threads)
// One block runs at a time. A section of its own lets blocks.cpp poison all of it.
#define __shared__ static __attribute__((section("st3d_shared")))
#define CHECK_INDEX(index, length) \
    if ((index) >= (length)) abandon_grid(ILLEGAL_ADDRESS)

inline float __uint_as_float(uint32_t bits) { return __builtin_bit_cast(float, bits); }
inline uint32_t __float_as_uint(float value) { return __builtin_bit_cast(uint32_t, value); }

inline float __shfl_xor_sync(uint32_t, float value, uint32_t step) {
    return __uint_as_float(exchange_in_warp(__float_as_uint(value), threadIdx.x % 32 ^ step));
}

inline uint32_t __shfl_up_sync(uint32_t, uint32_t value, uint32_t step) {
    uint32_t lane = threadIdx.x % 32;
    return exchange_in_warp(value, lane >= step ? lane - step : lane);
}

inline void atomicMin(uint32_t* address, uint32_t value) {
    if (value < *address) *address = value;
}

// 1, unless a test wants a device that miscalculates.
extern float root_factor;
#define sqrtf(value) (__builtin_sqrtf(value) * root_factor)

// As the device's, these pass over a NaN. The C library's would be calls.
#define fminf least_of
#define fmaxf greatest_of
inline float least_of(float a, float b) { return a < b || b != b ? a : b; }
inline float greatest_of(float a, float b) { return a > b || b != b ? a : b; }
