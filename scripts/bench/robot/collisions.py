"""Whether a gripper meets true meshes on its way in, by python-fcl. It shares nothing with posepipe's own check."""

from collections.abc import Iterable

import fcl
import numpy as np
import trimesh

from posepipe.geometry.mesh import Mesh
from posepipe.space import Poses


def solid(mesh: Mesh | trimesh.Trimesh) -> fcl.BVHModel:
    model = fcl.BVHModel()
    model.beginModel(len(mesh.vertices), len(mesh.faces))
    model.addSubModel(np.asarray(mesh.vertices, float), np.asarray(mesh.faces))
    model.endModel()
    return model


def swept(gripper: Mesh, approach: float) -> fcl.BVHModel:
    """Each of the gripper's bodies is convex, so it sweeps the hull of its two ends."""
    groups = trimesh.graph.connected_components(trimesh.Trimesh(*gripper, process=False).edges)
    ends = [np.concatenate([gripper.vertices[group], gripper.vertices[group] - [0, 0, approach]]) for group in groups]
    return solid(trimesh.util.concatenate([trimesh.convex.convex_hull(points) for points in ends]))


def placed(model: fcl.BVHModel, pose: Poses) -> fcl.CollisionObject:
    return fcl.CollisionObject(model, fcl.Transform(pose.rotation, pose.translation))


def collides(gripper: fcl.CollisionObject, things: Iterable[fcl.CollisionObject]) -> bool:
    return any(fcl.collide(gripper, thing) for thing in things)


def distance(gripper: fcl.CollisionObject, things: Iterable[fcl.CollisionObject]) -> float:
    return float(min(fcl.distance(gripper, thing) for thing in things))
