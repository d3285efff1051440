"""Masks as segmenters and paint programs write them."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.io.files import PathLike, checked_file, reading
from posepipe.io.formats import read_picture
from posepipe.io.sensors.images import JPEG

# Floats from 0 to 1 with more levels than an 8-bit image of labels has are probabilities.
MAX_LABELS = 256


class MaskFile:
    """A mask that is read once, for any number of frames."""

    def __init__(self, path: PathLike) -> None:
        self._file, self._last = checked_file(path), np.empty(0, bool)
        with reading(self._file, "mask"):
            self._values, self._lossy = read_picture(self._file, "mask"), _is_jpeg(self._file)

    def of_shape(self, shape: tuple[int, ...]) -> np.ndarray:
        if self._last.shape != shape:
            with reading(self._file, "mask"):
                self._last = _as_mask(self._values, shape, lossy=self._lossy)
        return self._last


MaskLike = MaskFile | PathLike | ArrayLike


def load_mask(source: MaskLike, shape: tuple[int, ...]) -> np.ndarray:
    """True where parts are to be searched, for a frame of that (height, width)."""
    if isinstance(source, str | os.PathLike):
        source = MaskFile(source)
    return source.of_shape(shape) if isinstance(source, MaskFile) else _as_mask(np.asarray(source), shape, lossy=False)


def _is_jpeg(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(2) == JPEG


def _as_mask(values: np.ndarray, shape: tuple[int, ...], *, lossy: bool) -> np.ndarray:
    if values.dtype.kind not in "biuf":
        raise InputError(f"A mask must be numbers, not {values.dtype}.")
    if values.shape[-2:] == shape:
        # A batch of one, or a mask for each instance.
        return np.asarray(_inside(values, lossy).reshape(-1, *shape).any(axis=0))
    if values.shape[-3:-1] != shape:
        raise InputError(f"The mask has shape {values.shape}, but the depth map has {shape}.")
    values = values.reshape(-1, *values.shape[-3:])
    if values.shape[-1] not in (2, 4):
        return np.asarray(_inside(values, lossy).any(axis=(0, 3)))
    opaque = (values[..., -1] != 0).any(axis=0)
    painted = _inside(values[..., :-1], lossy).any(axis=(0, 3)) & opaque
    return painted if painted.any() or opaque.all() else opaque


def _inside(values: np.ndarray, lossy: bool) -> np.ndarray:
    if values.dtype.kind == "b":
        return values
    values = np.nan_to_num(values)
    low, high = values.min(), values.max()
    if lossy:
        # JPEG rings round every edge.
        return values > max(high / 2, 8)
    if low < 0:
        # Logits, unless true is stored as -1.
        return values > 0 if high != 0 else values != 0
    if values.dtype.kind == "f" and high <= 1 and (low > 0 or len(np.unique(values)) > MAX_LABELS):
        return values > 0.5
    return values != 0
