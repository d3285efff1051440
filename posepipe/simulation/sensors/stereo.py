"""A simulated active stereo sensor: two cameras, a speckle projector between them, and OpenCV's matcher."""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import Rendering, render
from posepipe.simulation.sensors import random_field
from posepipe.space import Poses

AMBIENT, SPECKLE_SIZE, DOT_SIZE = 0.22, 0.8, 1.1
# Bare metal scatters this share of the light, and otherwise mirrors a room with so many bands of light.
MATT_SHARE, BANDS = 0.25, 5.0
# OpenCV's matcher returns disparities in sixteenths of a pixel.
SUBPIXELS = 16
# Refining smears a step of up to this many pixels of disparity, and leaves one of twice as many sharp.
WIDEST_STEP = 2.0


class Sensor(NamedTuple):
    """`baseline` is in the scene's unit, `noise` in grey levels, and disparities are rounded to `disparity_step`.

    The matcher compares squares of `window` pixels. A cheap projector casts only `dots`, so many pixels apart, whose
    laser speckle bends the disparities in `waves` of that deviation.
    """

    camera: Camera
    shape: tuple[int, int]
    baseline: float
    noise: float = 2.0
    disparity_step: float = 1 / SUBPIXELS
    window: int = 5
    dots: float = 0.0
    waves: float = 0.0


class Finishes(NamedTuple):
    """For each mesh, how much light it returns, and whether it is bare metal."""

    albedos: np.ndarray
    shiny: np.ndarray


class Capture(NamedTuple):
    """The two pictures, the depth matched from them, and the exact view of the left camera."""

    left: np.ndarray
    right: np.ndarray
    z: np.ndarray
    exact: Rendering


