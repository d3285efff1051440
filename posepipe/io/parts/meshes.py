"""Mesh files. Only geometry is read: no material, texture or other file that a mesh names is opened."""

import logging
import re
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np

from posepipe.errors import InputError, check_positive
from posepipe.geometry.clouds import mesh_from_cloud
from posepipe.geometry.mesh import Mesh, check_face_count, join
from posepipe.io import headers
from posepipe.io.files import PathLike, checked_file, reading, write_atomically
from posepipe.io.sensors.clouds import CLOUD_SUFFIXES, read_cloud
from posepipe.io.sensors.images import IMAGE_SUFFIXES, PICTURE_SUFFIXES, quiet_libraries
from posepipe.io.text import decode

MESH_SUFFIXES = frozenset({".ply", ".stl", ".obj", ".off", ".glb", ".step", ".stp"})
# STEP is converted to glTF, which is in metres whatever unit the file was in.
STEP_TO_MILLIMETRES = 1000.0


def checked_mesh_file(path: PathLike) -> Path:
    file = checked_file(path)
    if file.suffix.lower() in IMAGE_SUFFIXES | PICTURE_SUFFIXES:
        raise InputError(
            f"{file} is an image, where a mesh is expected. Are the arguments swapped? The order is MESH DEPTH."
        )
    if file.suffix.lower() not in MESH_SUFFIXES | CLOUD_SUFFIXES:
        raise InputError(f"{file}: unknown kind of mesh. Use PLY, STL, OBJ, OFF, GLB or STEP, or a PCD or XYZ cloud.")
    return file


def load_mesh(path: PathLike, mesh_scale: float = 1.0) -> Mesh:
    """All bodies of a file, placed and joined, times `mesh_scale`. A point cloud is given a surface."""
    file = checked_mesh_file(path)
    check_positive("The mesh scale", mesh_scale)
    with reading(file):
        if file.suffix.lower() in CLOUD_SUFFIXES:
            return mesh_from_cloud(read_cloud(file).points * mesh_scale)
        vertices, faces = read_geometry(file)
        if not len(faces) and file.suffix.lower() != ".ply":
            raise InputError("the file holds no faces; it may be cut short. Copy or export it again.")
        return Mesh.from_arrays(vertices * mesh_scale, faces) if len(faces) else mesh_from_cloud(vertices * mesh_scale)


def read_geometry(file: Path) -> Mesh:
    """Vertices and faces as stored, unchecked. A cloud has no faces."""
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    kind, scale = file.suffix.lower()[1:], 1.0
    with reading(file, f"{kind.upper()} file"), np.errstate(all="ignore"):
        if kind in ("step", "stp"):
            data, kind, scale = _step_as_glb(file), "glb", STEP_TO_MILLIMETRES
        else:
            data = _checked(file.read_bytes(), kind)
        scene = trimesh.load_scene(BytesIO(data), file_type=kind, process=False, skip_materials=True)
        placed = [(matrix, scene.geometry[name]) for matrix, name in map(scene.graph.get, scene.graph.nodes_geometry)]
        solids = [(matrix, body) for matrix, body in placed if len(getattr(body, "faces", ()))]
        check_face_count(sum(len(body.faces) for _, body in solids))
        headers.check_point_count(sum(len(body.vertices) for _, body in placed))
        if not placed:
            raise InputError("the file holds no geometry; it may be damaged or cut short.")
        bodies = []
        for matrix, body in solids or placed:
            faces = np.asarray(body.faces if solids else [], np.int64).reshape(-1, 3)
            if solids and not 0 <= faces.min() <= faces.max() < len(body.vertices):
                raise InputError("a face names a vertex that does not exist.")
            bodies.append(Mesh((np.asarray(body.vertices, float) @ matrix[:3, :3].T + matrix[:3, 3]) * scale, faces))
        return join(bodies)


def write_mesh(path: Path, mesh: Mesh) -> None:
    import trimesh

    write_atomically(path, trimesh.exchange.ply.export_ply(trimesh.Trimesh(*mesh, process=False)))


def _checked(data: bytes, kind: str) -> bytes:
    """The file as trimesh should see it, once its header has been checked: text as plain UTF-8."""
    if kind == "glb":
        if data[:4] != b"glTF" or int.from_bytes(data[8:12], "little") > len(data):
            raise InputError(headers.CUT_SHORT if data[:4] == b"glTF" else "this is not a GLB file.")
        return data
    if kind == "stl" and headers.is_binary_stl(data):
        return data[: 84 + 50 * int.from_bytes(data[80:84], "little")]
    if kind != "ply" or b"format binary" not in data[:1024]:
        data = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", decode(data).replace("\t", " ")).encode()
        data = re.sub(rb"\n\n+", b"\n", data).strip() + b"\n"
    if kind == "ply":
        headers.check_ply(data)
        # trimesh takes the words "element" and "property" for keywords even in a comment.
        header, mark, body = data.partition(b"\nend_header")
        data = re.sub(rb"\n(comment|obj_info)[^\n]*", b"", header) + mark + body
    elif kind == "off":
        headers.check_off(data)
    elif kind == "stl" and b"endsolid" not in data[-1024:].lower():
        raise InputError("the file is cut short: it does not end with 'endsolid'. Copy or export it again.")
    elif kind == "obj":
        check_face_count(data.count(b"\nf "))
        headers.check_point_count(data.count(b"\nv "))
        if re.search(rb"\n(f|v)( +\S+){0,2}\n\Z", data[-200:]):
            raise InputError("the file is cut short: its last line is not whole. Copy or export it again.")
    return data


def _step_as_glb(file: Path) -> bytes:
    try:
        import cascadio
    except ImportError:
        raise InputError(
            "STEP files need an extra. Install it from posepipe's folder with: pip install '.[step]'"
        ) from None
    if b"END-ISO-10303-21" not in file.read_bytes()[-4096:]:
        raise InputError("this is not a whole STEP file: it does not end with END-ISO-10303-21.")
    with tempfile.TemporaryDirectory() as folder, quiet_libraries():
        converted = Path(folder, "part.glb")
        cascadio.step_to_glb(str(file), str(converted), tol_linear=0.02, tol_angular=0.1)
        if not converted.exists():
            raise InputError("the STEP file holds no solid that could be read.")
        return converted.read_bytes()
