"""What a sensor would make of a pose: the part drawn over its surroundings, and smeared.

What the part would hide is filled in from a ring round it. A sensor smears low steps and keeps high ones sharp, so
at each place the composite is as smeared as fits the frame best there.
"""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, inner, making
from posepipe.compute.simd import (
    WIDTH,
    SimdFloat,
    counting,
    each,
    greater,
    least,
    lesser,
    load,
    padded,
    pixels,
    save,
    total,
    where,
)
from posepipe.part.model import Shape
from posepipe.scene.frame import Scene, are_in_frame
from posepipe.stages.refinement.rendering.window import Lattice, Tolerances

# A diameter is about this many tiles, and the part's box at most the second number. So many more lie all round it.
TILES_ACROSS, MOST_ACROSS, RING = 48, 72, 6
# The widths of smear: none, and deviations of 1 and of 2.2 tiles.
SHARP, SOFT, SMEARED = range(3)
# A tile shows the surroundings alone if the widest smear brings less than this share of the part to it.
BEYOND_REACH = 0.01
# Heights further from the part's than this share of its bulk are all alike: a drop is a drop.
DEEPEST = 0.2
# The scale of a misfit is this share of the part's mean height over its surroundings, counted up to the second share
# of its bulk. It is at least the third share of the bulk.
SCALE_OF_HEIGHT, HIGHEST, LEAST_SCALE = 0.3, 0.15, 0.004
# Where smearing changes the heights by less than this many scales, it is taken to be half way.
FAINT = 0.2
# A tile is hidden if it is measured so many scales, and so many loose tolerances, before the part.
HIDING_SCALES, HIDING_TOLERANCES = 3.0, 1.5
# The rows of `Composite.layers`. Heights are towards the camera, from the pose's centre. The first two take a row for
# each width: the share of a tile that the part covers, and how much it raises the tile over the surroundings.
# `SMEAR` says how far a tile is from sharp to smeared, and `MISFIT` how much higher it is measured than that.
COVER, RAISED, SURROUNDINGS, MEASURED, WEIGHT, SMEAR, MISFIT, SCRATCH, SPARE, LAYERS = 0, 3, *range(6, 13), 14


class Tiles(NamedTuple):
    """Squares of `pitch` pixels, the first about pixel (left, top). In a layer they lie row by row, from `first` on."""

    left: float
    top: float
    pitch: int
    height: int
    width: int
    first: int
    end: int


class Composite(NamedTuple):
    """`WEIGHT` is 0 where a tile is unmeasured, hidden or out of the part's reach. `scale` is that of a misfit."""

    tiles: Tiles
    layers: np.ndarray
    scale: float


@making
def compose(
    scene: Scene, shape: Shape, depth: float, lattice: Lattice, nearness: np.ndarray, limits: Tolerances
) -> Composite:
    """From the rendering of a pose whose centre is at this `depth`."""
    wanted = round(shape.diameter / limits.pixel / TILES_ACROSS / lattice.stride)
    merged = max(wanted, math.ceil(max(lattice.height, lattice.width) / MOST_ACROSS))
    tiles = _tiles_over(lattice, merged)
    layers = np.zeros((LAYERS, tiles.end + tiles.first), np.float32)
    low, high = _draw_part(nearness, depth, merged, tiles, layers)
    low, high = low - DEEPEST * shape.bulk, high + DEEPEST * shape.bulk
    _read_frame(scene, depth, low, high, tiles, layers)
    _smear(tiles, layers, COVER)
    _fill_surroundings(tiles, layers, low)
    height = _raise(tiles, layers, HIGHEST * shape.bulk)
    _smear(tiles, layers, RAISED)
    scale = max(SCALE_OF_HEIGHT * height, limits.deviation, LEAST_SCALE * shape.bulk)
    _weigh_tiles(tiles, layers, max(HIDING_SCALES * scale, HIDING_TOLERANCES * limits.loose))
    _fit_smear(tiles, layers, scale)
    return Composite(tiles, layers, scale)


@inlined
def penalty(misfit: SimdFloat, scale: float) -> SimdFloat:
    """Geman and McClure's, from 0 to 1."""
    return misfit * misfit / (misfit * misfit + scale * scale)


@inlined
def measured_rise(layers: np.ndarray, k: int) -> SimdFloat:
    """What the frame has in place of `RAISED`."""
    return load(layers, MEASURED, k) - load(layers, SURROUNDINGS, k)


