"""Planes in a depth map. One much wider than the part is a floor, a wall or a table, and not the part.

A plane is linear in pixel coordinates and nearness w = 1/z, where a triangulating sensor's noise
is also the same at every depth. Blocks of pixels are fitted, grown into regions, and each pixel
then takes the region beside it that it lies on.
"""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import allocating, inlined, kernel
from posepipe.compute.simd import WIDTH, counting, load, mark
from posepipe.compute.threads import spread
from posepipe.geometry.vectors import Lens, Vector, add, back_project, norm, row, scaled, store, sub

BLOCKS_ACROSS = 70
# In noise deviations: how flat a block must be (RMS), and how near a plane a block or a pixel must lie.
# The second is loose, because real planes ripple and warp by more than their pixel-to-pixel noise.
FLAT_SIGMAS, NEAR_SIGMAS = 3.0, 5.0
# A plane that lies along a depth step shows next to no noise, so at least this many pixel widths are assumed.
MIN_NOISE = 0.5
# Sums kept for each block: 1, u, v, w, uu, uv, vv, uw, vw, ww.
SUMS = 10
# A bin's rim and walls are wide planes too, but much of the scene lies behind them.
FLOOR_CANDIDATES, MAX_BEHIND = 5, 0.03


class Floor(NamedTuple):
    """The largest plane in the image with little behind it. `normal` points up; `width` is 0 if there is none."""

    centre: Vector = (0.0, 0.0, 0.0)
    normal: Vector = (0.0, 0.0, 0.0)
    width: float = 0.0

    def is_under(self, diameter: float) -> bool:
        """Whether it is a floor to a part of that size. A narrower plane could lie on the part."""
        return self.width > diameter


