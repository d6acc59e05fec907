"""A million points, and a fifth as many segments, against Open3D (Embree) and Warp.

st3d reads both tables, and its time is the whole statement's. A peer has the probes in memory, in single precision
about the scene's middle, its trees built and the box filter of inside tests free, and is credited with perfect use
of all cores. The scan is the time that PostgreSQL takes to read the same coordinates from plain columns, which any
tool that keeps them there has to pay as well.
"""

import statistics
from collections.abc import Iterator

import numpy as np
from point_race import Batch, at_its_best, faults
from psycopg2.extensions import cursor as Cursor
from questions import Tables
from report import line, times
from timing import seconds_for
from tracers import LIBRARIES, Mesh
from workloads import CORES, load_buildings, load_generated, scattered

# By name: what a peer is asked, and a query for the probe, and then the answer or for "inside" the mesh.
WORKLOADS = {
    "nearest": ("nearest", "SELECT left_id, distance FROM st3d_knn_join('probes', '{0}', 1)"),
    "inside": ("inside", "SELECT left_id, right_id FROM st3d_intersects_join('probes', '{0}', solid => true)"),
    "contains": ("inside", "SELECT right_id, left_id FROM st3d_contains_join('{0}', 'probes')"),
    "blocked": (
        "blocked",
        "SELECT id, 1 FROM probes p WHERE EXISTS (SELECT FROM {0} m WHERE st3d_intersects(p.mesh, m.mesh))",
    ),
    "first hit": ("first hit", "SELECT left_id, distance FROM st3d_first_hit_join('probes', '{0}')"),
}
# A table of meshes, whether the probes are segments, and the workloads.
SCENES = [
    ("lobes", False, ["nearest", "inside", "contains"]),
    ("vessels", False, ["nearest", "inside"]),
    ("buildings", False, ["nearest"]),
    ("buildings", True, ["blocked", "first hit"]),
]


def load_probes(db: Cursor, table: str, count: int, are_segments: bool) -> tuple[np.ndarray, float]:
    """Makes the table `probes`. Returns their coordinates, and the seconds for the scan."""
    ends = ", x + 120 * (random() - 0.5) AS u, y + 120 * (random() - 0.5) AS v, z * (1.2 * random() - 0.1) AS w"
    names = "xyzuvw" if are_segments else "xyz"
    db.execute(f"""
        DROP TABLE IF EXISTS plain, probes;
        SELECT setseed(0);
        CREATE UNLOGGED TABLE plain AS SELECT *{ends * are_segments} FROM ({scattered(table, count)}) AS places;
        CREATE UNLOGGED TABLE probes AS
        SELECT id, {"st3d_segment" if are_segments else "st3d_point"}({", ".join(names)}) AS mesh FROM plain;
        ALTER TABLE probes ADD PRIMARY KEY (id)""")
    db.execute("VACUUM ANALYZE plain, probes")
    db.execute(f"SELECT {', '.join(names)} FROM plain ORDER BY id")
    return np.array(db.fetchall()), seconds_for(db, f"SELECT sum(id + {' + '.join(names)}) FROM plain")


def as_one(meshes: list[Mesh]) -> Mesh:
    firsts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes[:-1])])
    triangles = [triangles + first for (_, triangles), first in zip(meshes, firsts, strict=True)]
    return np.concatenate([vertices for vertices, _ in meshes]), np.concatenate(triangles)


def batches_for(question: str, meshes: list[Mesh], probes: np.ndarray, rows: np.ndarray) -> Iterator[Batch]:
    """With st3d's rows as a tracer's answers."""
    numbers, values = rows[:, 0].astype(int), rows[:, 1]
    if question == "inside":
        for key, mesh in enumerate(meshes, 1):
            found = np.bincount(numbers[values == key], minlength=len(probes))
            is_asked = ((probes >= mesh[0].min(0)) & (probes <= mesh[0].max(0))).all(1) | (found > 0)
            if is_asked.any():
                yield Batch(mesh, probes[is_asked], found[is_asked])
        return
    ours = np.full(len(probes), 0.0 if question == "blocked" else np.inf)
    ours[numbers] = values
    if question == "first hit":
        ours /= np.linalg.norm(probes[:, 3:], axis=1)
    yield Batch(as_one(meshes), probes, ours)


def points(db: Cursor, scale: float) -> bool:
    """False if an answer of st3d's is wrong."""
    load_generated(db, "lobes", max(2, round(27 * scale)))
    load_generated(db, "vessels", max(2, round(50 * scale)))
    load_buildings(db, scale)
    names = ["Workload", "Probes", "Rows", "st3d, s", "Scan, s", *LIBRARIES, "Fastest", "Fastest with the scan"]
    print(f"{line(names)}\n|---|{'--:|' * (len(names) - 1)}")
    tables, ratios, checks, agreed = Tables(db), [], [], True
    for table, are_segments, workloads in SCENES:
        probes, scan = load_probes(db, table, round((2e5 if are_segments else 1e6) * scale), are_segments)
        db.execute(f"SELECT id FROM {table} ORDER BY id")
        meshes = [tables.arrays((table, key)) for (key,) in db.fetchall()]
        low, high = probes[:, :3].min(0), probes[:, :3].max(0)
        meshes = [(vertices - (low + high) / 2, triangles) for vertices, triangles in meshes]
        if are_segments:
            probes[:, 3:] -= probes[:, :3]
        probes[:, :3] -= (low + high) / 2
        for workload in workloads:
            question, sql = WORKLOADS[workload][0], WORKLOADS[workload][1].format(table)
            db.execute(sql)
            rows = np.array(db.fetchall(), float).reshape(-1, 2)
            batches = list(batches_for(question, meshes, probes, rows))
            results = [at_its_best(settings, question, batches) for settings in LIBRARIES.values()]
            wrong = faults(question, batches, results, (high - low).max())
            agreed &= wrong[0] == 0
            checks.append([f"{table}, {workload}", *(each.setting for each in results), *(f"{n:,}" for n in wrong)])
            seconds = seconds_for(db, f"SELECT count(*) FROM ({sql}) AS found")
            peers = [result.seconds / CORES / seconds for result in results]
            ratios.append((min(peers), min(peers) + scan / seconds))
            own = [checks[-1][0], f"{len(probes):,}", f"{len(rows):,}", f"{seconds:.3f}", f"{scan:.3f}"]
            print(line([*own, *map(times, [*peers, *ratios[-1]])]), flush=True)
    means = [times(statistics.geometric_mean(column)) for column in zip(*ratios, strict=True)]
    print(line(["Geometric mean", *[""] * (len(names) - 3), *means]))
    print("\nA ratio is a peer's time over st3d's. Brute force settles the answers on which any two differ.\n")
    print(line(["Workload", *(f"{name}'s best" for name in LIBRARIES), "st3d wrong", *LIBRARIES]))
    print(f"|{'---|' * (1 + len(LIBRARIES))}{'--:|' * (1 + len(LIBRARIES))}", *map(line, checks), sep="\n")
    return agreed
