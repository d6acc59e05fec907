"""Coal, parry and PostGIS, each answering a join one left row at a time.

The two libraries get their trees and their box filter free: the clock runs only inside their own calls.
"""

import struct
import subprocess
import time
from abc import ABC, abstractmethod
from functools import cache
from typing import Any

import coal
import numpy as np
from psycopg2.errors import QueryCanceled
from psycopg2.extensions import cursor as Cursor

Row = tuple[str, int]  # a table and an id


class Tables:
    """Boxes and meshes, read back from the database so that everyone has the same."""

    def __init__(self, db: Cursor) -> None:
        self.db = db
        self.boxes = cache(self._boxes)

    def _boxes(self, table: str) -> np.ndarray:
        """A row for each id from 1: the low corner, the high corner, and a vertex near the middle."""
        self.db.execute(f"""
            SELECT box.*, on_a[1], on_a[2], on_a[3] FROM {table}, st3d_box(mesh) AS box,
                st3d_closest_points(mesh, st3d_point((min_x + max_x) / 2, (min_y + max_y) / 2, (min_z + max_z) / 2))
            ORDER BY id""")
        return np.array(self.db.fetchall()).reshape(-1, 3, 3)

    def encoded(self, row: Row) -> bytes:
        self.db.execute(f"SELECT polyhedron3d_send(mesh) FROM {row[0]} WHERE id = {row[1]}")
        return bytes(self.db.fetchall()[0][0])

    def gaps(self, left: Row, right: str) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper bounds on the distance to each right row."""
        own, others = self.boxes(left[0])[left[1] - 1], self.boxes(right)
        lower = np.linalg.norm(np.maximum(np.maximum(others[:, 0] - own[1], own[0] - others[:, 1]), 0), axis=1)
        if left[0] == right:
            lower[left[1] - 1] = np.inf
        return lower, np.linalg.norm(others[:, 2] - own[2], axis=1)


class OutOfTime(Exception):
    """The row was not finished, so that the time is only a lower bound."""


class Peer(ABC):
    name: str
    # How far its distances may be from the exact ones, at the scale of these scenes.
    tolerance = 1e-7

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.seconds = 0.0

    @abstractmethod
    def distance(self, a: Row, b: Row) -> float: ...

    def is_within(self, a: Row, b: Row, limit: float) -> bool:
        return self.distance(a, b) <= limit

    def within(self, left: Row, right: str, limit: float) -> set[int]:
        lower, upper = self.tables.gaps(left, right)
        near = np.flatnonzero(lower <= limit).tolist()
        return {at + 1 for at in near if upper[at] <= limit or self.is_within(left, (right, at + 1), limit)}

    def nearest(self, left: Row, right: str, k: int) -> list[float]:
        lower, _ = self.tables.gaps(left, right)
        found: list[float] = []
        for at in np.argsort(lower).tolist():
            if np.isinf(lower[at]) or (len(found) == k and lower[at] >= found[-1]):
                break
            found = sorted([*found, self.distance(left, (right, at + 1))])[:k]
        return found


class Coal(Peer):
    name = "Coal"

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self.tree = cache(self._tree)

    def _tree(self, row: Row) -> Any:
        data = self.tables.encoded(row)
        count = int.from_bytes(data[8:12], "big")
        vertices = np.frombuffer(data, ">f8", 3 * count, 12).reshape(-1, 3).astype(np.float64)
        triangles = np.frombuffer(data, ">u4", offset=16 + 24 * count).reshape(-1, 3).astype(np.int64)
        tree = coal.BVHModelOBBRSS()
        tree.beginModel(len(triangles), len(vertices))
        tree.addVertices(vertices)
        tree.addTriangles(triangles)
        tree.endModel()
        return tree

    def _timed(self, query: Any, a: Row, b: Row, request: Any, result: Any) -> float:
        first, second, here = self.tree(a), self.tree(b), coal.Transform3s()
        start = time.perf_counter()
        answer = query(first, here, second, here, request, result)
        self.seconds += time.perf_counter() - start
        return float(answer)

    def distance(self, a: Row, b: Row) -> float:
        return max(0.0, self._timed(coal.distance, a, b, coal.DistanceRequest(), coal.DistanceResult()))

    def is_within(self, a: Row, b: Row, limit: float) -> bool:
        if limit > 0:
            return super().is_within(a, b, limit)
        return self._timed(coal.collide, a, b, coal.CollisionRequest(), coal.CollisionResult()) > 0


class Parry(Peer):
    name = "parry"
    tolerance = 1e-4

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        process = subprocess.Popen(["st3d-bench-parry"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdin and process.stdout
        self.process, self.requests, self.replies = process, process.stdin, process.stdout
        self.numbers: dict[Row, int] = {}

    def _number(self, row: Row) -> int:
        if row not in self.numbers:
            data = self.tables.encoded(row)
            self.requests.write(struct.pack("<cIId", b"M", len(data), 0, 0) + data)
        return self.numbers.setdefault(row, len(self.numbers))

    def _ask(self, request: bytes, a: Row, b: Row, limit: float) -> float:
        self.requests.write(struct.pack("<cIId", request, self._number(a), self._number(b), limit))
        self.requests.flush()
        answer, seconds = struct.unpack("<dd", self.replies.read(16))
        self.seconds += seconds
        return float(answer)

    def distance(self, a: Row, b: Row) -> float:
        return self._ask(b"D", a, b, 0)

    def is_within(self, a: Row, b: Row, limit: float) -> bool:
        return self._ask(b"W", a, b, limit) > 0


class PostGIS(Peer):
    """Within a distance it uses its n-D index. It has no index for true nearest neighbours, and so gets our filter."""

    name = "PostGIS"
    # It takes short edges for parallel.
    tolerance = 1e-2

    def __init__(self, tables: Tables, patience: float) -> None:
        super().__init__(tables)
        self.patience = patience
        self.table = cache(self._table)
        tables.db.execute("CREATE EXTENSION IF NOT EXISTS st3d_postgis CASCADE")

    def _table(self, table: str) -> str:
        self.tables.db.execute(f"""
            CREATE UNLOGGED TABLE {table}_geometry (id bigint PRIMARY KEY, geom geometry);
            ALTER TABLE {table}_geometry ALTER geom SET STORAGE external;
            INSERT INTO {table}_geometry SELECT id, mesh::geometry FROM {table};
            CREATE INDEX ON {table}_geometry USING gist (geom gist_geometry_ops_nd);
            ANALYZE {table}_geometry""")
        return f"{table}_geometry"

    def _timed(self, sql: str) -> list[Any]:
        if self.seconds >= self.patience:
            raise OutOfTime
        start = time.perf_counter()
        try:
            self.tables.db.execute(
                "SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0;"
                f"SET LOCAL statement_timeout = '{self.patience}s'; {sql}"
            )
        except QueryCanceled:
            raise OutOfTime from None
        finally:
            self.seconds += time.perf_counter() - start
        return [row[0] for row in self.tables.db.fetchall()]

    def distance(self, a: Row, b: Row) -> float:
        sides = f"{self.table(a[0])} a, {self.table(b[0])} b"
        return float(
            self._timed(f"SELECT ST_3DDistance(a.geom, b.geom) FROM {sides} WHERE a.id = {a[1]} AND b.id = {b[1]}")[0]
        )

    def within(self, left: Row, right: str, limit: float) -> set[int]:
        sides, others = (
            f"{self.table(left[0])} a, {self.table(right)} b",
            "a.id <> b.id" if left[0] == right else "true",
        )
        near = f"ST_3DDWithin(a.geom, b.geom, {limit})"
        return set(self._timed(f"SELECT b.id FROM {sides} WHERE a.id = {left[1]} AND {others} AND {near}"))
