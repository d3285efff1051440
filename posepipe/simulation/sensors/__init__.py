"""What depth sensors do to an exact view: shadows, dropout, smeared and ragged edges, noise and steps."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from posepipe.geometry.camera import Camera

# A gap narrower than this many pixels hides nothing from a projector.
SHADOW_SLACK = 0.7
# A change of this many pixel widths from one pixel to the next is a step, and no slope.
STEP = 8.0
# In pixels, the length over which a warp is alike.
WARP_LENGTH = 14.0
# A dark side takes the lowest depth within this many pixels.
DIMMED_REACH = 5
# Blotches lie where a random field is beyond this many deviations.
BLOTCH_SIGMAS = 1.5


class Faults(NamedTuple):
    """Lengths across the image are in pixels, and those in depth in pixel widths at the working distance."""

    baseline: float = 0.0  # of the projector or second camera, as a share of the working distance; it casts shadows
    noise: float = 0.0  # deviation of the fine noise,
    grain: float = 0.0  # and the length over which it is alike
    waves: float = 0.0  # the same for the slow noise
    wavelength: float = 10.0
    blur: float = 0.0  # deviation of the smoothing,
    bridges: float = np.inf  # and the highest step that it smears
    fattening: int = 0  # how far near things grow over far ones; if negative, how much of their rim is lost
    finest: int = 0  # the radius under which things are lost,
    fills: int = 0  # and that under which hollows are filled
    ragged: float = 0.0  # how far edges wander,
    frayed: float = 0.0  # and the share of them that has holes
    warp: float = 0.0  # how far the parts seem bent, across and in depth
    blotches: float = 0.0  # how far off the depth is in a few patches of the parts, as on gloss or dark print
    steepest: float = 0.1  # the least cosine at which a matt surface is measured,
    steepest_shiny: float = 0.6  # and bare metal
    glare: float = 0.1  # the share of bare metal that is lost in patches
    bleed: float = 0.0  # how far its highlights outshine what is beside them
    dimmed: float = 0.0  # the cosine under which bare metal is so dark that what lies beside it is measured instead
    reflections: float = 0.0  # how far from bare metal the hollows are lost
    multipath: float = 0.0  # the share of a hollow's depth by which it seems deeper
    step: float = 0.0  # of the stored values
    triangulates: bool = True  # whether noise grows with the square of the distance


SENSORS = {
    "smeared-stereo": Faults(
        baseline=0.06,
        noise=0.6,
        grain=2.0,
        waves=1.2,
        wavelength=7.0,
        blur=2.5,
        bridges=80,
        fattening=1,
        finest=2,
        fills=2,
        blotches=3.0,
        ragged=1.5,
        frayed=0.2,
        warp=1.0,
        steepest_shiny=0.3,
    ),
    "dot-pattern": Faults(
        baseline=0.08,
        noise=0.6,
        grain=1.2,
        waves=0.4,
        blur=1.2,
        bridges=12,
        fattening=1,
        finest=1,
        fills=1,
        blotches=2.0,
        ragged=0.8,
        frayed=0.2,
        warp=0.8,
        steepest=0.22,
        step=1.0,
    ),
    "structured-light": Faults(
        baseline=0.2,
        noise=0.25,
        grain=0.7,
        waves=0.1,
        blur=0.6,
        bridges=6,
        fattening=-1,
        ragged=0.2,
        warp=0.2,
        steepest=0.2,
        bleed=1.2,
    ),
    "time-of-flight": Faults(
        noise=1.2,
        grain=0.4,
        waves=0.4,
        wavelength=25.0,
        blur=0.8,
        warp=0.5,
        multipath=0.12,
        step=0.6,
        triangulates=False,
    ),
}


class Sight(NamedTuple):
    """An exact view: the depth, each pixel's cosine to its ray, and the masks of the parts and of bare metal."""

    z: np.ndarray
    facing: np.ndarray
    parts: np.ndarray
    shiny: np.ndarray


