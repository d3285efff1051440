"""From the evidence on a pose to one score in 0..1.

The score is a logistic function of measures that do not depend on the part's size or the unit.
scripts/fit_score.py fits the weights, once, for all parts and sensors.
"""

from typing import NamedTuple

import numpy as np

from posepipe.config import VerificationSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages import evidence as ev
from posepipe.stages.icp import edge_agreement
from posepipe.timing import timed


class Check(NamedTuple):
    """A measure's weight, its value on a typical right pose, and what it means to fall short of that."""

    weight: float
    typical: float
    failure: str


# The log-odds of a pose whose every measure is typical.
TYPICAL_LOG_ODDS = 5.9
CHECKS = {
    "area": Check(3.8, -0.8, "too little of the part is confirmed"),
    "hidden": Check(-6.2, 0.0, "most of the part is hidden"),
    "through": Check(-10.3, 0.1, "free space: the sensor sees through the part"),
    "behind": Check(-6.1, 0.1, "depth agreement: the surface lies behind the part"),
    "warp": Check(-11.5, 0.05, "depth agreement: the surface has another shape"),
    "pierced": Check(-2.6, 0.4, "the surface cuts through the part"),
    "covered": Check(1.9, 1.0, "nothing explains where the part goes out of sight"),
    "edges": Check(1.8, 2.0, "silhouette: no depth edge along the outline"),
    "slopes": Check(5.7, 0.25, "silhouette: the depth does not fall away"),
    "edge_fit": Check(4.3, 0.55, "silhouette: the depth edges lie elsewhere"),
    "run_on": Check(-7.7, 0.07, "the surface runs on past the outline"),
    "background": Check(-2.6, 0.0, "it lies on a floor or a wall"),
    "sunk": Check(-6.3, 0.0, "it reaches through the floor"),
    "faint": Check(-4.7, 0.0, "the part is too thin for its edges to stand out of the noise"),
    "noise": Check(-3.1, 0.55, "the depth is too noisy for a part of this size"),
}
# A confirmed edge is worth a band of confirmed surface this wide, in d. Thin parts show little else.
EDGE_BAND = 0.03
# Keeps a square root from magnifying a few stray pixels.
STRAY = 0.003


class Candidates(NamedTuple):
    """Centred poses (n, 4, 4) with their scores, their measures (n, len(CHECKS)) and the evidence."""

    poses: np.ndarray
    scores: np.ndarray
    measures: np.ndarray
    evidence: ev.Evidence

    def joined(self, other: "Candidates") -> "Candidates":
        evidence = ev.Evidence(*map(np.concatenate, zip(self.evidence, other.evidence, strict=True)))
        poses, scores, measures = (np.concatenate(pair) for pair in zip(self[:3], other[:3], strict=True))
        return Candidates(poses, scores, measures, evidence)

    def worst_check(self, index: int) -> str:
        """What costs one candidate the most."""
        return list(CHECKS.values())[int(_contributions(self.measures[index]).argmin())].failure


@timed("verification")
def verify(model: Model, scene: Scene, poses: Poses, settings: VerificationSettings) -> Candidates:
    """Render each pose and score it against the depth."""
    centred = model.centred(poses)
    evidence = ev.weigh(scene, model.shape, centred, settings.tolerance)
    measures = _measures(evidence, edge_agreement(scene, model.shape, centred), model.is_thin)
    if settings.explain_scene:
        scores = 1 / (1 + np.exp(-np.clip(TYPICAL_LOG_ODDS + _contributions(measures).sum(axis=1), -30, 30)))
    else:
        counts = evidence.counts.T
        scores = np.maximum(counts[ev.CLOSE] - counts[ev.BEHIND] - counts[ev.THROUGH], 0) / (counts[ev.DRAWN] + 1e-9)
    return Candidates(centred, np.where(evidence.explained > 0, scores, 0), measures, evidence)


def _contributions(measures: np.ndarray) -> np.ndarray:
    return (measures - [check.typical for check in CHECKS.values()]) * [check.weight for check in CHECKS.values()]


def _measures(evidence: ev.Evidence, edge_fit: np.ndarray, thin: bool) -> np.ndarray:
    c = evidence.counts.T
    pixel = c[ev.PIXEL] + 1e-9
    confirmed = c[ev.CLOSE] + c[ev.BEHIND] + c[ev.BEFORE] + EDGE_BAND * c[ev.EDGE] / pixel + 1e-9
    judged = confirmed + c[ev.THROUGH]
    measures = {
        "area": np.log(confirmed * pixel**2 + 0.1),
        "hidden": np.maximum(c[ev.HIDDEN] / (c[ev.DRAWN] + 1e-9) - 0.4, 0),
        "through": np.sqrt(c[ev.THROUGH] / judged + STRAY),
        "behind": np.sqrt(c[ev.BEHIND] / judged + STRAY),
        "warp": 30 * c[ev.WARP] / confirmed,
        "pierced": np.sqrt(c[ev.PIERCED] * pixel),
        "covered": np.sqrt(c[ev.COVERED] * pixel),
        "edges": c[ev.EDGE] * pixel,
        "slopes": np.sqrt(c[ev.SLOPE] * pixel),
        "edge_fit": np.sqrt(edge_fit),
        "run_on": c[ev.RUN_ON] / (c[ev.RUN_ON] + c[ev.EDGE] + c[ev.SLOPE] + c[ev.MEETS] + 1),
        "background": c[ev.BACKGROUND] / (c[ev.CLOSE] + 1e-9),
        "sunk": np.sqrt(c[ev.SUNK]),
        "faint": c[ev.FAINT] * thin,
        "noise": 30 * c[ev.TOLERANCE],
    }
    return np.stack([measures[name] for name in CHECKS], axis=1)
