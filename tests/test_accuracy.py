"""Guards with the default settings, pooled over whole sets that the score is never fitted on.

Each limit lies beyond the worst of three seeds by about their range. These catch a step back; the benchmark measures.
"""

import json
import shlex

import numpy as np
import pytest
from bench import accuracy, cell, data, plain_view, trust
from known import poses_of, succeed

import posepipe
from posepipe.io.datasets.bop import BopDataset
from posepipe.runs.cell import prepare_parts

pytestmark = pytest.mark.slow


def pooled(*names):
    """The benchmark's figures, with `right` as a number."""
    given = [one for name in names for one in accuracy.answers(data.cases(name), posepipe.Config(), trace=True)]
    figures = accuracy.figures(given) | accuracy.left_out(given)
    return figures | {"right": int(figures["found"].split()[0])}


def test_real_sensors(test_data):
    figures = pooled(*data.REAL_TEST)
    assert figures["right"] >= 110 and figures["false"] <= 5 and figures["among the candidates"] >= 138


def test_real_sensors_with_colour(test_data):
    given = [one for name in data.REAL_TEST if data.has_color(name) for one, _ in cell.answers(name, color=True)]
    figures = accuracy.figures(given)
    assert int(figures["found"].split()[0]) >= 104 and figures["false"] <= 6


def test_laser_scans(test_data):
    given = [one for name in accuracy.SCANS for one in accuracy.answers(data.cases(name), posepipe.Config())]
    errors = np.concatenate([one.case.errors(one.poses).min(axis=0) for one in given])
    assert len(errors) == 13 and errors.max() < 0.02 and np.median(errors) < 0.002
    assert sum(len(one.poses) for one in given) == 13


@pytest.mark.parametrize(("name", "ap", "most_false", "worst_part"), [("cells", 0.9, 18, 0.6), ("piles", 0.89, 9, 0.6)])
def test_simulated_bins(name, ap, most_false, worst_part, test_data):
    figures = pooled(name)
    assert figures["AP"] >= ap and figures["false"] <= most_false
    assert min(map(float, figures["AP by part"].split())) >= worst_part


def test_cad_parts_in_plain_view(test_data):
    counts = plain_view.counts(0)
    assert counts["right"] >= 180 and counts["missed"] <= 2 and counts["flipped"] + counts["false"] <= 9


def test_pins_are_found_and_not_the_rods_or_the_rim(test_data):
    verdicts = [verdict for seed in accuracy.SEEDS for _, verdict in trust.pins(posepipe.Config(seed))]
    assert len(verdicts) - 1 <= verdicts.count("right") >= 30


def test_three_views_find_nearly_all(test_data):
    figures = cell.measured("views", views=3)
    assert figures["AP"] >= 0.94 and figures["false"] <= 4


def test_a_heap_is_tracked_under_an_arm(test_data):
    figures = cell.measured("track", track=True)
    assert figures["AP"] >= 0.97 and figures["false"] <= 4 and figures["changes of id"] <= 2


def test_totes_without_the_parts_give_nothing_confident(test_data):
    scores = list(trust.totes(posepipe.Config()))
    assert len(scores) <= 3 and max(scores, default=0) < 0.9


@pytest.mark.parametrize(
    "name",
    [
        *("empty_bin_plate", "pins_beside_rods", "long_rods"),
        *("mirror_twin", "shallow_pocket", "end_on", "full_frame", "wire_floor"),
    ],
)
def test_an_easy_scene_gives_its_poses_and_no_others(name, test_data, monkeypatch):
    monkeypatch.chdir(test_data / "cases" / name)
    case = json.loads((test_data / "cases" / name / "case.json").read_text())
    found = succeed(*shlex.split(case["command"]), "--json")["detections"]
    assert len(found) == len(case["poses_mm"])
    points = np.array(case["points_mm"])
    placed = np.array([points @ np.transpose(one["R"]) + one["t"] for one in found])
    for true in np.array(case["poses_mm"]):
        copies = points @ np.swapaxes(true[:, :3] @ case["symmetries"], 1, 2) + true[:, 3]
        assert np.linalg.norm(copies - placed[:, None], axis=3).mean(axis=2).min() < case["limit_mm"]


def test_cups_are_not_found_among_cartons(test_data):
    """The bins of cups are among the real sensors' frames."""
    assert [trust.cups(posepipe.Config(seed))["juice_0"] for seed in accuracy.SEEDS] == [0, 0, 0]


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
