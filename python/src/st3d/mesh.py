"""The value of a `polyhedron3d`."""

from __future__ import annotations

import operator
import re
import struct
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import trimesh

_HEADER = struct.Struct(">4siI")
_MAGIC = b"P3D\x01"
_TEXT = re.compile(r"(?:SRID=(\d+);)?MESH Z (?:EMPTY|\(\(([^()]*)\),\(([^()]*)\)\))")
_PACKED = "the mesh takes over 1 GB, and so comes packed, which only the server reads; fetch it in parts"
_MAX_SRID = 999_999


def _triples(values: NDArray[Any], name: str) -> NDArray[Any]:
    if values.size == 0:
        return values.reshape(0, 3)
    if values.ndim != 2 or values.shape[1] != 3:
        raise ValueError(f"{name} must have the shape (n, 3), not {values.shape}")
    return values


class Mesh:
    """Triangles: `vertices` of shape (n, 3), and `faces` of shape (m, 3) that count them from 0.

    A face with three equal corners is a point, and one with two is a segment. The arrays are read-only copies.
    The server merges equal vertices, drops unused ones and renumbers the rest. Facets keep their order.
    """

    __slots__ = ("_faces", "_srid", "_vertices")

    def __init__(self, vertices: ArrayLike, faces: ArrayLike, srid: int = 0) -> None:
        points = _triples(np.array(vertices, dtype=np.float64, order="C"), "vertices")
        corners = _triples(np.asarray(faces), "faces")
        if not np.isfinite(points).all():
            raise ValueError(f"vertex {np.argmin(np.isfinite(points).all(axis=1))} is not finite")
        if corners.dtype.kind not in "iuf" or (corners % 1 != 0).any():
            raise ValueError("faces must be whole numbers")
        outside = corners[(corners < 0) | (corners >= len(points))]
        if outside.size:
            raise ValueError(f"faces refer to vertex {outside[0]}, and there are {len(points)}, counted from 0")
        if not 0 <= operator.index(srid) <= _MAX_SRID:
            raise ValueError(f"SRID {srid} is not between 0 and {_MAX_SRID}")
        self._vertices: NDArray[np.float64] = points
        self._faces: NDArray[np.int64] = corners.astype(np.int64, order="C")
        self._srid = int(srid)
        self._vertices.flags.writeable = self._faces.flags.writeable = False

    @property
    def vertices(self) -> NDArray[np.float64]:
        return self._vertices

    @property
    def faces(self) -> NDArray[np.int64]:
        return self._faces

    @property
    def srid(self) -> int:
        return self._srid

    @property
    def triangles(self) -> NDArray[np.float64]:
        """Each facet's corners, of shape (m, 3, 3). This comes back from the server as it went in."""
        return self._vertices[self._faces]

    @classmethod
    def point(cls, x: float, y: float, z: float, srid: int = 0) -> Mesh:
        return cls([[x, y, z]], [[0, 0, 0]], srid)

    @classmethod
    def from_trimesh(cls, mesh: trimesh.Trimesh, srid: int = 0) -> Mesh:
        if not hasattr(mesh, "faces"):
            raise TypeError(f"a {type(mesh).__name__} has no faces; trimesh.load_mesh gives one Trimesh for a file")
        return cls(mesh.vertices, mesh.faces, srid)

    def to_trimesh(self) -> trimesh.Trimesh:
        import trimesh

        return trimesh.Trimesh(self._vertices.copy(), self._faces.copy(), process=False)

    def to_bytes(self) -> bytes:
        """The binary form of `polyhedron3d`."""
        header = _HEADER.pack(_MAGIC, self._srid, len(self._vertices))
        vertices, faces = self._vertices.astype(">f8").tobytes(), self._faces.astype(">u4").tobytes()
        return b"".join([header, vertices, len(self._faces).to_bytes(4, "big"), faces])

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> Mesh:
        if data[:4] != _MAGIC or len(data) < _HEADER.size:
            raise ValueError(_PACKED if data[:4] == b"P3D\x02" else "it is not the binary output of polyhedron3d")
        _, srid, vertex_count = _HEADER.unpack_from(data)
        end = _HEADER.size + 24 * vertex_count
        if len(data) != end + 4 + 12 * int.from_bytes(data[end : end + 4], "big"):
            raise ValueError("the binary output of polyhedron3d is cut short, or has bytes after it")
        vertices = np.frombuffer(data, ">f8", 3 * vertex_count, _HEADER.size)
        return cls(vertices.reshape(-1, 3), np.frombuffer(data, ">u4", offset=end + 4).reshape(-1, 3), srid)

    def to_text(self) -> str:
        """The text form of `polyhedron3d`, which keeps every bit."""
        heading = f"SRID={self._srid};MESH Z" if self._srid else "MESH Z"
        if not len(self._faces):
            return f"{heading} EMPTY"
        vertices, faces = (
            ",".join(f"{a!r} {b!r} {c!r}" for a, b, c in rows.tolist()) for rows in (self._vertices, self._faces + 1)
        )
        return f"{heading} (({vertices}),({faces}))"

    @classmethod
    def from_text(cls, text: str) -> Mesh:
        found = _TEXT.fullmatch(text)
        if not found:
            raise ValueError(_PACKED if "PACKED" in text[:30] else f"{text[:40]!r} is not the output of polyhedron3d")
        srid, *lists = found.groups(default="")
        vertices, faces = (np.array(own.replace(",", " ").split(), np.float64).reshape(-1, 3) for own in lists)
        return cls(vertices, faces - 1, int(srid or 0))

    def _key(self) -> tuple[int, bytes]:
        return self._srid, self.triangles.tobytes()

    def __eq__(self, other: object) -> bool:
        """As in SQL: the same SRID, and the same facets in the same order, bit for bit."""
        return self._key() == other._key() if isinstance(other, Mesh) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[type[Mesh], tuple[object, ...]]:
        return type(self), (self._vertices, self._faces, self._srid)

    def __repr__(self) -> str:
        srid = f", SRID {self._srid}" if self._srid else ""
        return f"<Mesh of {len(self._faces)} facets and {len(self._vertices)} vertices{srid}>"
