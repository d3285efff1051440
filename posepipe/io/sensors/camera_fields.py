"""The many names under which tools store the same few numbers of a camera."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.io.text import NUMBER
from posepipe.space.rotations import rotation_from_quaternion

Fields = dict[str, Any]

# Names are compared in lower case, without spaces, hyphens and underscores.
MATRIX = ("camk", "k", "cameramatrix", "intrinsicmatrix", "intrinsics", "intrinsic", "mtx")
LENS = {
    "fx": ("fx", "fu", "focallengthx"),
    "fy": ("fy", "fv", "focallengthy"),
    "cx": ("cx", "cu", "ppx", "principalpointx", "u0"),
    "cy": ("cy", "cv", "ppy", "principalpointy", "v0"),
}
WIDTH, HEIGHT = ("width", "imagewidth", "xres", "w"), ("height", "imageheight", "yres", "h")
SIZE = ("imagesize", "resolution", "imsize")
DISTORTION = (
    "distortioncoefficients",
    "distortioncoeffs",
    "distcoeffs",
    "distcoeff",
    "distortion",
    "coeffs",
    "dist",
    "d",
)
COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
FISHEYE_MODELS = ("equidistant", "fisheye", "kannalabrandt4")
PINHOLE_MODELS = (
    "plumbbob",
    "rationalpolynomial",
    "brownconrady",
    "modifiedbrownconrady",
    "radtan",
    "opencv",
    "pinhole",
    "none",
    "",
)
DEPTH_SCALE = ("depthscale", "zmultiplicationfactor")


def normalised(node: Any) -> Any:
    """The same data, with every key in its compared form."""
    if isinstance(node, list):
        return [normalised(item) for item in node]
    if not isinstance(node, Mapping):
        return node
    result = {}
    for key, value in node.items():
        name = _word(key)
        if name in result:
            raise InputError(f"the key {key!r} appears twice, in different spellings. Keep one.")
        result[name] = normalised(value)
    return result


def numbers_in(value: Any, what: str) -> np.ndarray:
    """The flat numbers of a value: a number, nested lists, text, or a matrix with `data`."""
    if isinstance(value, Mapping) and "data" in value:
        value = value["data"]
    if isinstance(value, str):
        value = re.findall(r"[^\s,;\[\]()\"]+", value)
        if not all(re.fullmatch(NUMBER, word) for word in value):
            raise InputError(f"{what} must be numbers; got {' '.join(value)[:60]!r}.")
    try:
        numbers = np.array(value, float).ravel()
    except (TypeError, ValueError, OverflowError):
        numbers = np.array([np.nan])
    if isinstance(value, bool) or not np.isfinite(numbers).all():
        raise InputError(f"{what} must be finite numbers; got {str(value)[:60]}.")
    return numbers


def has_camera(fields: Fields) -> bool:
    return _matrix_key(fields) is not None or any(name in fields for name in LENS["fx"] + LENS["fy"])


def camera_from_fields(fields: Fields) -> Camera:
    width, height = _size(fields)
    distortion, fisheye = _distortion(fields)
    clip = (_scalar(fields, ("clipstart",)), _scalar(fields, ("clipend",)))
    if clip.count(None) == 1:
        raise InputError("clip_start and clip_end must both be given.")
    details: Fields = {"width": width, "height": height, "distortion": distortion, "fisheye": fisheye}
    details |= {"depth_scale": _scalar(fields, DEPTH_SCALE), "depth_clip": None if None in clip else clip}
    details["world_from_camera"] = _world_from_camera(fields)
    return _cropped(_intrinsics(fields, details), fields)


def _word(key: Any) -> str:
    return re.sub(r"[\s_-]", "", str(key).lower())


def _matrix_key(fields: Fields) -> str | None:
    present = (name for name in MATRIX if isinstance(fields.get(name), list | str | dict))
    return next((name for name in present if not isinstance(fields[name], dict) or "data" in fields[name]), None)


def _scalar(fields: Fields, names: tuple[str, ...]) -> float | None:
    name = next((name for name in names if fields.get(name) is not None), None)
    if name is None:
        return None
    numbers = numbers_in(fields[name], name)
    if numbers.size != 1:
        raise InputError(f"{name} must be one number; got {fields[name]!r}. Decimals take a point, not a comma.")
    return float(numbers[0])


def _intrinsics(fields: Fields, details: Fields) -> Camera:
    key = _matrix_key(fields)
    if key is None:
        lens: Fields = {name: _scalar(fields, spellings) for name, spellings in LENS.items()}
        if None in lens.values():
            raise InputError(f"the camera lacks {' and '.join(name for name in lens if lens[name] is None)}.")
        return Camera(**(lens | details))
    numbers = numbers_in(fields[key], key)
    if numbers.size == 4 and key == "intrinsics":
        return Camera(numbers[0], numbers[1], numbers[2], numbers[3], **details)
    # Open3D and MATLAB store this one by columns, which puts the principal point in the last row.
    if key == "intrinsicmatrix" and numbers.size == 9 and not numbers[[2, 5]].any():
        numbers = numbers.reshape(3, 3).T
    return Camera.from_matrix(numbers, **details)


def _size(fields: Fields) -> tuple[int | None, int | None]:
    size = [_scalar(fields, WIDTH), _scalar(fields, HEIGHT)]
    pair = next((fields[name] for name in SIZE if isinstance(fields.get(name), list)), None)
    if size == [None, None] and pair is not None:
        size = numbers_in(pair, "The image size").tolist()
    if size == [None, None]:
        return None, None
    if len(size) != 2 or size[0] is None or size[1] is None or size[0] % 1 or size[1] % 1:
        raise InputError(f"the image size must be a whole width and height; got {size}.")
    return int(size[0]), int(size[1])


def _distortion(fields: Fields) -> tuple[tuple[float, ...], bool]:
    model = _word(fields.get("distortionmodel") or fields.get("model") or "").removeprefix("distortion.")
    model = "fisheye" if _scalar(fields, ("fisheyemodel",)) else model.removeprefix("rs2distortion")
    key = next((name for name in DISTORTION if fields.get(name) is not None), None)
    named = fields if key is None else fields[key]
    if isinstance(named, dict) and "data" not in named:
        names = ("k1", "k2", "k3", "k4") if model in FISHEYE_MODELS else COEFFICIENTS
        values = np.array([_scalar(named, (name,)) or 0.0 for name in names])
    else:
        values = numbers_in(named, str(key))
    if not values.any():
        return (), False
    if model in FISHEYE_MODELS:
        return tuple(values[: 4 if not values[4:].any() else None].tolist()), True
    # RealSense's "inverse" model goes the same way as the plain one in its current SDK.
    if model not in (*PINHOLE_MODELS, "inversebrownconrady") and "distortionmodel" in fields:
        raise InputError(
            f"the distortion model {fields['distortionmodel']!r} is not supported. Undistort the image first."
        )
    return tuple(values.tolist()), False


def _cropped(camera: Camera, fields: Fields) -> Camera:
    """ROS describes the full sensor, and then the window and binning of the image."""
    window = fields["roi"] if isinstance(fields.get("roi"), dict) else {}
    across, down = (max(_scalar(fields, (name,)) or 1, 1) for name in ("binningx", "binningy"))
    left, top, width, height = (_scalar(window, (name,)) or 0 for name in ("xoffset", "yoffset", "width", "height"))
    if camera.width is None or camera.height is None or (across, down, width, height) == (1, 1, 0, 0):
        return camera
    return replace(
        camera,
        fx=camera.fx / across,
        fy=camera.fy / down,
        cx=(camera.cx - left) / across,
        cy=(camera.cy - top) / down,
        width=int((width or camera.width) // across),
        height=int((height or camera.height) // down),
    )


def _world_from_camera(fields: Fields) -> np.ndarray | None:
    if "worldfromcamera" in fields:
        return numbers_in(fields["worldfromcamera"], "world_from_camera")
    if "fu" not in fields or not ("location" in fields or "rotation" in fields):
        return None
    location, quaternion = (numbers_in(fields.get(name, []), name) for name in ("location", "rotation"))
    if location.size != 3:
        raise InputError(f"location takes 3 numbers; got {location.size}.")
    return np.column_stack([rotation_from_quaternion(quaternion), location])
