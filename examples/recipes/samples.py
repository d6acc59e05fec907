"""Files for the recipes, written with the tools that people use.

Each function writes into the current folder. It returns a query on the recipe's results, and the rows that the files
were made to give.
"""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

Check = tuple[str, list[tuple[Any, ...]]]
Triple = tuple[float, float, float]


def write_ifc(path: str, boxes: list[tuple[str, str, Triple, Triple]]) -> None:
    """Each box is a class, a name, its lowest corner and its size, in metres. The file is in millimetres."""
    from ifcopenshell.api import run

    model = run("project.create_file")
    project = run("root.create_entity", model, ifc_class="IfcProject", name="Workshop")
    run("unit.assign_unit", model)
    space = run("context.add_context", model, context_type="Model")
    view = {"context_identifier": "Body", "target_view": "MODEL_VIEW", "parent": space}
    body = run("context.add_context", model, context_type="Model", **view)
    storey = run("root.create_entity", model, ifc_class="IfcBuildingStorey", name="Ground floor")
    run("aggregate.assign_object", model, products=[storey], relating_object=project)
    for kind, name, corner, (length, thickness, height) in boxes:
        element, matrix = run("root.create_entity", model, ifc_class=kind, name=name), np.eye(4)
        matrix[:3, 3] = corner
        run("geometry.edit_object_placement", model, product=element, matrix=matrix)
        size = {"length": length, "thickness": thickness, "height": height}
        shape = run("geometry.add_wall_representation", model, context=body, **size)
        run("geometry.assign_representation", model, product=element, representation=shape)
        run("spatial.assign_container", model, products=[element], relating_structure=storey)
        if kind != "IfcDuctSegment":
            common = run("pset.add_pset", model, product=element, name=f"Pset_{kind[3:]}Common")
            run("pset.edit_pset", model, pset=common, properties={"LoadBearing": name != "Partition"})
    model.write(path)


def bim() -> Check:
    structure: list[tuple[str, str, Triple, Triple]] = [
        ("IfcWall", "Outer wall", (0, 5, 0), (8, 0.3, 3)),
        ("IfcWall", "Partition", (1, 0, 0), (0.1, 5, 3)),
        ("IfcBeam", "Beam", (5, 0, 2.6), (0.3, 5, 0.4)),
    ]
    write_ifc("architecture.ifc", structure)
    ducts: list[tuple[str, str, Triple, Triple]] = [
        ("IfcDuctSegment", "Supply", (3, 1, 2.34), (5, 0.4, 0.3)),
        ("IfcDuctSegment", "Extract", (0, 3, 2.3), (8, 0.4, 0.3)),
        ("IfcDuctSegment", "Riser", (2.5, 4.625, 0), (0.4, 0.4, 2)),
    ]
    write_ifc("services.ifc", ducts)
    question = "SELECT title, round(depth * 1000), GeometryType(geom) FROM clash_map ORDER BY depth"
    return question, [("Riser in Outer wall", 25, "POINT"), ("Supply in Beam", 40, "POINT")]


def block(x: float, y: float, depth: float, height: float) -> str:
    """A solid of CityGML that is 6 m wide."""
    corners = [f"{x + 6 * (at & 1)} {y + depth * (at >> 1 & 1)} {height * (at >> 2)}" for at in range(8)]
    faces = ["02310", "45764", "01540", "13751", "32673", "20462"]
    rings = [" ".join(corners[int(at)] for at in face) for face in faces]
    polygon = "<gml:Polygon><gml:exterior><gml:LinearRing><gml:posList>{}</gml:posList></gml:LinearRing></gml:exterior>"
    members = "".join(f"<gml:surfaceMember>{polygon.format(ring)}</gml:Polygon></gml:surfaceMember>" for ring in rings)
    shell = f"<gml:exterior><gml:CompositeSurface>{members}</gml:CompositeSurface></gml:exterior>"
    return f'<bldg:lod1Solid><gml:Solid srsName="EPSG:7415">{shell}</gml:Solid></bldg:lod1Solid>'


