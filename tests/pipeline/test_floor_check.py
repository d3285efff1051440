import numpy as np
import pytest
import staged
from known import CAMERA
from staged import UP, copies, four_pins, pictured

import posepipe
from posepipe import Detector, Poses, Tracker
from posepipe.space.rotations import rotation_about


def seen_in_world(tilt, poses, **options):
    world = Poses(rotation_about([1, 0, 0], np.radians(tilt)) @ UP, [0, 0, 400]).as_matrix()
    return posepipe.load_depth(pictured(copies(staged.pin(), poses)).z, CAMERA, world_from_camera=world, **options)


@pytest.mark.parametrize(("tilt", "said"), [(0, ""), (45, ""), (90, "faces sideways: 90°"), (180, "faces down: 180°")])
def test_a_floor_that_does_not_face_up_is_named(tilt, said, pin, caplog):
    for search in (Detector(pin).detect, Tracker(pin).update):
        caplog.clear()
        assert len(search(seen_in_world(tilt, four_pins()))) == 4
        assert said in caplog.text and bool(said) == bool(caplog.text)


def test_nothing_is_said_without_hints_or_of_a_wall_behind_the_parts(pin, caplog):
    before_the_wall = Poses(np.eye(3), [0, 0, -40]) @ four_pins()
    for depth in (seen_in_world(90, four_pins(), hints=False), seen_in_world(90, before_the_wall)):
        assert len(Detector(pin).detect(depth)) == 4
    assert not caplog.text
