"""Depth maps in colour, with poses drawn on them. Pictures are RGB bytes."""

from collections.abc import Mapping, Sequence
from functools import partial

import cv2
import numpy as np

from posepipe.compute.threads import together
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.part.model import Model
from posepipe.pipeline.detections import Detections, best_grasp
from posepipe.report.captions import BACKING, Caption, Colour, write_captions
from posepipe.report.silhouettes import Silhouette, gripper_silhouettes, silhouettes_of
from posepipe.space import Poses

PALETTE: tuple[Colour, ...] = (
    (255, 140, 0),
    (0, 200, 255),
    (110, 230, 60),
    (255, 80, 200),
    (255, 230, 0),
    (150, 130, 255),
    (0, 235, 180),
    (255, 85, 85),
)
UNDECIDED: Colour = (170, 215, 255)
MISSED: Colour = (255, 255, 255)
GRIPPER: Colour = (255, 245, 200)
DEPTHS_SAMPLED, BAND = 100_000, 64


def shade(depth: DepthMap, skip: int = 1) -> np.ndarray:
    """Grey, brighter when nearer and lit from the upper left, so that both height and shape show; every nth pixel."""
    z = np.ascontiguousarray(depth.z[::skip, ::skip])
    sample = z.ravel()[:: z.size // DEPTHS_SAMPLED | 1]
    near, far = np.quantile(sample[sample > 0] if sample.any() else depth.z[depth.z > 0], [0.01, 0.95]).tolist()
    filled = cv2.GaussianBlur(np.where(z > 0, z, cv2.dilate(z, np.ones((5, 5), np.uint8))), (0, 0), 1.2)
    picture, focal = np.empty((*z.shape, 3), np.uint8), depth.camera.fx / skip

    def shade_band(top: int) -> None:
        """A few rows at a time stay in the processor's cache."""
        rows, above = np.s_[top : top + BAND], min(top, 1)
        around, gain = filled[top - above : top + BAND + 1], focal / 2 / np.maximum(filled[rows], near)
        right, down = (cv2.Sobel(around, -1, *way, ksize=1)[above : above + BAND] * gain for way in ((1, 0), (0, 1)))
        light = np.clip((0.8 - 0.4 * (down + right)) / np.sqrt(1 + down**2 + right**2), 0, 1)
        height = 1 - np.clip((z[rows] - near) / max(far - near, 1e-3 * far), 0, 1)
        picture[rows] = cv2.cvtColor((35 + 110 * height + 95 * light).astype(np.uint8), cv2.COLOR_GRAY2RGB)
        picture[rows][z[rows] == 0] = BACKING

    together(*(partial(shade_band, top) for top in range(0, len(z), BAND)))
    return picture


def backdrop(depth: DepthMap) -> np.ndarray:
    """What poses are drawn on: the colour image, or else the depth."""
    return shade(depth) if depth.color is None else depth.color.copy()


def draw_part(
    picture: np.ndarray, depth: DepthMap, mesh: Mesh, pose: Poses, colour: Colour, tint: float = 0.35
) -> None:
    """Outline a posed mesh and tint what the sensor sees of it."""
    _paint(picture, Silhouette.of(depth, mesh, pose), colour, tint)


def overlay(
    depth: DepthMap,
    models: Mapping[str, Model],
    detections: Detections,
    missed: Sequence[Silhouette] = (),
    *,
    drawn: Sequence[Silhouette] = (),
    gripper: Mesh | None = None,
) -> np.ndarray:
    """Outlines with ranks, or ids, and scores. One part's instances each get a colour; several parts get one each.

    An undecided instance is outlined at its best pose, as u1, u2 and so on. The `gripper` is drawn at the best grasp.
    A caller that has the detections' silhouettes gives them as `drawn`.
    """
    picture, captions, drawn = backdrop(depth), [], drawn or silhouettes_of(depth, models, detections)
    for rank, (one, part) in enumerate(zip(detections, drawn, strict=True), 1):
        number = one.id or rank
        colour = PALETTE[(number - 1 if len(models) == 1 else list(models).index(one.object)) % len(PALETTE)]
        captions.append(Caption(f"{number}: {one.score:.2f}", colour, part))
    for caption in reversed(captions):
        _paint(picture, caption.part, caption.colour, 0.35)
    for number, part in enumerate(silhouettes_of(depth, models, [one.poses[0] for one in detections.undecided]), 1):
        captions.append(Caption(f"u{number}: undecided", UNDECIDED, part))
        _paint(picture, part, UNDECIDED, 0)
    for part in missed:
        _paint(picture, part, MISSED, 0)
    if gripper is not None and (grasp := best_grasp(detections)) is not None:
        outlines = gripper_silhouettes(depth, gripper, grasp)
        for part, tint in zip(outlines, (0.25, 0.9), strict=False):
            _paint(picture, part, GRIPPER, tint)
        captions.append(Caption(f"grasp: {grasp.name}", GRIPPER, outlines[-1]))
    if captions:
        write_captions(picture, captions, missed)
    return picture


def _paint(picture: np.ndarray, part: Silhouette, colour: Colour, tint: float) -> None:
    box = picture[part.box]
    tinted = cv2.transform(box, np.column_stack([(1 - tint) * np.eye(3), tint * np.array(colour)]))
    box[:] = cv2.copyTo(tinted, part.seen.view(np.uint8), box.copy())
    cv2.polylines(picture, part.contours(), True, colour, max(1, picture.shape[1] // 1200), cv2.LINE_AA)
