"""What a peer gets free: the filter that turns a join into questions about pairs, and the check of its answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from psycopg2.extensions import cursor as Cursor
from workloads import Join

Row = tuple[str, int]  # a table and an id


class Question(NamedTuple):
    """In a within join: are the two within the bound, as 1 or 0? In k-NN: their distance, if it is under the bound."""

    left: Row
    right: Row
    bound: float


@dataclass
class Task:
    """One left row's share of a join."""

    left: int
    # The right rows that matter, each with its anchor's distance from the left row's, which is an upper bound.
    by_anchors: dict[int, float]
    questions: list[Question]


class Tables:
    """Boxes and meshes, read back from the database so that everyone has the same."""

    def __init__(self, db: Cursor) -> None:
        self.db = db
        self.boxes = cache(self._boxes)
        self.encoded = cache(self._encoded)

    def _boxes(self, table: str) -> np.ndarray:
        """The low corners, the high corners and the anchors, by axis and then by id from 1.

        An anchor is a point of the mesh near the middle of its box.
        """
        self.db.execute(f"""
            SELECT box.*, on_a[1], on_a[2], on_a[3] FROM {table}, st3d_box(mesh) AS box,
                st3d_closest_points(mesh, st3d_point((min_x + max_x) / 2, (min_y + max_y) / 2, (min_z + max_z) / 2))
            ORDER BY id""")
        return np.array(self.db.fetchall()).T.copy().reshape(3, 3, -1)

    def _encoded(self, row: Row) -> bytes:
        self.db.execute(f"SELECT polyhedron3d_send(mesh) FROM {row[0]} WHERE id = {row[1]}")
        return bytes(self.db.fetchall()[0][0])

    def arrays(self, row: Row) -> tuple[np.ndarray, np.ndarray]:
        """Vertices and triangles."""
        data = self.encoded(row)
        count = int.from_bytes(data[8:12], "big")
        vertices = np.frombuffer(data, ">f8", 3 * count, 12).reshape(-1, 3).astype(np.float64)
        return vertices, np.frombuffer(data, ">u4", offset=16 + 24 * count).reshape(-1, 3).astype(np.int64)

    def count(self, table: str) -> int:
        return int(self.boxes(table).shape[2])

    def bounds(self, join: Join, left: int) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper bounds on the distance to each right row."""
        (low, high, anchor), (lows, highs, anchors) = self.boxes(join.left)[:, :, [left - 1]], self.boxes(join.right)
        lower = np.linalg.norm(np.maximum(np.maximum(lows - high, low - highs), 0), axis=0)
        upper = np.linalg.norm(anchors - anchor, axis=0)
        if join.left == join.right:
            lower[left - 1] = upper[left - 1] = np.inf
        return lower, upper


def within_task(tables: Tables, join: Join, left: int) -> Task:
    """Boxes rule pairs out, and anchors confirm them."""
    lower, upper = tables.bounds(join, left)
    confirmed = {at + 1: upper[at] for at in np.flatnonzero(upper <= join.value).tolist()}
    in_doubt = np.flatnonzero((lower <= join.value) & (upper > join.value)).tolist()
    return Task(left, confirmed, [Question((join.left, left), (join.right, at + 1), join.value) for at in in_doubt])


def nearest_task(tables: Tables, join: Join, left: int, measure: Callable[[Question], float]) -> Task:
    """Nearest box first, each search cut off at the k-th best upper bound so far, or at the pair's own."""
    lower, upper = tables.bounds(join, left)
    k = min(join.value, int(np.isfinite(upper).sum()))
    near = np.flatnonzero(lower <= np.partition(upper, k - 1)[k - 1])
    near = near[np.argsort(lower[near])]
    best = upper[near]
    task = Task(left, dict(zip((near + 1).tolist(), best.tolist(), strict=True)), [])
    for place, at in enumerate(near.tolist()):
        kth = np.partition(best, k - 1)[k - 1]
        if lower[at] >= kth:
            break
        task.questions.append(Question((join.left, left), (join.right, at + 1), float(min(kth, best[place]))))
        best[place] = min(task.questions[-1].bound, measure(task.questions[-1]))
    return task


class Answers:
    """st3d's answer to a join."""

    def __init__(self, db: Cursor, join: Join) -> None:
        self.db, self.join = db, join
        column = "distance ORDER BY rank" if join.kind == "knn" else "right_id"
        db.execute(f"SELECT left_id, array_agg({column}) FROM {join.call()} GROUP BY left_id")
        self.by_left: dict[int, list[float]] = dict(db.fetchall())
        self.count = sum(map(len, self.by_left.values()))

    def agree(self, task: Task, replies: Sequence[float], tolerance: float) -> bool:
        """Whether a peer's replies to a task's questions make the same rows."""
        ours, replied = self.by_left.get(task.left, []), list(zip(task.questions, replies, strict=True))
        if self.join.kind == "knn":
            distances = task.by_anchors | {asked.right[1]: min(asked.bound, reply) for asked, reply in replied}
            nearest = sorted(distances.values())[: self.join.value]
            return len(ours) == len(nearest) and bool(np.allclose(ours, nearest, 0, tolerance))
        found = {*task.by_anchors, *(asked.right[1] for asked, reply in replied if reply)}
        return all(self._is_borderline(task.left, right, tolerance) for right in found ^ set(map(int, ours)))

    def _is_borderline(self, left: int, right: int, tolerance: float) -> bool:
        """A pair within the tolerance of the limit may fall either way, but one that crosses must be found."""
        sides = f"{self.join.left} a, {self.join.right} b"
        self.db.execute(f"SELECT a.mesh <-> b.mesh FROM {sides} WHERE a.id = {left} AND b.id = {right}")
        distance: float = self.db.fetchall()[0][0]
        return distance > 0 and abs(distance - self.join.value) <= tolerance
