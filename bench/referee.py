"""Brute force in double precision, for the few probes on which st3d and a peer differ."""

import numpy as np
from trimesh.triangles import closest_point


class Referee:
    """It answers as a tracer does."""

    def __init__(self, vertices: np.ndarray, triangles: np.ndarray) -> None:
        self.facets = vertices[triangles]
        self.low, self.high = self.facets.min(1), self.facets.max(1)

    def ask(self, question: str, probe: np.ndarray) -> float:
        if question == "nearest":
            return self.distance(probe)
        if question == "inside":
            return float(self.winding_number(probe) != 0)
        share = self.first_share(probe[:3], probe[3:])
        return share if question == "first hit" else float(share <= 1)

    def near(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        facets: np.ndarray = self.facets[((self.low <= high) & (self.high >= low)).all(1)]
        return facets

    def distance(self, point: np.ndarray) -> float:
        reach = np.linalg.norm(self.facets[:, 0] - point, axis=1).min() * 1.001
        facets = self.near(point - reach, point + reach)
        closest = closest_point(facets, np.tile(point, (len(facets), 1)))  # type: ignore[no-untyped-call]
        return float(np.linalg.norm(closest - point, axis=1).min())

    def winding_number(self, point: np.ndarray) -> int:
        """The facets' solid angles, by Van Oosterom and Strackee, in whole spheres."""
        spokes = self.facets - point
        a, b, c = np.moveaxis(spokes / np.linalg.norm(spokes, axis=2, keepdims=True), 1, 0)
        halves = np.arctan2(np.vecdot(np.cross(a, b), c), 1 + np.vecdot(a, b) + np.vecdot(b, c) + np.vecdot(c, a))
        return round(float(halves.sum()) / (2 * np.pi))

    def first_share(self, start: np.ndarray, step: np.ndarray) -> float:
        facets = self.near(np.minimum(start, start + step), np.maximum(start, start + step)) - start
        turns = np.cross(facets, np.roll(facets, 1, axis=1)) @ step
        a, b, c = np.moveaxis(facets[(turns > 0).all(1) | (turns < 0).all(1)], 1, 0)
        normals = np.cross(b - a, c - a)
        shares = np.vecdot(normals, a) / (normals @ step)
        return float(shares[(shares >= 0) & (shares <= 1)].min(initial=np.inf))
