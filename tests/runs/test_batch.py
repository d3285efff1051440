import json
import shutil
import signal
import subprocess

import pytest
from known import COMMAND, LISTENING, cli, refused, rows, spawn, stored, succeed, wait_for

from posepipe.io.text import read_yaml


def test_a_batch_scores_well_and_records_what_made_it(piles, tmp_path):
    succeed("batch", piles, "--out", tmp_path, "--set", "seed=3")
    scores, record = succeed("evaluate", piles, tmp_path, "--json"), read_yaml(tmp_path / "batch.yaml")
    assert min(scores["ap"], scores["ar"]) > 0.85
    assert (record["format"], record["settings"]["seed"], record["objects"]["1"]["symmetry"]) == (1, 3, "cyclic 3")
    before = stored(tmp_path)
    assert "seed was 3, and is now 0" in refused("batch", piles, "--out", tmp_path)
    assert "known_counts" in refused("batch", piles, "--out", tmp_path, "--set", "seed=3", "--known-counts")
    assert stored(tmp_path) == before


def test_two_workers_give_the_same_poses(long, reference, tmp_path):
    assert spawn("batch", long, "--out", tmp_path, "--workers", 2).returncode == 0
    assert rows(tmp_path) == reference


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_and_repeats_nothing(stop, long, reference, tmp_path):
    with subprocess.Popen(
        [*COMMAND, "batch", long, "--out", tmp_path], stderr=subprocess.PIPE, text=True, **LISTENING
    ) as run:
        wait_for(lambda: len(stored(tmp_path)) >= 2)
        run.send_signal(stop)
        assert "Traceback" not in run.stderr.read()
    before = stored(tmp_path)
    assert len(before) < 24
    succeed("batch", long, "--out", tmp_path)
    assert before.items() <= stored(tmp_path).items() and rows(tmp_path) == reference


def test_an_unreadable_frame_fails_alone_and_is_tried_again(piles, tmp_path):
    root, out = shutil.copytree(piles, tmp_path / "copy"), tmp_path / "out"
    (broken := root / "test/000001/depth/000001.png").write_bytes(b"\x89PNG")
    result = cli("batch", root, "--out", out)
    assert result.returncode == 1 and "000001.png" in result.stderr and len(stored(out)) == 3
    shutil.copy(piles / "test/000001/depth/000001.png", broken)
    succeed("batch", root, "--out", out)
    assert len(stored(out)) == 4


def test_selection_and_known_counts(piles, tmp_path):
    succeed(
        "batch", piles, "--out", tmp_path, "--known-counts", "--scenes", "000001", "--frames", "1-2", "--objects", "1"
    )
    counts = {str(t["im_id"]): t["inst_count"] for t in json.loads((piles / "test_targets_bop19.json").read_text())}
    assert [row.split(",")[1] for row in rows(tmp_path)[1:]] == ["1"] * counts["1"] + ["2"] * counts["2"]
    assert "no frame 9" in refused("batch", piles, "--out", tmp_path, "--frames", "9")


def test_a_folder_of_other_files_is_left_alone(piles, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert "not a batch folder" in refused("batch", piles, "--out", tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.parametrize("change", ["depth", "camera"])
def test_a_frame_whose_input_has_changed_is_searched_again(change, piles, tmp_path):
    root, out = shutil.copytree(piles, tmp_path / "copy"), tmp_path / "out"
    succeed("batch", root, "--out", out)
    before, scene = stored(out), root / "test/000001"
    if change == "depth":
        shutil.copy(scene / "depth/000000.png", scene / "depth/000002.png")
    else:
        cameras = json.loads((scene / "scene_camera.json").read_text())
        cameras["2"]["cam_K"][2] += 20
        (scene / "scene_camera.json").write_text(json.dumps(cameras))
    assert "have changed (000001_000002)" in succeed("batch", root, "--out", out, "--frames", 0).stderr
    assert not [row for row in rows(out) if row.startswith("1,2,")]
    succeed("batch", root, "--out", out)
    succeed("batch", root, "--out", tmp_path / "fresh")
    assert rows(out) == rows(tmp_path / "fresh")
    assert [name for name, _ in stored(out).items() - before.items()] == ["000001_000002.frame.json"]


def test_two_batches_that_start_together_never_share_a_folder(piles, tmp_path, monkeypatch):
    from posepipe.runs import batch

    def after_another(*arguments):
        monkeypatch.undo()
        succeed("batch", piles, "--out", tmp_path, "--frames", 0, "--set", "seed=3")
        return batch.search_frames(*arguments)

    monkeypatch.setattr(batch, "search_frames", after_another)
    assert "seed was 3, and is now 0" in refused("batch", piles, "--out", tmp_path, "--frames", 1)
    assert list(stored(tmp_path)) == ["000001_000000.frame.json"]


def test_the_time_of_a_frame_leaves_out_the_wait_for_kernels(rocket, frame, monkeypatch):
    from posepipe import Config, Detector
    from posepipe.compute import jit
    from posepipe.runs.frame_groups import FrameGroup
    from posepipe.runs.tasks import Search, search_group

    results = iter(["waited for a kernel", "did not"])
    monkeypatch.setattr(jit, "readied", iter([0, 1]).__next__)
    monkeypatch.setattr(Detector, "detect", lambda *_, **__: next(results))
    assert search_group(Search({"rocket": rocket}, Config(), False), FrameGroup([frame], {"rocket": None})) == "did not"
