"""A part's occluding edges from every side, found by the same detector that reads the scene."""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.edges import edge_lines, find_jumps
from posepipe.geometry.sampling import Oriented, concatenate, merge_on_grid
from posepipe.part.views import Views

POINTS_PER_VIEW = 128
# An edge is a feature of the part, and not of the view, when this share of the views shows it.
STABLE = 0.06
# Edges vote when this share of the outline is stable: boxes, sheet metal, plates and wires.
ANGULAR = 0.6


class Outline(NamedTuple):
    """For each view, `counts` edge points (views, n, 3) in random order, and the directions outwards from them."""

    points: np.ndarray
    outward: np.ndarray
    counts: np.ndarray


def trace_outline(views: Views, step: float) -> tuple[Outline, Oriented]:
    """The outline by view, and the stable edges with their tangents (none if the part is rounded)."""
    shape = (len(views.poses), POINTS_PER_VIEW, 3)
    outline = Outline(np.zeros(shape), np.zeros(shape), np.zeros(len(views.poses), np.int64))
    random, by_view = np.random.default_rng(0), []
    for k, (pose, nearness) in enumerate(zip(views.poses, views.nearness, strict=True)):
        edges = find_jumps(np.divide(1, nearness, out=np.zeros_like(nearness), where=nearness > 0), views.lens, 0.0)
        pixels = random.permutation(np.flatnonzero(edges.falls))[: 3 * POINTS_PER_VIEW]
        points, tangents = edge_lines(edges, views.lens, pixels, step)
        lines = Oriented((points - pose[:3, 3]) @ pose[:3, :3], tangents @ pose[:3, :3])
        by_view.append(merge_on_grid(lines, step)[0])
        outward = np.cross(lines.normals, -views.directions[k])[:POINTS_PER_VIEW]
        outline.counts[k] = n = len(outward)
        outline.points[k, :n] = lines.points[:n]
        outline.outward[k, :n] = outward / np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-9)
    merged, seen = merge_on_grid(concatenate(*by_view), step)
    stable = seen >= STABLE * len(views.poses)
    return outline, merged.take(stable & (seen[stable].sum() > ANGULAR * seen.sum()))
