"""What the depth says of a pose's surface, cell by cell against its rendering."""

from typing import Any

import numpy as np

from posepipe.geometry.edges import FALLS
from posepipe.geometry.jit import inlined, inner, kernel
from posepipe.geometry.vectors import (
    add,
    dot,
    norm,
    pixel_at,
    position,
    project,
    row,
    scaled,
    store,
    sub,
    transform,
    unrotate,
)
from posepipe.part.model import Shape
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene
from posepipe.stages.evidence.window import Window, facing_at, frame_pixel, in_frame, normal_at, on_background

# A cell's state. The measurement is close; within the loose tolerance and further or nearer; or beyond it, so that
# the sensor sees through the part or something hides it; or there is none.
OFF, CLOSE, BEHIND, BEFORE, THROUGH, HIDDEN, MISSING = range(7)
STATES = 7
# Where a cell lies: well inside the silhouette, or in the fringe along an edge, where sensors err.
CORE, FRINGE = range(2)
# Errors are compared between cells this far apart, as a share of the part's bulk.
LAG = 0.06
PROBES, FLOOR_SLACK = 200, 0.03

# Cells are weighted by how squarely they face the camera. Errors are in the depth's unit, along the normal.
SURFACE = np.dtype(
    [
        (name, float)
        for name in (
            "cells",  # drawn within the frame, unweighted
            "cells_missing",
            "background",  # close, but on a floor or a wall
            "fitted",  # within the loose tolerance; the next five are sums over these
            "error",
            "signed_error",
            "tight",  # within half the close tolerance
            "lagged",  # that have another such cell one lag away,
            "bend",  # and how much the error changes to it
            "smooth",  # that have such cells on both sides,
            "roughness",  # and the error's second difference over them
            "through_patch",  # the cells of the largest connected patch that is seen through,
            "bump_patch",  # and of the largest that stands a little proud of the part
            "covered",  # steps from seen to hidden cells, across a depth edge
            "pierced",  # and across none
            "clearance",  # of the lowest point over the floor; NaN without a floor
            "footing",  # the share of the whole surface that is at the floor,
            "sunk",  # under it,
            "out_of_view",  # and outside the frame
        )
    ]
)


@inner
def compare(
    scene: Scene, shape: Shape, pose: np.ndarray, window: Window, sums: Any, states: np.ndarray, normals: np.ndarray
) -> None:
    """Fill in the window's states and errors. Weigh them into `states` (zone, state) and the normals' scatter."""
    (height, width), limits = window.nearness.shape, window.limits
    margin = max(round(limits.fringe / window.lattice.stride), 1)
    xs = ys = zs = (0.0, 0.0, 0.0)
    for y in range(height):
        for x in range(width):
            if window.nearness[y, x] == 0:
                continue
            u, v = frame_pixel(window.lattice, y, x)
            if not in_frame(scene, u, v):
                continue
            depth, measured = 1.0 / window.nearness[y, x], scene.z[int(v), int(u)]
            normal = normal_at(shape, pose, window, y, x)
            facing = facing_at(scene, normal, u, v)
            weight, error = min(2 * facing, 1.0) ** 2, (measured - depth) * max(facing, 0.4)
            state = MISSING if measured == 0 else _state_of(error, limits.close, limits.loose)
            zone = CORE if _is_interior(window, y, x, margin, depth) else FRINGE
            window.state[y, x], window.error[y, x] = state, error
            sums.cells += 1
            sums.cells_missing += state == MISSING
            if zone == FRINGE and state in (THROUGH, HIDDEN) and _matches_beside(scene, window, u, v, depth):
                continue
            states[zone, state] += weight
            if is_fitted(state):
                sums.background += weight * (state == CLOSE and on_background(scene, shape, u, v))
                weight *= 1.0 if zone == CORE else 0.25
                sums.fitted += weight
                sums.error += weight * abs(error)
                sums.signed_error += weight * error
                sums.tight += weight * (abs(error) < limits.close / 2)
                xs, ys = add(xs, scaled(normal, weight * normal[0])), add(ys, scaled(normal, weight * normal[1]))
                zs = add(zs, scaled(normal, weight * normal[2]))
    store(normals, 0, xs)
    store(normals, 1, ys)
    store(normals, 2, zs)


@inlined
def is_fitted(state: int) -> bool:
    return CLOSE <= state <= BEFORE


@inlined
def _state_of(error: float, close: float, loose: float) -> int:
    if abs(error) < close:
        return CLOSE
    if error > 0:
        return BEHIND if error < loose else THROUGH
    return BEFORE if error > -loose else HIDDEN


@inlined
def _is_interior(window: Window, y: int, x: int, margin: int, depth: float) -> bool:
    """Whether the rendered surface goes on for `margin` cells all round."""
    image = window.nearness
    if not (margin <= y < image.shape[0] - margin and margin <= x < image.shape[1] - margin):
        return False
    around = (image[y - margin, x], image[y + margin, x], image[y, x - margin], image[y, x + margin])
    slack = window.limits.loose + 3 * margin * window.lattice.stride * window.limits.pixel
    return min(around) * (depth + slack) > 1 and max(around) * (depth - slack) < 1


