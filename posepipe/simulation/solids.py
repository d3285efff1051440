"""Simple solids to build parts and fixtures from. Overlapping ones may be joined: only what can be seen counts."""

import numpy as np
from numpy.typing import ArrayLike

from posepipe.geometry.mesh import Mesh
from posepipe.space import Poses
from posepipe.space.rotations import perpendicular, unit

# Enough sides for a round thing to pass for a revolution.
SIDES = 48
TURN = np.arange(SIDES) * 2 * np.pi / SIDES


def box(low: ArrayLike, high: ArrayLike) -> Mesh:
    """The box between two opposite corners."""
    least, most = np.minimum(low, high).astype(float), np.maximum(low, high)
    corners = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)])
    quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]], np.int32)
    return Mesh(least + corners * (most - least), np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]]))


def loft(loops: ArrayLike) -> Mesh:
    """The skin over closed loops (count, points, 3). A loop that shrinks to a point closes an end."""
    points = np.asarray(loops, float)
    index = np.arange(points.size // 3).reshape(points.shape[:2])
    beside = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], beside[:-1], beside[1:], index[1:]], axis=2).reshape(-1, 4)
    return Mesh.from_arrays(points.reshape(-1, 3), np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]]))


def circle(radius: ArrayLike, angles: np.ndarray = TURN) -> np.ndarray:
    """Points (n, 2) at one radius, or at one for each angle."""
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles)])


def revolved(profile: ArrayLike, section: np.ndarray | None = None) -> Mesh:
    """About z, from rows of radius and height. `section` replaces the unit circle."""
    loop = circle(1.0) if section is None else section
    return loft([np.column_stack([loop * radius, np.full(len(loop), z)]) for radius, z in np.asarray(profile)])


def prism(outer: np.ndarray, height: float, hole: np.ndarray | None = None) -> Mesh:
    """From z = 0 up. The loops (n, 2) go round the origin together."""
    inner = np.zeros_like(outer) if hole is None else hole
    loops = [(inner, 0.0), (outer, 0.0), (outer, height), (inner, height), (inner, 0.0)]
    return loft([np.column_stack([loop, np.full(len(loop), z)]) for loop, z in loops])


def swept(path: np.ndarray, section: np.ndarray) -> Mesh:
    """A section (n, 2) carried along a path (m, 3) without twisting, closed at both ends."""
    steps = np.diff(path, axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    tangents = [steps[0], *(steps[:-1] + steps[1:]), steps[-1]]
    across, loops = np.array([0.0, 0.0, 1.0]) if abs(steps[0, 2]) < 0.9 else perpendicular(steps[0]), []
    for point, tangent in zip(path, map(unit, tangents), strict=True):
        across = unit(across - (across @ tangent) * tangent)
        loops.append(point + section @ [np.cross(across, tangent), across])
    return loft([np.broadcast_to(path[0], loops[0].shape), *loops, np.broadcast_to(path[-1], loops[0].shape)])


def posed(mesh: Mesh, pose: Poses) -> Mesh:
    return Mesh(pose.apply(mesh.vertices), mesh.faces)


def mirrored(mesh: Mesh, signs: tuple[int, int, int]) -> Mesh:
    """With one axis reversed, or all three, and its faces still outwards."""
    return Mesh(mesh.vertices * signs, np.ascontiguousarray(mesh.faces[:, ::-1]))
