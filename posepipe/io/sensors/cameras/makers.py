"""Makers' calibration files whose numbers do not mean what plain keys mean."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from posepipe.errors import InputError, check_positive
from posepipe.io.sensors.cameras.fields import Fields, numbers_in, scalar
from posepipe.io.sensors.cameras.intrinsics import camera_from_fields

Pair = tuple[int, int]


class Mode(NamedTuple):
    """An image of `size`, cut at `corner` from the whole sensor scaled to `whole`."""

    whole: Pair
    corner: Pair
    size: Pair


KINECT_MODES = {
    "depth": (
        Mode((1024, 1024), (192, 180), (640, 576)),
        Mode((512, 512), (96, 90), (320, 288)),
        Mode((1024, 1024), (0, 0), (1024, 1024)),
        Mode((512, 512), (0, 0), (512, 512)),
    ),
    "color": (
        *(Mode((w, w * 3 // 4), (0, w * 3 // 32), (w, w * 9 // 16)) for w in (1280, 1920, 2560, 3840)),
        *(Mode((w, w * 3 // 4), (0, 0), (w, w * 3 // 4)) for w in (2048, 4096)),
    ),
}
KINECT_PURPOSES = {"CALIBRATION_CameraPurposeDepth": "depth", "CALIBRATION_CameraPurposePhotoVideo": "color"}
ZED_SIZES = {
    "2k": (2208, 1242),
    "fhd1200": (1920, 1200),
    "fhd": (1920, 1080),
    "hd": (1280, 720),
    "svga": (960, 600),
    "vga": (672, 376),
}


def in_plain_keys(document: Any) -> Any:
    """A maker's document in the keys that any camera file may use; any other document as it is."""
    keys = document if isinstance(document, dict) else ()
    convert = next((convert for mark, convert in MAKERS.items() if any(key.startswith(mark) for key in keys)), None)
    return document if convert is None else convert(document)


def _azure_kinect(document: Fields) -> Fields:
    """A camera for each mode. The factory's numbers are shares of the sensor's sides, from its corner."""
    cameras = {}
    for entry in document["calibrationinformation"]["cameras"]:
        if (purpose := KINECT_PURPOSES.get(entry["purpose"])) is None:
            continue
        model, numbers = entry["intrinsics"]["modeltype"], entry["intrinsics"]["modelparameters"]
        cx, cy, fx, fy, k1, k2, k3, k4, k5, k6, *centre, p2, p1 = numbers_in(numbers, "ModelParameters")[:14].tolist()
        if not model.endswith("BrownConrady") or centre != [0, 0]:
            raise InputError(f"the lens model {model!r} is supported only as Brown-Conrady's 14 numbers, centred.")
        if entry["sensorwidth"] * 9 == entry["sensorheight"] * 16:
            # Early units calibrated only the middle three quarters of the colour sensor's rows.
            cy, fy = 0.125 + 0.75 * cy, 0.75 * fy
        for (across, down), (left, top), (width, height) in KINECT_MODES[purpose]:
            cameras[f"{purpose}.{width}x{height}"] = {
                "k": [fx * across, 0, cx * across - left - 0.5, 0, fy * down, cy * down - top - 0.5, 0, 0, 1],
                "d": [k1, k2, p1, p2, k3, k4, k5, k6],
                "resolution": [width, height],
            }
    return cameras


def _zed(document: Fields) -> Fields:
    """The file holds the raw lenses, and depth is computed after rectifying them."""
    cameras = {}
    for mode, size in ZED_SIZES.items():
        pair = {name: document[name] for name in (f"leftcam{mode}", f"rightcam{mode}") if name in document}
        projections = _rectified(list(pair.values()), document.get("stereo", {}), mode)
        for (name, fields), projection in zip(pair.items(), projections, strict=False):
            cameras[name] = fields | {"usualsize": size, "p": projection, "alwaysrectified": True}
    return cameras or document


def _rectified(pair: list[Fields], stereo: Fields, mode: str) -> list[list[float]]:
    import cv2

    cameras = [camera_from_fields(fields) for fields in pair]
    turn = np.array([scalar(stereo, (axis + mode,)) or 0.0 for axis in ("rx", "cv", "rz")])
    if not (turn.any() or any(camera.is_distorted for camera in cameras)):
        return [[], []]
    left, right = cameras[0], cameras[-1]
    baseline, down, along = (scalar(stereo, (name + mode, name)) or 0.0 for name in ("baseline", "ty", "tz"))
    first, second = (np.array(one.distortion or [0.0] * 4) for one in (left, right))
    rotation, shift = cv2.Rodrigues(turn)[0], np.array([[baseline or 1.0], [down], [along]])
    result = cv2.stereoRectify(
        left.as_matrix(), first, right.as_matrix(), second, ZED_SIZES[mode], rotation, shift, alpha=0
    )
    return [result[2].ravel().tolist(), result[3].ravel().tolist()]


def _open3d_recording(document: Fields) -> Fields:
    """Its depth_scale is stored values to the metre, so it divides."""
    if (per_metre := scalar(document, ("depthscale",))) is None or "intrinsicmatrix" not in document:
        return document
    check_positive("depth_scale", per_metre)
    return document | {"depthscale": 1 / per_metre}


# By how a key starts that only this maker writes.
MAKERS: dict[str, Callable[[Fields], Fields]] = {
    "calibrationinformation": _azure_kinect,
    "leftcam": _zed,
    "streamlengthusec": _open3d_recording,
    "depthformat": _open3d_recording,
}
