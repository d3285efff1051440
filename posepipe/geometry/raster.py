"""A depth rasteriser on the CPU."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.jit import inlined, kernel
from posepipe.geometry.lanes import WIDTH, counting, lesser, load, mark, save, where
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.vectors import Lens, Vector, project, row, transform
from posepipe.space import Poses

# In pixels. A centre on a shared edge belongs to both triangles, so rounding opens no cracks.
OVERLAP = 1e-7


class Rendering(NamedTuple):
    """Depth along z (0 where nothing is drawn), and the instance and face seen (-1 there)."""

    z: np.ndarray
    instance: np.ndarray
    face: np.ndarray


def render(instances: list[tuple[Mesh, Poses]], camera: Camera, shape: tuple[int, ...]) -> Rendering:
    """Draw meshes, each at its `camera_from_model`, into an image (height, width)."""
    nearness = np.zeros(shape, np.float32)
    face, instance = np.full(shape, -1, np.int32), np.full(shape, -1, np.int32)
    for i, (mesh, pose) in enumerate(instances):
        own = np.full(shape, -1, np.int32)
        draw(mesh, pose.as_matrix(), camera.lens, False, np.empty_like(mesh.vertices), nearness, own)
        drawn = own >= 0
        face[drawn], instance[drawn] = own[drawn], i
    return Rendering(np.divide(1, nearness, out=np.zeros_like(nearness), where=nearness > 0), instance, face)


@kernel
def draw(
    mesh: Mesh, pose: np.ndarray, lens: Lens, cull: bool, screen: np.ndarray, nearness: np.ndarray, face: np.ndarray
) -> None:
    """Raise `nearness`, which is 1/z, where the mesh is nearer. `screen` is scratch like the vertices.

    A triangle that reaches behind the camera is left out, and with `cull` one that faces away.
    """
    for i in range(len(mesh.vertices)):
        point = transform(pose, row(mesh.vertices, i))
        screen[i, 0], screen[i, 1] = project(lens, point)
        screen[i, 2] = 1.0 / point[2] if point[2] > 1e-30 else 0.0
    height, width = nearness.shape
    for f in range(len(mesh.faces)):
        a, b, c = row(screen, mesh.faces[f, 0]), row(screen, mesh.faces[f, 1]), row(screen, mesh.faces[f, 2])
        area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
        if min(a[2], b[2], c[2]) <= 0 or area == 0 or (cull and area > 0):
            continue
        top, bottom = _span(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), height)
        first, last = _span(min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), width)
        if top >= bottom or first >= last:
            continue
        along_u = ((b[2] - a[2]) * (c[1] - a[1]) - (c[2] - a[2]) * (b[1] - a[1])) / area
        along_v = ((c[2] - a[2]) * (b[0] - a[0]) - (b[2] - a[2]) * (c[0] - a[0])) / area
        nearest = max(a[2], b[2], c[2])
        if a[1] > b[1]:
            a, b = b, a
        if b[1] > c[1]:
            b, c = c, b
        if a[1] > b[1]:
            a, b = b, a
        long = (c[0] - a[0]) / (c[1] - a[1])
        upper = (b[0] - a[0]) / (b[1] - a[1]) if b[1] - a[1] > OVERLAP else 0.0
        lower = (c[0] - b[0]) / (c[1] - b[1]) if c[1] - b[1] > OVERLAP else 0.0
        for v in range(top, bottom):
            one = a[0] + long * (v - a[1])
            other = b[0] + (upper if v < b[1] else lower) * (v - b[1])
            left, right = _span(min(one, other), max(one, other), width)
            start = a[2] + along_v * (v - a[1]) - along_u * a[0]
            _fill_row(nearness, face, v, left, right, (start, along_u, nearest), f)


@inlined
def _fill_row(nearness: np.ndarray, face: np.ndarray, v: int, left: int, right: int, ramp: Vector, number: int) -> None:
    """`ramp` is 1/z at u = 0, its slope, and the most that it may be. Lanes may run on into the next row."""
    start, slope, nearest = ramp
    if v * nearness.shape[1] + right + WIDTH > nearness.size:
        for u in range(left, right):
            value = np.float32(min(start + slope * u, nearest))
            if value > nearness[v, u]:
                nearness[v, u], face[v, u] = value, number
        return
    for u in range(left, right, WIDTH):
        new, old = lesser(counting(0) * slope + (start + slope * u), nearest), load(nearness, v, u)
        nearer = (new > old) & (counting(u) < right)
        save(nearness, v, u, where(nearer, new, old))
        mark(face, v, u, nearer, number)


@inlined
def _span(low: float, high: float, size: int) -> tuple[int, int]:
    """The pixel centres from `low` to `high`, as a range inside the image."""
    return math.ceil(min(max(low - OVERLAP, 0.0), size)), math.floor(max(min(high + OVERLAP, size - 1.0), -1.0)) + 1
