import numpy as np
import pytest
from known import CLASSES, jittered, random_poses, shape_of

import posepipe
from posepipe import Config, Poses, stages
from posepipe.space import mean_shift
from posepipe.stages.modes import mode_radius
from posepipe.stages.voting import Votes

CONFIG = Config()


@pytest.mark.parametrize("kind", CLASSES)
def test_compiled_mean_shift_equals_the_librarys(kind, random):
    mesh, space = shape_of(kind, random)
    model = posepipe.load_model(mesh, symmetry=space.symmetry, config=CONFIG.updated({"model.step": 0.2}))
    poses = Poses.concatenate([jittered(random, pose, 40, 0.05) for pose in random_poses(random, 5, 5)])
    compiled = stages.find_modes(model, Votes(poses, np.ones(len(poses))), CONFIG.modes)
    plain = mean_shift(model.space, poses, mode_radius(model, CONFIG.modes))
    assert model.space.distance(compiled.shifted, plain.shifted).max() < 1e-6
    assert np.allclose(compiled.scores, plain.scores)


def test_the_papers_radii(rocket):
    smallest = rocket.space.moments.eigenvalues[0]
    paper, consistent = (mode_radius(rocket, CONFIG.modes.updated({"radius": r})) for r in ("paper", "consistent"))
    assert (paper, consistent) == pytest.approx((np.sqrt(3) / 2 * smallest, np.sqrt(6) / 4 * smallest))
