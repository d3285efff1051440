"""The detector's own candidates in the simulated cells, with their features and the truth about each."""

import pickle
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from bench.data import WORK
from numpy.random import Generator

import posepipe
from fitting import corpus
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.geometry.sampling import sphere_directions
from posepipe.io.datasets.bop_writer import TrueFrame
from posepipe.pipeline.rounds import all_candidates
from posepipe.pipeline.state import Round, rounds_of
from posepipe.scene.frame import prepare_scene
from posepipe.space import Poses
from posepipe.stages.network import Features
from posepipe.stages.refinement import narrow
from posepipe.stages.refinement.shortlist import shortlist_features
from posepipe.stages.verification import Candidates, by_name, scored
from posepipe.stages.verification.rival_features import rival_features
from posepipe.stages.verification.rivals import find_rivals

# A pose is right if no point is further than this from its place, in d, and this share of its pixels lie there.
RIGHT, RIGHT_PIXELS = 0.1, 0.3
# It lies on an instance if this share of its pixels are that instance's, and they are this share of all that it shows.
ON_INSTANCE, OF_INSTANCE = 0.7, 0.3
# Of the poses that are plainly nothing, only every nth is kept, and weighs that much more.
PLAINLY_NOTHING, THINNING = 0.003, 5
# For the shortlist, a pose this near an instance is within ICP's reach. Of the others every nth is kept.
WITHIN_REACH, PASS_THINNING = 0.15, 15
# The score must also serve other settings, and poses that come without votes.
FAST_SHARE, VOTELESS_SHARE = 0.12, 0.1
VOTE_FEATURES = ("voted_on", "density", "share_of_votes", "share_of_pairs")
CANDIDATES = WORK / "candidates"


class Examples(NamedTuple):
    """Rows of named features, with `labels` (n, outputs), their weights, and the number of the cell of each."""

    features: Features
    labels: np.ndarray
    weights: np.ndarray
    cells: np.ndarray

    def take(self, which: np.ndarray) -> "Examples":
        return Examples({name: values[which] for name, values in self.features.items()}, *(a[which] for a in self[1:]))


def joined(sets: list[Examples]) -> Examples:
    features = {
        name: np.concatenate([one.features[name] for one in sets], dtype=np.float32) for name in sets[0].features
    }
    return Examples(features, *(np.concatenate(column) for column in list(zip(*sets, strict=True))[1:]))


def search_cell(number: int) -> list[tuple[str, Examples]]:
    """Examples for the shortlist and the pose, by the network's name. The candidates are kept for `rivals_in_cell`."""
    random = np.random.default_rng(number)
    detector, meshes = detector_for(number, random), corpus.plan(number)[0].meshes
    found: list[tuple[str, Examples]] = []
    kept = []
    for _, frame in corpus.cell(number).frames:
        rounds = detector.detect(depth_of(frame), trace=True)._rounds
        labelled = []
        for part, model in enumerate(detector.models):
            own = rounds_of(rounds, model)
            candidates = all_candidates(own)
            labels = label(model, part, candidates, frame, meshes)
            labelled.append((candidates, labels))
            found.append(("pose", _from_candidates(candidates, labels, number, random)))
            for search in own:
                passes = _from_passes(search, _instances(frame, part), detector.config, number, random)
                found += [("shortlist", one) for one in passes]
        kept.append(labelled)
    CANDIDATES.mkdir(parents=True, exist_ok=True)
    (CANDIDATES / f"{number}.pickle").write_bytes(pickle.dumps(kept))
    return found


def rivals_in_cell(number: int) -> list[tuple[str, Examples]]:
    """Examples for the rivals' network: the candidates of the last search, under the present pose network."""
    detector, found = detector_for(number, np.random.default_rng(number)), []
    models, config = detector.models, detector.config
    kept = pickle.loads((CANDIDATES / f"{number}.pickle").read_bytes())
    for (_, frame), labelled in zip(corpus.cell(number).frames, kept, strict=True):
        scene = prepare_scene(depth_of(frame), config.scene)
        candidates = [scored(own.poses, own.features, own.footprints) for own, _ in labelled]
        if rivals := find_rivals(scene.z.shape, models, candidates):
            features = rival_features(scene, models, candidates, rivals, config.verification.tolerance)
            right = rivals.pick([labels[:, :1] for _, labels in labelled])
            found.append(("rivals", Examples(features, right, np.ones(len(right)), np.full(len(right), number))))
    return found


