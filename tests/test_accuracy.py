"""Guards on a few frames of the test data, with the default settings."""

import numpy as np
import pytest
from known import poses_of

import posepipe
from posepipe.evaluation.bop_errors import ScoredPart, mssd
from posepipe.io.datasets.bop import BopDataset
from posepipe.runs.runner import prepare_parts


def count(root, threshold, images=(), parts=()):
    """Instances at least half visible, how many of them are found, and wrong poses."""
    dataset = BopDataset(root)
    frames, truth, totals = dataset.select(images=images, parts=parts), dataset.truth(), np.zeros(3, int)
    models = prepare_parts(dataset, {name for frame in frames for name in frame.targets}, posepipe.Config())
    for frame in frames:
        detections = posepipe.Detector(models[name] for name in frame.targets).detect(frame.load())
        for name in frame.targets:
            part, (poses, visible) = ScoredPart.from_info(*dataset.scoring_model(name)), truth[frame.key, name]
            found, limit = poses_of([d for d in detections if d.object == name]), threshold * part.diameter
            hits = np.reshape([mssd(part, e, g, limit) < limit for e in found for g in poses], (len(found), len(poses)))
            wanted = visible >= 0.5
            totals += wanted.sum(), hits.any(axis=0)[wanted].sum(), len(found) - hits.any(axis=0).sum()
    return tuple(totals)


@pytest.mark.parametrize(
    ("name", "threshold", "instances"), [("mian", 0.02, 3), ("bunny_scans", 0.02, 10), ("tyol", 0.2, 1)]
)
def test_real_frames_give_all_and_nothing_false(name, threshold, instances, test_data):
    assert count(test_data / name, threshold) == (instances, instances, 0)


def test_real_clutter(test_data):
    wanted, found, wrong = count(test_data / "lmo", 0.2)
    assert wanted == 7 and found >= 6 and wrong <= 2


def test_piles(test_data):
    wanted, found, wrong = count(test_data / "piles", 0.1, ["1", "3"])
    assert found >= 0.87 * wanted and wrong <= 0.03 * (found + wrong)


def test_cups_are_found_among_cups_and_not_among_cartons(test_data):
    folder = test_data / "icbin"
    detector = posepipe.Detector(posepipe.load_model(folder / "coffee_cup.ply"))
    cups, juice = (
        detector.detect(posepipe.load_depth(folder / f"{n}_0.png", folder / "camera.json")) for n in ("cups", "juice")
    )
    assert len(cups) >= 12 and len(juice) == 0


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
