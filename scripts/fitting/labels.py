"""The truth about a pose in a cell's frame."""

import numpy as np

import posepipe
from fitting import corpus
from fitting.cells import SIMULATED, Cell
from fitting.steps import Key
from posepipe.geometry.raster import render
from posepipe.geometry.sampling import sphere_directions
from posepipe.io.datasets.bop_writer import TrueFrame
from posepipe.space import Poses
from posepipe.stages.verification import Candidates

# A right pose has this share of its pixels on its instance.
RIGHT_PIXELS = 0.3
# It lies on an instance if this share of its pixels are that instance's, and they are this share of all that it shows.
ON_INSTANCE, OF_INSTANCE = 0.7, 0.3
# A pixel shows an instance if it is measured this near it, as a share of the distance within which a pose is right.
SHOWS = 0.6
# The corpus has far more look-alikes than a factory, so that the networks learn what gives them away. A pose on one
# weighs this much, or every part whose far side is hidden would be suspect. Near twins are rarer still.
ON_LOOK_ALIKE, ON_NEAR_TWIN = 0.65, 0.25


def label(cell: Cell, frame: TrueFrame, part: int, model: posepipe.Model, candidates: Candidates) -> np.ndarray:
    """For each candidate, whether it is right, whether it lies on an instance, and whether on a look-alike."""
    true, poses = instances_of(frame, part), model.uncentred(candidates.poses)
    labels = np.zeros((len(poses), 3), bool)
    related = [i for i, other in enumerate(frame.parts) if other < len(cell.meshes)]
    if not (related and len(poses)):
        return labels
    exact = render([(cell.meshes[frame.parts[i]], frame.poses[i]) for i in related], frame.camera, frame.z.shape)
    shown = np.abs(exact.z - frame.z) < SHOWS * cell.right_within * model.diameter
    seen = np.where(shown, exact.instance, -1).ravel() + 1
    pixels, counts, strides = candidates.footprints
    pairs = np.repeat(np.arange(len(poses)), counts) * (len(related) + 1) + seen[pixels]
    shared = np.bincount(pairs, minlength=len(poses) * (len(related) + 1)).reshape(len(poses), -1)[:, 1:]
    of_pose = shared / np.maximum(counts, 1)[:, None]
    of_instance = shared * strides[:, None] ** 2 / (np.bincount(seen, minlength=len(related) + 1)[1:] + 1)
    lies_on, own = (of_pose > ON_INSTANCE) & (of_instance > OF_INSTANCE), np.take(frame.parts, related) == part
    if len(true):
        nearest, errors = errors_of(model, poses, true)
        labels[:, 0] = (errors < cell.right_within) & (of_pose[:, own][np.arange(len(poses)), nearest] > RIGHT_PIXELS)
    labels[:, 1], labels[:, 2] = labels[:, 0] | lies_on[:, own].any(axis=1), lies_on[:, ~own].any(axis=1)
    return labels


def weights_of(key: Key, labels: np.ndarray) -> np.ndarray:
    near_twins = key.source == SIMULATED and corpus.theme_of(key.number).detailed
    return np.where(labels[:, 2] & ~labels[:, 1], ON_NEAR_TWIN if near_twins else ON_LOOK_ALIKE, 1.0)


def errors_of(model: posepipe.Model, poses: Poses, true: Poses) -> tuple[np.ndarray, np.ndarray]:
    """Each pose's nearest instance, and its largest displacement from that, in d."""
    nearest = model.space.pairwise(poses, true).argmin(axis=1)
    extremes = model.mesh.vertices[(model.mesh.vertices @ sphere_directions(40).T).argmax(axis=0)]
    moved = model.space.nearest_equivalent(poses, true[nearest]).apply(extremes) - true[nearest].apply(extremes)
    return nearest, np.linalg.norm(moved, axis=2).max(axis=1) / model.diameter


def instances_of(frame: TrueFrame, part: int) -> Poses:
    return frame.poses[np.flatnonzero(np.equal(frame.parts, part))]
