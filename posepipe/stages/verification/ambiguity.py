"""Whether another pose, of the same part or of another, explains an instance about as well."""

from collections.abc import Sequence

import numpy as np

from posepipe.part.model import Model
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.rivals import EXCLUSIVE
from posepipe.stages.verification.suppression import NO_LEADER, suppress

# A rival with this share of the winner's score is a serious one.
SERIOUS = 0.2


def contested(
    size: tuple[int, ...], models: Sequence[Model], candidates: Sequence[Candidates], winners: Sequence[np.ndarray]
) -> np.ndarray:
    """For the winners, which are indices by part, whether they suppress a serious rival."""
    listed = [(part, int(i)) for part, indices in enumerate(winners) for i in indices]
    if not listed:
        return np.zeros(0, bool)
    scores = np.array([candidates[part].scores[i] for part, i in listed])
    rivals = [
        (part, int(i))
        for part, own in enumerate(candidates)
        for i in np.flatnonzero(own.scores > SERIOUS * scores.min())
        if (part, i) not in listed
    ]
    if not rivals:
        return np.zeros(len(listed), bool)
    order, footprints = np.argsort(-scores, kind="stable"), [[own.footprints] for own in candidates]
    ranked = [listed[k] for k in order] + rivals
    leaders = suppress([size], footprints, ranked, lambda part, i: i in winners[part]).leaders
    doubted = np.zeros(len(listed), bool)
    for (part, rival), leader in zip(rivals, leaders[len(listed) :], strict=True):
        if leader != NO_LEADER and candidates[part].scores[rival] > SERIOUS * scores[order[leader]]:
            winners_part, winner = ranked[leader]
            distinct = winners_part != part or _are_distinct(models[part], candidates[part].poses[[rival, winner]])
            doubted[order[leader]] |= distinct
    return doubted


def _are_distinct(model: Model, centred: np.ndarray) -> bool:
    return bool(model.space.distance(*model.uncentred(centred)) > EXCLUSIVE * model.diameter)
