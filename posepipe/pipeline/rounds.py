"""What we add round the paper's search: variants of what it found, and more rounds where the scene is unexplained."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.pipeline.search import Sought, search
from posepipe.pipeline.state import Round, SearchState, most_to_choose, rounds_of
from posepipe.pipeline.variants import Checked, variants_of
from posepipe.scene.views import View
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.selection import explained_by
from posepipe.stages.voting.sampling import Samples, sample
from posepipe.timing import side_by_side

# Poses that score this well are set aside before the next round.
SETTLED = 0.6
# Another round is worth its time only if the last one explained this share of what was left. Its use is that a heap's
# first finds no longer crowd the rest out, so they must cover so many mean silhouettes, and leave so many.
MIN_PROGRESS, LEAST_TAKEN, LEAST_LEFT = 0.1, 3.0, 0.4
# Such a round checks this share of the hypotheses. More of them find no more.
LATER_HYPOTHESES = 0.5
# Several parts share the votes of this many samples, but each keeps 1 over the root of their number.
SHARED_SAMPLES = 40_000


def search_in_rounds(state: SearchState) -> SearchState:
    """Every round leaves out the pixels that the earlier ones of all parts have settled. Variants come last."""
    models, config = state.models, state.config
    parts = side_by_side(partial(_in_first_round, state), models)
    samples = sum(_size(own.samples) for own in parts)
    share = max(SHARED_SAMPLES / max(samples, SHARED_SAMPLES), 1 / math.sqrt(len(models)))
    state = _with_rounds(state, search([own._replace(effort=share) for own in parts], config))
    fewer = replace(config.refinement, hypotheses=math.ceil(LATER_HYPOTHESES * config.refinement.hypotheses))
    later = replace(config, voting=replace(config.voting, resting=False), refinement=fewer)
    for _ in range(config.voting.rounds - 1):
        taken = [settled(view, models, state.in_view(k), config) for k, view in enumerate(state.views)]
        if not (parts := list(filter(None, (_in_later_round(state, taken, share, model) for model in models)))):
            break
        state = _with_rounds(state, search(parts, later))
    return reduce(_with_variants_in, range(len(state.views)), state)


def settled(view: View, models: Sequence[Model], candidates: Sequence[Candidates], config: Config) -> np.ndarray:
    """The mask of the pixels that likely poses explain, and of those beside them."""
    ranked, limits = [own.by_presence() for own in candidates], [most_to_choose(config)] * len(models)
    return explained_by(view.scene, models, ranked, SETTLED, limits)


def _with_rounds(state: SearchState, rounds: Sequence[Round]) -> SearchState:
    """With these rounds too. Those of one part come in the order of the views."""
    parts = []
    for part in state.parts:
        fresh = [one.candidates for one in rounds if one.model is part.model]
        if fresh:
            part = part._replace(by_view=list(map(Candidates.joined, part.by_view, fresh)) if part.by_view else fresh)
        parts.append(part)
    return replace(state, parts=parts, rounds=[*state.rounds, *rounds])


def _with_variants_in(state: SearchState, view: int) -> SearchState:
    """They belong to the first round, whose votes cover the whole scene."""
    firsts, rounds = [rounds_of(state.rounds, model, view)[0] for model in state.models], list(state.rounds)
    by_view = [state.in_view(k) for k in range(len(state.views))]
    parts = [Checked(one.model, one.scene, own, one.votes) for one, own in zip(firsts, by_view[view], strict=True)]
    for k, (first, variants) in enumerate(zip(firsts, variants_of(parts, state.config), strict=True)):
        by_view[view][k] = by_view[view][k].joined(variants)
        rounds = [one._replace(variants=variants) if one is first else one for one in rounds]
    return replace(state.with_candidates(*by_view), rounds=rounds)


def _in_first_round(state: SearchState, model: Model) -> Sought:
    views = [view.seen_by(model) for view in state.views]
    return Sought(model, views, [sample(model, view.scene, edges=state.config.voting.edges) for view in views])


def _in_later_round(state: SearchState, taken: Sequence[np.ndarray], share: float, model: Model) -> Sought | None:
    """The samples that are not taken, if they are worth another round. `share` is the first round's effort."""
    views = [view.seen_by(model) for view in state.views]
    earlier = [one.samples for one in state.rounds if one.model is model]
    first, last = earlier[: len(views)], earlier[-len(views) :]
    samples = [own.outside(view.scene, mask) for own, view, mask in zip(last, views, taken, strict=True)]
    left, silhouette = _size(samples), model.shape.silhouette / model.table.step**2
    if _size(last) - left < max(MIN_PROGRESS * _size(last), LEAST_TAKEN * silhouette):
        return None
    # A thin part on the floor has no samples but those of its edges.
    if left < LEAST_LEFT * silhouette and not model.is_thin:
        return None
    # What is left is searched more closely, and still with fewer votes than the whole.
    effort = share * math.sqrt((_size(first) + 1) / (left + 1))
    return Sought(model, views, samples, effort, state.parts[state.models.index(model)].by_view)


def _size(samples: Sequence[Samples]) -> int:
    return sum(len(own.surface.points) for own in samples)
