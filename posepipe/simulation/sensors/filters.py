"""What a sensor's software does to the depth before anyone sees it. It hides the noise, and none of the errors."""

from typing import NamedTuple

import numpy as np


class Filters(NamedTuple):
    """Lengths across the image are in the sensor's own pixels, and those in depth in widths of a delivered pixel."""

    smoothing: float = 0.0  # deviation of the edge-preserving filter,
    edge: float = 20.0  # and about the highest step that it smooths over
    fills_holes: bool = False  # each with the further of the depths at its two ends, row by row
    step: float = 0.0  # of the stored values, such as whole millimetres
    reach: float = np.inf  # nothing further away is kept, as a multiple of the working distance


def filtered(z: np.ndarray, filters: Filters, shape: tuple[int, int], distance: float, focal: float) -> np.ndarray:
    """The depth as it is delivered: spread over the `shape` of a colour camera that has this `focal` length."""
    import cv2

    pixel = distance / focal
    if filters.smoothing:
        z = np.where(z > 0, cv2.bilateralFilter(z, -1, filters.edge * pixel / 2, filters.smoothing), 0)
    if filters.fills_holes:
        z = np.maximum(_carried_along(z), _carried_along(z[:, ::-1])[:, ::-1])
    z = cv2.resize(np.where(z < filters.reach * distance, z, 0), shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    step = np.float32(filters.step * pixel)
    return np.rint(z / step) * step if step else z


def _carried_along(z: np.ndarray) -> np.ndarray:
    """Each hole takes the last depth on its left."""
    return np.take_along_axis(z, np.maximum.accumulate((z > 0) * np.arange(z.shape[1]), axis=1), axis=1)
