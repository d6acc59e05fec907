"""How long a statement takes, as its client sees it."""

import statistics
import time

from psycopg2.extensions import cursor as Cursor
from workloads import Join


def seconds_for(db: Cursor, sql: str, runs: int = 3) -> float:
    """The median wall time."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        db.execute(sql)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def seconds_for_join(db: Cursor, join: Join) -> float:
    return seconds_for(db, f"SELECT count(*) FROM {join.call()}")
