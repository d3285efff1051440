import numpy as np
import pytest
from known import CAMERA, SHAPE
from staged import at, keyed_ring, scene_of

import posepipe
from posepipe import Poses
from posepipe.geometry.raster import render
from posepipe.stages.evidence.duels import duel


def test_a_duel_counts_the_keyway_for_the_true_pose_and_against_its_rival():
    model, true, turned = posepipe.load_model(keyed_ring()), at(0, 0, 7), at(0, 0, 7, 2.0)
    entrants = [(model.shape, model.centred(Poses.concatenate([true, turned])))]
    ours, theirs = duel(scene_of([(keyed_ring(), true)]), entrants, np.array([[0, 1], [1, 0]]), 0.008)
    a, b = (render([(keyed_ring(), pose)], CAMERA, SHAPE).z > 0 for pose in (true, turned))
    # The rim of each patch counts for less.
    assert 0.25 * np.count_nonzero(a & ~b) < ours["adds"] < 1.1 * np.count_nonzero(a & ~b)
    assert 0.25 * np.count_nonzero(b & ~a) < theirs["refuted"] < 1.1 * np.count_nonzero(b & ~a)
    assert ours["refuted"] + theirs["adds"] < 0.1 * ours["adds"]
    assert ours["shared"] == pytest.approx(np.count_nonzero(a & b), rel=0.03)
