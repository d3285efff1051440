"""PLY files, which hold a part or a scan."""

import re
import warnings
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import Cloud
from posepipe.geometry.mesh import Mesh, check_face_count
from posepipe.io.limits import CUT_SHORT, HEADER_BYTES, check_point_count
from posepipe.io.parts.polygons import triangulated
from posepipe.io.text import tidy_lines
from posepipe.space import Poses

CORNER_LISTS = ("vertex_indices", "vertex_index")
# A surface whose faces' areas cancel to under this share of their sum is a solid, and no sensor's view of a scene.
CLOSED = 0.1


def read_ply_mesh(file: Path) -> Mesh:
    """A cloud has no faces."""
    return _mesh(_read(file))


def read_ply_scan(file: Path) -> Cloud:
    """The points of a cloud, or the vertices of a scan that was saved with faces."""
    ply = _read(file)
    points, faces = _mesh(ply)
    if len(faces) and _is_closed(points, faces):
        raise InputError(
            "this is a closed mesh, where a depth map is expected. Are the arguments swapped? The order is MESH DEPTH."
        )
    camera: Any = ply["camera"].data if "camera" in ply else ()
    if not len(camera) or "view_px" not in camera.dtype.names:
        return Cloud(points)
    # PCL writes the sensor's position and, for an organised cloud, its size.
    viewpoint = Poses(np.eye(3), [camera[f"view_p{axis}"][0] for axis in "xyz"])
    shape = [int(camera[name][0]) for name in ("viewporty", "viewportx") if name in camera.dtype.names]
    organised = len(shape) == 2 and min(shape) > 1 and shape[0] * shape[1] == len(points)
    return Cloud(points.reshape(*shape, 3) if organised else points, viewpoint)


def _read(file: Path) -> Any:
    from plyfile import PlyData, PlyElementParseError

    data = file.read_bytes()
    binary = b"format binary" in data[:1024]
    data = data if binary else tidy_lines(data, file)
    end = re.search(rb"end_header[ \t]*\r?\n", data[:HEADER_BYTES])
    if not data.startswith(b"ply") or end is None:
        raise InputError("this is not a whole PLY file: it has no header from 'ply' to 'end_header'.")
    _check_counts(data[: end.start()], len(data) - end.end())
    if binary:
        # Mapping the file is hundreds of times as fast as reading it, and works if every face is a triangle.
        with suppress(PlyElementParseError, ValueError):
            return PlyData.read(file, known_list_len={"face": dict.fromkeys(CORNER_LISTS, 3)})
    # Comments may be in any language, and plyfile takes only ASCII.
    lines = (line.strip() for line in data[: end.end()].splitlines())
    header = b"".join(line + b"\n" for line in lines if line and not line.startswith((b"comment", b"obj_info")))
    with warnings.catch_warnings(action="ignore"):
        return PlyData.read(BytesIO(header + data[end.end() :]))


def _check_counts(header: bytes, size: int) -> None:
    """Every value takes a byte at least, and a list's length is one."""
    count = least = 0
    for words in map(bytes.split, header.lower().splitlines()):
        if words[:1] == [b"element"]:
            count = int(words[2])
            (check_face_count if words[1] == b"face" else check_point_count)(count)
        elif words[:1] == [b"property"]:
            least += count
    if size < least:
        raise InputError(CUT_SHORT)


def _mesh(ply: Any) -> Mesh:
    with np.errstate(invalid="ignore"):
        vertices = np.column_stack([ply["vertex"][axis] for axis in "xyz"]).astype(float)
    if "tristrips" in ply and ply["tristrips"].count:
        raise InputError("its faces are triangle strips, which are not read. Export it again with plain faces.")
    if "face" not in ply or not ply["face"].count:
        return Mesh(vertices, np.empty((0, 3), np.int64))
    polygons = ply["face"][next((name for name in CORNER_LISTS if name in ply["face"]), CORNER_LISTS[0])]
    if polygons.ndim == 2:
        return triangulated(vertices, polygons.ravel(), np.full(len(polygons), 3))
    return triangulated(vertices, np.concatenate(polygons), np.fromiter(map(len, polygons), np.int64))


def _is_closed(points: np.ndarray, faces: np.ndarray) -> bool:
    a, b, c = (points[corner] for corner in faces.T)
    areas = np.cross(b - a, c - a)
    return bool(np.linalg.norm(np.nansum(areas, axis=0)) < CLOSED * np.nansum(np.linalg.norm(areas, axis=1)))
