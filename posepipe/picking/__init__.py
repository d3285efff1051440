"""What a robot needs to know of an instance besides its pose: whether it is free, and how sure the pose is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.config import VerificationSettings
from posepipe.part.model import Model
from posepipe.picking.occlusion import lying_on, visible_shares
from posepipe.picking.uncertainty import covariances, expected_errors, of_origin
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.ambiguity import contested
from posepipe.stages.verification.selection import Found
from posepipe.timing import timed

# A pose that may be this far off, in d, could as well be another: twice that is where it counts as wrong.
LOOSE = 0.05


class Appraisal(NamedTuple):
    """One instance. `visible` has a share for each view, and `under` counts through the instances of all parts.

    `under_undecided` counts through the undecided ones.
    """

    visible: np.ndarray
    error: float
    ambiguous: bool
    under: tuple[int, ...]
    under_undecided: tuple[int, ...]
    covariance: np.ndarray


@timed("verification")
def appraise(
    views: Sequence[View],
    models: Sequence[Model],
    found: Sequence[Found],
    undecided: Sequence[tuple[Model, Poses]],
    candidates: Sequence[Candidates],
    settings: VerificationSettings,
) -> list[Appraisal]:
    """For the instances of each part in turn, and then for the `undecided` ones, each at its best pose.

    `candidates` are those of the first view that they were chosen from.
    """
    instances = [*((model, own.poses) for model, own in zip(models, found, strict=True)), *undecided]
    present = [(model, model.centred(poses)) for model, poses in instances if len(poses)]
    if not present:
        return []
    visible = np.column_stack([_visible_in(view, present, settings.tolerance) for view in views])
    over = lying_on([(model.shape, poses) for model, poses in present], _up(views[0], present))
    rivalled = contested(views[0].scene.z.shape, models, candidates, [own.indices for own in found])
    appraisals: list[Appraisal] = []
    for model, poses in present:
        own = range(len(appraisals), len(appraisals) + len(poses))
        motions = covariances(model, views, poses, visible[own].max(axis=1))
        stated = of_origin(model, poses[:, :3, :3], motions, views[0].depth.from_view().rotation)
        for i, error, covariance in zip(own, expected_errors(model, poses, motions).tolist(), stated, strict=True):
            ambiguous = i >= len(rivalled) or bool(rivalled[i]) or error > LOOSE * model.diameter
            under, under_undecided = (tuple(np.flatnonzero(row).tolist()) for row in np.split(over[i], [len(rivalled)]))
            appraisals.append(Appraisal(visible[i], error, ambiguous, under, under_undecided, covariance))
    return appraisals


def _visible_in(view: View, present: Sequence[tuple[Model, np.ndarray]], slack: float) -> np.ndarray:
    from_first = view.from_first.as_matrix()
    return visible_shares(view.scene, [(model.shape, from_first @ poses) for model, poses in present], slack)


def _up(view: View, present: Sequence[tuple[Model, np.ndarray]]) -> np.ndarray:
    """Where nothing says which way is up, or the camera would be under the parts, it is towards the camera."""
    up = view.known_up(max(model.diameter for model, _ in present))
    towards = -np.concatenate([poses[:, :3, 3] for _, poses in present]).mean(axis=0)
    return np.asarray(towards / np.linalg.norm(towards) if up is None or up @ towards <= 0 else up)
