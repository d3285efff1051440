"""Undoing pixel locking: stereo matchers pull disparities towards whole pixels, which ripples every surface.

The ripple is periodic in 1/z, so it shows as a comb in the frame's histogram of 1/z. Where a comb
stands out, spreading its teeth evenly again removes the ripple. Other frames are left as they are.
"""

import math

import numpy as np

from posepipe.compute.jit import kernel
from posepipe.compute.simd import WIDTH, each, floor, greater, load, pixels, save, where
from posepipe.compute.threads import spread

BINS, PADDING, SAMPLES = 2048, 8, 40_000
# The period must be this many noise deviations, and repeat this often, to be told from noise and from the scene.
MIN_PERIOD, MIN_REPEATS = 5.0, 8
# The comb's spectral line must be this many times the median near it. Chance reaches about 4.
PROMINENCE = 5.5
PHASES = 64


def remove_ripple(z: np.ndarray, noise: float) -> np.ndarray:
    """`noise` is the deviation of 1/z."""
    skip = max(1, round(math.sqrt(z.size / SAMPLES)))
    sample = z[::skip, ::skip]
    nearness = 1 / sample[sample > 0].astype(float)
    if len(nearness) < SAMPLES / 10:
        return z
    low, high = np.quantile(nearness[::8], [0.005, 0.995])
    span = high - low
    most = int(min(span / (MIN_PERIOD * noise), BINS / 8))
    if most < 2 * MIN_REPEATS:
        return z
    bins = ((nearness - low) * (BINS / span)).astype(np.int64)
    counts = np.bincount(bins[(bins >= 0) & (bins < BINS)], minlength=BINS).astype(float)
    # Dividing by the local level keeps a large plane from drowning the comb.
    level = _blurred(counts, BINS / most)
    spectrum = np.abs(np.fft.rfft((counts - level) / (level + 0.2 * counts.mean()), BINS * PADDING))
    line = MIN_REPEATS * PADDING + int(spectrum[MIN_REPEATS * PADDING : most * PADDING].argmax())
    if spectrum[line] <= PROMINENCE * np.median(spectrum[line // 2 : 2 * line]):
        return z
    period = span * PADDING / line
    phase = ((low + (np.arange(BINS) + 0.5) * span / BINS) / period) % 1
    weights = counts / (_blurred(counts, BINS * period / span / 2) + 0.2 * counts.mean())
    grid, shift = (np.arange(PHASES) + 0.5) / PHASES, np.zeros(PHASES)
    for k in (1, 2):
        tooth = np.average(np.exp(-2j * np.pi * k * phase), weights=weights)
        shift += (tooth * np.exp(2j * np.pi * k * grid)).imag * period / (np.pi * k)
    flat = np.empty(z.shape, np.float32)
    spread(_shift, -(-z.size // WIDTH), z.reshape(1, -1), period, shift.astype(np.float32), flat.reshape(1, -1))
    return flat


def _blurred(values: np.ndarray, sigma: float) -> np.ndarray:
    window = np.exp(-0.5 * (np.arange(-int(3 * sigma), int(3 * sigma) + 1) / sigma) ** 2)
    return np.convolve(values, window / window.sum(), "same")


@kernel
def _shift(start: int, stop: int, z: np.ndarray, period: float, shift: np.ndarray, flat: np.ndarray) -> None:
    """On blocks of one long row. The last block is moved back to fit."""
    for block in range(start, stop):
        first = min(block * WIDTH, z.size - WIDTH)
        depth = load(z, 0, first)
        nearness = 1 / greater(depth, 1e-12)
        turns = nearness * (1 / period)
        step = pixels(shift, floor((turns - floor(turns)) * PHASES), each(0))
        save(flat, 0, first, where(depth > 0, 1 / greater(nearness + step, nearness * 0.5), 0))
