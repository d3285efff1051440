"""How far the views disagree on where the parts are, and the correction that makes them agree."""

import logging
from collections.abc import Sequence

import numpy as np

from posepipe.geometry.rigid_fit import rigid_fit
from posepipe.part.model import LANDMARKS, Model
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.refinement import fits_of
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.selection import Winners, select

# Two cameras that are each a millimetre off at 600 mm disagree by this share of the distance.
ALLOWED = 1 / 300
# Poses that score this well in two views and lie this near, in d, are one instance.
TRUSTED, SAME_INSTANCE = 0.5, 0.25
# With fewer instances in common, an error of the calibration cannot be told from those of the poses,
# which reach this share of d.
MIN_COMMON, POSE_ERROR = 4, 0.03
# A view contradicts a pose if it sees through this share of it.
SEEN_THROUGH = 0.25

log = logging.getLogger(__name__)


def calibrated(views: Sequence[View], models: Sequence[Model], by_view: Sequence[Sequence[Candidates]]) -> list[View]:
    """Each view moved so that its instances meet those of the first."""
    trusted = [select(view.scene, models, own, TRUSTED).winners for view, own in zip(views, by_view, strict=True)]
    corrected = [views[0]]
    for number, (view, own) in enumerate(zip(views[1:], trusted[1:], strict=True), 2):
        pairs = list(zip(models, trusted[0], own, strict=True))
        common = [_in_common(model, view.from_first @ first.poses, here.poses) for model, first, here in pairs]
        expected, found = np.concatenate(common, axis=1)
        correction, gap = _correction(expected, found, models)
        if gap:
            _warn(number, f"by {gap:.2g} on where the parts are")
        elif len(expected) < MIN_COMMON and _contradicts(view, models, trusted[0]):
            _warn(number, "altogether: the second sees through what the first has found")
        corrected.append(view._replace(from_first=correction @ view.from_first))
    return corrected


def _warn(number: int, how: str) -> None:
    log.warning(
        "Views 1 and %d disagree %s. Check each world_from_camera, and that nothing moved. "
        "Poses in the world follow view 1.",
        *(number, how),
        extra={"topic": "views disagree"},
    )


def _contradicts(view: View, models: Sequence[Model], in_first: Sequence[Winners]) -> bool:
    """Whether most of the first view's instances are in mid-air here, and not just hidden or out of view."""
    fits = [
        fits_of(view.scene, model.shape, model.centred(view.from_first @ own.poses))
        for model, own in zip(models, in_first, strict=True)
    ]
    through = np.concatenate(fits)["through"]
    return bool(2 * np.count_nonzero(through > SEEN_THROUGH) >= max(len(through), 1))


def _in_common(model: Model, expected: Poses, found: Poses) -> np.ndarray:
    """Points (2, n, LANDMARKS, 3) of the instances that both hold: as expected, and as found."""
    if not (len(expected) and len(found)):
        return np.empty((2, 0, LANDMARKS, 3))
    apart = model.space.pairwise(expected, found)
    ours = np.flatnonzero(apart.min(axis=1) < SAME_INSTANCE * model.diameter)
    theirs = model.space.nearest_equivalent(found[apart.argmin(axis=1)[ours]], expected[ours])
    return np.array([expected[ours].apply(model.landmarks), theirs.apply(model.landmarks)])


def _correction(expected: np.ndarray, found: np.ndarray, models: Sequence[Model]) -> tuple[Poses, float]:
    """With how far apart the instances lie, if that is more than is allowed, and else 0."""
    if not len(expected):
        return Poses.identity(), 0.0
    allowed, enough = ALLOWED * np.median(found[..., 2]), len(expected) >= MIN_COMMON
    correction = rigid_fit(expected, found) if enough else Poses.identity()
    moved = correction.apply(expected) if enough else found
    gap = float(np.median(np.linalg.norm((moved - expected).mean(axis=1), axis=1)))
    return correction, gap * bool(gap > allowed + (0 if enough else POSE_ERROR * max(m.diameter for m in models)))
