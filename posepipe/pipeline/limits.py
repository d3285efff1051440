"""Poses that the cell rules out: on its own surfaces, outside the workspace, or not upright."""

from collections.abc import Sequence

import numpy as np

from posepipe.config import SceneSettings
from posepipe.scene.frame import FIXTURE, in_workspace
from posepipe.scene.views import View
from posepipe.stages.modes.upright import is_upright
from posepipe.stages.verification import PartCandidates
from posepipe.stages.verification.evidence import Footprints

# No more than this share of the pixels that a pose explains may belong to the empty cell.
MAX_ON_FIXTURES = 0.5


def breaches(part: PartCandidates, views: Sequence[View], settings: SceneSettings) -> dict[str, np.ndarray]:
    """For each limit that applies, in words, which of a part's candidates break it."""
    model, first, centred = part.model, views[0], part.first.poses
    broken: dict[str, np.ndarray] = {}
    if model.upright is not None:
        broken["is not upright"] = ~is_upright(model, first, model.uncentred(centred))
    if settings.workspace is not None:
        broken["lies outside the workspace"] = ~in_workspace(first.depth, centred[:, :3, 3], settings.workspace)
    if any(view.depth.background is not None for view in views):
        fixed = sum(_count_fixed(view, own.footprints) for view, own in zip(views, part.by_view, strict=True))
        broken["lies on the background"] = fixed > MAX_ON_FIXTURES * part.explained_pixels()
    return broken


def _count_fixed(view: View, footprints: Footprints) -> np.ndarray:
    owners = np.repeat(np.arange(len(footprints.counts)), footprints.counts)
    return np.bincount(owners, view.scene.plane_width.flat[footprints.pixels] == FIXTURE, len(footprints.counts))
