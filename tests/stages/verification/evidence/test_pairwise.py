import numpy as np
import pytest
from known import CAMERA, SHAPE
from staged import UP, at, hollowed, keyed_ring, scene_of

import posepipe
from posepipe import Poses
from posepipe.compute.jit import kernel
from posepipe.compute.simd import WIDTH, save
from posepipe.geometry.raster import render
from posepipe.simulation.details import rectangle
from posepipe.simulation.solids import box, circle
from posepipe.stages.verification.evidence.pairwise import compare_pairs
from posepipe.stages.verification.evidence.renderings import Renderings, depths_at


def test_a_comparison_counts_the_keyway_for_the_true_pose_and_against_its_rival():
    model, true, turned = posepipe.load_model(keyed_ring()), at(0, 0, 7), at(0, 0, 7, 2.0)
    rivals = [(model.shape, model.centred(Poses.concatenate([true, turned])))]
    ours, theirs = compare_pairs(scene_of([(keyed_ring(), true)]), rivals, np.array([[0, 1], [1, 0]]), 0.008)
    a, b = (render([(keyed_ring(), pose)], CAMERA, SHAPE).z > 0 for pose in (true, turned))
    # The rim of each patch counts for less.
    assert 0.25 * np.count_nonzero(a & ~b) < ours["adds"] < 1.1 * np.count_nonzero(a & ~b)
    assert 0.25 * np.count_nonzero(b & ~a) < theirs["refuted"] < 1.1 * np.count_nonzero(b & ~a)
    assert ours["refuted"] + theirs["adds"] < 0.1 * ours["adds"]
    assert ours["shared"] == pytest.approx(np.count_nonzero(a & b), rel=0.03)


def test_a_hollow_that_the_frame_does_not_show_counts_against_the_pose_that_has_it():
    block = hollowed((60, 40, 20), (-12, 0), circle(3.0), 5)
    model, true, turned = posepipe.load_model(block, symmetry="none"), at(0, 0, 0, 0, UP), at(0, 0, 0, np.pi, UP)
    rivals = [(model.shape, model.centred(Poses.concatenate([true, turned])))]
    ours, theirs = compare_pairs(scene_of([(block, true)]), rivals, np.array([[0, 1], [1, 0]]), 0.008)
    mouth = np.pi * (3 * CAMERA.fx / 380) ** 2
    assert 0.4 * mouth < ours["refutes"] < 1.2 * mouth and 0.4 * mouth < theirs["filled"] < 1.2 * mouth
    assert ours["filled"] == theirs["refutes"] == theirs["stands"] == 0


def test_a_slit_that_no_sensor_resolves_counts_for_next_to_nothing():
    slit, plain = hollowed((60, 40, 20), (-12, 0), rectangle(0.6, 30), 8), box((-30, -20, 0), (30, 20, 20))
    model, poses = posepipe.load_model(slit, symmetry="none"), [at(0, 0, 0, turn, UP) for turn in (0.4, 0.4 + np.pi)]
    rivals = [(model.shape, model.centred(Poses.concatenate(poses)))]
    filled = compare_pairs(scene_of([(plain, poses[0])]), rivals, np.array([[0, 1], [1, 0]]), 0.008)["filled"]
    assert filled.min() > 0 and filled.max() < 0.1 * 0.6 * 30 * (CAMERA.fx / 380) ** 2


@kernel
def read_depths(drawn, u, v, stride, found):
    save(found, 0, 0, depths_at(drawn, 0, u, v, stride))


@pytest.mark.parametrize("stride", [1, 2, 3])
def test_eight_depths_of_a_rendering_are_those_of_the_nearest_fragments(stride, random):
    fragments, found = random.uniform(0.5, 1, (1, 5 * 16 + 2 * WIDTH)).astype(np.float32), np.empty((1, WIDTH), "f4")
    drawn = Renderings(fragments, np.array([WIDTH, WIDTH + 80]), np.array([[20, 10, 2, 5, 16]]))
    depths = np.pad(1 / fragments[0, WIDTH:-WIDTH].reshape(5, 16), 1, constant_values=np.inf)
    for u, v in random.integers((-10, 6), (70, 24), (300, 2)).tolist():
        read_depths(drawn, float(u), float(v), stride, found)
        columns, row = (u + stride * np.arange(WIDTH) - 20 + 1) // 2, (v - 10 + 1) // 2
        assert np.allclose(found[0], depths[np.clip(row + 1, 0, 6), np.clip(columns + 1, 0, 17)])
