"""What a gripper must keep out of. On each of the sensor's rays, that is all from some depth on.

Images here hold nearness, which is 1/z, and 0 where there is nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import kernel
from posepipe.geometry.raster import NO_FACES, blank, draw
from posepipe.geometry.vectors import Lens
from posepipe.part.model import Placed, Shape
from posepipe.picking.gripper import Gripper
from posepipe.scene.planes import Floor
from posepipe.scene.views import View
from posepipe.stages.refinement.rendering.window import Tolerances
from posepipe.stages.verification.evidence.renderings import tolerances_of

# Sensors lose the rim of a thing, so all that is measured counts as so many pixels wider than it is.
RIM = 1
# Where depth is missing, something that returns no light may stand: this many times as high as the gap's edge is far.
UNSEEN_SLOPE = 2.0
# A sensor bends a part, so its own surface lies up to so many times its median misfit before it.
OWN_MISFITS = 4.0
# A sensor may put a steep or shiny wall under the floor. Streaks there up to this share of the gripper's size wide
# count as missing. What is wider is a real drop, as beside a table.
STREAK = 0.15
# Nothing is nearer than all but this share of the frame. The rest is stray pixels.
STRAY = 0.001
# Takes triangles to the same ones facing the other way.
TURNED_OVER = [0, 1, 2, 6, 7, 8, 3, 4, 5]
NOBODY = -1

Window = tuple[slice, slice]


class Obstacles(NamedTuple):
    """`pyramid` holds the image, and again and again the greatest of each 2 x 2 pixels. `levels` has a row for each:
    where it starts, its height and its width.

    A gripper may touch what it picks. For the instance that is a pixel's `owner`, the obstacle there is `behind` it.
    `nearest` is the least depth in the frame.
    """

    pyramid: np.ndarray
    levels: np.ndarray
    owner: np.ndarray
    behind: np.ndarray
    lens: Lens
    nearest: float


class Body(NamedTuple):
    """An instance within its `window`: its `front`, and where the rays leave it again."""

    window: Window
    front: np.ndarray
    back: np.ndarray


def obstacles_of(view: View, instances: Placed, gripper: Gripper, slack: float) -> Obstacles:
    """Each instance has one centred pose in this view, or several if it is undecided."""
    scene = view.scene
    limits = [Tolerances(*row) for row in tolerances_of(scene, [(shape, own[:1]) for shape, own in instances], slack)]
    # Pixels finer than the gripper's voxels would only take time.
    stride = max(int(gripper.swept.voxel / max(own.pixel for own in limits)), 1)
    (fx, fy, cx, cy), half = scene.lens, (stride - 1) / 2
    lens = (fx / stride, fy / stride, (cx - half) / stride, (cy - half) / stride)
    measured = _pooled(_nearness(scene.z), stride)
    if scene.floor.is_under(max(shape.diameter for shape, _ in instances)):
        measured[_mismatches(measured, lens, scene.floor, STREAK * gripper.size, max(own.loose for own in limits))] = 0
    empty_cell = None if view.depth.background is None else _pooled(_nearness(view.depth.background), stride)
    fringes = [int(np.ceil(max(own.fringe, 2 * RIM) / stride)) for own in limits]
    bodies = [_body(*one, lens, measured.shape, fringe) for one, fringe in zip(instances, fringes, strict=True)]
    first, second = _two_nearest(bodies, measured.shape)

    sample = measured.ravel()[::7]
    nearest = 1 / float(np.quantile(sample[sample > 0], 1 - STRAY) if sample.any() else measured.max())
    seen = _filled(np.where(measured > 0, measured, first), lens[0], nearest)
    owner, behind = np.full(seen.shape, NOBODY, np.int32), np.zeros_like(seen)
    for number, ((window, front, back), own, fringe) in enumerate(zip(bodies, limits, fringes, strict=True)):
        widened = _widened(front, fringe)
        nearest_own = _depth(widened) - _tolerance(front, measured[window], own)
        is_own = (widened > 0) & (widened >= first[window]) & (_depth(seen[window]) > nearest_own)
        others = np.where(front >= first[window], second[window], first[window])
        if empty_cell is not None:
            others = np.maximum(others, empty_cell[window])
        beyond = np.maximum(np.minimum(seen[window], np.where(back > 0, back, widened)), others)
        # Right behind a thin part is what it lies on, and a suction cup must come that near.
        contact = _depth(np.where(front > 0, front, widened)) + _contact_depth(gripper, own.pixel * stride)
        owner[window][is_own], behind[window][is_own] = number, np.minimum(beyond, 1 / contact)[is_own]
    surface = seen if empty_cell is None else np.maximum(seen, empty_cell)
    everything = np.maximum(_widened(surface, RIM // stride), first)
    return Obstacles(*_pyramid(everything), owner, behind, lens, nearest)


def _mismatches(measured: np.ndarray, lens: Lens, floor: Floor, widest: float, tolerance: float) -> np.ndarray:
    """The mask of the streaks that lie under the floor by more than the tolerance."""
    import cv2

    (fx, fy, cx, cy), (x, y, z), (height, width) = lens, floor.normal, measured.shape
    v, u = np.arange(height, dtype=np.float32)[:, None], np.arange(width, dtype=np.float32)
    deepest = (x * (u - cx) / fx + (y * (v - cy) / fy + z)) / float(np.dot(floor.normal, floor.centre) - tolerance)
    is_under = (measured > 0) & (measured < deepest)
    square = np.ones((int(widest * fx / floor.centre[2]) | 1,) * 2, np.uint8)
    return np.asarray(cv2.morphologyEx(is_under.view(np.uint8), cv2.MORPH_TOPHAT, square) > 0)


def _tolerance(front: np.ndarray, measured: np.ndarray, limits: Tolerances) -> float:
    """How far before an instance the measured surface is still its own, by how well the two fit."""
    front, measured = front[::2, ::2], measured[::2, ::2]
    misfits = np.abs(_depth(front) - _depth(measured))[(front > 0) & (measured > 0)]
    misfits = misfits[misfits < limits.loose]
    return float(np.clip(OWN_MISFITS * np.median(misfits) if len(misfits) else 0, limits.close, limits.loose))


def _contact_depth(gripper: Gripper, pixel: float) -> float:
    """All that the check allows for, along a ray that meets the surface at 45 degrees."""
    return 2**0.5 * (gripper.margin + 1.5 * gripper.swept.voxel + pixel)


def _body(shape: Shape, poses: np.ndarray, lens: Lens, size: tuple[int, ...], fringe: int) -> Body:
    points = shape.mesh.vertices @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]
    pixels = (points[..., :2] / np.maximum(points[..., 2:], 1e-30) * lens[:2] + lens[2:]).reshape(-1, 2)
    left, top = np.clip(pixels.min(axis=0) - fringe, 0, np.subtract(size[::-1], 1)).astype(int).tolist()
    right, bottom = np.clip(pixels.max(axis=0) + fringe + 2, (left + 1, top + 1), size[::-1]).astype(int).tolist()
    within = (lens[0], lens[1], lens[2] - left, lens[3] - top)
    front, back = (blank((bottom - top, right - left)) for _ in range(2))
    for pose in poses:
        draw(shape.triangles, pose, within, shape.one_sided, front, NO_FACES)
        draw(shape.triangles[TURNED_OVER], pose, within, shape.one_sided, back, NO_FACES)
    return Body(np.s_[top:bottom, left:right], front[:, : right - left], back[:, : right - left])


def _two_nearest(bodies: Sequence[Body], size: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.zeros((2, *size), np.float32)
    for window, front, _ in bodies:
        second[window] = np.maximum(second[window], np.minimum(first[window], front))
        first[window] = np.maximum(first[window], front)
    return first, second


def _filled(image: np.ndarray, focal: float, nearest: float) -> np.ndarray:
    """Each gap is bridged along its row or its column, whichever is shorter. One that no bridge spans is `nearest`."""
    filled, spans = np.where(image > 0, image, np.float32(1 / nearest)), np.full(image.shape, np.inf, np.float32)
    flat = image.ravel(), filled.ravel(), spans.ravel()
    (height, width), limits = image.shape, (float(focal), 1 / nearest)
    _bridge_gaps(*flat, (height, width), (width, 1), *limits)
    _bridge_gaps(*flat, (width, height), (1, width), *limits)
    return filled


@kernel
def _bridge_gaps(
    image: np.ndarray,
    filled: np.ndarray,
    spans: np.ndarray,
    counts: tuple[int, int],
    steps: tuple[int, int],
    focal: float,
    most: float,
) -> None:
    """A straight bridge is the edge of a projector's shadow, or a wall too steep to be measured."""
    for line in range(counts[0]):
        start, last = line * steps[0], -1
        for k in range(counts[1]):
            here = image[start + k * steps[1]]
            if here == 0:
                continue
            for gap in range(last + 1 if last >= 0 else k, k):
                at, there = start + gap * steps[1], image[start + last * steps[1]]
                if k - last < spans[at]:
                    bridge = there + (here - there) * (gap - last) / (k - last)
                    raised = bridge * (1 + UNSEEN_SLOPE * min(gap - last, k - gap) / focal)
                    filled[at], spans[at] = max(min(raised, most), bridge), k - last
            last = k


def _pyramid(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    images = [image]
    while images[-1].size > 1:
        images.append(_pooled(images[-1], 2))
    starts = np.cumsum([0] + [level.size for level in images])
    levels = np.array([(start, *level.shape) for start, level in zip(starts, images, strict=False)])
    return np.concatenate([level.ravel() for level in images]), levels


def _pooled(image: np.ndarray, stride: int) -> np.ndarray:
    """The greatest of each square."""
    import cv2

    return np.ascontiguousarray(
        cv2.dilate(image, np.ones((stride, stride), np.uint8), anchor=(0, 0))[::stride, ::stride]
    )


def _widened(image: np.ndarray, pixels: int) -> np.ndarray:
    import cv2

    return cv2.dilate(image, np.ones((2 * pixels + 1,) * 2, np.uint8))


def _nearness(z: np.ndarray) -> np.ndarray:
    return np.divide(1, z, out=np.zeros_like(z), where=z > 0)


def _depth(nearness: np.ndarray) -> np.ndarray:
    return 1 / np.maximum(nearness, 1e-30)
