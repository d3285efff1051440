import numpy as np
import staged
from staged import CONFIG, copies, four_pins, scene_of

from posepipe import Detector, Poses, stages
from posepipe.pipeline.search import worth_checking
from posepipe.stages.refinement import fitted

PLAIN = CONFIG.updated({"verification.explain_scene": False})


def test_only_the_plain_score_checks_a_pose_again(pin):
    true = four_pins()
    scene, again = scene_of(copies(staged.pin(), true)), Poses(np.eye(3), [0.1, 0, 0]) @ true
    checked = stages.verify(pin, scene, true[:2], CONFIG.verification)
    refined = fitted(pin, scene, again)
    assert np.array_equal(worth_checking(pin, scene, refined, checked, CONFIG).translation, again[2:].translation)
    assert len(worth_checking(pin, scene, refined, checked, PLAIN)) == 4


def test_a_pose_that_stops_short_of_a_better_one_is_not_checked(pin):
    true = four_pins()
    short = true[:2] @ Poses(np.eye(3), [0.05 * pin.diameter, 0.05 * pin.diameter, 0])
    poses = Poses.concatenate([short, true[1:]])
    scene = scene_of(copies(staged.pin(), true))
    kept = worth_checking(pin, scene, fitted(pin, scene, poses), None, CONFIG)
    assert np.array_equal(kept.translation, poses[[0, 2, 3, 4]].translation)


def test_a_lone_instance_gets_no_second_round(pin):
    found = Detector(pin).detect(staged.pictured(copies(staged.pin(), four_pins()[:1])), trace=True)
    assert len(found) == len(found._rounds) == 1
