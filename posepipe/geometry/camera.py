"""A pinhole camera with OpenCV's axes: x right, y down, z forward, pixel centres at whole numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError, check_positive
from posepipe.space import Poses

DISTORTION_LENGTHS = (0, 4, 5, 8, 12, 14)


@dataclass(frozen=True)
class Camera:
    """Intrinsics in pixels, and what else a camera file may say.

    `distortion` is OpenCV's k1, k2, p1, p2, k3, ...; with `fisheye`, its equidistant k1 to k4.
    `depth_scale` multiplies stored depth. `depth_clip` is Siléane's (clip_start, clip_end).
    `name` says where the camera came from, for messages.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    width: int | None = None
    height: int | None = None
    distortion: tuple[float, ...] = ()
    fisheye: bool = False
    depth_scale: float | None = None
    depth_clip: tuple[float, float] | None = None
    world_from_camera: np.ndarray | None = field(default=None, compare=False)
    name: str = field(default="the camera", compare=False)

    def __post_init__(self) -> None:
        if not all(math.isfinite(x) for x in (*self.lens, *self.distortion)) or min(self.fx, self.fy) <= 0:
            raise InputError(f"fx and fy must be positive and every value finite; got fx, fy, cx, cy = {self.lens}.")
        if (self.width is None) != (self.height is None) or any(
            n is not None and n < 1 for n in (self.width, self.height)
        ):
            raise InputError(f"A camera's size is a positive width and height; got {self.width} x {self.height}.")
        if len(self.distortion) not in ((4,) if self.fisheye else DISTORTION_LENGTHS):
            raise InputError(f"Distortion has 4, 5, 8, 12 or 14 coefficients (fisheye: 4); got {len(self.distortion)}.")
        if self.depth_scale is not None:
            check_positive("depth_scale", self.depth_scale)
        if self.depth_clip is not None and not 0 <= self.depth_clip[0] < self.depth_clip[1] < math.inf:
            raise InputError(f"clip_start must be below clip_end and not negative; got {self.depth_clip}.")
        if self.world_from_camera is not None:
            object.__setattr__(self, "world_from_camera", rigid_matrix(self.world_from_camera))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, **details: Any) -> Camera:
        """From K, as 3 x 3 or as nine numbers by rows."""
        k = np.asarray(matrix, float)
        if k.size != 9:
            raise InputError(f"A camera matrix has 9 numbers; got {k.size}.")
        k = k.reshape(3, 3)
        if not np.allclose([k[1, 0], k[2, 0], k[2, 1], k[2, 2]], [0, 0, 0, 1], atol=1e-6):
            raise InputError(f"A camera matrix reads fx 0 cx, 0 fy cy, 0 0 1; got {k.tolist()}. Is it transposed?")
        # Calibrations carry a skew of a small fraction of a pixel, which changes no pose.
        if abs(k[0, 1]) > 2e-3 * abs(k[0, 0]):
            raise InputError(f"The camera matrix has a skew of {k[0, 1]:g}. Rectify the image first.")
        return cls(float(k[0, 0]), float(k[1, 1]), float(k[0, 2]), float(k[1, 2]), **details)

    def as_matrix(self) -> np.ndarray:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], float)

    @property
    def lens(self) -> tuple[float, float, float, float]:
        return float(self.fx), float(self.fy), float(self.cx), float(self.cy)

    @property
    def is_distorted(self) -> bool:
        """A fisheye bends lines even if all its coefficients are zero."""
        return self.fisheye or any(self.distortion)

    def project(self, points: np.ndarray) -> np.ndarray:
        """Points (..., 3) to undistorted pixels (..., 2)."""
        return points[..., :2] / points[..., 2:] * (self.fx, self.fy) + (self.cx, self.cy)

    def rays(self, shape: tuple[int, ...]) -> np.ndarray:
        """For each pixel of an image (height, width), the point that it sees at z = 1."""
        v, u = np.indices(shape)
        return np.stack([(u - self.cx) / self.fx, (v - self.cy) / self.fy, np.ones(shape)], axis=-1)


def rigid_matrix(values: ArrayLike) -> np.ndarray:
    """A checked 4 x 4 transform from 12 or 16 numbers by rows."""
    numbers = np.asarray(values, float).ravel()
    if numbers.size not in (12, 16):
        raise InputError(f"A transform has 12 or 16 numbers, by rows; got {numbers.size}.")
    return Poses.from_matrix(np.append(numbers, [0, 0, 0, 1])[:16].reshape(4, 4)).as_matrix()
