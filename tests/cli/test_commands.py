import json
import os
import shutil
import subprocess
import sys

import cv2
import numpy as np
import pytest
import trimesh
from known import (
    CAMERA_FILE,
    COMMAND,
    DATA,
    DEPTH_FILE,
    LISTENING,
    ROOT,
    SAMPLE,
    assert_same_poses,
    cli,
    poses_of,
    refused,
    spawn,
    succeed,
    true_poses,
)

from posepipe.io.parts.symmetries import symmetry_from_bop

MESH = DATA / "rocket.ply"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("detect")
    return out, succeed("detect", *SAMPLE, "--json", "--out", out, "--debug", "--symmetry", "cyclic:3")


def test_detect_prints_json_and_writes_its_files(written, rocket):
    out, document = written
    figures = ("visible", "error", "ambiguous", "under", "under_undecided")
    assert document["format"] == 1 and set(document["detections"][0]) == {"object", "score", "R", "t", *figures}
    assert list(document["timings"]) == ["scene", "voting", "modes", "refinement", "verification"]
    assert_same_poses(rocket, poses_of(document), true_poses("rocket"))
    assert json.loads((out / "poses.json").read_text()) == document
    assert np.ptp(cv2.imread(str(out / "overlay.png")).astype(int), axis=2).max() > 150
    assert len(list(out.glob("debug/rocket_round1_*.png"))) == 6


def test_the_3d_scene_is_upright_and_keeps_the_poses(written):
    out, document = written
    graph, pose = trimesh.load_scene(out / "scene.glb").graph, poses_of(document)[0].as_matrix()
    assert np.allclose(graph.get("1 rocket", "poses' frame")[0], pose)
    # A glTF viewer has y up, and looks along -z.
    assert np.allclose(graph["1 rocket"][0][:3, 3], pose[:3, 3] * (1, -1, -1))


def test_a_failed_out_leaves_the_earlier_files_as_they_were(written, tmp_path):
    out = shutil.copytree(written[0], tmp_path / "out")
    (out / "scene.glb").unlink()
    (out / "scene.glb").mkdir()
    before = {path: path.read_bytes() for path in out.iterdir() if path.is_file()}
    result = cli("detect", *SAMPLE, "--max-instances", 1, "--out", out)
    assert result.returncode == 1 and "scene.glb: cannot be written" in result.stderr
    assert {path: path.read_bytes() for path in out.iterdir() if path.is_file()} == before


