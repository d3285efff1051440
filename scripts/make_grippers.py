"""Model a suction cup and a two-finger gripper into data/grippers, and write their grasps of the sample into configs/.

Each gripper's origin is its tool centre point. Its bodies are convex. Lengths are millimetres.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

import posepipe
from posepipe.geometry.mesh import Mesh, join
from posepipe.geometry.sampling import Oriented, sample_surface
from posepipe.io.jobs import shipped
from posepipe.io.parts.meshes import load_mesh, write_mesh
from posepipe.picking.clearance import distances_at
from posepipe.simulation.solids import box, circle, revolved
from posepipe.space import Poses
from posepipe.space.notations import notation
from posepipe.space.rotations import axes_about, rotation_about

# The cup's soft lip is left out of its mesh, as it is meant to touch.
CUP_RADIUS, LIP = 7.0, 2.0
OPENING, FINGER, TIP = 76.0, (5.0, 12.0, 62.0), 4.0
APPROACH, MAX_TILT = 100, 45
# By part, how many grasps of each gripper. The symmetry multiplies them.
COUNTS = {"bunny": 60, "rocket": 30, "candlestick": 8}
# A grasp further from the part's centre, in d, would hold it badly.
OFF_CENTRE = 0.36
ROUND = circle(1.0, np.arange(24) * np.pi / 12)


def cone(*rows: tuple[float, float]) -> Mesh:
    """Closed, from rows of radius and height."""
    return revolved([(0, rows[0][1]), *rows, (0, rows[-1][1])], ROUND)


def suction_cup() -> Mesh:
    return join([cone((20, -140), (20, -125)), cone((4, -126), (4, -11)), cone((4.5, -12), (CUP_RADIUS, -LIP))])


def two_finger() -> Mesh:
    thick, wide, long = FINGER
    inner, outer, palm = OPENING / 2, OPENING / 2 + thick, TIP - long
    fingers = [box((side * inner, -wide / 2, palm - 1), (side * outer, wide / 2, TIP)) for side in (-1, 1)]
    return join(
        [*fingers, box((-outer - 3, -12, palm - 22), (outer + 3, 12, palm)), cone((16, palm - 70), (16, palm - 21))]
    )


def cup_grasps(surface: Oriented) -> Iterator[Poses]:
    """Where the surface under the cup stays within reach of its lip."""
    tree = cKDTree(surface.points)
    for point, normal in zip(surface.points[:1500], surface.normals[:1500], strict=True):
        near = tree.query_ball_point(point, CUP_RADIUS)
        if (surface.normals[near] @ normal).min() > 0.85 and np.ptp(surface.points[near] @ normal) < LIP:
            yield Poses(axes_about(-normal), point)


def finger_grasps(surface: Oriented) -> Iterator[Poses]:
    """Across two faces that oppose each other within the cone of friction, from all round."""
    for point, normal in zip(surface.points[:600], surface.normals[:600], strict=True):
        across = point - surface.points
        widths = np.linalg.norm(across, axis=1) + 1e-9
        facing = np.minimum(across @ normal, -np.sum(across * surface.normals, axis=1)) / widths
        k = int(np.argmax(facing * (widths > 10)))
        if facing[k] > 0.98 and widths[k] < OPENING - 14:
            frames = axes_about(across[k] / widths[k])[:, [2, 0, 1]] @ rotation_about(
                [1, 0, 0], np.arange(12) * np.pi / 6
            )
            yield from Poses(frames, point - across[k] / 2)


def spread(model: posepipe.Model, grasps: Poses, count: int) -> list[int]:
    """From the one nearest to the part's centre on, each is the least like those before it and their equivalents."""
    arms = (grasps.translation - model.centre) / model.diameter
    marks, group = np.stack([arms, grasps.rotation[:, :, 2]], axis=1), model.symmetry.sample(24)
    chosen, unlike = [], 2 - np.linalg.norm(arms, axis=1)
    for _ in range(count):
        chosen.append(int(unlike.argmax()))
        copies = marks[chosen[-1]] @ group.transpose(0, 2, 1)
        unlike = np.minimum(unlike, np.linalg.norm(marks[:, None] - copies, axis=(2, 3)).min(axis=1))
    return chosen


def grasp_lines(name: str, gripper: posepipe.Gripper, is_cup: bool) -> Iterator[str]:
    file = shipped("data") / f"{name}.ply"
    model, surface = posepipe.load_model(file), sample_surface(load_mesh(file), 20_000)
    # A cup's mesh stops just short of the part. Fingers leave room for a pose that is a little off.
    least = -0.5 if is_cup else 4.5
    every = cup_grasps(surface) if is_cup else finger_grasps(surface)
    tried = (one for one in every if np.linalg.norm(one.translation - model.centre) < OFF_CENTRE * model.diameter)
    free = [one for one in tried if distances_at(gripper.swept, one.inverse().apply(surface.points)).min() > least]
    grasps = Poses.concatenate(free)
    yield f"  - mesh: ../data/{name}.ply\n    grasps:"
    for number, pose in enumerate(grasps[spread(model, grasps, COUNTS[name])], 1):
        shift, turn = pose.translation.round(1) + 0.0, notation("xyzw").write(pose.rotation).round(4) + 0.0
        yield f"      - {{name: {name}_{number}, model_from_gripper: {{t: {shift.tolist()}, xyzw: {turn.tolist()}}}}}"


if __name__ == "__main__":
    for kind, mesh in (("suction_cup", suction_cup()), ("two_finger", two_finger())):
        write_mesh(shipped("data") / f"grippers/{kind}.ply", mesh)
        gripper = posepipe.load_gripper(mesh, approach=APPROACH)
        lines = [
            f"# posepipe run configs/{kind}.yaml\n# Written by scripts/make_grippers.py.\nformat: 1\n",
            f"frames: ../data/sample/depth.png\ncamera: ../data/sample/camera.yaml\nout: ../out/{kind}",
            f"verification: {{order: pick}}\n\ngripper:\n  mesh: ../data/grippers/{kind}.ply",
            f"  approach: {APPROACH}\n  max_tilt: {MAX_TILT}\n\nparts:",
            *(line for name in COUNTS for line in grasp_lines(name, gripper, kind == "suction_cup")),
        ]
        (shipped("configs") / f"{kind}.yaml").write_text("\n".join(lines) + "\n")
