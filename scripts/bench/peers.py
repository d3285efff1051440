"""posepipe beside OpenCV's point-pair matcher and Open3D's FPFH with RANSAC, on the same frames in one run.

The peers are told how many instances there are, and neither their training nor the scene's normals are timed.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import posepipe
from bench import data
from bench.accuracy import Answer, Table, answers, figures
from posepipe.geometry.open3d_import import import_open3d
from posepipe.geometry.sampling import Oriented
from posepipe.scene.frame import prepare_scene
from posepipe.space import Poses
from posepipe.stages.sampling import sample_scene

MODEL_POINTS, SCENE_STEP, FPFH_STEP = 2000, 0.025, 0.04


def _clouds(case: data.Case, step: float) -> tuple[posepipe.Model, Oriented, Oriented]:
    model = data.model(case.source, case.part)
    scene = prepare_scene(case.frame.load(), posepipe.Config().scene.updated({"drop_planes": False}))
    surface = Oriented(model.shape.surface.points + model.centre, model.shape.surface.normals)
    return model, surface, sample_scene(scene, model.diameter, step * model.diameter)


def _opencv_python() -> Path:
    python = data.WORK / "opencv/bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "opencv-contrib-python-headless"], check=True, stdout=sys.stderr
        )
    return python


def opencv(case: data.Case) -> Answer:
    _, surface, scene = _clouds(case, SCENE_STEP)
    python, file = _opencv_python(), data.WORK / "clouds.npz"
    np.savez(file, model=np.hstack(surface)[:MODEL_POINTS], scene=np.hstack(scene), count=len(case.wanted))
    result = json.loads(subprocess.check_output([python, Path(__file__).with_name("opencv_ppf.py"), file]))
    matrices = np.nan_to_num(np.reshape(result["poses"], (-1, 4, 4)))
    return Answer(case, Poses(matrices[:, :3, :3], matrices[:, :3, 3]), result["scores"], result["seconds"])


def fpfh(case: data.Case) -> Answer:
    """One RANSAC and ICP for each instance, each on what the earlier ones left."""
    open3d = import_open3d("The comparison")
    open3d.utility.random.seed(0)
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    reg, (model, *clouds) = open3d.pipelines.registration, _clouds(case, FPFH_STEP)
    step, (source, target) = FPFH_STEP * model.diameter, (open3d.geometry.PointCloud() for _ in range(2))
    for cloud, (points, normals) in zip((source, target), clouds, strict=True):
        cloud.points, cloud.normals = map(open3d.utility.Vector3dVector, (points, normals))
    source, search = (
        source.voxel_down_sample(step).normalize_normals(),
        open3d.geometry.KDTreeSearchParamHybrid(5 * step, 100),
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
        found.append((fine.fitness, fine.transformation))
        rest = np.setdiff1d(np.arange(len(target.points)), np.asarray(fine.correspondence_set)[:, 1])
        target, features = target.select_by_index(rest), features.select_by_index(rest)
    found.sort(key=lambda pair: -pair[0])
    poses = Poses.from_matrix([matrix for _, matrix in found])
    return Answer(case, poses, [fitness for fitness, _ in found], time.perf_counter() - start)


def ours(case: data.Case, config: posepipe.Config) -> Answer:
    """Warm, one part at a time: the median of three runs."""
    return sorted((next(answers([case], config)) for _ in range(3)), key=lambda answer: answer.seconds)[1]


def peers() -> Table:
    """Frame 3 of each pile, and each lmo object that is at least half visible. Methods alternate frame by frame."""
    methods = {
        "OpenCV PPF + ICP": opencv,
        "Open3D FPFH + RANSAC": fpfh,
        "posepipe": lambda case: ours(case, posepipe.Config()),
        "posepipe, fast.yaml": lambda case: ours(case, posepipe.load_config("fast")),
    }
    rows = []
    for name in ("piles", "lmo"):
        cases = [case for case in data.cases(name) if case.frame.image == "3" and case.wanted.any()]
        results = [
            figures(own) for own in zip(*([method(case) for method in methods.values()] for case in cases), strict=True)
        ]
        for method, own in zip(methods, results, strict=True):
            rows.append(
                [
                    name,
                    method,
                    own["AP"],
                    own["found"],
                    own["false"],
                    own["seconds"],
                    f"{results[0]['seconds'] / own['seconds']:.0f}",
                ]
            )
    return ["data", "method", "AP", "found", "false", "seconds", "times OpenCV's speed"], rows
