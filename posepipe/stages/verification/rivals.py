"""Which of several poses that want the same pixels is the right one, and how sure that is.

Verification scores each pose alone. Here the best few at each place, of whatever part, are compared pairwise, and a
second network revises their scores. Rivals that the frame cannot tell apart share the probability.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.config import VerificationSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages import network
from posepipe.stages.refinement.shortlist import first_of_each
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.rival_features import Rivals, rival_features
from posepipe.stages.verification.suppression import NO_LEADER, suppress
from posepipe.timing import timed


class RivalLimits(NamedTuple):
    """A place counts if its best pose scores `min_leader`. Up to `most` poses that score `min_rival` meet there."""

    min_leader: float
    min_rival: float
    most: int


COMPARED = RivalLimits(0.03, 0.004, 4)
# Poses this far apart, in d, cannot both be right, which is within half that.
EXCLUSIVE = 0.2
# Alone, a flipped pose looks like one on a mirror twin. So one that has met no rivals has at most this presence.
UNCOMPARED = 0.75
# About so many of a nearly round part's turns are all right, if one is. Where more than the second number fit as
# well, which is all 54 others of a two-fold part, its details do not show. Fewer may do so on a nut or a square bar,
# whose outline says more than they do.
SPINS_OF_A_POSE, MOST_SPINS = 9, 53


@timed("verification")
def compare_rivals(
    scene: Scene,
    models: Sequence[Model],
    candidates: Sequence[Candidates],
    settings: VerificationSettings,
    ranked: Sequence[Candidates] = (),
) -> list[Candidates]:
    """The candidates with revised scores. Those that repeat a better pose, or come after too many, fall out.

    Which are better is told by their scores, or by those that they have in `ranked`.
    """
    compares = settings.explain_scene and settings.second_look
    if not compares or (rivals := find_rivals(scene.z.shape, models, ranked or candidates)) is None:
        return list(candidates)
    features = rival_features(scene, models, candidates, rivals, settings.tolerance)
    chances, presence = network.load("rivals").chances(features).T
    # Only a few of a round part's spins are among the rivals, but all that fit as well share the chance.
    spins = np.expm1(features["spins_as_good"])  # their number, of which the feature is the logarithm
    chances = np.minimum(chances, np.where(spins > MOST_SPINS, 1 / (1 + spins / SPINS_OF_A_POSE), 1))
    return revised(candidates, rivals, chances, presence)


def revised(
    candidates: Sequence[Candidates], rivals: Rivals, chances: np.ndarray, presence: np.ndarray
) -> list[Candidates]:
    """The candidates with the rivals' new chances as their scores, and their new presence."""
    # A network scores each pose in turn, so the chances of those that exclude each other can add up to over 1.
    chances = chances / np.maximum(chances + (rivals.meet & (rivals.apart > EXCLUSIVE)) @ chances, 1)
    result = []
    for part, own in enumerate(candidates):
        entered = rivals.parts == part
        own = own._replace(
            scores=own.scores * np.where(own.scores < COMPARED.min_leader, 1, COMPARED.min_leader),
            presence=np.minimum(own.presence, UNCOMPARED),
        )
        own.scores[rivals.indices[entered]], own.presence[rivals.indices[entered]] = chances[entered], presence[entered]
        result.append(own)
    return result


def find_rivals(
    size: tuple[int, ...], models: Sequence[Model], candidates: Sequence[Candidates], limits: RivalLimits = COMPARED
) -> Rivals | None:
    """Each pose that suppression keeps makes a place, with the best of those that it suppresses. None if none does."""
    scored = []
    for part, (model, own) in enumerate(zip(models, candidates, strict=True)):
        best = np.argsort(-own.scores, kind="stable")[: np.count_nonzero(own.scores >= limits.min_rival)]
        scored += [(-float(own.scores[i]), part, int(i)) for i in best[first_of_each(model, own.poses[best])]]
    ranked = [one[1:] for one in sorted(scored)]
    footprints = [[own.footprints] for own in candidates]
    found = suppress([size], footprints, ranked, lambda part, i: candidates[part].scores[i] >= limits.min_leader)
    numbers = np.where(found.leaders == NO_LEADER, NO_LEADER, np.searchsorted(found.kept, found.leaders) + 1)
    rivals, counts = [], Counter[int]()
    for (part, index), place in zip(ranked, numbers.tolist(), strict=True):
        counts[place] += 1
        if place != NO_LEADER and counts[place] <= limits.most:
            rivals.append((part, index, place))
    if not rivals:
        return None
    parts, indices, places = np.array(sorted(rivals)).T
    apart = np.ones((len(parts), len(parts)))
    for part in set(parts):
        model, own = models[part], parts == part
        a, b = np.nonzero(np.outer(own, own) & (places[:, None] == places))
        ours, theirs = (model.uncentred(candidates[part].poses[indices[side]]) for side in (a, b))
        apart[a, b] = model.space.distance(ours, theirs) / model.diameter
    return Rivals(parts, indices, places, apart, found.owners[0])
