"""A depth map with its camera, in the one form that the stages take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError, check_positive
from posepipe.geometry.camera import Camera
from posepipe.space import Poses

MAX_PIXELS = 40_000_000
# Depth is held as float32, and kernels square it and its inverse.
DEPTH_LIMITS = (1e-12, 1e12)
# A principal point may be far off centre, but not many images away.
MAX_OFF_CENTRE = 10


class DepthKind(NamedTuple):
    """What an image stores: z, the distance `along_ray`, or OpenGL's buffer between the `clip` planes."""

    along_ray: bool = False
    clip: tuple[float, float] | None = None

    @classmethod
    def parse(cls, text: str | None) -> DepthKind:
        name, *numbers = (text or "z").strip().lower().split(":")
        if name in ("z", "range") and not numbers:
            return cls(along_ray=name == "range")
        try:
            near, far = map(float, numbers)
        except ValueError:
            near = far = math.nan
        if name != "zbuffer" or not 0 < near < far:
            raise InputError(f"The depth kind is z, range, or zbuffer:NEAR:FAR with 0 < NEAR < FAR; got {text!r}.")
        return cls(clip=(near, far))


@dataclass(frozen=True, eq=False)
class DepthMap:
    """Depth along z as float32 (height, width), 0 where missing, free of lens distortion.

    Make one with `from_array`. `camera` is the ideal pinhole, and `raw_camera` the one given.
    Where there is a `mask`, parts are searched only on it; the whole frame still checks them.
    A map made from a cloud has `sensor_from_view`, which leads back to the cloud's frame.
    `scale` is what the stored values were multiplied by. On the same pixels, `color` is an RGB image
    of bytes, and `background` is the depth of the empty cell. If it `doubts_world`, a search warns of a floor that
    does not face up in the world.
    """

    z: np.ndarray
    camera: Camera
    raw_camera: Camera
    mask: np.ndarray | None = None
    sensor_from_view: Poses | None = None
    scale: float = 1.0
    color: np.ndarray | None = None
    background: np.ndarray | None = None
    doubts_world: bool = False

    @classmethod
    def from_array(
        cls, values: ArrayLike, camera: Camera, depth_scale: float | None = None, depth_kind: str | None = None
    ) -> DepthMap:
        """From stored values, which `depth_scale` (by default the camera's, else 1) multiplies.

        `depth_kind` is what they hold: "z" (the default), "range" along the ray, or "zbuffer:NEAR:FAR".
        Zero, NaN, infinite, negative and saturated values are missing.
        """
        stored, kind = single_channel(np.asarray(values)), DepthKind.parse(depth_kind)
        _check_camera(camera, stored.shape)
        scale = (camera.depth_scale or 1.0) if depth_scale is None else depth_scale
        check_positive("The depth scale", scale)
        if stored.dtype == np.uint16:
            # Each value is worked out once, and no pixel ever takes eight bytes.
            z = np.ascontiguousarray(_as_z(np.arange(1 << 16, dtype=np.uint16), camera, kind, scale)[stored])
        else:
            z = _as_z(stored, camera, kind, scale)
        if camera.is_distorted:
            z = _undistort(z, camera)
        if kind.along_ray:
            z /= np.linalg.norm(camera.rays(z.shape), axis=2)
        if not z.any():
            raise InputError("The depth map has no valid pixel: all are zero, negative, NaN, infinite or saturated.")
        height, width = z.shape
        return cls(z, replace(camera, width=width, height=height, distortion=(), fisheye=False), camera, scale=scale)

    def with_mask(self, mask: ArrayLike) -> DepthMap:
        """Search only where `mask`, which has the size of the stored image, is not zero."""
        keep = np.asarray(mask) != 0
        if keep.shape != self.z.shape:
            raise InputError(f"The mask has shape {keep.shape}, but the depth map has {self.z.shape}.")
        if self.raw_camera.is_distorted:
            keep = _undistort(keep.astype(np.float32), self.raw_camera) > 0
        return replace(self, mask=keep)

    def from_view(self) -> Poses:
        """To the frame that poses are reported in: a cloud's own, and otherwise the same."""
        return Poses.identity() if self.sensor_from_view is None else self.sensor_from_view

    @cached_property
    def world_from_view(self) -> Poses | None:
        """Where the camera that `z` is seen from stands in the world, if that is known."""
        if self.camera.world_from_camera is None:
            return None
        return Poses.from_matrix(self.camera.world_from_camera) @ self.from_view()

    def points(self, skip: int = 1) -> np.ndarray:
        """The point (height, width, 3) that each pixel sees, or every nth; zero where missing."""
        z = self.z[::skip, ::skip]
        return Camera(*np.divide(self.camera.lens, skip)).rays(z.shape) * z[..., None]


def check_pixel_count(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"{width} x {height} is over the limit of {MAX_PIXELS:,} pixels. Crop or shrink the image.")


