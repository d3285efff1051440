"""PCL's point-cloud files, in any number type. Open3D reads doubles as zeros, and cannot load on a bare server."""

import re
import struct
from io import BytesIO
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import Cloud
from posepipe.io.files import MAX_BYTES
from posepipe.io.limits import CUT_SHORT, HEADER_BYTES, check_point_count
from posepipe.io.text import decode
from posepipe.space import Poses
from posepipe.space.rotations import rotation_from_quaternion


def read_pcd(file: Path) -> Cloud:
    data = file.read_bytes()
    if not re.search(rb"DATA[ \t]+binary", data[:HEADER_BYTES]):
        data = decode(data, file).encode()
    end = re.search(rb"(?m)^[ \t]*DATA[ \t]+(ascii|binary|binary_compressed)[ \t]*\r?\n", data[:HEADER_BYTES])
    if end is None:
        raise InputError("this is not a whole PCD file: its header has no DATA line.")
    lines = map(str.split, data[: end.start()].decode("latin-1").splitlines())
    header = {words[0]: words[1:] for words in lines if words}
    width, height = int(header["WIDTH"][0]), int(header.get("HEIGHT", ["1"])[0])
    count = int(header.get("POINTS", [width * height])[0])
    check_point_count(max(count, width * height))
    if count != width * height or min(width, height) < 1:
        raise InputError(f"the header gives {count} points, but a size of {width} x {height}.")
    read = {b"ascii": _text, b"binary": _rows, b"binary_compressed": _columns}[end[1]]
    with np.errstate(invalid="ignore"):
        points = np.column_stack(read(data[end.end() :], _record(header, count), count)).astype(float)
    viewpoint = np.array(header.get("VIEWPOINT", [0, 0, 0, 1, 0, 0, 0]), float).reshape(7)
    pose = Poses(rotation_from_quaternion(viewpoint[3:]), viewpoint[:3])
    return Cloud(points.reshape(height, width, 3) if min(width, height) > 1 else points, pose)


def _record(header: dict[str, list[str]], count: int) -> np.dtype:
    """One point's fields. All but x, y and z are renamed, since padding fields share the name _."""
    names, repeats = header["FIELDS"], [int(n) for n in header.get("COUNT", ["1"] * len(header["FIELDS"]))]
    kinds = [np.dtype(f"<{kind.lower()}{int(size)}") for kind, size in zip(header["TYPE"], header["SIZE"], strict=True)]
    fields = [
        (name if name in ("x", "y", "z") else str(i), kind, (n,))
        for i, (name, kind, n) in enumerate(zip(names, kinds, repeats, strict=True))
    ]
    if sum(kind.itemsize * n for _, kind, (n,) in fields) * count > 2 * MAX_BYTES:
        raise InputError(f"the points would fill more than the limit of {2 * MAX_BYTES >> 30} GB.")
    if sum(name in ("x", "y", "z") and n == (1,) and kind.kind in "iuf" for name, kind, n in fields) != 3:
        raise InputError("the header must list the fields x, y and z, each one number.")
    return np.dtype(fields)


def _text(body: bytes, record: np.dtype, count: int) -> list[np.ndarray]:
    names = list(record.names or ())
    starts = np.cumsum([0] + [record[name].shape[0] for name in names])
    rows = np.loadtxt(BytesIO(body), ndmin=2) if body.strip() else np.empty((0, 0))
    if len(rows) < count or rows.shape[1] < starts[-1]:
        raise InputError(CUT_SHORT)
    return [rows[:count, starts[names.index(axis)]] for axis in "xyz"]


def _rows(body: bytes, record: np.dtype, count: int) -> list[np.ndarray]:
    if len(body) < count * record.itemsize:
        raise InputError(CUT_SHORT)
    return [np.frombuffer(body, record, count)[axis] for axis in "xyz"]


def _columns(body: bytes, record: np.dtype, count: int) -> list[np.ndarray]:
    """Compressed files hold all of one field, then all of the next."""
    import imagecodecs

    packed, size = struct.unpack_from("<II", body)
    if len(body) < 8 + packed or size != count * record.itemsize:
        raise InputError(CUT_SHORT)
    data = imagecodecs.lzf_decode(body[8 : 8 + packed], out=size)
    starts = {name: count * field[1] for name, field in (record.fields or {}).items()}
    return [np.frombuffer(data, record[axis].base, count, starts[axis]) for axis in "xyz"]
