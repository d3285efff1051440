"""The stored values of depth images and masks."""

import math
import os
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import IO

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.depth import MAX_PIXELS, check_pixel_count
from posepipe.io.files import PathLike, checked_file, reading
from posepipe.io.headers import check_image

IMAGE_SUFFIXES = frozenset({".png", ".pgm", ".tif", ".tiff", ".exr", ".npy", ".npz"})
PICTURE_SUFFIXES = frozenset({".jpg", ".jpeg", ".bmp", ".gif", ".webp"})


def read_image(path: PathLike, name: str = "depth") -> np.ndarray:
    """The array as stored. In an archive or an EXR of several arrays, the one called `name` is taken."""
    file = checked_file(path)
    suffix = file.suffix.lower()
    with reading(file, f"{suffix[1:].upper()} file"):
        if suffix == ".npy":
            with file.open("rb") as stream:
                return _read_npy(stream)
        if suffix == ".npz":
            return _read_npz(file, name)
        return _read_exr(file, name) if suffix == ".exr" else _decode(file.read_bytes())


def load_mask(path: PathLike) -> np.ndarray:
    """True where an image or array is not zero. Transparent pixels are outside the mask."""
    values = read_image(path, "mask") != 0
    if values.ndim == 3:
        return values[..., :3].any(axis=2) & (values[..., 3] if values.shape[2] == 4 else True)
    return values


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Silence what C libraries print about a damaged file, which is reported in one message instead."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        with open(os.devnull, "wb") as sink, redirect_stdout(StringIO()):
            for descriptor in saved:
                os.dup2(sink.fileno(), descriptor)
            yield
    finally:
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)


def _decode(data: bytes) -> np.ndarray:
    import cv2

    check_image(data)
    with quiet_libraries():
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if image is None:
        raise InputError("the image cannot be decoded; it is damaged or cut short. Copy or export it again.")
    return image


def _read_npy(stream: IO[bytes]) -> np.ndarray:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "biuf":
        held = "Python objects, which are never loaded" if dtype.hasobject else dtype
        raise InputError(f"the array holds {held}; numbers are needed.")
    if math.prod(shape) > MAX_PIXELS * (min(shape[2], 4) if len(shape) == 3 else 1):
        raise InputError(f"an array of shape {shape} is over the limit of {MAX_PIXELS:,} pixels. Crop or shrink it.")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _pick(names: list[str], wanted: str, what: str) -> str:
    for options in (names, [n for n in names if n.lower() == wanted], [n for n in names if wanted in n.lower()]):
        if len(options) == 1:
            return options[0]
    raise InputError(f"it holds the {what} {', '.join(names) or '(none)'}. Keep one, or name one '{wanted}'.")


def _read_npz(file: Path, wanted: str) -> np.ndarray:
    with zipfile.ZipFile(file) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        with archive.open(_pick(names, wanted, "arrays") + ".npy") as stream:
            return _read_npy(stream)


def _read_exr(file: Path, wanted: str) -> np.ndarray:
    import OpenEXR

    with quiet_libraries():
        header = OpenEXR.File(str(file), header_only=True)
        for part in header.parts:
            low, high = (corner.tolist() for corner in part.header["dataWindow"])
            check_pixel_count(high[0] - low[0] + 1, high[1] - low[1] + 1)
        image = OpenEXR.File(str(file), separate_channels=True)
        if not image.parts:
            raise InputError("the image cannot be decoded; it is damaged or cut short. Copy or export it again.")
        channels = {name: channel.pixels for name, channel in image.channels().items() if name != "A"}
    if set(channels) == set("RGB"):
        return np.stack([channels[name] for name in "RGB"], axis=2)
    return channels["Z" if "Z" in channels else _pick(list(channels), wanted, "channels")]
