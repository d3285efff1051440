"""What we add round the paper's search: variants of what it found, and more rounds where the scene is unexplained."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.geometry.jit.threads import together
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.scene.views import View
from posepipe.space import Modes
from posepipe.stages.sampling import Samples, sample
from posepipe.stages.selection import select
from posepipe.stages.variants import vary
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.voting import Votes
from posepipe.timing import overlapping, stopwatch

# Poses that score this well have their variants tried, and this well are set aside before the next round.
WORTH_VARYING, SETTLED = 0.06, 0.6
# Another round is worth its time only if the last one explained this share of what was left. It costs more
# with more parts, so the share grows with the root of their number, up to the second.
MIN_PROGRESS, AMPLE_PROGRESS = 0.1, 0.4


class Round(NamedTuple):
    """What each stage made in one search for one part, in the view with that number."""

    model: Model
    view: int
    scene: Scene
    samples: Samples
    votes: Votes
    modes: Modes
    candidates: Candidates


# Takes a part, the views, the samples of each, the settings, and a multiplier of the voting's effort.
Search = Callable[[Model, Sequence[View], Sequence[Samples], Config, float], list[Round]]


def search_in_rounds(search: Search, models: Sequence[Model], views: Sequence[View], config: Config) -> list[Round]:
    """Every round leaves out the pixels that the earlier ones of all parts have settled."""
    rounds = _for_each_part(models, lambda model: _first_round(search, model, views, config))
    for _ in range(config.voting.rounds - 1):
        taken = [settled(view, models, candidates_in(rounds, models, k), config) for k, view in enumerate(views)]
        if not any(mask.any() for mask in taken):
            break
        rounds += _for_each_part(models, partial(_next_round, search, views, config, tuple(rounds), taken))
    return rounds


def rounds_of(rounds: Sequence[Round], model: Model, view: int = 0) -> list[Round]:
    return [one for one in rounds if one.model is model and one.view == view]


def candidates_in(rounds: Sequence[Round], models: Sequence[Model], view: int = 0) -> list[Candidates]:
    """Those of all rounds in one view, by part."""
    return [all_candidates(rounds_of(rounds, model, view)) for model in models]


def all_candidates(rounds: Sequence[Round]) -> Candidates:
    return reduce(Candidates.joined, (one.candidates for one in rounds))


def settled(view: View, models: Sequence[Model], candidates: Sequence[Candidates], config: Config) -> np.ndarray:
    """The mask of the pixels that likely poses explain, and of those beside them."""
    checks, ranked = config.verification, [by_presence(own) for own in candidates]
    limits = [checks.max_instances] * len(models)
    explained = select(view.scene, models, ranked, SETTLED, limits, solid=checks.explain_scene).claimed
    taken = explained.copy()
    taken[1:] |= explained[:-1]
    taken[:-1] |= explained[1:]
    taken[:, 1:] |= explained[:, :-1]
    taken[:, :-1] |= explained[:, 1:]
    return taken


def seen_by(model: Model, view: View) -> View:
    """Faint steps are edges only to a thin part."""
    return view if model.is_thin else view._replace(scene=view.scene._replace(edges=view.scene.jumps))


def by_presence(candidates: Candidates) -> Candidates:
    """A pose that is the wrong way round scores little, but still shows that something is there."""
    return candidates._replace(scores=(candidates.scores + candidates.presence) / 2)


def with_variants(model: Model, scene: Scene, checked: Candidates, config: Config, votes: Votes | None) -> Candidates:
    if not config.refinement.flips:
        return checked
    leaders = select(scene, [model], [by_presence(checked)], WORTH_VARYING, solid=False).winners[0].poses
    if not len(leaders):
        return checked
    variants = vary(model, scene, leaders, config.refinement)
    if not len(variants):
        return checked
    return checked.joined(verify(model, scene, variants, config.verification, votes=votes))


def _for_each_part(models: Sequence[Model], work: Callable[[Model], list[Round]]) -> list[Round]:
    """Side by side, so that one part's kernels run while another is between two of its own."""

    def watched(model: Model) -> list[Round]:
        with stopwatch() as seconds:
            watches.append(seconds)
            return work(model)

    with overlapping() as watches:
        by_part = together(*(partial(watched, model) for model in models))
    return [one for own in by_part for one in own]


def _first_round(search: Search, model: Model, views: Sequence[View], config: Config) -> list[Round]:
    samples = [sample(model, seen_by(model, view).scene, edges=config.voting.edges) for view in views]
    return _round(search, model, views, samples, config, 1.0)


def _next_round(
    search: Search, views: Sequence[View], config: Config, done: Sequence[Round], taken: list[np.ndarray], model: Model
) -> list[Round]:
    """One more round in each view, on the samples that are not taken, if it is worth its time."""
    earlier = [one.samples for one in done if one.model is model]
    first, last = earlier[: len(views)], earlier[-len(views) :]
    samples = [own.outside(view.scene, mask) for own, view, mask in zip(last, views, taken, strict=True)]
    parts = len({one.model.name for one in done})
    if _size(samples) > (1 - min(MIN_PROGRESS * math.sqrt(parts), AMPLE_PROGRESS)) * _size(last):
        return []
    # What is left is searched more closely, and still with fewer votes than the whole.
    return _round(search, model, views, samples, config, math.sqrt((_size(first) + 1) / (_size(samples) + 1)))


def _round(
    search: Search, model: Model, views: Sequence[View], samples: Sequence[Samples], config: Config, effort: float
) -> list[Round]:
    return [
        one._replace(candidates=with_variants(model, one.scene, one.candidates, config, one.votes))
        for one in search(model, [seen_by(model, view) for view in views], samples, config, effort)
    ]


def _size(samples: Sequence[Samples]) -> int:
    return sum(len(own.surface.points) for own in samples)
