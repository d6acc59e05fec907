// Single-precision vectors.
#pragma once

#include "warp.cuh"

// Added to a squared length before dividing, so that no length gives 0 and not NaN.
constexpr float TINY = 1e-30f;

struct Vec {
    float x, y, z;
};

DEVICE Vec operator+(Vec a, Vec b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
DEVICE Vec operator-(Vec a, Vec b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
DEVICE Vec operator*(Vec a, float factor) { return {a.x * factor, a.y * factor, a.z * factor}; }
DEVICE float dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
DEVICE Vec cross(Vec a, Vec b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }
DEVICE Vec absolute(Vec a) { return {fabsf(a.x), fabsf(a.y), fabsf(a.z)}; }
DEVICE float length(Vec a) { return sqrtf(dot(a, a)); }
DEVICE Vec not_negative(Vec a) { return {fmaxf(a.x, 0), fmaxf(a.y, 0), fmaxf(a.z, 0)}; }
DEVICE float clamp(float value, float low, float high) { return fminf(fmaxf(value, low), high); }
DEVICE Vec clamp(Vec a, Vec half) { return {clamp(a.x, -half.x, half.x), clamp(a.y, -half.y, half.y), clamp(a.z, -half.z, half.z)}; }
DEVICE Vec from_lane(u32 source, Vec a) { return {from_lane(source, a.x), from_lane(source, a.y), from_lane(source, a.z)}; }

// Never longer than 1, and shorter only for a vector of almost no length.
DEVICE Vec unit(Vec a) { return a * (1.0f / sqrtf(dot(a, a) + TINY)); }

struct Axes {
    Vec x, y, z;
};

// A vector's coordinates in a frame, and the vector that has these coordinates.
DEVICE Vec along(const Axes& axes, Vec a) { return {dot(axes.x, a), dot(axes.y, a), dot(axes.z, a)}; }
DEVICE Vec combined(const Axes& axes, Vec a) { return axes.x * a.x + axes.y * a.y + axes.z * a.z; }
