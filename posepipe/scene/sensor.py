"""What the frame shows of its sensor: how noisy it is, how it smears edges, and how often it drops out."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inner, kernel
from posepipe.geometry.vectors import Lens

# Noise is read from second differences this many pixels apart, beyond a stereo window's correlation, and slow noise
# this many. Both are for an image whose side is about VGA's, and grow with a larger one.
NOISE_SPAN, WAVE_SPAN, USUAL_SIDE = 5, 16, 554
# The mean of the smallest share of |x|, for a normal x of deviation 1.
TRIMMED_MEANS = {0.7: 0.474, 0.3: 0.190}
# Edges and holes are read along about this many rows and as many columns.
LINES = 60
# An edge is steeper, at its steepest, than this many pixel widths plus this many noise deviations for each pixel.
EDGE_PIXELS, EDGE_SIGMAS = 1.0, 1.5
# Its whole height is this many times that.
EDGE_HEIGHT = 4.0
# A slope that goes on for this many samples is a wall, and a hole that wide is no dropout.
WIDEST = 8


class Sensor(NamedTuple):
    """`grain` and `waves` are the noise between neighbours and far apart, over that at `NOISE_SPAN`.

    `blur` is the usual width of a depth edge, in pixels. `dropout` is the share of the surfaces that small holes
    take, and `shadows` the share of the edges that have no depth beside them.
    """

    grain: float
    waves: float
    blur: float
    dropout: float
    shadows: float


class Crossings(NamedTuple):
    """What lines across the frame meet: pixels in all, those in small holes, edges with a gap, and edges without."""

    pixels: int
    lost: int
    gaps: int
    edges: int


def measure_noise(z: np.ndarray, span: int = NOISE_SPAN, share: float = 0.7) -> float:
    """The deviation of 1/z between pixels `span` apart, from the smoothest `share` of the frame."""
    skip, k = max(1, round(math.sqrt(z.size) / 80)), _scaled(span, z)
    bends = np.empty(2 * z[::skip, ::skip].size, np.float32)
    count, nearness = _bends(np.require(z, np.float32, ["C", "W"]), skip, k, bends)
    if not count:
        return 1e-4 / float(z.max())
    # A trimmed mean, since the median is zero on coarse depth steps. A second difference has √6 times the deviation.
    smoothest = np.sort(bends[:count])[: math.ceil(share * count)]
    return float(max(smoothest.mean(dtype=float) / (TRIMMED_MEANS[share] * math.sqrt(6)), 2e-5 * nearness))


@kernel
def _bends(z: np.ndarray, skip: int, k: int, bends: np.ndarray) -> tuple[int, float]:
    """Write the second differences of 1/z along rows and columns. Returns their number, and the mean of 1/z there."""
    count, total = 0, 0.0
    for du, dv in ((k, 0), (0, k)):
        for v in range(dv, z.shape[0] - dv, skip):
            for u in range(du, z.shape[1] - du, skip):
                before, here, after = np.float64(z[v - dv, u - du]), np.float64(z[v, u]), np.float64(z[v + dv, u + du])
                if min(before, here, after) > 0:
                    bends[count] = abs(1 / before - 2 / here + 1 / after)
                    count, total = count + 1, total + 1 / here
    return count, total / count


def _scaled(pixels: int, z: np.ndarray) -> int:
    return max(pixels, round(pixels * math.sqrt(z.size) / USUAL_SIDE))


def measure_sensor(z: np.ndarray, lens: Lens, noise: float) -> Sensor:
    # Pixels are taken a few apart, since depth that was aligned to a finer image repeats itself.
    skip, apart, found, widths = max(round(math.sqrt(z.size) / LINES), 1), _scaled(2, z), [], []
    for lines in (z[::skip, ::apart], z[::apart, ::skip].T):
        room = np.empty(lines.size)
        found.append(_cross(np.ascontiguousarray(lines), EDGE_PIXELS * apart / lens[0], EDGE_SIGMAS * noise, room))
        widths.append(room[: found[-1].edges])
    pixels, lost, gaps, edges = map(sum, zip(*found, strict=True))
    # An edge with a gap is not smeared, and a few sharp ones stand in for those that a frame lacks.
    blur = 1 + apart * (np.median(np.concatenate([*widths, np.ones(gaps // 3 + 3)])) - 1)
    waves = measure_noise(z, WAVE_SPAN, 0.3)
    return Sensor(
        measure_noise(z, 1) / noise, waves / noise, float(blur), lost / max(pixels, 1), gaps / (gaps + edges + 1)
    )


@kernel
def _cross(lines: np.ndarray, linear: float, quadratic: float, widths: np.ndarray) -> Crossings:
    pixels = lost = gaps = edges = 0
    for row in range(len(lines)):
        line, last = lines[row], -1
        for i in range(len(line)):
            if line[i] == 0:
                continue
            pixels += 1
            limit = line[i] * (linear + quadratic * line[i])
            if last >= 0 and i - last > 1:
                level = abs(line[i] - line[last]) < limit * 2 and i - last <= WIDEST
                lost, gaps = lost + level * (i - last - 1), gaps + (not level)
            elif last >= 0 and abs(line[i] - line[last]) > limit and WIDEST < i < len(line) - WIDEST - 1:
                widths[edges] = _edge_width(line, i)
                edges += widths[edges] * abs(line[i] - line[last]) > EDGE_HEIGHT * limit
            last = i
    return Crossings(pixels, lost, gaps, edges)


@inner
def _edge_width(line: np.ndarray, i: int) -> float:
    """The height of the step before pixel i over its steepest rise, or 0 if that rise is not at i or it is no step."""
    rise, total = line[i] - line[i - 1], 1.0
    for side in (-1, 1):
        for k in range(1, WIDEST + 1):
            j = i + side * k
            share = (line[j] - line[j - 1]) / rise
            if min(line[j], line[j - 1]) == 0 or share > 1 or k == WIDEST:
                return 0.0
            if share < 0.25:
                break
            total += share
    return total
