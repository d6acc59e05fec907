"""Ordinary ways to write a join in SQL, each against the join function that gives the same rows."""

import time
from dataclasses import dataclass

from psycopg2.extensions import cursor as Cursor

ROUNDS = 5
GROUPS = 20

# A sphere of 2 n (n + 4) facets.
BALL = """
    CREATE OR REPLACE FUNCTION pg_temp.ball(n int) RETURNS polyhedron3d LANGUAGE sql IMMUTABLE AS $$
        SELECT st3d_from_arrays(
            ARRAY(SELECT unnest(ARRAY[ring * cos(turn), ring * sin(turn), cos(pi() * i / n)])
                  FROM generate_series(0, n) i, generate_series(0, n + 3) j,
                       LATERAL (SELECT sin(pi() * (i % n) / n) AS ring, 2 * pi() * j / (n + 4) AS turn) place
                  ORDER BY i, j),
            ARRAY(SELECT 1 + unnest(ARRAY[here, here + n + 4, next + n + 4, here, next + n + 4, next])
                  FROM generate_series(0, n - 1) i, generate_series(0, n + 3) j,
                       LATERAL (SELECT i * (n + 4) + j AS here, i * (n + 4) + (j + 1) % (n + 4) AS next) corner))
    $$"""


@dataclass(frozen=True)
class Form:
    """Both statements give one number, which must be the same."""

    name: str
    sql: str
    function: str


NEAR = "st3d_dwithin(a.mesh, b.mesh, 2)"
PAIRS = "SELECT count(*) FROM st3d_within_join('a', 'b', 2)"
ROWS = "SELECT count(DISTINCT left_id) FROM st3d_within_join('a', 'b', 2)"
DISTANCES = "SELECT sum(distance::numeric) FROM st3d_distance_join('a', 'b', 2{})"
NEAREST = "SELECT sum(distance::numeric) FROM st3d_knn_join('a', {})"
LATERAL = "SELECT sum(gap::numeric) FROM a, LATERAL (SELECT b.mesh <-> a.mesh AS gap FROM {} ORDER BY 1 LIMIT 3) near"
FORMS = (
    Form("`st3d_dwithin`", f"SELECT count(*) FROM a JOIN b ON {NEAR}", PAIRS),
    Form("`st3d_distance(a, b) <= d`", "SELECT count(*) FROM a JOIN b ON st3d_distance(a.mesh, b.mesh) <= 2", PAIRS),
    Form("`a <-> b < d`", "SELECT count(*) FROM a JOIN b ON a.mesh <-> b.mesh < 2", PAIRS),
    Form("A limit for each row", "SELECT count(*) FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, a.r)", PAIRS),
    Form(
        "A limit for each inner row",
        "SELECT count(b.id) FROM a LEFT JOIN b ON st3d_dwithin(a.mesh, b.mesh, b.r)",
        PAIRS,
    ),
    Form("A settings table", "SELECT count(*) FROM a, b, settings WHERE st3d_dwithin(a.mesh, b.mesh, d)", PAIRS),
    Form(
        "`st3d_distance` in the output",
        f"SELECT sum(st3d_distance(a.mesh, b.mesh)::numeric) FROM a JOIN b ON {NEAR}",
        DISTANCES.format(""),
    ),
    Form(
        "The same with `solid`",
        """SELECT sum(st3d_distance(a.mesh, b.mesh, true)::numeric)
            FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, 2, true)""",
        DISTANCES.format(", solid => true"),
    ),
    Form("`LATERAL` k-NN", LATERAL.format("b"), NEAREST.format("'b', 3")),
    Form(
        "`LATERAL` k-NN in one table",
        LATERAL.format("a b WHERE b.id <> a.id"),
        NEAREST.format("'a', 3, exclude_self => true"),
    ),
    Form(
        "`UPDATE … FROM`",
        f"WITH done AS (UPDATE a SET g = a.g FROM b WHERE {NEAR} RETURNING 1) SELECT count(*) FROM done",
        ROWS,
    ),
    Form(
        "`DELETE … WHERE EXISTS`",
        f"WITH done AS (DELETE FROM a WHERE EXISTS (SELECT FROM b WHERE {NEAR}) RETURNING 1) SELECT count(*) FROM done",
        ROWS,
    ),
    Form("A correlated `count(*)`", f"SELECT sum((SELECT count(*) FROM b WHERE {NEAR})) FROM a", PAIRS),
    Form("`current_user = …`", f"SELECT count(*) FROM a JOIN b ON {NEAR} WHERE current_user <> 'nobody'", PAIRS),
    Form("An uncorrelated `EXISTS`", f"SELECT count(*) FROM a JOIN b ON {NEAR} AND EXISTS (TABLE settings)", PAIRS),
    Form(
        "`coalesce` under an outer join",
        f"""SELECT sum(gap::numeric) FROM a LEFT JOIN
            (SELECT a.id, coalesce(st3d_distance(a.mesh, b.mesh), 0) AS gap FROM a JOIN b ON {NEAR}) near USING (id)""",
        DISTANCES.format(""),
    ),
    Form(
        "`&&&`",
        "SELECT count(*) FROM a JOIN b ON a.mesh &&& b.mesh AND st3d_intersects(a.mesh, b.mesh)",
        "SELECT count(*) FROM st3d_intersects_join('a', 'b')",
    ),
    Form(
        f"{GROUPS} groups, against one by one",
        "SELECT count(*) FROM a JOIN b ON a.g = b.g AND st3d_dwithin(a.mesh, b.mesh, 6)",
        f"""SELECT count(*) FROM generate_series(0, {GROUPS - 1}) g, st3d_within_join(
            'SELECT id, mesh FROM a WHERE g = ' || g, 'SELECT id, mesh FROM b WHERE g = ' || g, 6)""",
    ),
    Form(
        "Small meshes, where a parallel plan competes",
        "SELECT sum((a.mesh <-> b.mesh)::numeric) FROM small a JOIN small b ON st3d_dwithin(a.mesh, b.mesh, 1)",
        "SELECT sum(distance::numeric) FROM st3d_distance_join('small', 'small', 1)",
    ),
)


