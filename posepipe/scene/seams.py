"""Seams: thin, straight gaps and grooves between parts that lie flush. They are edges, though no depth falls away."""

import numpy as np

from posepipe.geometry.edges import FALLS
from posepipe.geometry.jit import inlined, kernel, spread
from posepipe.geometry.lanes import WIDTH, bits, counting, greater, load, lowest_bit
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
ASIDE = np.rint(np.outer(np.arange(-LEANS, LEANS + 1), np.arange(-HALF_LENGTH, HALF_LENGTH + 1)) / LEANS).astype(int)


def find_seams(z: np.ndarray, lens: Lens, noise: float) -> np.ndarray:
    """The pixels beside a seam, with the bits of `Edges.falls` that point into it."""
    # Threads mark gaps beyond their own rows, so what is low along its row and along its column is kept apart at first.
    marks, falls = np.zeros((2, *z.shape), np.uint8), np.zeros(z.shape, np.uint8)
    spread(_find_low, len(z), z, GROOVE_PIXELS / lens[0], GROOVE_SIGMAS * noise, MAX_SLOPE / lens[0], marks)
    low = marks[0] + marks[1] + marks[1]
    pixels = np.flatnonzero(low != 0)
    sides = np.zeros((len(pixels), len(FALLS)), bool)
    spread(_find_sides, len(pixels), z, low, pixels, sides)
    for bit, (du, dv) in enumerate(FALLS):
        falls.ravel()[pixels[sides[:, bit]] - dv * z.shape[1] - du] |= 1 << bit
    return falls


@kernel
def _find_low(
    start: int, stop: int, z: np.ndarray, linear: float, quadratic: float, slope: float, marks: np.ndarray
) -> None:
    (height, width), k = z.shape, GROOVE_SPAN
    widest = max(int(WIDEST_GAP * width), 2 * k)
    for v in range(max(start, widest), min(stop, height - widest)):
        for first in range(widest, width - widest, WIDTH):
            here = load(z, v, first)
            shallowest, within = here - here * (linear + quadratic * here), counting(first) < width - widest
            for axis in range(2):
                du, dv = FALLS[axis]
                deep = greater(load(z, v - k * dv, first - k * du), load(z, v + k * dv, first + k * du)) < shallowest
                due = bits(within & (deep | (~(here > 0) & (load(z, v - dv, first - du) > 0))))
                while due:
                    u, due = first + lowest_bit(due), due & (due - 1)
                    length = (
                        _gap_from(z, u, v, du, dv, widest, slope)
                        if z[v, u] == 0
                        else int(_is_in_groove(z, u, v, du, dv))
                    )
                    for t in range(length):
                        marks[axis, v + t * dv, u + t * du] = 1


@inlined
def _gap_from(z: np.ndarray, u: int, v: int, du: int, dv: int, widest: int, slope: float) -> int:
    """The length of a gap that begins here, or 0 if it is too wide or its sides are not level."""
    length = 1
    while length < widest and z[v + length * dv, u + length * du] == 0:
        length += 1
    before, after = z[v - dv, u - du], z[v + length * dv, u + length * du]
    return length if after > 0 and abs(after - before) < slope * before * (length + 2) else 0


@inlined
def _is_in_groove(z: np.ndarray, u: int, v: int, du: int, dv: int) -> bool:
    """A groove is as deep from further off as from nearby. The corner where two faces meet is twice as deep."""
    k = GROOVE_SPAN
    near = (z[v - k * dv, u - k * du], z[v + k * dv, u + k * du])
    far = (z[v - 2 * k * dv, u - 2 * k * du], z[v + 2 * k * dv, u + 2 * k * du])
    return min(min(near), min(far)) > 0 and 2 * z[v, u] - far[0] - far[1] < 1.4 * (2 * z[v, u] - near[0] - near[1])


@kernel
def _find_sides(start: int, stop: int, z: np.ndarray, low: np.ndarray, pixels: np.ndarray, sides: np.ndarray) -> None:
    """For each pixel and each of `FALLS`, whether a seam is entered there. `low` has a bit for each axis."""
    (height, width), margin = z.shape, HALF_LENGTH + 2
    for i in range(start, stop):
        v, u = divmod(pixels[i], width)
        if not (margin <= v < height - margin and margin <= u < width - margin):
            continue
        for bit in range(4):
            (du, dv), axis = FALLS[bit], bit % 2
            is_side = z[v - dv, u - du] > 0 and (low[v, u] & ~low[v - dv, u - du]) >> axis & 1
            if is_side and _runs_straight(low, u, v, 1 - axis, axis):
                sides[i, bit] = True


@inlined
def _runs_straight(low: np.ndarray, u: int, v: int, du: int, dv: int) -> bool:
    """Whether low pixels follow some line through (u, v) that crosses the direction (du, dv)."""
    for lean in range(-LEANS, LEANS + 1):
        breaks = 0
        for t in range(-HALF_LENGTH, HALF_LENGTH + 1):
            aside = ASIDE[lean + LEANS, t + HALF_LENGTH]
            x, y = u + t * dv + aside * du, v + t * du + aside * dv
            breaks += not (low[y, x] | low[y + dv, x + du] | low[y - dv, x - du]) >> dv & 1
            if breaks > MAX_BREAKS:
                break
        if breaks <= MAX_BREAKS:
            return True
    return False
