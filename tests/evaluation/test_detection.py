import json
import shutil

import numpy as np
import pytest
from known import succeed

from posepipe import Poses
from posepipe.evaluation.detection import IGNORED, RIGHT, WRONG, average_precision
from posepipe.evaluation.scoring import evaluate
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.dataset import Instances


def test_precision_is_read_at_101_levels_of_recall():
    verdicts = np.array([RIGHT, WRONG, IGNORED, RIGHT, RIGHT, WRONG])
    assert average_precision(verdicts, 4) == pytest.approx((26 * 1 + 50 * 0.75) / 101)
    assert average_precision(verdicts[:0], 4) == average_precision(verdicts[1:3], 4) == 0


def scores(dataset, change):
    results = {key: change(own) for key, own in dataset.truth().items()}
    return evaluate(dataset, dataset.frames, results, detected=dataset.frames).detection["1"]


def test_the_truth_scores_one_and_a_shift_what_the_steps_say(piles):
    dataset = BopDataset(piles)
    size = dataset.scoring_model("1")[1]["diameter"]
    assert scores(dataset, lambda own: own) == pytest.approx([1, 1, 1])
    by_mssd, _, in_millimetres = scores(
        dataset, lambda own: own._replace(poses=Poses(np.eye(3), [0, 0, 9]) @ own.poses)
    )
    assert (by_mssd, in_millimetres) == pytest.approx((1 - 9 // (0.05 * size) / 10, 0.6))


def test_only_the_best_hundred_of_an_image_count(piles):
    def after_false_ones(count):
        far = Poses(np.tile(np.eye(3), (count, 1, 1)), np.tile([5000, 0, 500], (count, 1)))
        return lambda own: Instances(Poses.concatenate([far, own.poses]), np.append(np.full(count, 2), own.values))

    dataset = BopDataset(piles)
    assert 0 < scores(dataset, after_false_ones(99))[0] < 0.01 and not scores(dataset, after_false_ones(100)).any()


def test_evaluate_takes_the_detection_tasks_own_images_and_passes_over_hidden_instances(piles, tmp_path):
    copy = shutil.copytree(piles, tmp_path / "copy")
    (copy / "test_targets_bop24.json").write_text('[{"scene_id": 1, "im_id": 2}]')
    infos = json.loads((file := copy / "test/000001/scene_gt_info.json").read_text())
    for info, share in zip(infos["2"], (0.05, 0.05, *[0.5] * 99), strict=False):
        info["visib_fract"] = share
    file.write_text(json.dumps(infos))
    true = json.loads((copy / "test/000001/scene_gt.json").read_text())["2"][1:]
    poses = [",".join(" ".join(map(str, one[key])) for key in ("cam_R_m2c", "cam_t_m2c")) for one in true]
    (results := tmp_path / "r.csv").write_text("".join(f"1,2,1,{-k},{pose},-1\n" for k, pose in enumerate(poses)))
    document = succeed("evaluate", copy, results, "--json")
    for figures in (document, document["objects"]["1"]):
        assert [figures[f"bop24_ap{end}"] for end in ("", "_mssd", "_mspd", "_mssd_mm")] == [1] * 4
        assert figures["ap"] < 0.5
    assert "bop24_ap" not in succeed("evaluate", copy, results, "--frames", 1, "--json")
