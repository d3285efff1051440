"""OpenEXR images: the layer that holds depth, set in its display window."""

import math
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.io.limits import CUT_SHORT, check_shape
from posepipe.io.sensors.arrays import pick

MAGIC = b"\x76\x2f\x31\x01"
TILED, DEEP, MULTIPART = 0x200, 0x800, 0x1000


def read_exr(file: Path, role: str = "depth") -> np.ndarray:
    """(height, width), or (height, width, channels) in the order XYZ or RGBA."""
    import OpenEXR

    _check_whole(file.read_bytes())
    header = OpenEXR.File(str(file), header_only=True)
    for part in header.parts:
        check_shape((*_window(part.header, "dataWindow")[1], len(part.header["channels"]) * len(header.parts)))
        check_shape(_window(part.header, "displayWindow")[1])
    image = OpenEXR.File(str(file), separate_channels=True)
    if len(image.parts) < len(header.parts):
        raise InputError("the image cannot be decoded. Check that it is whole, or export it with ZIP compression.")
    channels: dict[str, tuple[np.ndarray, dict[str, Any]]] = {}
    for part in image.parts:
        prefix = f"{part.name()}." if len(image.parts) > 1 else ""
        channels |= {prefix + name: (channel.pixels, part.header) for name, channel in part.channels.items()}
    planes = [_displayed(*channels[name]) for name in _chosen(list(channels), role)]
    return planes[0] if len(planes) == 1 else np.stack(planes, axis=2)


def _chosen(names: list[str], role: str) -> list[str]:
    layers: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        prefix, _, channel = name.rpartition(".")
        layers[prefix if len(channel) == 1 else name][channel.upper()] = name
    plain = layers.get("", {})
    if "Z" not in plain and plain and len(layers) > 1:
        del layers[""]
    layer = plain if "Z" in plain else layers[pick(list(layers), role, "layers")]
    for order in ("XYZ", "Z", "RGBA", "RGB"):
        if set(order) <= layer.keys():
            return [layer[channel] for channel in order]
    return [pick([name for channel, name in layer.items() if channel != "A" or len(layer) == 1], role, "channels")]


def _window(header: dict[str, Any], name: str) -> tuple[np.ndarray, tuple[int, int]]:
    """The window's first row and column, and its height and width."""
    low, high = (corner.astype(np.int64)[::-1] for corner in header[name])
    return low, (int(high[0] - low[0] + 1), int(high[1] - low[1] + 1))


def _displayed(pixels: np.ndarray, header: dict[str, Any]) -> np.ndarray:
    """The camera sees the display window. The file holds the data window, which may be smaller or larger."""
    (origin, shape), (start, size) = _window(header, "displayWindow"), _window(header, "dataWindow")
    low, high = np.clip(start - origin, 0, shape), np.clip(start - origin + size, 0, shape)
    image = np.zeros(shape, pixels.dtype)
    if (low < high).all():
        top, left = low - (start - origin)
        image[low[0] : high[0], low[1] : high[1]] = pixels[top:, left:][: high[0] - low[0], : high[1] - low[1]]
    return image


def _check_whole(data: bytes) -> None:
    """The library prints its complaints instead of raising them, so the commonest damage is found first."""
    if not data.startswith(MAGIC):
        raise InputError("this is not an EXR image, whatever its name says.")
    try:
        flags, place = struct.unpack_from("<I", data, 4)[0], 8
        if flags & (DEEP | MULTIPART):
            return
        # Each attribute is a name, a type, a size and a value.
        while data[place]:
            place = data.index(0, data.index(0, place) + 1) + 1
            place += 4 + struct.unpack_from("<I", data, place)[0]
        # The table of the chunks' places ends where the first chunk begins.
        place, first, last = place + 1, math.inf, 0
        while place < first:
            (offset,) = struct.unpack_from("<Q", data, place)
            place, first, last = place + 8, min(first, offset), max(last, offset)
        last += 16 if flags & TILED else 4
        whole = last + 4 + struct.unpack_from("<I", data, last)[0] <= len(data)
    except (IndexError, ValueError, OverflowError, struct.error):
        whole = False
    if not whole:
        raise InputError(CUT_SHORT)
