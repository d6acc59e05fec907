"""st3d against itself: what each technique is worth, the floor, growth with size, and a small memory."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg2
from psycopg2.extensions import cursor as Cursor
from timing import seconds_for
from workloads import Join, load_generated, load_tissue

TISSUE_JOINS = [
    Join("nuclei", "vessels", "within", 50),
    Join("nuclei", "vessels", "knn", 1),
    Join("nuclei", "nuclei", "within", 80),
    Join("nuclei", "nuclei", "knn", 3),
]

TOUCHING_JOINS = [
    Join("nuclei", "vessels", "within", 0),
    Join("nuclei", "nuclei", "within", 0),
    Join("parts", "parts", "within", 0),
]

VARIANTS = {
    "With levels of detail": "SET LOCAL st3d.lod = on",
    "No direction bounds": "SET LOCAL st3d.enable_direction_bounds = off",
    "No AVX2": "SET LOCAL st3d.enable_wide_simd = off",
    "No direct reads": "SET LOCAL st3d.enable_direct_reads = off",
    "No index": "SET LOCAL st3d.enable_index_boxes = off",
}


@contextmanager
def new_backend(setting: str) -> Iterator[Cursor]:
    with closing(psycopg2.connect("", options=f"-c {setting}")) as connection:
        connection.autocommit = True
        yield connection.cursor()


def seconds_in_turn(db: Cursor, statements: list[str]) -> list[float]:
    """Each statement's median time. They take turns, so that a slow spell of the machine hits all alike."""
    rounds = [[seconds_for(db, sql, runs=1) for sql in statements] for _ in range(7)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def ablations(db: Cursor) -> None:
    """Each variant's time, and the floor's, over the default's. The floor reads every value whole and does nothing."""
    db.execute("CREATE CAST (polyhedron3d AS bytea) WITHOUT FUNCTION")
    print(f"| Join | Default, s | {' | '.join(VARIANTS)} | Floor |\n|---|--:|{'--:|' * (len(VARIANTS) + 1)}")
    for join in [*TISSUE_JOINS, *TOUCHING_JOINS, Join("parts", "parts", "knn", 5)]:
        count = f"SELECT count(*) FROM {join.call()}"
        floor = "; ".join(f"SELECT max(get_byte(mesh::bytea, 0)) FROM {table}" for table in {join.left, join.right})
        default, *times = seconds_in_turn(
            db, [count, *(f"{settings}; {count}" for settings in VARIANTS.values()), floor]
        )
        ratios = " | ".join(f"{seconds / default:.2f}×" for seconds in times)
        print(f"| {join} | {default:.3f} | {ratios} |", flush=True)


def growth(db: Cursor, sizes: list[int]) -> None:
    """Each size has a schema. The smallest is loaded last, and so is in the shared buffers as far as it fits."""
    for blocks in sorted(sizes, reverse=True):
        db.execute(f"CREATE SCHEMA tissue_{blocks}; SET search_path = tissue_{blocks}, public")
        load_tissue(db, blocks)
    db.execute("RESET search_path")
    heads = " | ".join(f"{blocks * 200:,} nuclei, µs" for blocks in sizes)
    print(f"| Join | {heads} | Growth |\n|---|{'--:|' * (len(sizes) + 1)}")
    for join in [*TOUCHING_JOINS[:2], *TISSUE_JOINS]:
        count = f"SELECT count(*) FROM {join.call()}"
        times = seconds_in_turn(db, [f"SET LOCAL search_path = tissue_{blocks}, public; {count}" for blocks in sizes])
        each = [seconds * 1e6 / (blocks * 200) for seconds, blocks in zip(times, sizes, strict=True)]
        print(f"| {join} | {' | '.join(f'{time:.1f}' for time in each)} | {each[-1] / each[0]:.2f}× |", flush=True)
    db.execute(f"DROP SCHEMA {', '.join(f'tissue_{blocks}' for blocks in sizes)} CASCADE")


def peak_megabytes(db: Cursor, sql: str) -> float:
    """Runs a statement, and samples the backend's private memory meanwhile."""
    status, peak = Path(f"/proc/{db.connection.get_backend_pid()}/status"), 0
    with ThreadPoolExecutor() as pool:
        running = pool.submit(db.execute, sql)
        while not running.done():
            peak = max(peak, int(status.read_text().split("RssAnon:")[1].split()[0]))
            time.sleep(0.02)
        running.result()
    return peak / 1024


def memory(db: Cursor, blocks: int) -> bool:
    """Tissue in random row order, with little memory and with ample. False if the rows differ."""
    load_tissue(db, blocks)
    db.execute("CREATE INDEX shuffled ON nuclei (hashint8(id)); CLUSTER nuclei USING shuffled; DROP INDEX shuffled")
    print("| Join | 4GB, s | 128MB, s | Peak private memory at 128MB, MB | Same rows |\n|---|--:|--:|--:|---|")
    agreed = True
    for join in TISSUE_JOINS:
        digest = f"SELECT count(*), sum(hashint8(left_id * 1000003 + right_id)) FROM {join.call()}"
        ample = seconds_for(db, f"SET LOCAL st3d.work_mem = '4GB'; {digest}")
        with new_backend("st3d.work_mem=128MB") as fresh:
            peak, tight = peak_megabytes(fresh, digest), seconds_for(fresh, digest)
            same = fresh.fetchall() == db.fetchall()
        agreed &= same
        print(f"| {join} | {ample:.2f} | {tight:.2f} | {peak:.0f} | {'Yes' if same else 'No'} |", flush=True)
    return agreed


def full_size(db: Cursor) -> None:
    """The 3DPipe paper's million nuclei, on default settings. They take 11 GB of disk."""
    load_generated(db, "nuclei", 5000)
    print("| Join | Rows | First run, s | Warm, s | Peak private memory, MB |\n|---|--:|--:|--:|--:|")
    for join in TISSUE_JOINS[2:]:
        count, start = f"SELECT count(*) FROM {join.call()}", time.perf_counter()
        # The system seldom has all of so large a table in its cache after writing it.
        peak = peak_megabytes(db, count)
        first, warm = time.perf_counter() - start, seconds_for(db, count)
        print(f"| {join} | {db.fetchall()[0][0]:,} | {first:.1f} | {warm:.1f} | {peak:.0f} |", flush=True)
