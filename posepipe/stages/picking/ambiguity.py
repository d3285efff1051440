"""Whether another pose, of the same part or of another, explains an instance about as well."""

from collections.abc import Sequence

import numpy as np

from posepipe.part.model import Model
from posepipe.stages.rivals import EXCLUSIVE
from posepipe.stages.selection import claim, claimant
from posepipe.stages.verification import Candidates

# A rival with this share of the winner's score is a serious one.
SERIOUS = 0.2


def contested(
    size: tuple[int, ...], models: Sequence[Model], candidates: Sequence[Candidates], winners: Sequence[np.ndarray]
) -> np.ndarray:
    """For the winners, which are indices by part, whether a serious rival wants their pixels."""
    listed = [(part, int(i)) for part, own in enumerate(winners) for i in own]
    owners, pixels = np.zeros(size, np.uint16), [own.footprints.split() for own in candidates]
    for number, (part, i) in enumerate(listed, 1):
        claim(owners, pixels[part][i], candidates[part].footprints.strides[i], number)
    scores = np.array([candidates[part].scores[i] for part, i in listed])
    doubted = np.zeros(len(listed), bool)
    for part, (model, own) in enumerate(zip(models, candidates, strict=True)):
        for rival in np.setdiff1d(np.flatnonzero(own.scores > SERIOUS * scores.min()), winners[part]):
            k = claimant(owners, pixels[part][rival]) - 1
            if k >= 0 and own.scores[rival] > SERIOUS * scores[k]:
                doubted[k] |= listed[k][0] != part or _are_distinct(model, own.poses[[rival, listed[k][1]]])
    return doubted


def _are_distinct(model: Model, centred: np.ndarray) -> bool:
    return bool(model.space.distance(*model.uncentred(centred)) > EXCLUSIVE * model.diameter)
