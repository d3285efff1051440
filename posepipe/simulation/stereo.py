"""A simulated active stereo sensor: two cameras, a speckle projector between them, and OpenCV's matcher."""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import Rendering, render
from posepipe.space import Poses

AMBIENT, SPECKLE_SIZE = 0.22, 0.8
BLOCK = 5
# OpenCV's matcher returns disparities in sixteenths of a pixel.
SUBPIXELS = 16


class Sensor(NamedTuple):
    """`baseline` is in the scene's unit, `noise` in grey levels, and disparities are rounded to `disparity_step`."""

    camera: Camera
    shape: tuple[int, int]
    baseline: float
    noise: float = 2.0
    disparity_step: float = 1 / SUBPIXELS


class Capture(NamedTuple):
    """The two pictures, the depth matched from them, and the exact view of the left camera."""

    left: np.ndarray
    right: np.ndarray
    z: np.ndarray
    exact: Rendering


def capture(instances: list[tuple[Mesh, Poses]], sensor: Sensor, random: np.random.Generator) -> Capture:
    """Picture meshes, each at its `camera_from_model` for the left camera."""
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
    speckle = cv2.GaussianBlur(random.normal(size=beam_shape).astype(np.float32), (0, 0), SPECKLE_SIZE)
    speckle = np.clip(0.5 + 0.35 * speckle / speckle.std(), 0, 1).astype(np.float32)

    pictures = []
    for offset in (0.0, sensor.baseline):
        placed = _shifted(instances, offset)
        view = render(placed, wide, shape)
        points = wide.rays(shape) * np.maximum(view.z, 1e-9)[..., None]
        points[..., 0] += offset - sensor.baseline / 2
        u, v = np.moveaxis(beam.project(points).astype(np.float32), 2, 0)
        shadow = view.z > cv2.remap(lit, u, v, cv2.INTER_NEAREST) * (1 + 4 / beam.fx)
        light = np.where(shadow, 0, cv2.remap(speckle, u, v, cv2.INTER_LINEAR))
        facing = np.abs((normals_of(placed, view) * points).sum(axis=2)) / np.linalg.norm(points, axis=2)
        grey = 255 * facing * (AMBIENT + (1 - AMBIENT) * light) + random.normal(0, sensor.noise, shape)
        pictures.append(np.clip(grey, 0, 255).astype(np.uint8))

    matcher = cv2.StereoSGBM.create(
        least, count, BLOCK, 8 * BLOCK**2, 32 * BLOCK**2, 1, uniquenessRatio=10, speckleWindowSize=60, speckleRange=2
    )
    disparity = matcher.compute(pictures[0], pictures[1])[:, margin:] / SUBPIXELS
    rounded = np.maximum(np.rint(disparity / sensor.disparity_step), 1) * sensor.disparity_step
    z = np.where(disparity >= least, product / rounded, 0).astype(np.float32)
    return Capture(pictures[0][:, margin:], pictures[1][:, margin // 2 :][:, :width], z, exact)


def _shifted(instances: list[tuple[Mesh, Poses]], offset: float) -> list[tuple[Mesh, Poses]]:
    return [(mesh, Poses(pose.rotation, pose.translation - (offset, 0, 0))) for mesh, pose in instances]


def normals_of(instances: list[tuple[Mesh, Poses]], view: Rendering) -> np.ndarray:
    normals = np.zeros((*view.z.shape, 3))
    for i, (mesh, pose) in enumerate(instances):
        own = view.instance == i
        normals[own] = mesh.normals()[view.face[own]] @ pose.rotation.T
    return normals
