"""What a robot is told besides the pose: how true the figures are, and how the first pick fares."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.random import Generator

import posepipe
from bench import data
from bench.accuracy import SIMULATED, Table, as_table
from posepipe.geometry.camera import Camera
from posepipe.geometry.decimation import decimate
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.simulation import dataset
from posepipe.simulation.cell import Contents, fill, surroundings
from posepipe.simulation.frames import Conditions, View, look_down, match_stereo, photograph, visible_shares
from posepipe.simulation.pile import Bin
from posepipe.simulation.sensors import SENSORS
from posepipe.space import Poses

# The order's rules were chosen on seeds 0 and 1.
PICKS, PARTS_IN_A_BIN, SEED, PLATE = 300, 18, 2, "8"
# Something lies on a part if it covers this share of it from straight above.
COVERED = 0.02


def figures() -> Table:
    """`error` and `visible` of the right poses against the truth, and how often poses are called ambiguous."""
    return as_table("data", {name: _figures(name) for name in SIMULATED})


def _figures(name: str) -> dict[str, Any]:
    ratios, gaps, flags = [], [], {True: [], False: []}
    for case in data.cases(name):
        model = data.model(name, case.part)
        found = list(posepipe.Detector(model).detect(case.frame.load()))
        for one, pose, errors in zip(found, poses := data.poses_of(found), case.errors(poses), strict=True):
            flags[right := bool(errors.min() < case.threshold)].append(one.ambiguous)
            if right:
                ratios.append(model.space.distance(pose, case.truth.poses[errors.argmin()]) / one.error)
                gaps.append(abs(one.visible - case.truth.values[errors.argmin()]))
    return {
        "within twice the error": float(np.mean(np.less(ratios, 2))),
        "median true over stated": float(np.median(ratios)),
        "visible is off by": float(np.mean(gaps)),
        "ambiguous, of right": f"{sum(flags[True])} of {len(flags[True])}",
        "of false": f"{sum(flags[False])} of {len(flags[False])}",
    }


def picks() -> Table:
    """New heaps of the parts of `piles`, emptied one part at a time, with the first pose by each order."""
    rows: dict[str, Counter[str]] = defaultdict(Counter)
    for sensor in ("structured-light", "stereo"):
        made = 0
        for part, verdicts in _emptied_bins(sensor):
            rows[f"{sensor}, for picking"][verdicts["pick"]] += 1
            rows[f"{sensor}, for picking, the plate alone"][verdicts["pick"]] += part == PLATE
            rows[f"{sensor}, by score"][verdicts["score"]] += 1
            if (made := made + (verdicts["pick"] != "no pose")) == PICKS:
                break
    columns = ["good", "covered", "false", "no pose"]
    return ["sensor, order", *columns], [[name, *(row[column] for column in columns)] for name, row in rows.items()]


def _emptied_bins(sensor: str) -> Iterator[tuple[str, dict[str, str]]]:
    parts = list(data.dataset("piles").parts)
    for number in count():
        part, random = parts[number % len(parts)], np.random.default_rng([SEED, number])
        model = data.model("piles", part)
        mesh = decimate(data.mesh("piles", part), dataset.MAX_FACES, dataset.MAX_ERROR * model.diameter)
        tray = Bin(*(side * model.diameter for side in dataset.BIN))
        heap = fill([mesh], [0] * PARTS_IN_A_BIN, tray, "pile", random)
        view = View(look_down(dataset.HEIGHT * model.diameter, random))
        fixtures = surroundings(tray, view.distance, random)
        while heap.parts:
            depth, truth = _pictured(heap, fixtures, view, sensor, random), view.camera_from_world @ heap.poses
            found, covered = posepipe.Detector(model).detect(depth), covered_shares(heap, tray)
            case = data.Case("piles", None, part, data.Instances(truth, covered))
            verdict, taken = _verdict(case, found.in_pick_order())
            yield part, {"pick": verdict, "score": _verdict(case, found)[0]}
            heap = Contents(heap.meshes, heap.parts[1:], heap.poses[np.arange(len(heap.parts)) != taken])


def _verdict(case: data.Case, found: posepipe.Detections) -> tuple[str, int]:
    """With the instance that goes. After a failure that is the last one dropped, on which nothing lies."""
    covered, last = case.truth.values, len(case.truth.values) - 1
    if not found:
        return "no pose", last
    (errors,) = case.errors(data.poses_of(found[:1]))
    if errors.min() >= case.threshold:
        return "false", last
    return ("covered", last) if covered[errors.argmin()] > COVERED else ("good", int(errors.argmin()))


def covered_shares(heap: Contents, tray: Bin) -> np.ndarray:
    """From the truth, seen from far above."""
    height, size = 100 * tray.width, (800, 800)
    camera = Camera(70_000.0, 70_000.0, 400.0, 400.0)
    instances = heap.placed(Poses(np.diag([1.0, -1.0, -1.0]), [0, 0, height]))
    return 1 - visible_shares(instances, render(instances, camera, size).instance, camera)


def _pictured(heap: Contents, fixtures: list[Mesh], view: View, sensor: str, random: Generator) -> posepipe.DepthMap:
    if sensor == "stereo":
        frame = match_stereo(heap, fixtures, view, Conditions(), random)[0]
    else:
        frame = photograph(heap, fixtures, view, SENSORS[sensor], False, random)
    return posepipe.DepthMap.from_array(frame.z, frame.camera)