@inlined
def _matches_beside(scene: Scene, window: Window, u: float, v: float, depth: float) -> bool:
    nearest, reach = np.inf, window.limits.fringe
    for du, dv in FALLS:
        nearest = min(nearest, abs(pixel_at(scene.z, u + du * reach, v + dv * reach) - depth))
    return nearest < window.limits.close


@inner
def follow_errors(scene: Scene, shape: Shape, window: Window, sums: Any, relief: np.ndarray) -> None:
    """How the error changes from cell to cell. `relief` gets the products of 1, x, y, rendered and measured depth."""
    (height, width), state, error, stride = window.state.shape, window.state, window.error, window.lattice.stride
    lag, base = max(round(LAG * shape.bulk / window.limits.pixel / stride), 1), window.limits.pixel * scene.lens[0]
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            if not is_fitted(state[y, x]):
                continue
            u, v = frame_pixel(window.lattice, y, x)
            for dx, dy in FALLS:
                if state[y, x] == CLOSE and _is_behind_something(window, y + dy, x + dx):
                    covered = _breaks(scene, u - dx, v - dy, dx, dy, stride + 2 * window.limits.fringe + 2)
                    sums.covered += covered
                    sums.pierced += not covered
            # Half the cells are enough for the rest, each looking one way.
            if (x + y) % 2:
                continue
            dx, dy = FALLS[y % 2]
            if is_fitted(state[y - dy, x - dx]) and is_fitted(state[y + dy, x + dx]):
                sums.smooth += 1
                sums.roughness += abs(error[y - dy, x - dx] + error[y + dy, x + dx] - 2 * error[y, x])
            if y + lag < height and x + lag < width and is_fitted(state[y + lag * dy, x + lag * dx]):
                sums.lagged += 1
                sums.bend += abs(error[y + lag * dy, x + lag * dx] - error[y, x])
            terms = (1.0, float(x), float(y), 1.0 / window.nearness[y, x] - base, scene.z[int(v), int(u)] - base)
            for a in range(5):
                for b in range(5):
                    relief[a, b] += terms[a] * terms[b]


@inlined
def _is_behind_something(window: Window, y: int, x: int) -> bool:
    return window.state[y, x] in (BEFORE, HIDDEN)


@inlined
def _breaks(scene: Scene, u: float, v: float, du: int, dv: int, length: float) -> bool:
    """Whether the measured surface has an edge or a gap within `length` pixels of (u, v), going (du, dv)."""
    for k in range(int(min(length, 1000.0))):
        if pixel_at(scene.z, u + k * du, v + k * dv) == 0 or pixel_at(scene.edges.falls, u + k * du, v + k * dv):
            return True
    return False


@kernel
def largest_patch(state: np.ndarray, one: np.int64, other: np.int64, marks: np.ndarray, queue: np.ndarray) -> int:
    """The cells of the largest connected patch in either state, without its rim, so that slivers count for nothing.

    `marks` is zeroed scratch like `state`, and is left so. `queue` has room for every cell.
    """
    height, width = state.shape
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            if state[y, x] == one or state[y, x] == other:
                alike = 0
                for dx, dy in FALLS:
                    alike += state[y + dy, x + dx] == one or state[y + dy, x + dx] == other
                marks[y, x] = alike >= 3
    largest = 0
    for first in range(marks.size):
        count = done = 0
        if marks.flat[first]:
            marks.flat[first], queue[0], count = False, first, 1
        while done < count:
            cell, done = queue[done], done + 1
            for beside in (cell - 1, cell + 1, cell - width, cell + width):
                if marks.flat[beside]:
                    marks.flat[beside], queue[count] = False, beside
                    count += 1
        largest = max(largest, count)
    return largest


@inner
def locate(scene: Scene, shape: Shape, pose: np.ndarray, sums: Any) -> None:
    """Where the whole part is, against the floor and the frame."""
    floor, count = scene.floor, min(PROBES, len(shape.surface.points))
    offset, up = sub(position(pose), floor.centre), unrotate(pose, floor.normal)
    has_floor = floor.width > BACKGROUND_WIDTH * shape.diameter and norm(offset) <= floor.width / 2
    height, slack = dot(floor.normal, offset), FLOOR_SLACK * shape.bulk + 5 * scene.noise * pose[2, 3] ** 2
    lowest = np.inf
    for i in range(count):
        point = row(shape.surface.points, i)
        (u, v), above = project(scene.lens, transform(pose, point)), height + dot(up, point)
        lowest = min(lowest, above)
        sums.footing += (has_floor and abs(above) <= slack) / count
        sums.sunk += (has_floor and above < -slack) / count
        sums.out_of_view += (not in_frame(scene, u, v)) / count
    sums.clearance = lowest if has_floor else np.nan


@inner
def list_explained(scene: Scene, window: Window, pixels: np.ndarray) -> int:
    """Write the flat pixels that the pose explains, as many as there is room for, and return how many."""
    count = 0
    for y in range(window.state.shape[0]):
        for x in range(window.state.shape[1]):
            explained = is_fitted(window.state[y, x]) and abs(window.error[y, x]) < 1.5 * window.limits.close
            if explained and count < len(pixels):
                u, v = frame_pixel(window.lattice, y, x)
                pixels[count] = int(v) * scene.z.shape[1] + int(u)
                count += 1
    return count
