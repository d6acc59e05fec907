import asyncio

import numpy as np
import psycopg
import psycopg2
import pytest
import trimesh
from psycopg.rows import dict_row

import st3d.psycopg
import st3d.psycopg2
from st3d import Mesh

BOX = Mesh.from_trimesh(trimesh.creation.box([1, 2, 3]))


@pytest.mark.parametrize("binary", [False, True])
def test_meshes_come_back_with_their_facets_in_order(soups: list[Mesh], binary: bool) -> None:
    with psycopg.connect(row_factory=dict_row) as connection:
        st3d.psycopg.register(connection)
        assert connection.info.transaction_status.name == "IDLE"
        for mesh in soups:
            # The arrays are the independent way in.
            arrays = [mesh.vertices.ravel().tolist(), (mesh.faces + 1).ravel().tolist(), mesh.srid]
            sql = "SELECT %s a, %t b, st3d_set_srid(st3d_from_arrays(%s::float8[], %s::int[]), %s) c"
            [row] = connection.execute(sql, [mesh, mesh, *arrays], binary=binary)
            assert row == {"a": mesh, "b": mesh, "c": mesh}
            assert len(row["a"].vertices) == len({corner.tobytes() for corner in mesh.triangles.reshape(-1, 3)})
        [row] = connection.execute("SELECT %s list, st3d_volume(%s) volume", [[BOX, None], BOX], binary=binary)
        assert row == {"list": [BOX, None], "volume": 6}


@pytest.mark.parametrize("form", ["binary", "text"])
@pytest.mark.usefixtures("schema")
def test_copy_both_ways(soups: list[Mesh], form: str) -> None:
    rows = list(enumerate([*soups, None]))
    with psycopg.connect() as connection:
        st3d.psycopg.register(connection)
        cursor = connection.execute("CREATE TABLE t (id int, mesh polyhedron3d)")
        with cursor.copy(f"COPY t FROM STDIN (FORMAT {form})") as copy:
            copy.set_types(["int4", "polyhedron3d"])
            for row in rows:
                copy.write_row(row)
        with cursor.copy(f"COPY t TO STDOUT (FORMAT {form})") as copy:
            copy.set_types(["int4", "polyhedron3d"])
            assert list(copy.rows()) == rows


def test_an_async_connection() -> None:
    async def moved() -> Mesh:
        async with await psycopg.AsyncConnection.connect() as connection:
            await st3d.psycopg.register_async(connection)
            [(mesh,)] = await (await connection.execute("SELECT st3d_translate(%s, 1, 0, 0)", [BOX])).fetchall()
            assert isinstance(mesh, Mesh)
            return mesh

    assert np.array_equal(asyncio.run(moved()).triangles, BOX.triangles + [1, 0, 0])


def test_psycopg2(soups: list[Mesh]) -> None:
    with psycopg2.connect("") as connection, connection.cursor() as cursor:
        st3d.psycopg2.register(connection)
        cursor.execute("SELECT %s::polyhedron3d[], st3d_volume(%s), NULL::polyhedron3d", [soups, BOX])
        assert cursor.fetchall() == [(soups, 6, None)]


def test_the_extension_may_be_in_any_schema_but_must_be_there(schema: str) -> None:
    with psycopg.connect(autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {schema} TEMPLATE template0")
    with psycopg.connect(dbname=schema) as connection:
        with pytest.raises(LookupError, match="run CREATE EXTENSION st3d"):
            st3d.psycopg.register(connection)
        connection.execute("CREATE SCHEMA aside; CREATE EXTENSION st3d SCHEMA aside")
        st3d.psycopg.register(connection)
        assert connection.execute("SELECT aside.st3d_volume(%s)", [BOX]).fetchall() == [(6,)]
