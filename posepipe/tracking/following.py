"""Refining and checking the instances of the last frame, which stay where they were unless they plainly have moved."""

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.refinement import COARSE, FINE, aligned, fits_of, with_settings
from posepipe.stages.refinement.icp import align, overall
from posepipe.stages.verification import Candidates, verify
from posepipe.timing import timed

# An instance has moved if that gains this much of `icp.overall`. Else ICP would let a weakly held one wander.
HAS_MOVED = 0.03


def follow(model: Model, scene: Scene, expected: Poses, config: Config) -> Candidates:
    """For each instance of the last frame, the best that its guesses (n, guesses) lead to. The first is no motion."""
    return verify(model, scene, _followed(model, scene, expected, config), config.verification)


def moved_if_better(model: Model, scene: Scene, new: np.ndarray, old: np.ndarray, margin: float) -> np.ndarray:
    """Each new centred pose if it gains `margin` of `icp.overall`, else the old. Sliding out of cover is no gain."""
    fits = fits_of(scene, model.shape, np.concatenate([new, old]))
    fits["confirmed"] /= np.maximum(1 - fits["hidden"], 0.5)
    ours, theirs = overall(fits).reshape(2, -1)
    return np.where((ours - theirs < margin)[:, None, None], old, new)


@timed("refinement")
def _followed(model: Model, scene: Scene, expected: Poses, config: Config) -> Poses:
    tried, (count, guesses) = model.centred(expected), expected.shape
    still = tried[::guesses].copy()
    fits = overall(align(scene, model.shape, tried, with_settings(COARSE, config.refinement)))
    best = guesses * np.arange(count) + fits.reshape(count, guesses).argmax(axis=1)
    refined = aligned(model, scene, tried[best], FINE, config.refinement)
    return model.uncentred(moved_if_better(model, scene, refined, still, HAS_MOVED))
