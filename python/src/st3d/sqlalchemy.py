"""The column type `Polyhedron3D`. Importing this module also has tables reflected with it."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from sqlalchemy import ColumnElement, Dialect, Engine, Float, cast, event
from sqlalchemy.dialects.postgresql.base import ischema_names
from sqlalchemy.sql.elements import BindParameter
from sqlalchemy.types import TypeEngine, UserDefinedType

from st3d.mesh import Mesh

__all__ = ["Polyhedron3D", "register"]


class Polyhedron3D(UserDefinedType[Mesh]):
    """It takes a `Mesh`, or a text such as WKT, and gives a `Mesh`. It needs no `register`."""

    cache_ok = True

    def __init__(self, srid: int = 0) -> None:
        self.srid = int(srid)

    def get_col_spec(self, **_: Any) -> str:
        return f"polyhedron3d({self.srid})" if self.srid else "polyhedron3d"

    @property
    def python_type(self) -> type[Mesh]:
        return Mesh

    def bind_expression(self, bindvalue: BindParameter[Mesh]) -> ColumnElement[Mesh]:
        # A mesh without an SRID takes the column's, also where it is only compared with that.
        return cast(bindvalue, self)

    def bind_processor(self, dialect: Dialect) -> Callable[[Any], str | None]:
        return _as_text

    def literal_processor(self, dialect: Dialect) -> Callable[[Any], str]:
        return lambda value: "'{}'".format(str(_as_text(value)).replace("'", "''"))

    def result_processor(self, dialect: Dialect, coltype: object) -> Callable[[Any], Mesh | None]:
        return lambda value: Mesh.from_text(value) if isinstance(value, str) else value

    class Comparator(TypeEngine.Comparator[Mesh]):
        def distance(self, other: object) -> ColumnElement[float]:
            """`<->`, which a GiST index serves in ORDER BY."""
            return self.expr.op("<->", return_type=Float[float]())(other)

        def boxes_overlap(self, other: object) -> ColumnElement[bool]:
            """`&&&`."""
            return self.expr.bool_op("&&&")(other)

    comparator_factory = Comparator


def _as_text(value: object) -> str | None:
    if isinstance(value, Mesh):
        return value.to_text()
    if value is None or isinstance(value, str):
        return value
    raise TypeError(f"a polyhedron3d takes an st3d.Mesh or a text, not {type(value).__name__}")


def register(engine: Engine) -> None:
    """Has SQL that is given as text take and give `Mesh` too, as in `pandas.read_sql("SELECT ...", engine)`."""
    if engine.driver not in ("psycopg", "psycopg2") or engine.dialect.is_async:
        raise ValueError(f"st3d registers with engines of psycopg or psycopg2 that are not async, not {engine.url!r}")
    register_with_driver = import_module(f"st3d.{engine.driver}").register

    # The pool may hold connections already, which "connect" would miss.
    @event.listens_for(engine, "checkout")
    def _register_once(connection: Any, record: Any, _proxy: object) -> None:
        if "st3d" not in record.info:
            register_with_driver(connection)
            record.info["st3d"] = True


ischema_names["polyhedron3d"] = Polyhedron3D
