"""Seams: thin, straight gaps and grooves between parts that lie flush. They are edges, though no depth falls away."""

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.simd import WIDTH, bits, counting, flagged, greater, load, lowest_bit
from posepipe.compute.threads import spread
from posepipe.geometry.edges import FALLS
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
STEPS = np.arange(-HALF_LENGTH, HALF_LENGTH + 1)
ASIDE = np.rint(np.outer(np.arange(-LEANS, LEANS + 1), STEPS) / LEANS).astype(int)
# Those lines as (x, y), for a seam that crosses a row and for one that crosses a column.
ALONG = np.stack([np.dstack(np.broadcast_arrays(*pair)) for pair in ((ASIDE, STEPS), (STEPS, ASIDE))])


def find_seams(z: np.ndarray, lens: Lens, noise: float) -> np.ndarray:
    """The pixels beside a seam, with the bits of `Edges.falls` that point into it."""
    # Threads mark gaps beyond their own rows, so what is low along its row and along its column is kept apart.
    marks, falls = np.zeros((2, *z.shape), np.uint8), np.zeros(z.shape, np.uint8)
    spread(_find_low, len(z), z, GROOVE_PIXELS / lens[0], GROOVE_SIGMAS * noise, MAX_SLOPE / lens[0], marks)
    spread(_find_sides, len(z), z, marks, ALONG @ [1, z.shape[1]], falls)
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
def _find_sides(start: int, stop: int, z: np.ndarray, marks: np.ndarray, lines: np.ndarray, falls: np.ndarray) -> None:
    """Flag the pixels from which a seam is entered. `lines` are `ALONG` as steps in a flat image."""
    (height, width), margin = z.shape, HALF_LENGTH + 2
    for v in range(max(start, margin + 1), min(stop, height - margin - 1)):
        for bit in range(4):
            (du, dv), low = FALLS[bit], marks[bit % 2]
            for first in range(margin + 1, width - margin - 1, WIDTH):
                due = bits(flagged(low, v + dv, first + du, 1) & ~flagged(low, v, first, 1))
                while due:
                    u, due = first + lowest_bit(due), due & (due - 1)
                    place = (v + dv) * width + u + du
                    if (
                        u < width - margin - 1
                        and z[v, u] > 0
                        and _runs_straight(low, place, du + dv * width, lines[bit % 2])
                    ):
                        falls[v, u] |= 1 << bit


@inlined
def _runs_straight(low: np.ndarray, place: int, across: int, lines: np.ndarray) -> bool:
    """Whether one of the lines through a flat pixel follows low pixels, give or take one step `across`."""
    for lean in range(len(lines)):
        found = tried = 0
        while tried < len(STEPS) and tried - found <= MAX_BREAKS:
            # Several at a time, since each branch is likely to be mispredicted.
            for t in range(tried, min(tried + 5, len(STEPS))):
                k = place + lines[lean, t]
                found += low.flat[np.uint64(k)] | low.flat[np.uint64(k + across)] | low.flat[np.uint64(k - across)]
            tried = min(tried + 5, len(STEPS))
        if tried - found <= MAX_BREAKS:
            return True
    return False