@pytest.mark.parametrize("module", ["click", "numpy", "numba"])
def test_ctrl_c_during_an_import_prints_no_traceback(module, tmp_path):
    (tmp_path / f"{module}.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    result = spawn("detect", *SAMPLE, env=os.environ | {"PYTHONPATH": str(tmp_path)}, **LISTENING)
    assert (result.returncode, result.stderr.strip()) == (1, "Aborted!")


def test_written_settings_repeat_the_run(written):
    out, document = written
    assert succeed("run", out / "settings.yaml", "--json")["frames"][0]["detections"] == document["detections"]


def test_table_and_world_frame(tmp_path):
    (tmp_path / "robot.txt").write_text("1 0 0 0\n0 -1 0 0\n0 0 -1 1000\n0 0 0 1\n")
    flags = ("--world-from-camera", tmp_path / "robot.txt", "--max-instances", 1)
    (found,) = succeed("detect", *SAMPLE, *flags, "--json")["detections"]
    assert found["world"]["t"] == pytest.approx(np.multiply(found["t"], (1, -1, -1)) + (0, 0, 1000))
    _, row, footer = succeed("detect", *SAMPLE, *flags).stdout.splitlines()
    assert (
        list(map(float, row.split()[3:6])) == pytest.approx(found["world"]["t"], abs=0.01) and "world frame" in footer
    )


def test_finding_nothing_is_no_error_and_says_why():
    result = succeed("detect", *SAMPLE, "--min-score", 1)
    assert result.stdout.startswith("0 found") and "the best pose scored" in result.stderr


def test_run_goes_over_a_glob_past_a_bad_frame(tmp_path):
    for name in ("a.png", "c.png"):
        shutil.copy(DEPTH_FILE, tmp_path / name)
    (tmp_path / "b.png").touch()
    (tmp_path / "c.yaml").write_text(f"parts: ['{MESH}']\nframes: '*.png'\ncamera: '{CAMERA_FILE}'\nout: out\n")
    result = cli("run", tmp_path / "c.yaml")
    assert result.returncode == 1 and "b.png: the file is empty" in result.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a", "c", "report.html", "settings.yaml"]


def test_mistakes_are_named(tmp_path, random):
    images = {"zero": np.zeros((480, 640), np.uint16), "grey": np.ones((480, 640), np.uint8)}
    for name, image in (images | {"colour": random.integers(255, size=(480, 640, 3), dtype=np.uint8)}).items():
        cv2.imwrite(str(tmp_path / f"{name}.png"), image)
    for name, cause in {
        "zero": "no valid pixel",
        "grey": "8-bit",
        "colour": "colour picture",
        "absent": "no such file",
    }.items():
        assert cause in refused("detect", MESH, tmp_path / f"{name}.png", "--camera", CAMERA_FILE)
    assert "swapped" in refused("detect", DEPTH_FILE, MESH, "--camera", CAMERA_FILE)
    assert "--camera" in refused("detect", MESH, DEPTH_FILE)
    assert "Did you mean rounds" in refused("detect", *SAMPLE, "--set", "voting.round=1")
    assert "a file has that name" in refused("detect", *SAMPLE, "--out", tmp_path / "zero.png")
    assert "--debug" in refused("detect", *SAMPLE, "--debug")


def test_inspect_reports_and_extends_a_models_info_file(tmp_path):
    (file := tmp_path / "models_info.json").write_text('{"1": {"diameter": 5}}')
    report = succeed("inspect", MESH, "--json", "--models-info", file, "--object-id", 4)
    assert (report["symmetry"]["class"], report["symmetry"]["order"]) == ("finite", 3)
    assert report["lambda"] == sorted(report["lambda"]) and report["T"] == pytest.approx(
        6**0.5 * report["lambda"][0], rel=0.05
    )
    entries = json.loads(file.read_text())
    assert entries["1"] == {"diameter": 5} and symmetry_from_bop(entries["4"]).order == 3
    assert "revolution" in succeed("inspect", DATA / "candlestick.ply").stdout
    assert "does not fit" in succeed("inspect", MESH, "--symmetry", "spherical").stderr


def test_help_imports_nothing_heavy_and_a_warm_detect_little(written):
    def imported(*arguments):
        return {
            line.split()[-1]
            for line in spawn(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr.splitlines()
        }

    assert not imported("--help") & {"numpy", "numba", "scipy", "cv2"}
    warm = imported("detect", *SAMPLE, "--symmetry", "cyclic:3")
    assert "numba" in warm and not warm & {"open3d", "trimesh", "sklearn", "matplotlib", "scipy.spatial"}


def test_without_open3d_only_what_needs_it_fails(monkeypatch, tmp_path):
    (tmp_path / "open3d.py").write_text("raise ImportError('libusb-1.0.so.0: cannot open shared object file')")
    monkeypatch.delitem(sys.modules, "open3d", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    assert len(succeed("detect", *SAMPLE, "--json", "--out", tmp_path / "out")["detections"]) == 3
    result = cli("detect", *SAMPLE, "--set", "refinement.method=open3d")
    assert result.returncode == 1 and "apt install libusb-1.0-0" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux names its display")
def test_view_without_a_display_says_so(written, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    result = cli("view", written[0])
    assert result.returncode == 1 and "no display" in result.stderr


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="Xvfb is not installed")
def test_view_draws_the_parts(written, open3d, tmp_path):
    subprocess.run(
        ["xvfb-run", "-a", *COMMAND, "view", written[0], "--screenshot", tmp_path / "s.png"], check=True, timeout=120
    )
    assert np.mean(np.ptp(cv2.imread(str(tmp_path / "s.png")).astype(int), axis=2) > 60) > 0.005


def test_a_built_wheel_carries_its_data(tmp_path):
    pytest.importorskip("hatchling")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    code = "import posepipe; from posepipe.io.jobs import shipped; "
    code += "posepipe.load_config('paper'); print(shipped('data'))"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site", text=True).strip()
    assert found == str(tmp_path / "site/posepipe/data") and os.path.exists(f"{found}/bunny.ply")
