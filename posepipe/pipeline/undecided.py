"""Instances that are surely there, though no one pose reaches the minimum score: their turn is in doubt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.part.model import Model
from posepipe.pipeline.selection import RULED_OUT, allowed, finished_upright
from posepipe.pipeline.state import SearchState
from posepipe.space import Poses, PoseSpace, Symmetry
from posepipe.stages.refinement.shortlist import first_of_each
from posepipe.stages.refinement.spins import fitting_spins
from posepipe.stages.verification import PartCandidates
from posepipe.stages.verification.selection import Found, choose
from posepipe.stages.verification.suppression import NO_LEADER, suppress
from posepipe.timing import timed

# An instance is surely there from this presence on, or from the minimum score if that is higher.
SURELY = 0.8
# Its poses must account for that: the scores of those that are this far apart, in d, add up to this much.
# So a pin that fits the end of a rod badly, either way round, is not undecided.
DISTINCT, ACCOUNTED_FOR = 0.1, 0.55
MAX_POSES = 8
# A pose is listed if it has this share of the best one's score, and this presence.
WORTH_LISTING, LEAST_PRESENCE = 0.02, 0.5
# The listed poses are this far apart, in d: the least of these at which they cover all that are worth listing.
SPACINGS = (0.04, 0.06, 0.09, 0.13, 0.18)
# A symmetry would settle the doubt if, under it, the serious poses lay this near the best. Those have this share of
# its score.
SETTLES, SERIOUS = 0.08, 0.2


class Doubt(NamedTuple):
    """One instance of the part with that number, with its poses in the first view, best first.

    If any turn about an `axis` fits, that is given. Were the `symmetry` declared, the poses would be one.
    """

    part: int
    presence: float
    found: Found
    axis: np.ndarray | None
    symmetry: Symmetry | None


@timed("verification")
def select_undecided(state: SearchState, found: Sequence[Found]) -> list[Doubt]:
    """Those that take neither the pixels nor the space of an instance that was found, surest first."""
    if not state.config.verification.explain_scene:
        return []
    parts = [allowed(state, part) for part in state.parts]
    leaders = _leaders(state, parts, found)
    doubts = [_doubt(state, number, own) for number, own in _at_their_places(state, parts, found, leaders)]
    return sorted((one for one in doubts if one and len(one.found.poses)), key=lambda one: -one.presence)


def _leaders(state: SearchState, parts: Sequence[PartCandidates], found: Sequence[Found]) -> list[tuple[int, int]]:
    """The part and the index of the best pose that is surely on an instance, at each place that is still free."""
    min_score, winners = state.config.verification.min_score, [own.indices for own in found]
    sure = [(part.first.presence >= max(SURELY, min_score)) & (part.first.scores < min_score) for part in parts]
    if not any(map(np.any, sure)):
        return []
    eligible = [
        part.with_scores(np.where(own, part.first.scores, RULED_OUT)) for part, own in zip(parts, sure, strict=True)
    ]
    chosen, _ = choose(state.scenes, eligible, 0, state.limits, solid=True, winners=winners)
    return [(number, i) for number, own in enumerate(chosen) for i in own if i not in winners[number]]


def _at_their_places(
    state: SearchState, parts: Sequence[PartCandidates], found: Sequence[Found], leaders: list[tuple[int, int]]
) -> list[tuple[int, np.ndarray]]:
    """For each leader, its part's number and the candidates of that part that want the same pixels, itself first."""
    if not leaders:
        return []
    kept = [*((number, int(i)) for number, own in enumerate(found) for i in own.indices), *leaders]
    others = [
        (number, int(i))
        for number, part in enumerate(parts)
        for i in np.flatnonzero((part.first.presence >= LEAST_PRESENCE) & (part.first.scores >= 0))
        if (number, i) not in kept and part.first.scores[i] < state.config.verification.min_score
    ]
    ranked, footprints = [*kept, *others], [[own.footprints for own in part.by_view] for part in parts]
    places = suppress([scene.z.shape for scene in state.scenes], footprints, ranked, lambda *one: one in kept).leaders
    members = {one: [one[1]] for one in leaders}
    for (number, index), place in zip(others, places[len(kept) :], strict=True):
        if place != NO_LEADER and ranked[place] in members and ranked[place][0] == number:
            members[ranked[place]].append(index)
    return [(number, np.array(indices)) for (number, _), indices in members.items()]


def _doubt(state: SearchState, number: int, indices: np.ndarray) -> Doubt | None:
    model, candidates = state.models[number], state.parts[number].first
    indices = indices[np.argsort(-candidates.scores[indices], kind="stable")]
    centred, scores = candidates.poses[indices], candidates.scores[indices]
    spins = fitting_spins(model, [(view.scene, view.from_first) for view in state.views], centred[0])
    centred, scores = np.concatenate([centred, spins.poses]), np.concatenate([scores, scores[0] * spins.odds])
    order = np.argsort(-scores, kind="stable")
    centred, scores = centred[order], scores[order]
    if scores[first_of_each(model, centred, DISTINCT)].sum() < ACCOUNTED_FOR:
        return None
    listed = _spaced(model, centred, scores)
    poses, upright = finished_upright(state, model, centred[listed])
    found = Found(poses, scores[listed[upright]], indices)
    serious = model.uncentred(centred[scores >= SERIOUS * scores[0]])
    presence = float(candidates.presence[indices].max())
    return Doubt(number, presence, found, spins.axis, _settling_symmetry(model, serious, spins.axis))


def _spaced(model: Model, centred: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Up to `MAX_POSES` of the poses, which come best first."""
    worth_listing = centred[scores >= WORTH_LISTING * scores[0]]
    for spacing in SPACINGS:
        if len(distinct := first_of_each(model, worth_listing, spacing)) <= MAX_POSES:
            break
    return distinct[:MAX_POSES]


def _settling_symmetry(model: Model, poses: Poses, axis: np.ndarray | None) -> Symmetry | None:
    """The smallest group that the part nearly has, and under which all the poses are the first."""

    def settles(group: Symmetry) -> bool:
        return bool(PoseSpace(model.outer_moments, group).distance(poses, poses[0]).max() < SETTLES * model.diameter)

    if settles(model.symmetry):
        return None
    round_about_it = [] if axis is None else [Symmetry.revolution(axis), Symmetry.revolution(axis, flip=True)]
    groups = [*model.near_groups, *round_about_it]
    return next(filter(settles, sorted(groups, key=lambda group: (group.order is None, len(group.rotations)))), None)
