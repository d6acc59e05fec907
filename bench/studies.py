"""st3d against itself: what each technique is worth, the floor, and growth with size."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from compare import seconds_for, seconds_for_join
from psycopg2.extensions import cursor as Cursor
from workloads import Join, load_generated, load_tissue

TISSUE_JOINS = [
    Join("nuclei", "vessels", "within", 50),
    Join("nuclei", "vessels", "knn", 1),
    Join("nuclei", "nuclei", "within", 80),
    Join("nuclei", "nuclei", "knn", 3),
]

VARIANTS = {
    "With levels of detail": "SET LOCAL st3d.lod = on",
    "No direction bounds": "SET LOCAL st3d.enable_direction_bounds = off",
    "No AVX2": "SET LOCAL st3d.enable_wide_simd = off",
    "One thread": "SET LOCAL st3d.threads = 1",
}


def ablations(db: Cursor) -> None:
    """Each variant's time, and the floor's, over the default's. The floor reads every value whole and does nothing."""
    db.execute("CREATE CAST (polyhedron3d AS bytea) WITHOUT FUNCTION")
    print(f"| Join | Default, s | {' | '.join(VARIANTS)} | Floor |\n|---|--:|{'--:|' * (len(VARIANTS) + 1)}")
    for join in [*TISSUE_JOINS, Join("parts", "parts", "within", 0), Join("parts", "parts", "knn", 5)]:
        default = seconds_for_join(db, join, runs=5)
        times = [
            seconds_for_join(db, join, settings, runs=1 if "lod" in settings else 3) for settings in VARIANTS.values()
        ]
        times.append(
            seconds_for(
                db, "; ".join(f"SELECT max(get_byte(mesh::bytea, 0)) FROM {table}" for table in {join.left, join.right})
            )
        )
        print(
            f"| {join} | {default:.3f} | {' | '.join(f'{seconds / default:.2f}×' for seconds in times)} |", flush=True
        )


def growth(db: Cursor, sizes: list[int]) -> None:
    print(f"| Nuclei | {' | '.join(f'{join}, µs a row' for join in TISSUE_JOINS)} |\n|--:|{'--:|' * len(TISSUE_JOINS)}")
    for blocks in sizes:
        load_tissue(db, blocks)
        cells = [f"{seconds_for_join(db, join) * 1e6 / db.fetchall()[0][0]:.2f}" for join in TISSUE_JOINS]
        print(f"| {blocks * 200:,} | {' | '.join(cells)} |", flush=True)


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


def full_size(db: Cursor) -> None:
    """The 3DPipe paper's million nuclei, on default settings. They take 11 GB of disk."""
    load_generated(db, "nuclei", 5000)
    print("| Join | Rows | Seconds | Peak private memory, MB |\n|---|--:|--:|--:|")
    for join in TISSUE_JOINS[2:]:
        start = time.perf_counter()
        peak = peak_megabytes(db, f"SELECT count(*) FROM {join.call()}")
        print(f"| {join} | {db.fetchall()[0][0]:,} | {time.perf_counter() - start:.1f} | {peak:.0f} |", flush=True)
