from dataclasses import replace

import numpy as np
import pytest
import staged
from known import CAMERA, SAMPLE, assert_same_poses, poses_of, refused
from staged import at, copies, four_pins, in_world, leaning, pictured, seen_from

import posepipe
from posepipe import Detector, InputError, Poses
from posepipe.part.upright import Upright
from posepipe.simulation.solids import box
from posepipe.space.rotations import rotation_about

OVER = rotation_about([1, 0, 0], np.pi)


def test_what_is_there_in_the_empty_cell_is_never_a_part(pin):
    """Two pins are bolted down."""
    true = four_pins()
    empty, full = seen_from(leaning(0), copies(staged.pin(), true[:2]), 1), pictured(copies(staged.pin(), true))
    assert len(Detector(pin).detect(full)) == 4
    found = Detector(pin).detect(posepipe.load_depth(full.z, CAMERA, background=empty.z))
    assert_same_poses(pin, poses_of(found), true[2:])
    fixture = [posepipe.Detection("pin", 1.0, true[0].as_matrix())]
    again = Detector(pin).detect(posepipe.load_depth(full.z, CAMERA, background=empty), start=fixture)
    assert not again and "lies on the background" in again.reasons["pin"]


def test_a_background_that_has_moved_is_warned_of(pin, caplog):
    before = pictured([(box((-90, -90, 0), (90, 90, 30)), at(0, 0, 30))])
    Detector(pin).detect(posepipe.load_depth(pictured([]).z, CAMERA, background=before))
    assert "Has the bin or the camera moved" in caplog.text


def test_the_workspace_is_a_box_in_the_world(pin):
    true, config = four_pins(), posepipe.Config().updated({"scene.workspace": [0, -200, 300, 200, 200, 450]})
    found = Detector(pin, config).detect(seen_from(leaning(0.4), copies(staged.pin(), true)))
    assert_same_poses(pin, in_world(found), true[1:3])
    assert "needs --world-from-camera" in refused("detect", *SAMPLE, "--workspace", "0,0,0,1,1,1")
    assert "six numbers" in refused("detect", *SAMPLE, "--workspace", "0,0,1")
    assert "scene.workspace" in refused("detect", *SAMPLE, "--workspace", "0,0,0,1,-1,1")


@pytest.mark.parametrize("world", [None, Poses(OVER, [0, 0, 0]).as_matrix()], ids=["the floor", "the world"])
def test_upright_holds_for_any_equivalent_and_the_matrix_shows_it(world):
    """A block looks the same turned over. One lies flat, one is turned over, and one stands on its side."""
    mesh, on_side = box((-30, -20, -10), (30, 20, 10)), rotation_about([1, 0, 0], np.pi / 2)
    true = Poses.concatenate([at(-80, 0, 10, 0.4), at(0, 50, 10, 1.0, OVER), at(80, -30, 20, 0.2, on_side)])
    depth = posepipe.load_depth(pictured(copies(mesh, true)).z, CAMERA, world_from_camera=world)
    for cone, kept in (("z:15", true[:2]), ("-y:15", true[2:])):
        model = posepipe.load_model(mesh, upright=cone)
        found = poses_of(Detector(model).detect(depth))
        assert_same_poses(model, found, kept)
        assert ((found.rotation @ model.upright.axis)[:, 2] < -np.cos(np.radians(15))).all()


def test_no_pose_outside_the_cone_comes_from_a_start(pin):
    depth, standing = pictured(copies(staged.pin(), four_pins())), replace(pin, upright=Upright.parse("z:30"))
    found = Detector(standing).detect(depth, start=Detector(pin).detect(depth))
    assert not found and "is not upright" in found.reasons["pin"]


def test_upright_needs_a_floor_or_a_world(pin):
    alone = posepipe.load_depth(np.where((z := pictured(copies(staged.pin(), four_pins())).z) < 398, z, 0), CAMERA)
    with pytest.raises(InputError, match="which way is up"):
        Detector(replace(pin, upright=Upright.parse("z:30"))).detect(alone)
