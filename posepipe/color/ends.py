"""Where along each line across an outline the part ends in the image: at an edge, or where its colours end.

The mesh has no texture, so the part's colours are learnt from the image itself: those inside the outline against those
just outside. Print and glints are then the part's own colours, and a shadow is the ground's.
"""

from typing import Any

import numpy as np

from posepipe.compute.jit import inlined, inner
from posepipe.compute.simd import (
    WIDTH,
    Mask,
    SimdFloat,
    counting,
    each,
    floor,
    greater,
    load,
    pixels,
    root,
    save,
    where,
)
from posepipe.scene.picture import COLORS, Layer

# An edge is looked for this many steps to either side of the outline, and colours are compared this much further.
REACH, SIDE = 8, 4
SAMPLES, OFFSETS = 2 * (REACH + SIDE), np.arange(-REACH, REACH + 1, dtype=np.float32)
# A line's row has room for the lanes that overhang.
ROOM = SAMPLES + WIDTH
NO_COLOR = COLORS
# A colour that was met only this often is not known to be either side's.
CHANCE = 2.0
# An edge with the same colours on both sides may be print or a shadow, and counts only this much.
# A change of colours without a sharp edge counts this much.
ANY_EDGE, ANY_CHANGE = 0.15, 0.5
# Nearer ends are preferred, by a bell that is 4.5 steps wide.
NEARNESS = np.exp(-0.5 * (OFFSETS / 4.5) ** 2)


@inner
def read_lines(layer: Layer, lines: np.ndarray, pitch: float, colors: np.ndarray, edges: np.ndarray) -> None:
    """Edges lie on whole steps from the outline, and colours between them. An edge counts as far as it runs along."""
    for k in range(len(lines)):
        line = lines[k]
        for s in range(0, SAMPLES, WIDTH):
            x, y, usable = _pixels_along(layer, line, counting(s + 0.5 - SAMPLES / 2) * pitch)
            save(colors, k, s, where(usable, pixels(layer.colors, x, y), NO_COLOR))
            x, y, usable = _pixels_along(layer, line, counting(s - REACH) * pitch)
            du, dv = pixels(layer.slopes, x, y), pixels(layer.slopes, x, y + len(layer.colors))
            across, square = du * line.du + dv * line.dv, du * du + dv * dv + 1e-9
            save(edges, k, s, where(usable, across * across * across * across / (square * root(square)), 0))


@inlined
def _pixels_along(layer: Layer, line: Any, along: SimdFloat) -> tuple[SimdFloat, SimdFloat, Mask]:
    """The layer's pixels so far outwards, and whether they may be read."""
    (height, width), scale = layer.colors.shape, 1 / layer.stride
    x, y = floor((line.u + along * line.du) * scale + 0.5), floor((line.v + along * line.dv) * scale + 0.5)
    free = (each(line.seen) > 0) & (along > -line.inwards) & (along < line.outwards)
    return x, y, free & (x > -1) & (x < width) & (y > -1) & (y < height)


@inner
def own_colors(on_lines: np.ndarray, on_body: np.ndarray, met: np.ndarray, own: np.ndarray) -> None:
    """`met` is zeroed scratch, in which each colour is counted inside and outside."""
    for k in range(len(on_lines)):
        # Beside the outline the two sides mix.
        for s in range(SAMPLES // 2 - 1):
            met[0, np.uint64(on_lines[k, s])] += np.float32(1)
            met[1, np.uint64(on_lines[k, SAMPLES - 1 - s])] += np.float32(1)
    for color in on_body:
        met[0, color] += 1
    tried = len(on_lines) * (SAMPLES // 2 - 1)
    ratio = (tried + len(on_body) - met[0, NO_COLOR] + 1) / (tried - met[1, NO_COLOR] + 1)
    for color in range(COLORS):
        inside, outside = met[0, color], met[1, color] * ratio
        met[0, color] = (inside - outside) / (inside + outside + CHANCE)
    met[0, NO_COLOR] = 0
    for k in range(len(on_lines)):
        for s in range(0, SAMPLES, WIDTH):
            save(own, k, s, pixels(met, load(on_lines, k, s), each(0)))


@inner
def find_ends(own: np.ndarray, edges: np.ndarray, responses: np.ndarray, lines: np.ndarray) -> None:
    """Write the `responses`, and each line's `offset` and `strength`."""
    for k in range(len(lines)):
        for s in range(0, len(OFFSETS), WIDTH):
            fall = each(0)
            for step in range(SIDE):
                fall += load(own, k, s + step) - load(own, k, s + SIDE + step)
            change = greater(fall * (1 / (2 * SIDE)), 0)
            save(responses, k, s, load(edges, k, s) * (ANY_EDGE + change) + ANY_CHANGE * change)
    for k in range(len(lines)):
        best, most = 0, np.float32(-1)
        for s in range(len(OFFSETS)):
            weighted = responses[k, s] * NEARNESS[s]
            best, most = s if weighted > most else best, max(weighted, most)
        moment = weight = 0.0
        for s in (max(best - 1, 0), best, min(best + 1, 2 * REACH)):
            moment, weight = moment + responses[k, s] ** 3 * OFFSETS[s], weight + responses[k, s] ** 3
        lines[k].offset, lines[k].strength = moment / (weight + 1e-9), responses[k, best]
