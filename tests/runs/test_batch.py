import json
import shutil
import signal
import subprocess
import sys
import time

import pytest
from known import COMMAND, cli, refused, spawn, succeed

from posepipe.io.text import read_yaml


def rows(folder):
    """The results, without their times."""
    (file,) = folder.glob("*.csv")
    return [line.rpartition(",")[0] for line in file.read_text().splitlines()]


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("frames/*.json")}


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def long(piles, tmp_path_factory):
    """24 frames, with neither truth nor targets."""
    root = tmp_path_factory.mktemp("data") / "long_run"
    shutil.copytree(piles / "models", root / "models")
    for scene in range(1, 7):
        shutil.copytree(piles / "test/000001", root / f"test/{scene:06}", ignore=shutil.ignore_patterns("scene_gt*"))
    return root


@pytest.fixture(scope="module")
def reference(long, tmp_path_factory):
    succeed("batch", long, "--out", out := tmp_path_factory.mktemp("reference"))
    assert [path.name for path in out.glob("*.csv")] == ["posepipe_longrun-test.csv"]
    assert rows(out)[0] == "scene_id,im_id,obj_id,score,R,t" and len(rows(out)) > 100
    return rows(out)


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
    # A shell starts background jobs with Ctrl-C ignored, and children would inherit that.
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(
        [*COMMAND, "batch", long, "--out", tmp_path], stderr=subprocess.PIPE, text=True, **listening
    ) as run:
        wait_for(lambda: len(stored(tmp_path)) >= 2)
        run.send_signal(stop)
        assert "Traceback" not in run.stderr.read()
    before = stored(tmp_path)
    assert len(before) < 24
    succeed("batch", long, "--out", tmp_path)
    assert before.items() <= stored(tmp_path).items() and rows(tmp_path) == reference


def test_a_cluster_that_loses_a_worker_gives_the_same_poses(long, reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    quiet, out = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}, tmp_path / "out"
    local = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        "s.json",
    ]
    dask = [sys.executable, "-m", "dask"]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        processes += [
            subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "1", *local], **quiet) for _ in range(2)
        ]
        wait_for(lambda: (tmp_path / "s.json").exists() and (tmp_path / "s.json").read_text().endswith("}"))
        address = json.loads((tmp_path / "s.json").read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=100)
        processes.append(
            run := subprocess.Popen([*COMMAND, "batch", long, "--out", out, "--scheduler", address], **quiet)
        )
        wait_for(lambda: len(stored(out)) >= 4 or run.poll() is not None)
        processes[1].kill()
        assert len(stored(out)) < 24 and run.wait(200) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert rows(out) == reference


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
