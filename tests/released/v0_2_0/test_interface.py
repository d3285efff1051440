"""What release 0.2.0 (commit b4a7bc3) offers. Nothing in this folder is ever edited.

`interface.json` is what the `describe_*` functions gave at that commit, and `examples.md` holds its documented Python.
Additions pass. A removal, a renaming, a new required argument or a changed meaning fails.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import requests
from released.v0_1_0 import test_interface as first
from released.v0_1_0.test_interface import FRAME, ROCKET, ROOT, SAMPLE, key_paths, run

import posepipe

HERE = Path(__file__).resolve().parent
ROBOT = "1,0,0,0,0,-1,0,0,0,0,-1,1000,0,0,0,1"


def released(section):
    return json.loads((HERE / "interface.json").read_text())[section]


def describe_routes(address):
    """By route, its statuses and its form fields, with which of those are required."""
    routes = {}
    for path, methods in requests.get(f"{address}/openapi.json", timeout=60).json()["paths"].items():
        for method, operation in methods.items():
            body = operation.get("requestBody", {}).get("content", {}).get("multipart/form-data", {}).get("schema", {})
            routes[f"{method.upper()} {path}"] = {
                "operation": operation["operationId"],
                "statuses": sorted(operation["responses"]),
                "fields": sorted(body.get("properties", ())),
                "required": sorted(body.get("required", ())),
            }
    return routes


def post(address, texts=(), **files):
    parts = {name: (file.name, file.read_bytes()) for name, file in files.items()}
    return requests.post(f"{address}/detect", data=dict(texts), files=parts, timeout=300)


def make_documents(folder, address):
    """`address` is that of a service for the rocket, with the sample's camera."""
    run("simulate", ROCKET, "--out", folder / "cell", "--frames", 1, "--instances", 3, "--views", 2, "--color")
    run("simulate", ROCKET, "--out", folder / "moving", "--frames", 2, "--instances", 3, "--track", "--background")
    run("batch", folder / "cell", "--views", 2, "--out", folder / "views")
    run("batch", folder / "moving", "--track", "--out", folder / "tracked")
    placed = ("--world-from-camera", ROBOT, "--rotation", "xyzw", "--order", "pick", "--out", folder / "detect")
    texts = {"world_from_camera": ROBOT, "rotation": "abc", "order": "pick", "min_score": 0.6, "max_instances": 2}
    documents = {
        "detect": run("detect", ROCKET, *FRAME, *placed, "--json"),
        "detect nothing": run("detect", ROCKET, *FRAME, "--set", "scene.depth_range=[0, 1]", "--json"),
        "start": run("detect", ROCKET, *FRAME, "--start", folder / "detect/poses.json", "--json"),
        "track": run("run", folder / "detect/settings.yaml", "--set", "track=true", "--json"),
        "evaluate": run("evaluate", folder / "moving", folder / "tracked", "--json"),
        "batch frame": json.loads((folder / "views/frames/000001_000001.frame.json").read_text()),
        "tracked frame": json.loads((folder / "tracked/frames/000001_000001.frame.json").read_text()),
        "GET /health": requests.get(f"{address}/health", timeout=60).json(),
        "POST /detect": post(address, texts, depth=SAMPLE / "depth.png").json(),
        "POST /detect refused": post(address, camera=SAMPLE / "camera.yaml").json(),
    }
    files = (path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))
    return documents | {"files": dict.fromkeys(files, True)}


@pytest.fixture(scope="module")
def documents(tmp_path_factory, service):
    return make_documents(tmp_path_factory.mktemp("released"), service)


@pytest.mark.parametrize("path", released("python"))
def test_python_name(path):
    then, now = released("python")[path], first.describe_name(path)
    assert then.get("tuple") == now.get("tuple")
    for key in ("bases", "attributes"):
        assert set(then.get(key, ())) <= set(now.get(key, ()))
    for name, signature in then["calls"].items():
        first.assert_still_callable(signature, now["calls"][name])


@pytest.mark.parametrize("name", released("commands"))
def test_command(name):
    then, now = released("commands")[name], first.describe_command(name)
    for flag, old in then.items():
        new = now.pop(flag)
        assert new["required"] <= old["required"] and new["repeats"] >= old["repeats"], flag
        assert all(new[key] == old[key] for key in ("position", "flag", "default")), flag
    assert not any(added["required"] for added in now.values())


@pytest.mark.parametrize("key", released("settings"))
def test_setting_takes_its_values(key):
    for value in released("settings")[key]:
        found = posepipe.load_config(changes={key: value})
        for name in key.split("."):
            found = getattr(found, name)
        assert found == (tuple(value) if isinstance(value, list) else value)


def test_keys_that_say_what_to_run_on(tmp_path):
    for keys in released("jobs"):
        (tmp_path / "job.yaml").write_text(json.dumps(keys))
        assert posepipe.load_config(tmp_path / "job.yaml") == posepipe.Config()


def test_routes_keep_their_statuses_and_form_fields(service):
    now = describe_routes(service)
    for route, then in released("routes").items():
        assert now[route]["operation"] == then["operation"]
        assert all(set(then[key]) <= set(now[route][key]) for key in ("statuses", "fields"))
        assert set(now[route]["required"]) <= set(then["required"])
    assert "text/html" in requests.get(service, timeout=60).headers["Content-Type"]


def test_warnings_come_in_a_header(service):
    answer = post(service, {"camera": "900,900,100,100"}, depth=SAMPLE / "depth.png")
    assert answer.status_code == 200 and "principal point" in json.loads(answer.headers["Posepipe-Warnings"])[0]


@pytest.mark.parametrize("name", released("documents"))
def test_document_keeps_its_keys(name, documents):
    assert set(released("documents")[name]) <= key_paths(documents[name])


def test_the_figures_of_a_pose_keep_their_meaning(documents):
    """Shares from 0 to 1, an error in the part's unit, and other notations of the same rotation."""
    found, served = documents["detect"]["detections"], documents["POST /detect"]["detections"]
    assert len(found) == len(documents["start"]["detections"]) == 3 and len(served) == 2
    assert sorted(one["id"] for one in documents["track"]["frames"][0]["detections"]) == [1, 2, 3]
    for one in found:
        assert 0.5 < one["visible"] <= 1 and 0 < one["error"] < 2 and one["ambiguous"] is False
        *axis, cosine = one["xyzw"]
        skew = np.cross(np.eye(3), axis)
        assert np.allclose(np.eye(3) + 2 * cosine * skew + 2 * skew @ skew, one["R"], atol=1e-4)
    assert np.allclose(served[0]["world"]["t"], found[0]["world"]["t"], atol=0.5)


def test_documented_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    examples, names = re.findall(r"```(sh|python)\n(.*?)```", (HERE / "examples.md").read_text(), re.S), {}
    for language, example in examples:
        if language == "python":
            exec(example, names)
        else:
            for line in example.splitlines():
                run(*shlex.split(line)[1:])
    assert len(examples) == 11 and names["candidates"].scores.max() > 0.5
