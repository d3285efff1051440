"""OBJ and OFF files. trimesh fans their concave polygons, and counts OBJ's negative indices from the file's end."""

import re
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.mesh import Mesh, check_face_count
from posepipe.io.limits import CUT_SHORT, check_point_count
from posepipe.io.parts.polygons import triangulated
from posepipe.io.text import tidy_lines


def read_obj(file: Path) -> Mesh:
    data = b"\n" + re.sub(rb"#[^\n]*", b"", tidy_lines(file.read_bytes(), file).replace(b"\\\n", b" "))
    check_face_count(data.count(b"\nf "))
    check_point_count(data.count(b"\nv "))
    if re.search(rb"\n(f|v)( +\S+){0,2}\n\Z", data[-200:]):
        raise InputError("the file is cut short: its last line is not whole. Copy or export it again.")
    # Texture and normal indices follow a slash.
    lines = re.findall(rb"\n([vf]) ([^\n]*)", re.sub(rb"/\S*", b"", data))
    is_face = np.array([kind == b"f" for kind, _ in lines], bool)
    polygons = [rest.split() for kind, rest in lines if kind == b"f"]
    counts = np.fromiter(map(len, polygons), np.int64)
    corners = np.array([int(corner) for polygon in polygons for corner in polygon], np.int64)
    # A negative index counts back from the last vertex before its face.
    corners += np.where(corners < 0, np.repeat(np.cumsum(~is_face)[is_face], counts), -1)
    return _with_faces(_vertices([rest for kind, rest in lines if kind == b"v"]), corners, counts)


def read_off(file: Path) -> Mesh:
    data = re.sub(rb"#[^\n]*", b"", tidy_lines(file.read_bytes(), file))
    header = re.match(rb"\s*\w*OFF\s*(\d+)\s+(\d+)[^\n]*", data)
    if header is None:
        raise InputError("this is not an OFF file: it does not start with OFF and two counts.")
    vertices, faces = int(header[1]), int(header[2])
    check_point_count(vertices)
    check_face_count(faces)
    lines = [line for line in data[header.end() :].split(b"\n") if line.strip()]
    # A face is its number of corners, the corners, and perhaps a colour.
    rows = [line.split() for line in lines[vertices : vertices + faces]]
    counts = np.array([int(row[0]) for row in rows], np.int64)
    if len(rows) < faces or any(not 0 <= count < len(row) for count, row in zip(counts, rows, strict=True)):
        raise InputError(CUT_SHORT)
    corners = [int(corner) for count, row in zip(counts, rows, strict=True) for corner in row[1 : count + 1]]
    return _with_faces(_vertices(lines[:vertices]), np.array(corners, np.int64), counts)


def _vertices(lines: list[bytes]) -> np.ndarray:
    return np.loadtxt(lines, usecols=(0, 1, 2), ndmin=2) if lines else np.empty((0, 3))


def _with_faces(vertices: np.ndarray, corners: np.ndarray, counts: np.ndarray) -> Mesh:
    if not (counts > 2).any():
        raise InputError("the file holds no faces; it may be cut short. Copy or export it again.")
    return triangulated(vertices, corners, counts)
