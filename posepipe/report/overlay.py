"""Depth maps in colour, with poses drawn on them. Pictures are RGB bytes."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from posepipe.detections import Detection
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.part.model import Model
from posepipe.space import Poses

Colour = tuple[int, int, int]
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
MISSING: Colour = (12, 16, 36)


def shade(depth: DepthMap) -> np.ndarray:
    """Grey, brighter when nearer and lit from the upper left, so that both height and shape show."""
    z, valid = depth.z, depth.z > 0
    near, far = np.quantile(z[valid], [0.01, 0.95])
    height = 1 - np.clip((z - near) / max(far - near, 1e-3 * far), 0, 1)
    filled = cv2.GaussianBlur(np.where(valid, z, cv2.dilate(z, np.ones((5, 5), np.uint8))), (0, 0), 1.2)
    down, right = (slope * depth.camera.fx / np.maximum(filled, near) for slope in np.gradient(filled))
    light = np.clip((0.8 - 0.4 * (down + right)) / np.sqrt(1 + down**2 + right**2), 0, 1)
    grey = (35 + 110 * height + 95 * light).astype(np.uint8)
    return np.where(valid[..., None], grey[..., None], np.array(MISSING, np.uint8))


def in_view(depth: DepthMap, detection: Detection) -> Poses:
    """A detection's pose in the frame of the depth map's own camera."""
    pose = Poses(detection.camera_from_model[:3, :3], detection.camera_from_model[:3, 3])
    return depth.from_view().inverse() @ pose


def draw_part(
    picture: np.ndarray, depth: DepthMap, mesh: Mesh, pose: Poses, colour: Colour, tint: float = 0.35
) -> np.ndarray:
    """Outline a posed mesh and tint what the sensor sees of it. Returns the mask of that."""
    z = render([(mesh, pose)], depth.camera, depth.z.shape).z
    seen = (z > 0) & (depth.z > z - 0.03 * np.ptp(mesh.vertices, axis=0).max())
    picture[seen] = (1 - tint) * picture[seen] + tint * np.array(colour)
    contours, _ = cv2.findContours((z > 0).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    cv2.drawContours(picture, contours, -1, colour, max(1, picture.shape[1] // 800), cv2.LINE_AA)
    return seen


def overlay(depth: DepthMap, models: Mapping[str, Model], detections: Sequence[Detection]) -> np.ndarray:
    """Outlines with ranks, or ids, and scores. One part's instances each get a colour; several parts get one each."""
    picture, labels = np.ascontiguousarray(shade(depth)) if depth.color is None else depth.color.copy(), []
    for rank, detection in reversed(list(enumerate(detections))):
        model, pose = models[detection.object], in_view(depth, detection)
        number = detection.id or rank + 1
        colour = PALETTE[(number - 1 if len(models) == 1 else list(models).index(model.name)) % len(PALETTE)]
        seen = np.argwhere(draw_part(picture, depth, model.mesh, pose, colour))
        place = np.median(seen, axis=0)[::-1] if len(seen) else depth.camera.project(pose.apply(model.centre))
        labels.append((f"{number}: {detection.score:.2f}", place, colour))
    for label in labels:
        _label(picture, *label)
    return picture


def _label(picture: np.ndarray, text: str, centre: np.ndarray, colour: Colour) -> None:
    scale = max(0.4, picture.shape[1] / 1600)
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, scale, 1)
    left = int(np.clip(centre[0] - width / 2, 2, max(picture.shape[1] - width - 2, 2)))
    base = int(np.clip(centre[1] + height / 2, height + 2, picture.shape[0] - 3))
    cv2.rectangle(picture, (left - 2, base - height - 1), (left + width + 1, base + 2), MISSING, cv2.FILLED)
    cv2.putText(picture, text, (left, base), cv2.FONT_HERSHEY_SIMPLEX, scale, colour, 1, cv2.LINE_AA)