def measure(sight: Sight, camera: Camera, distance: float, faults: Faults, random: Generator) -> np.ndarray:
    """The depth that a sensor reports when it works at `distance`."""
    # In this unit of nearness, 1 is a pixel's width in depth at the working distance.
    unit, side = distance * camera.fx, int(random.integers(4))
    nearness = np.divide(unit, sight.z, out=np.zeros_like(sight.z), where=sight.z > 0)
    if faults.dimmed:
        nearness, sight = _without_dark_sides(nearness, sight, faults.dimmed, random)
    seen = (sight.z > 0) & ~_shadows(nearness * faults.baseline, side) & ~_dropout(nearness, sight, faults, random)
    nearness += faults.warp * sight.parts * random_field(seen.shape, WARP_LENGTH, random)
    if faults.blotches:
        field = random_field(seen.shape, WARP_LENGTH * random.uniform(0.3, 0.9), random)
        nearness += faults.blotches * sight.parts * (field - np.clip(field, -BLOTCH_SIGMAS, BLOTCH_SIGMAS))
    nearness = _smeared(_coarsened(_outshone(nearness, sight, faults.bleed, side), faults), faults)
    if faults.multipath:
        nearness -= faults.multipath * np.clip(_smoothed(nearness, 12.0) - nearness, 0, 40)
    nearness = _displaced(np.where(seen, nearness, 0), faults, random)

    error = faults.noise * random_field(seen.shape, faults.grain, random)
    error *= np.where(sight.shiny, 1.6, 1) / np.maximum(sight.facing, 0.3) ** 0.5
    error += faults.waves * random_field(seen.shape, faults.wavelength, random)
    measured = nearness + (error if faults.triangulates else error * nearness / camera.fx)
    if faults.step:
        measured = np.rint(measured / faults.step) * faults.step
    return np.divide(unit, measured, out=np.zeros(seen.shape), where=(nearness > 0) & (measured > 1)).astype(np.float32)


def _dropout(nearness: np.ndarray, sight: Sight, faults: Faults, random: Generator) -> np.ndarray:
    """What is too steep, what glares, and what lies too near an edge."""
    import cv2

    patches = 0.8 * random_field(nearness.shape, random.uniform(0.7, 2.5), random)
    patches += 0.6 * random_field(nearness.shape, 9.0, random)
    lost = sight.facing < np.where(
        sight.shiny, faults.steepest_shiny + 0.1 * patches, faults.steepest * (1 + 0.2 * patches)
    )
    glaring, fraying = np.quantile(patches[::4, ::4], [1 - faults.glare, 1 - faults.frayed])
    lost |= sight.shiny & (patches > glaring)
    lost |= (cv2.morphologyEx(nearness, cv2.MORPH_GRADIENT, _disc(2)) > 2 * STEP) & (patches > fraying)
    if faults.reflections:
        hemmed_in = cv2.GaussianBlur(sight.shiny.astype(np.float32), (0, 0), faults.reflections) + 0.08 * patches > 0.5
        lost |= hemmed_in & (_smoothed(nearness, faults.reflections) - nearness > 1 - 0.5 * patches)
    if faults.fattening < 0:
        lost |= nearness - cv2.erode(nearness, _disc(-faults.fattening)) > -STEP * faults.fattening
    return lost


def _without_dark_sides(
    nearness: np.ndarray, sight: Sight, cosine: float, random: Generator
) -> tuple[np.ndarray, Sight]:
    """So a round pin seems narrower than it is, and unevenly so."""
    import cv2

    lowest = _smoothed(cv2.erode(nearness, _disc(DIMMED_REACH)), 1.0)
    dark = sight.shiny & (sight.facing < cosine + 0.12 * random_field(nearness.shape, 7.0, random)) & (lowest > 0)
    dark &= nearness - lowest > STEP / 2
    as_matt = sight._replace(facing=np.where(dark, 1, sight.facing), shiny=sight.shiny & ~dark)
    return np.where(dark, lowest, nearness), as_matt


