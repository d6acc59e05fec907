"""Prints what trimesh finds in each file: a line for each mesh, for the tests to compare."""

import sys

import trimesh

for path in sys.argv[1:]:
    scene = trimesh.load_scene(path, process=False, split_objects=True, group_material=False)
    for node in sorted(scene.graph.nodes_geometry):
        transform, geometry = scene.graph[node]
        mesh = scene.geometry[geometry].copy().apply_transform(transform)
        material = getattr(mesh.visual, "material", None)
        colour = bytes(material.baseColorFactor[:3]).hex() if material else "-"
        print(node, len(mesh.faces), f"{mesh.area:.4f} {mesh.bounds[0][0]:.4f}", colour)