def city() -> Check:
    """Two rows of houses with an annex each. One has had a storey added."""
    import laspy

    random, members, roofs = np.random.default_rng(1), [], []
    for number in range(16):
        x, y, height = 85000 + 6 * (number % 8), 447000 + 26 * (number // 8), 6 + 3 * (number % 3)
        annex = f'<bldg:BuildingPart gml:id="annex{number}">{block(x, y + 9, 4, 3)}</bldg:BuildingPart>'
        members.append(
            f'<cityObjectMember><bldg:Building gml:id="house{number}">'
            f"<bldg:yearOfConstruction>{1900 + 5 * number}</bldg:yearOfConstruction>{block(x, y, 9, height)}"
            f"<bldg:consistsOfBuildingPart>{annex}</bldg:consistsOfBuildingPart></bldg:Building></cityObjectMember>"
        )
        top = height + 3 * (number == 5)
        roofs.append(random.uniform([x, y, top - 0.05], [x + 6, y + 9, top + 0.05], (500, 3)))
    standard = "http://www.opengis.net"
    spaces = f'xmlns="{standard}/citygml/2.0" xmlns:bldg="{standard}/citygml/building/2.0" xmlns:gml="{standard}/gml"'
    Path("street.gml.gz").write_bytes(gzip.compress(f"<CityModel {spaces}>{''.join(members)}</CityModel>".encode()))
    points = np.concatenate([*roofs, random.uniform([85000, 447014, 0], [85048, 447025, 0.1], (4000, 3))])
    scan = laspy.create()
    scan.header.offsets = [85000, 447000, 0]
    scan.x, scan.y, scan.z = points.T
    scan.classification = np.where(points[:, 2] > 1, 6, 2)
    scan.write("scan.laz")
    # It shares 9 by 9 m and 9 by 6 m with its neighbours, and its annex 4 by 3 m with each of theirs.
    question = """SELECT name, round(metres_off), round(shared_m2), type, srid FROM building_map, geometry_columns
                  WHERE metres_off > 0.5 AND f_table_name = 'building_map' AND NOT ST_IsEmpty(geom)"""
    return question, [("house5", 3, 159, "MULTIPOLYGON", 7415)]


def neurons() -> Check:
    """Three trees that grow towards a ball, and a synapse at some of their nodes."""
    import trimesh

    random, rows, answer = np.random.default_rng(1), ["connector,type,x,y,z"], []
    lobe = trimesh.creation.icosphere(4, 60).apply_translation([170, 0, 0])
    lobe.export("lobe.obj")
    Path("skeletons").mkdir()
    for name, start in [("a", -70.0), ("b", 0.0), ("c", 70.0)]:
        nodes, lines = [np.array([0, start, 0])], [f"1 1 0 {start} 0 3 -1"]
        for number in range(1, 400):
            parent = number - 1 if number % 25 else int(random.integers(number // 2, number))
            nodes.append(nodes[parent] + random.normal([2, -start / 160, 0], [1, 2, 1]))
            lines.append(" ".join(map(str, [number + 1, 3, *nodes[-1], 0.5, parent + 1])))
        Path(f"skeletons/{name}.swc").write_text("\n".join(lines))
        # Not so near the ball's surface that its facets would matter.
        radii = {at: np.linalg.norm(nodes[at] - [170, 0, 0]) for at in range(0, 400, 5)}
        sites = [at for at, radius in radii.items() if abs(radius - 60) > 1]
        rows += [",".join(map(str, [f"{name}{at}", "pre" if at % 2 else "post", *nodes[at]])) for at in sites]
        answer.append((name, len(sites), sum(radii[at] < 60 for at in sites)))
    Path("synapses.csv").write_text("\n".join(rows))
    return "SELECT neuron, count(*), count(*) FILTER (WHERE in_lobe) FROM placed GROUP BY 1 ORDER BY 1", answer
