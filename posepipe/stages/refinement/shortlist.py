"""Which of many roughly aligned poses deserve more work: by their density and their fit, and spread over the scene."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages import network
from posepipe.stages.modes.pose_cloud import distinct
from posepipe.stages.network import Features
from posepipe.stages.refinement.icp import Schedule

# Poses this near each other, in d, would end in the same place.
SAME_POSE = 0.04
# So that one busy spot cannot take every place, a pose loses this much of its log-odds for each e-fold of better poses
# in its region, once for each of these widths in d.
CROWDING, REGIONS = 0.7, (0.3, 1.0)
# Poses under these log-odds give their places up, until this share of the places is left.
HOPELESS, FEWEST = -3.5, 0.5
# Repeats are looked for among this many times as many poses as are kept.
SURPLUS = 4


class Pass(NamedTuple):
    """Centred poses after an ICP by `schedule`, with their `icp.FIT` and the density of the modes that led to them."""

    poses: np.ndarray
    fits: np.ndarray
    density: np.ndarray
    schedule: Schedule


def shortlist(
    model: Model, scene: Scene, icp_pass: Pass, keep: int, stretch: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `stretch` x `keep` poses to go on with, and for each the summed density of the modes that met there."""
    net = network.load("shortlist")
    promise = net.log_odds(net.inputs(shortlist_features(model, scene, icp_pass)))[:, 0]
    best = np.argsort(-promise, kind="stable")[: SURPLUS * keep]
    points = model.representatives(icp_pass.poses[best])
    leaders, labels = distinct(model.space, points, np.arange(len(best)), SAME_POSE * model.diameter)
    best, density = best[leaders], np.bincount(labels, icp_pass.density[best])
    ranks = [rank_in_region(icp_pass.poses[best], width * model.diameter) for width in REGIONS]
    priority = promise[best] - CROWDING * np.log1p(ranks).sum(axis=0)
    count = np.clip(np.count_nonzero(priority > HOPELESS), math.ceil(keep * FEWEST), int(keep * stretch))
    chosen = np.argsort(-priority, kind="stable")[:count]
    return icp_pass.poses[best[chosen]], density[chosen]


def shortlist_features(model: Model, scene: Scene, icp_pass: Pass) -> Features:
    """A fit alone misleads: far, noisy background fits anything, and bare metal leaves little to fit."""
    shape, fits, everywhere = model.shape, icp_pass.fits, np.ones(len(icp_pass.poses))
    depth = np.abs(icp_pass.poses[:, 2, 3])
    return {name: fits[name] for name in ("confirmed", "tight", "background", "hidden", "missing", "edges")} | {
        "through": np.sqrt(fits["through"]),
        "misfit": np.log(fits["misfit"] / shape.bulk + 1e-3),
        "density": np.log1p(icp_pass.density),
        "has_density": icp_pass.density.any() * everywhere,
        "noise": np.log(scene.noise * depth**2 / shape.bulk + 3e-4),
        "span": np.log(shape.diameter * scene.lens[0] / (depth + 1e-9 * shape.diameter)),
        "gate": icp_pass.schedule.last_gate * everywhere,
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
