"""What other tools make of the command's formats, for the tests to compare: other_tools.py TASK FILE."""

import json
import sys


def read_ifc(path: str) -> None:
    """Each element's GlobalId, volume and box, by IfcOpenShell."""
    import ifcopenshell
    import ifcopenshell.geom
    import trimesh

    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    model = ifcopenshell.open(path)
    for element in model.by_type("IfcBuildingElement" if model.schema != "IFC4X3" else "IfcBuiltElement"):
        if element.Representation:
            body = next(own for own in element.Representation.Representations if own.RepresentationIdentifier == "Body")
            shape = ifcopenshell.geom.create_shape(settings, element, body)
            triples = [
                list(zip(*[iter(flat)] * 3, strict=True)) for flat in (shape.geometry.verts, shape.geometry.faces)
            ]
            mesh = trimesh.Trimesh(*triples)
            box = mesh.bounds.copy()
            print(element.GlobalId, mesh.apply_translation(-box[0]).volume, *box.flat)


def read_bcf(path: str) -> None:
    """Each topic's title, selected elements and the point 3 m ahead of its camera, by bcf-client."""
    from bcf import bcfxml

    report = bcfxml.load(path)
    for handler in report.topics.values():
        [view] = handler.viewpoints.values()
        camera = view.visualization_info.perspective_camera
        eye, direction = camera.camera_view_point, camera.camera_direction
        target = [round(getattr(eye, axis) + 3 * getattr(direction, axis), 1) for axis in "xyz"]
        print(handler.topic.title, *view.get_selected_guids(), *target, handler.topic.description.splitlines(), sep="|")


def write_scan(path: str) -> None:
    """Writes random points with laspy, and prints them as laspy reads them back."""
    import laspy
    import numpy as np

    random, count = np.random.default_rng(1), 60_000
    header = laspy.LasHeader(point_format=8 if path.endswith("z") else 3, version="1.4")
    header.scales, header.offsets = [0.001, 0.01, 0.00025], [85000.5, 447000, -3]
    header.add_extra_dims([laspy.ExtraBytesParams("amplitude", "f4"), laspy.ExtraBytesParams("tree", "i8")])
    scan = laspy.LasData(header)
    scan.X, scan.Y, scan.Z = random.integers(-(2**31), 2**31, (3, count))
    limits = {"classification": 19, "intensity": 65536, "red": 65536, "return_number": 7, "user_data": 256}
    for name, limit in (limits | {"tree": 2**62}).items():
        scan[name] = random.integers(0, limit, count)
    scan.gps_time, scan.amplitude = random.random((2, count)) * 1e9
    scan.write(path)
    scan = laspy.read(path)
    names = [*limits, "tree", "gps_time", "amplitude"]
    for x, y, z, *fields in zip(*(np.array(scan[name]).tolist() for name in [*"xyz", *names]), strict=True):
        print(x, y, z, json.dumps(dict(zip(names, fields, strict=True))), sep="\t")


{"read-ifc": read_ifc, "read-bcf": read_bcf, "write-scan": write_scan}[sys.argv[1]](sys.argv[2])
