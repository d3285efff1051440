"""Seams: thin, straight gaps and grooves between parts that lie flush. They are edges, though no depth falls away."""

import numpy as np

from posepipe.geometry.edges import FALLS
from posepipe.geometry.jit import inlined, kernel, spread
from posepipe.geometry.vectors import Lens

# A gap is at most this share of the image's width; a groove is measured this many pixels to each side.
WIDEST_GAP, GROOVE_SPAN = 0.012, 3
# A groove is this many pixel widths plus this many noise deviations deep.
GROOVE_PIXELS, GROOVE_SIGMAS = 1.0, 4.0
# The two sides of a gap differ in depth by at most this many times its width.
MAX_SLOPE = 1.5
# A seam runs straight for this many pixels each way, bar a few. Dropout on bare metal does not.
HALF_LENGTH, MAX_BREAKS = 9, 2
# The slopes at which a seam may cross a row or a column are tried in these many steps each way.
LEANS = 5


def find_seams(z: np.ndarray, lens: Lens, noise: float) -> np.ndarray:
    """The pixels beside a seam, with the bits of `Edges.falls` that point into it."""
    # Bit 0 marks what is low along its row, and bit 1 along its column.
    low, falls = np.zeros(z.shape, np.uint8), np.zeros(z.shape, np.uint8)
    spread(_find_low, len(z), z, GROOVE_PIXELS / lens[0], GROOVE_SIGMAS * noise, MAX_SLOPE / lens[0], low)
    _mark_sides(z, low, np.flatnonzero(low != 0), falls)
    return falls


@kernel
def _find_low(
    start: int, stop: int, z: np.ndarray, linear: float, quadratic: float, slope: float, low: np.ndarray
) -> None:
    (height, width), k = z.shape, GROOVE_SPAN
    widest = max(int(WIDEST_GAP * width), 2 * k)
    for v in range(max(start, widest), min(stop, height - widest)):
        for u in range(widest, width - widest):
            here = z[v, u]
            shallowest = here - here * (linear + quadratic * here)
            if here == 0:
                low[v, u] = _is_in_gap(z, u, v, 1, 0, widest, slope) + 2 * _is_in_gap(z, u, v, 0, 1, widest, slope)
                continue
            if max(z[v, u - k], z[v, u + k]) < shallowest:
                low[v, u] = _is_in_groove(z, u, v, 1, 0)
            if max(z[v - k, u], z[v + k, u]) < shallowest:
                low[v, u] += 2 * _is_in_groove(z, u, v, 0, 1)


@inlined
def _is_in_gap(z: np.ndarray, u: int, v: int, du: int, dv: int, widest: int, slope: float) -> bool:
    back = ahead = 1
    while back < widest and z[v - back * dv, u - back * du] == 0:
        back += 1
    while back + ahead <= widest and z[v + ahead * dv, u + ahead * du] == 0:
        ahead += 1
    before, after = z[v - back * dv, u - back * du], z[v + ahead * dv, u + ahead * du]
    return min(before, after) > 0 and abs(after - before) < slope * before * (back + ahead + 1)


@inlined
def _is_in_groove(z: np.ndarray, u: int, v: int, du: int, dv: int) -> bool:
    """A groove is as deep from further off as from nearby. The corner where two faces meet is twice as deep."""
    k = GROOVE_SPAN
    near = (z[v - k * dv, u - k * du], z[v + k * dv, u + k * du])
    far = (z[v - 2 * k * dv, u - 2 * k * du], z[v + 2 * k * dv, u + 2 * k * du])
    return min(min(near), min(far)) > 0 and 2 * z[v, u] - far[0] - far[1] < 1.4 * (2 * z[v, u] - near[0] - near[1])


@kernel
def _mark_sides(z: np.ndarray, low: np.ndarray, pixels: np.ndarray, falls: np.ndarray) -> None:
    (height, width), margin = falls.shape, HALF_LENGTH + 2
    for pixel in pixels:
        v, u = pixel // width, pixel % width
        if not (margin <= v < height - margin and margin <= u < width - margin):
            continue
        for bit in range(4):
            (du, dv), axis = FALLS[bit], bit % 2
            is_side = z[v - dv, u - du] > 0 and (low[v, u] & ~low[v - dv, u - du]) >> axis & 1
            if is_side and _runs_straight(low, u, v, 1 - axis, axis):
                falls[v - dv, u - du] |= 1 << bit


@inlined
def _runs_straight(low: np.ndarray, u: int, v: int, du: int, dv: int) -> bool:
    """Whether low pixels follow some line through (u, v) that crosses the direction (du, dv)."""
    for lean in range(-LEANS, LEANS + 1):
        breaks = 0
        for t in range(-HALF_LENGTH, HALF_LENGTH + 1):
            aside = round(t * lean / LEANS)
            x, y = u + t * dv + aside * du, v + t * du + aside * dv
            breaks += not (low[y, x] | low[y + dv, x + du] | low[y - dv, x - du]) >> dv & 1
            if breaks > MAX_BREAKS:
                break
        if breaks <= MAX_BREAKS:
            return True
    return False