def detector_for(number: int, random: Generator) -> posepipe.Detector:
    preset = "fast" if random.random() < FAST_SHARE else None
    config = posepipe.load_config(preset, {"verification.max_instances": None})
    sought = corpus.cell(number).sought
    return posepipe.Detector(
        [posepipe.load_model(mesh, config=config, name=str(k)) for k, mesh in enumerate(sought)], config
    )


def depth_of(frame: TrueFrame) -> posepipe.DepthMap:
    return posepipe.DepthMap.from_array(frame.z, frame.camera, 1.0)


def _from_candidates(candidates: Candidates, labels: np.ndarray, number: int, random: Generator) -> Examples:
    count, features = len(labels), by_name(candidates.features)
    voted = random.random(count) > VOTELESS_SHARE
    features |= {name: features[name] * voted for name in VOTE_FEATURES}
    plain = ~labels.any(axis=1) & (np.maximum(candidates.scores, candidates.presence) < PLAINLY_NOTHING)
    examples = Examples(features, labels, np.where(plain, THINNING, 1.0), np.full(count, number))
    return examples.take((candidates.footprints.counts > 0) & (~plain | (random.random(count) < 1 / THINNING)))


def label(model: posepipe.Model, part: int, candidates: Candidates, frame: TrueFrame, meshes: list[Mesh]) -> np.ndarray:
    """For each candidate, whether it is right, whether it lies on an instance, and whether on a look-alike."""
    true, poses, labels = (
        _instances(frame, part),
        model.uncentred(candidates.poses),
        np.zeros((len(candidates.poses), 3), bool),
    )
    related = [i for i, other in enumerate(frame.parts) if other in corpus.RELATED]
    if not (related and len(poses)):
        return labels
    exact = render([(meshes[frame.parts[i]], frame.poses[i]) for i in related], frame.camera, frame.z.shape)
    seen = np.where(np.abs(exact.z - frame.z) < 0.06 * model.diameter, exact.instance, -1).ravel() + 1
    pixels, counts, strides = candidates.footprints
    shared = np.zeros((len(poses), len(related) + 1))
    np.add.at(shared, (np.repeat(np.arange(len(poses)), counts), seen[pixels]), 1)
    of_pose = shared[:, 1:] / np.maximum(counts, 1)[:, None]
    of_instance = shared[:, 1:] * strides[:, None] ** 2 / (np.bincount(seen, minlength=len(related) + 1)[1:] + 1)
    lies_on, own = (of_pose > ON_INSTANCE) & (of_instance > OF_INSTANCE), np.take(frame.parts, related) == part
    if len(true):
        nearest, errors = _errors(model, poses, true)
        labels[:, 0] = (errors < RIGHT) & (of_pose[:, own][np.arange(len(poses)), nearest] > RIGHT_PIXELS)
    labels[:, 1], labels[:, 2] = labels[:, 0] | lies_on[:, own].any(axis=1), lies_on[:, ~own].any(axis=1)
    return labels


def _errors(model: posepipe.Model, poses: Poses, true: Poses) -> tuple[np.ndarray, np.ndarray]:
    """Each pose's nearest instance, and its largest displacement from that, in d."""
    nearest = model.space.pairwise(poses, true).argmin(axis=1)
    extremes = model.mesh.vertices[(model.mesh.vertices @ sphere_directions(40).T).argmax(axis=0)]
    moved = model.space.nearest_equivalent(poses, true[nearest]).apply(extremes) - true[nearest].apply(extremes)
    return nearest, np.linalg.norm(moved, axis=2).max(axis=1) / model.diameter


def _instances(frame: TrueFrame, part: int) -> Poses:
    return frame.poses[np.flatnonzero(np.equal(frame.parts, part))]


def _from_passes(
    search: Round, true: Poses, config: posepipe.Config, number: int, random: Generator
) -> Iterator[Examples]:
    """The passes of one round again. An instance weighs about the same however many modes find it."""
    model, density = search.model, search.modes.scores * (random.random() > VOTELESS_SHARE)
    for _, icp_pass in narrow(model, search.scene, model.centred(search.modes.poses), density, config.refinement):
        count = len(icp_pass.poses)
        near, weights = np.zeros(count, bool), np.full(count, PASS_THINNING, float)
        if count and len(true):
            nearest, errors = _errors(model, model.uncentred(icp_pass.poses), true)
            near = errors < WITHIN_REACH
            weights[near] = PASS_THINNING * np.bincount(nearest[near])[nearest[near]] ** -0.7
        examples = Examples(
            shortlist_features(model, search.scene, icp_pass), near[:, None], weights, np.full(count, number)
        )
        yield examples.take(near | (random.random(count) < 1 / PASS_THINNING))
