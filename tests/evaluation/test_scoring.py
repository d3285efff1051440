import json

import numpy as np
import pytest
import trimesh
from known import as_mesh, equivalents, random_poses, refused, shape_of, succeed

from posepipe import Camera, DepthMap, Poses
from posepipe.evaluation import bop_errors as bop
from posepipe.evaluation.precision import average_precision, curve, judge
from posepipe.evaluation.scoring import evaluate
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.dataset import Instances

CAMERA = Camera(500, 500, 319.5, 239.5)


def at(*places):
    return Poses(np.eye(3), np.reshape(places, (-1, 3)))


def test_reference_figures_of_the_sileane_toolbox(test_data):
    scores = succeed("evaluate", test_data / "sileane_eval", test_data / "sileane_eval/results", "--json")
    assert (scores["ap"], scores["ap1"], scores["ap3"]) == pytest.approx((0.7978718, 1, 1), abs=1e-7)


def test_average_precision_of_a_worked_example(random):
    _, space = shape_of("none", random)
    truth = Instances(at((0, 0, 0), (9, 0, 0), (18, 0, 0), (27, 0, 0)), np.array([1, 0.5, 0.4, 1]))
    # Right, a duplicate, right on a hidden instance, too far, right.
    results = Instances(at((0.1, 0, 0), (0, 0, 0), (18, 0, 0), (28.1, 0, 0), (9.9, 0, 0)), np.array([5.0, 4, 3, 2, 1]))
    scene = judge(space, 1.0, truth, results)
    assert scene.verdicts.tolist() == [1, 0, -1, 0, 1]
    assert [average_precision(curve([scene], keep)) for keep in (None, 1, 3)] == pytest.approx(
        [1 / 3 + 1 / 6, 1, 1 / 3]
    )
    unanswered = judge(space, 1.0, truth, Instances.from_rows([]))
    assert average_precision(curve([scene, unanswered])) == pytest.approx(1 / 6 + 0.75 / 6)


def test_truth_and_its_symmetric_copies_score_one_and_a_shift_what_the_steps_say(piles, random):
    dataset = BopDataset(piles)
    truth, (space, _), size = dataset.truth(), dataset.metric("1"), dataset.scoring_model("1")[1]["diameter"]

    def scores(change, frames=4):
        results = {key: Instances(change(own.poses), own.values) for key, own in list(truth.items())[:frames]}
        return evaluate(dataset, dataset.frames, results).scores()

    assert (
        scores(lambda p: p)
        == scores(lambda p: equivalents(space, p, random))
        == pytest.approx(dict.fromkeys(scores(lambda p: p), 1))
    )
    shifted = scores(lambda p: Poses(p.rotation, p.translation + (0, 0, 0.17 * size)))
    assert (shifted["ap"], shifted["ar_mssd"]) == pytest.approx((0, 0.7))
    half = scores(lambda p: p, frames=2)
    assert half["ap"] == pytest.approx(0.5) and half["ar"] == pytest.approx(0.5, abs=0.03)
    assert set(scores(lambda p: p, frames=0).values()) == {0}


def test_mssd_and_mspd_equal_brute_force(random):
    mesh = as_mesh(trimesh.creation.cylinder(20, 50, sections=9))
    info = {"diameter": 64, "symmetries_continuous": [{"axis": [0, 0, 2], "offset": [1, 0, 0]}]}
    part = bop.ScoredPart.from_info(mesh, info | {"symmetries_discrete": [np.diag([1, -1, -1, 1]).ravel().tolist()]})
    assert len(part.symmetries) == 630
    for a, b in (at((0, 0, 500)) @ random_poses(random, 2, 20) for _ in range(5)):
        placed, copies = a.apply(mesh.vertices), (b @ part.symmetries).apply(mesh.vertices)
        assert bop.mssd(part, a, b) == pytest.approx(np.linalg.norm(copies - placed, axis=2).max(axis=1).min())
        pixels = CAMERA.project(copies) - CAMERA.project(placed)
        assert bop.mspd(part, a, b, CAMERA) == pytest.approx(np.linalg.norm(pixels, axis=2).max(axis=1).min())


def test_vsd_of_a_plate_that_slides_sinks_and_is_half_hidden():
    plate, z = as_mesh(trimesh.creation.box((100, 100, 1e-2))), np.full((480, 640), 500.0)

    def error(place, tolerance):
        depth = DepthMap.from_array(z, CAMERA)
        surfaces = (bop.surface(plate, pose, depth, 15) for pose in at(place, (0, 0, 500)))
        return bop.vsd(*surfaces, np.array([tolerance]))[0]

    assert error((25, 0, 500), 5) == pytest.approx(1 - 75 / 125)
    # Sunk past the slack, the estimate is still visible wherever the truth is.
    assert (error((0, 0, 520), 30), error((0, 0, 520), 10)) == pytest.approx((1 - (96 / 100) ** 2, 1))
    z[:, 320:] = 400
    assert error((25, 0, 500), 5) == pytest.approx(0.5)


def test_matching_is_greedy_by_score_for_each_threshold():
    errors = np.array([[0.1, 0.2], [0.15, 0.9]])
    assert [bop.matched(errors, threshold) for threshold in (0.1, 0.3, 1.0)] == [0, 1, 2]


def test_results_as_spreadsheets_save_them(piles, tmp_path):
    true = json.loads((piles / "test/000001/scene_gt.json").read_text())["0"][0]
    row = f"1,0,1,1e-3,{' '.join(map(str, true['cam_R_m2c']))},{' '.join(map(str, true['cam_t_m2c']))},-1"
    text, file = f"scene_id,im_id,obj_id,score,R,t,time\n{row}\n", tmp_path / "r.csv"
    for data in (
        text.encode("utf-16"),
        text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        text.replace(",", ";").replace(".", ",").encode(),
        row.encode(),
    ):
        file.write_bytes(data)
        assert BopDataset(piles).read_results(file)["000001_000000", "1"].poses.translation.tolist() == [
            true["cam_t_m2c"]
        ]
    file.write_text(text[:-30])
    assert "line 2" in refused("evaluate", piles, file)
