"""Time and memory, and how they grow. Each comparison alternates its two sides and takes medians."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import posepipe
from bench import data
from bench.accuracy import SIMULATED, Table, answers
from posepipe.compute import threads
from posepipe.geometry.raster import render
from posepipe.geometry.sampling import sample_surface
from posepipe.part.symmetry_search import SymmetrySearch
from posepipe.space import PoseIndex, Poses
from posepipe.space.rotations import nearest_rotation

POSEPIPE = [sys.executable, "-m", "posepipe"]
# Forked from this small process, a command's peak memory does not start at the benchmark's own.
MEASURE = (
    "import json, resource, subprocess, sys, time; start = time.perf_counter();"
    "out = subprocess.run(sys.argv[1:], check=True, capture_output=True, text=True).stdout;"
    "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024;"
    "print(json.dumps([time.perf_counter() - start, peak, out]))"
)


def command(*arguments: Any) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output."""
    return tuple(json.loads(subprocess.check_output([sys.executable, "-c", MEASURE, *map(str, arguments)])))


def timed(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    seconds = np.zeros((repeats + 1, len(works)))
    for run, n in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[n]()
        seconds[run, n] = time.perf_counter() - start
    return np.median(seconds[1:], axis=0).tolist()


def _detect_command(case: data.Case) -> list[Any]:
    camera, mesh = case.frame.path.parents[1] / "scene_camera.json", data.dataset(case.source).parts[case.part].mesh
    return [*POSEPIPE, "detect", mesh, case.frame.path, "--camera", camera, "--json"]


def stages() -> Table:
    """Warm milliseconds a frame for one part, and the peak memory of a `detect` command on the slowest frame."""
    rows = []
    for name, config in (("piles", None), ("piles", "fast"), ("lmo", None)):
        settings, cases = posepipe.load_config(config), list(data.cases(name))
        runs = [(posepipe.Detector(data.model(name, c.part, settings), settings), c.frame.load()) for c in cases]
        runs[0][0].detect(runs[0][1])
        timings = [detector.detect(depth).timings for detector, depth in runs]
        seconds = np.array([list(own.values()) for own in timings])
        memory = command(*_detect_command(cases[seconds.sum(axis=1).argmax()]), *(["--config", config] * bool(config)))[
            1
        ]
        means = np.rint(1000 * np.append(seconds.mean(axis=0), seconds.sum(axis=1).mean())).astype(int)
        rows.append([name, config or "default", *means, round(memory)])
    return ["data", "settings", *timings[0], "total", "peak MB"], rows


def fast() -> Table:
    """How often configs/fast.yaml's best pose is right."""
    rows = []
    for name in SIMULATED:
        given = answers(data.cases(name), posepipe.load_config("fast"))
        right = [len(a.poses) and a.case.errors(a.poses[:1]).min() < a.case.threshold for a in given]
        rows.append([name, len(right), sum(right)])
    return ["data", "frames", "best pose right"], rows


def growth() -> Table:
    """On frame 3 of the bunnies."""
    case = next(case for case in data.cases("piles") if case.frame.image == "3")
    model, depth, root = data.model("piles", case.part), case.frame.load(), np.sqrt(10)
    detector, (fx, fy, cx, cy) = posepipe.Detector(model), depth.camera.lens
    finer = cv2.resize(depth.z, None, fx=root, fy=root, interpolation=cv2.INTER_NEAREST_EXACT)
    finer_camera = posepipe.Camera(root * fx, root * fy, root * (cx + 0.5) - 0.5, root * (cy + 0.5) - 0.5)
    # From far away the view is nearly parallel, so copies of one pile can lie side by side.
    tile = _seen_from_afar(case, model)
    tiles = [posepipe.load_depth(np.tile(tile, n), (8 * fx, 8 * fy, 320 * n[1], 240 * n[0])) for n in ((1, 1), (2, 5))]
    rows = []
    for name, pair in (
        ("10 times the pixels", [depth, posepipe.load_depth(finer, finer_camera)]),
        ("10 times the instances and area", tiles),
    ):
        one, ten = timed(*(lambda frame=frame: detector.detect(frame) for frame in pair), repeats=3)
        rows.append(
            [name, one, ten, ten / one, " and ".join(str(len(detector.detect(frame))) for frame in pair) + " poses"]
        )

    frame = data.dataset("hope").frames[0]
    crowded, models = frame.load(), [data.model("hope", part) for part in list(frame.targets)[:10]]
    each, ten = timed(
        lambda: [posepipe.Detector(own).detect(crowded) for own in models],
        lambda: posepipe.Detector(models).detect(crowded),
        repeats=2,
    )
    rows.append(["10 parts of hope, against their mean alone", each / 10, ten, 10 * ten / each, ""])

    sequence = [frame.load() for frame in data.dataset("track").frames]
    heaped = [data.model("track", part) for part in data.dataset("track").parts]
    searched, tracked = timed(
        lambda: list(map(posepipe.Detector(heaped).detect, sequence)),
        lambda: list(map(posepipe.Tracker(heaped).update, sequence)),
    )
    rows.append(["track, from tracked to searched", tracked, searched, searched / tracked, f"{len(sequence)} frames"])

    piles = [c for c in data.cases("piles") if c.frame.image == "3"]
    for name, runs in (
        ("each part of piles", [(posepipe.Detector(data.model("piles", c.part)), c.frame.load()) for c in piles]),
        ("10 parts of hope", [(posepipe.Detector(models), crowded)]),
    ):
        two, one = timed(*(partial(_detect_on, count, runs) for count in (2, 1)), repeats=7)
        rows.append([f"2 threads to 1, {name}", two / len(runs), one / len(runs), one / two, ""])
    return ["change", "before, s", "after, s", "ratio", ""], rows


def _detect_on(count: int, runs: list[tuple[posepipe.Detector, posepipe.DepthMap]]) -> None:
    with on_threads(count):
        for detector, depth in runs:
            detector.detect(depth)


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    usual = threads.thread_count()
    threads.set_thread_count(count)
    try:
        yield
    finally:
        threads.set_thread_count(usual)


def _seen_from_afar(case: data.Case, model: posepipe.Model) -> np.ndarray:
    centres = case.truth.poses.apply(model.centre)
    back = 7 * centres[:, 2].mean()
    instances = [(model.mesh, Poses(np.eye(3), [0, 0, back]) @ pose) for pose in case.truth.poses]
    z = render(instances, posepipe.Camera(7200, 7200, 320, 240), (480, 640)).z
    return np.where(z > 0, z, z.max() + 1) + np.random.default_rng(0).normal(0, 0.5, z.shape)


def startup() -> Table:
    """What a warm `detect` command takes beyond its detection, against a bare import."""
    case, runs = next(case for case in data.cases("piles") if case.frame.image == "3"), []
    detector, depth = (
        posepipe.Detector(posepipe.load_model(data.dataset("piles").parts[case.part].mesh)),
        case.frame.load(),
    )
    for _ in range(8):
        whole, bare = (
            command(*_detect_command(case))[0],
            command(sys.executable, "-c", "import numba, scipy.spatial, cv2")[0],
        )
        runs.append(
            (whole - timed(lambda: detector.detect(depth), repeats=1)[0], bare, command(*POSEPIPE, "--help")[0])
        )
    added, bare, helping = np.median(runs[1:], axis=0).tolist()
    return ["detect adds, s", "import of numba, scipy.spatial, cv2, s", "ratio", "--help, s"], [
        [added, bare, added / bare, helping]
    ]


def output() -> Table:
    """A `detect` command on a pile enlarged to 12 megapixels, without and with --out."""
    case, zoom = next(case for case in data.cases("piles") if case.frame.image == "3"), 6.25
    depth, mesh = case.frame.load(), data.dataset("piles").parts[case.part].mesh
    fx, fy, cx, cy = depth.camera.lens
    camera = f"{zoom * fx},{zoom * fy},{zoom * (cx + 0.5) - 0.5},{zoom * (cy + 0.5) - 0.5}"
    with tempfile.TemporaryDirectory() as folder:
        large = cv2.resize(depth.z, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST_EXACT)
        cv2.imwrite(file := Path(folder, "depth.png"), np.rint(10 * large).astype(np.uint16))
        plain = [*POSEPIPE, "detect", mesh, file, "--camera", camera, "--depth-scale", 0.1]
        runs = [[command(*plain, *flags)[:2] for flags in ([], ["--out", Path(folder, "out")])] for _ in range(4)]
    figures = np.median(runs[1:], axis=0).tolist()
    return ["", "seconds", "peak MB"], [
        [name, s, round(mb)] for name, (s, mb) in zip(("alone", "--out"), figures, strict=True)
    ]


def batches() -> Table:
    """The bunnies' six frames, copied into more scenes."""
    rows, source = [], data.test_data() / "piles"
    for scenes in (4, 40):
        with tempfile.TemporaryDirectory() as folder:
            root = Path(folder, "piles")
            for name in ("models/models_info.json", "models/obj_000001.ply"):
                os.makedirs(root / "models", exist_ok=True)
                shutil.copyfile(source / name, root / name)
            (root / "test").mkdir()
            for scene in range(scenes):
                (root / f"test/{scene:06}").symlink_to(source.resolve() / "test/000001")
            data.model("piles", "1")
            seconds, memory, _ = command(*POSEPIPE, "batch", root, "--out", Path(folder, "out"))
            rows.append([6 * scenes, seconds, round(memory)])
    return ["frames", "seconds", "peak MB"], rows


def library() -> Table:
    """A radius query among a million poses, and the search for a symmetry group."""
    random, rocket = np.random.default_rng(0), posepipe.load_model(data.ROOT / "data/rocket.ply")
    poses = Poses(nearest_rotation(random.normal(size=(10**6, 3, 3))), random.uniform(-250, 250, (10**6, 3)))
    index, points = PoseIndex(rocket.space, poses), rocket.space.representative(poses)
    squares, queries, rows = (points**2).sum(axis=1), list(poses[:50]), []

    def brute(query: Poses, radius: float) -> np.ndarray:
        copies = rocket.space.representatives(query)
        return np.flatnonzero(squares - 2 * (copies @ points.T).max(axis=0) + copies[0] @ copies[0] <= radius**2)

    # The radius of a right pose and of Mean Shift, and one well beyond.
    for share in (0.1, 0.25):
        radius = share * rocket.diameter
        if any(sorted(index.within(query, radius).indices) != brute(query, radius).tolist() for query in queries):
            raise SystemExit("The index and brute force disagree.")
        works = (lambda search=search, r=radius: [search(q, r) for q in queries] for search in (index.within, brute))
        quick, slow = (1000 * seconds / len(queries) for seconds in timed(*works, repeats=3))
        rows.append(
            [f"radius query of {share} d", f"{quick:.2f} ms; brute force {slow:.0f} ms; {slow / quick:.0f} times"]
        )
    searches = []
    for part in data.dataset("piles").parts:
        mesh = data.mesh("piles", part).moved(scale=1 / data.model("piles", part).diameter)
        searches += timed(lambda m=mesh: SymmetrySearch(m, sample_surface(m, 10_000).points).find(0.009), repeats=1)
    prepared = [
        timed(lambda p=part: posepipe.load_model(p.mesh, cache=False), repeats=1)[0]
        for part in data.dataset("piles").parts.values()
    ]
    return ["measure", "figure"], [
        *rows,
        ["symmetry search, piles parts", f"{min(searches):.2f} to {max(searches):.2f} s"],
        ["whole preparation of those, once", f"{min(prepared):.1f} to {max(prepared):.1f} s"],
    ]
