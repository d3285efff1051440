"""Point-cloud files."""

import re
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.open3d_import import import_open3d
from posepipe.io.files import MAX_BYTES, reading
from posepipe.io.headers import check_pcd, check_point_count
from posepipe.io.sensors.images import quiet_libraries
from posepipe.io.text import NUMBER, read_text
from posepipe.space import Poses
from posepipe.space.rotations import rotation_from_quaternion

# PLY, which may hold a cloud or a mesh, is read with the meshes.
CLOUD_SUFFIXES = frozenset({".pcd", ".xyz", ".xyzn", ".xyzrgb"})


class Cloud(NamedTuple):
    """Points (n, 3), of which some may be NaN, and the sensor's pose in their frame if the file gives it."""

    points: np.ndarray
    viewpoint: Poses | None = None


def read_cloud(file: Path) -> Cloud:
    with reading(file, f"{file.suffix[1:].upper()} file"):
        return _read_pcd(file) if file.suffix.lower() == ".pcd" else Cloud(_read_xyz(file))


def _read_pcd(file: Path) -> Cloud:
    layout = check_pcd(file.read_bytes())
    open3d = import_open3d("Reading a PCD file")
    with quiet_libraries():
        points = np.array(open3d.io.read_point_cloud(str(file), format="pcd").points)
    if len(points) != layout.width * layout.height:
        raise InputError("the points cannot be decoded; the file is damaged. Copy or export it again.")
    return Cloud(points, Poses(rotation_from_quaternion(layout.viewpoint[3:]), layout.viewpoint[:3]))


def _read_xyz(file: Path) -> np.ndarray:
    """Open3D's reader skips, in silence, lines with commas or a byte-order mark, so this is read here."""
    text = read_text(file, MAX_BYTES // 2)
    check_point_count(text.count("\n"))
    start = re.search(rf"(?im)^[ \t\"]*({NUMBER}|nan)[ \t,;\"]+({NUMBER}|nan)[ \t,;\"]", text)
    if start is None:
        raise InputError("no line of x y z numbers was found.")
    text = text[start.start() :].replace('"', "")
    first = text.partition("\n")[0].strip()
    # Where something else separates the columns, a comma is a decimal mark.
    decimal_comma = "." not in text[:10_000] and re.search(r"\d[ \t;]+[-+\d]", first) is not None
    rows = StringIO(text.replace(",", "." if decimal_comma else " ").replace(";", " "))
    return np.loadtxt(rows, usecols=(0, 1, 2), ndmin=2)
