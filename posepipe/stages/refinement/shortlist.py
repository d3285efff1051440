"""Which of many roughly aligned poses, of all parts, deserve more work: by density and fit, spread over the scene."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages import network
from posepipe.stages.modes.pose_cloud import distinct
from posepipe.stages.network import Features
from posepipe.stages.refinement.icp import Schedule
from posepipe.stages.refinement.overlap import outdone

# Poses this near each other, in d, would end in the same place.
SAME_POSE = 0.04
# So that one busy spot cannot take every place, a pose loses this much of its log-odds for each e-fold of better poses
# in its region, once for each of these widths in d.
CROWDING, REGIONS = 0.7, (0.3, 1.0)
# Poses under these log-odds give their places up, until this share of the places is left.
HOPELESS, FEWEST = -3.5, 0.35
# A pose that is outdone on its pixels loses this much. A good one thus stays, as the better one's rival.
OUTDONE = 2.0
# Repeats are looked for among this many times as many poses as are kept.
SURPLUS = 4


class Hypotheses(NamedTuple):
    """One part's centred poses in the scene as it sees it, with the density of the modes that led to each."""

    model: Model
    scene: Scene
    poses: np.ndarray
    density: np.ndarray

    def take(self, which: np.ndarray) -> "Hypotheses":
        return self._replace(poses=self.poses[which], density=self.density[which])


class Pass(NamedTuple):
    """Hypotheses after an ICP by `schedule`, with their `icp.FIT`."""

    hypotheses: Hypotheses
    fits: np.ndarray
    schedule: Schedule


class Ranking(NamedTuple):
    """Distinct hypotheses, best first, with the network's log-odds, and their `priority` once crowding is counted."""

    hypotheses: Hypotheses
    log_odds: np.ndarray
    priority: np.ndarray


def ranking_of(icp_pass: Pass, keep: int) -> Ranking:
    """Enough for a shortlist of `keep`. Each has the summed density of the modes that have met there."""
    net, (model, _, poses, density) = network.load("shortlist"), icp_pass.hypotheses
    log_odds = net.log_odds(net.inputs(shortlist_features(icp_pass)))[:, 0]
    best = np.argsort(-log_odds, kind="stable")[: SURPLUS * keep]
    points = model.representatives(poses[best])
    leaders, labels = distinct(model.space, points, np.arange(len(best)), SAME_POSE * model.diameter)
    best, density = best[leaders], np.bincount(labels, density[best])
    ranks = [rank_in_region(poses[best], width * model.diameter) for width in REGIONS]
    priority = log_odds[best] - CROWDING * np.log1p(ranks).sum(axis=0)
    return Ranking(icp_pass.hypotheses._replace(poses=poses[best], density=density), log_odds[best], priority)


def shortlist(
    rankings: Sequence[Ranking], keep: int, stretch: float = 1.0, *, aligned: bool = False
) -> list[Hypotheses]:
    """Up to `stretch` x `keep` poses of all parts together, by part. No part loses its best.

    Poses that are `aligned` show which pixels they want, so those that are outdone there fall back.
    """
    parts = [one.hypotheses for one in rankings]
    log_odds = np.concatenate([one.log_odds for one in rankings])
    priority = np.concatenate([one.priority for one in rankings])
    if not len(priority):
        return parts
    if aligned:
        priority[outdone(parts[0].scene, [(own.model.shape, own.poses) for own in parts], log_odds)] -= OUTDONE
    count = np.clip(np.count_nonzero(priority > HOPELESS), math.ceil(keep * FEWEST), int(keep * stretch))
    chosen, kept = np.argsort(-priority, kind="stable")[:count], []
    for own in parts:
        ours, chosen = chosen[chosen < len(own.poses)], chosen[chosen >= len(own.poses)] - len(own.poses)
        kept.append(own.take(ours if len(ours) else np.arange(len(own.poses))[:1]))
    return kept


def shortlist_features(icp_pass: Pass) -> Features:
    """A fit alone misleads: far, noisy background fits anything, and bare metal leaves little to fit."""
    (model, scene, poses, density), fits, schedule = icp_pass
    shape, depth, everywhere = model.shape, np.abs(poses[:, 2, 3]), np.ones(len(poses))
    return {name: fits[name] for name in ("confirmed", "tight", "background", "hidden", "missing", "edges")} | {
        "through": np.sqrt(fits["through"]),
        "misfit": np.log(fits["misfit"] / shape.bulk + 1e-3),
        "density": np.log1p(density),
        "has_density": density.any() * everywhere,
        "noise": np.log(scene.noise * depth**2 / shape.bulk + 3e-4),
        "span": np.log(shape.diameter * scene.lens[0] / (depth + 1e-9 * shape.diameter)),
        "gate": schedule.last_gate * everywhere,
        "blur": np.log(scene.sensor.blur) * everywhere,
        "dropout": np.sqrt(scene.sensor.dropout) * everywhere,
        "bulk": np.log(shape.bulk / shape.diameter) * everywhere,
        "thickness": np.log(shape.thickness / shape.diameter + 0.01) * everywhere,
    }


def first_of_each(model: Model, centred: np.ndarray, apart: float = SAME_POSE) -> np.ndarray:
    """The poses that have no earlier one within `apart`, in d."""
    everyone = np.arange(len(centred))
    if len(centred) < 2:
        return everyone
    return distinct(model.space, model.representatives(centred), everyone, apart * model.diameter)[0]


def rank_in_region(centred: np.ndarray, width: float) -> np.ndarray:
    """For each pose, how many earlier ones share its cube of that width."""
    # The cubes are laid out from the first pose, so that they do not depend on the origin.
    return rank_within(np.rint((centred[:, :3, 3] - centred[:1, :3, 3]) / width) @ [1.0, 2.0**16, 2.0**32])


def rank_within(groups: np.ndarray) -> np.ndarray:
    """For each item, how many earlier ones are in its group."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks
