"""This tree beside release 0.2.0. Each runs in a process of its own, and they take turns frame by frame."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bench import data, trust
from bench.accuracy import Table
from bench.speed import POSEPIPE

COMMIT, FOLDER = "b4a7bc3", data.WORK / "released-0.2.0"
# A data set, and the settings: those of a bundled file, or the defaults without or with the images.
WORKS = (
    *((name, "default") for name in ("piles", "cells", "real_test", "ycbv", "hope", "pins")),
    *(("real_test", "--color"), ("piles", "fast"), ("cells", "fast")),
)


def released() -> Table:
    """Warm seconds for a frame with all its parts."""
    rows, file = [], data.WORK / "work.pickle"
    with _timer(released_tree()) as then, _timer(data.ROOT) as now:
        for name, settings in WORKS:
            seconds, color = [], settings == "--color"
            for parts, depth in _frames(name, color):
                work = (parts, depth.z, depth.camera.lens, depth.color, "default" if color else settings)
                file.write_bytes(pickle.dumps(work))
                seconds.append([_ask(timer, file) for timer in (then, now)])
            before, after = np.mean(seconds, axis=0).tolist()
            rows.append([name, settings, before, after, f"{before / after:.2f}"])
    return ["data", "settings", "release 0.2.0", "now", "times as fast"], rows


def first_use() -> Table:
    """The README's `detect` command with empty caches: compiling, preparing the part, and one frame."""
    rows, sample = [], data.ROOT / "data/sample"
    arguments = ["detect", sample.parent / "rocket.ply", sample / "depth.png", "--camera", sample / "camera.yaml"]
    for name, tree in (("release 0.2.0", released_tree()), ("now", data.ROOT)):
        with tempfile.TemporaryDirectory() as empty:
            fresh, start = os.environ | dict.fromkeys(("NUMBA_CACHE_DIR", "POSEPIPE_CACHE"), empty), time.perf_counter()
            subprocess.run([*POSEPIPE, *arguments], cwd=tree, env=fresh, check=True, stdout=subprocess.DEVNULL)
            rows.append([name, round(time.perf_counter() - start)])
    return ["", "seconds"], rows


def released_tree() -> Path:
    if not FOLDER.is_dir():
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=data.ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as packed:
            packed.extractall(FOLDER, filter="data")
    return FOLDER


def _frames(name: str, color: bool) -> Iterator[tuple[list[tuple[Path, Any]], Any]]:
    if name == "pins":
        pins = trust.pin_bin()
        yield [(pins.mesh, "auto")], pins.depth
        return
    names = data.REAL_TEST if name == "real_test" else [name]
    for opened in (data.dataset(own, color=color) for own in names if data.has_color(own) or not color):
        for frame in opened.frames:
            yield [(opened.parts[part].mesh, opened.parts[part].symmetry) for part in frame.targets], frame.load()


@contextmanager
def _timer(tree: Path) -> Iterator[subprocess.Popen[str]]:
    command, pipe = [sys.executable, "-P", Path(__file__).with_name("timer.py")], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=os.environ | {"PYTHONPATH": str(tree)}
    ) as run:
        yield run


def _ask(timer: subprocess.Popen[str], file: Path) -> float:
    print(file, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())
