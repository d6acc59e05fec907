"""Meshes of the PostgreSQL extension st3d. `st3d.psycopg`, `st3d.psycopg2` and `st3d.sqlalchemy` pass them."""

from st3d.mesh import Mesh

__all__ = ["Mesh"]
