"""Proposals that point pairs cannot make: the part at rest on the floor, or on anything parallel to it.

The pairs of one flat face are all coplanar, and a sheet that lies on the floor is taken for the floor. So each of the
part's stances is laid on the scene's height map, at every place and turn.
"""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.simd import WIDTH, SimdFloat, bits, each, greater, lesser, load, save, where
from posepipe.compute.threads import spread
from posepipe.geometry.sampling import Oriented
from posepipe.part.model import Model
from posepipe.part.stances import IS_BESIDE, PARALLEL, PROBES, TILE, TURNS
from posepipe.scene.frame import Scene
from posepipe.scene.heights import UNSEEN, HeightMap, height_map
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about
from posepipe.timing import timed

# Lengths are in d. A probe gains from 1 down to -1, and 0 where its height is off by this share, or at most this much.
SLACK_SHARE, MOST_SLACK = 0.5, 0.06
# What a probe gains where nothing is measured: on the part, and beside it, where its shadow would be.
UNSEEN_ON, UNSEEN_BESIDE = -0.3, 0.4
# A probe that something higher covers gains no less than this.
COVERED = -0.4
# A stance is tried where the scene has this share of its level.
LEAST_RISE = 0.4
# What the mean gain loses if the part does not reach down to the floor.
AFLOAT = 0.1
# Under this mean gain there is no proposal. A turn is given up if it has less than half of it after so many probes.
LEAST_FIT, FIRST_PROBES = 0.2, 18
# Without a floor, the direction that this share of the normals has is up.
LEAST_PARALLEL, NORMALS_TRIED = 0.3, 200
MARGIN = math.ceil(1 / TILE) + 3 + WIDTH


class Resting(NamedTuple):
    """Centred poses (n, 4, 4), best first, with the mean gain of their probes."""

    poses: np.ndarray
    fits: np.ndarray


class Template(NamedTuple):
    """One stance: its probes' tiles (turns, PROBES, 2) from the spot, their heights, and 1 over their slack."""

    offsets: np.ndarray
    heights: np.ndarray
    firmness: np.ndarray
    level: float


@timed("voting")
def propose_resting(model: Model, scene: Scene, surface: Oriented) -> Resting:
    """`surface` is the scene's samples for this part."""
    support = _support(model, scene, surface) if len(model.stances.poses) else None
    if support is None:
        return Resting(np.empty((0, 4, 4)), np.empty(0))
    above = height_map(scene, *support, model.diameter, TILE, MARGIN)
    noise = scene.noise * support[0][2] ** 2 / model.diameter
    poses, fits = map(
        np.concatenate, zip(*(_matches(model, k, above, noise) for k in range(len(model.stances.poses))), strict=True)
    )
    order = np.argsort(-fits, kind="stable")
    return Resting(poses[order], fits[order])


def _support(model: Model, scene: Scene, surface: Oriented) -> tuple[np.ndarray, np.ndarray] | None:
    """A point of the floor and its normal. Where parts hide the floor, a plane well under their level faces."""
    if scene.floor.is_under(model.diameter):
        return np.array(scene.floor.centre), np.array(scene.floor.normal)
    if not len(surface.points):
        return None
    parallel = surface.normals[:: len(surface.normals) // NORMALS_TRIED + 1] @ surface.normals.T > PARALLEL
    level = parallel[parallel.sum(axis=1).argmax()]
    if level.mean() < LEAST_PARALLEL:
        return None
    up, middle = surface.normals[level].mean(axis=0), surface.points[level].mean(axis=0)
    up /= np.linalg.norm(up)
    return middle + (((surface.points[level] - middle) @ up).min() - model.diameter) * up, up


def _matches(model: Model, stance: int, above: HeightMap, noise: float) -> Resting:
    """The tiles at which one stance fits better than at their neighbours, each at its best turn."""
    import cv2

    stances = model.stances
    pose, level, probes = stances.poses[stance], stances.levels[stance], stances.probes[stance]
    spins = rotation_about([0, 0, 1], np.arange(stances.turns[stance]) * 2 * np.pi / TURNS)
    offsets = np.rint(probes @ np.swapaxes(spins, 1, 2) / above.tile)[..., :2].astype(np.int64)
    slack = np.maximum(np.minimum(SLACK_SHARE * probes[:, 2], MOST_SLACK), noise)
    template = Template(offsets, probes[:, 2].astype(np.float32), (1 / slack).astype(np.float32), float(level))
    fits, best_turns = np.zeros((2, *above.heights.shape), np.float32)
    spread(_match, len(fits), above.heights, above.searched, template, fits, best_turns)

    peaks = (fits > LEAST_FIT) & (fits == cv2.dilate(fits, np.ones((3, 3), np.uint8)))
    rows, columns = np.divmod(np.flatnonzero(peaks), peaks.shape[1])
    bases = np.maximum(above.searched[rows, columns] - level, 0)
    places = np.column_stack([columns * above.tile, rows * above.tile, bases]) * model.diameter
    standing = Poses(pose[:3, :3], pose[:3, 3] * model.diameter)
    placed = above.camera_from_map @ Poses(spins[best_turns[rows, columns].astype(int)], places) @ standing
    return Resting(placed.as_matrix(), fits[rows, columns].astype(float))


@kernel
def _match(
    start: int,
    stop: int,
    heights: np.ndarray,
    searched: np.ndarray,
    template: Template,
    fits: np.ndarray,
    best_turns: np.ndarray,
) -> None:
    """For eight tiles at a time, lay the stance's spot on each, and keep the best mean gain and its turn."""
    for y in range(max(start, MARGIN), min(stop, len(heights) - MARGIN)):
        for x in range(MARGIN, heights.shape[1] - MARGIN, WIDTH):
            spot = load(searched, y, x)
            risen = spot > LEAST_RISE * template.level
            if not bits(risen):
                continue
            base, best, best_turn = greater(spot - template.level, 0), each(0), each(0)
            for turn in range(len(template.offsets)):
                gain = _gain(heights, y, x, base, template, turn, 0, FIRST_PROBES)
                if bits(risen & (gain > LEAST_FIT / 2 * FIRST_PROBES)):
                    gain += _gain(heights, y, x, base, template, turn, FIRST_PROBES, PROBES)
                    best, best_turn = greater(gain, best), where(gain > best, turn, best_turn)
            save(fits, y, x, where(risen, best * (1 / PROBES) - where(base > MOST_SLACK, AFLOAT, 0), 0))
            save(best_turns, y, x, best_turn)


@inlined
def _gain(
    heights: np.ndarray, y: int, x: int, base: SimdFloat, template: Template, turn: int, first: int, end: int
) -> SimdFloat:
    """On the part the scene should be as high as the probe, and beside it lower."""
    total = each(0)
    for k in range(first, end):
        measured = load(heights, y + template.offsets[turn, k, 1], x + template.offsets[turn, k, 0])
        excess, seen = (measured - base - template.heights[k]) * template.firmness[k], measured > UNSEEN
        if IS_BESIDE[k]:
            total += where(seen, lesser(abs(excess) - 1, where(excess > 0, 0, 1)), UNSEEN_BESIDE)
        else:
            total += where(seen, greater(1 - abs(excess), where(excess > 0, COVERED, -1)), UNSEEN_ON)
    return total
