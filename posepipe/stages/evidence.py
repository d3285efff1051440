"""What the depth map says for and against a pose, pixel by pixel against a rendering of it."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.geometry.edges import FALLS
from posepipe.geometry.jit import allocating, inlined, kernel, spread
from posepipe.geometry.raster import draw
from posepipe.geometry.vectors import (
    Vector,
    back_project,
    dot,
    norm,
    pixel_at,
    position,
    project,
    rotate,
    row,
    sub,
    unrotate,
)
from posepipe.part.model import Shape
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene

# A pose is rendered into a window this wide, on every nth pixel of the frame. Errors are also summed over patches.
WINDOW, PATCH = 72, 6
# The close tolerance is this many noise deviations, with the configured share of d.
NOISE_SIGMAS = 2.5
# The loose tolerance, in d, is for a part that differs from its mesh or a sensor that bends it.
LOOSE = 0.045
# A sensor moves edges by about this much, in d and at least in pixels, so pixels that near an edge count less.
FRINGE, FRINGE_PIXELS, FRINGE_WEIGHT = 0.015, 2.0, 0.25
# How far past the outline the depth is read, likewise.
PROBE, PROBE_PIXELS = 0.05, 5.0
FLOOR_PROBES, FLOOR_SLACK = 300, 0.03

# The columns of `Evidence.counts`. First the rendered pixels, weighted by how squarely they face the camera:
DRAWN = 0
CLOSE = 1  # within the close tolerance
BEHIND, BEFORE = 2, 3  # within the loose one, with the measurement further or nearer
THROUGH = 4  # the sensor sees past the surface: free space
HIDDEN = 5  # something is in front
BACKGROUND = 6  # close, but on a floor or a wall
WARP = 7  # the error over d that is left when each patch has averaged its noise away
# Then the steps out of the silhouette, where the part is seen:
EDGE, SLOPE = 8, 9  # the depth falls away, at an edge or smoothly
RUN_ON = 10  # the surface carries on
MEETS = 11  # it meets the floor, or something nearer
# The steps from seen to hidden pixels, with a depth edge between them or without:
COVERED, PIERCED = 12, 13
SUNK = 14  # the share of the whole surface that is under the floor
TOLERANCE, PIXEL = 15, 16  # the close tolerance and the width of a rendered pixel, over d
FAINT = 17  # from 0 to 1, how far into the noise a drop had to be accepted
COLUMNS = 18


class Evidence(NamedTuple):
    """Counts (n, COLUMNS), and the flat `pixels` that the poses explain, `explained[i]` for each in turn.

    Each such pixel stands for `stride`² of the frame.
    """

    counts: np.ndarray
    pixels: np.ndarray
    explained: np.ndarray
    stride: np.ndarray


class Window(NamedTuple):
    """A rendering, whose pixel (y, x) is the frame's (top + y stride, left + x stride), and its tolerances."""

    nearness: np.ndarray
    face: np.ndarray
    hidden: np.ndarray
    patches: np.ndarray
    left: int
    top: int
    stride: int
    close: float
    loose: float


def weigh(scene: Scene, shape: Shape, poses: np.ndarray, tolerance: float) -> Evidence:
    """The evidence on centred poses (n, 4, 4). `tolerance` is a share of d."""
    n = len(poses)
    room = Evidence(
        np.zeros((n, COLUMNS)), np.empty((n, WINDOW**2), np.int32), np.zeros(n, np.int64), np.ones(n, np.int64)
    )
    spread(_weigh, n, scene, shape, poses, tolerance * shape.diameter, room)
    used = [pixels[:count] for pixels, count in zip(room.pixels, room.explained, strict=True)]
    return room._replace(pixels=np.concatenate([np.empty(0, np.int32), *used]))


