"""A first try: CAD parts that lie free in a bin, with no symmetry declared, judged by their surfaces."""

from collections import Counter
from collections.abc import Iterable
from functools import cache

import numpy as np

import posepipe
from bench import data
from bench.accuracy import SEEDS, Table
from posepipe.geometry.sampling import sample_surface
from posepipe.geometry.tree import MeshTree
from posepipe.space import Poses

# In d. A pose lies on an instance if its centre is this near and its surface, on average, this near.
CENTRE, MEAN_GAP = 0.15, 0.03
# It is right if no point of its surface is further off than this, or it is as near under the symmetry that was found.
RIGHT = 0.05
VISIBLE, POINTS = 0.7, 1500
COLUMNS = ("instances", "right", "undecided", "flipped", "missed", "false")


def plain_view() -> Table:
    """`catalogue`, by seed. An undecided instance counts if one of its poses, or a turn about its axis, is right."""
    return ["seed", *COLUMNS], [[seed, *map(counts(seed).__getitem__, COLUMNS)] for seed in SEEDS]


def counts(seed: int) -> Counter[str]:
    total = Counter[str]()
    for case in data.cases("catalogue"):
        found = posepipe.Detector(_part(case.part)[0], posepipe.Config(seed)).detect(case.frame.load())
        outcomes = ["missed"] * len(case.truth.values)
        for one in found.undecided:
            verdicts = _verdicts(case, one.poses)
            total["false"] += not (verdicts != "").any()
            for k in np.flatnonzero(
                (verdicts == "right").any(axis=0) | ((verdicts != "").any(axis=0) & (one.axis is not None))
            ):
                outcomes[k] = "undecided"
        for verdicts in _verdicts(case, found):
            total["false"] += not (verdicts != "").any()
            outcomes = [own or other for own, other in zip(verdicts, outcomes, strict=True)]
        wanted = [str(outcome) for outcome, share in zip(outcomes, case.truth.values, strict=True) if share >= VISIBLE]
        total.update(wanted, instances=len(wanted))
    return total


def _verdicts(case: data.Case, detections: Iterable[posepipe.Detection]) -> np.ndarray:
    """(poses, instances) of "right", "flipped", or "" where the pose is not on that instance."""
    rows = [[_verdict(case.part, pose, true) for true in case.truth.poses] for pose in data.poses_of(list(detections))]
    return np.array(rows, str).reshape(-1, len(case.truth.values))


def _verdict(part: str, pose: Poses, true: Poses) -> str:
    model, points, tree = _part(part)
    if np.linalg.norm(pose.apply(model.centre) - true.apply(model.centre)) > CENTRE * model.diameter:
        return ""
    moves = (true.inverse() @ pose, pose.inverse() @ true)
    gaps = np.array([tree.nearest(move.apply(points), model.diameter)[0] for move in moves]) / model.diameter
    if gaps.mean() > MEAN_GAP:
        return ""
    return "right" if min(gaps.max(), model.space.distance(pose, true) / model.diameter) < RIGHT else "flipped"


@cache
def _part(part: str) -> tuple[posepipe.Model, np.ndarray, MeshTree]:
    mesh = data.mesh("catalogue", part)
    return (
        posepipe.load_model(data.dataset("catalogue").parts[part].mesh),
        sample_surface(mesh, POINTS).points,
        MeshTree(mesh),
    )
