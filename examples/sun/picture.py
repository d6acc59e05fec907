"""Draws the town with its roofs coloured by hours of sun: picture.py FILE. st3d traces a ray for each pixel."""

import os
import sys
from itertools import product

import numpy as np
import psycopg2
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from psycopg2.extensions import cursor as Cursor

COLUMNS = 500 if os.environ.get("SMALL") == "1" else 1800
# From west of south, and from high enough to see the roofs that face away.
AZIMUTH, ELEVATION = np.radians(-14), np.radians(46)
RIGHT = np.array([np.cos(AZIMUTH), np.sin(AZIMUTH), 0])
TO_EYE = np.array([RIGHT[1] * np.cos(ELEVATION), -RIGHT[0] * np.cos(ELEVATION), np.sin(ELEVATION)])
UP = np.cross(TO_EYE, RIGHT)
FAR = 1000
GROUND, SHADOW, WALL, TREE = (np.array(to_rgb(colour)) for colour in ("#ffffff", "#e1e5ee", "#ece6dc", "#8db885"))
HOURS = LinearSegmentedColormap.from_list("hours", ["#1d2a6b", "#6a2c91", "#c8437b", "#f58a3c", "#ffe14d"])


def table(db: Cursor, sql: str) -> np.ndarray:
    db.execute(sql)
    return np.array(db.fetchall(), float)


def pixels(db: Cursor, to_sun: np.ndarray) -> np.ndarray:
    """The point of the ground behind each pixel, by row from the top and by column. They cover the shadows too."""
    boxes = table(db, "SELECT box.* FROM town, st3d_box(mesh) AS box")
    corners = np.concatenate([boxes[:, [x, y, z]] for x in (0, 3) for y in (1, 4) for z in (2, 5)])
    corners = np.concatenate([corners, on_ground(corners, to_sun)])
    across, upwards = corners @ RIGHT, corners @ UP
    step = np.ptp(across) / COLUMNS
    columns, rows = np.arange(across.min(), across.max(), step), np.arange(upwards.max(), upwards.min(), -step)
    return on_ground(columns[None, :, None] * RIGHT + rows[:, None, None] * UP, TO_EYE)


def on_ground(points: np.ndarray, direction: np.ndarray) -> np.ndarray:
    moved: np.ndarray = points - points[..., 2:] / direction[2] * direction
    return moved


def trace(db: Cursor, ground: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a ray from a far source to each point of a grid ends, and the id of what it hits, or 0."""
    height, width, _ = ground.shape
    corner, along, down = ground[0, 0], ground[0, 1] - ground[0, 0], ground[1, 0] - ground[0, 0]
    ends = [
        f"{corner[axis] + length * source[axis]}::float8 + i * {along[axis]}::float8 + j * {down[axis]}::float8"
        for length in (FAR, 0)
        for axis in range(3)
    ]
    rays = f"""SELECT j * {width} + i, st3d_segment({", ".join(ends)})
        FROM generate_series(0, {width - 1}) AS i, generate_series(0, {height - 1}) AS j"""
    hits = table(db, f"SELECT left_id, right_id, {FAR} - distance FROM st3d_first_hit_join('{rays}', 'town')")
    ids, short_by = np.zeros((height, width), int), np.zeros((height, width))
    ids.flat[hits[:, 0].astype(int)], short_by.flat[hits[:, 0].astype(int)] = hits[:, 1], hits[:, 2]
    return ground + short_by[..., None] * source, ids


def normals(points: np.ndarray) -> np.ndarray:
    """From each pixel's neighbours: of each two the nearer, which is more often on the same face."""

    def tangent(axis: int) -> np.ndarray:
        ahead, behind = np.roll(points, -1, axis) - points, points - np.roll(points, 1, axis)
        is_nearer = (ahead**2).sum(-1) < (behind**2).sum(-1)
        nearer: np.ndarray = np.where(is_nearer[..., None], ahead, behind)
        return nearer

    crossed = np.cross(tangent(0), tangent(1))
    units: np.ndarray = crossed / np.maximum(np.linalg.norm(crossed, axis=-1, keepdims=True), 1e-30)
    return units


def hours_at(db: Cursor, points: np.ndarray, facing: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Blended from the spots around each point that are on its building, and most from those in its plane."""
    spots = table(db, "SELECT x, y, z, building, hours FROM sunshine")
    low, spacing = spots[:, :2].min(0), np.diff(np.unique(spots[:, 0].round(6))).min()
    cells = np.rint((spots[:, :2] - low) / spacing).astype(int)
    grid = np.zeros((*(cells.max(0) + 1), 3))
    grid[tuple(cells.T)] = spots[:, 2:]
    places, total, weights = (points[:, :2] - low) / spacing, np.zeros(len(ids)), np.zeros(len(ids))
    for offset in product(range(-1, 3), repeat=2):
        cell = (np.floor(places).astype(int) + offset).clip(0, cells.max(0))
        height, building, hours = grid[tuple(cell.T)].T
        away = np.column_stack([cell - places, (height - points[:, 2]) / spacing])
        weight = (building == ids) * np.exp(-2 * (away[:, :2] ** 2).sum(1)) / (1 + (50 * np.vecdot(away, facing)) ** 4)
        total, weights = total + weight * hours, weights + weight
    blended: np.ndarray = total / np.where(weights > 0, weights, np.nan)
    return blended


def main() -> None:
    db = psycopg2.connect("").cursor()
    to_sun = table(db, "SELECT east, north, up FROM sun ORDER BY abs(hour - 13.6) LIMIT 1")[0]
    ground = pixels(db, to_sun)
    points, ids = trace(db, ground, TO_EYE)
    facing = normals(points)
    is_tree = np.isin(ids, table(db, "SELECT id FROM town WHERE kind = 'tree'"))
    image = np.where(is_tree[..., None], TREE, WALL) * (0.78 + 0.26 * facing @ [-0.55, -0.35, 0.76])[..., None]
    image[ids == 0] = np.where(trace(db, ground, to_sun)[1][ids == 0, None] > 0, SHADOW, GROUND)

    is_roof = (ids > 0) & ~is_tree & (facing[..., 2] > 0.5)
    hours = hours_at(db, points[is_roof], facing[is_roof], ids[is_roof])
    scale = ScalarMappable(Normalize(0, np.nanmax(hours)), HOURS)
    image[is_roof] = np.where(np.isnan(hours)[:, None], image[is_roof], scale.to_rgba(hours)[:, :3])

    for axis in (0, 1):
        is_crease = ((facing * np.roll(facing, 1, axis)).sum(-1) < 0.85) & ~is_tree & (ids > 0)
        is_outline = (ids != np.roll(ids, 1, axis)) | is_crease
        image[is_outline] *= 0.8

    figure = Figure(figsize=(10, 6.6), layout="compressed")
    axes = figure.subplots()
    axes.imshow(image.clip(0, 1))
    axes.set_title("Direct sun on the roofs on 10 October at 52° north, seen from the south")
    axes.set_axis_off()
    figure.colorbar(scale, ax=axes, label="hours", shrink=0.55)
    figure.savefig(sys.argv[1], dpi=130)


if __name__ == "__main__":
    main()
