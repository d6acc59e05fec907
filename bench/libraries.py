"""Coal, FCL and parry, each in the variants that can be its fastest.

A variant answers a list of questions back to back. Its trees, requests and results are made before its clock starts.
"""

import struct
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import coal
import fcl
from questions import Question, Row, Tables
from workloads import Join

# A reply to each question, and the CPU seconds that they took.
Replies = tuple[list[float], float]


@dataclass(frozen=True)
class Variant:
    library: str
    name: str
    # Those of "touching", "within" and "knn" that it is tried on.
    suits: tuple[str, ...]
    ask: Callable[[Join, list[Question]], Replies]
    # How far its distances may be from the exact ones, at the scale of these scenes.
    tolerance: float = 1e-7


def timed(query: Callable[..., float], calls: list[tuple[Any, ...]]) -> Replies:
    start = time.thread_time()
    replies = [query(*arguments) for arguments in calls]
    return replies, time.thread_time() - start


class Coal:
    def __init__(self, tables: Tables, model: Any) -> None:
        self.tables, self.model, self.here = tables, model, coal.Transform3s()
        self.tree = cache(self._tree)

    def _tree(self, row: Row) -> Any:
        vertices, triangles = self.tables.arrays(row)
        tree = self.model()
        tree.beginModel(len(triangles), len(vertices))
        tree.addVertices(vertices)
        tree.addTriangles(triangles)
        tree.endModel()
        return tree

    def _pair(self, question: Question) -> tuple[Any, ...]:
        return self.tree(question.left), self.here, self.tree(question.right), self.here

    def distance(self, join: Join, questions: list[Question]) -> Replies:
        """A search prunes by the distance that its result already holds, which makes that a cutoff."""
        request, calls = coal.DistanceRequest(), []
        request.enable_signed_distance = False
        for question in questions:
            result = coal.DistanceResult()
            # Just over the bound, so that a search that finds nothing is told from one that ends on it.
            result.min_distance = question.bound * (1 + 1e-9)
            calls.append((*self._pair(question), request, result))
        distances, seconds = timed(coal.distance, calls)
        return [max(0.0, each) if join.kind == "knn" else each <= join.value for each in distances], seconds

    def collide(self, join: Join, questions: list[Question]) -> Replies:
        """With the limit as its margin, a collision test stops at the first witness."""
        request = coal.CollisionRequest()
        request.enable_contact, request.break_distance = False, 0.0
        request.security_margin = request.distance_upper_bound = float(join.value)
        return timed(coal.collide, [(*self._pair(each), request, coal.CollisionResult()) for each in questions])


class Fcl:
    """For touching only: python-fcl offers neither a cutoff nor a margin."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.tree = cache(self._tree)

    def _tree(self, row: Row) -> Any:
        vertices, triangles = self.tables.arrays(row)
        tree = fcl.BVHModel()
        tree.beginModel(len(vertices), len(triangles))
        tree.addSubModel(vertices, triangles)
        tree.endModel()
        return fcl.CollisionObject(tree, fcl.Transform())

    def collide(self, _join: Join, questions: list[Question]) -> Replies:
        request = fcl.CollisionRequest()
        calls = [(self.tree(left), self.tree(right), request, fcl.CollisionResult()) for left, right, _ in questions]
        return timed(fcl.collide, calls)


class Parry:
    """A child process: see `parry/src/main.rs`. It ends when its input does."""

    def __init__(self, tables: Tables) -> None:
        process = subprocess.Popen(["st3d-bench-parry"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdin and process.stdout
        self.tables, self.process, self.requests, self.replies = tables, process, process.stdin, process.stdout
        self.numbers: dict[Row, int] = {}

    def _number(self, row: Row) -> int:
        if row not in self.numbers:
            data = self.tables.encoded(row)
            self.requests.write(f"mesh {len(data)}\n".encode() + data)
        return self.numbers.setdefault(row, len(self.numbers))

    def ask(self, method: str, join: Join, questions: list[Question]) -> Replies:
        packed = [struct.pack("<IId", self._number(a), self._number(b), bound) for a, b, bound in questions]
        self.requests.write(f"{join.kind} {method} {len(packed)}\n".encode() + b"".join(packed))
        self.requests.flush()
        *replies, seconds = struct.unpack(f"<{len(packed) + 1}d", self.replies.read(8 * len(packed) + 8))
        return replies, seconds


def variants(tables: Tables) -> list[Variant]:
    """The first also steers the k-NN searches, so that all are asked the same questions."""
    # Coal's distances need swept spheres, and its collision tests are faster on the smaller nodes without them.
    swept, boxed = Coal(tables, coal.BVHModelOBBRSS), Coal(tables, coal.BVHModelOBB)
    in_fcl, parry = Fcl(tables), Parry(tables)

    def of_parry(method: str, *suits: str) -> Variant:
        return Variant("parry", method.replace("-", " "), suits, partial(parry.ask, method), tolerance=1e-4)

    return [
        Variant("Coal", "cutoff", ("within", "knn"), swept.distance),
        Variant("Coal", "collision with a margin", ("touching", "within"), boxed.collide),
        Variant("FCL", "collision", ("touching",), in_fcl.collide),
        of_parry("nested", "touching", "within", "knn"),
        of_parry("leaf-pairs", "touching", "within"),
        of_parry("nearest-first", "touching", "within"),
        of_parry("seeded-nested", "knn"),
        of_parry("seeded-leaf-pairs", "within", "knn"),
    ]
