import numpy as np
import pytest
from known import assert_same_poses, poses_of
from staged import LYING, at, keyed_ring, pictured, pin, rod

import posepipe
from posepipe import Detector, Poses
from posepipe.simulation.solids import box


@pytest.fixture(scope="module")
def ring():
    return posepipe.load_model(keyed_ring())


def test_a_keyway_in_view_comes_out_the_right_way_round(ring):
    true = Poses.concatenate([at(x, y, 7, turn) for x, y, turn in ((-90, -50, 0.3), (0, 50, 2), (90, -40, 4.4))])
    assert_same_poses(ring, poses_of(Detector(ring).detect(pictured([(keyed_ring(), p) for p in true]))), true, 0.03)


def test_a_covered_keyway_gives_no_confident_guess(ring):
    lid = (box((-19, -19, -2), (19, 19, 2)), at(0, 0, 16))
    depth = pictured([(keyed_ring(), at(0, 0, 7)), lid])
    found = Detector(ring, posepipe.load_config(None, {"verification.min_score": 0})).detect(depth)
    assert "another pose fits about as well" in Detector(ring).detect(depth).reasons[ring.name]
    assert np.linalg.norm(found[0].camera_from_model[:3, 3] - at(0, 0, 7).translation) < 2 and found[0].score < 0.5


def test_look_alikes_that_are_searched_together_keep_their_names():
    meshes = {"short": rod(60), "long": rod(70), "pin": pin()}
    depth = pictured([(mesh, at(0, 50 * k - 50, 8, 0.2 * k, LYING)) for k, mesh in enumerate(meshes.values())])
    found = Detector([posepipe.load_model(mesh, name=name) for name, mesh in meshes.items()]).detect(depth)
    assert [one.object for one in sorted(found, key=lambda one: one.camera_from_model[1, 3])] == list(meshes)
