"""Open3D's point-to-plane ICP, as an alternative to our own. It pairs nearest neighbours and uses no edges."""

import numpy as np

from posepipe.geometry.open3d_import import import_open3d
from posepipe.part.model import Shape
from posepipe.scene.frame import Scene
from posepipe.stages.refinement.icp import Schedule, nearest_views
from posepipe.stages.voting.sampling import sample_scene

SCENE_STEP = 0.02


def align_with_open3d(scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule) -> None:
    """Refine centred poses (n, 4, 4) in place."""
    open3d = import_open3d("refinement.method: open3d")
    registration, vectors = open3d.pipelines.registration, open3d.utility.Vector3dVector
    whole = scene._replace(searched=scene.z > 0)
    points, normals = sample_scene(whole, shape.diameter, SCENE_STEP * shape.diameter)
    for pose in poses:
        # Open3D's tolerances are absolute, so it works about the part's centre and in diameters.
        offsets = (points - pose[:3, 3]) / shape.diameter
        near = np.einsum("ij,ij->i", offsets, offsets) < (shape.radius / shape.diameter + schedule.first_gate) ** 2
        if not near.any():
            continue
        target = open3d.geometry.PointCloud(vectors(offsets[near]))
        target.normals = vectors(normals[near])
        view = nearest_views(shape, pose[None])[0]
        source = open3d.geometry.PointCloud(vectors(shape.seen.in_view(view, schedule.points).points))
        estimate = np.eye(4)
        estimate[:3, :3] = pose[:3, :3]
        for gate in (schedule.first_gate, schedule.last_gate):
            estimate = registration.registration_icp(
                source,
                target,
                gate + SCENE_STEP / 2,
                estimate,
                registration.TransformationEstimationPointToPlane(registration.TukeyLoss(gate)),
                registration.ICPConvergenceCriteria(max_iteration=schedule.iterations),
            ).transformation
        if np.isfinite(estimate).all():
            pose[:3, :3] = estimate[:3, :3]
            pose[:3, 3] += estimate[:3, 3] * shape.diameter
