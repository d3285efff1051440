"""Pictures of a simulated cell, with exact truth."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from posepipe.config import SceneSettings
from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import Rendering, render
from posepipe.io.datasets.bop_writer import TrueFrame
from posepipe.scene.frame import prepare_scene
from posepipe.simulation.cell import Contents
from posepipe.simulation.sensors import Faults, Sight, measure
from posepipe.simulation.sensors.filters import Filters, filtered
from posepipe.simulation.sensors.painting import paint
from posepipe.simulation.sensors.stereo import Capture, Finishes, Sensor, capture, normals_of
from posepipe.space import Poses
from posepipe.space.rotations import axes_about, rotation_about

CAMERA, SHAPE = Camera(900.0, 900.0, 319.5, 239.5), (480, 640)
DOWN, MAX_TILT = np.diag([1.0, -1.0, -1.0]), 0.2
# Round a pasted part, this many pixels are the simulated sensor's too.
PASTED_MARGIN = 4
# A stereo camera's step of disparity, in pixels, and the least share of the light that a surface returns.
FINEST, DARKEST = 1 / 32, 0.25


class Conditions(NamedTuple):
    """The quality of a matched stereo pair. `baseline` is a share of the camera's height; see `Sensor` for the rest."""

    baseline: float = 0.13
    noise: float = 2.0
    disparity_step: float = 1 / 16


class StereoCamera(NamedTuple):
    """A cheap stereo camera, whose pixels are `coarseness` times as wide as those that it delivers its depth on.

    `baseline` is a share of the working distance; see `Sensor` for the rest.
    """

    baseline: float = 0.12
    noise: float = 1.5
    window: int = 11
    dots: float = 5.0
    waves: float = 0.04
    coarseness: float = 1.6
    filters: Filters = Filters(smoothing=1.5, step=1.2)


class View(NamedTuple):
    """A camera, its image's (height, width), and its place."""

    camera_from_world: Poses
    camera: Camera = CAMERA
    shape: tuple[int, int] = SHAPE

    @property
    def distance(self) -> float:
        return float(self.camera_from_world.translation[2])


def look_down(height: float, random: Generator) -> Poses:
    """`camera_from_world` for a camera that aims at the origin from above, a little askew."""
    bearing, tilt, roll = random.uniform([0, 0, -MAX_TILT / 2], [2 * np.pi, MAX_TILT, MAX_TILT / 2])
    askew = rotation_about([np.cos(bearing), np.sin(bearing), 0], tilt) @ rotation_about([0, 0, 1], roll)
    return Poses(askew @ DOWN, [0, 0, height])


def look_across(distance: float, tilt: float, random: Generator) -> Poses:
    """The same for an upright camera that aims `tilt` from the vertical."""
    bearing = rotation_about([0, 0, 1], random.uniform(-0.6, 0.6))
    return Poses(rotation_about([1, 0, 0], -tilt) @ DOWN @ bearing, [0, 0, distance])


