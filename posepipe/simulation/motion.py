"""One heap in several pictures: from all sides, or from a moving camera while an arm sweeps past."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from posepipe.geometry.mesh import Mesh
from posepipe.simulation.frames import View
from posepipe.simulation.pile import Bin
from posepipe.simulation.solids import box
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about

# The other views lean this far from the first, and a moving camera turns this far in a frame, in radians.
LEAN, TURN = 0.4, 0.015
# The arm's width as a share of the bin's, its height as a share of the camera's, and the frames that one sweep takes.
ARM_WIDTH, ARM_HEIGHT, SWEEP = 0.2, 0.3, 20


def all_round(first: View, count: int, random: Generator) -> Iterator[View]:
    """The first view, and others at even bearings round it."""
    yield first
    for bearing in random.uniform(0, 2 * np.pi) + np.linspace(0, 2 * np.pi, count - 1, endpoint=False):
        yield _turned(first, rotation_about([np.cos(bearing), np.sin(bearing), 0], LEAN))


def passing(first: View, tray: Bin, count: int, random: Generator) -> Iterator[tuple[View, Mesh]]:
    """For each frame, the camera and the arm."""
    axis, half = random.normal(size=3) * (1, 1, 2), np.array([ARM_WIDTH * tray.width / 2, tray.length, tray.width / 40])
    for k in range(count):
        # Back and forth, so that a long sequence still shows the bin.
        angle = TURN * SWEEP * np.sin(k / SWEEP)
        middle = np.array([-0.65 * tray.width * np.cos(np.pi * k / SWEEP), 0, ARM_HEIGHT * first.distance])
        yield _turned(first, rotation_about(axis / np.linalg.norm(axis), angle)), box(middle - half, middle + half)


def _turned(view: View, rotation: np.ndarray) -> View:
    return view._replace(camera_from_world=view.camera_from_world @ Poses(rotation, np.zeros(3)))