def single_channel(stored: np.ndarray) -> np.ndarray:
    """Depth (height, width) from an image whose channels are equal, or of which only one is used."""
    if stored.dtype.kind not in "iuf":
        raise InputError(f"Depth must be numbers, not {stored.dtype}.")
    if stored.ndim == 3 and stored.shape[0] == 1 and stored.shape[2] > 4:
        stored = stored[0]
    if stored.ndim not in (2, 3) or stored.shape[2:] not in ((), (1,), (3,), (4,)) or min(stored.shape[:2]) < 2:
        raise InputError(f"A depth map has shape (height, width); got {stored.shape}.")
    check_pixel_count(stored.shape[1], stored.shape[0])
    if stored.ndim == 3:
        used = used_channels(stored[..., :3]) or used_channels(stored) or [stored[..., 0]]
        if len(used) > 1:
            raise InputError(
                "This is a colour picture, not a depth map: its channels differ. Use the sensor's raw depth."
            )
        stored = used[0]
    if stored.dtype.itemsize == 1:
        raise InputError(
            "This is an 8-bit picture, not a depth map. Save the sensor's depth as 16-bit PNG or as floats."
        )
    return stored


def used_channels(image: np.ndarray) -> list[np.ndarray]:
    """The distinct channels of an image (height, width, n), less those that are the same everywhere, as alpha is."""
    channels: list[np.ndarray] = []
    for channel in np.moveaxis(image, 2, 0):
        blank = np.array_equal(channel, np.broadcast_to(channel[0, 0], channel.shape), equal_nan=True)
        if not (blank or any(np.array_equal(channel, other, equal_nan=True) for other in channels)):
            channels.append(channel)
    return channels


def _check_camera(camera: Camera, shape: tuple[int, ...]) -> None:
    height, width = shape
    if camera.width is not None and (camera.width, camera.height) != (width, height):
        raise InputError(
            f"The image is {width} x {height}, but {camera.name} is for {camera.width} x {camera.height}. "
            "Use the calibration for this resolution, or give --camera fx,fy,cx,cy for the image as it is."
        )
    side = max(shape)
    if not side / 200 < min(camera.fx, camera.fy) <= max(camera.fx, camera.fy) < side * 1e4:
        raise InputError(
            f"A focal length of {camera.fx:g}, {camera.fy:g} does not suit a {width} x {height} image. "
            "Give it in pixels, not in millimetres."
        )
    if max(abs(camera.cx), abs(camera.cy)) > MAX_OFF_CENTRE * side:
        raise InputError(
            f"The principal point {camera.cx:g}, {camera.cy:g} is far outside the {width} x {height} image."
        )


def _as_z(stored: np.ndarray, camera: Camera, kind: DepthKind, scale: float) -> np.ndarray:
    with np.errstate(all="ignore"):
        z = (_decode(stored, camera, kind) * scale).astype(np.float32, order="C")
        z[~((z > DEPTH_LIMITS[0]) & (z < DEPTH_LIMITS[1]))] = 0
    return z


def _decode(stored: np.ndarray, camera: Camera, kind: DepthKind) -> np.ndarray:
    z = stored.astype(np.float64)
    if kind.clip is not None:
        near, far = kind.clip
        z /= 1 if stored.dtype.kind == "f" else np.iinfo(stored.dtype).max
        if (z > 1).any():
            raise InputError(f"A z-buffer holds 0 to 1, and this image reaches {np.nanmax(z):g}. Check --depth-kind.")
        # Where nothing was drawn, the buffer is still 1.
        return np.where((z > 0) & (z < 1), near / (1 - z * (1 - near / far)), 0)
    if stored.dtype.kind == "f":
        z[stored == np.finfo(stored.dtype).max] = 0
        return z
    if camera.depth_clip is not None:
        start, end = camera.depth_clip
        z = start + (end - start) * z / 65535
    z[stored == np.iinfo(stored.dtype).max] = 0
    return z


def undistortion_maps(camera: Camera, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel of the ideal pinhole, its u and v in the stored image."""
    import cv2

    k = camera.as_matrix()
    make_map: Any = cv2.fisheye.initUndistortRectifyMap if camera.fisheye else cv2.initUndistortRectifyMap
    u, v = make_map(k, np.array(camera.distortion, float), np.eye(3), k, shape[::-1], cv2.CV_32FC1)
    return u, v


def _undistort(image: np.ndarray, camera: Camera) -> np.ndarray:
    import cv2

    u, v = undistortion_maps(camera, image.shape)
    nearest, blended = cv2.remap(image, u, v, cv2.INTER_NEAREST), cv2.remap(image, u, v, cv2.INTER_LINEAR)
    # Blending is more exact on a surface, but would invent points across a depth edge.
    return np.where(np.abs(blended - nearest) < 2 * nearest / camera.fx, blended, nearest)
