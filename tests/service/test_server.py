import asyncio
import socket
import subprocess
import sys

import pytest
from fastapi import Request
from known import DATA, refused, spawn

from posepipe.service import uploads
from posepipe.service.refusal import Refusal
from posepipe.service.request_queue import RequestQueue

REHEARSED = """
import sys, numpy, posepipe
from posepipe.compute import jit
from posepipe.runs.warmup import warm_up
from pathlib import Path
data = Path(sys.argv[1])
models = [posepipe.load_model(data / name) for name in ("rocket.ply", "candlestick.ply")]
warm_up(models, posepipe.Config())
before, frame = jit.readied(), (data / "sample/depth.png", data / "sample/camera.yaml")
plain = posepipe.load_depth(*frame)
colored = posepipe.load_depth(*frame, color=(plain.z % 256).astype("u1"))
for depth in (plain, colored, posepipe.load_depth(plain.points())):
    assert len(posepipe.Detector(models).detect(depth, trace=True)) >= 5
assert jit.readied() == before
"""


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("parts=[absent.stl]", "no such file"),
        ("camera=absent.yaml", "no such file"),
        ("mask='masks/{frame}.png'", "{frame} cannot be used"),
        ("world_from_camera=[0, 0, 0, 0, 0, 0, 1]", "--pose-format"),
        ("track=true", "each frame by itself"),
    ],
)
def test_a_bad_configuration_stops_the_start(setting, words):
    assert words in refused("serve", "--set", setting, "--port", 0)


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} (Address already in use)" in refused("serve", "--port", port)


def test_a_damaged_mesh_ends_the_service(tmp_path):
    (tmp_path / "part.ply").write_bytes((DATA / "rocket.ply").read_bytes()[:900])
    result = spawn("serve", "--set", f"parts=[{tmp_path / 'part.ply'}]", "--port", 0)
    assert result.returncode == 2 and "part.ply" in result.stderr and "Ready" not in result.stderr


def test_nothing_is_taken_on_before_it_is_ready():
    with pytest.raises(Refusal, match="starting") as refusal, RequestQueue().place():
        pass
    assert refusal.value.status == 503


def test_a_stalled_upload_gives_up_its_place(monkeypatch, tmp_path):
    monkeypatch.setattr(uploads, "PATIENCE", 0.01)
    scope = {"type": "http", "headers": [(b"content-type", b"multipart/form-data; boundary=edge")]}
    with pytest.raises(Refusal, match="stalled"):
        asyncio.run(uploads.receive_form(Request(scope, lambda: asyncio.Event().wait()), tmp_path))


def test_after_the_rehearsal_no_kernel_is_left_to_load():
    result = subprocess.run([sys.executable, "-c", REHEARSED, DATA], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
