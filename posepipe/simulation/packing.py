"""Parts that are put down with care: in rows and layers, or standing about on a table."""

import numpy as np
from numpy.random import Generator

from posepipe.geometry.mesh import Mesh, diameter
from posepipe.simulation.pile import Bin
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about

# Quarter turns that bring each axis of the mesh upright.
UPRIGHT = np.array([np.roll(np.eye(3), k, axis=0) for k in range(3)])
# A part is not stood on an end if it would be this many times as tall as its foot is wide.
TOPPLES = 3.5
PLACING_TRIES = 30


def pack(part: Mesh, count: int, tray: Bin, gap: float, random: Generator) -> Poses:
    """Up to `count` copies as `world_from_model`, in layers of rows that are `gap` apart. The top layer has holes."""
    rotation = _resting(part, random)
    turned = part.vertices @ rotation.T
    size, foot = np.ptp(turned, axis=0), _foot(turned)
    pitch = size + (gap, gap, 0)
    columns, rows = np.clip(np.array([tray.width, tray.length]) // pitch[:2], 1, np.ceil(np.sqrt(count))).astype(int)
    places = [(x - (columns - 1) / 2, y - (rows - 1) / 2) for x in range(columns) for y in range(rows)]
    poses = []
    for n, k in enumerate(
        np.concatenate([random.permutation(len(places)) for _ in range(count // len(places) + 1)])[:count]
    ):
        # Each part may lie anywhere in its slack.
        askew = rotation_about([0, 0, 1], random.uniform(-0.4, 0.4) * min(gap / size[:2].max(), 0.3))
        place = np.append(places[k], n // len(places)) * pitch + np.append(random.uniform(-0.25, 0.25, 2) * gap, 0)
        poses.append(Poses(askew, place) @ Poses(rotation, -foot))
    return Poses.concatenate(poses)


def scatter(parts: list[Mesh], tray: Bin, random: Generator) -> list[Poses | None]:
    """Each part standing on the floor clear of the others, or None where it finds no room."""
    taken: list[tuple[np.ndarray, float]] = []
    poses: list[Poses | None] = []
    for part in parts:
        rotation = rotation_about([0, 0, 1], random.uniform(0, 2 * np.pi)) @ _resting(part, random)
        turned = part.vertices @ rotation.T
        radius = diameter(turned * (1, 1, 0)) / 2
        half = np.maximum(np.array([tray.width, tray.length]) / 2 - radius, 0)
        tries = random.uniform(-half, half, (PLACING_TRIES, 2))
        place = next((p for p in tries if all(np.linalg.norm(p - at) > radius + r for at, r in taken)), None)
        if place is not None:
            taken.append((place, radius))
        poses.append(None if place is None else Poses(rotation, np.append(place, 0) - _foot(turned)))
    return poses


def _resting(part: Mesh, random: Generator) -> np.ndarray:
    """A rotation that stands the part on a side of its box."""
    extents = np.ptp(part.vertices @ np.swapaxes(UPRIGHT, 1, 2), axis=1)
    steady = np.flatnonzero(extents[:, 2] <= TOPPLES * extents[:, :2].min(axis=1))
    return rotation_about([1, 0, 0], np.pi * random.integers(2)) @ UPRIGHT[random.choice(steady)]


def _foot(vertices: np.ndarray) -> np.ndarray:
    """The middle of the underside of their box."""
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    return np.append((low + high)[:2] / 2, low[2])
