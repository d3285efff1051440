"""Small scenes that are laid out by the test: parts on a floor, straight under the camera."""

import numpy as np
from known import CAMERA, SHAPE

import posepipe
from posepipe import DepthMap, Poses, stages
from posepipe.geometry.mesh import join
from posepipe.geometry.raster import render
from posepipe.simulation.solids import circle, prism
from posepipe.space.rotations import rotation_about

FLOOR = 400.0
CONFIG = posepipe.Config()
# Lays a mesh's z along the image's rows.
LYING = rotation_about([0, 1, 0], np.pi / 2)


def at(x, y, height, turn=0.0, rotation=None):
    """A pose whose origin is `height` over the floor, turned in the image by `turn`."""
    return Poses(
        rotation_about([0, 0, 1], turn) @ (np.eye(3) if rotation is None else rotation), [x, y, FLOOR - height]
    )


def pictured(instances, noise=0.15):
    z = render(instances, CAMERA, SHAPE).z
    return DepthMap.from_array(np.where(z > 0, z, FLOOR) + np.random.default_rng(0).normal(0, noise, SHAPE), CAMERA)


def scene_of(instances):
    return stages.prepare_scene(pictured(instances), CONFIG.scene)


def rod(length, radius=5.0):
    return prism(circle(radius), length).moved((0, 0, -length / 2))


def pin():
    return join([rod(60), prism(circle(8.0), 5).moved((0, 0, 25))])


def keyed_ring():
    angles = np.arange(120) * 2 * np.pi / 120
    bore = np.where(np.cos(angles) > np.cos(0.3), 15.0, 10.0)
    return prism(circle(35.0, angles), 14, circle(bore, angles)).moved((0, 0, -7))