def capture(
    instances: list[tuple[Mesh, Poses]], sensor: Sensor, random: np.random.Generator, finishes: Finishes | None = None
) -> Capture:
    """Picture meshes, each at its `camera_from_model` for the left camera. Without `finishes` all are matt white."""
    import cv2

    # Everything is pictured with a margin on the left, where the matcher has no room to search.
    exact = render(instances, sensor.camera, sensor.shape)
    product, (height, width) = sensor.camera.fx * sensor.baseline, sensor.shape
    least = max(int(product / exact.z.max()) - 4, 1)
    count = (int(product / exact.z[exact.z > 0].min()) + 4 - least) // 16 * 16 + 16
    margin, (fx, fy, cx, cy) = least + count, sensor.camera.lens
    wide, shape = Camera(fx, fy, cx + margin, cy), (height, width + margin)
    beam, beam_shape = Camera(fx, fy, cx + 2 * margin, cy), (height, width + 3 * margin)
    lit = render(_shifted(instances, sensor.baseline / 2), beam, beam_shape).z
    speckle = _pattern(beam_shape, sensor.dots, random)

    pictures = []
    for offset in (0.0, sensor.baseline):
        placed = _shifted(instances, offset)
        view = render(placed, wide, shape)
        points = wide.rays(shape) * np.maximum(view.z, 1e-9)[..., None]
        points[..., 0] += offset - sensor.baseline / 2
        u, v = np.moveaxis(beam.project(points).astype(np.float32), 2, 0)
        shadow = view.z > cv2.remap(lit, u, v, cv2.INTER_NEAREST) * (1 + 4 / beam.fx)
        light = np.where(shadow, 0, cv2.remap(speckle, u, v, cv2.INTER_LINEAR))
        normals = normals_of(placed, view)
        facing = np.abs((normals * points).sum(axis=2)) / np.linalg.norm(points, axis=2)
        grey = 255 * facing * (AMBIENT + (1 - AMBIENT) * light)
        if finishes is not None:
            grey = _finished(grey, finishes, view.instance, normals, wide.rays(shape))
        pictures.append(np.clip(grey + random.normal(0, sensor.noise, shape), 0, 255).astype(np.uint8))

    (left, right), window = pictures, sensor.window
    disparity = _match(left, right, least, count, window)
    if sensor.dots:
        waves = random_field(shape, window / 3, random) + random_field(shape, 3 * window, random)
        disparity = _refined(left, right, disparity, least, window) + sensor.waves * waves * (disparity >= least)
    disparity = disparity[:, margin:]
    rounded = np.maximum(np.rint(disparity / sensor.disparity_step), 1) * sensor.disparity_step
    z = np.where(disparity >= least, product / rounded, 0).astype(np.float32)
    return Capture(left[:, margin:], right[:, margin // 2 :][:, :width], z, exact)


def _pattern(shape: tuple[int, int], dots: float, random: np.random.Generator) -> np.ndarray:
    """What the projector casts, from 0 to 1."""
    import cv2

    if dots:
        points = (random.random(shape) * dots**2 < 1).astype(np.float32)
        return (2 * np.pi * DOT_SIZE**2 * cv2.GaussianBlur(points, (0, 0), DOT_SIZE)).clip(max=1)
    speckle = cv2.GaussianBlur(random.normal(size=shape).astype(np.float32), (0, 0), SPECKLE_SIZE)
    return np.asarray(np.clip(0.5 + 0.35 * speckle / speckle.std(), 0, 1), np.float32)


def _finished(
    grey: np.ndarray, finishes: Finishes, instance: np.ndarray, normals: np.ndarray, rays: np.ndarray
) -> np.ndarray:
    """What metal mirrors lies elsewhere for each camera, so the matcher finds it at a wrong depth."""
    import cv2

    mirrored = rays - 2 * normals * (normals * rays).sum(axis=2, keepdims=True)
    metal = MATT_SHARE * grey + 100 * np.cos(BANDS * mirrored[..., 0]) ** 2 * np.cos(BANDS * mirrored[..., 1]) ** 2
    return cv2.GaussianBlur(np.where(finishes.shiny[instance], metal, grey) * finishes.albedos[instance], (0, 0), 0.6)


def _match(left: np.ndarray, right: np.ndarray, least: int, count: int, window: int) -> np.ndarray:
    """Disparities, under `least` where there is none."""
    import cv2

    matcher = cv2.StereoSGBM.create(
        least, count, window, 8 * window**2, 32 * window**2, 1, uniquenessRatio=10, speckleWindowSize=60, speckleRange=2
    )
    return np.asarray(matcher.compute(left, right) / SUBPIXELS)


def _refined(left: np.ndarray, right: np.ndarray, disparity: np.ndarray, least: int, window: int) -> np.ndarray:
    """By Lucas and Kanade's steps, as a wide window locks onto whole pixels and cuts slopes into terraces.

    Each pixel so takes the depth of whatever has the most texture in its window.
    """
    import cv2

    (v, u), found = np.array(np.indices(left.shape), np.float32), disparity >= least
    left, right = (own - cv2.GaussianBlur(own.astype(np.float32), (0, 0), 3) for own in (left, right))
    slope, refined = cv2.Sobel(left, -1, 1, 0, ksize=1, scale=0.5) * found, disparity.astype(np.float32)
    texture = cv2.GaussianBlur(slope**2, (0, 0), window / 4) + 1e-6
    square = np.ones((window, window), np.uint8)
    steps = cv2.dilate(refined, square) - cv2.erode(np.where(found, refined, refined.max()), square)
    share = found * cv2.blur(np.clip(2 - steps / WIDEST_STEP, 0, 1), (3, 3))
    for _ in range(2):
        asked = slope * (slope * refined + cv2.remap(right, u - refined, v, cv2.INTER_CUBIC) - left)
        refined += share * (cv2.GaussianBlur(asked, (0, 0), window / 4) / texture - refined).clip(-1, 1)
    return refined


def _shifted(instances: list[tuple[Mesh, Poses]], offset: float) -> list[tuple[Mesh, Poses]]:
    return [(mesh, Poses(pose.rotation, pose.translation - (offset, 0, 0))) for mesh, pose in instances]


def normals_of(instances: list[tuple[Mesh, Poses]], view: Rendering) -> np.ndarray:
    normals = np.zeros((*view.z.shape, 3))
    for i, (mesh, pose) in enumerate(instances):
        own = view.instance == i
        normals[own] = mesh.normals()[view.face[own]] @ pose.rotation.T
    return normals
