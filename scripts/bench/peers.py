"""posepipe beside OpenCV's point-pair matcher and Open3D's FPFH with RANSAC, on the same frames in one run.

The peers get the scene without its floor and walls, the number of instances, and the best of a few settings. Their
poses are ranked by how much of the part lies on the scene, and repeats are dropped. None of that is timed, nor is
their training.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import posepipe
from bench import data
from bench.accuracy import Answer, Table, answers, figures
from posepipe.geometry.open3d_import import import_open3d
from posepipe.geometry.sampling import Oriented
from posepipe.scene.frame import prepare_scene
from posepipe.space import Poses
from posepipe.stages.voting.sampling import sample_scene

MODEL_POINTS, SCENE_STEP = 2000, 0.025
# In d: a point of the part lies on the scene within the first, and poses whose centres are within the second repeat.
ON_SCENE, REPEAT = 0.025, 0.15
# OpenCV's step and its share of reference points; Open3D's step, and the radius of its features in steps.
OPENCV_GRID, FPFH_GRID = tuple(product((0.06, 0.08), (0.1, 0.05))), tuple(product((0.03, 0.05), (5, 10)))
Peer = Callable[[data.Case, tuple[float, float]], Answer]


def _clouds(case: data.Case, step: float) -> tuple[posepipe.Model, Oriented, Oriented]:
    model, scene = data.model(case.source, case.part), prepare_scene(case.frame.load(), posepipe.Config().scene)
    surface = Oriented(model.shape.surface.points + model.centre, model.shape.surface.normals)
    return model, surface, sample_scene(scene, model.diameter, step * model.diameter)


def _ranked(case: data.Case, matrices: np.ndarray, seconds: float) -> Answer:
    model, surface, scene = _clouds(case, SCENE_STEP)
    poses = Poses(matrices[:, :3, :3], matrices[:, :3, 3])
    gaps = KDTree(scene.points).query(poses.apply(surface.points[:MODEL_POINTS]))[0]
    fits, centres, kept = (gaps < ON_SCENE * model.diameter).mean(axis=1), poses.apply(model.centre), []
    for i in np.argsort(-fits):
        if (np.linalg.norm(centres[kept] - centres[i], axis=1) > REPEAT * model.diameter).all():
            kept.append(i)
    best = np.array(kept[: len(case.wanted)], int)
    return Answer(case, poses[best], fits[best].tolist(), seconds)


def _opencv_python() -> Path:
    python = data.WORK / "opencv/bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "opencv-contrib-python-headless"], check=True, stdout=sys.stderr
        )
    return python


def opencv(case: data.Case, settings: tuple[float, float]) -> Answer:
    _, surface, scene = _clouds(case, SCENE_STEP)
    python, file = _opencv_python(), data.WORK / "clouds.npz"
    np.savez(
        file, model=np.hstack(surface)[:MODEL_POINTS], scene=np.hstack(scene), count=len(case.wanted), settings=settings
    )
    result = json.loads(subprocess.check_output([python, Path(__file__).with_name("opencv_ppf.py"), file]))
    return _ranked(case, np.nan_to_num(np.reshape(result["poses"], (-1, 4, 4))), result["seconds"])


def fpfh(case: data.Case, settings: tuple[float, float]) -> Answer:
    """One RANSAC and ICP for each instance, each on what the earlier ones left."""
    open3d = import_open3d("The comparison")
    open3d.utility.random.seed(0)
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    reg, (model, *clouds) = open3d.pipelines.registration, _clouds(case, settings[0])
    step, (source, target) = settings[0] * model.diameter, (open3d.geometry.PointCloud() for _ in range(2))
    for cloud, (points, normals) in zip((source, target), clouds, strict=True):
        cloud.points, cloud.normals = map(open3d.utility.Vector3dVector, (points, normals))
    source, search = (
        source.voxel_down_sample(step).normalize_normals(),
        open3d.geometry.KDTreeSearchParamHybrid(settings[1] * step, 200),
    )
    own, start, found = reg.compute_fpfh_feature(source, search), time.perf_counter(), []
    features = reg.compute_fpfh_feature(target, search)
    checks = [reg.CorrespondenceCheckerBasedOnEdgeLength(0.9), reg.CorrespondenceCheckerBasedOnDistance(1.5 * step)]
    for _ in case.wanted:
        rough = reg.registration_ransac_based_on_feature_matching(
            source,
            target,
            own,
            features,
            False,
            1.5 * step,
            checkers=checks,
            criteria=reg.RANSACConvergenceCriteria(100_000, 0.999),
        )
        fine = reg.registration_icp(
            source, target, step / 2, rough.transformation, reg.TransformationEstimationPointToPlane()
        )
        found.append(fine.transformation)
        rest = np.setdiff1d(np.arange(len(target.points)), np.asarray(fine.correspondence_set)[:, 1])
        target, features = target.select_by_index(rest), features.select_by_index(rest)
    return _ranked(case, np.array(found), time.perf_counter() - start)


def ours(case: data.Case, config: posepipe.Config) -> Answer:
    """Warm, one part at a time: the median of three runs."""
    return sorted((next(answers([case], config)) for _ in range(3)), key=lambda answer: answer.seconds)[1]


def _cases(name: str, image: str) -> list[data.Case]:
    return [case for case in data.cases(name) if case.frame.image == image and case.wanted.any()]


def _best_of(peer: Peer, grid: Sequence[tuple[float, float]], cases: list[data.Case]) -> tuple[float, float]:
    """By AP, and of equals the quickest."""
    tried = {settings: figures(peer(case, settings) for case in cases) for settings in grid}
    return max(tried, key=lambda settings: (tried[settings]["AP"], -tried[settings]["seconds"]))


def peers() -> Table:
    """Frame 3 of each pile, with the settings that do best on frame 1 of each pile. Methods alternate."""
    methods: dict[str, Callable[[data.Case], Answer]] = {}
    for label, peer, grid in (("OpenCV PPF + ICP", opencv, OPENCV_GRID), ("Open3D FPFH + RANSAC", fpfh, FPFH_GRID)):
        settings = _best_of(peer, grid, _cases("piles", "1"))
        methods[f"{label} {settings}"] = partial(peer, settings=settings)
    methods["posepipe"] = partial(ours, config=posepipe.Config())
    methods["posepipe, fast.yaml"] = partial(ours, config=posepipe.load_config("fast"))
    given = [[method(case) for method in methods.values()] for case in _cases("piles", "3")]
    results, rows = [figures(own) for own in zip(*given, strict=True)], []
    for method, own in zip(methods, results, strict=True):
        speed = f"{results[0]['seconds'] / own['seconds']:.1f}"
        rows.append([method, own["AP"], own["found"], own["false"], own["seconds"], speed])
    return ["method", "AP", "found", "false", "seconds", "times OpenCV's speed"], rows
