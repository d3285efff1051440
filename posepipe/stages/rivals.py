"""Which of several poses that want the same pixels is the right one, and how sure that is.

Verification judges each pose alone. Here the best few at each place, of whatever part, meet in duels, and a second
network revises their scores. Rivals that the frame cannot tell apart share the probability.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.config import VerificationSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages.score import network
from posepipe.stages.score.rivalry import Entrants, measure_rivalry
from posepipe.stages.selection import claim, claimant
from posepipe.stages.shortlist import first_of_each
from posepipe.stages.verification import Candidates
from posepipe.timing import timed


class Field(NamedTuple):
    """A place counts if its best pose scores `contends`. Up to `size` meet there, of those that score `rivals`."""

    contends: float
    rivals: float
    size: int


DUELS = Field(0.03, 0.004, 4)
# Poses this far apart, in d, cannot both be right, which is within half that.
EXCLUSIVE = 0.2


@timed("verification")
def compare_rivals(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], settings: VerificationSettings
) -> list[Candidates]:
    """The candidates with revised scores. Those that repeat a better pose, or come after too many, fall out."""
    entrants = enter(scene.z.shape, models, candidates) if settings.explain_scene and settings.second_look else None
    if entrants is None:
        return list(candidates)
    measures = measure_rivalry(scene, models, candidates, entrants, settings.tolerance)
    return revised(candidates, entrants, network.load("rivals").chances(measures)[:, 0])


def revised(candidates: Sequence[Candidates], entrants: Entrants, chances: np.ndarray) -> list[Candidates]:
    """The candidates with the entrants' new chances as their scores."""
    # A network judges each pose in turn, so the chances of those that exclude each other can add up to over 1.
    chances = chances / np.maximum(chances + (entrants.meet & (entrants.apart > EXCLUSIVE)) @ chances, 1)
    result = []
    for part, own in enumerate(candidates):
        scores, entered = own.scores * np.where(own.scores < DUELS.contends, 1, DUELS.contends), entrants.parts == part
        scores[entrants.indices[entered]] = chances[entered]
        result.append(own._replace(scores=scores))
    return result


def enter(
    shape: tuple[int, ...], models: Sequence[Model], candidates: Sequence[Candidates], field: Field = DUELS
) -> Entrants | None:
    """From the best down, a pose joins the place that holds its pixels, or opens one. None if no pose contends."""
    ranked = []
    for part, (model, own) in enumerate(zip(models, candidates, strict=True)):
        best = np.argsort(-own.scores, kind="stable")[: np.count_nonzero(own.scores >= field.rivals)]
        kept = first_of_each(model, own.poses[best])
        ranked += [(-float(own.scores[i]), part, int(i)) for i in best[kept]]
    owners, pixels = np.zeros(shape, np.uint16), [own.footprints.split() for own in candidates]
    entrants, sizes = [], [0]
    for negative_score, part, i in sorted(ranked):
        place = claimant(owners, pixels[part][i])
        if not place and -negative_score >= field.contends:
            place = len(sizes)
            sizes.append(0)
            claim(owners, pixels[part][i], candidates[part].footprints.strides[i], place)
        if place and sizes[place] < field.size:
            sizes[place] += 1
            entrants.append((part, i, place))
    if not entrants:
        return None
    parts, indices, places = np.array(sorted(entrants)).T
    apart = np.ones((len(parts), len(parts)))
    for part in set(parts):
        model, own = models[part], parts == part
        a, b = np.nonzero(np.outer(own, own) & (places[:, None] == places))
        ours, theirs = (model.uncentred(candidates[part].poses[indices[side]]) for side in (a, b))
        apart[a, b] = model.space.distance(ours, theirs) / model.diameter
    return Entrants(parts, indices, places, apart)
