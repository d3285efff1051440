"""A picture of what each stage made."""

from collections.abc import Iterator

import cv2
import numpy as np

from posepipe.geometry.depth import DepthMap
from posepipe.geometry.raster import NO_FACES, blank, draw
from posepipe.part.model import Model
from posepipe.pipeline.state import Round
from posepipe.report.overlay import PALETTE, draw_part, shade
from posepipe.scene.frame import BACKGROUND_WIDTH
from posepipe.space import Poses
from posepipe.stages.modes.pose_cloud import distinct

MAX_SILHOUETTES, SILHOUETTE_WIDTH, BEST = 1500, 320, 30


def silhouettes(model: Model, depth: DepthMap, poses: Poses, weights: np.ndarray | None = None) -> np.ndarray:
    """A distribution of poses as the paper draws it: the more silhouettes cover a pixel, the darker it is."""
    height, width = depth.z.shape
    scale = min(SILHOUETTE_WIDTH / width, 1.0)
    fx, fy, cx, cy = depth.camera.lens
    lens = (fx * scale, fy * scale, (cx + 0.5) * scale - 0.5, (cy + 0.5) * scale - 0.5)
    total = np.zeros((max(round(height * scale), 1), round(width * scale)))
    nearness, matrices = blank(total.shape), model.centred(poses)
    for i in range(0, len(poses), len(poses) // MAX_SILHOUETTES + 1):
        nearness.fill(0)
        draw(model.shape.triangles, matrices[i], lens, model.shape.one_sided, nearness, NO_FACES)
        total += (nearness[:, : total.shape[1]] > 0) * (1.0 if weights is None else weights[i])
    grey = (255 * (1 - (total / max(total.max(), 1e-12)) ** 0.7)).astype(np.uint8)
    return np.repeat(cv2.resize(grey, (width, height))[..., None], 3, axis=2)


def stage_pictures(depth: DepthMap, search: Round) -> Iterator[tuple[str, np.ndarray]]:
    """Named pictures of one round of search, in the stages' order."""
    model, scene, base = search.model, search.scene, shade(depth)
    picture = base.copy()
    picture[(scene.z > 0) & ~scene.searched] //= np.array([1, 3, 3], np.uint8)
    picture[scene.plane_width > BACKGROUND_WIDTH * model.diameter] //= np.array([3, 2, 1], np.uint8)
    picture[scene.edges.falls > 0] = PALETTE[4]
    yield "1_scene", picture

    picture = base // 2
    for points, normals in search.samples:
        for pixel, normal in zip(np.rint(depth.camera.project(points)).astype(int), normals, strict=True):
            cv2.circle(picture, pixel.tolist(), 1, (127 + 127 * normal * (1, 1, -1)).tolist(), cv2.FILLED)
    yield "2_samples", picture
    yield "3_votes", silhouettes(model, depth, search.votes.poses)
    yield "4_modes", silhouettes(model, depth, search.modes.poses, search.modes.scores**2)

    checked = search.checked
    refined, scores = model.uncentred(checked.poses), checked.scores
    yield "5_refined", silhouettes(model, depth, refined)
    picture = base.copy()
    for i in distinct(model.space, model.space.representative(refined), np.argsort(-scores), 0.3 * model.diameter)[0][
        :BEST
    ][::-1]:
        draw_part(picture, depth, model.mesh, refined[i], (round(255 * (1 - scores[i])), round(255 * scores[i]), 40), 0)
    yield "6_verified", picture
