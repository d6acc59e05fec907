"""The clash join against IfcOpenShell's clash_intersection_many, on the same triangles."""

import io
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import ifcopenshell
import ifcopenshell.geom
import ifcopenshell.guid
import numpy as np
from ifcopenshell.api import context, project, root, unit
from psycopg2.extensions import cursor as Cursor
from workloads import CORES

TOLERANCE = 0.002
ROUNDS = 7
BAY, STOREY = 6.0, 3.2

Vector = tuple[float, float, float]
X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


class Building:
    """An IFC model of extruded profiles, in metres, which stands at an angle to the axes if asked to."""

    def __init__(self, angle: float) -> None:
        self.file = project.create_file()
        root.create_entity(self.file, "IfcProject")
        unit.assign_unit(self.file, [unit.add_si_unit(self.file, "LENGTHUNIT")])
        self.context = context.add_context(self.file, "Model")
        self.frame = self.axes((0.0, 0.0, 0.0), Z, (float(np.cos(angle)), float(np.sin(angle)), 0.0))

    def axes(self, origin: Vector, up: Vector, right: Vector) -> Any:
        directions = [self.file.createIfcDirection(direction) for direction in (up, right)]
        return self.file.createIfcAxis2Placement3D(self.file.createIfcCartesianPoint(origin), *directions)

    def add(self, kind: str, rings: Sequence[np.ndarray], origin: Vector, along: Vector, length: float) -> None:
        """The first ring is the outline, and others are holes. A level profile has its second axis upwards."""
        file = self.file
        points = [[file.createIfcCartesianPoint(corner) for corner in ring.tolist()] for ring in rings]
        outline, *holes = [file.createIfcPolyline([*ring, ring[0]]) for ring in points]
        if holes:
            profile = file.createIfcArbitraryProfileDefWithVoids("AREA", None, outline, holes)
        else:
            profile = file.createIfcArbitraryClosedProfileDef("AREA", None, outline)
        position = self.axes(origin, along, {X: Y, Y: (-1.0, 0.0, 0.0), Z: X}[along])
        solid = file.createIfcExtrudedAreaSolid(profile, position, file.createIfcDirection(Z), length)
        body = file.createIfcShapeRepresentation(self.context, "Body", "SweptSolid", [solid])
        file.create_entity(
            kind,
            GlobalId=ifcopenshell.guid.new(),
            ObjectPlacement=file.createIfcLocalPlacement(None, self.frame),
            Representation=file.createIfcProductDefinitionShape(None, None, [body]),
        )


def rectangle(left: float, bottom: float, right: float, top: float) -> np.ndarray:
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)], float)


def circle(x: float, y: float, radius: float) -> np.ndarray:
    angles = np.arange(16) * np.pi / 8
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])


def i_section(width: float, height: float) -> np.ndarray:
    half = [(width / 2, 0), (width / 2, 0.015), (0.005, 0.015), (0.005, height - 0.015)]
    half += [(width / 2, height - 0.015), (width / 2, height)]
    return np.array(half + [(-x, y) for x, y in reversed(half)])


def bays(count: int) -> Iterator[Vector]:
    side = max(1, round((count / 4) ** 0.5))
    return ((BAY * i, BAY * j, STOREY * k) for i, j, k in product(range(side), range(side), range(4)))


def generated(count: int, angle: float) -> Any:
    """Bays whose parts are in contact. In one of five a service runs astray, and a few walls are there twice."""
    building, random, clear = Building(angle), np.random.default_rng(1), STOREY - 0.2
    add, window, sleeve = building.add, (2.0, 0.9, 4.0, 2.1), circle(1.0, 2.4, 0.05)
    for x, y, z in bays(count):
        pipe_drop, duct_rise = (random.uniform(0.01, 0.3) * (random.random() < 0.2) for _ in range(2))
        add("IfcSlab", [rectangle(0, 0, BAY, BAY)], (x, y, z - 0.2), Z, 0.2)
        add("IfcColumn", [rectangle(0, 0, 0.3, 0.3)], (x, y, z), Z, clear)
        add("IfcBeam", [i_section(0.2, 0.3)], (x + 0.3, y + 0.15, z + clear - 0.3), X, BAY - 0.3)
        for _ in range(1 + (random.random() < 0.03)):
            add("IfcWall", [rectangle(0.3, 0, BAY, clear), rectangle(*window), sleeve], (x, y, z), X, 0.2)
        add("IfcWindow", [rectangle(*window), rectangle(2.06, 0.96, 3.94, 2.04)], (x + 0.05, y, z), X, 0.1)
        add("IfcPlate", [rectangle(2.06, 0.96, 3.94, 2.04)], (x + 0.09, y, z), X, 0.02)
        add("IfcPipeSegment", [sleeve, circle(1.0, 2.4, 0.045)], (x - 1, y, z - pipe_drop), X, BAY)
        duct = [rectangle(0, 0, 0.5, 0.3), rectangle(0.002, 0.002, 0.498, 0.298)]
        add("IfcDuctSegment", duct, (x + 4.8, y + 3 - BAY, z + clear - 0.6 + duct_rise), Y, 4.0)
    return building.file


