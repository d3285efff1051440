"""From modes to poses worth checking: a cheap ICP for all, a fuller one for the best, a dense one for the winners."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from posepipe.config import RefinementSettings
from posepipe.errors import InputError
from posepipe.part.model import Model, Shape
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.refinement.icp import Schedule, align, measure, overall
from posepipe.stages.refinement.open3d_icp import align_with_open3d
from posepipe.stages.refinement.shortlist import (
    SAME_POSE,
    Hypotheses,
    Pass,
    Ranking,
    first_of_each,
    ranking_of,
    shortlist,
)
from posepipe.timing import side_by_side, timed

GLANCE = Schedule(40, 20, iterations=3, first_gate=0.08, last_gate=0.055, edge_weight=1.0, edge_depth=0.4)
COARSE = Schedule(64, 32, iterations=5, first_gate=0.06, last_gate=0.035, edge_weight=1.0, edge_depth=0.4)
FINE = Schedule(
    300, 128, iterations=10, first_gate=0.05, last_gate=0.02, edge_weight=0.7, edge_depth=0.1, adaptive=True
)
DENSE = Schedule(
    3000, 128, iterations=6, first_gate=0.04, last_gate=0.015, edge_weight=1.5, edge_depth=0.1, adaptive=True
)
# `hypotheses` is for a frame with up to this many modes, and grows in proportion beyond.
MODES_PER_BUDGET = 750
# With that many modes or more, promising poses may overrun the budget by this factor. With fewer it gains nothing.
MAX_STRETCH = 2
# The glance keeps this many times as many poses as the coarse ICP does.
GLANCE_KEEPS = 4


class Fitted(NamedTuple):
    """Refined poses, with their `icp.overall` fit."""

    poses: Poses
    fits: np.ndarray

    def joined(self, other: "Fitted") -> "Fitted":
        return Fitted(Poses.concatenate([self.poses, other.poses]), np.concatenate([self.fits, other.fits]))


@timed("refinement")
def refine(
    model: Model, scene: Scene, poses: Poses, settings: RefinementSettings, *, density: np.ndarray | None = None
) -> Poses:
    """The most promising of the poses, refined, without repeats. `density` holds their Epanechnikov scores."""
    centred = model.centred(poses)
    density = np.zeros(len(centred)) if density is None else np.asarray(density, float)
    if density.shape != (len(centred),) or not (density >= 0).all():
        raise InputError(f"density is one score, not negative, for each of the {len(centred)} poses.")
    (listed,) = shortlisted([Hypotheses(model, scene, centred, density)], settings)
    return finely(model, scene, listed.poses, settings)


@timed("refinement")
def shortlisted(parts: Sequence[Hypotheses], settings: RefinementSettings) -> list[Hypotheses]:
    """By part, the hypotheses that are worth the fine ICP."""
    if settings.shortlist == "density":
        return [own.take(np.argsort(-own.density, kind="stable")[: settings.hypotheses]) for own in parts]
    *_, (listed, _) = narrow(parts, settings)
    return listed


@timed("refinement")
def finely(model: Model, scene: Scene, centred: np.ndarray, settings: RefinementSettings) -> Poses:
    """After the fine ICP, without repeats."""
    centred = aligned(model, scene, centred, FINE, settings)
    return model.uncentred(centred[first_of_each(model, centred, SAME_POSE / 4)])


def narrow(parts: Sequence[Hypotheses], settings: RefinementSettings) -> Iterator[tuple[list[Hypotheses], list[Pass]]]:
    """Passes of ever more thorough ICP on ever fewer poses. Yields the poses that each lets through, and the pass."""
    # Each further part adds less to the places, as a frame holds no more instances for being searched for more parts.
    modes, growth = sum(len(own.poses) for own in parts) / len(parts), math.sqrt(len(parts))
    budget = math.ceil(growth * budget_for(modes, settings))
    stretch = min(max(MAX_STRETCH * modes / MODES_PER_BUDGET, 1), MAX_STRETCH)
    for schedule, keep in ((GLANCE, GLANCE_KEEPS * budget), (COARSE, budget)):
        work = partial(_pass_and_rank, with_settings(schedule, settings), math.ceil(keep / growth))
        passes, rankings = zip(*side_by_side(work, parts), strict=True)
        parts = shortlist(rankings, keep, stretch, aligned=schedule is COARSE)
        yield parts, list(passes)


def _pass_and_rank(schedule: Schedule, keep: int, hypotheses: Hypotheses) -> tuple[Pass, Ranking]:
    """ICP moves the poses in place."""
    model, scene, poses, _ = hypotheses
    icp_pass = Pass(hypotheses, align(scene, model.shape, poses, schedule), schedule)
    return icp_pass, ranking_of(icp_pass, keep)


def budget_for(modes: float, settings: RefinementSettings) -> int:
    return math.ceil(settings.hypotheses * max(1, modes / MODES_PER_BUDGET))


@timed("refinement")
def polish(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    return model.uncentred(aligned(model, scene, model.centred(poses), DENSE, settings))


@timed("refinement")
def fitted(model: Model, scene: Scene, poses: Poses) -> Fitted:
    return Fitted(poses, overall(fits_of(scene, model.shape, model.centred(poses))))


def fits_of(scene: Scene, shape: Shape, centred: np.ndarray) -> np.ndarray:
    """The `icp.FIT` of poses as they are."""
    return measure(scene, shape, centred, FINE.at(FINE.last_gate)).fits


def with_settings(schedule: Schedule, settings: RefinementSettings) -> Schedule:
    return schedule if settings.edges else schedule._replace(edge_points=0)


def aligned(
    model: Model, scene: Scene, centred: np.ndarray, schedule: Schedule, settings: RefinementSettings
) -> np.ndarray:
    """The same array, refined."""
    method = align_with_open3d if settings.method == "open3d" else align
    method(scene, model.shape, centred, with_settings(schedule, settings))
    return centred
