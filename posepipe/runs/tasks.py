"""One frame group's search as a task, and what runs such tasks."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from posepipe.compute import jit
from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.pipeline import Detector
from posepipe.pipeline.detections import Detections
from posepipe.runs.frame_groups import FrameGroup


class Search(NamedTuple):
    """What is the same for every frame."""

    models: dict[str, Model]
    config: Config
    known_counts: bool


class Pool(NamedTuple):
    """`width` says how many frames to keep under way. `watch` is called now and then while none finishes."""

    submit: Callable[[FrameGroup], "Future[Detections]"]
    width: Callable[[], int]
    watch: Callable[[], None] = lambda: None


def search_group(search: Search, group: FrameGroup) -> Detections:
    """A group that had to wait for a kernel is searched again, so that its time is the method's alone."""
    counts = {name: count for name, count in group.targets.items() if search.known_counts and count is not None}
    detector, before = Detector([search.models[name] for name in group.targets], search.config), jit.readied()
    found = detector.detect(group.depths, counts=counts, start=group.start)
    return found if jit.readied() == before else detector.detect(group.depths, counts=counts, start=group.start)