def find_planes(z: np.ndarray, lens: Lens, noise: float, seams: np.ndarray) -> tuple[np.ndarray, Floor]:
    """For each pixel, the width of the plane that it lies on (or 0); and the floor.

    `noise` is the deviation of 1/z. No plane reaches across the `seams`.
    """
    size = max(6, round(math.sqrt(z.size) / BLOCKS_ACROSS))
    rows, columns = -(-z.shape[0] // size), -(-z.shape[1] // size)
    sums, misfit = np.zeros((rows * columns, SUMS)), np.full(rows * columns, np.inf)
    spread(_sum_blocks, rows, z, size, columns, sums, misfit)
    v, u = np.divmod(np.flatnonzero(seams != 0), z.shape[1])
    misfit[v // size * columns + u // size] = np.inf
    noise = max(noise, MIN_NOISE / lens[0] * sums[:, 3].sum() / max(sums[:, 0].sum(), 1))
    limit = (FLAT_SIGMAS * noise) ** 2
    flat = np.flatnonzero(misfit < limit)
    seeds = flat[np.argsort(misfit[flat], kind="stable")]
    planes, widths = np.zeros((rows * columns, 3)), np.zeros(rows * columns)
    _grow(sums, misfit < limit, seeds, columns, (NEAR_SIGMAS * noise) ** 2, lens, planes, widths)
    result = np.zeros(z.shape, np.float32)
    spread(_label, rows, z, size, columns, planes, widths, NEAR_SIGMAS * noise, result)
    return result, _floor(sums, planes, widths, lens, 2 * NEAR_SIGMAS * noise)


def _floor(sums: np.ndarray, planes: np.ndarray, widths: np.ndarray, lens: Lens, tolerance: float) -> Floor:
    (fx, fy, cx, cy), filled = lens, np.flatnonzero(sums[:, 0] > 0)
    count, u, v, nearness = sums[:, :4].T.take(filled, axis=1)
    u, v, nearness, widths = u / count, v / count, nearness / count, widths[filled]
    points = np.array([(u - cx) / fx, (v - cy) / fy, np.ones_like(u)]) / nearness
    # A far wall is wider than the table, but takes less of the image.
    candidates, blocks = np.unique(widths[widths > 0], return_counts=True)
    for width in candidates[np.argsort(-blocks, kind="stable")[:FLOOR_CANDIDATES]]:
        members = np.flatnonzero(widths == width)
        (a, b, c), centre = planes[filled[members[0]]], points.take(members, axis=1).mean(axis=1)
        beside = np.square(points - centre[:, None]).sum(axis=0) < (width / 2) ** 2
        behind = nearness < a * u + b * v + c - tolerance
        if np.count_nonzero(behind & beside) <= MAX_BEHIND * np.count_nonzero(beside):
            normal = -np.array([a * fx, b * fy, c + a * cx + b * cy])
            return Floor(tuple(centre.tolist()), tuple((normal / np.linalg.norm(normal)).tolist()), float(width))
    return Floor()


@inlined
def _fit_plane(s: np.ndarray) -> Vector:
    """Least-squares (a, b, c) of w = a u + b v + c from a row of sums."""
    u, v, w = s[1] / s[0], s[2] / s[0], s[3] / s[0]
    uu, uv, vv, uw, vw = s[4] - s[1] * u, s[5] - s[1] * v, s[6] - s[2] * v, s[7] - s[1] * w, s[8] - s[2] * w
    determinant = max(uu * vv - uv * uv, 1e-9)
    a, b = (uw * vv - vw * uv) / determinant, (vw * uu - uw * uv) / determinant
    return a, b, w - a * u - b * v


@inlined
def _mean_square(s: np.ndarray, plane: Vector) -> float:
    a, b, c = plane
    squares = a * a * s[4] + b * b * s[6] + c * c * s[0] + s[9]
    return (squares + 2 * (a * b * s[5] + a * c * s[1] + b * c * s[2] - a * s[7] - b * s[8] - c * s[3])) / s[0]


@kernel
def _sum_blocks(
    start: int, stop: int, z: np.ndarray, size: int, columns: int, sums: np.ndarray, misfit: np.ndarray
) -> None:
    skip = size // 3
    for block in range(start * columns, stop * columns):
        top, left, s, tried = block // columns * size, block % columns * size, sums[block], 0
        for v in range(top, min(top + size, z.shape[0]), skip):
            for u in range(left, min(left + size, z.shape[1]), skip):
                tried += 1
                if z[v, u] > 0:
                    x, y, w = float(u), float(v), 1.0 / np.float64(z[v, u])
                    for k, term in enumerate((1.0, x, y, w, x * x, x * y, y * y, x * w, y * w, w * w)):
                        s[k] += term
        if s[0] >= max(6, 0.75 * tried):
            misfit[block] = _mean_square(s, _fit_plane(s))


@allocating
def _grow(
    sums: np.ndarray,
    free: np.ndarray,
    seeds: np.ndarray,
    columns: int,
    limit: float,
    lens: Lens,
    planes: np.ndarray,
    widths: np.ndarray,
) -> None:
    members, total, centres = np.empty(len(sums), np.int64), np.empty(SUMS), np.empty((len(sums), 3))
    for seed in seeds:
        if not free[seed]:
            continue
        members[0], free[seed], count, done, middle = seed, False, 1, 0, (0.0, 0.0, 0.0)
        for k in range(SUMS):
            total[k] = sums[seed, k]
        while done < count:
            block, plane = members[done], _fit_plane(total)
            s = sums[block]
            store(centres, done, back_project(lens, s[1] / s[0], s[2] / s[0], s[0] / s[3]))
            middle = add(middle, row(centres, done))
            done += 1
            column = block % columns
            for other in (block - columns, block + columns, block - (column > 0), block + (column < columns - 1)):
                if 0 <= other < len(sums) and free[other] and _mean_square(sums[other], plane) < limit:
                    members[count], free[other] = other, False
                    count += 1
                    for k in range(SUMS):
                        total[k] += sums[other, k]
        width = 0.0
        for i in range(count):
            width = max(width, 2 * norm(sub(row(centres, i), scaled(middle, 1 / count))))
        for i in range(count):
            store(planes, members[i], _fit_plane(total))
            widths[members[i]] = width


@kernel
def _label(
    start: int,
    stop: int,
    z: np.ndarray,
    size: int,
    columns: int,
    planes: np.ndarray,
    widths: np.ndarray,
    tolerance: float,
    result: np.ndarray,
) -> None:
    for block in range(start * columns, stop * columns):
        r, c, widest = block // columns, block % columns, block
        for i in range(max(r - 1, 0), min(r + 2, len(widths) // columns)):
            for j in range(max(c - 1, 0), min(c + 2, columns)):
                if widths[i * columns + j] > widths[widest]:
                    widest = i * columns + j
        box = (c * size, r * size, min(c * size + size, z.shape[1]), min(r * size + size, z.shape[0]))
        for source in (block, widest):
            if widths[source] > 0 and z.shape[1] >= WIDTH:
                _label_box(z, box, row(planes, source), widths[source], tolerance, result)
            if widest == block:
                break


@inlined
def _label_box(
    z: np.ndarray, box: tuple[int, int, int, int], plane: Vector, width: float, tolerance: float, result: np.ndarray
) -> None:
    left, top, right, bottom = box
    for v in range(top, bottom):
        for first in range(left, right, WIDTH):
            x = min(first, z.shape[1] - WIDTH)
            u, depth = counting(x), load(z, v, x)
            near = abs((u * plane[0] + (plane[1] * v + plane[2])) * depth - 1) < depth * tolerance
            mark(result, v, x, near & ~(u < left) & (u < right), width)
