"""Recovering the pixel grid that a cloud's points were measured on."""

import logging
from typing import NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.space import Poses

MAX_SIDE = 4096
# The most and the fewest points that a camera is fitted to.
SAMPLES, MIN_FITTED = 3000, 12
# Misfits of a pinhole camera. Under the first, in pixels, it is the sensor. Under the second, as a share of
# the image's side, it is the sensor but for its lens.
EXACT, ROUGH = 0.2, 0.02

log = logging.getLogger(__name__)


class Grid(NamedTuple):
    """The pinhole that sees each point of an organised cloud at its own pixel, `exact`ly or roughly."""

    camera: Camera
    cloud_from_view: Poses
    exact: bool


def is_measured(points: np.ndarray, *, keep_origin: bool = False) -> np.ndarray:
    """Which of the points (..., 3) are there. Sensors mark a missing one by NaN or by the origin."""
    with np.errstate(invalid="ignore"):
        return (np.abs(points) < np.float64(1e12)).all(axis=-1) & (keep_origin | points.any(axis=-1))


def lattice(slopes: np.ndarray) -> np.ndarray | None:
    """The two pitches of the regular grid that the slopes (n, 2) lie on, if they do."""
    across = _pitch(slopes[:, 0])
    down = None if across is None else _pitch(slopes[:, 1])
    return None if down is None else np.array([across, down])


def is_point_map(values: np.ndarray) -> bool:
    """Whether an image (height, width, 3) holds positions, which a camera explains, and not colours."""
    points, pixels = _sample(values, is_measured(values))
    return len(points) > MIN_FITTED and _fit(points, pixels, None)[1] < ROUGH * max(values.shape[:2])


def is_reversed(values: np.ndarray) -> bool:
    """Whether a point map in its camera's frame holds z, y, x, which is how OpenCV writes x, y, z to a file."""
    points, pixels = _sample(values, is_measured(values))
    if len(points) <= MIN_FITTED or points[:, 0].min() <= 0:
        return False
    with np.errstate(all="ignore"):
        agreement = np.corrcoef(points[:, [2, 1]] / points[:, :1], pixels, rowvar=False).diagonal(2)
    return bool(agreement.min() > 1 - ROUGH)


def resect(points: np.ndarray, valid: np.ndarray, position: np.ndarray, certain: bool) -> Grid | None:
    """The camera of points (height, width, 3): at `position` if one fits there, else wherever it stood."""
    points, pixels = _sample(points, valid)
    projection, misfit = _fit(points, pixels, position)
    if not (certain or misfit < EXACT):
        free, least = _fit(points, pixels, None)
        # A free camera also soaks up a little of the lens's distortion, which is no reason to move it.
        if least < misfit / 3:
            projection, misfit = free, least
    if not misfit < ROUGH * max(valid.shape):
        return None
    return _decomposed(projection, points, valid.shape, misfit < EXACT)


def _pitch(values: np.ndarray) -> float | None:
    ordered = np.sort(values)
    gaps = np.diff(ordered)
    wide = np.sort(gaps)[-min(len(gaps), 20)]
    if wide <= 0 or (ordered[-1] - ordered[0]) / wide > 2 * MAX_SIDE:
        return None
    steps = np.append(0, np.cumsum(np.rint(gaps / np.median(gaps[gaps > wide / 2]))))
    pitch, start = np.polyfit(steps, ordered, 1)
    return float(pitch) if np.abs(ordered - start - pitch * steps).max() < EXACT * pitch else None


def _sample(points: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some of the valid points, and their pixels (u, v)."""
    chosen = np.flatnonzero(valid)
    if len(chosen) > SAMPLES:
        chosen = chosen[np.random.default_rng(0).integers(len(chosen), size=SAMPLES)]
    rows, columns = np.divmod(chosen, valid.shape[1])
    return points[rows, columns].astype(float), np.column_stack([columns, rows]).astype(float)


def _fit(points: np.ndarray, pixels: np.ndarray, position: np.ndarray | None) -> tuple[np.ndarray, float]:
    """The direct linear transform: a 3 x 4 projection, centred at `position` if given, and its misfit in pixels."""
    origin = points.mean(axis=0) if position is None else position
    size = np.abs(points - origin).mean() or 1.0
    prepare = np.column_stack([np.eye(3), -origin]) / size
    if position is None:
        prepare = np.vstack([prepare, [0, 0, 0, 1]])
    middle, spread = pixels.mean(axis=0), pixels.std() or 1.0
    homogeneous = np.column_stack([points, np.ones(len(points))])
    x, (u, v) = homogeneous @ prepare.T, ((pixels - middle) / spread).T[..., None]
    equations = np.block([[x, 0 * x, -u * x], [0 * x, x, -v * x]])
    solution = np.linalg.svd(equations, full_matrices=False)[2][-1].reshape(3, -1)
    projection = np.array([[spread, 0, middle[0]], [0, spread, middle[1]], [0, 0, 1]]) @ solution @ prepare
    seen = homogeneous @ projection.T
    with np.errstate(all="ignore"):
        misfits = np.linalg.norm(seen[:, :2] / seen[:, 2:] - pixels, axis=1)
        return projection * np.sign(np.median(seen[:, 2])), float(np.quantile(misfits, 0.9))


def _decomposed(projection: np.ndarray, points: np.ndarray, shape: tuple[int, ...], exact: bool) -> Grid | None:
    """None if the projection is no camera's, as for a line scanner's parallel rays or a cloud that is one plane."""
    block = projection[:, :3]
    if np.linalg.cond(block) > 1e8:
        return None
    # The block is K R, so its inverse is Rᵀ K⁻¹: a QR decomposition.
    k = np.linalg.inv(np.linalg.qr(np.linalg.inv(block))[1])
    k = k * np.sign(np.diag(k))
    rotation, k = np.linalg.solve(k, block), k / abs(k[2, 2])
    if not (0.2 < k[0, 0] / k[1, 1] < 5 and 0.1 < k[0, 0] / max(shape) < 50 and abs(k[0, 1]) < 0.05 * k[0, 0]):
        return None
    exact = exact and abs(k[0, 1]) * shape[0] < 2 * EXACT * k[1, 1]
    if np.linalg.det(rotation) < 0:
        # The rows or the columns run backwards. The sensor stood there all the same.
        rotation, exact = rotation * [[-1], [1], [1]], False
        log.warning(
            "These points are a mirror image of their pixel grid. That does no harm if only the rows or columns run "
            "backwards. If their frame is left-handed, as Unity's is, negate one coordinate, or no pose will be right."
        )
    view = Poses(rotation.T, -np.linalg.solve(block, projection[:, 3]))
    if np.quantile(view.inverse().apply(points)[:, 2], 0.02) <= 0:
        return None
    return Grid(Camera(k[0, 0], k[1, 1], k[0, 2], k[1, 2]), view, exact)
