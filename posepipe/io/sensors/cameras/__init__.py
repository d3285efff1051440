"""Cameras from the files that sensors, calibration tools and datasets write."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.io.files import PathLike, reading
from posepipe.io.sensors.cameras.documents import read_document
from posepipe.io.sensors.cameras.fields import Fields, as_word, normalised, numbers_in
from posepipe.io.sensors.cameras.intrinsics import camera_from_fields, has_camera, image_size, rectified_lens
from posepipe.io.sensors.cameras.makers import in_plain_keys
from posepipe.io.text import is_numbers


class CameraFile(NamedTuple):
    """A file that is read once, for any number of frames: its one camera, or the keys of each by its name."""

    name: str
    cameras: Camera | dict[str, Fields]


CameraLike = Camera | CameraFile | PathLike | ArrayLike | Mapping[str, Any]
Size = tuple[int, int]
MAX_GROUP_DEPTH = 4
COLOUR_WORDS = ("color", "colour", "rgb")
# Lenses that differ by less than this many pixels are the same.
SAME = 0.5

log = logging.getLogger(__name__)


def load_camera(
    source: CameraLike,
    key: str | int | None = None,
    *,
    frame: str = "",
    size: Size | None = None,
    rectified: bool | None = None,
) -> Camera:
    """A camera from a file or its keys and values, from "fx,fy,cx,cy", from those numbers, or from a 3 x 3 matrix.

    Where a file holds several cameras, `key` chooses. Without it, the one named like `frame` (the
    depth file's stem) is taken, else the only one for an image of that `size` (width, height), else
    the depth camera; any other choice would be a guess and is refused. For an image that is already
    `rectified`, ROS's P is used and no distortion is undone.
    """
    if isinstance(source, Camera):
        return replace(source, distortion=(), fisheye=False) if rectified else source
    if isinstance(source, Mapping):
        return _chosen(_cameras_of(source), "the camera", key, frame, size, rectified)
    if isinstance(source, str | os.PathLike) and not is_numbers(source):
        source = read_camera_file(source)
    if not isinstance(source, CameraFile):
        return _from_numbers(numbers_in(os.fspath(source) if isinstance(source, os.PathLike) else source, "A camera"))
    if isinstance(source.cameras, Camera):
        return source.cameras
    with reading(source.name, "camera file"):
        return _chosen(source.cameras, source.name, key, frame, size, rectified)


def read_camera_file(path: PathLike) -> CameraFile:
    name = os.fspath(path)
    with reading(name, "camera file"):
        document = read_document(name)
        is_bare = isinstance(document, np.ndarray)
        return CameraFile(name, replace(_from_numbers(document), name=name) if is_bare else _cameras_of(document))


def _from_numbers(numbers: np.ndarray) -> Camera:
    if numbers.size == 4:
        return Camera(*numbers.tolist())
    # ScanNet pads K to 4 x 4, and a projection matrix pads it to 3 x 4.
    if numbers.size in (12, 16) and not numbers.reshape(-1, 4)[:3, 3].any():
        numbers = numbers.reshape(-1, 4)[:3, :3]
    if numbers.size != 9:
        raise InputError(
            f"A camera is 4 numbers (fx,fy,cx,cy) or a 3 x 3 matrix; got {numbers.size} numbers. "
            "Decimals take a point, not a comma."
        )
    return Camera.from_matrix(numbers)


def _cameras_of(document: Any) -> dict[str, Fields]:
    cameras = dict(_cameras_in(in_plain_keys(normalised(document)), {}, ()))
    if not cameras:
        raise InputError(
            "no camera intrinsics found. Expected fx, fy, cx and cy, a matrix such as K or cam_K, or 9 numbers."
        )
    return cameras


def _chosen(
    cameras: dict[str, Fields],
    source: str,
    key: str | int | None,
    frame: str,
    size: Size | None,
    rectified: bool | None,
) -> Camera:
    fitting = [name for name, fields in cameras.items() if _suits(fields, size)] or list(cameras)
    name = _choose(list(cameras), fitting, key, frame)
    label, fields = f"{source} [{name}]" if name else source, cameras[name]
    if len(cameras) > 1:
        log.info("Using camera '%s' of the %d in %s (choose with --camera-key).", name, len(cameras), source)
    if key is None and "depth" in name:
        _doubt_alignment(source, fields, {other: cameras[other] for other in fitting})
    if rectified is None:
        rectified = _doubt_rectification(label, fields)
    return replace(camera_from_fields(fields, rectified=rectified), name=label)


def _cameras_in(node: Any, inherited: Fields, path: tuple[str, ...]) -> Iterator[tuple[str, Fields]]:
    """Every group of keys that describes a camera, with the other values of the groups round it."""
    if isinstance(node, list):
        node = {str(i): item for i, item in enumerate(node)}
    if not isinstance(node, dict) or len(path) > MAX_GROUP_DEPTH:
        return
    if has_camera(node):
        yield ".".join(path), inherited | node
        return
    beside = {k: v for k, v in node.items() if not isinstance(v, dict) or "data" in v or k.startswith("distortion")}
    for key, child in node.items():
        yield from _cameras_in(child, inherited | beside, (*path, key))


def _suits(fields: Fields, size: Size | None) -> bool:
    """Whether the camera may be for an image of that size. `usualsize` is that of a maker's mode, and does not bind."""
    own = fields.get("usualsize") or image_size(fields)
    return size is None or own == (None, None) or own == size


def _choose(names: list[str], fitting: list[str], key: str | int | None, frame: str) -> str:
    def like(wanted: str, among: list[str]) -> list[str]:
        word = as_word(wanted)
        return [name for name in among if word and (name.lstrip("0") == word.lstrip("0") or word in name.split("."))]

    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    if key is not None:
        for options in (like(str(key), names), like(str(key), fitting)):
            if len(options) == 1:
                return options[0]
        raise InputError(f"no single camera is named {key!r}. The file holds: {listed or 'one unnamed camera'}.")
    # A ZED's depth is its left camera's.
    for_depth = [name for name in fitting if "depth" in name or name.startswith("leftcam")]
    for options in (names, like(frame, names), fitting, for_depth):
        if len(options) == 1:
            return options[0]
    raise InputError(f"the file holds {len(names)} cameras ({listed}). Choose one with --camera-key.")


def _doubt_alignment(source: str, chosen: Fields, fitting: dict[str, Fields]) -> None:
    own = camera_from_fields(chosen).lens
    for name, fields in fitting.items():
        if fields is not chosen and any(word in name for word in COLOUR_WORDS):
            with suppress(InputError):
                if not np.allclose(camera_from_fields(fields).lens, own, rtol=0, atol=SAME):
                    log.warning(
                        "%s also holds a colour camera. If the depth was aligned to the colour image, every pose "
                        "will be off: give --camera-key %s. Naming the depth camera ends this warning.",
                        *(source, name),
                    )


def _doubt_rectification(label: str, fields: Fields) -> bool:
    """Whether to take the image as rectified, where nobody has said."""
    lens = rectified_lens(fields)
    if lens is None or np.allclose(
        camera_from_fields(fields, rectified=True).lens, camera_from_fields(fields).lens, 0, SAME
    ):
        return bool(fields.get("alwaysrectified"))
    if fields.get("alwaysrectified"):
        log.warning(
            "%s describes the raw lens, and this sensor's depth is rectified. The rectified camera is estimated as "
            "%.1f,%.1f,%.1f,%.1f; for exact poses, give the one that the sensor's SDK reports.",
            *(label, *lens),
        )
        return True
    log.warning(
        "In %s, K and P differ. K and its distortion are used, which is right for a raw image. "
        "If the image is already rectified, give --rectified; --unrectified ends this warning.",
        label,
    )
    return False
