import numpy as np
import staged
from staged import CONFIG, copies, four_pins, scene_of

from posepipe import Poses, stages
from posepipe.pipeline.search import unchecked


def test_only_the_plain_score_checks_a_pose_again(pin):
    true = four_pins()
    checked = stages.verify(pin, scene_of(copies(staged.pin(), true)), true[:2], CONFIG.verification)
    again = Poses(np.eye(3), [0.1, 0, 0]) @ true
    assert np.array_equal(unchecked(pin, again, checked, CONFIG).translation, again[2:].translation)
    assert len(unchecked(pin, again, checked, CONFIG.updated({"verification.explain_scene": False}))) == 4
