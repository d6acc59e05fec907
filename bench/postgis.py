"""PostGIS, asked the libraries' questions: it too gets the filter and the anchors free, and so needs no index."""

import time
from dataclasses import dataclass
from functools import cache

from psycopg2.extensions import cursor as Cursor
from questions import Answers, Row, Task

# It takes short edges for parallel.
TOLERANCE = 1e-2

# The two predicates stop at the first witness. The distance has no cutoff.
CALLS = {
    "touching": "ST_3DIntersects(a.geom, b.geom)",
    "within": "ST_3DDWithin(a.geom, b.geom, %(limit)s)",
    "knn": "ST_3DDistance(a.geom, b.geom)",
}


@dataclass
class Finished:
    """The rows that PostGIS finished. One that was cut off adds nothing to these."""

    rows: int = 0
    # Those that the filter did not settle alone.
    rows_with_work: int = 0
    rows_differing: int = 0
    seconds: float = 0
    was_cut_off: bool = False


class PostGIS:
    def __init__(self, db: Cursor) -> None:
        self.db = db
        self.key = cache(self._key)
        # The k-NN joins ask for many of the same distances, and one can take many seconds.
        self.ask = cache(self._ask)
        db.execute("""
            CREATE EXTENSION IF NOT EXISTS st3d_postgis CASCADE;
            CREATE UNLOGGED TABLE geometries (key serial PRIMARY KEY, geom geometry);
            ALTER TABLE geometries ALTER geom SET STORAGE external""")

    def _key(self, row: Row) -> int:
        convert = f"SELECT mesh::geometry FROM {row[0]} WHERE id = {row[1]}"
        self.db.execute(f"INSERT INTO geometries (geom) {convert} RETURNING key")
        return int(self.db.fetchall()[0][0])

    def _ask(self, family: str, left: Row, right: Row, limit: float | None) -> tuple[float, float]:
        """The reply, and its seconds."""
        values = {"a": self.key(left), "b": self.key(right), "limit": limit}
        start = time.perf_counter()
        self.db.execute(
            "SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0;"
            f"SELECT {CALLS[family]} FROM geometries a, geometries b WHERE a.key = %(a)s AND b.key = %(b)s",
            values,
        )
        return float(self.db.fetchall()[0][0]), time.perf_counter() - start

    def run(self, tasks: list[Task], answers: Answers, patience: float) -> Finished:
        """Starts rows until `patience` is spent, and cuts off one that alone takes more, after the pair in hand.

        A row that is cut off has thus taken longer than every finished one, and leaving it out flatters PostGIS.
        """
        finished, family = Finished(), answers.join.family
        for task in tasks:
            if finished.seconds > patience:
                break
            replies, row_seconds = [], 0.0
            for left, right, bound in task.questions:
                if row_seconds > patience:
                    finished.was_cut_off = True
                    return finished
                reply, seconds = self.ask(family, left, right, None if family == "knn" else bound)
                replies.append(reply)
                row_seconds += seconds
            finished.rows += 1
            finished.rows_with_work += bool(replies)
            finished.rows_differing += not answers.agree(task, replies, TOLERANCE)
            finished.seconds += row_seconds
        return finished
