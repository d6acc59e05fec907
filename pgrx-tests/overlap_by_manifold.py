"""Reads a JSON list of pairs of OFF texts, and prints the volume of each pair's Boolean intersection."""

import json
import sys
from pathlib import Path

import numpy as np
from manifold3d import Manifold, Mesh64


def solid(off: str) -> Manifold:
    """The union of the mesh's connected parts."""
    words = off.split()
    end = 4 + 3 * int(words[1])
    vertices = np.array(words[4:end], np.float64).reshape(-1, 3)
    facets = np.array(words[end:], np.uint64).reshape(-1, 4)[:, 1:].copy()
    return sum(Manifold(Mesh64(vertices, facets)).decompose(), Manifold())


for a, b in json.loads(Path(sys.argv[1]).read_text()):
    print((solid(a) ^ solid(b)).volume())
