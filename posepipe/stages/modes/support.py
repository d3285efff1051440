"""How many votes gather at a given pose, which verification counts as evidence."""

from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import allocating
from posepipe.compute.threads import spread
from posepipe.geometry.tree import within
from posepipe.part.model import Model
from posepipe.stages.modes.pose_cloud import IndexedVotes, PoseCloud, indexed, neighbours, scratch
from posepipe.stages.voting import Votes

# In d, whatever the settings: a vote this near supports a pose, and one placed this near is about the same thing.
SUPPORT_RADIUS, NEARBY = 0.13, 0.35


class Support(NamedTuple):
    """For each pose, the Epanechnikov density of the votes and of their point pairs, and all of either nearby."""

    density: np.ndarray
    pairs: np.ndarray
    nearby: np.ndarray
    nearby_pairs: np.ndarray


def support_for(model: Model, votes: Votes | IndexedVotes, centred: np.ndarray) -> Support:
    cloud = indexed(model.space, votes).cloud
    points = model.representatives(centred)
    support = Support(*np.zeros((len(Support._fields), len(points))))
    weights = np.asarray(votes.support, float)[cloud.tree.order]
    spread(
        _support, len(points), cloud, weights, SUPPORT_RADIUS * model.diameter, NEARBY * model.diameter, points, support
    )
    return support


@allocating
def _support(
    start: int,
    stop: int,
    cloud: PoseCloud,
    pairs: np.ndarray,
    radius: float,
    nearby: float,
    points: np.ndarray,
    out: Support,
) -> None:
    found, squares = scratch(cloud)
    for s in range(start, stop):
        for c in range(neighbours(cloud, points[s], radius, found, squares)):
            weight = 1 - squares[c] / (radius * radius)
            out.density[s] += weight
            out.pairs[s] += weight * pairs[found[0, c]]
        place = (points[s, -3], points[s, -2], points[s, -1])
        for c in range(within(cloud.tree, cloud.positions, place, nearby, found[0])):
            out.nearby[s] += 1
            out.nearby_pairs[s] += pairs[found[0, c]]
