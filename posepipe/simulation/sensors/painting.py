"""A colour picture of a simulated cell, with what misleads a search for edges: print, shadows, glints, low contrast."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.simulation.sensors.stereo import normals_of
from posepipe.simulation.shapes import between
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about

# The shares of materials that have about the bin's colour, that are printed, and of fixtures that have a pattern.
CAMOUFLAGED, PRINTED, PATTERNED = 0.25, 0.4, 0.4
SWATCH, GAMMA = 192, 2.2


class Material(NamedTuple):
    """A `swatch` (SWATCH, SWATCH, 3) of reflectances, laid on by the map `onto` (3, 2) from the mesh's frame."""

    swatch: np.ndarray
    onto: np.ndarray
    metal: bool
    gloss: float


def paint(
    instances: list[tuple[Mesh, Poses]],
    kinds: list[int],
    camera: Camera,
    shape: tuple[int, int],
    shiny: bool,
    random: Generator,
) -> np.ndarray:
    """RGB bytes. The first instances are parts, alike where their `kinds` are, and the rest are fixtures."""
    exact = render(instances, camera, shape)
    points = camera.rays(shape) * np.maximum(exact.z, 1e-9)[..., None]
    sights = points / np.linalg.norm(points, axis=2, keepdims=True)
    normals = normals_of(instances, exact)
    normals *= -np.sign((normals * sights).sum(axis=2, keepdims=True))
    ground = _tint(random)
    materials = {kind: _material(instances[kinds.index(kind)][0], ground, shiny, random) for kind in sorted(set(kinds))}
    fixtures = [_fixture(instances[len(kinds)][0], ground, random) for _ in instances[len(kinds) :]]

    lamp = np.append(random.normal(0, between(random, 0.03, 0.35), 2), 0) * np.median(exact.z[exact.z > 0])
    towards = (lamp - points) / np.linalg.norm(lamp - points, axis=2, keepdims=True)
    lit, ambient = _lit(instances, points, lamp, camera, random), random.uniform(0.15, 0.8)
    diffuse = ambient * _open_to_the_sky(exact.z, camera, random) * (0.6 - 0.4 * normals[..., 2])
    diffuse += (1 - ambient) * lit * (normals * towards).sum(axis=2).clip(0)
    mirrored = sights - 2 * (normals * sights).sum(axis=2, keepdims=True) * normals
    glint = (mirrored * towards).sum(axis=2).clip(0)

    light = np.zeros((*shape, 3), np.float32)
    for i, material in enumerate([*(materials[kind] for kind in kinds), *fixtures]):
        own = exact.instance == i
        u, v = (instances[i][1].inverse().apply(points[own]) @ material.onto).astype(int).T % SWATCH
        colour, highlight = material.swatch[v, u], (lit[own] * glint[own] ** material.gloss)[:, None]
        if material.metal:
            # Its sides mirror the floor.
            floor = mirrored[own, 2:].clip(0) * ground * random.uniform(0.1, 0.7)
            light[own] = colour * (diffuse[own, None] * 0.2 + 3 * highlight + floor)
        else:
            light[own] = colour * diffuse[own, None] + highlight * material.gloss / 200
    return _exposed(light, random)


def _tint(random: Generator) -> np.ndarray:
    saturation = random.choice([0.05, 0.4, 1.2])
    colour = np.exp(random.normal(0, saturation, 3))
    return np.asarray(colour / colour.max() * between(random, 0.04, 0.9))


def _material(mesh: Mesh, ground: np.ndarray, shiny: bool, random: Generator) -> Material:
    base = ground * random.uniform(0.8, 1.25) if random.random() < CAMOUFLAGED else _tint(random)
    base = random.uniform(0.3, 0.9) * np.exp(random.normal(0, 0.1, 3)) if shiny else base
    swatch = _swatch(base, int(between(random, 3, 40)) * (not shiny and random.random() < PRINTED), random)
    return Material(swatch, _laid_on(mesh, 1.0, random), shiny, between(random, 3, 60))


def _fixture(tray: Mesh, ground: np.ndarray, random: Generator) -> Material:
    marks = int(between(random, 2, 40)) * (random.random() < PATTERNED)
    swatch = _swatch(ground if random.random() < 0.6 else _tint(random), marks, random)
    return Material(swatch, _laid_on(tray, between(random, 0.8, 3), random), False, between(random, 2, 30))


def _laid_on(mesh: Mesh, repeats: float, random: Generator) -> np.ndarray:
    """Askew and sheared, so that no face gets only stripes."""
    askew = rotation_about(random.normal(size=3), random.uniform(0.3, 1.0))[:, :2]
    return np.asarray(askew * repeats * SWATCH / np.ptp(mesh.vertices, axis=0).max())


def _swatch(base: np.ndarray, marks: int, random: Generator) -> np.ndarray:
    """A grainy colour with patches, lines and lettering."""
    import cv2

    picture = np.tile((base.clip(0, 1) * 255).astype(np.uint8), (SWATCH, SWATCH, 1))
    inks = [(_tint(random) * 255).tolist() for _ in range(4)]
    for shape in random.integers(4, size=marks):
        ink, (x, y, width, height) = inks[random.integers(4)], random.integers(SWATCH, size=4).tolist()
        if shape == 0:
            cv2.rectangle(picture, (x, y), (x + width // 2, y + height // 2), ink, cv2.FILLED)
        elif shape == 1:
            cv2.circle(picture, (x, y), width // 6, ink, cv2.FILLED)
        elif shape == 2:
            cv2.line(picture, (x, y), (width, height), ink, 1 + x % 3)
        else:
            cv2.putText(
                picture, str(x * width**3), (x // 2, y), cv2.FONT_HERSHEY_SIMPLEX, 0.3 + height / SWATCH, ink, 2
            )
    grain = np.exp(random.normal(0, between(random, 0.01, 0.3), (SWATCH, SWATCH, 1)))
    return np.asarray((picture + 1) / 256 * grain, np.float32)


def _lit(
    instances: list[tuple[Mesh, Poses]], points: np.ndarray, lamp: np.ndarray, camera: Camera, random: Generator
) -> np.ndarray:
    """The share of the lamp that each pixel sees. The lamp looks the same way as the camera."""
    import cv2

    shift = lamp[:2] / np.median(points[..., 2]) * (camera.fx, camera.fy)
    beam, moved = Camera(camera.fx, camera.fy, camera.cx + shift[0], camera.cy + shift[1]), Poses(np.eye(3), -lamp)
    nearest = render([(mesh, moved @ pose) for mesh, pose in instances], beam, points.shape[:2]).z
    u, v = np.moveaxis(beam.project(points - lamp).astype(np.float32), 2, 0)
    blocker = cv2.remap(nearest, u, v, cv2.INTER_NEAREST)
    lit = (blocker == 0) | (points[..., 2] < blocker * (1 + 4 / camera.fx))
    return cv2.GaussianBlur(lit.astype(np.float32), (0, 0), between(random, 0.5, 4))


def _open_to_the_sky(z: np.ndarray, camera: Camera, random: Generator) -> np.ndarray:
    """Less for a pixel that lies below its neighbours."""
    import cv2

    reach = between(random, 3, 12)
    sunk = (z - cv2.GaussianBlur(z, (0, 0), reach)) * camera.fx / np.maximum(z, 1e-9) / reach
    return np.asarray(1 / (1 + 1.5 * sunk.clip(0, 3)))


def _exposed(light: np.ndarray, random: Generator) -> np.ndarray:
    import cv2

    blurred = cv2.GaussianBlur(light, (0, 0), between(random, 0.5, 1.4))
    exposed = blurred * between(random, 0.4, 1.3) / max(np.quantile(blurred[::4, ::4], 0.97), 1e-6)
    noisy = 255 * exposed.clip(0, 1) ** (1 / GAMMA) + random.normal(0, between(random, 1, 7), light.shape)
    return np.asarray(noisy.clip(0, 255), np.uint8)
