"""Meshes as parameters and results of psycopg2, which has only text."""

from typing import Any

from psycopg2 import extensions

from st3d._catalog import FIND_TYPE, oids_in
from st3d.mesh import Mesh

__all__ = ["register"]


def _load(text: Any, _cursor: object) -> Mesh | None:
    return None if text is None else Mesh.from_text(text)


def _dump(mesh: Mesh) -> Any:
    return extensions.adapt(mesh.to_text())


def register(connection: extensions.connection) -> None:
    """Has the connection send and receive `Mesh`. It leaves no transaction open."""
    is_idle = connection.status == extensions.STATUS_READY
    with connection.cursor(cursor_factory=extensions.cursor) as cursor:
        cursor.execute(FIND_TYPE)
        row = cursor.fetchone()
    if is_idle:
        connection.rollback()
    oid, array_oid = oids_in(row)
    caster = extensions.new_type((oid,), "POLYHEDRON3D", _load)
    extensions.register_type(caster, connection)
    extensions.register_type(extensions.new_array_type((array_oid,), "POLYHEDRON3D[]", caster), connection)
    extensions.register_adapter(Mesh, _dump)
