"""What more threads gain, and how much of a join only the backend's own can do."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from psycopg2.extensions import cursor as Cursor
from studies import new_backend
from timing import seconds_for
from workloads import CORES, WORKLOADS

LEAST_SECONDS = 0.05
MANY_CORES = 16


def cpu_times(db: Cursor) -> tuple[int, int]:
    """That of the backend's own thread so far, and that of all others."""
    pid = db.connection.get_backend_pid()
    times = {
        task.name: int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir()
    }
    return times.pop(str(pid)), sum(times.values())


def serial_share(db: Cursor, sql: str) -> float:
    """Threads split what they can evenly, so that the backend's time beyond a helper's is its alone."""
    db.execute(sql)
    before = cpu_times(db)
    seconds_for(db, sql)
    own, others = (after - earlier for after, earlier in zip(cpu_times(db), before, strict=True))
    return max(0.0, own - others / (MANY_CORES - 1)) / (own + others)


def measure(db: Cursor, calls: dict[str, str]) -> None:
    """The machine's own limit is what a one-thread join on each core at once gains over one alone."""
    print(f"| Join | One thread, s | Gain on {CORES} | The machine's limit | Serial | Estimate for {MANY_CORES} |")
    print("|---|--:|--:|--:|--:|--:|")
    with ExitStack() as stack, ThreadPoolExecutor(CORES) as pool:
        singles = [stack.enter_context(new_backend("st3d.threads=1")) for _ in range(CORES)]
        many = stack.enter_context(new_backend(f"st3d.threads={MANY_CORES}"))
        for name, call in calls.items():
            sql, rounds = f"SELECT count(*) FROM {call}", []
            if seconds_for(singles[0], sql, runs=2) < LEAST_SECONDS:
                continue
            for _ in range(5):
                together = max(pool.map(partial(seconds_for, sql=sql, runs=1), singles))
                rounds.append((seconds_for(singles[0], sql, runs=1), seconds_for(db, sql, runs=1), together))
            alone, shared, together = map(statistics.median, zip(*rounds, strict=True))
            serial = serial_share(many, sql)
            gains = f"{alone / shared:.2f}× | {CORES * alone / together:.2f}×"
            estimate = 1 / (serial + (1 - serial) / MANY_CORES)
            print(f"| {name} | {alone:.3f} | {gains} | {serial:.0%} | {estimate:.0f}× |", flush=True)


def threads(db: Cursor) -> None:
    measure(db, {str(join): join.call() for join in WORKLOADS})
