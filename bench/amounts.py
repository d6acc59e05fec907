"""Overlap volumes against manifold3d's Booleans, and the contact join beside the within join."""

import math
import statistics
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from manifold3d import Manifold, Mesh64
from psycopg2.extensions import cursor as Cursor
from questions import Row, Tables
from workloads import load_parts, load_tissue

RUNS = 3
# Left table, right table, and the distance for contact.
SCENES = {
    "Packed cells": ("cells", "cells", 0.1),
    "Nuclei and vessels": ("nuclei", "vessels", 0.1),
    "CAD parts": ("parts", "parts", 0.1),
    "Boxes on a turned grid": ("boxes", "boxes", 0.001),
}


def load(db: Cursor, scale: float) -> None:
    load_tissue(db, max(2, round(10 * scale)))
    db.execute("SELECT to_regclass('parts') IS NULL")
    if db.fetchall()[0][0]:
        load_parts(db, max(60, round(2000 * scale)), None)
    count = max(100, round(2000 * scale))
    cells, boxes = 14 * count ** (1 / 3), 3 * count ** (1 / 3)
    db.execute(f"""
        SELECT setseed(0);
        CREATE UNLOGGED TABLE cells AS
        SELECT id, st3d_translate(
            mesh, {cells} * random() - min_x, {cells} * random() - min_y, {cells} * random() - min_z) AS mesh
        FROM nuclei, st3d_box(mesh) WHERE id <= {count};
        CREATE UNLOGGED TABLE boxes AS
        SELECT id::bigint, st3d_rotate(st3d_affine(
            st3d_from_arrays('{{0,0,0, 1,0,0, 0,1,0, 1,1,0, 0,0,1, 1,0,1, 0,1,1, 1,1,1}}',
                '{{1,5,7, 1,7,3, 2,4,8, 2,8,6, 1,2,6, 1,6,5, 3,7,8, 3,8,4, 1,3,4, 1,4,2, 5,6,8, 5,8,7}}'),
            ceil(3 * random()), 0, 0, 0, ceil(3 * random()), 0, 0, 0, ceil(3 * random()),
            floor({boxes} * random()), floor({boxes} * random()), floor({boxes} * random())), 0.5, 1, 2, 3) AS mesh
        FROM generate_series(1, {count}) AS id;
        ALTER TABLE cells ADD PRIMARY KEY (id);
        ALTER TABLE boxes ADD PRIMARY KEY (id);
        ANALYZE cells, boxes""")


def solid(tables: Tables, row: Row) -> Manifold:
    """With parts that overlap united, which a Boolean needs and st3d does not. Empty if manifold3d refuses it."""
    vertices, triangles = tables.arrays(row)
    whole = Manifold(Mesh64(vertices, triangles.astype("uint64")))
    parts = whole.decompose()
    if len(parts) > 1 and all(part.volume() > 0 for part in parts):
        whole = sum(parts, Manifold())
    # Asking makes it finish what it had put off.
    whole.volume()
    return whole


def timed(work: Callable[[], object], processor_time: Callable[[], float]) -> tuple[float, float]:
    """The median seconds, by the clock and by the processor."""
    runs = []
    for _ in range(RUNS):
        start, used = time.perf_counter(), processor_time()
        work()
        runs.append((time.perf_counter() - start, processor_time() - used))
    return statistics.median(run[0] for run in runs), statistics.median(run[1] for run in runs)


def timed_statement(db: Cursor, sql: str) -> tuple[float, float]:
    threads = Path(f"/proc/{db.connection.get_backend_pid()}/task")

    def processor_time() -> float:
        return sum(int(file.read_text().split()[0]) for file in threads.glob("*/schedstat")) / 1e9

    return timed(partial(db.execute, sql), processor_time)


def race(db: Cursor, name: str, left: str, right: str) -> bool:
    """On the pairs that intersect, and that both take as solids. False if a volume differs."""
    built = cache(partial(solid, Tables(db)))
    db.execute(f"""
        SELECT left_id, right_id FROM st3d_intersects_join(
            'SELECT id, mesh FROM {left} WHERE st3d_is_closed(mesh)',
            'SELECT id, mesh FROM {right} WHERE st3d_is_closed(mesh)', solid => true)
        WHERE {left != right} OR left_id < right_id ORDER BY 1, 2""")
    ids = [(a, b) for a, b in db.fetchall() if not (built((left, a)).is_empty() or built((right, b)).is_empty())]
    pairs, expected = [(built((left, a)), built((right, b))) for a, b in ids], list[float]()

    def booleans() -> None:
        expected[:] = [(a ^ b).volume() for a, b in pairs]

    db.execute(
        """DROP TABLE IF EXISTS pairs;
        CREATE TABLE pairs AS SELECT * FROM unnest(%s::bigint[], %s::bigint[]) AS pair (left_id, right_id);
        ANALYZE pairs""",
        ([a for a, _ in ids], [b for _, b in ids]),
    )
    theirs = timed(booleans, time.process_time)
    ours = timed_statement(
        db,
        f"""SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0;
        SELECT st3d_overlap_volume(a.mesh, b.mesh)
        FROM pairs JOIN {left} a ON a.id = left_id JOIN {right} b ON b.id = right_id ORDER BY left_id, right_id""",
    )
    differing = sum(
        not math.isclose(found, volume, abs_tol=1e-9 * min(a.volume(), b.volume()))
        for (found,), volume, (a, b) in zip(db.fetchall(), expected, pairs, strict=True)
    )
    each = [f"{seconds / len(pairs) * 1e6:,.0f}" for seconds in (ours[0], theirs[0])]
    ratios = [f"{slow / fast:.1f}×" for slow, fast in zip(theirs, ours, strict=True)]
    print(f"| {' | '.join([name, f'{len(pairs):,}', *each, *ratios, str(differing)])} |", flush=True)
    return differing == 0


def contact(db: Cursor, name: str, left: str, right: str, distance: float) -> None:
    cells, times = [f"{name}, within {distance:g}"], []
    for kind in ("within", "contact"):
        call = f"st3d_{kind}_join('{left}', '{right}', {distance}, exclude_self => {left == right})"
        times.append(timed_statement(db, f"SELECT count(*) FROM {call}"))
        cells += [f"{db.fetchall()[0][0]:,}", f"{times[-1][0] * 1000:,.1f}"]
    ratios = [f"{slow / fast:.1f}×" for fast, slow in zip(*times, strict=True)]
    print(f"| {' | '.join(cells + ratios)} |", flush=True)


def amounts(db: Cursor, scale: float) -> bool:
    """False if an overlap volume differs from manifold3d's.

    st3d has one backend, and reads its meshes from the tables. manifold3d has one process with as
    many threads as it likes, doubles, and its manifolds built.
    """
    load(db, scale)
    print(
        "| Overlap volumes | Pairs | st3d, µs each | manifold3d, µs | Its time over st3d's | In CPU time | Differing |"
    )
    print(f"|---|{'--:|' * 6}")
    agreed = [race(db, name, left, right) for name, (left, right, _) in SCENES.items()]
    print("\n| Join | Rows within | ms | Rows in contact | ms | Contact over within | In CPU time |")
    print(f"|---|{'--:|' * 6}")
    for name, scene in SCENES.items():
        contact(db, name, *scene)
    print()
    return all(agreed)
