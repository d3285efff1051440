import numpy as np
import pytest
from known import CAMERA, SHAPE
from numba import njit
from staged import at, keyed_ring, scene_of

import posepipe
from posepipe import Poses
from posepipe.compute.simd import WIDTH, lane
from posepipe.geometry.raster import render
from posepipe.stages.verification.evidence.pairwise import compare_pairs
from posepipe.stages.verification.evidence.renderings import Renderings, depth_at, depths_at


def test_a_duel_counts_the_keyway_for_the_true_pose_and_against_its_rival():
    model, true, turned = posepipe.load_model(keyed_ring()), at(0, 0, 7), at(0, 0, 7, 2.0)
    rivals = [(model.shape, model.centred(Poses.concatenate([true, turned])))]
    ours, theirs = compare_pairs(scene_of([(keyed_ring(), true)]), rivals, np.array([[0, 1], [1, 0]]), 0.008)
    a, b = (render([(keyed_ring(), pose)], CAMERA, SHAPE).z > 0 for pose in (true, turned))
    # The rim of each patch counts for less.
    assert 0.25 * np.count_nonzero(a & ~b) < ours["adds"] < 1.1 * np.count_nonzero(a & ~b)
    assert 0.25 * np.count_nonzero(b & ~a) < theirs["refuted"] < 1.1 * np.count_nonzero(b & ~a)
    assert ours["refuted"] + theirs["adds"] < 0.1 * ours["adds"]
    assert ours["shared"] == pytest.approx(np.count_nonzero(a & b), rel=0.03)


@pytest.mark.parametrize("stride", [1, 2, 3])
def test_eight_depths_of_a_rendering_equal_those_read_one_by_one(stride, random):
    @njit
    def both_ways(drawn, u, v, stride, found):
        together = depths_at(drawn, 0, u, v, stride)
        for k in range(WIDTH):
            found[0, k], found[1, k] = lane(together, k), depth_at(drawn, 0, u + k * stride, v)

    fragments = random.uniform(0.5, 1, 5 * 16 + 2 * WIDTH).astype(np.float32)
    drawn, found = (
        Renderings(fragments, np.array([WIDTH, WIDTH + 80]), np.array([[20, 10, 2, 5, 16]])),
        np.empty((2, WIDTH)),
    )
    for u, v in random.integers((-10, 6), (70, 24), (300, 2)).tolist():
        both_ways(drawn, float(u), float(v), stride, found)
        assert np.allclose(*found)