def load(db: Cursor, scale: float) -> None:
    """Spheres scattered in a cube, with all groups in the same place."""
    db.execute(f"{BALL}; SELECT setseed(0.1); DROP TABLE IF EXISTS a, b, small, settings")
    for table, rows, mesh, side in (
        ("a", 3000, "pg_temp.ball(8)", 60),
        ("b", 3000, "st3d_scale(pg_temp.ball(8), 0.3 + 1.5 * random())", 60),
        ("small", 20000, "pg_temp.ball(2)", 100),
    ):
        place = ", ".join([f"random() * {side * scale ** (1 / 3)}"] * 3)
        db.execute(f"""
            CREATE TABLE {table} AS SELECT i::bigint AS id, i % {GROUPS} AS g, 2::float8 AS r,
                st3d_translate({mesh}, {place}) AS mesh FROM generate_series(1, {round(rows * scale)}) i;
            ALTER TABLE {table} ADD PRIMARY KEY (id)""")
    db.execute("CREATE TABLE settings AS SELECT 2::float8 AS d")
    db.execute("VACUUM ANALYZE a, b, small, settings")


def run(db: Cursor, sql: str) -> tuple[float, object]:
    """The wall time and the answer. What it writes is undone."""
    db.execute("BEGIN")
    start = time.perf_counter()
    db.execute(sql)
    seconds, answer = time.perf_counter() - start, db.fetchone()
    db.execute("ROLLBACK")
    return seconds, answer


def race(db: Cursor, form: Form) -> tuple[float, float, bool]:
    """The form's and the function's best of some turns each, and whether they agree."""
    ours, theirs = zip(*([run(db, form.sql), run(db, form.function)] for _ in range(ROUNDS)), strict=True)
    return min(turn[0] for turn in ours), min(turn[0] for turn in theirs), ours[0][1] == theirs[0][1]


def forms(db: Cursor, scale: float) -> bool:
    """Prints each form's time over its function's. False if an answer differs."""
    load(db, scale)
    plain = [race(db, form) for form in FORMS]
    db.execute("; ".join(f"CREATE INDEX ON {table} USING gist (mesh)" for table in ("a", "b", "small")))
    indexed = [race(db, form) for form in FORMS]
    print("| Form | Join function, s | No index | With an index |\n|---|--:|--:|--:|")
    for form, *races in zip(FORMS, plain, indexed, strict=True):
        ratios = [f"{own / other:.2f}×" + ("" if agrees else ", other rows") for own, other, agrees in races]
        print(f"| {form.name} | {races[0][1]:.3f} | {' | '.join(ratios)} |")
    return all(agrees for _, _, agrees in plain + indexed)
