"""Draws an example's picture from the tables that it has left: pictures.py NAME FILE."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import psycopg2
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure

# Views: the directions of right, up and towards the eye.
FROM_ABOVE = np.eye(3)
FROM_THE_SIDE = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])
OBLIQUE = np.array([[0.866, 0.5, 0], [-0.25, 0.433, 0.866], [0.433, -0.75, 0.5]])


def rows(sql: str) -> list[tuple[Any, ...]]:
    with psycopg2.connect("") as connection, connection.cursor() as db:
        db.execute(sql)
        return db.fetchall()


def triangles(off: str) -> np.ndarray:
    lines = off.splitlines()
    end = 2 + int(lines[1].split()[0])
    corners: np.ndarray = np.loadtxt(lines[2:end], ndmin=2)[np.loadtxt(lines[end:], int, ndmin=2)[:, 1:]]
    return corners


def paint(axes: Axes, meshes: Sequence[tuple[Any, ...]], view: np.ndarray) -> None:
    """Shaded facets from far to near. Each mesh is its OFF text and a colour."""
    parts = [triangles(off) @ view.T for off, _ in meshes]
    colours = np.repeat([to_rgba(colour) for _, colour in meshes], [len(part) for part in parts], axis=0)
    facets = np.concatenate(parts)
    normals = np.cross(facets[:, 1] - facets[:, 0], facets[:, 2] - facets[:, 0])
    light = np.abs(normals @ [-0.35, 0.45, 0.82]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    colours[:, :3] *= (0.6 + 0.4 * light)[:, None]
    order = np.argsort(facets[:, :, 2].mean(axis=1))
    axes.add_collection(
        PolyCollection(list(facets[order, :, :2]), facecolors=colours[order], linewidths=0, antialiaseds=False)
    )
    axes.autoscale_view()
    axes.set_aspect("equal")


def forest(figure: Figure, axes: Axes) -> None:
    reds = ScalarMappable(Normalize(0, 30), "YlOrRd_r")
    trees = rows(
        "SELECT st3d_as_off(mesh), is_standing, is_in_corridor, standing FROM trees LEFT JOIN fallen USING (id)"
    )
    paint(
        axes,
        [(off, "#8fc79a" if up else reds.to_rgba(count) if hit else "#c9c2b8") for off, up, hit, count in trees],
        FROM_ABOVE,
    )
    known = np.array(rows("SELECT c[1], c[2], is_in_track::int FROM trees, st3d_centroid(mesh) c"))
    grid = np.meshgrid(*(np.arange(0, known[:, axis].max(), 20.0) for axis in (0, 1)))
    weights = np.exp(-((grid[0][..., None] - known[:, 0]) ** 2 + (grid[1][..., None] - known[:, 1]) ** 2) / 1200)
    axes.contour(
        *grid, weights @ known[:, 2] / weights.sum(axis=-1), [0.5], colors="black", linewidths=0.9, linestyles="dashed"
    )
    axes.plot([], [], "k--", linewidth=0.9, label="the storm's true track")
    axes.plot(*triangles(rows("SELECT st3d_as_off(mesh) FROM trail")[0][0])[:, 0, :2].T, color="#1f5fa8", label="trail")
    axes.plot(
        *np.array(rows("SELECT x, y FROM blocking")).T,
        "o",
        color="#1f5fa8",
        markerfacecolor="white",
        markersize=5,
        label="trees that block it",
    )
    axes.set(title="Fallen trees with few standing neighbours within 60 m trace the tornado", xlabel="metres")
    axes.margins(0)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.colorbar(reds, ax=axes, label="standing neighbours", shrink=0.6)


def pathology(figure: Figure, axes: Axes) -> None:
    by_distance = ScalarMappable(Normalize(0, 120), "viridis")
    in_view = "FROM {}, st3d_box(mesh) WHERE (min_z + max_z) / 2 < 750 AND (min_y + max_y) / 2 < 95"
    vessels = rows("SELECT st3d_as_off(mesh), '#d9534f' " + in_view.format("vessels"))
    nuclei = rows("SELECT st3d_as_off(mesh), distance " + in_view.format("nuclei JOIN nearest ON nucleus = id"))
    paint(axes, vessels + [(off, by_distance.to_rgba(distance)) for off, distance in nuclei], FROM_THE_SIDE)
    axes.set(title="Nuclei by their distance from the nearest vessel", xlabel="micrometres")
    axes.margins(0.01)
    figure.set_figheight(3.6)
    figure.colorbar(by_distance, ax=axes, label="micrometres", shrink=0.7)


def building(_figure: Figure, axes: Axes) -> None:
    for layer in ("length(color) > 7", "length(color) = 7"):
        paint(axes, rows(f"SELECT st3d_as_off(mesh), color FROM scene WHERE {layer}"), OBLIQUE)
    marked = """SELECT element || ': ' || CASE finding WHEN 'clash' THEN mm || ' mm into the ' || other
                    WHEN 'too close' THEN mm || ' mm from the ' || other ELSE 'drawn twice' END, place FROM findings"""
    for label, point in rows(marked):
        x, y, _ = OBLIQUE @ point
        axes.annotate(
            label,
            (x, y),
            (25, 45),
            textcoords="offset points",
            arrowprops={"arrowstyle": "->"},
            bbox={"color": "white"},
        )
    axes.set_title("Clashes (red), clearances under 50 mm (orange) and duplicates (purple)")
    axes.set_axis_off()


def main() -> None:
    name, path = sys.argv[1:]
    figure = Figure(figsize=(10, 6.8), layout="constrained")
    {"forest": forest, "pathology": pathology, "building": building}[name](figure, figure.subplots())
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    main()
