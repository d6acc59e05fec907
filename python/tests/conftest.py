"""These tests run against a real server, with the package installed from its wheel: `make python-test`."""

import uuid
from collections.abc import Iterator

import numpy as np
import psycopg
import pytest

from st3d import Mesh


@pytest.fixture
def schema(monkeypatch: pytest.MonkeyPatch) -> Iterator[str]:
    """A new schema, in which every connection makes its tables."""
    name = f"s{uuid.uuid4().hex}"
    with psycopg.connect(autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {name}")
    monkeypatch.setenv("PGOPTIONS", f"-c search_path={name},public")
    yield name


@pytest.fixture
def soups() -> list[Mesh]:
    """Few distinct coordinates, so that vertices and facets repeat and corners coincide. Some are empty."""
    random = np.random.default_rng(1)
    values = [0.0, -0.0, 0.1, 1 / 3, 5e6 + 0.001, -1e-300, 1e22]
    sizes = [(random.integers(1, 12), random.integers(0, 20)) for _ in range(60)]
    return [Mesh(random.choice(values, (n, 3)), random.integers(0, n, (m, 3)), 7415 * int(m % 2)) for n, m in sizes]
