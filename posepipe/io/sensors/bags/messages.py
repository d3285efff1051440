"""The images, clouds and cameras in ROS's messages, as a recording or rclpy gives them."""

import re
import struct
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import Cloud
from posepipe.geometry.depth import check_pixel_count
from posepipe.io.limits import check_point_count
from posepipe.io.sensors.images import decode_image

IMAGE, COMPRESSED, CLOUD, INFO = (
    f"sensor_msgs/msg/{name}" for name in ("Image", "CompressedImage", "PointCloud2", "CameraInfo")
)
DEPTH_ENCODINGS = {"16UC1": "u2", "mono16": "u2", "16SC1": "i2", "32SC1": "i4", "32FC1": "f4", "64FC1": "f8"}
# The channels in their order, and the bits of each.
COLOR_ENCODING = re.compile(r"(rgba?|bgra?|mono)(8|16)")
# PointField's data types, from 1.
FIELD_TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")
# Depth and colour that are not triggered together lie up to half a frame apart: so many nanoseconds at 5 a second.
COLOR_SLACK = 10**8


def stamp_of(message: Any) -> int:
    """In nanoseconds; 0 for a message without a header."""
    header = getattr(message, "header", None)
    return 0 if header is None else int(header.stamp.sec) * 10**9 + int(header.stamp.nanosec)


def encoding_of(message: Any) -> str:
    """Of an image, also a compressed one."""
    return str(message.encoding if hasattr(message, "encoding") else message.format.partition(";")[0].strip())


def is_color(message: Any) -> bool:
    return bool(re.match(r"(?i)rgb|bgr|yuv|yuyv|uyvy|bayer|jpe?g", encoding_of(message)))


def is_cloud(message: Any) -> bool:
    return hasattr(message, "fields")


def metres_of(values: np.ndarray | Cloud, millimetres: float | None = None) -> float:
    """In one value. By ROS's convention, whole numbers are millimetres unless stated, and all else is metres."""
    is_whole = isinstance(values, np.ndarray) and values.dtype.kind in "iu"
    return (millimetres or 1) / 1000 if is_whole else 1.0


def depth_values(message: Any) -> np.ndarray | Cloud:
    """Of an Image, a CompressedImage or a PointCloud2."""
    if is_cloud(message):
        return _cloud(message)
    if hasattr(message, "format"):
        return _compressed_depth(message)
    if message.encoding not in DEPTH_ENCODINGS:
        raise InputError(f"these images are {message.encoding}, not depth. Choose another --topic.")
    check_pixel_count(message.width, message.height)
    dtype = DEPTH_ENCODINGS[message.encoding]
    return _grid(message, dtype, 0, (message.step, int(dtype[1])))


def color_values(message: Any) -> np.ndarray:
    """RGB or grey, of an Image or a CompressedImage."""
    if hasattr(message, "format"):
        return decode_image(bytes(message.data), "color")
    if (layout := COLOR_ENCODING.fullmatch(message.encoding)) is None:
        raise InputError(f"colour that is encoded as {message.encoding} is not read. Record it as rgb8 or bgr8.")
    check_pixel_count(message.width, message.height)
    names, size = layout[1], int(layout[2]) // 8
    places, count = ([0], 1) if names == "mono" else ([names.index(name) for name in "rgb"], len(names))
    return np.dstack([_grid(message, f"u{size}", place * size, (message.step, count * size)) for place in places])


def camera_fields(info: Any) -> dict[str, Any]:
    """A CameraInfo as the keys of a camera file."""
    return {name: _plain(getattr(info, name)) for name in _field_names(info) if name != "header"}


def _field_names(message: Any) -> list[str]:
    """rosbags makes dataclasses, and rclpy classes of its own. Anything else has none."""
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    return list(getattr(message, "__dataclass_fields__", ()))


def _plain(value: Any) -> Any:
    if names := _field_names(value):
        return {name: _plain(getattr(value, name)) for name in names}
    return value.tolist() if hasattr(value, "tolist") else value


def _grid(message: Any, dtype: str, offset: int, strides: tuple[int, int]) -> np.ndarray:
    """One value of each pixel or point. Rows and points may be padded."""
    kind, shape = np.dtype((">" if message.is_bigendian else "<") + dtype), (message.height, message.width)
    if (
        strides[0] < shape[1] * strides[1]
        or offset + kind.itemsize > strides[1]
        or len(message.data) < shape[0] * strides[0]
    ):
        raise InputError("the message is cut short: its size and steps promise more data than it holds.")
    return np.ndarray(shape, kind, np.ascontiguousarray(message.data), offset, strides)


def _compressed_depth(message: Any) -> np.ndarray:
    """compressedDepth puts 12 bytes before a PNG, and stores floats as 16-bit inverse depth."""
    data, stated = message.data.tobytes(), message.format
    if "rvl" in stated:
        raise InputError("depth compressed by RVL is not read. Record it raw, or with the format png.")
    if "compressedDepth" not in stated:
        return decode_image(data)
    values = decode_image(data[12:])
    if not stated.startswith("32FC1"):
        return values
    factor, shift = struct.unpack_from("<ff", data, 4)
    with np.errstate(all="ignore"):
        return np.where(values > 0, factor / (values - shift), 0)


def _cloud(message: Any) -> Cloud:
    check_point_count(message.width * message.height)
    fields = {field.name: field for field in message.fields}
    if not all(axis in fields and 1 <= fields[axis].datatype <= len(FIELD_TYPES) for axis in "xyz"):
        raise InputError(f"a cloud needs numbers called x, y and z, and this one has: {', '.join(fields) or 'none'}.")
    # Some drivers leave row_step at zero for a cloud of one row.
    strides = (message.row_step if message.height > 1 else message.width * message.point_step, message.point_step)
    axes = [_grid(message, FIELD_TYPES[fields[axis].datatype - 1], fields[axis].offset, strides) for axis in "xyz"]
    with np.errstate(invalid="ignore"):
        points = np.stack(axes, axis=2).astype(float)
    return Cloud(points if min(points.shape[:2]) > 1 else points.reshape(-1, 3))
