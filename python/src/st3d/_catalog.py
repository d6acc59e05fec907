"""Finding the type, whatever schema it is in."""

from collections.abc import Sequence
from typing import Any

FIND_TYPE = """
    SELECT t.oid::pg_catalog.int8, typarray::pg_catalog.int8 FROM pg_catalog.pg_type t, pg_catalog.pg_extension
    WHERE extname = 'st3d' AND typnamespace = extnamespace AND typname = 'polyhedron3d'"""


def oids_in(row: Sequence[Any] | None) -> tuple[int, int]:
    """Those of the type and of its arrays."""
    if row is None:
        raise LookupError("st3d is not in this database: run CREATE EXTENSION st3d")
    return row[0], row[1]
