from collections.abc import Iterator

import pandas as pd
import pytest
import sqlalchemy as sa
from sqlalchemy import orm

import st3d.sqlalchemy
from st3d import Mesh
from st3d.sqlalchemy import Polyhedron3D


@pytest.fixture(params=["psycopg", "psycopg2"])
def engine(request: pytest.FixtureRequest, schema: str) -> Iterator[sa.Engine]:
    engine = sa.create_engine(f"postgresql+{request.param}://")
    yield engine
    engine.dispose()


class Base(orm.DeclarativeBase):
    pass


class Spot(Base):
    __tablename__ = "spots"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    mesh: orm.Mapped[Mesh] = orm.mapped_column(Polyhedron3D(7415))
    __table_args__ = (sa.Index("spots_by_place", "mesh", postgresql_using="gist"),)


def test_a_mapped_class_and_its_nearest_rows(engine: sa.Engine) -> None:
    Base.metadata.create_all(engine)
    with orm.Session(engine) as session:
        session.add_all(Spot(mesh=Mesh.point(x, 0, 0)) for x in range(10))
        distance = Spot.mesh.distance(Mesh.point(6.75, 0, 0))
        nearest = sa.select(Spot.mesh, distance).order_by(distance).limit(2)
        found = [tuple(row) for row in session.execute(nearest)]
        assert found == [(Mesh.point(7, 0, 0, 7415), 0.25), (Mesh.point(6, 0, 0, 7415), 0.75)]
        overlapping = sa.select(Spot.id).where(Spot.mesh.boxes_overlap("LINESTRING Z (0.5 0 0, 2 0 0)"))
        assert sorted(session.scalars(overlapping)) == [2, 3]
        session.execute(sa.text("SET enable_seqscan = off"))
        sql = nearest.compile(engine, compile_kwargs={"literal_binds": True})
        assert "spots_by_place" in str(session.connection().exec_driver_sql(f"EXPLAIN {sql}").all())
    reflected = sa.Table("spots", sa.MetaData(), autoload_with=engine).c.mesh.type
    assert isinstance(reflected, Polyhedron3D) and reflected.srid == 7415


def test_pandas_writes_and_reads(engine: sa.Engine, soups: list[Mesh]) -> None:
    frame = pd.DataFrame({"id": range(len(soups) + 1), "mesh": [*soups, None]})
    frame[:10].to_sql("t", engine, index=False, dtype={"mesh": Polyhedron3D})
    frame[10:].to_sql("t", engine, index=False, dtype={"mesh": Polyhedron3D}, if_exists="append", method="multi")
    assert pd.read_sql_table("t", engine).equals(frame)
    st3d.sqlalchemy.register(engine)
    assert pd.read_sql("SELECT * FROM t ORDER BY id", engine).equals(frame)
    assert pd.read_sql_table("t", engine).equals(frame)
    same = pd.read_sql(sa.text("SELECT id FROM t WHERE mesh = :mesh").bindparams(mesh=soups[0]), engine)
    assert same.id.tolist() == [0]
