"""The many names under which tools store the same few numbers of a camera."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.io.sensors.cameras.distortion import distortion_in
from posepipe.io.sensors.cameras.fields import Fields, numbers_in, scalar
from posepipe.space.rotations import rotation_from_quaternion

MATRIX = ("camk", "k", "cameramatrix", "intrinsicmatrix", "intrinsics", "intrinsic", "mtx")
LENS = {
    "fx": ("fx", "fu", "focallengthx"),
    "fy": ("fy", "fv", "focallengthy"),
    "cx": ("cx", "cu", "ppx", "principalpointx", "u0"),
    "cy": ("cy", "cv", "ppy", "principalpointy", "v0"),
}
WIDTH = ("width", "imagewidth", "xres", "resolutionx", "w")
HEIGHT = ("height", "imageheight", "yres", "resolutiony", "h")
SIZE = ("imagesize", "resolution", "imsize")
PROJECTION = ("p", "projectionmatrix")
DEPTH_SCALE = ("depthscale", "zmultiplicationfactor")


def has_camera(fields: Fields) -> bool:
    return _matrix_key(fields) is not None or any(name in fields for name in LENS["fx"] + LENS["fy"])


def camera_from_fields(fields: Fields, *, rectified: bool = False) -> Camera:
    width, height = image_size(fields)
    distortion, fisheye = ((), False) if rectified else distortion_in(fields)
    clip = (scalar(fields, ("clipstart",)), scalar(fields, ("clipend",)))
    if clip.count(None) == 1:
        raise InputError("clip_start and clip_end must both be given.")
    details: Fields = {"width": width, "height": height, "distortion": distortion, "fisheye": fisheye}
    details |= {"depth_scale": scalar(fields, DEPTH_SCALE), "depth_clip": None if None in clip else clip}
    details["world_from_camera"] = _world_from_camera(fields)
    lens = rectified_lens(fields) if rectified else None
    camera = _intrinsics(fields, details) if lens is None else Camera(lens[0], lens[1], lens[2], lens[3], **details)
    return _cropped(camera, fields)


def rectified_lens(fields: Fields) -> tuple[float, ...] | None:
    """fx, fy, cx and cy of ROS's P, unless it is absent or blank, as it is for a camera that was never calibrated."""
    with suppress(InputError, ValueError):
        given = next((fields[name] for name in PROJECTION if name in fields), None)
        return Camera.from_matrix(numbers_in(given, "P").reshape(3, 4)[:, :3]).lens
    return None


def _matrix_key(fields: Fields) -> str | None:
    present = (name for name in MATRIX if isinstance(fields.get(name), list | str | dict))
    return next((name for name in present if not isinstance(fields[name], dict) or "data" in fields[name]), None)


def _intrinsics(fields: Fields, details: Fields) -> Camera:
    key = _matrix_key(fields)
    if key is None:
        lens: Fields = {name: scalar(fields, spellings) for name, spellings in LENS.items()}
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


def image_size(fields: Fields) -> tuple[int | None, int | None]:
    size = [scalar(fields, WIDTH), scalar(fields, HEIGHT)]
    pair = next((fields[name] for name in SIZE if isinstance(fields.get(name), list)), None)
    if size == [None, None] and pair is not None:
        size = numbers_in(pair, "The image size").tolist()
    if size == [None, None]:
        return None, None
    if len(size) != 2 or size[0] is None or size[1] is None or size[0] % 1 or size[1] % 1:
        raise InputError(f"the image size must be a whole width and height; got {size}.")
    return int(size[0]), int(size[1])


def _cropped(camera: Camera, fields: Fields) -> Camera:
    """ROS describes the full sensor, and then the window and binning of the image."""
    window = fields["roi"] if isinstance(fields.get("roi"), dict) else {}
    across, down = (max(scalar(fields, (name,)) or 1, 1) for name in ("binningx", "binningy"))
    left, top, width, height = (scalar(window, (name,)) or 0 for name in ("xoffset", "yoffset", "width", "height"))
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
