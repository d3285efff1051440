"""Guards on a few frames of the test data, with the default settings.

The stored networks were tuned on some of these sets. These tests catch a step back; the benchmark measures accuracy.
"""

import json
import shlex

import numpy as np
import pytest
from bench import cell, data, trust
from known import poses_of, succeed

import posepipe
from posepipe.evaluation.bop_errors import ScoredPart, mssd
from posepipe.io.datasets.bop import BopDataset
from posepipe.runs.runner import prepare_parts

pytestmark = pytest.mark.slow


def count(root, threshold, images=(), parts=()):
    """Instances at least half visible, how many of them are found, and wrong poses."""
    dataset, config = BopDataset(root), posepipe.Config()
    frames, truth, totals = dataset.select(images=images, parts=parts), dataset.truth(), np.zeros(3, int)
    models = prepare_parts(dataset, {name for frame in frames for name in frame.targets}, posepipe.Config())
    for frame in frames:
        detections = posepipe.Detector([models[name] for name in frame.targets], config).detect(frame.load())
        for name in frame.targets:
            part, (poses, visible) = ScoredPart.from_info(*dataset.scoring_model(name)), truth[frame.key, name]
            found, limit = poses_of([d for d in detections if d.object == name]), threshold * part.diameter
            hits = np.reshape([mssd(part, e, g, limit) < limit for e in found for g in poses], (len(found), len(poses)))
            wanted = visible >= 0.5
            totals += wanted.sum(), hits.any(axis=0)[wanted].sum(), len(found) - hits.any(axis=0).sum()
    return tuple(totals)


UNDECIDED = pytest.mark.xfail(strict=True, reason="The basket fits about as well turned by half, so it is left out.")


@pytest.mark.parametrize(
    ("name", "threshold", "instances"),
    [("mian", 0.02, 3), ("bunny_scans", 0.02, 10), pytest.param("tyol", 0.2, 1, marks=UNDECIDED)],
)
def test_real_frames_give_all_and_nothing_false(name, threshold, instances, test_data):
    assert count(test_data / name, threshold) == (instances, instances, 0)


def test_a_basket_that_differs_from_its_mesh_is_found_and_called_ambiguous(test_data):
    """The seed decides which way round it lies."""
    assert count(test_data / "tyol", 0.2)[2] == 0
    (case,), errors = data.cases("tyol"), []
    model = data.model("tyol", case.part)
    for seed in range(6):
        config = posepipe.load_config(None, {"verification.min_score": 0.2, "seed": seed})
        (found,) = posepipe.Detector(model, config).detect(case.frame.load())
        offset = poses_of([found]).apply(model.centre) - case.truth.poses.apply(model.centre)
        assert found.ambiguous and np.linalg.norm(offset) < 0.1 * model.diameter
        errors.append(case.errors(poses_of([found])).min())
    assert min(errors) < 0.1


def test_real_clutter(test_data):
    wanted, found, wrong = count(test_data / "lmo", 0.2)
    assert wanted == 7 and found >= 6 and wrong <= 2


def test_piles(test_data):
    wanted, found, wrong = count(test_data / "piles", 0.1, ["1", "3"])
    assert found >= 0.87 * wanted and wrong <= 0.03 * (found + wrong)


@pytest.mark.parametrize(("name", "least", "most_wrong"), [("hope", 9, 3), ("ycbv", 5, 1)])
def test_household_goods(name, least, most_wrong, test_data):
    _, found, wrong = count(test_data / name, 0.2)
    assert found >= least and wrong <= most_wrong


def test_a_cube_in_smeared_depth(test_data):
    wanted, found, wrong = count(test_data / "visp", 0.2, ["50-57"], ["1"])
    assert found == wanted == 8 and wrong == 0


def test_every_kind_of_cell(test_data):
    wanted, found, wrong = np.array([count(test_data / "cells", 0.1, ["0-1"], [str(k)]) for k in range(1, 11)]).T
    assert (found >= 0.6 * wanted).all() and found.sum() >= 0.85 * wanted.sum() and wrong.sum() <= 0.05 * found.sum()


def test_pins_are_found_and_not_the_rods_or_the_rim(test_data):
    verdicts = [verdict for _, verdict in trust.pins(posepipe.Config())]
    assert verdicts[:5] == ["right"] * 5 and len(verdicts) - 3 <= verdicts.count("right") >= 13


def test_three_views_find_nearly_all(test_data):
    figures = cell.measured("views", views=3)
    assert figures["AP"] >= 0.88 and figures["false"] <= 4


def test_a_heap_is_tracked_under_an_arm(test_data):
    figures = cell.measured("track", track=True)
    assert figures["AP"] >= 0.97 and figures["false"] <= 4 and figures["changes of id"] <= 2


def test_totes_without_the_parts_give_nothing_confident(test_data):
    scores = list(trust.totes(posepipe.Config()))
    assert len(scores) <= 3 and max(scores, default=0) < 0.9


@pytest.mark.parametrize("name", ["empty_bin_plate", "pins_beside_rods", "long_rods"])
def test_a_part_is_not_found_within_something_larger(name, test_data, monkeypatch):
    monkeypatch.chdir(test_data / "cases" / name)
    case = json.loads((test_data / "cases" / name / "case.json").read_text())
    found = succeed(*shlex.split(case["command"]), "--json")["detections"]
    assert len(found) == len(case["poses_mm"])
    points = np.array(case["points_mm"])
    for true in np.array(case["poses_mm"]):
        copies = points @ np.swapaxes(true[:, :3] @ case["symmetries"], 1, 2) + true[:, 3]
        shifts = [np.linalg.norm(copies - points @ np.transpose(one["R"]) - one["t"], axis=2) for one in found]
        assert np.mean(shifts, axis=2).min() < case["limit_mm"]


def test_cups_are_found_among_cups_and_not_among_cartons(test_data):
    folder = test_data / "icbin"
    detector = posepipe.Detector(posepipe.load_model(folder / "coffee_cup.ply"))
    cups, before_noise, juice = (
        detector.detect(posepipe.load_depth(folder / f"{name}.png", folder / "camera.json"))
        for name in ("cups_0", "cups_2", "juice_0")
    )
    assert len(cups) >= 12 and len(before_noise) >= 8 and len(juice) == 0


def test_a_part_is_not_found_in_another_parts_piles(test_data):
    dataset = BopDataset(test_data / "piles")
    models = prepare_parts(dataset, "167", posepipe.Config())
    frames = dataset.select(scenes=list("167"), images=["0-3"])
    assert (
        sum(len(posepipe.Detector(m).detect(f.load())) for m in models.values() for f in frames if f.scene != m.name)
        <= 1
    )


def test_a_partial_scan_is_found_in_the_cloud_that_it_was_cut_from(test_data, open3d):
    model = posepipe.load_model(test_data / "files/pcd/milk.pcd")
    found = posepipe.Detector(model).detect(
        posepipe.load_depth(test_data / "files/pcd/milk_cartoon_all_small_clorox.pcd")
    )
    assert model.space.distance(poses_of(found)[0], posepipe.Poses.identity()) < 0.01 * model.diameter