def load(db: Cursor, files: Sequence[Any]) -> tuple[Any, list[Any]]:
    """Fills the table `elements`, and gives IfcOpenShell's tree of the same elements, in the order of their ids."""
    tree, elements, rows = ifcopenshell.geom.tree(backend="opencascade.trianglebvh"), list[Any](), io.StringIO()
    for file in files:
        shapes = ifcopenshell.geom.iterator(
            ifcopenshell.geom.settings(), file, CORES, exclude=["IfcSpace", "IfcOpeningElement"]
        )
        for shape in shapes:
            tree.add_element(shape)
            matrix = np.reshape(shape.transformation.matrix, (4, 4))
            vertices = np.reshape(shape.geometry.verts, (-1, 3)) @ matrix[:3, :3] + matrix[3, :3]
            corners = np.array(shape.geometry.faces) + 1
            arrays = (",".join(map(repr, numbers.ravel().tolist())) for numbers in (vertices, corners))
            print(len(elements), *(f"{{{array}}}" for array in arrays), sep="\t", file=rows)
            elements.append(file.by_id(shape.id))
    rows.seek(0)
    db.execute("DROP TABLE IF EXISTS elements; CREATE TEMP TABLE arrays (id bigint, vertices float8[], corners int[])")
    db.copy_expert("COPY arrays FROM STDIN", rows)
    db.execute("""
        CREATE UNLOGGED TABLE elements AS SELECT id, st3d_from_arrays(vertices, corners) AS mesh FROM arrays;
        ALTER TABLE elements ADD PRIMARY KEY (id);
        DROP TABLE arrays""")
    db.execute("VACUUM ANALYZE elements")
    return tree, elements


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(db: Cursor, name: str, files: Sequence[Any]) -> None:
    """The best of some turns each. IfcOpenShell's tree is built before, and st3d's time includes fetching the rows."""
    tree, elements = load(db, files)
    ours = partial(
        db.execute,
        f"SELECT * FROM st3d_clash_join('elements', 'elements', {TOLERANCE}, true) WHERE left_id < right_id",
    )
    # Without check_all it stops at a pair's first sign of a clash, and so gives no greatest depth.
    first, deepest = (
        partial(tree.clash_intersection_many, elements, elements, TOLERANCE, check_all) for check_all in (False, True)
    )
    runners: list[Callable[[], object]] = [ours, first, deepest]
    own, *theirs = np.min([[seconds(runner) for runner in runners] for _ in range(ROUNDS)], axis=0)
    cells = [name, f"{len(elements):,}", f"{db.rowcount:,}", f"{len(deepest()):,}", f"{own:.3f}"]
    cells += [f"{other:.3f}" for other in theirs] + [f"**{min(theirs) / own:.1f}×**"]
    print(f"| {' | '.join(cells)} |", flush=True)


def clashes(db: Cursor, scale: float, paths: Sequence[Path]) -> None:
    """Prints IfcOpenShell's better time over st3d's, for generated buildings and for the files as one model."""
    print(
        "| Model | Elements | Clashes | IfcOpenShell's | st3d, s | IfcOpenShell, s | With `check_all`, s | Ratio |\n"
        f"|---|{'--:|' * 7}"
    )
    for name, angle in (("Generated, along the axes", 0.0), ("Generated, at an angle", 0.5)):
        race(db, name, [generated(round(400 * scale), angle)])
    if paths:
        race(db, ", ".join(path.stem for path in paths), [ifcopenshell.open(path) for path in paths])
