"""Joins of tables that are in neither the shared buffers nor the system's cache."""

import os
import statistics
import subprocess
import time
from pathlib import Path

from psycopg2.extensions import cursor as Cursor
from studies import TISSUE_JOINS, TOUCHING_JOINS, new_backend
from timing import seconds_for
from workloads import load_tissue

RELATIONS = """
    SELECT pg_relation_filepath(part) FROM pg_class, LATERAL (
        VALUES (oid), (reltoastrelid) UNION SELECT indexrelid FROM pg_index WHERE indrelid IN (oid, reltoastrelid)
    ) parts (part) WHERE oid = %s::regclass"""


def files_of(db: Cursor, table: str) -> list[Path]:
    db.execute(RELATIONS, [table])
    firsts = [Path(os.environ["PGHOST"], path) for (path,) in db.fetchall()]
    return [file for first in firsts for file in [first, *first.parent.glob(f"{first.name}.*")]]


def forget(files: list[Path]) -> None:
    for file in files:
        with file.open("rb") as opened:
            os.fsync(opened)
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def seconds_to_read(files: list[Path]) -> float:
    forget(files)
    start, room = time.perf_counter(), bytearray(1 << 20)
    for file in files:
        with file.open("rb", buffering=0) as opened:
            while opened.readinto(room):
                pass
    return time.perf_counter() - start


def cold_and_warm(files: list[Path], sql: str) -> tuple[float, float]:
    for action in ("stop", "start"):
        subprocess.run(["cluster", action, "main"], check=True)
    with new_backend("st3d.threads=0") as db:
        db.execute("SELECT st3d_point(0, 0, 0)")
        forget(files)
        return seconds_for(db, sql, runs=1), seconds_for(db, sql, runs=1)


def cold(db: Cursor, blocks: int) -> None:
    load_tissue(db, blocks)
    # A restart empties tables that are not logged.
    db.execute("ALTER TABLE nuclei SET LOGGED; ALTER TABLE vessels SET LOGGED")
    db.execute("VACUUM ANALYZE nuclei, vessels")
    db.execute("CHECKPOINT")
    files = {table: files_of(db, table) for table in ("nuclei", "vessels")}
    print("| Join | Cold, s | Reading the files, s | Warm, s | Cold over those two |\n|---|--:|--:|--:|--:|")
    for join in [*TOUCHING_JOINS[:2], *TISSUE_JOINS]:
        used = [file for table in {join.left, join.right} for file in files[table]]
        rounds = [
            (seconds_to_read(used), *cold_and_warm(used, f"SELECT count(*) FROM {join.call()}")) for _ in range(3)
        ]
        reading, first, warm = map(statistics.median, zip(*rounds, strict=True))
        print(f"| {join} | {first:.2f} | {reading:.2f} | {warm:.2f} | {first / (reading + warm):.2f}× |", flush=True)
