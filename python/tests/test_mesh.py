import pickle
from typing import Any

import numpy as np
import pytest
import trimesh

from st3d import Mesh

TRIANGLE = [[0, 0, 0], [4, 0, 0], [0, 4, 0]]


def test_its_forms_keep_every_bit(soups: list[Mesh]) -> None:
    for mesh in soups:
        assert Mesh.from_bytes(mesh.to_bytes()) == Mesh.from_text(mesh.to_text()) == mesh
        assert hash(pickle.loads(pickle.dumps(mesh))) == hash(mesh)


def test_to_and_from_trimesh() -> None:
    ball = trimesh.creation.icosphere()
    back = Mesh.from_trimesh(ball).to_trimesh()
    assert np.array_equal(back.vertices, ball.vertices) and np.array_equal(back.faces, ball.faces)
    scene: Any = ball.scene()
    with pytest.raises(TypeError, match="a Scene has no faces"):
        Mesh.from_trimesh(scene)


def test_it_takes_any_arrays_and_copies_them() -> None:
    vertices = np.asfortranarray(TRIANGLE, np.float64)
    mesh = Mesh(vertices, np.array([[0, 1, 2]], np.uint8))
    vertices[1, 0] = 9
    assert mesh == Mesh(np.array(TRIANGLE, ">f4"), [[0.0, 1.0, 2.0]]) != Mesh(TRIANGLE, [[0, 1, 2]], srid=1)
    assert not mesh.vertices.flags.writeable and Mesh([], []).triangles.shape == (0, 3, 3)


@pytest.mark.parametrize(
    ("vertices", "faces", "words"),
    [
        (TRIANGLE, [[1, 2, 3]], "vertex 3, and there are 3, counted from 0"),
        (TRIANGLE, [[0, 1, -1]], "vertex -1"),
        (TRIANGLE, [[0, 1, 2**32]], "vertex 4294967296"),
        (TRIANGLE, [[0, 1, 1.5]], "whole numbers"),
        (TRIANGLE, [[0, 1, 2, 0]], r"faces must have the shape \(n, 3\), not \(1, 4\)"),
        ([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]], "vertices must have the shape"),
        ([[0, 0, 0], [0, np.nan, 0]], [[0, 0, 0]], "vertex 1 is not finite"),
    ],
)
def test_a_fault_is_named(vertices: Any, faces: Any, words: str) -> None:
    with pytest.raises(ValueError, match=words):
        Mesh(vertices, faces)


def test_damaged_forms_are_refused() -> None:
    mesh = Mesh(TRIANGLE, [[0, 1, 2]])
    data, text = mesh.to_bytes(), mesh.to_text()
    for length in range(len(data)):
        with pytest.raises(ValueError):
            Mesh.from_bytes(data[:length])
    for length in range(len(text)):
        with pytest.raises(ValueError):
            Mesh.from_text(text[:length])
