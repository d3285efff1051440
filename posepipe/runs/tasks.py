"""One frame's search as a task, and what runs such tasks."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from posepipe.config import Config
from posepipe.detections import Detections
from posepipe.geometry import jit
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.pipeline import Detector

Targets = dict[str, int | None]


class Search(NamedTuple):
    """What is the same for every frame."""

    models: dict[str, Model]
    config: Config
    known_counts: bool


class Pool(NamedTuple):
    """`width` says how many frames to keep under way. `watch` is called now and then while none finishes."""

    submit: Callable[[DepthMap, Targets], "Future[Detections]"]
    width: Callable[[], int]
    watch: Callable[[], None] = lambda: None


def search_frame(search: Search, depth: DepthMap, targets: Targets) -> Detections:
    """A frame that had to wait for a kernel is searched again, so that its time is the method's alone."""
    counts = {name: count for name, count in targets.items() if search.known_counts and count is not None}
    detector, before = Detector([search.models[name] for name in targets], search.config), jit.readied()
    found = detector.detect(depth, counts=counts)
    return found if jit.readied() == before else detector.detect(depth, counts=counts)
