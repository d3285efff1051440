"""A part's occluding edges from every side, found by the same detector that reads the scene."""

import numpy as np

from posepipe.geometry.edges import find_jumps
from posepipe.geometry.edges.lines import edge_lines
from posepipe.geometry.sampling import Oriented, concatenate, merge_on_grid
from posepipe.part.views import Views

OUTLINE_POINTS = 128
# An edge is a feature of the part, and not of the view, when this share of the views shows it.
STABLE = 0.06
# Edges vote when this share of the outline is stable: boxes, sheet metal, plates and wires.
ANGULAR = 0.6


def trace_outline(views: Views, step: float) -> tuple[list[Oriented], Oriented]:
    """For each view, points of the outline in random order with their directions outwards; and the stable edges with
    their tangents, which are none if the part is rounded.
    """
    # Each pixel has its rank for good, so that one pixel of rounding changes one point and not the order of them all.
    ranks, outline, by_view = np.random.default_rng(0).permutation(views.nearness[0].size), [], []
    for k, (pose, nearness) in enumerate(zip(views.poses, views.nearness, strict=True)):
        edges = find_jumps(np.divide(1, nearness, out=np.zeros_like(nearness), where=nearness > 0), views.lens, 0.0)
        pixels = np.flatnonzero(edges.falls)
        pixels = pixels[np.argsort(ranks[pixels])[: 3 * OUTLINE_POINTS]]
        points, tangents = edge_lines(edges, views.lens, pixels, step)
        lines = Oriented((points - pose[:3, 3]) @ pose[:3, :3], tangents @ pose[:3, :3])
        by_view.append(merge_on_grid(lines, step)[0])
        outward = np.cross(lines.normals, -views.directions[k])
        outline.append(
            Oriented(lines.points, outward / np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-9))
        )
    merged, seen = merge_on_grid(concatenate(*by_view), step)
    stable = seen >= STABLE * len(views.poses)
    return outline, merged.take(stable & (seen[stable].sum() > ANGULAR * seen.sum()))