@allocating
def _weigh(
    start: int, stop: int, scene: Scene, shape: Shape, poses: np.ndarray, slack: float, evidence: Evidence
) -> None:
    nearness, face = np.empty((WINDOW, WINDOW), np.float32), np.empty((WINDOW, WINDOW), np.int32)
    hidden, patches = np.empty((WINDOW, WINDOW), np.bool_), np.empty((WINDOW // PATCH, WINDOW // PATCH))
    screen = np.empty((len(shape.mesh.vertices), 3))
    fx, fy, cx, cy = scene.lens
    for i in range(start, stop):
        pose, counts, centre = poses[i], evidence.counts[i], position(poses[i])
        u, v = project(scene.lens, centre)
        if not (centre[2] > shape.radius / 2 and abs(u) + abs(v) < 1e6):
            continue
        half = max(fx, fy) * shape.radius * norm(centre) / centre[2] / (centre[2] - 0.3 * shape.radius)
        stride = int(2 * half / (WINDOW - 3)) + 1
        left, top = (round(u / stride) - WINDOW // 2) * stride, (round(v / stride) - WINDOW // 2) * stride
        nearness.fill(0)
        patches.fill(0)
        lens = (fx / stride, fy / stride, (cx - left) / stride, (cy - top) / stride)
        draw(shape.mesh, pose, lens, shape.one_sided, screen, nearness, face)
        close = math.hypot(NOISE_SIGMAS * scene.noise * centre[2] ** 2, slack)
        window = Window(
            nearness, face, hidden, patches, left, top, stride, close, max(LOOSE * shape.diameter, 2 * close)
        )
        evidence.explained[i], evidence.stride[i] = (
            _compare(scene, shape, pose, window, counts, evidence.pixels[i]),
            stride,
        )
        _trace(scene, shape, pose, window, counts)
        counts[SUNK], counts[TOLERANCE] = _sunk(scene, shape, pose), close / shape.diameter
        counts[FAINT] = 1 - _ledge(scene, shape, pose, window) / (1.5 * close)
        counts[PIXEL] = stride * centre[2] / fx / shape.diameter


@kernel
def _compare(
    scene: Scene, shape: Shape, pose: np.ndarray, window: Window, counts: np.ndarray, pixels: np.ndarray
) -> int:
    """Sort the rendered pixels into `counts`, mark the hidden ones, list those that agree, and return how many do."""
    close, explained = window.close, 0
    fringe = max(FRINGE_PIXELS, FRINGE * shape.diameter * scene.lens[0] / pose[2, 3])
    margin = max(round(fringe / window.stride), 1)
    for y in range(WINDOW):
        for x in range(WINDOW):
            window.hidden[y, x] = False
            if window.nearness[y, x] == 0:
                continue
            u, v = _frame_pixel(window, y, x)
            facing = abs(dot(_normal(shape, pose, window, y, x), back_project(scene.lens, u, v, 1.0)))
            depth, measured = 1.0 / window.nearness[y, x], pixel_at(scene.z, u, v)
            weight = min(2 * facing, 1.0) ** 2 * (1.0 if _is_interior(window, y, x, margin, depth) else FRINGE_WEIGHT)
            error = (measured - depth) * max(facing, 0.4)
            counts[DRAWN] += weight
            if measured == 0 or (abs(error) > 2 * close and _matches_beside(scene.z, u, v, fringe, depth, close)):
                continue
            window.hidden[y, x] = error < -1.5 * close
            if abs(error) >= window.loose:
                counts[THROUGH if error > 0 else HIDDEN] += weight
                continue
            window.patches[y // PATCH, x // PATCH] += weight * error
            counts[CLOSE if abs(error) < close else BEHIND if error > 0 else BEFORE] += weight
            counts[BACKGROUND] += weight * (abs(error) < close and _on_background(scene, shape, u, v))
            if abs(error) < 1.5 * close:
                pixels[explained] = int(v) * scene.z.shape[1] + int(u)
                explained += 1
    for y in range(len(window.patches)):
        for x in range(len(window.patches)):
            counts[WARP] += abs(window.patches[y, x]) / shape.diameter
    return explained


@inlined
def _frame_pixel(window: Window, y: int, x: int) -> tuple[float, float]:
    return float(window.left + x * window.stride), float(window.top + y * window.stride)


@inlined
def _normal(shape: Shape, pose: np.ndarray, window: Window, y: int, x: int) -> Vector:
    return rotate(pose, row(shape.face_normals, window.face[y, x]))


@inlined
def _is_interior(window: Window, y: int, x: int, margin: int, depth: float) -> bool:
    """Whether the rendered surface goes on for `margin` pixels all round."""
    if not (margin <= y < WINDOW - margin and margin <= x < WINDOW - margin):
        return False
    image = window.nearness
    furthest = min(image[y - margin, x], image[y + margin, x], image[y, x - margin], image[y, x + margin])
    return furthest * (depth + 2 * window.loose) > 1


@inlined
def _on_background(scene: Scene, shape: Shape, u: float, v: float) -> bool:
    return pixel_at(scene.plane_width, u, v) > BACKGROUND_WIDTH * shape.diameter


@inlined
def _matches_beside(z: np.ndarray, u: float, v: float, reach: float, depth: float, close: float) -> bool:
    nearest = np.inf
    for du, dv in FALLS:
        nearest = min(nearest, abs(pixel_at(z, u + du * reach, v + dv * reach) - depth))
    return nearest < close


@kernel
def _trace(scene: Scene, shape: Shape, pose: np.ndarray, window: Window, counts: np.ndarray) -> None:
    """Walk the borders of what is seen of the part: its silhouette, and where it goes behind something."""
    probe = max(PROBE_PIXELS, PROBE * shape.diameter * scene.lens[0] / pose[2, 3])
    for y in range(1, WINDOW - 1):
        for x in range(1, WINDOW - 1):
            for du, dv in FALLS:
                if window.nearness[y, x] == 0:
                    break
                if window.nearness[y + dv, x + du] == 0:
                    column = _beyond(scene, shape, pose, window, (y, x), (du, dv), probe)
                    counts[max(column, 0)] += column >= 0
                elif window.hidden[y + dv, x + du] and not window.hidden[y, x]:
                    u, v = _frame_pixel(window, y, x)
                    counts[COVERED if _breaks(scene, u - du, v - dv, du, dv, probe) else PIERCED] += 1


@inlined
def _beyond(
    scene: Scene,
    shape: Shape,
    pose: np.ndarray,
    window: Window,
    at: tuple[int, int],
    step: tuple[int, int],
    probe: float,
) -> int:
    """What the measured surface does past one step out of the silhouette, or -1 if the part is not seen there."""
    (du, dv), (to_u, to_v) = step, _frame_pixel(window, at[0], at[1])
    to_u, to_v = to_u + du * probe, to_v + dv * probe
    ledge = _ledge(scene, shape, pose, window)
    # The sensor may have lost the outermost pixels, so the nearest that it kept stands in.
    for k in range(int(0.6 * probe / window.stride) + 2):
        y, x = min(max(at[0] - k * dv, 0), WINDOW - 1), min(max(at[1] - k * du, 0), WINDOW - 1)
        u, v = _frame_pixel(window, y, x)
        measured, depth = pixel_at(scene.z, u, v), 1.0 / window.nearness[y, x]
        if measured == 0 or abs(measured - depth) >= window.loose:
            continue
        if not (0 <= to_u < scene.z.shape[1] - 1 and 0 <= to_v < scene.z.shape[0] - 1):
            return MEETS
        onward, normal = depth if abs(measured - depth) < window.close else measured, _normal(shape, pose, window, y, x)
        facing = dot(normal, back_project(scene.lens, u, v, 1.0))
        if abs(facing) > 0.6:
            onward *= facing / dot(normal, back_project(scene.lens, to_u, to_v, 1.0))
        beyond = pixel_at(scene.z, to_u, to_v)
        if beyond == 0 or beyond > onward + ledge:
            return EDGE if _breaks(scene, u, v, du, dv, probe + k * window.stride) else SLOPE
        rests = _on_background(scene, shape, to_u, to_v) and not _on_background(scene, shape, u, v)
        return MEETS if rests or beyond < onward - ledge else RUN_ON
    return -1


@inlined
def _ledge(scene: Scene, shape: Shape, pose: np.ndarray, window: Window) -> float:
    """The least drop that counts as one. Sheet metal stands only as high as it is thick."""
    return min(1.5 * window.close, max(0.55 * shape.wall, 1.5 * scene.noise * pose[2, 3] ** 2))


@inlined
def _breaks(scene: Scene, u: float, v: float, du: int, dv: int, length: float) -> bool:
    """Whether the measured surface has an edge or a gap within `length` pixels of (u, v), going (du, dv)."""
    for k in range(int(min(length + 2, 1000.0))):
        if pixel_at(scene.z, u + k * du, v + k * dv) == 0 or pixel_at(scene.edges.falls, u + k * du, v + k * dv):
            return True
    return False


@kernel
def _sunk(scene: Scene, shape: Shape, pose: np.ndarray) -> float:
    floor, count, under = scene.floor, min(FLOOR_PROBES, len(shape.surface.points)), 0
    offset = sub(position(pose), floor.centre)
    if floor.width <= BACKGROUND_WIDTH * shape.diameter or norm(offset) > floor.width / 2:
        return 0.0
    up, slack = unrotate(pose, floor.normal), FLOOR_SLACK * shape.diameter + 5 * scene.noise * pose[2, 3] ** 2
    for i in range(count):
        under += dot(up, row(shape.surface.points, i)) + dot(floor.normal, offset) < -slack
    return under / count
