"""What surrounds the parts: rims, a table, and a room. The floor of the bin is the plane z = 0."""

import numpy as np
from numpy.random import Generator

from posepipe.geometry.mesh import Mesh, join
from posepipe.simulation.pile import Bin
from posepipe.simulation.solids import box, circle, posed, revolved, swept
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about

FURNITURE = 40


def rim(tray: Bin, random: Generator) -> Mesh:
    """A flat lip or a rolled edge along the top of the walls, which looks much like a bar or a tube."""
    width = tray.width * random.uniform(0.015, 0.05)
    x, y = tray.width / 2 + width / 2, tray.length / 2 + width / 2
    rolled = circle(width / 2, np.arange(12) * np.pi / 6)
    section = rolled if random.random() < 0.4 else np.array([(-1, -0.3), (1, -0.3), (1, 0.3), (-1, 0.3)]) * width / 2
    corners = np.array([(-x, -y, tray.wall), (x, -y, tray.wall), (x, y, tray.wall), (-x, y, tray.wall)])
    return join([swept(corners[[k - 1, k]], section) for k in range(4)])


def ground(width: float, height: float = 0.0) -> Mesh:
    """A square in tiles, since a triangle that reaches behind the camera is not drawn."""
    square = np.array([(-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0)]) * width / 2
    return revolved([(share, height) for share in np.linspace(0, 1, 16) ** 2], square)


def room(tray: Bin, distance: float, random: Generator) -> Mesh:
    """A floor well below the table, with furniture all round, as far as a camera at `distance` can see."""
    floor, things = -distance * random.uniform(0.5, 1), []
    for bearing in np.linspace(0, 2 * np.pi, FURNITURE):
        size = distance * random.uniform([0.05, 0.05, 0.3], [0.5, 0.5, 2.2])
        away = tray.width + distance * random.uniform(1.4, 3)
        pose = Poses(
            rotation_about([0, 0, 1], random.uniform(0, np.pi)), [*circle(away, np.array([bearing]))[0], floor]
        )
        things.append(posed(box(size * (-1, -1, 0), size), pose))
    return join([ground(12 * distance, floor), *things])
