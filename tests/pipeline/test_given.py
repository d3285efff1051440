import json
from dataclasses import replace

import numpy as np
import pytest
from bench.cell import disturbed
from known import SAMPLE, assert_same_poses, poses_of, refused, succeed, true_poses
from staged import CONFIG

from posepipe import Detection, Detector, InputError, Poses
from posepipe.pipeline.given import vouched_for
from posepipe.pipeline.state import prepare
from posepipe.stages.verification import verify


def as_starts(poses, name="rocket"):
    return [Detection(name, 1.0, matrix) for matrix in poses.as_matrix()]


def test_given_poses_are_refined_and_nothing_else_is_searched(rocket, frame, random):
    true = true_poses("rocket")[:2]
    starts = [Detection("rocket", 1.0, disturbed(rocket, pose, random)) for pose in true]
    found = Detector(rocket).detect(frame, start=starts)
    assert_same_poses(rocket, poses_of(found), true)
    assert found.timings["voting"] == 0


def test_wrong_starts_are_dropped_and_repeats_come_once(rocket, frame):
    true, detector = true_poses("rocket")[:1], Detector(rocket)
    wrong = [Poses(np.eye(3), [0, 0, shift]) @ true for shift in (-1.5 * rocket.diameter, -1e5)] + [true_poses("bunny")]
    assert_same_poses(
        rocket, poses_of(detector.detect(frame, start=as_starts(Poses.concatenate([*wrong, true, true])))), true
    )
    assert "Failed check" in detector.detect(frame, start=as_starts(wrong[0])).reasons["rocket"]
    assert "given to start from" in detector.detect(frame, start=[]).reasons["rocket"]


def test_being_given_raises_only_the_best_pose_at_that_place(rocket, frame):
    true, state = true_poses("rocket"), prepare([frame], [rocket], CONFIG)
    checked = verify(rocket, state.scenes[0], true[[0, 0, 1]], CONFIG.verification)
    state = state.with_candidates([checked._replace(scores=np.array([0.2, 0.3, 0.3]))])
    (raised,) = vouched_for(replace(state, given=[true[:1]])).in_view(0)
    assert raised.scores == pytest.approx([0.2, 0.66, 0.3], abs=0.01)


def test_starts_of_another_part_or_kind_are_refused(rocket, frame):
    with pytest.raises(InputError, match="of bunny, and not of rocket"):
        Detector(rocket).detect(frame, start=as_starts(true_poses("bunny"), "bunny"))
    with pytest.raises(InputError, match="start takes detections"):
        Detector(rocket).detect(frame, start=[np.eye(4)])


def test_the_command_takes_its_own_document_or_bare_poses(rocket, tmp_path):
    document, file = succeed("detect", *SAMPLE, "--json"), tmp_path / "start.json"
    bare = [{"R": np.round(one["R"], 3).ravel().tolist(), "t": one["t"]} for one in document["detections"][:2]]
    bare[0]["score"] = "high"
    for given, count in ((document, 3), ({"detections": bare}, 2)):
        file.write_text(json.dumps(given))
        found = poses_of(succeed("detect", *SAMPLE, "--start", file, "--json"))
        assert_same_poses(rocket, found, poses_of(document)[:count])
        assert np.allclose(found.rotation @ found.rotation.transpose(0, 2, 1), np.eye(3), atol=1e-9)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "detect --json"),
        ({"detections": [{"R": [[1, 0, 0]] * 3, "t": [0, 0, 1]}]}, "rotation"),
        ({"detections": [{"t": [0, 0, 1]}]}, "R"),
        ({"detections": [3]}, "document of poses"),
        ({"format": 2, "detections": []}, "newer"),
    ],
)
def test_a_bad_document_is_refused(document, message, tmp_path):
    (file := tmp_path / "start.json").write_text(json.dumps(document))
    error = refused("detect", *SAMPLE, "--start", file)
    assert "start.json" in error and message in error
