// Lower bounds from oriented boxes, as in crates/query/src/distance/box_gaps.rs.
#pragma once

#include "meshes.cuh"

struct Gap {
    float lower;
    // Roughly from the first box's nearest point to the second's. Of any length.
    Vec way;
};

DEVICE Gap gap_between(const Box& p, const Box& q, bool use_directions) {
    // Everything is in the first box's own frame, where it is axis-aligned about the origin.
    Vec center = along(p.axes, q.center - p.center);
    Axes axes = {along(p.axes, q.axes.x), along(p.axes, q.axes.y), along(p.axes, q.axes.z)};
    Axes spread = {absolute(axes.x), absolute(axes.y), absolute(axes.z)};

    // The gaps along a frame's three axes are at right angles, so that they add up as a vector.
    Vec center_there = along(axes, center);
    Vec here = not_negative(absolute(center) - p.half - combined(spread, q.half));
    Vec there = not_negative(absolute(center_there) - q.half - along(spread, p.half));
    float lower = sqrtf(fmaxf(dot(here, here), dot(there, there)));
    if (!use_directions) return {lower, {0, 0, 0}};

    // Projecting to and fro nears the closest points. The gap along any direction is a lower bound,
    // and along theirs it is the distance.
    Vec near = clamp(center - combined(axes, clamp(center_there, q.half)), p.half);
    Vec far = center + combined(axes, clamp(along(axes, near - center), q.half));
    Vec line = unit(far - clamp(far, p.half));
    float gap = dot(line, center) - dot(absolute(line), p.half) - dot(absolute(along(axes, line)), q.half);
    return {fmaxf(lower, gap), combined(p.axes, line)};
}

DEVICE float squared_gap(const Box& box, Vec point) {
    Vec gaps = not_negative(absolute(along(box.axes, point - box.center)) - box.half);
    return dot(gaps, gaps);
}
