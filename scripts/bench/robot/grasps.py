"""Bins of the sample's parts, emptied by the first grasp with each bundled gripper."""

from collections import Counter
from collections.abc import Iterator
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

import posepipe
from bench.accuracy import Table, as_table
from bench.robot import collisions
from posepipe.io.jobs import load_job
from posepipe.io.parts.meshes import load_mesh
from posepipe.pipeline.detections import best_grasp
from posepipe.runs.cell import Cell
from posepipe.simulation import dataset
from posepipe.simulation.cell import Contents, fill, surroundings
from posepipe.simulation.frames import Conditions, View, look_down, match_stereo, photograph
from posepipe.simulation.pile import Bin
from posepipe.simulation.sensors import SENSORS
from posepipe.space import Poses

# The check's allowances were chosen on other seeds.
GRASPS, PARTS_IN_A_BIN, SEED = 300, 18, 2
# A round part's true grasps are sought at so many turns.
TURNS = 72


class Attempt(NamedTuple):
    """What came of a frame, and the seconds that grasps took over those of the detection."""

    verdict: str
    share_of_time: float


def grasps() -> Table:
    """The first grasp in each frame of heaps of 18, against the true meshes and the bin, until there have been 300."""
    cases = product(("structured-light", "stereo"), ("suction_cup", "two_finger"))
    return as_table("gripper, sensor", {f"{kind}, {sensor}": _figures(kind, sensor) for sensor, kind in cases})


def _figures(kind: str, sensor: str) -> dict[str, Any]:
    verdicts, shares = Counter[str](), []
    for attempt in attempts(kind, sensor):
        verdicts[attempt.verdict] += 1
        shares.append(attempt.share_of_time)
        if verdicts["free"] + verdicts["collides"] == GRASPS:
            break
    return {
        "free of collision": f"{verdicts['free']} of {GRASPS}",
        "frames with a free grasp": (possible := verdicts.total() - verdicts["none is free"]),
        "one is offered": verdicts["free"] / possible,
        "time added": float(np.mean(shares[1:])),
    }


def attempts(kind: str, sensor: str, seed: int = SEED) -> Iterator[Attempt]:
    """Without a free grasp, the last part that was dropped is taken out by hand."""
    job = load_job(kind)
    detector, meshes = Cell(job).detector(), [load_mesh(part.mesh) for part in job.listed_parts()]
    hand = collisions.swept(load_mesh(job.gripper.mesh), detector.gripper.approach)
    size, solids = max(model.diameter for model in detector.models), [collisions.solid(mesh) for mesh in meshes]
    tray = Bin(*(side * size for side in dataset.BIN))
    for number in count():
        random = np.random.default_rng([seed, number])
        heap = fill(meshes, random.permutation(np.arange(PARTS_IN_A_BIN) % len(meshes)).tolist(), tray, "pile", random)
        view = View(look_down(dataset.HEIGHT * size, random))
        fixtures, world = surroundings(tray, view.distance, random), view.camera_from_world.inverse().as_matrix()
        bin_itself = collisions.placed(collisions.solid(fixtures[0]), Poses.identity())
        while heap.parts:
            if sensor == "stereo":
                frame = match_stereo(heap, fixtures, view, Conditions(), random)[0]
            else:
                frame = photograph(heap, fixtures, view, SENSORS[sensor], False, random)
            found = detector.detect(posepipe.load_depth(frame.z, frame.camera, world_from_camera=world, hints=False))
            things = [bin_itself, *map(collisions.placed, (solids[part] for part in heap.parts), heap.poses)]
            verdict, taken = _verdict(detector, found, heap, hand, things)
            seconds = found.timings["grasps"]
            yield Attempt(verdict, seconds / (sum(found.timings.values()) - seconds))
            left = np.delete(np.arange(len(heap.parts)), taken)
            heap = Contents(meshes, [heap.parts[k] for k in left], heap.poses[left])


def _verdict(
    detector: posepipe.Detector, found: posepipe.Detections, heap: Contents, hand: Any, things: list[Any]
) -> tuple[str, int]:
    """With the instance that goes. The part that is picked counts as an obstacle too."""
    if (grasp := best_grasp(found)) is None:
        is_free = (
            not collisions.collides(collisions.placed(hand, one), things) for one in _true_grasps(detector, heap)
        )
        return "missed" if any(is_free) else "none is free", -1
    pose = Poses.from_matrix(grasp.world_from_gripper)
    if collisions.collides(collisions.placed(hand, pose), things):
        return "collides", -1
    picked = next(one for one in (*found, *found.undecided) if one.grasps)
    model = next(model for model in detector.models if model.name == picked.object)
    centre = Poses.from_matrix(getattr(picked, "poses", [picked])[0].world_from_model).apply(model.centre)
    centres = [own.apply(detector.models[part].centre) for part, own in zip(heap.parts, heap.poses, strict=True)]
    return "free", int(np.linalg.norm(centres - centre, axis=1).argmin())


def _true_grasps(detector: posepipe.Detector, heap: Contents) -> Iterator[Poses]:
    """All that are within the tilt, of every part, seen or not."""
    for part, pose in zip(heap.parts, heap.poses, strict=True):
        model = detector.models[part]
        turns = model.symmetry.sample(TURNS)
        taught = Poses.from_matrix([grasp.model_from_gripper for grasp in model.grasps])
        every = (pose @ Poses(turns, model.centre - turns @ model.centre)[:, None] @ taught).flatten()
        yield from every[-every.rotation[:, 2, 2] >= np.cos(np.radians(detector.gripper.max_tilt))]
