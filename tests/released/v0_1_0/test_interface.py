"""What release 0.1.0 (commit 3691f80) offers. Nothing in this folder is ever edited.

`interface.json` is what the `describe_*` functions gave at that commit, and `examples.md` holds its documented Python.
Additions pass. A removal, a renaming, a new required argument or a changed meaning fails.
"""

import dataclasses
import importlib
import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import posepipe
from posepipe.cli import commands

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
ROCKET, SAMPLE = ROOT / "data/rocket.ply", ROOT / "data/sample"
FRAME = (SAMPLE / "depth.png", "--camera", SAMPLE / "camera.yaml")
OPERATORS = ("__getitem__", "__iter__", "__len__", "__matmul__")


def released(section):
    return json.loads((HERE / "interface.json").read_text())[section]


def describe_signature(function):
    return [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(function).parameters.values()
    ]


def describe_class(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("posepipe")]
    names = {name for base in own for name in vars(base) if name[0] != "_" or name in OPERATORS}
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    methods = {name for name in names if inspect.isroutine(getattr(kind, name)) and callable(getattr(kind, name))}
    return {
        "bases": [base.__name__ for base in kind.__mro__[1:] if base.__module__ == "builtins" or base in own[1:]],
        "tuple": list(getattr(kind, "_fields", ())),
        "attributes": sorted(names | {name for name in fields if name[0] != "_"}),
        "calls": {name: describe_signature(getattr(kind, name)) for name in sorted(methods)}
        | ({} if issubclass(kind, Exception) else {"()": describe_signature(kind)}),
    }


def describe_name(path):
    package, _, name = path.rpartition(".")
    module = importlib.import_module(package)
    assert name in module.__all__
    value = getattr(module, name)
    if inspect.isclass(value):
        return describe_class(value)
    return {"calls": {"()": describe_signature(value)} if callable(value) else {}}


def describe_command(name):
    command = commands.commands[name] if name else commands
    return {
        parameter.opts[0]: {
            "position": position if parameter.param_type_name == "argument" else None,
            "required": parameter.required,
            "flag": getattr(parameter, "is_flag", False),
            "repeats": parameter.multiple,
            "default": parameter.default if type(parameter.default) in (int, float, str) else None,
        }
        for position, parameter in enumerate(command.params)
    }


def run(*arguments):
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in arguments else None


def key_paths(value, path=""):
    """Every path through a document, with the kind of value at its end."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in key_paths(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    return {f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"}


def make_documents(folder):
    (folder / "robot.txt").write_text("1 0 0 0\n0 -1 0 0\n0 0 -1 1000\n0 0 0 1\n")
    (folder / "sweep.yaml").write_text("{datasets: [pile], grid: {voting.rounds: [1]}, seeds: [0, 1], out: sweep}")
    run("simulate", ROCKET, "--out", folder / "pile", "--frames", 1, "--instances", 3)
    run("batch", folder / "pile", "--out", folder / "batch")
    placed = ("--world-from-camera", folder / "robot.txt", "--out", folder / "detect")
    documents = {
        "detect": run("detect", ROCKET, *FRAME, *placed, "--json"),
        "detect nothing": run("detect", ROCKET, *FRAME, "--set", "scene.depth_range=[0, 1]", "--json"),
        "run": run("run", folder / "detect/settings.yaml", "--json"),
        "experiment": run("run", folder / "sweep.yaml", "--json"),
        "inspect": run("inspect", ROCKET, "--json"),
        "inspect nearly": run(
            "inspect", ROOT / "data/candlestick.ply", "--set", "model.symmetry_tolerance=0", "--json"
        ),
        "evaluate": run("evaluate", folder / "pile", folder / "batch", "--json"),
        "batch frame": json.loads((folder / "batch/frames/000001_000000.frame.json").read_text()),
    }
    files = [path.relative_to(folder) for name in ("detect", "batch", "pile") for path in (folder / name).rglob("*.*")]
    return documents | {"files": dict.fromkeys((path.as_posix() for path in files), True)}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    return make_documents(tmp_path_factory.mktemp("released"))


def assert_still_callable(then, now):
    by_name = {parameter["name"]: parameter for parameter in now}
    for position, old in enumerate(then):
        new = by_name.pop(old["name"])
        assert new["kind"] in (old["kind"], "POSITIONAL_OR_KEYWORD")
        assert old["default"] in (None, new["default"])
        assert old["kind"] in ("KEYWORD_ONLY", "VAR_KEYWORD") or now[position] == new
    assert all(added["default"] is not None or added["kind"].startswith("VAR") for added in by_name.values())


@pytest.mark.parametrize("path", released("python"))
def test_python_name(path):
    then, now = released("python")[path], describe_name(path)
    assert then.get("tuple") == now.get("tuple")
    for key in ("bases", "attributes"):
        assert set(then.get(key, ())) <= set(now.get(key, ()))
    for name, signature in then["calls"].items():
        assert_still_callable(signature, now["calls"][name])


@pytest.mark.parametrize("name", released("commands"))
def test_command(name):
    then, now = released("commands")[name], describe_command(name)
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


@pytest.mark.parametrize("name", released("documents"))
def test_document_keeps_its_keys(name, documents):
    assert set(released("documents")[name]) <= key_paths(documents[name])


def test_poses_keep_their_meaning(documents):
    """Best first, mesh to camera, R by rows, in the depth's unit, and placed in the world from the left."""
    found = documents["detect"]["detections"]
    true = [entry for entry in json.loads((SAMPLE / "truth.json").read_text()) if entry["object"] == "rocket"]
    poses = [posepipe.Poses([e["R"] for e in entries], [e["t"] for e in entries]) for entries in (true, found)]
    assert len(found) == 3 and posepipe.load_model(ROCKET).space.pairwise(*poses).min(axis=1).max() < 2
    assert 1 >= found[0]["score"] >= found[1]["score"] >= found[2]["score"] >= 0.5
    assert np.allclose(found[0]["world"]["t"], np.multiply(found[0]["t"], (1, -1, -1)) + (0, 0, 1000))


def test_documented_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    examples, names = re.findall(r"```python\n(.*?)```", (HERE / "examples.md").read_text(), re.S), {}
    for example in examples:
        exec(example, names)
    assert len(examples) == 10 and names["candidates"].scores.max() > 0.5