def visible_shares(instances: list[tuple[Mesh, Poses]], seen: np.ndarray, camera: Camera = CAMERA) -> np.ndarray:
    """For each instance, the pixels that show it in the map `seen`, over those of its whole silhouette."""
    height, width = seen.shape
    wide = Camera(camera.fx, camera.fy, camera.cx + width // 4, camera.cy + height // 4)
    whole = [np.count_nonzero(render([one], wide, (height * 3 // 2, width * 3 // 2)).z) for one in instances]
    return np.minimum([np.count_nonzero(seen == i) / (area or 1) for i, area in enumerate(whole)], 1.0)


def match_stereo(
    contents: Contents, fixtures: list[Mesh], view: View, conditions: Conditions, random: Generator
) -> tuple[TrueFrame, Capture]:
    """The cell as a stereo matcher sees it, and the pictures that it matched."""
    baseline = conditions.baseline * view.distance
    sensor = Sensor(view.camera, view.shape, baseline, conditions.noise, conditions.disparity_step)
    taken = capture(_everything(contents, fixtures, view), sensor, random)
    return _with_truth(taken.z, contents, view, taken.exact.instance), taken


def film(
    contents: Contents, fixtures: list[Mesh], view: View, device: StereoCamera, shiny: bool, random: Generator
) -> TrueFrame:
    """The cell as a cheap stereo camera delivers it. Parts of one kind are equally light."""
    instances, shape = _everything(contents, fixtures, view), np.divide(view.shape, device.coarseness).astype(int)
    (fx, fy, cx, cy), (sy, sx) = view.camera.lens, shape / view.shape
    coarse = Camera(fx * sx, fy * sy, (cx + 0.5) * sx - 0.5, (cy + 0.5) * sy - 0.5)
    baseline, size = device.baseline * view.distance, (shape[0], shape[1])
    sensor = Sensor(coarse, size, baseline, device.noise, FINEST, device.window, device.dots, device.waves)
    albedos = random.uniform(DARKEST, 1, len(contents.meshes) + 1)[[*contents.parts, *[-1] * len(fixtures)]]
    taken = capture(
        instances, sensor, random, Finishes(albedos, shiny & (np.arange(len(albedos)) < len(contents.parts)))
    )
    z = filtered(taken.z, device.filters, view.shape, view.distance, fx)
    return _with_truth(z, contents, view, render(instances, view.camera, view.shape).instance)


def photograph(
    contents: Contents, fixtures: list[Mesh], view: View, faults: Faults, shiny: bool, random: Generator
) -> TrueFrame:
    """The cell as a sensor with these faults sees it. `shiny` parts are bare metal."""
    instances = _everything(contents, fixtures, view)
    exact = render(instances, view.camera, view.shape)
    parts = (exact.instance >= 0) & (exact.instance < len(contents.parts))
    sight = Sight(exact.z, _facing(instances, exact, view.camera), parts, parts & shiny)
    z = measure(sight, view.camera, view.distance, faults, random)
    return _with_truth(z, contents, view, exact.instance)


def in_color(
    contents: Contents,
    fixtures: list[Mesh],
    view: View,
    shiny: bool,
    random: Generator,
    materials: list[int] | None = None,
) -> np.ndarray:
    """Instances are alike where their `materials` are, or else where they are of one part."""
    return paint(
        _everything(contents, fixtures, view), materials or contents.parts, view.camera, view.shape, shiny, random
    )


def view_of_floor(real: DepthMap) -> tuple[View, float]:
    """A real frame's camera, in a world whose origin is the middle of the frame's floor; and that floor's width."""
    floor = prepare_scene(real, SceneSettings()).floor
    if not floor.width:
        raise InputError("The frame shows no floor or table to put parts on. Choose one that does.")
    camera_from_world = Poses(axes_about(np.array(floor.normal)), floor.centre)
    return View(camera_from_world, real.camera, (real.z.shape[0], real.z.shape[1])), floor.width


def paste(
    contents: Contents, real: np.ndarray, view: View, faults: Faults, shiny: bool, random: Generator
) -> TrueFrame:
    """The parts in a real depth map, behind whatever stands before them. Away from them the map is left as it is."""
    import cv2

    instances = contents.placed(view.camera_from_world)
    exact = render(instances, view.camera, view.shape)
    shown = (exact.z > 0) & ((real == 0) | (exact.z < real * (1 + 1 / view.camera.fx)))
    facing = np.where(shown, _facing(instances, exact, view.camera), 1.0)
    z = measure(
        Sight(np.where(shown, exact.z, real), facing, shown, shown & shiny), view.camera, view.distance, faults, random
    )
    near = cv2.dilate(shown.astype(np.uint8), np.ones((2 * PASTED_MARGIN + 1,) * 2, np.uint8)) > 0
    return _with_truth(np.where(near, z, real), contents, view, np.where(shown, exact.instance, -1))


def _everything(contents: Contents, fixtures: list[Mesh], view: View) -> list[tuple[Mesh, Poses]]:
    return [*contents.placed(view.camera_from_world), *((mesh, view.camera_from_world) for mesh in fixtures)]


def _facing(instances: list[tuple[Mesh, Poses]], exact: Rendering, camera: Camera) -> np.ndarray:
    rays = camera.rays(exact.z.shape)
    return np.abs(np.einsum("ijk,ijk->ij", normals_of(instances, exact), rays)) / np.linalg.norm(rays, axis=2)


def _with_truth(z: np.ndarray, contents: Contents, view: View, seen: np.ndarray) -> TrueFrame:
    visible = visible_shares(contents.placed(view.camera_from_world), seen, view.camera)
    return TrueFrame(z, view.camera, contents.parts, view.camera_from_world @ contents.poses, visible)
