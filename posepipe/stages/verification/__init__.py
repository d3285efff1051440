"""From the evidence on a pose to the probability that it is right."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.compute.threads import together
from posepipe.config import VerificationSettings
from posepipe.part.model import Model
from posepipe.part.outline import OUTLINE_POINTS
from posepipe.part.stances import tilts_from_rest
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages import network
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.modes.support import support_for
from posepipe.stages.network import Features
from posepipe.stages.refinement.icp import EDGE_GATE, Pairing, measure
from posepipe.stages.refinement.spins import spin_fits, turn_details
from posepipe.stages.verification.evidence import Evidence, Footprints, weigh
from posepipe.stages.verification.evidence.surface import BEHIND, CLOSE, CORE, FRINGE, THROUGH
from posepipe.stages.verification.features import CHECKS, FeatureInputs, free_space
from posepipe.stages.voting import Votes
from posepipe.timing import timed

# In the plain score, pixels along an edge count this much.
FRINGE_WEIGHT = 0.25
# The sensor sees through this share of a pose that hangs in the air.
IN_MID_AIR = 0.5
# What it means to fail on the features that a colour image adds.
IMAGE_CHECK = "the image does not show its outline"


class Candidates(NamedTuple):
    """Centred poses (n, 4, 4), with what verification made of them.

    `scores` is the chance that a pose is right, `presence` that it lies on an instance in whatever way, and `likeness`
    that it lies on a look-alike. `features` are by what it means to fail their check, and then by name.
    """

    poses: np.ndarray
    scores: np.ndarray
    presence: np.ndarray
    likeness: np.ndarray
    features: dict[str, Features]
    footprints: Footprints

    def joined(self, other: "Candidates") -> "Candidates":
        if not len(other.poses):
            return self
        poses, scores, presence, likeness = (np.concatenate(pair) for pair in zip(self[:4], other[:4], strict=True))
        features = {
            check: {name: np.concatenate([values, other.features[check][name]]) for name, values in own.items()}
            for check, own in self.features.items()
        }
        footprints = Footprints(*map(np.concatenate, zip(self.footprints, other.footprints, strict=True)))
        return Candidates(poses, scores, presence, likeness, features, footprints)

    def take(self, which: np.ndarray) -> "Candidates":
        """Those at these indices."""
        poses, scores, presence, likeness = (values[which] for values in self[:4])
        features = {
            check: {name: values[which] for name, values in own.items()} for check, own in self.features.items()
        }
        return Candidates(poses, scores, presence, likeness, features, self.footprints.take(which))

    def by_presence(self) -> "Candidates":
        """Scored so that a flipped pose, which is wrong but shows that something is there, counts too."""
        return self._replace(scores=(self.scores + self.presence) / 2)

    def observed(self) -> np.ndarray:
        """The share of each pose that is in the frame, measured, and not hidden."""
        own = by_name(self.features)
        return np.asarray(np.clip(1 - own["hidden"] - own["missing"] ** 2, 0, 1) * (1 - own["out_of_view"] ** 2))

    def seen_through(self) -> np.ndarray:
        """The share of that through which the sensor sees."""
        return by_name(self.features)["through_core"] ** 2

    def worst_check(self, index: int) -> str:
        """The check that would gain one candidate the most, were its features those of a typical right pose."""
        net, features = network.load("pose"), by_name(self.features)
        # A pose in mid-air fails every check, and no single one would mend it.
        if self.seen_through()[index] > IN_MID_AIR:
            return CHECKS[free_space]
        if IMAGE_CHECK in self.features and features["before"][index] > 0:
            return IMAGE_CHECK
        inputs = net.inputs(features)[index]
        mended = np.array([np.where(np.isin(net.names, list(own)), 0, inputs) for own in self.features.values()])
        return list(self.features)[int(net.log_odds(mended)[:, 0].argmax())]


class PartCandidates(NamedTuple):
    """One part's candidates in each view. Once the views are fused, all hold the same poses and the first decides."""

    model: Model
    by_view: Sequence[Candidates]

    @property
    def first(self) -> Candidates:
        return self.by_view[0]

    def with_scores(self, scores: np.ndarray) -> "PartCandidates":
        return self._replace(by_view=[self.first._replace(scores=scores), *self.by_view[1:]])

    def explained_pixels(self) -> np.ndarray:
        """For each pose, how many rendered pixels of all views confirm it."""
        return np.asarray(np.sum([own.footprints.counts for own in self.by_view], axis=0))


@timed("verification")
def verify(
    model: Model,
    scene: Scene,
    poses: Poses,
    settings: VerificationSettings,
    *,
    votes: Votes | IndexedVotes | None = None,
) -> Candidates:
    """Render each pose and score it against the depth. The `votes` that led to the poses are evidence too.

    Under an approximate symmetry, the second look first turns a pose to the equivalent whose details fit.
    """
    centred = model.centred(turn_details(model, [(scene, Poses.identity())], poses) if settings.second_look else poses)
    (edge_fit, support, spins), evidence = together(
        lambda: (
            _edge_fit(model, scene, centred),
            votes and support_for(model, votes, centred),
            spin_fits(model, scene, centred),
        ),
        lambda: weigh(scene, model.shape, centred, settings.tolerance),
    )
    tilts = tilts_from_rest(model.stances, np.array(scene.floor.normal) @ centred[:, :3, :3])
    inputs = FeatureInputs(scene, model.shape, centred, evidence, edge_fit, support, spins, tilts)
    features = {failure: check(inputs) for check, failure in CHECKS.items()}
    if settings.explain_scene:
        return scored(centred, features, evidence.footprints)
    agreement = _depth_agreement(evidence)
    return Candidates(centred, agreement, agreement, np.zeros(len(centred)), features, evidence.footprints)


def scored(centred: np.ndarray, features: dict[str, Features], footprints: Footprints) -> Candidates:
    """The poses with the network's three chances. One that explains no pixel has none."""
    scores, presence, likeness = network.load("pose").chances(by_name(features)).T * (footprints.counts > 0)
    return Candidates(centred, scores, presence, likeness, features, footprints)


def by_name(features: dict[str, Features]) -> Features:
    return {name: values for own in features.values() for name, values in own.items()}


def _edge_fit(model: Model, scene: Scene, centred: np.ndarray) -> np.ndarray:
    """The share of each pose's outline that has a depth edge beside it, weighted by how near."""
    return measure(scene, model.shape, centred, Pairing(0, OUTLINE_POINTS, EDGE_GATE)).fits["edges"]


def _depth_agreement(evidence: Evidence) -> np.ndarray:
    """The share of the rendering that the depth confirms, less the share that it sees past."""
    states = evidence.states[:, CORE] + FRINGE_WEIGHT * evidence.states[:, FRINGE]
    return np.maximum(states[:, CLOSE] - states[:, BEHIND] - states[:, THROUGH], 0) / (states.sum(axis=1) + 1e-9)
