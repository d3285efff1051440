"""From the evidence on a pose to the probability that it is right."""

from typing import NamedTuple

import numpy as np

from posepipe.config import VerificationSettings
from posepipe.geometry.jit.threads import together
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.evidence import Evidence, Footprints, weigh
from posepipe.stages.evidence.surface import BEHIND, CLOSE, CORE, FRINGE, THROUGH
from posepipe.stages.icp import edge_agreement
from posepipe.stages.modes import support_for
from posepipe.stages.score import network
from posepipe.stages.score.measures import CHECKS, Measures, Subject, free_space
from posepipe.stages.voting import Votes
from posepipe.timing import timed

# In the plain score, pixels along an edge count this much.
FRINGE_WEIGHT = 0.25
# The sensor sees through this share of a pose that hangs in the air.
IN_MID_AIR = 0.5
# What it means to fail on the measures that a colour image adds.
IMAGE_CHECK = "the image does not show its outline"


class Candidates(NamedTuple):
    """Centred poses (n, 4, 4), with what verification made of them.

    `scores` is the chance that a pose is right, `presence` that it lies on an instance in whatever way, and `likeness`
    that it lies on a look-alike. `measures` are by what it means to fail their check, and then by name.
    """

    poses: np.ndarray
    scores: np.ndarray
    presence: np.ndarray
    likeness: np.ndarray
    measures: dict[str, Measures]
    footprints: Footprints

    def joined(self, other: "Candidates") -> "Candidates":
        poses, scores, presence, likeness = (np.concatenate(pair) for pair in zip(self[:4], other[:4], strict=True))
        measures = {
            check: {name: np.concatenate([values, other.measures[check][name]]) for name, values in own.items()}
            for check, own in self.measures.items()
        }
        footprints = Footprints(*map(np.concatenate, zip(self.footprints, other.footprints, strict=True)))
        return Candidates(poses, scores, presence, likeness, measures, footprints)

    def take(self, which: np.ndarray) -> "Candidates":
        """Those at these indices."""
        poses, scores, presence, likeness = (values[which] for values in self[:4])
        measures = {
            check: {name: values[which] for name, values in own.items()} for check, own in self.measures.items()
        }
        return Candidates(poses, scores, presence, likeness, measures, self.footprints.take(which))

    def judged(self) -> np.ndarray:
        """The share of each pose that is in the frame, measured, and not hidden."""
        own = by_name(self.measures)
        return np.asarray(np.clip(1 - own["hidden"] - own["missing"] ** 2, 0, 1) * (1 - own["out_of_view"] ** 2))

    def seen_through(self) -> np.ndarray:
        """The share of that through which the sensor sees."""
        return by_name(self.measures)["through_core"] ** 2

    def worst_check(self, index: int) -> str:
        """The check that would gain one candidate the most, were its measures those of a typical right pose."""
        net, measures = network.load("pose"), by_name(self.measures)
        # A pose in mid-air fails every check, and no single one would mend it.
        if self.seen_through()[index] > IN_MID_AIR:
            return CHECKS[free_space]
        if IMAGE_CHECK in self.measures and measures["before"][index] > 0:
            return IMAGE_CHECK
        inputs = net.inputs(measures)[index]
        mended = np.array([np.where(np.isin(net.names, list(own)), 0, inputs) for own in self.measures.values()])
        return list(self.measures)[int(net.log_odds(mended)[:, 0].argmax())]


@timed("verification")
def verify(
    model: Model, scene: Scene, poses: Poses, settings: VerificationSettings, *, votes: Votes | None = None
) -> Candidates:
    """Render each pose and score it against the depth. The `votes` that led to the poses are evidence too."""
    centred = model.centred(poses)
    evidence, (edge_fit, support) = together(
        lambda: weigh(scene, model.shape, centred, settings.tolerance),
        lambda: (edge_agreement(scene, model.shape, centred), votes and support_for(model, votes, centred)),
    )
    subject = Subject(scene, model.shape, centred, evidence, edge_fit, support)
    measures = {failure: check(subject) for check, failure in CHECKS.items()}
    if settings.explain_scene:
        return scored(centred, measures, evidence.footprints)
    agreement = _depth_agreement(evidence)
    return Candidates(centred, agreement, agreement, np.zeros(len(centred)), measures, evidence.footprints)


def scored(centred: np.ndarray, measures: dict[str, Measures], footprints: Footprints) -> Candidates:
    """The poses with the network's three chances. One that explains no pixel has none."""
    scores, presence, likeness = network.load("pose").chances(by_name(measures)).T * (footprints.counts > 0)
    return Candidates(centred, scores, presence, likeness, measures, footprints)


def by_name(measures: dict[str, Measures]) -> Measures:
    return {name: values for own in measures.values() for name, values in own.items()}


def _depth_agreement(evidence: Evidence) -> np.ndarray:
    """The share of the rendering that the depth confirms, less the share that it sees past."""
    states = evidence.states[:, CORE] + FRINGE_WEIGHT * evidence.states[:, FRINGE]
    return np.maximum(states[:, CLOSE] - states[:, BEHIND] - states[:, THROUGH], 0) / (states.sum(axis=1) + 1e-9)
