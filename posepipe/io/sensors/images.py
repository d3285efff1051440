"""The stored values of PNG, PGM, JPEG and TIFF images. Their content decides which they are."""

import logging
import math
import re
import struct
from io import BytesIO
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds.pixel_grids import is_point_map
from posepipe.geometry.depth import check_pixel_count
from posepipe.io.limits import CUT_SHORT, HEADER_BYTES, check_shape

JPEG = b"\xff\xd8"
# By colour type. A palette is expanded.
PNG_CHANNELS = {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}


def read_image(file: Path, role: str = "depth") -> np.ndarray:
    """(height, width) or (height, width, channels), with colours as RGB."""
    return decode_image(file.read_bytes(), role)


def decode_image(data: bytes, role: str = "depth") -> np.ndarray:
    if data.startswith(JPEG) and role == "depth":
        raise InputError("this is a JPEG picture, which cannot hold depth. Use the sensor's 16-bit or float depth.")
    for mark, decoder in ((rb"\x89PNG", _png), (rb"P[1-6fF]\s", _pnm), (rb"II|MM", _tiff), (rb"\xff\xd8|BM", _picture)):
        if re.match(mark, data):
            return decoder(data)
    raise InputError("this is not a PNG, PGM, JPEG or TIFF image, whatever its name says.")


def _png(data: bytes) -> np.ndarray:
    """OpenCV's decoder prints its complaints to the host program's standard error; this one raises them."""
    import imagecodecs

    logging.getLogger("imagecodecs").setLevel(logging.ERROR)
    width, height = struct.unpack(">II", data[16:24])
    check_pixel_count(width, height)
    channels = PNG_CHANNELS.get(data[25], 1)
    channels += channels % 2 == 1 and _has_transparency(data)
    image = np.empty((height, width, channels)[: 2 + (channels > 1)], np.uint16 if data[24] == 16 else np.uint8)
    try:
        imagecodecs.png_decode(data, out=image)
    except Exception:
        # After a failure the library never lets go of the array, so a service would grow with each damaged file.
        image.resize(0, refcheck=False)
        raise
    return image


def _has_transparency(png: bytes) -> bool:
    """Whether a chunk before the pixels adds an alpha channel."""
    start = 8
    while (kind := png[start + 4 : start + 8]) not in (b"tRNS", b"IDAT", b""):
        start += 12 + int.from_bytes(png[start : start + 4])
    return kind == b"tRNS"


def _pnm(data: bytes) -> np.ndarray:
    gap = rb"(?:\s|#[^\n]*\n)+"
    header = re.match(rb"P([25fF36])%s(\d+)%s(\d+)%s(\S+)\s" % (gap, gap, gap), data[:HEADER_BYTES])
    if header is None:
        raise InputError("the header is not that of a grey, colour or float PNM image.")
    kind, width, height, top = header[1], int(header[2]), int(header[3]), float(header[4])
    check_pixel_count(width, height)
    shape, body = (height, width, 3) if kind in b"36F" else (height, width), data[header.end() :]
    # A float map's last number is negative for little-endian, and its rows run upwards.
    dtype = np.dtype(("<f4" if top < 0 else ">f4") if kind in b"fF" else ">u2" if top > 255 else "u1")
    if kind in b"23":
        values = np.array(re.sub(rb"#[^\n]*", b"", body).split(), np.int64).astype(dtype)
    else:
        values = np.frombuffer(body, dtype, len(body) // dtype.itemsize)
    if len(values) < math.prod(shape):
        raise InputError(CUT_SHORT)
    return values[: math.prod(shape)].reshape(shape)[:: -1 if kind in b"fF" else 1]


def _tiff(data: bytes) -> np.ndarray:
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(BytesIO(data)) as tiff:
        first = tiff.pages.first
        check_shape(first.shape)
        check_shape(first.chunks)
        if not all(first.databytecounts) or max(
            map(sum, zip(first.dataoffsets, first.databytecounts, strict=True))
        ) > len(data):
            raise InputError(CUT_SHORT)
        # Each page says where the next one starts, and the last one says zero.
        if any(data[tiff.pages.next_page_offset :][: tiff.tiff.offsetsize]):
            raise InputError(CUT_SHORT)
        # Three pages may be x, y and z. Otherwise those after the first hold something else, or a thumbnail.
        pages = [page for page in tiff.pages[:4] if page.shape == first.shape == first.shape[:2]]
        values = np.stack([page.asarray() for page in pages]) if len(pages) == 3 else first.asarray()
    if len(pages) == 3 and not is_point_map(np.moveaxis(values, 0, 2)):
        return np.asarray(values[0])
    return np.moveaxis(values, 0, 2) if len(pages) == 3 or first.axes.startswith("S") else values


def _picture(data: bytes) -> np.ndarray:
    from PIL import Image

    with Image.open(BytesIO(data), formats=("JPEG", "BMP")) as picture:
        check_pixel_count(*picture.size)
        return np.asarray(picture if picture.mode == "L" else picture.convert("RGB"))