@inlined
def blended(layers: np.ndarray, sharper: int, smeared: int, k: int, share: SimdFloat) -> SimdFloat:
    return load(layers, sharper, k) + share * (load(layers, smeared, k) - load(layers, sharper, k))


@inner
def blur(tiles: Tiles, layers: np.ndarray, source: int, target: int, spacing: int) -> None:
    """A binomial filter with its taps `spacing` tiles apart. Layers are about 0 along the border, so rows may wrap."""
    for before, after, step in ((source, SCRATCH, spacing), (SCRATCH, target, spacing * tiles.width)):
        for k in range(tiles.first, tiles.end, WIDTH):
            near = load(layers, before, k - step) + load(layers, before, k + step)
            far = load(layers, before, k - 2 * step) + load(layers, before, k + 2 * step)
            save(layers, after, k, (6 * load(layers, before, k) + 4 * near + far) * (1 / 16))


@inlined
def _smear(tiles: Tiles, layers: np.ndarray, first: int) -> None:
    blur(tiles, layers, first + SHARP, first + SOFT, 1)
    blur(tiles, layers, first + SOFT, first + SMEARED, 2)


@inlined
def _tiles_over(lattice: Lattice, merged: int) -> Tiles:
    """Each holds `merged`² fragments. Before the first and after the last there is room for a blur's taps."""
    height, width = -(-lattice.height // merged) + 2 * RING, padded(-(-lattice.width // merged) + 2 * RING)
    shift, first = ((merged - 1) / 2 - RING * merged) * lattice.stride, 4 * width + WIDTH
    pitch = merged * lattice.stride
    return Tiles(lattice.left + shift, lattice.top + shift, pitch, height, width, first, first + height * width)


@inner
def _draw_part(
    nearness: np.ndarray, depth: float, merged: int, tiles: Tiles, layers: np.ndarray
) -> tuple[float, float]:
    """Write the cover, and into `RAISED` the cover times the height. Returns the part's least and greatest height."""
    (height, width), low, high = nearness.shape, each(0), each(0)
    for y in range(0, height, merged):
        for x in range(0, width, merged * WIDTH):
            cover = raised = each(0)
            for v in range(y, min(y + merged, height)):
                for du in range(merged):
                    u = counting(0) * merged + (x + du)
                    own = load(nearness, v, x) if merged == 1 else where(u < width, pixels(nearness, u, each(v)), 0)
                    rise = where(own > 0, (own * depth - 1) * depth, 0)
                    cover, raised = cover + where(own > 0, 1, 0), raised + rise
                    low, high = lesser(rise, low), greater(rise, high)
            k = tiles.first + (y // merged + RING) * tiles.width + RING + x // merged
            save(layers, COVER, k, cover * (1 / merged**2))
            save(layers, RAISED, k, raised * (1 / merged**2))
    return least(low), -least(-high)


@inner
def _read_frame(scene: Scene, depth: float, low: float, high: float, tiles: Tiles, layers: np.ndarray) -> None:
    """The mean of four pixels in each tile, or a small tile's one, and as its weight the share that is measured."""
    # A tile's middle is a pixel's, or lies between two.
    aside = math.floor(tiles.pitch / 3 + tiles.left % 1) - tiles.left % 1
    offsets, taps = ((-aside, -aside), (aside, -aside), (-aside, aside), (aside, aside)), 4 if aside else 1
    for y in range(tiles.height):
        for x in range(0, tiles.width, WIDTH):
            heights = count = each(0)
            for tap in range(taps):
                u = counting(x) * tiles.pitch + (tiles.left + offsets[tap][0])
                v = each(y * tiles.pitch + tiles.top + offsets[tap][1])
                z = pixels(scene.z, u, v)
                measured = are_in_frame(scene, u, v) & (z > 0)
                heights += where(measured, lesser(greater((depth / z - 1) * depth, low), high), 0)
                count += where(measured, 1, 0)
            save(layers, MEASURED, tiles.first + y * tiles.width + x, heights / greater(count, 1))
            save(layers, WEIGHT, tiles.first + y * tiles.width + x, count * (1 / taps))


@inner
def _fill_surroundings(tiles: Tiles, layers: np.ndarray, low: float) -> None:
    """From the next known tile in each of four directions, by inverse distance. That is exact for a plane."""
    for k in range(tiles.first, tiles.end, WIDTH):
        known = (load(layers, COVER + SMEARED, k) < BEYOND_REACH) & (load(layers, WEIGHT, k) > 0)
        save(layers, SCRATCH, k, where(known, 1, 0))
    for x in range(0, tiles.width, WIDTH):
        _fill_down(layers, tiles.first + x, tiles.width, tiles.height)
        _fill_down(layers, tiles.end - WIDTH - x, -tiles.width, tiles.height)
    for start in range(tiles.first, tiles.end, tiles.width):
        _fill_across(layers, start, start + tiles.width)
    for k in range(tiles.first, tiles.end, WIDTH):
        weights = load(layers, SPARE, k)
        filled = where(weights > 0, load(layers, SURROUNDINGS, k) / weights, low)
        save(layers, SURROUNDINGS, k, where(load(layers, SCRATCH, k) > 0, load(layers, MEASURED, k), filled))


@inlined
def _fill_down(layers: np.ndarray, start: int, step: int, count: int) -> None:
    """Along eight columns, add the last known height and its weight to each tile."""
    last, distance = each(0), each(np.inf)
    for k in range(start, start + count * step, step):
        known = load(layers, SCRATCH, k) > 0
        last, distance = where(known, load(layers, MEASURED, k), last), where(known, 0, distance + 1)
        _add_known(layers, k, last, where(known, 0, 1 / distance))


@inlined
def _fill_across(layers: np.ndarray, start: int, end: int) -> None:
    """The same for each gap in a row, from both its ends."""
    before = start - 1
    while before < end:
        after = before + 1
        while after < end and layers[SCRATCH, np.uint64(after)] == 0:
            after += 1
        for k in range(before + 1, after, WIDTH):
            along = counting(k)
            for known in (before, after):
                weight = where(along < after, (1.0 if start <= known < end else 0.0) / abs(along - known), 0)
                _add_known(layers, k, each(layers[MEASURED, known]), weight)
        before = after


@inlined
def _add_known(layers: np.ndarray, k: int, height: SimdFloat, weight: SimdFloat) -> None:
    save(layers, SURROUNDINGS, k, load(layers, SURROUNDINGS, k) + weight * height)
    save(layers, SPARE, k, load(layers, SPARE, k) + weight)


@inner
def _raise(tiles: Tiles, layers: np.ndarray, highest: float) -> float:
    """Count `RAISED` from the surroundings, and return its mean size, up to `highest`."""
    heights = area = each(0)
    for k in range(tiles.first, tiles.end, WIDTH):
        cover = load(layers, COVER, k)
        raised = load(layers, RAISED, k) - cover * load(layers, SURROUNDINGS, k)
        save(layers, RAISED, k, raised)
        heights, area = heights + lesser(abs(raised), cover * highest), area + cover
    return total(heights) / max(total(area), 1)


@inner
def _weigh_tiles(tiles: Tiles, layers: np.ndarray, hiding: float) -> None:
    for k in range(tiles.first, tiles.end, WIDTH):
        before = measured_rise(layers, k) - greater(load(layers, RAISED, k), load(layers, RAISED + SMEARED, k))
        cover = load(layers, COVER, k)
        reach = greater(lesser(load(layers, COVER + SMEARED, k) * 10, 1), cover)
        save(layers, WEIGHT, k, where((cover > 0) & (before > hiding), 0, load(layers, WEIGHT, k) * reach))


@inner
def _fit_smear(tiles: Tiles, layers: np.ndarray, scale: float) -> None:
    """By local least squares. Smearing lowers one side of an edge and raises the other, which no shift does."""
    for k in range(tiles.first, tiles.end, WIDTH):
        sharp = load(layers, RAISED, k)
        change, found = load(layers, RAISED + SMEARED, k) - sharp, measured_rise(layers, k) - sharp
        weight = load(layers, WEIGHT, k) * change
        save(layers, SMEAR, k, weight * lesser(greater(found, -abs(change) - scale), abs(change) + scale))
        save(layers, SPARE, k, weight * change)
    blur(tiles, layers, SMEAR, SMEAR, 2)
    blur(tiles, layers, SPARE, SPARE, 2)
    faint = (FAINT * scale) ** 2
    for k in range(tiles.first, tiles.end, WIDTH):
        share = lesser(greater((load(layers, SMEAR, k) + faint / 2) / (load(layers, SPARE, k) + faint), 0), 1)
        save(layers, SMEAR, k, share)
        save(layers, MISFIT, k, measured_rise(layers, k) - blended(layers, RAISED, RAISED + SMEARED, k, share))
