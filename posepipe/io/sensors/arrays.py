"""NumPy's files, and bare 16-bit pixels."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.depth import MAX_PIXELS
from posepipe.io.files import checked_file, reading
from posepipe.io.limits import check_shape
from posepipe.io.sensors.cameras.documents import read_document
from posepipe.io.sensors.cameras.fields import normalised
from posepipe.io.sensors.cameras.intrinsics import image_size
from posepipe.io.sensors.stored import Stored

# The RealSense Viewer writes NAME.raw and, beside it, NAME with this ending.
METADATA_ENDING = "_metadata.csv"


def read_npy(file: Path, _role: str = "depth") -> np.ndarray:
    with file.open("rb") as stream:
        return _array(stream)


def read_npz(file: Path, role: str = "depth") -> np.ndarray:
    with zipfile.ZipFile(file) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        with archive.open(pick(names, role, "arrays") + ".npy") as stream:
            return _array(stream)


def read_raw(file: Path) -> Stored:
    """Without the metadata beside it the values are flat, and the camera must give their size."""
    data = checked_file(file, 2 * MAX_PIXELS).read_bytes()
    if len(data) % 2:
        raise InputError("the file has an odd number of bytes, so it is not whole 16-bit depth.")
    values, metadata = np.frombuffer(data, "<u2"), next(iter(metadata_files(file)), None)
    if metadata is None:
        return Stored(values)
    with reading(metadata, "metadata file"):
        fields = normalised(read_document(metadata))
        kind, size = str(fields.get("format", "Z16")).upper(), image_size(fields)
    if kind != "Z16":
        raise InputError(
            f"{metadata.name} says that these pixels are {kind}, and depth is Z16. Use the depth stream's."
        )
    return Stored(shaped(values, *size), metadata)


def metadata_files(file: Path) -> list[Path]:
    beside = file.with_name(file.stem + METADATA_ENDING)
    return [beside] if beside.is_file() else []


def shaped(values: np.ndarray, width: int | None, height: int | None) -> np.ndarray:
    if width is None or height is None:
        raise InputError("bare pixels do not say how many make a row. Give a --camera file with a width and a height.")
    if values.size != width * height:
        raise InputError(f"the file holds {values.size:,} pixels of 16 bits, and its camera {width} x {height}.")
    return values.reshape(height, width)


def pick(names: list[str], role: str, what: str) -> str:
    """The only name, or the one that says `role`. Positions serve for depth."""
    words = (role, "xyz", "points") if role == "depth" else (role,)
    exact = [[name for name in names if name.lower() == role]]
    # Blender has a Denoising Depth beside the Depth of each view layer.
    exact.append([name for name in names if name.lower().rpartition(".")[2] == role])
    for options in (names, *exact, *([name for name in names if word in name.lower()] for word in words)):
        if len(options) == 1:
            return options[0]
    raise InputError(f"it holds the {what} {', '.join(names) or '(none)'}. Keep one, or name one '{role}'.")


def _array(stream: IO[bytes]) -> np.ndarray:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "biuf":
        held = "Python objects, which are never loaded" if dtype.hasobject else dtype
        raise InputError(f"the array holds {held}; numbers are needed.")
    check_shape(shape)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
