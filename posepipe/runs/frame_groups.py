"""Frames that are searched together: the views of one still scene, or the frames of one sequence."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.io.datasets.dataset import Dataset, Frame
from posepipe.io.results import load_starts
from posepipe.pipeline.detections import Detection, Detections, of_parts
from posepipe.pipeline.tracker import Tracker


class FrameGroup(NamedTuple):
    """Views as they were read, the parts that any of them asks for, and the poses to start from."""

    depths: list[DepthMap]
    targets: dict[str, int | None]
    start: list[Detection] | None = None


class Outcome(NamedTuple):
    """A frame's detections, or the reason why it could not be searched. `depth` is there until it has been drawn."""

    frame: Frame
    detections: Detections | None
    error: str = ""
    depth: DepthMap | None = None


def grouped(dataset: Dataset, chosen: Sequence[Frame]) -> list[list[Frame]]:
    """The chosen frames as they belong together. A view brings its whole group, so no choice changes its poses."""
    if dataset.cell.track:
        return [list(own) for _, own in groupby(chosen, lambda frame: frame.scene)]
    if (views := dataset.cell.views) == 1:
        return [[frame] for frame in chosen]
    keys, parts = {frame.key for frame in chosen}, all_targets(chosen)
    scenes = [list(own) for _, own in groupby(dataset.frames, lambda frame: frame.scene)]
    groups = [scene[k : k + views] for scene in scenes for k in range(0, len(scene), views)]
    return [
        [replace(frame, targets={name: n for name, n in frame.targets.items() if name in parts}) for frame in group]
        for group in groups
        if any(frame.key in keys for frame in group)
    ]


def all_targets(frames: Sequence[Frame]) -> dict[str, int | None]:
    """Each part that a frame asks for, with the most instances that any expects."""
    targets: dict[str, int | None] = {}
    for name, count in (target for frame in frames for target in frame.targets.items()):
        targets[name] = None if count is None else max(count, targets.get(name) or 0)
    return targets


def load_group(views: Sequence[Frame]) -> FrameGroup:
    targets, start = all_targets(views), views[0].start
    return FrameGroup(
        [frame.load() for frame in views], targets, None if start is None else load_starts(start, [*targets])
    )


def read_ahead(groups: Iterable[list[Frame]]) -> Iterator[tuple[list[Frame], "Future[FrameGroup]"]]:
    """Each group's frames, with what is read of them. The next one is read while the caller works on this."""
    with ThreadPoolExecutor(1, "posepipe-reader") as reader:
        begun: list[tuple[list[Frame], Future[FrameGroup]]] = []
        for views in groups:
            begun.append((views, reader.submit(load_group, views)))
            if len(begun) > 1:
                yield begun.pop(0)
        yield from begun


def search_each(groups: Iterable[list[Frame]], search: Callable[[FrameGroup], Detections]) -> Iterator[Outcome]:
    """Outcomes in order, from this process. A group that fails is reported, and the rest go on."""
    for views, reading in read_ahead(groups):
        try:
            group = reading.result()
            found = search(group)
        except InputError as error:
            yield from (Outcome(frame, None, str(error)) for frame in views)
        else:
            for frame, detections, depth in zip(views, by_view(found, views), group.depths, strict=True):
                yield Outcome(frame, detections, depth=depth)


def track_each(sequence: list[Frame], tracker: Tracker, *, trace: bool = False) -> Iterator[Outcome]:
    return search_each(([frame] for frame in sequence), lambda group: tracker.update(group.depths[0], trace=trace))


def by_view(found: Detections, views: Sequence[Frame]) -> Iterator[Detections]:
    """For each frame, the instances of the parts that it asks for, as its own camera sees them."""
    for index, frame in enumerate(views):
        yield of_parts(found.in_view(index), frame.targets)
