"""Oriented points of a frame, at one part's scale."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.geometry.edges import edge_lines
from posepipe.geometry.jit import allocating, inlined, spread, together
from posepipe.geometry.sampling import Oriented, merge_on_grid
from posepipe.geometry.vectors import Vector, back_project, dot, normalised, store
from posepipe.part.model import Model
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene
from posepipe.scene.planes import SUMS, fit_plane
from posepipe.timing import timed

# Too little to recognise: where the part would span fewer pixels, nothing is sampled.
MIN_PIXELS_ACROSS = 12
# Normals use a window of (2 TAPS + 1)² pixels.
TAPS = 2
# A neighbour is on another surface if it is further in depth than this many times its distance across.
MAX_SLOPE = 3.5
# Samples stand for this many candidate pixels along a step.
OVERSAMPLING = 2.0
BANDS = 8


class Samples(NamedTuple):
    """Points of the surface with their normals, and points of the depth edges with their tangents."""

    surface: Oriented
    edges: Oriented


@timed("scene")
def sample(model: Model, scene: Scene, *, edges: bool = True) -> Samples:
    """The scene at one part's scale. Edges are sampled only for a part that has edges of its own."""
    size, step = model.diameter, model.table.step
    if not (edges and model.has_edges):
        surface = sample_scene(scene, size, step)
        return Samples(surface, surface.take(slice(0)))
    return Samples(
        *together(lambda: sample_scene(scene, size, step), lambda: sample_edges(scene, size, step, model.is_thin))
    )


def sample_edges(scene: Scene, diameter: float, step: float, thin: bool) -> Oriented:
    """Points about `step` apart along the depth edges, with tangents in place of normals."""
    pixels = np.flatnonzero(scene.edges.falls != 0)
    per_unit = scene.lens[0] / scene.z.flat[pixels]
    keep = scene.searched.flat[pixels] & (diameter * per_unit >= MIN_PIXELS_ACROSS)
    # A thin part that lies on the floor is within the floor's tolerance.
    if not thin:
        keep &= scene.plane_width.flat[pixels] <= BACKGROUND_WIDTH * diameter
    stride = np.maximum(step * per_unit / 3, 1).astype(np.int64)
    keep &= (pixels // scene.z.shape[1] + 2 * (pixels % scene.z.shape[1])) % (stride | 1) == 0
    return merge_on_grid(edge_lines(scene.edges, scene.lens, pixels[keep], 1.2 * step), step)[0]


def sample_scene(scene: Scene, diameter: float, step: float) -> Oriented:
    """Points about `step` apart, off the background, with normals fitted at that scale."""
    edges = np.linspace(0, len(scene.z), BANDS + 1).astype(int)
    bands: list[Oriented] = [Oriented(np.empty((0, 3)), np.empty((0, 3)))] * BANDS

    def sample_bands(start: int, stop: int) -> None:
        for band in range(start, stop):
            room = (edges[band + 1] - edges[band]) * scene.z.shape[1]
            found = Oriented(np.empty((room, 3)), np.empty((room, 3)))
            count = _sample(scene, edges[band], edges[band + 1], float(diameter), float(step), found)
            bands[band] = Oriented(found.points[:count].copy(), found.normals[:count].copy())

    spread(sample_bands, BANDS)
    dense = Oriented(*(np.concatenate(arrays) for arrays in zip(*bands, strict=True)))
    return merge_on_grid(dense, step)[0]


@allocating
def _sample(scene: Scene, top: int, bottom: int, diameter: float, step: float, found: Oriented) -> int:
    count, sums, focal = 0, np.empty(SUMS), math.sqrt(scene.lens[0] * scene.lens[1])
    for v in range(top, bottom):
        for u in range(scene.z.shape[1]):
            if not scene.searched[v, u] or scene.plane_width[v, u] > BACKGROUND_WIDTH * diameter:
                continue
            per_unit = focal / scene.z[v, u]
            stride = np.uint32(min(max(step * per_unit / OVERSAMPLING + 0.5, 1.0), 1e4))
            if np.uint32(v) % stride or np.uint32(u) % stride or diameter * per_unit < MIN_PIXELS_ACROSS:
                continue
            spacing = int(min(max(0.7 * step * per_unit / TAPS + 0.5, 1.0), 1e4))
            point, normal = surface_at(scene, u, v, spacing, sums)
            if point[2] > 0:
                store(found.points, count, point)
                store(found.normals, count, normal)
                count += 1
    return count


@inlined
def surface_at(scene: Scene, u: int, v: int, spacing: int, sums: np.ndarray) -> tuple[Vector, Vector]:
    """The point and normal of a plane fitted round a valid pixel; the point's z is 0 if there is no surface."""
    z, (fx, fy, cx, cy) = np.float64(scene.z[v, u]), scene.lens
    gap, slack = MAX_SLOPE * spacing * z / fx, 3 * scene.noise * z * z
    n = su = sv = sw = uu = uv = vv = uw = vw = 0.0
    for j in range(-TAPS, TAPS + 1):
        y = v + j * spacing
        for i in range(-TAPS, TAPS + 1):
            x = u + i * spacing
            if 0 <= y < scene.z.shape[0] and 0 <= x < scene.z.shape[1]:
                other = scene.z[y, x]
                if other > 0 and abs(other - z) <= gap * max(abs(i), abs(j)) + slack:
                    w = 1.0 / other
                    n, su, sv, sw = n + 1, su + i, sv + j, sw + w
                    uu, uv, vv, uw, vw = uu + i * i, uv + i * j, vv + j * j, uw + i * w, vw + j * w
    if n < 0.4 * (2 * TAPS + 1) ** 2:
        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for k, term in enumerate((n, su, sv, sw, uu, uv, vv, uw, vw)):
        sums[k] = term
    a, b, c = fit_plane(sums)
    a, b = a / spacing, b / spacing
    normal = normalised((-a * fx, -b * fy, -(c + a * (cx - u) + b * (cy - v))))
    point = back_project(scene.lens, u, v, z)
    if dot(normal, normalised(point)) > -0.15:
        return (0.0, 0.0, 0.0), normal
    return point, normal
