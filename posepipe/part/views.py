"""What a camera can see of a mesh, from depth pictures taken all round it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import allocating, inner, kernel
from posepipe.compute.threads import spread, together
from posepipe.geometry.mesh import Mesh, own_frame
from posepipe.geometry.raster import NO_FACES, as_triangles, draw
from posepipe.geometry.sampling import Oriented, sphere_directions
from posepipe.geometry.vectors import (
    Lens,
    Motion,
    add,
    as_motion,
    back_project,
    dot,
    pixel_at,
    project,
    row,
    transform,
    turned,
)
from posepipe.space.rotations import axes_about

VIEWS = 128
PIXELS = 256
# In radii of the mesh: far enough for the views to be nearly parallel projections.
DISTANCE = 40.0
# A surface seen more obliquely than this gives a depth sensor nothing.
MIN_COSINE = 0.15
# A face is two-sided, like a sheet, when its back is seen this often against its front.
TWO_SIDED = 0.3
# Where a face is tested: its centre, then towards each corner.
FACE_PROBES = np.array([[1, 1, 1], [7, 1, 1], [1, 7, 1], [1, 1, 7]]) / np.array([[3], [9], [9], [9]])


class Views(NamedTuple):
    """1/z pictures of a mesh from `directions`, and the length that one pixel covers."""

    directions: np.ndarray
    poses: np.ndarray
    nearness: np.ndarray
    lens: Lens
    pixel: float


def take_views(mesh: Mesh) -> Views:
    """Picture a mesh that lies about the origin. The views turn with it, however its file has it turned."""
    radius = float(np.linalg.norm(mesh.vertices, axis=1).max())
    directions, poses = sphere_directions(VIEWS), np.zeros((VIEWS, 4, 4))
    for pose, direction in zip(poses, directions, strict=True):
        pose[:3, :3], pose[2, 3] = axes_about(-direction).T, DISTANCE * radius
    frame = own_frame(mesh)
    directions, poses[:, :3, :3] = directions @ frame.T, poses[:, :3, :3] @ frame.T
    focal, centre = (PIXELS / 2 - 2) * DISTANCE, (PIXELS - 1) / 2
    nearness = np.zeros((VIEWS, PIXELS, PIXELS), np.float32)
    views = Views(directions, poses, nearness, (focal, focal, centre, centre), DISTANCE * radius / focal)
    triangles = as_triangles(mesh)
    together(*(partial(draw, triangles, poses[i], views.lens, False, nearness[i], NO_FACES) for i in range(VIEWS)))
    return views


def sides_seen(views: Views, surface: Oriented) -> np.ndarray:
    """For each view and point, (views, n): 1 if its front is seen, -1 if its back, 0 if it is hidden."""
    sides = np.zeros((VIEWS, len(surface.points)), np.int8)
    spread(_sides_seen, VIEWS, views, np.ascontiguousarray(np.hstack(surface).T), sides)
    return sides


@allocating
def _sides_seen(start: int, stop: int, views: Views, columns: np.ndarray, sides: np.ndarray) -> None:
    """`columns` hold the points over their normals. Apart from reading the picture, the work compiles to SIMD."""
    expected = np.empty((3, columns.shape[1]))
    for view in range(start, stop):
        _expect(as_motion(views.poses[view]), views.lens, columns, expected, sides[view])
        _clear_hidden(views.nearness[view], expected, views.pixel / 2, sides[view])


@inner
def _expect(pose: Motion, lens: Lens, columns: np.ndarray, expected: np.ndarray, sides: np.ndarray) -> None:
    """Each point's u, v and depth, and the side that it turns to the camera."""
    for i in range(len(sides)):
        point = add(turned(pose, (columns[0, i], columns[1, i], columns[2, i])), pose.shift)
        normal = turned(pose, (columns[3, i], columns[4, i], columns[5, i]))
        expected[0, i], expected[1, i] = u, v = project(lens, point)
        # The point's own plane is compared at the pixel's centre, so a slope needs no slack.
        expected[2, i] = dot(normal, point) / dot(normal, back_project(lens, np.rint(u), np.rint(v), 1.0))
        sides[i] = (abs(normal[2]) >= MIN_COSINE) * (2 * (normal[2] < 0) - 1)


@inner
def _clear_hidden(image: np.ndarray, expected: np.ndarray, tolerance: float, sides: np.ndarray) -> None:
    for i in range(len(sides)):
        # Without a branch, which would be mispredicted.
        sides[i] *= abs(expected[2, i] - 1.0 / pixel_at(image, expected[0, i], expected[1, i])) < tolerance


def outer_surface(mesh: Mesh, views: Views) -> tuple[Mesh, np.ndarray]:
    """The faces that can be seen, wound to face outwards, and which of them show both sides."""
    normals, (front, back) = mesh.normals(), np.zeros((2, len(mesh.faces)), np.int64)
    large = np.flatnonzero(mesh.areas() > views.pixel**2)
    for n, weights in enumerate(FACE_PROBES):
        faces = large if n else np.arange(len(normals))
        for block in np.array_split(faces, len(faces) // 200_000 + 1):
            sides = sides_seen(views, Oriented(weights @ mesh.vertices[mesh.faces[block]], normals[block]))
            front[block] += np.count_nonzero(sides > 0, axis=0)
            back[block] += np.count_nonzero(sides < 0, axis=0)
    seen = front + back > 0
    wound = Mesh(mesh.vertices, np.where((back > front)[:, None], mesh.faces[:, ::-1], mesh.faces))
    return wound.select(seen), (np.minimum(front, back) > TWO_SIDED * np.maximum(front, back))[seen]


def depth_inside(views: Views, points: np.ndarray) -> np.ndarray:
    """How far each point (n, 3) lies behind the surface in the view where that is least; 0 outside."""
    depths = np.empty(len(points))
    spread(_depth_inside, len(points), views, np.ascontiguousarray(points), depths)
    return depths


@kernel
def _depth_inside(start: int, stop: int, views: Views, points: np.ndarray, depths: np.ndarray) -> None:
    for i in range(start, stop):
        least = np.inf
        for view in range(len(views.poses)):
            point = transform(views.poses[view], row(points, i))
            u, v = project(views.lens, point)
            least = min(least, point[2] - 1.0 / pixel_at(views.nearness[view], u, v))
            if least <= 0:
                break
        depths[i] = max(least, 0.0)
