"""Open3D (Embree) and Warp on the CPU, in single precision, with their trees built and on one thread.

A probe is a point, or a segment's start and its step to the end. Each gets one number: the distance to the
mesh for "nearest", 1 or 0 for "inside" and "blocked", and for "first hit" the share of the segment, or infinity.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import open3d
import warp as wp

wp.config.log_level = wp.LOG_ERROR

Mesh = tuple[np.ndarray, np.ndarray]  # vertices and triangles


class Tracer(Protocol):
    def ask(self, question: str, probes: np.ndarray) -> tuple[np.ndarray, float]:
        """The answers, and the processor's seconds in the library's own call."""


class Embree:
    def __init__(self, mesh: Mesh) -> None:
        vertices, triangles = (open3d.core.Tensor(mesh[0].astype(np.float32)), mesh[1].astype(np.uint32))
        self.scene = open3d.t.geometry.RaycastingScene(nthreads=1)
        self.scene.add_triangles(vertices, open3d.core.Tensor(triangles))
        # The first question builds the tree.
        self.scene.compute_distance(vertices[:1], nthreads=1)

    def ask(self, question: str, probes: np.ndarray) -> tuple[np.ndarray, float]:
        call = {
            "nearest": self.scene.compute_distance,
            "inside": self.scene.compute_occupancy,
            "blocked": partial(self.scene.test_occlusions, tnear=0.0, tfar=1.0),
            "first hit": self.scene.cast_rays,
        }[question]
        tensor, start = open3d.core.Tensor(probes), time.process_time()
        result = call(tensor, nthreads=1)
        seconds = time.process_time() - start
        if question != "first hit":
            return result.numpy().astype(float), seconds
        # Its rays have no end.
        shares = result["t_hit"].numpy().astype(float)
        return np.where(shares <= 1, shares, np.inf), seconds


@wp.kernel(enable_backward=False)
def nearest(mesh: wp.uint64, probes: wp.array2d[wp.vec3], answers: wp.array[float]) -> None:
    point = probes[wp.tid(), 0]
    found = wp.mesh_query_point_no_sign(mesh, point, 1.0e18)
    answers[wp.tid()] = wp.length(wp.mesh_eval_position(mesh, found.face, found.u, found.v) - point)


@wp.kernel(enable_backward=False)
def inside(mesh: wp.uint64, probes: wp.array2d[wp.vec3], answers: wp.array[float]) -> None:
    # One ray is much faster than its signed distances, which also find the nearest point.
    crossings = wp.mesh_query_ray_count_intersections(mesh, probes[wp.tid(), 0], wp.vec3(1.0, 0.01, 0.02))
    answers[wp.tid()] = float(crossings % 2)


@wp.kernel(enable_backward=False)
def blocked(mesh: wp.uint64, probes: wp.array2d[wp.vec3], answers: wp.array[float]) -> None:
    is_hit = wp.mesh_query_ray_anyhit(mesh, probes[wp.tid(), 0], probes[wp.tid(), 1], 1.0)
    answers[wp.tid()] = wp.where(is_hit, 1.0, 0.0)


@wp.kernel(enable_backward=False)
def first_hit(mesh: wp.uint64, probes: wp.array2d[wp.vec3], answers: wp.array[float]) -> None:
    found = wp.mesh_query_ray(mesh, probes[wp.tid(), 0], probes[wp.tid(), 1], 1.0)
    answers[wp.tid()] = wp.where(found.result, found.t, wp.inf)


class Warp:
    def __init__(self, mesh: Mesh, builder: str, leaf_size: int) -> None:
        vertices = wp.array(mesh[0], dtype=wp.vec3, device="cpu")
        corners = wp.array(mesh[1].ravel(), dtype=int, device="cpu")
        self.mesh = wp.Mesh(vertices, corners, bvh_constructor=builder, bvh_leaf_size=leaf_size)

    def ask(self, question: str, probes: np.ndarray) -> tuple[np.ndarray, float]:
        kernel = {"nearest": nearest, "inside": inside, "blocked": blocked, "first hit": first_hit}[question]
        vectors = wp.array(probes.reshape(len(probes), -1, 3), dtype=wp.vec3, device="cpu")
        answers = wp.zeros(len(probes), dtype=float, device="cpu")
        # Recording compiles the kernel and packs its arguments.
        command = wp.launch(kernel, len(probes), [self.mesh.id, vectors, answers], device="cpu", record_cmd=True)
        start = time.process_time()
        command.launch()
        seconds = time.process_time() - start
        return answers.numpy().astype(float), seconds


class Setting(NamedTuple):
    name: str
    build: Callable[[Mesh], Tracer]


LIBRARIES = {
    "Open3D": [Setting("its only tree", Embree)],
    "Warp": [
        Setting(f"{builder}, leaves of {size}", partial(Warp, builder=builder, leaf_size=size))
        for builder, size in (("sah", 1), ("sah", 2), ("sah", 4), ("sah", 8), ("median", 4), ("cubql", 1), ("cubql", 4))
    ],
}
