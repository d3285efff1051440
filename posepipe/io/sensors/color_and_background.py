"""What may come with a frame, brought onto its pixels: a colour image, and the depth of the empty cell."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.geometry.clouds import measured
from posepipe.geometry.depth import DepthMap, undistortion_maps
from posepipe.io.files import PathLike, checked_file, reading
from posepipe.io.formats import read_picture

# Deeper images are stretched so that this share of their values fits in a byte. The rest are glints.
UNSATURATED = 0.999
# A cloud's own pixels are found by a polynomial of this degree, fitted on about this many points.
DEGREE, FITTED_POINTS = 5, 5000
# The empty cell's median depth is within this factor of the frame's.
SAME_CELL = 3.0


def with_color(depth: DepthMap, source: PathLike | ArrayLike, grid: np.ndarray | None = None) -> DepthMap:
    """The image has the size of the stored depth, or of the organised cloud `grid` that the frame was made from."""
    import cv2

    file = checked_file(source) if isinstance(source, str | os.PathLike) else None
    with reading(file, "colour image"):
        stored = np.asarray(source) if file is None else read_picture(file, "color")
        image = _as_rgb(stored, depth.z.shape if grid is None else grid.shape[:2])
    if grid is not None:
        u, v = _pixels_of_grid(depth, grid)
    elif depth.raw_camera.is_distorted:
        u, v = undistortion_maps(depth.raw_camera, depth.z.shape)
    else:
        return replace(depth, color=image)
    return replace(depth, color=cv2.remap(image, u, v, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))


def with_background(depth: DepthMap, empty: DepthMap) -> DepthMap:
    """Two clouds from one sensor may be drawn on different pixels, and then the empty one is drawn again."""
    z = empty.z if depth.sensor_from_view is None and empty.sensor_from_view is None else _seen_from(depth, empty)
    if z.shape != depth.z.shape:
        raise InputError(f"The background is {_size(z.shape)}, but the depth map is {_size(depth.z.shape)}.")
    both = (z > 0) & (depth.z > 0)
    if not both.any() or not 1 / SAME_CELL < np.median(z[both] / depth.z[both]) < SAME_CELL:
        raise InputError(
            "The background does not show the same cell. It must come from the same camera, in the same unit."
        )
    return replace(depth, background=z)


def _as_rgb(stored: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if stored.dtype.kind not in "iuf" or stored.ndim not in (2, 3):
        raise InputError(f"A colour image is numbers (height, width, 3) or (height, width); got {stored.shape}.")
    values = np.moveaxis(stored, 0, 2) if stored.shape[1:] == shape and stored.shape[:2] != shape else stored
    values = np.atleast_3d(values)
    if values.shape[:2] != shape:
        raise InputError(
            f"The colour image is {_size(values.shape)}, but the depth is {_size(shape)}. "
            "Have the sensor's software align the two, so that they share their pixels."
        )
    if not 1 <= values.shape[2] <= 4:
        raise InputError(f"A colour image has 1 to 4 channels; got {values.shape[2]}.")
    values = values[..., :3] if values.shape[2] > 2 else values[..., [0, 0, 0]]
    if values.dtype != np.uint8:
        values = np.nan_to_num(values.astype(np.float32), posinf=0).clip(0)
        values = (values * (255 / max(np.quantile(values, UNSATURATED), 1e-12))).clip(0, 255).round()
    return np.ascontiguousarray(values, np.uint8)


def _pixels_of_grid(depth: DepthMap, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel of the map, its column and row in the cloud. A smooth fit also serves where points are missing."""
    from numpy.polynomial import polynomial

    rows, columns = np.nonzero(measured(grid))
    rows, columns = (index[:: len(index) // FITTED_POINTS + 1] for index in (rows, columns))
    pixels = depth.camera.project(depth.from_view().inverse().apply(grid[rows, columns] * float(depth.scale)))
    height, width = depth.z.shape
    terms = polynomial.polyvander2d(pixels[:, 1] / height, pixels[:, 0] / width, (DEGREE, DEGREE))
    fits = np.linalg.lstsq(terms, np.column_stack([columns, rows]))[0].T.reshape(2, DEGREE + 1, DEGREE + 1)
    u, v = (polynomial.polygrid2d(np.arange(height) / height, np.arange(width) / width, fit) for fit in fits)
    return u.astype(np.float32), v.astype(np.float32)


def _seen_from(depth: DepthMap, empty: DepthMap) -> np.ndarray:
    """The empty cell's depth on the frame's pixels, with the gaps between its points closed."""
    import cv2

    points = (depth.from_view().inverse() @ empty.from_view()).apply(empty.points()[empty.z > 0])
    points = points[points[:, 2] > 0]
    pixels = np.rint(depth.camera.project(points))
    inside = ((pixels >= 0) & (pixels < depth.z.shape[::-1])).all(axis=1)
    nearness = np.zeros(depth.z.shape, np.float32)
    np.maximum.at(nearness, tuple(pixels[inside].astype(int).T[::-1]), 1 / points[inside, 2].astype(np.float32))
    nearness = np.where(nearness > 0, nearness, cv2.morphologyEx(nearness, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8)))
    return np.divide(1, nearness, out=np.zeros_like(nearness), where=nearness > 0)


def _size(shape: tuple[int, ...]) -> str:
    return f"{shape[1]} x {shape[0]}"
