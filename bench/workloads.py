"""The tables of the benchmark, and the joins that are asked of them."""

import os
import subprocess
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

from psycopg2.extensions import cursor as Cursor

CGAL_MESHES = Path("/usr/share/doc/libcgal-dev/data.tar.gz")
PARTS = (
    *("anchor", "couplingdown", "dragknob", "handle", "helmet", "joint"),
    *("oblong", "part", "pinion", "pipe", "rotor", "spool"),
)
CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Join:
    """The same table on both sides leaves out each row's pair with itself."""

    left: str
    right: str
    kind: str  # "within", where 0 is the intersects join, or "knn"
    value: int

    def __str__(self) -> str:
        return (
            f"{self.left} × {self.right}, {self.value} nearest"
            if self.kind == "knn"
            else (f"{self.left} × {self.right}, within {self.value}")
        )

    @property
    def family(self) -> str:
        """The kind, with "touching" for within 0, which the peers have their own calls for."""
        return self.kind if self.value else "touching"

    def call(self) -> str:
        options = f"exclude_self => {self.left == self.right}"
        return f"st3d_{self.kind}_join('{self.left}', '{self.right}', {self.value}, {options})"


def joins(left: str, right: str, limits: list[int], ks: list[int]) -> list[Join]:
    return [Join(left, right, "within", limit) for limit in limits] + [Join(left, right, "knn", k) for k in ks]


# The four workloads of the 3DPipe paper, over its ranges of distance and k.
WORKLOADS = [
    *joins("nuclei", "vessels", [0, 50, 400], [1, 10]),
    *joins("nuclei", "nuclei", [0, 80, 200], [1, 3, 10]),
    *joins("parts", "spares", [0, 20], [1, 10]),
    *joins("parts", "parts", [0, 10], [5, 50]),
]


def load_generated(db: Cursor, table: str, blocks: int) -> None:
    db.execute("SELECT current_schema()")
    name = f"{db.fetchall()[0][0]}.{table}"
    db.execute(f"DROP TABLE IF EXISTS {name}; CREATE UNLOGGED TABLE {name} (id bigint PRIMARY KEY, mesh polyhedron3d)")
    shares = [f"--every {CORES} --skip {core}" for core in range(CORES)] if table == "nuclei" else [""]
    copies = [f"\\copy {name} FROM PROGRAM 'st3d-generate {table} {blocks} {share}'" for share in shares]
    for loader in [subprocess.Popen(["psql", "-Xqc", copy]) for copy in copies]:
        if loader.wait() != 0:
            raise RuntimeError(f"could not load {table}")
    db.execute(f"VACUUM ANALYZE {table}")


def load_tissue(db: Cursor, blocks: int) -> None:
    for table in ("vessels", "nuclei"):
        load_generated(db, table, blocks)
        db.execute(f"CREATE INDEX ON {table} USING gist (mesh)")


def load_buildings(db: Cursor, scale: float) -> None:
    """At scale 1, about 10,000 houses and towers on about 6 km²."""
    db.execute(
        "DROP TABLE IF EXISTS town, buildings; CREATE UNLOGGED TABLE town (id int, kind text, mesh polyhedron3d)"
    )
    copy = f"\\copy town FROM PROGRAM 'st3d-generate town {max(2, round(40 * scale**0.5))}'"
    subprocess.run(["psql", "-Xqc", copy], check=True)
    db.execute("""
        CREATE UNLOGGED TABLE buildings AS
        SELECT row_number() OVER (ORDER BY id) AS id, mesh FROM town WHERE kind <> 'tree';
        ALTER TABLE buildings ADD PRIMARY KEY (id)""")
    db.execute("VACUUM ANALYZE buildings")


def scattered(table: str, count: int) -> str:
    """A query for an id from 0 and x, y and z, uniform in the box of a table's meshes and in no order."""
    corners = ", ".join(f"min(min_{axis}) AS low_{axis}, max(max_{axis}) AS high_{axis}" for axis in "xyz")
    place = ", ".join(f"low_{axis} + random() * (high_{axis} - low_{axis}) AS {axis}" for axis in "xyz")
    return f"""SELECT generate_series(0, {count - 1})::bigint AS id, {place}
        FROM (SELECT {corners} FROM {table}, st3d_box(mesh)) AS extent"""


def load_parts(db: Cursor, count: int, folder: Path | None) -> None:
    """Copies of some shapes, each turned and sized at random, and scattered so that many touch."""
    with tempfile.TemporaryDirectory() as unpacked:
        if folder is None:
            with tarfile.open(CGAL_MESHES) as archive:
                archive.extractall(unpacked, [archive.getmember(f"data/meshes/{name}.off") for name in PARTS])
        subprocess.run(["st3d", "load", "--table", "shapes", folder or unpacked], check=True, stdout=subprocess.DEVNULL)
    db.execute("""
        CREATE TABLE units AS
        SELECT row_number() OVER (ORDER BY id) - 1 AS number,
               st3d_set_srid(st3d_scale(
                   st3d_translate(mesh, -(min_x + max_x) / 2, -(min_y + max_y) / 2, -(min_z + max_z) / 2),
                   1 / size), 0) AS mesh
        FROM shapes, st3d_box(mesh), greatest(max_x - min_x, max_y - min_y, max_z - min_z) AS size WHERE size > 0;
        SELECT setseed(0)""")
    side = 22 * count ** (1 / 3)
    for table, rows in (("parts", count), ("spares", count // 4)):
        db.execute(f"""
            CREATE UNLOGGED TABLE {table} AS
            SELECT id::bigint, st3d_translate(st3d_rotate(st3d_scale(mesh, 10 + 20 * random()),
                2 * pi() * random(), random() - 0.5, random() - 0.5, random() - 0.5),
                {side} * random(), {side} * random(), {side} * random()) AS mesh
            FROM generate_series(1, {rows}) AS id JOIN units ON number = id % (SELECT count(*) FROM units);
            ALTER TABLE {table} ADD PRIMARY KEY (id);
            CREATE INDEX ON {table} USING gist (mesh)""")
        db.execute(f"VACUUM ANALYZE {table}")