def _outshone(nearness: np.ndarray, sight: Sight, reach: float, side: int) -> np.ndarray:
    """Near a highlight, every pixel reads the highlight's depth, and the more so on the projector's side."""
    import cv2

    if not (reach and sight.shiny.any()):
        return nearness
    brightness = (np.where(sight.shiny, 0.05 + 3 * sight.facing**10, 0.5) * (nearness > 0)).astype(np.float32)
    total, weighted, metal = (
        cv2.GaussianBlur(image, (0, 0), reach)
        for image in (brightness, brightness * nearness, sight.shiny.astype(np.float32))
    )
    skew = np.gradient(np.log(total + 0.01), axis=side % 2) * reach**2 * (1 if side < 2 else -1)
    return np.where(metal > 0.02, weighted / (total + 1e-6) + skew, nearness)


def _coarsened(nearness: np.ndarray, faults: Faults) -> np.ndarray:
    """A matcher's window loses what is thin, fills what is narrow, and lets near things grow."""
    import cv2

    for operation, radius in ((cv2.MORPH_CLOSE, faults.fills), (cv2.MORPH_OPEN, faults.finest)):
        if radius:
            nearness = cv2.morphologyEx(nearness, operation, _disc(radius))
    if faults.fattening <= 0:
        return nearness
    grown = cv2.dilate(nearness, _disc(faults.fattening))
    return np.where(grown - nearness > STEP / 2 * faults.fattening, grown - STEP / 4 * faults.fattening, nearness)


def _displaced(nearness: np.ndarray, faults: Faults, random: Generator) -> np.ndarray:
    import cv2

    v, u = (
        axis
        + np.float32(faults.ragged) * random_field(axis.shape, 1 + 1.5 * faults.ragged, random)
        + np.float32(faults.warp) * random_field(axis.shape, WARP_LENGTH, random)
        for axis in np.indices(nearness.shape, np.float32)
    )
    return cv2.remap(nearness, u, v, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)


def _disc(radius: int) -> np.ndarray:
    ticks = np.arange(-radius, radius + 1)
    return (np.hypot(ticks, ticks[:, None]) <= radius + 0.5).astype(np.uint8)


def random_field(shape: tuple[int, ...], length: float, random: Generator) -> np.ndarray:
    """Noise of deviation 1 that is alike over about `length` pixels."""
    import cv2

    shrink = max(length / 2, 1)
    values: np.ndarray = random.standard_normal((int(shape[0] / shrink) + 2, int(shape[1] / shrink) + 2), np.float32)
    if length > 0:
        values = cv2.GaussianBlur(values, (0, 0), length / shrink)
    values = cv2.resize(values, shape[::-1], interpolation=cv2.INTER_CUBIC) if shrink > 1 else values[:-2, :-2]
    return values / values.std()


def _shadows(disparity: np.ndarray, side: int) -> np.ndarray:
    """The pixels that a second viewpoint, on one of the four sides, does not see."""
    turned = np.rot90(disparity, side)
    there = np.arange(turned.shape[1]) + turned
    return np.rot90(there < np.maximum.accumulate(there, axis=1) - SHADOW_SLACK, -side)


def _smoothed(nearness: np.ndarray, sigma: float) -> np.ndarray:
    import cv2

    weight = cv2.GaussianBlur((nearness > 0).astype(np.float32), (0, 0), sigma)
    return cv2.GaussianBlur(nearness, (0, 0), sigma) / np.maximum(weight, 1e-6)


def _smeared(nearness: np.ndarray, faults: Faults) -> np.ndarray:
    """Smooth everywhere but beside the steps that are too high to bridge."""
    import cv2

    if not faults.blur:
        return nearness
    near, wide = (np.ones((size, size), np.uint8) for size in (3, 2 * round(2 * faults.blur) + 1))
    step = cv2.dilate(cv2.morphologyEx(nearness, cv2.MORPH_GRADIENT, near), wide)
    share = np.clip(2 - step / faults.bridges, 0, 1)
    return nearness + share * (_smoothed(nearness, faults.blur) - nearness)
