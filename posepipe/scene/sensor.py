"""What the frame shows of its sensor: how noisy it is, how it smears edges, and how often it drops out."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, inner, kernel
from posepipe.geometry.vectors import Lens

# Noise is read from second differences this many pixels apart, beyond a stereo window's correlation, and slow noise
# this many. Both are for an image whose side is about VGA's, and grow with a larger one.
NOISE_SPAN, WAVE_SPAN, USUAL_SIDE = 5, 16, 554
# A second difference is left out if it crosses a jump: this many pixel widths plus this many deviations of the noise
# between neighbours. With fewer than this many left, a span says nothing.
JUMP_PIXELS, JUMP_SIGMAS, FEWEST = 3.0, 6.0, 50
# In a heap of small parts, what lies between two jumps is curved, and curvature grows with the square of the span. So
# the noise is at most so many times that at a short span: the less of the frame is free of jumps, the fewer.
SHORT_SPAN, SHARES_WITHOUT_JUMPS, MOST_GROWTH = 2, (0.65, 0.9), (1.5, 3.5)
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


class Roughness(NamedTuple):
    """The deviation of 1/z at one span, and the share of the frame that no jump crosses at that span."""

    deviation: float
    unbroken: float


def measure_noise(z: np.ndarray, lens: Lens) -> float:
    """The deviation of 1/z between pixels `NOISE_SPAN` apart on one surface."""
    z = np.require(z, np.float32, ["C", "W"])
    fine = _roughness(z, 1)
    if fine is None:
        return 1e-4 / float(z.max())
    jump = _jump(lens, fine.deviation)
    short = _roughness(z, SHORT_SPAN, jump) or fine
    usual = _roughness(z, NOISE_SPAN, jump) or short
    return min(usual.deviation, float(np.interp(usual.unbroken, SHARES_WITHOUT_JUMPS, MOST_GROWTH)) * short.deviation)


def _jump(lens: Lens, fine: float) -> tuple[float, float]:
    return JUMP_PIXELS / lens[0], JUMP_SIGMAS * fine


def _roughness(
    z: np.ndarray, span: int, jump: tuple[float, float] = (np.inf, np.inf), share: float = 0.7
) -> Roughness | None:
    """From the smoothest `share` of the frame. A `jump` in 1/z is its first term times 1/z, plus its second."""
    skip = max(1, round(math.sqrt(z.size) / 80))
    bends = np.empty(2 * z[::skip, ::skip].size, np.float32)
    count, tried, nearness = _bends(z, skip, _scaled(span, z), jump, bends)
    if count < FEWEST:
        return None
    # A trimmed mean, since the median is zero on coarse depth steps. A second difference has √6 times the deviation.
    smoothest = np.sort(bends[:count])[: math.ceil(share * count)]
    deviation = smoothest.mean(dtype=float) / (TRIMMED_MEANS[share] * math.sqrt(6))
    return Roughness(float(max(deviation, 2e-5 * nearness / count)), count / tried)


@kernel
def _bends(z: np.ndarray, skip: int, k: int, jump: tuple[float, float], bends: np.ndarray) -> tuple[int, int, float]:
    """Write the second differences of 1/z, along rows and columns, that cross no jump.

    Returns their number, that with the others too, and the sum of 1/z where they lie.
    """
    count, tried, total = 0, 0, 0.0
    for du, dv in ((1, 0), (0, 1)):
        for v in range(k * dv, z.shape[0] - k * dv, skip):
            for u in range(k * du, z.shape[1] - k * du, skip):
                before, here, after = z[v - k * dv, u - k * du], z[v, u], z[v + k * dv, u + k * du]
                if min(before, here, after) == 0:
                    continue
                tried += 1
                if _largest_step(z, u, v, du, dv, k) < here * (jump[0] + jump[1] * here):
                    bends[count] = abs(1 / np.float64(before) - 2 / np.float64(here) + 1 / np.float64(after))
                    count, total = count + 1, total + 1 / np.float64(here)
    return count, tried, total


@inlined
def _largest_step(z: np.ndarray, u: int, v: int, du: int, dv: int, k: int) -> float:
    """Between measured pixels, from k before (u, v) to k after."""
    last, largest = z[v - k * dv, u - k * du], np.float32(0)
    for t in range(1 - k, k + 1):
        here = z[v + t * dv, u + t * du] or last
        last, largest = here, max(largest, abs(here - last))
    return float(largest)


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
    even = Roughness(noise, 1.0)
    fine = (_roughness(z, 1) or even).deviation
    waves = (_roughness(z, WAVE_SPAN, _jump(lens, fine), 0.3) or even).deviation
    return Sensor(fine / noise, waves / noise, float(blur), lost / max(pixels, 1), gaps / (gaps + edges + 1))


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
