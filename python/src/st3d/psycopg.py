"""Meshes as parameters and results of psycopg 3, and in COPY."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from psycopg import AsyncConnection, AsyncCursor, Connection, Cursor
from psycopg.abc import Buffer
from psycopg.adapt import AdaptersMap, Dumper, Loader
from psycopg.pq import Format, TransactionStatus
from psycopg.rows import tuple_row
from psycopg.types import TypeInfo
from psycopg.types.array import register_array

from st3d._catalog import FIND_TYPE, oids_in
from st3d.mesh import Mesh

__all__ = ["register", "register_async"]


def _checked(value: object) -> Mesh:
    if not isinstance(value, Mesh):
        raise TypeError(f"a polyhedron3d takes an st3d.Mesh, not {type(value).__name__}")
    return value


class _TextDumper(Dumper):
    def dump(self, obj: object) -> bytes:
        return _checked(obj).to_text().encode()


class _BinaryDumper(Dumper):
    format = Format.BINARY

    def dump(self, obj: object) -> bytes:
        return _checked(obj).to_bytes()


class _TextLoader(Loader):
    def load(self, data: Buffer) -> Mesh:
        return Mesh.from_text(str(data, "ascii"))


class _BinaryLoader(Loader):
    format = Format.BINARY

    def load(self, data: Buffer) -> Mesh:
        return Mesh.from_bytes(data)


def _adapt(adapters: AdaptersMap, row: Sequence[Any] | None) -> None:
    oid, array_oid = oids_in(row)
    info = TypeInfo("polyhedron3d", oid, array_oid)
    adapters.types.add(info)
    register_array(info, adapters)
    # The last is the one for a plain %s.
    for dumper in (_TextDumper, _BinaryDumper):
        adapters.register_dumper(Mesh, type(dumper.__name__, (dumper,), {"oid": oid}))
    for loader in (_TextLoader, _BinaryLoader):
        adapters.register_loader(oid, loader)


def register(connection: Connection[Any]) -> None:
    """Has the connection's new cursors send and receive `Mesh`. It leaves no transaction open."""
    is_idle = connection.info.transaction_status == TransactionStatus.IDLE
    with connection.transaction() if is_idle else nullcontext(), Cursor(connection, row_factory=tuple_row) as cursor:
        row = cursor.execute(FIND_TYPE).fetchone()
    _adapt(connection.adapters, row)


async def register_async(connection: AsyncConnection[Any]) -> None:
    """The same for an `AsyncConnection`."""
    is_idle = connection.info.transaction_status == TransactionStatus.IDLE
    cursor = AsyncCursor(connection, row_factory=tuple_row)
    async with connection.transaction() if is_idle else nullcontext(), cursor:
        await cursor.execute(FIND_TYPE)
        row = await cursor.fetchone()
    _adapt(connection.adapters, row)
