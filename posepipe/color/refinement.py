"""The poses that are worth showing to the image, refined on it and on the depth together."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from posepipe.color.alignment import equations_with_image
from posepipe.color.proposals import propose_on_image, with_image_edges
from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.refinement import with_settings
from posepipe.stages.refinement.icp import Schedule
from posepipe.stages.refinement.joint import align_jointly
from posepipe.stages.refinement.shortlist import SAME_POSE, first_of_each
from posepipe.stages.refinement.variants import IN_DOUBT, WORTH_VARYING
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.rivals import RivalLimits, find_rivals
from posepipe.stages.verification.selection import explained_by, leaders_of

ON_IMAGE = Schedule(150, 48, iterations=5, first_gate=0.06, last_gate=0.02, edge_weight=0.7, edge_depth=0.1)
# Wider than for the depth's own rivals, since the image may raise what the depth thinks little of.
CONTENDERS = RivalLimits(0.02, 0.004, 6)
# No more poses are sought where one scores this well.
BEYOND_DOUBT = 0.9
# Of the poses that the image proposes, the best share is also flipped, in up to this many ways.
TURNED, FLIPS = 0.35, 2

# Scores poses of the part with that number.
Check = Callable[[int, Poses], Candidates]


def search_on_image(
    view: View,
    models: Sequence[Model],
    by_depth: Sequence[Candidates],
    searched: np.ndarray | None,
    check: Check,
    config: Config,
) -> list[Candidates]:
    """By part, the depth's contenders, and what the image proposes where they leave the `searched` mask in doubt."""
    assert view.picture is not None
    contenders = _contenders(view, models, by_depth)
    checked = [check(k, _refined(model, view, contenders[k], config)) for k, model in enumerate(models)]
    if searched is None:
        return checked
    in_doubt = searched & ~explained_by(view.scene, models, checked, BEYOND_DOUBT, solid=False)
    edged = view._replace(scene=with_image_edges(view.scene._replace(searched=in_doubt), view.picture))
    for k, model in enumerate(models):
        proposed = propose_on_image(model, edged, 1 / math.sqrt(len(models)), config)
        flipped = _flipped(model, proposed[: math.ceil(TURNED * len(proposed))], config)
        checked[k] = checked[k].joined(check(k, _refined(model, view, np.concatenate([proposed, flipped]), config)))
    return checked


def vary_on_image(
    view: View, models: Sequence[Model], checked: Sequence[Candidates], check: Check, config: Config
) -> list[Candidates]:
    """With the best pose at each place in doubt refined further, as it is and flipped.

    A pose that has come far is not yet in place, and the search has flipped only some.
    """
    leaders, varied = leaders_of(view.scene, models, checked, WORTH_VARYING), []
    for k, (model, own) in enumerate(zip(models, checked, strict=True)):
        doubted = own.poses[leaders[k][own.scores[leaders[k]] < IN_DOUBT]]
        poses = np.concatenate([doubted, _flipped(model, doubted, config)])
        varied.append(own.joined(check(k, _refined(model, view, poses, config))) if len(poses) else own)
    return varied


def _flipped(model: Model, centred: np.ndarray, config: Config) -> np.ndarray:
    return (centred[:, None] @ model.flips[: FLIPS * config.refinement.flips]).reshape(-1, 4, 4)


def _contenders(view: View, models: Sequence[Model], candidates: Sequence[Candidates]) -> list[np.ndarray]:
    """By part, centred poses, best first. The best stays in any case, so that there is a reason if none is found."""
    rivals, found = find_rivals(view.scene.z.shape, models, [own.by_presence() for own in candidates], CONTENDERS), []
    for part, own in enumerate(candidates):
        best = np.argsort(-own.scores)[:1]
        chosen = best if rivals is None else np.union1d(best, rivals.indices[rivals.parts == part])
        found.append(own.poses[chosen[np.argsort(-own.scores[chosen], kind="stable")]])
    return found


def _refined(model: Model, view: View, centred: np.ndarray, config: Config) -> Poses:
    """Without repeats."""
    alone = view.seen_by(model)._replace(from_first=Poses.identity())
    schedule = with_settings(ON_IMAGE, config.refinement)
    centred = align_jointly([alone], model.shape, centred, schedule, equations_with_image)
    return model.uncentred(centred[first_of_each(model, centred, SAME_POSE / 2)])
