"""3MF files, in millimetres whatever unit they state. trimesh needs lxml and networkx for them, and has no limits."""

import re
import zipfile
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.mesh import Mesh
from posepipe.io.parts.assemblies import Group, Placement, assembled
from posepipe.io.text import decode, parse_xml

MILLIMETRES = {"micron": 0.001, "millimeter": 1.0, "centimeter": 10.0, "inch": 25.4, "foot": 304.8, "meter": 1000.0}
MAX_UNPACKED_BYTES = 256 << 20
# Slicers keep each object in a model file of its own, which this attribute names.
PATH = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"
# By a word of their namespace: the extension that is read, and those that only colour or label faces.
HARMLESS_EXTENSIONS = {"production", "material", "trianglesets"}
# Other extensions put geometry into these, which some writers fail to declare.
OTHER_SHAPES = ("mesh/{*}beamlattice", "booleanshape", "displacementmesh", "levelset")


def read_3mf(file: Path) -> Mesh:
    with zipfile.ZipFile(file) as archive:
        entries = {entry.filename.lower(): entry for entry in archive.infolist()}
        if (
            sum(entry.file_size for name, entry in entries.items() if name.endswith((".model", ".rels")))
            > MAX_UNPACKED_BYTES
        ):
            raise InputError(f"its models unpack to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB.")

        @cache
        def document(path: str) -> Element:
            if not path.lower().endswith((".model", ".rels")):
                raise InputError(f"{path} is not a 3MF model.")
            text = decode(archive.read(entries[path.strip("/").lower()]), file)
            _check_extensions(root := parse_xml(text)[0], text)
            return root

        @cache
        def objects(path: str) -> dict[str, Element]:
            return {found.attrib["id"]: found for found in document(path).iterfind("{*}resources/{*}object")}

        def group(key: tuple[str, str]) -> Group:
            found = objects(key[0])[key[1]]
            is_part = found.get("type", "model") in ("model", "surface")
            for shape in OTHER_SHAPES:
                if is_part and found.find("{*}" + shape) is not None:
                    raise InputError(f"it holds a {shape.rpartition('}')[2]}, which is not read. Export a plain mesh.")
            bodies = [_body(mesh) for mesh in found.iterfind("{*}mesh") if is_part]
            return Group(bodies, [_placement(inner, key[0]) for inner in found.iterfind("{*}components/{*}component")])

        links = document("_rels/.rels") if "_rels/.rels" in entries else ()
        root = next(
            (link.attrib["Target"] for link in links if link.attrib["Type"].endswith("/3dmodel")), "3D/3dmodel.model"
        )
        model = document(root)
        mesh = assembled([_placement(item, root) for item in model.iterfind("{*}build/{*}item")], group)
    return mesh.moved(scale=MILLIMETRES[model.get("unit", "millimeter")])


def _check_extensions(model: Element, text: str) -> None:
    """They are named by their prefixes, which the parser does not keep."""
    for prefix in model.get("requiredextensions", "").split():
        declared = re.search(rf"""xmlns:{re.escape(prefix)}\s*=\s*["']([^"']*)""", text)
        namespace = declared[1] if declared else prefix
        if HARMLESS_EXTENSIONS.isdisjoint(namespace.split("/")):
            raise InputError(f"it needs the extension {namespace[:100]}, which is not read. Export a plain mesh.")


def _placement(element: Element, path: str) -> Placement:
    """The twelve numbers multiply row vectors, so the translation comes last."""
    matrix = np.eye(4)
    if "transform" in element.attrib:
        matrix[:3] = np.array(element.attrib["transform"].split(), float).reshape(4, 3).T
    return (element.get(PATH, path), element.attrib["objectid"]), matrix


def _body(mesh: Element) -> Mesh:
    vertices = [[vertex.attrib[axis] for axis in "xyz"] for vertex in mesh.iterfind("{*}vertices/{*}vertex")]
    faces = [[face.attrib[v] for v in ("v1", "v2", "v3")] for face in mesh.iterfind("{*}triangles/{*}triangle")]
    return Mesh(np.array(vertices, float).reshape(-1, 3), np.array(faces, np.int64).reshape(-1, 3))
