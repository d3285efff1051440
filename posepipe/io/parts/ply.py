"""PLY files, which hold a part or a scan."""

import re
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import Cloud
from posepipe.geometry.mesh import Mesh
from posepipe.io.limits import HEADER_BYTES
from posepipe.io.parts.ply_elements import Table, read_elements
from posepipe.io.parts.polygons import triangulated
from posepipe.space import Poses

MESH_ELEMENTS = ("vertex", "face", "tristrips")
CORNER_LISTS = ("vertex_indices", "vertex_index")
# Photoneo has written both.
SIZE_NAMES = (rb"num_rows|Height\s*=", rb"num_cols|Width\s*=")
# A surface whose faces' areas cancel to under this share of their sum is a solid, and no sensor's view of a scene.
CLOSED = 0.1


def read_ply_mesh(file: Path) -> Mesh:
    """A cloud has no faces."""
    return _mesh(read_elements(file, MESH_ELEMENTS))


def read_ply_scan(file: Path) -> Cloud:
    """The points of a cloud, or the vertices of a scan that was saved with faces."""
    ply = read_elements(file, (*MESH_ELEMENTS, "camera"))
    points, faces = _mesh(ply)
    if len(faces) and _is_closed(points, faces):
        raise InputError(
            "this is a closed mesh, where a depth map is expected. Are the arguments swapped? The order is MESH DEPTH."
        )
    camera = {name: column.values for name, column in ply.get("camera", {}).items()}
    # PCL and Photoneo write the sensor's position. For an organised cloud, PCL has its size there too.
    viewpoint = Poses(np.eye(3), [camera[f"view_p{axis}"][0] for axis in "xyz"]) if "view_px" in camera else None
    shape = [int(camera[name][0]) for name in ("viewporty", "viewportx") if name in camera] or _size_in_header(file)
    organised = len(shape) == 2 and min(shape) > 1 and shape[0] * shape[1] == len(points)
    return Cloud(points.reshape(*shape, 3) if organised else points, viewpoint)


def _size_in_header(file: Path) -> list[int]:
    """The rows and the columns, as far as an `obj_info` states them."""
    with file.open("rb") as stream:
        header = stream.read(HEADER_BYTES).partition(b"end_header")[0].replace(b"\0", b"")
    found = (re.search(rb"obj_info[^\r\n]*\b(?:%s)\s*(\d{1,9})(?!\d)" % names, header) for names in SIZE_NAMES)
    return [int(match[1]) for match in found if match]


def _mesh(ply: dict[str, Table]) -> Mesh:
    columns = ply.get("vertex", {})
    if not all(axis in columns and (columns[axis].lengths == 1).all() for axis in "xyz"):
        raise InputError("it has no vertices with an x, a y and a z.")
    with np.errstate(invalid="ignore"):
        vertices = np.column_stack([columns[axis].values for axis in "xyz"]).astype(float)
    if "tristrips" in ply:
        raise InputError("its faces are triangle strips, which are not read. Export it again with plain faces.")
    if "face" not in ply:
        return Mesh(vertices, np.empty((0, 3), np.int64))
    corners, counts = ply["face"][next((name for name in CORNER_LISTS if name in ply["face"]), CORNER_LISTS[0])]
    return triangulated(vertices, corners, counts)


def _is_closed(points: np.ndarray, faces: np.ndarray) -> bool:
    a, b, c = (points[corner] for corner in faces.T)
    areas = np.cross(b - a, c - a)
    return bool(np.linalg.norm(np.nansum(areas, axis=0)) < CLOSED * np.nansum(np.linalg.norm(areas, axis=1)))
