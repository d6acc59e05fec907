"""Awkward inputs, each beside an ordinary twin of the same size. Their tables are in cliffs.sql."""

import math
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from psycopg2.errors import QueryCanceled
from psycopg2.extensions import cursor as Cursor
from timing import seconds_for


@dataclass(frozen=True)
class Cliff:
    name: str
    query: str
    twin: str | None = None
    # The query's one row. Without it, the twin's row is the right one.
    expected: tuple[float, ...] | None = None


def nearest(left: str, right: str, k: int) -> str:
    """Ties go to the lowest keys."""
    call = f"st3d_knn_join('SELECT * FROM {left}', 'SELECT * FROM {right}', {k}, exclude_self => {left == right})"
    return f"SELECT count(*), max(right_id) FROM {call}"


def neighbours(table: str) -> str:
    return f"SELECT count(*) FROM {table} a JOIN {table} b ON a.town = b.town AND st3d_dwithin(a.mesh, b.mesh, 2)"


def clearance(terrain: str) -> str:
    return f"SELECT sum(st3d_distance(mesh, (SELECT {terrain} FROM terrain))) FROM drones"


MOVED = "st3d_translate(mesh, 0, 0, 0)"
# Each wall is a prism over a regular 2,000-gon.
TANK_VOLUME = 1000 * math.sin(math.pi / 1000) * (10 - 0.95**2 * 9.9)

CLIFFS = [
    Cliff(
        "A stray vertex, touching",
        "SELECT st3d_intersects(stray, neighbour) FROM balls",
        "SELECT st3d_intersects(clean, neighbour) FROM balls",
        (False,),
    ),
    Cliff(
        "A stray vertex, distance",
        "SELECT st3d_distance(stray, neighbour) FROM balls",
        "SELECT st3d_distance(clean, neighbour) FROM balls",
    ),
    Cliff(
        "Close sheets in degrees, against metres",
        "SELECT st3d_intersects(below, above) FROM hills_in_degrees",
        "SELECT st3d_intersects(below, above) FROM hills_in_metres",
        (False,),
    ),
    Cliff(
        "Parallel sheets 10,000 apart, against 100",
        "SELECT st3d_distance(ground, far) FROM floors",
        "SELECT st3d_distance(ground, near) FROM floors",
        (10000,),
    ),
    Cliff(
        "k-NN among equal points, against a lattice",
        nearest("one_spot", "one_spot", 3),
        nearest("lattice", "lattice", 3),
        (30000, 4),
    ),
    Cliff(
        "k-NN among 500 equal meshes, against one",
        nearest("scattered_balls", "equal_balls", 1),
        nearest("scattered_balls", "equal_balls WHERE id = 1", 1),
        (1000, 1),
    ),
    Cliff("A computed mesh, against a stored one", clearance(MOVED), clearance("mesh")),
    Cliff(
        "A computed mesh, against a stored one plus computing it once",
        clearance(MOVED),
        f"SELECT st3d_num_facets({MOVED}) FROM terrain; {clearance('mesh')}",
    ),
    Cliff("Two SRIDs in a join, against one", neighbours("towns_in_two_srids"), neighbours("towns_in_one_srid")),
    Cliff(
        "A join on containing, against solid touching",
        "SELECT count(*) FROM samples s JOIN regions r ON st3d_contains(r.mesh, s.mesh)",
        "SELECT count(*) FROM samples s JOIN regions r ON st3d_intersects(r.mesh, s.mesh, solid => true)",
    ),
    Cliff("4,096 cavities, volume", "SELECT st3d_volume(mesh) FROM sponge", expected=(34**3 - 16**3,)),
    Cliff(
        "4,096 cavities, a point in each",
        """SELECT count(*) FROM st3d_intersects_join(
            'SELECT 1, mesh FROM sponge', 'SELECT id, st3d_point(x + 0.5, y + 0.5, z + 0.5) FROM cavities',
            solid => true)""",
        expected=(0,),
    ),
    Cliff("A tilted tank, a point", "SELECT st3d_contains(mesh, st3d_point(0, 0, 0)) FROM tank", expected=(False,)),
    Cliff("A tilted tank, volume", "SELECT st3d_volume(mesh) FROM tank", expected=(TANK_VOLUME,)),
]


@dataclass(frozen=True)
class Timed:
    seconds: float
    row: tuple[float, ...]


def measure(db: Cursor, timeout: float, query: str) -> Timed | None:
    """None if it was cut off. Compiling with JIT would pad both times, and hide their ratio."""
    sql = f"SET LOCAL jit = off; SET LOCAL statement_timeout = {math.ceil(timeout * 1000)}; {query}"
    try:
        is_slow = seconds_for(db, sql, runs=1) > 1
        return Timed(seconds_for(db, sql, runs=3 if is_slow else 7), db.fetchall()[0])
    except QueryCanceled:
        return None


def is_right(row: tuple[float, ...], expected: tuple[float, ...]) -> bool:
    return all(each is not None and math.isclose(each, want) for each, want in zip(row, expected, strict=True))


def cliffs(db: Cursor, timeout: float) -> bool:
    """Prints each query's median time beside its twin's. False if an answer is wrong."""
    db.execute(Path(__file__).with_suffix(".sql").read_text())
    measured, all_right = cache(partial(measure, db, timeout)), True

    def milliseconds(timed: Timed | None) -> str:
        return f"{timed.seconds * 1000:,.1f}" if timed else f"Cut off at {timeout:g} s"

    print("| Input | Awkward, ms | Its twin, ms | Ratio | Answer |\n|---|--:|--:|--:|---|")
    for cliff in CLIFFS:
        awkward, twin = measured(cliff.query), measured(cliff.twin) if cliff.twin else None
        expected, verdict = cliff.expected or (twin.row if twin else None), "Not checked"
        if awkward and expected:
            right = is_right(awkward.row, expected)
            verdict = "Right" if right else f"Wrong: {awkward.row} for {expected}"
            all_right &= right
        ratio = f"{awkward.seconds / twin.seconds:,.1f}×" if awkward and twin else ""
        cells = [cliff.name, milliseconds(awkward), milliseconds(twin) if cliff.twin else "", ratio, verdict]
        print(f"| {' | '.join(cells)} |", flush=True)
    return all_right
