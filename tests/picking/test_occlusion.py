import numpy as np
import pytest
import staged
from known import poses_of
from staged import CONFIG, LYING, at, copies, leaning, lid, pictured, seen_from

import posepipe
from posepipe import Detector
from posepipe.simulation.solids import box

MESH = staged.pin()
# The second pin lies across the first, and the third alone.
CROSSED = [at(-40, 0, 8, 0, LYING), at(-45, 3, 19, 1.4, LYING), at(70, 40, 8, 2.0, LYING)]


def in_order_of(model, found, true):
    return model.space.pairwise(posepipe.Poses.concatenate(true), poses_of(found)).argmin(axis=1).tolist()


def test_under_names_what_lies_on_a_part_in_either_order(pin):
    found = Detector(pin).detect(pictured(copies(MESH, CROSSED)))
    for listed in (found, found.in_pick_order()):
        lower, upper, alone = in_order_of(pin, listed, CROSSED)
        assert [listed[i].under for i in (lower, upper, alone)] == [(upper,), (), ()]
    assert lower == 2 and listed[lower].visible == pytest.approx(0.84, abs=0.04) and listed[upper].visible > 0.98


def test_the_pick_order_is_cut_after_it_is_sorted(pin):
    config = CONFIG.updated({"verification.order": "pick", "verification.max_instances": 2})
    depth = pictured(copies(MESH, CROSSED))
    found, whole = Detector(pin, config).detect(depth), Detector(pin).detect(depth).in_pick_order()
    assert np.array_equal(poses_of(found).as_matrix(), poses_of(whole[:2]).as_matrix())


def test_a_stranger_and_the_edge_of_the_frame_hide_too(pin):
    true = [at(0, 0, 8, 0, LYING), at(-199, 60, 8, 0, LYING)]
    found = Detector(pin, CONFIG.updated({"verification.min_score": 0.2})).detect(
        pictured([*copies(MESH, true), lid(0, 0, 18.4)])
    )
    covered, cut_off = (found[i] for i in in_order_of(pin, found, true))
    assert covered.visible == pytest.approx(0.68, abs=0.04) and not covered.under
    assert cut_off.visible == pytest.approx(0.68, abs=0.05)


def test_a_part_that_stands_before_another_does_not_lie_on_it():
    block, true = box((-30, -12, -22), (30, 12, 22)), [at(0, 0, 22), at(15, 38, 22)]
    model, side = posepipe.load_model(block), leaning(-0.8, (1, 0, 0))
    down = np.diag([1.0, -1, -1, 1]) @ side.inverse().as_matrix()
    for world in (None, down):
        found = Detector(model).detect(seen_from(side, copies(block, true), world_from_camera=world))
        assert len(found) == 2 and min(one.visible for one in found) < 0.8 and not any(one.under for one in found)


def test_each_view_has_its_own_visible_share_and_axes(pin):
    scene = [(MESH, at(0, 0, 8, 0, LYING)), lid(0, 0, 18)]
    found = Detector(pin).detect([seen_from(leaning(angle, (1, 0, 0)), scene) for angle in (0.0, 0.8)])
    (first,), (second,) = found, found.in_view(1)
    turn = second.camera_from_model[:3, :3] @ first.camera_from_model[:3, :3].T
    assert first.visible < 0.75 and second.visible > 0.95 and first.error == second.error
    assert np.allclose(second.covariance[3:, 3:], turn @ first.covariance[3:, 3:] @ turn.T, atol=1e-12)
