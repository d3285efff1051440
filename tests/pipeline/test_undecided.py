import json

import cv2
import numpy as np
import pytest
import trimesh
from known import CAMERA, poses_of, succeed
from staged import CONFIG, at, copies, hollowed, in_rows, leaning, pictured, seen_from

import posepipe
from posepipe import Detector, Poses, Tracker
from posepipe.io.results import as_document, from_document
from posepipe.pipeline.detections import of_parts
from posepipe.report.overlay import UNDECIDED
from posepipe.simulation.details import with_hollow
from posepipe.simulation.solids import box, circle

# Both lie with their hollow to the floor, where nothing shows it.
PUCK = with_hollow(circle(30.0), 24, np.array([16.0, 0]), circle(8.0), 12)
TILE = hollowed((50, 50, 20), (12, 9), circle(8.0), 10)
PUCKS = in_rows(24, count=3)


@pytest.fixture(scope="module")
def puck():
    return posepipe.load_model(PUCK, name="puck")


@pytest.fixture(scope="module")
def doubted(puck):
    return Detector(puck).detect(pictured(copies(PUCK, PUCKS)))


def test_a_round_part_whose_detail_is_hidden_is_there_at_any_turn(puck, doubted):
    assert len(doubted) == 0 and len(doubted.undecided) == 3
    for one in doubted.undecided:
        scores = [pose.score for pose in one.poses]
        assert (one.object, one.symmetry) == ("puck", "revolution:z") and one.presence > 0.9
        assert np.allclose(np.abs(one.axis), [0, 0, 1], atol=0.01)
        assert 1 < len(scores) <= 8 and scores == sorted(scores, reverse=True) and scores[0] < 0.5
        middles = poses_of(one.poses).apply([0, 0, 12.0])
        assert np.linalg.norm(middles[:, None] - PUCKS.apply([0, 0, 12.0]), axis=2).min(axis=1).max() < 1


def test_the_true_pose_is_listed_and_the_advised_symmetry_decides():
    model, true = posepipe.load_model(TILE), in_rows(20, count=3)
    depth = pictured(copies(TILE, true))
    found = Detector(model).detect(depth)
    assert len(found) == 0 and [one.axis for one in found.undecided] == [None] * 3
    listed = poses_of([pose for one in found.undecided for pose in one.poses])
    assert model.space.pairwise(true, listed).min(axis=1).max() < 0.02 * model.diameter
    for symmetry in {one.symmetry for one in found.undecided}:
        declared = Detector(posepipe.load_model(TILE, symmetry=symmetry)).detect(depth)
        assert len(declared) == 3 and not declared.undecided


def test_it_covers_what_lies_under_it(puck):
    slab = box((-50, -25, 0), (50, 25, 12))
    depth = pictured([(slab, at(-80, 0, 12)), (slab, at(80, 0, 12, 0.5)), (PUCK, at(-80, 42, 36))])
    found = Detector([posepipe.load_model(slab, name="slab"), puck]).detect(depth).in_pick_order()
    assert [(one.camera_from_model[0, 3] < 0, one.under, one.under_undecided) for one in found] == [
        (False, (), ()),
        (True, (), (0,)),
    ]
    slabs = of_parts(found, ["slab"])
    assert not slabs.undecided and slabs[1].under_undecided == ()


def test_the_cells_limits_hold_for_it_too(puck):
    depth = pictured(copies(PUCK, PUCKS))
    assert len(Detector(puck).detect(depth, counts={"puck": 2}).undecided) == 2
    assert not Detector(puck, CONFIG.updated({"verification.min_score": 1.0})).detect(depth).undecided
    placed = seen_from(Poses.identity(), copies(PUCK, PUCKS))
    left = CONFIG.updated({"scene.workspace": [-200, -200, 0, -60, 200, 500]})
    (one,) = Detector(puck, left).detect(placed).undecided
    assert one.poses[0].world_from_model[0, 3] == pytest.approx(-125, abs=1)


def test_each_view_and_each_tracked_frame_has_it(puck):
    moved = leaning(0.3)
    found = Detector(puck).detect([seen_from(place, copies(PUCK, PUCKS)) for place in (Poses.identity(), moved)])
    assert len(found) == 0 and len(found.undecided) == 3
    first, second = (poses_of(own.undecided[0].poses) for own in (found, found.in_view(1)))
    assert np.allclose((moved @ first).as_matrix(), second.as_matrix(), atol=1e-6)
    tracker, depth = Tracker(puck), pictured(copies(PUCK, PUCKS))
    assert [(len(own), len(own.undecided)) for own in map(tracker.update, [depth] * 4)] == [(0, 3)] * 4


@pytest.mark.parametrize("seed", range(4))
def test_views_that_prefer_other_turns_do_not_refute_each_other(puck, seed):
    views = [seen_from(place, copies(PUCK, PUCKS)) for place in (Poses.identity(), leaning(0.4))]
    assert len(Detector(puck, CONFIG.updated({"seed": seed})).detect(views).undecided) == 3


def test_its_document_is_read_back_whole(doubted):
    document = json.loads(json.dumps(as_document(doubted)))
    assert document["detections"] == [] and as_document(from_document(document)) == document
    assert list(document["undecided"][0]) == ["object", "presence", "poses", "axis", "symmetry"]


def test_the_table_and_the_overlay_show_it(tmp_path):
    trimesh.Trimesh(*PUCK).export(tmp_path / "puck.stl")
    np.save(tmp_path / "depth.npy", pictured(copies(PUCK, PUCKS)).z)
    camera = ",".join(map(str, CAMERA.lens))
    done = succeed(
        "detect", tmp_path / "puck.stl", tmp_path / "depth.npy", "--camera", camera, "--out", tmp_path / "out"
    )
    assert "0 found and 3 undecided" in done.stdout and done.stdout.count("give --symmetry revolution:z.") == 3
    assert [line.split()[0] for line in done.stdout.splitlines()[1:4]] == ["u1", "u2", "u3"]
    assert "units" not in done.stderr
    assert len(json.loads((tmp_path / "out/poses.json").read_text())["undecided"]) == 3
    off = np.abs(cv2.imread(tmp_path / "out/overlay.png")[..., ::-1] - np.array(UNDECIDED)).max(axis=2)
    assert np.count_nonzero(off < 25) > 300
