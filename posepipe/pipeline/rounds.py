"""What we add round the paper's search: variants of what it found, and more rounds where the scene is unexplained."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from posepipe.compute.threads import together
from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.pipeline.search import search
from posepipe.pipeline.state import Round, SearchState, most_to_choose, rounds_of
from posepipe.pipeline.variants import variants_of
from posepipe.scene.views import View
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.selection import explained_by
from posepipe.stages.voting.sampling import Samples, sample
from posepipe.timing import overlapping, stopwatch

# Poses that score this well are set aside before the next round.
SETTLED = 0.6
# Another round is worth its time only if the last one explained this share of what was left.
MIN_PROGRESS = 0.1
# Such a round checks this share of the hypotheses. More of them find no more.
LATER_HYPOTHESES = 0.5


def search_in_rounds(state: SearchState) -> SearchState:
    """Every round leaves out the pixels that the earlier ones of all parts have settled. Variants come last."""
    models, config = state.models, state.config
    state = _with_rounds(state, _for_each_part(models, partial(_first_round, state)))
    for _ in range(config.voting.rounds - 1):
        taken = [settled(view, models, state.in_view(k), config) for k, view in enumerate(state.views)]
        if not any(mask.any() for mask in taken):
            break
        state = _with_rounds(state, [*state.rounds, *_for_each_part(models, partial(_next_round, state, taken))])
    return _with_rounds(state, _for_each_part(models, partial(_with_variants_last, state)))


def candidates_in(rounds: Sequence[Round], models: Sequence[Model], view: int = 0) -> list[Candidates]:
    """Those of all rounds in one view, by part."""
    return [all_candidates(rounds_of(rounds, model, view)) for model in models]


def all_candidates(rounds: Sequence[Round]) -> Candidates:
    return reduce(Candidates.joined, (one.candidates for one in rounds))


def settled(view: View, models: Sequence[Model], candidates: Sequence[Candidates], config: Config) -> np.ndarray:
    """The mask of the pixels that likely poses explain, and of those beside them."""
    checks, ranked = config.verification, [own.by_presence() for own in candidates]
    limits = [most_to_choose(config)] * len(models)
    return explained_by(view.scene, models, ranked, SETTLED, limits, solid=checks.explain_scene)


def _with_rounds(state: SearchState, rounds: Sequence[Round]) -> SearchState:
    by_view = (candidates_in(rounds, state.models, k) for k in range(len(state.views)))
    return replace(state.with_candidates(*by_view), rounds=rounds)


def _with_variants_last(state: SearchState, model: Model) -> list[Round]:
    """The part's rounds. In each view the first, whose votes cover the whole scene, gets the variants of them all."""
    result, part = [], state.parts[state.models.index(model)]
    for view, checked in enumerate(part.by_view):
        first, *later = rounds_of(state.rounds, model, view)
        variants = variants_of(model, first.scene, checked, state.config, first.votes)
        result += [first._replace(candidates=reduce(Candidates.joined, variants, first.candidates)), *later]
    return result


def _for_each_part(models: Sequence[Model], work: Callable[[Model], list[Round]]) -> list[Round]:
    """Side by side, so that one part's kernels run while another is between two of its own."""

    def watched(model: Model) -> list[Round]:
        with stopwatch() as seconds:
            watches.append(seconds)
            return work(model)

    with overlapping() as watches:
        by_part = together(*(partial(watched, model) for model in models))
    return [one for own in by_part for one in own]


def _first_round(state: SearchState, model: Model) -> list[Round]:
    views = [view.seen_by(model) for view in state.views]
    samples = [sample(model, view.scene, edges=state.config.voting.edges) for view in views]
    return search(model, views, samples, state.config)


def _next_round(state: SearchState, taken: Sequence[np.ndarray], model: Model) -> list[Round]:
    """One more round in each view, on the samples that are not taken, if it is worth its time."""
    views, config = [view.seen_by(model) for view in state.views], state.config
    earlier = [one.samples for one in state.rounds if one.model is model]
    first, last = earlier[: len(views)], earlier[-len(views) :]
    samples = [own.outside(view.scene, mask) for own, view, mask in zip(last, views, taken, strict=True)]
    if _size(samples) > (1 - MIN_PROGRESS) * _size(last):
        return []
    # What is left is searched more closely, and still with fewer votes than the whole.
    effort = math.sqrt((_size(first) + 1) / (_size(samples) + 1))
    fewer = replace(config.refinement, hypotheses=math.ceil(LATER_HYPOTHESES * config.refinement.hypotheses))
    later = replace(config, voting=replace(config.voting, resting=False), refinement=fewer)
    return search(model, views, samples, later, effort, state.parts[state.models.index(model)].by_view)


def _size(samples: Sequence[Samples]) -> int:
    return sum(len(own.surface.points) for own in samples)
