"""The poses that are worth showing to the image, refined on it and on the depth together."""

import math
from collections.abc import Callable, Sequence
from functools import partial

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
from posepipe.timing import side_by_side

ON_IMAGE = Schedule(150, 48, iterations=4, first_gate=0.06, last_gate=0.02, edge_weight=0.7, edge_depth=0.1)
# Wider than for the depth's own rivals, since the image may raise what the depth thinks little of.
CONTENDERS = RivalLimits(0.02, 0.004, 6)
# No more poses are sought where one scores this well, and its rivals under the second score are not shown the image.
BEYOND_DOUBT, BEATEN = 0.9, 0.02
# Of the poses that the image proposes, the best share is also flipped, in up to this many ways.
TURNED, FLIPS = 0.15, 2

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
    work, numbers = partial(_checked_on_image, view, check, config), range(len(models))
    checked = side_by_side(work, numbers, models, _contenders(view, models, by_depth))
    if searched is None:
        return checked
    in_doubt = searched & ~explained_by(view.scene, models, checked, BEYOND_DOUBT)
    edged = view._replace(scene=with_image_edges(view.scene._replace(searched=in_doubt), view.picture))
    proposed = [
        np.concatenate([poses, _flipped(model, poses[: math.ceil(TURNED * len(poses))], config)])
        for model, poses in zip(models, propose_on_image(models, edged, config), strict=True)
    ]
    return list(map(Candidates.joined, checked, side_by_side(work, numbers, models, proposed)))


def vary_on_image(
    view: View, models: Sequence[Model], checked: Sequence[Candidates], check: Check, config: Config
) -> list[Candidates]:
    """With the best pose at each place in doubt refined further, as it is and flipped.

    A pose that has come far is not yet in place, and the search has flipped only some.
    """

    def varied(number: int, model: Model, own: Candidates, leaders: np.ndarray) -> Candidates:
        doubted = own.poses[leaders[own.scores[leaders] < IN_DOUBT]]
        if not len(doubted):
            return own
        poses = np.concatenate([doubted, _flipped(model, doubted, config)])
        return own.joined(_checked_on_image(view, check, config, number, model, poses))

    leaders = leaders_of(view.scene, models, checked, WORTH_VARYING)
    return side_by_side(varied, range(len(models)), models, checked, leaders)


def _flipped(model: Model, centred: np.ndarray, config: Config) -> np.ndarray:
    return (centred[:, None] @ model.flips[: FLIPS * config.refinement.flips]).reshape(-1, 4, 4)


def _contenders(view: View, models: Sequence[Model], candidates: Sequence[Candidates]) -> list[np.ndarray]:
    """By part, centred poses, best first. The best stays in any case, so that there is a reason if none is found."""
    chosen = [np.argsort(-own.scores)[:1] for own in candidates]
    if rivals := find_rivals(view.scene.z.shape, models, [own.by_presence() for own in candidates], CONTENDERS):
        scores = rivals.pick([own.scores for own in candidates])
        beaten = (rivals.meet & (scores > BEYOND_DOUBT)).any(axis=1) & (scores < BEATEN)
        chosen = list(map(np.union1d, chosen, rivals.by_part(~beaten, len(models))))
    by_part = zip(candidates, chosen, strict=True)
    return [own.poses[which[np.argsort(-own.scores[which], kind="stable")]] for own, which in by_part]


def _checked_on_image(
    view: View, check: Check, config: Config, number: int, model: Model, centred: np.ndarray
) -> Candidates:
    """Poses of the part with that number, refined, and without repeats."""
    alone = view.seen_by(model)._replace(from_first=Poses.identity())
    schedule = with_settings(ON_IMAGE, config.refinement)
    centred = align_jointly([alone], model.shape, centred, schedule, equations_with_image)
    return check(number, model.uncentred(centred[first_of_each(model, centred, SAME_POSE / 2)]))
