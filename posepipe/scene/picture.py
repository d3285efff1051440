"""A colour or grey image as the stages read it: each pixel's kind of colour, and the edges between colours."""

from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.threads import spread
from posepipe.geometry.edges import FALLS
from posepipe.timing import timed

# Colours are sorted into this many steps of lightness, and of each of two hues that a shadow does not change.
LIGHTS, HUES = 12, 9
COLORS = LIGHTS * HUES**2
# Added to the sum of R, G and B, so that the noise of a dark pixel is no hue.
DARK = 48.0
# Hues are sorted up to this strength, and a change of hue counts this much against one of lightness.
VIVID, HUE_WEIGHT = 0.5, 1.2
# An edge stands out of the mean slope in a square of this many pixels, so that print and grain count for little.
SURROUNDINGS, FAINTEST = 25, 0.004
# A thin edge runs on while its slope is over the first number, from where it is over the second, for so many pixels.
WEAK, STRONG, SHORTEST = 0.45, 0.62, 15
# Canny's detector takes slopes as whole numbers.
WHOLE = 10_000
# In single precision, which a plain number would double.
EIGHTH = np.float32(1 / 8)


class Layer(NamedTuple):
    """The image with every `stride`th pixel. `slopes` (2, height, width) point across edges, and are shorter than 1."""

    stride: int
    colors: np.ndarray
    slopes: np.ndarray


class Picture:
    """Layers are made when they are first asked for."""

    def __init__(self, rgb: np.ndarray) -> None:
        self._rgb = rgb
        self._layers: dict[int, Layer] = {}

    def layer(self, pitch: float) -> Layer:
        """The coarsest that can be sampled every `pitch` pixels."""
        level = int(np.log2(max(pitch, 1)))
        if level not in self._layers:
            self._layers[level] = _layer(self._rgb, level)
        return self._layers[level]

    def falls(self) -> np.ndarray:
        """Canny's edges as `Edges.falls`. The image does not say which side is in front, so both fall towards it."""
        import cv2

        along_u, along_v = ((slope * WHOLE).astype(np.int16) for slope in self.layer(1).slopes)
        thin = cv2.Canny(along_u, along_v, WEAK * WHOLE, STRONG * WHOLE, L2gradient=True)
        on_edges = np.flatnonzero(thin > 0)
        labels = cv2.connectedComponents(thin)[1].take(on_edges)
        kept = on_edges[np.bincount(labels)[labels] >= SHORTEST]
        (v, u), steepness = np.divmod(kept, thin.shape[1]), np.abs([along_u.take(kept), along_v.take(kept)])
        crossed, falls = 2 * steepness > steepness[::-1], np.zeros(thin.shape, np.uint8)
        for bit, (du, dv) in enumerate(FALLS):
            own = crossed[bit % 2]
            falls[(v[own] - dv) % thin.shape[0], (u[own] - du) % thin.shape[1]] |= 1 << bit
        return falls


@timed("scene")
def _layer(rgb: np.ndarray, level: int) -> Layer:
    import cv2

    for _ in range(level):
        rgb = cv2.pyrDown(rgb)
    (height, width), smooth = rgb.shape[:2], cv2.GaussianBlur(rgb.astype(np.float32), (0, 0), 0.7)
    colors, channels = np.empty((height, width), np.uint16), np.empty((3, height, width), np.float32)
    spread(_sort_colors, height, smooth, colors, channels)
    slopes, steepest = np.empty((2, height, width), np.float32), np.empty((height, width), np.float32)
    spread(_steepest_slopes, height, channels, slopes, steepest)
    steepest += cv2.blur(steepest, (SURROUNDINGS, SURROUNDINGS))
    steepest += FAINTEST
    slopes /= steepest
    return Layer(2**level, colors, slopes)


@kernel
def _sort_colors(start: int, stop: int, rgb: np.ndarray, colors: np.ndarray, channels: np.ndarray) -> None:
    """Write each pixel's kind of colour, and as its `channels` its lightness and its two hues, weighted."""
    for v in range(start, stop):
        for u in range(rgb.shape[1]):
            red, green, blue = rgb[v, u, 0], rgb[v, u, 1], rgb[v, u, 2]
            light, shade = (red + green + blue) / 765, 1 / (red + green + blue + DARK)
            first, second = (red - green) * shade, (blue - (red + green) / 2) * shade
            colors[v, u] = (min(int(light * LIGHTS), LIGHTS - 1) * HUES + _hue_step(first)) * HUES + _hue_step(second)
            channels[0, v, u], channels[1, v, u], channels[2, v, u] = light, HUE_WEIGHT * first, HUE_WEIGHT * second


@inlined
def _hue_step(hue: float) -> int:
    return int(min(max((hue / VIVID + 1) * (HUES / 2), 0.0), HUES - 1.0))


@kernel
def _steepest_slopes(start: int, stop: int, channels: np.ndarray, slopes: np.ndarray, steepest: np.ndarray) -> None:
    """Sobel's, of the channel that changes most at each pixel, and its length. The image is mirrored at its border."""
    height, width = steepest.shape
    for v in range(start, stop):
        above, below = min(abs(v - 1), height - 1), v + 1 if v + 1 < height else max(v - 1, 0)
        for u in range(width):
            left, right = min(abs(u - 1), width - 1), u + 1 if u + 1 < width else max(u - 1, 0)
            rows, columns = (above, v, below), (left, u, right)
            best_u, best_v = _sobel(channels[0], rows, columns)
            most = best_u * best_u + best_v * best_v
            for k in range(1, 3):
                du, dv = _sobel(channels[k], rows, columns)
                if du * du + dv * dv > most:
                    most, best_u, best_v = du * du + dv * dv, du, dv
            slopes[0, v, u], slopes[1, v, u], steepest[v, u] = best_u, best_v, np.sqrt(most)


@inlined
def _sobel(image: np.ndarray, rows: tuple[int, int, int], columns: tuple[int, int, int]) -> tuple[float, float]:
    above, v, below = np.uint64(rows[0]), np.uint64(rows[1]), np.uint64(rows[2])
    left, u, right = np.uint64(columns[0]), np.uint64(columns[1]), np.uint64(columns[2])
    falling, rising = image[below, right] - image[above, left], image[above, right] - image[below, left]
    across, down = image[v, right] - image[v, left], image[below, u] - image[above, u]
    return (falling + rising + across + across) * EIGHTH, (falling - rising + down + down) * EIGHTH
