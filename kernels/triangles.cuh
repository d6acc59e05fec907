// Safe single-precision bounds on the distance of two triangles.
//
// An upper bound is the distance between an actual point of each, and a lower bound is the gap
// between their projections on some direction. Poor conditioning can loosen either, but break neither.
#pragma once

#include "meshes.cuh"

DEVICE float lowest(const Triangle& t, Vec direction) {
    return fminf(fminf(dot(t.a, direction), dot(t.b, direction)), dot(t.c, direction));
}

DEVICE float highest(const Triangle& t, Vec direction) {
    return fmaxf(fmaxf(dot(t.a, direction), dot(t.b, direction)), dot(t.c, direction));
}

DEVICE float gap_along(const Triangle& p, const Triangle& q, Vec way) {
    Vec direction = unit(way);
    return fmaxf(lowest(q, direction) - highest(p, direction), lowest(p, direction) - highest(q, direction));
}

DEVICE Vec normal(const Triangle& t) {
    // Scaled up so that the normals of the smallest facets still count beside TINY.
    return cross((t.b - t.a) * 1e6f, t.c - t.a);
}

// Far cheaper than the triangle test: along the line between the centroids, and along both normals.
DEVICE float direction_bound(const Triangle& p, const Triangle& q) {
    float between_centroids = gap_along(p, q, (q.a + q.b + q.c) - (p.a + p.b + p.c));
    return fmaxf(between_centroids, fmaxf(gap_along(p, q, normal(p)), gap_along(p, q, normal(q))));
}

DEVICE void keep_shorter(Vec& best, Vec way) {
    if (dot(way, way) < dot(best, best)) best = way;
}

DEVICE float share_of(Vec offset, Vec step) { return dot(offset, step) / (dot(step, step) + TINY); }

DEVICE void edge_to_edge(Vec& best, Vec p, Vec p_step, Vec q, Vec q_step) {
    Vec offset = q - p, across = cross(p_step, q_step);
    float s = clamp(share_of(cross(offset, q_step), across), 0, 1);
    float t = clamp(share_of(p_step * s - offset, q_step), 0, 1);
    s = clamp(share_of(q_step * t + offset, p_step), 0, 1);
    keep_shorter(best, offset + q_step * t - p_step * s);
}

DEVICE void point_to_face(Vec& best, Vec point, const Triangle& face) {
    Vec base = face.b - face.a, side = face.c - face.a, offset = point - face.a;
    float shear = share_of(side, base), along = share_of(offset, base);
    float v = share_of(offset - base * along, side - base * shear), u = along - v * shear;
    if (u >= 0 && v >= 0 && u + v <= 1) keep_shorter(best, offset - base * u - side * v);
}

// Tries the edge's start, and the point where it crosses the face's plane: the paper's 15 checks
// alone miss an edge that pierces a face.
DEVICE void edge_to_face(Vec& best, Vec start, Vec end, const Triangle& face) {
    point_to_face(best, start, face);
    float from = dot(start - face.a, normal(face)), to = dot(end - face.a, normal(face));
    if ((from < 0) != (to < 0)) point_to_face(best, start + (end - start) * clamp(from / (from - to), 0, 1), face);
}

DEVICE void point_to_edge(Vec& best, Vec point, Vec start, Vec end) {
    keep_shorter(best, point - start - (end - start) * clamp(share_of(point - start, end - start), 0, 1));
}

// The shortest way from a triangle to a point.
DEVICE Vec shortest_way(const Triangle& t, Vec point) {
    Vec best = point - t.a;
    point_to_edge(best, point, t.a, t.b);
    point_to_edge(best, point, t.b, t.c);
    point_to_edge(best, point, t.c, t.a);
    point_to_face(best, point, t);
    return best;
}

DEVICE Triangle turned(const Triangle& t) { return {t.b, t.c, t.a}; }

// The shortest way between the triangles, in either direction.
DEVICE Vec shortest_way(Triangle p, Triangle q) {
    Vec best = q.a - p.a;
    for (u32 i = 0; i < 3; i++) {
        edge_to_face(best, p.a, p.b, q);
        edge_to_face(best, q.a, q.b, p);
        for (u32 j = 0; j < 3; j++) {
            edge_to_edge(best, p.a, p.b - p.a, q.a, q.b - q.a);
            q = turned(q);
        }
        p = turned(p);
        q = turned(q);
    }
    return best;
}
