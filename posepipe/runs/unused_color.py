"""The hint for a run that finds little by depth alone, and has colour images that it does not use."""

import logging
from collections.abc import Iterable
from contextlib import suppress

from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Dataset, Frame
from posepipe.io.formats import BAG, format_of
from posepipe.io.sensors.bags import aligned_color_topic
from posepipe.pipeline.detections import Detections

# Little is found if under this share of the instances score so well. Without counts, each part is there at least once.
LITTLE, LIKELY = 2 / 3, 0.5

log = logging.getLogger(__name__)


def tell_of_unused_color(dataset: Dataset, results: Iterable[tuple[Frame, Detections]]) -> None:
    """`results` are not read if the images are used already, or hints are turned off."""
    if any("color" in frame.options for frame in dataset.frames):
        return
    if dataset.layout == "plain" and not any(frame.hints for frame in dataset.frames):
        return
    found = wanted = 0
    frame = None
    for frame, detections in results:
        for part, count in frame.targets.items():
            likely = sum(one.object == part and one.score >= LIKELY for one in detections)
            undecided = sum(one.object == part for one in detections.undecided)
            expected = max(likely + undecided, 1) if count is None else count
            found, wanted = found + min(likely, expected), wanted + expected
    if frame is None or found >= LITTLE * wanted:
        return
    if advice := _how_to_use_color(dataset, frame):
        log.warning("Little is found by depth alone, and colour often finds more. %s", advice)


def _how_to_use_color(dataset: Dataset, frame: Frame) -> str | None:
    with suppress(InputError):
        if format_of(frame.path) is BAG:
            topic = aligned_color_topic(frame.path, frame.options["topic"])
            way = f"--color {topic}" if len(dataset.frames) == 1 else "--color"
            return f"The recording has images under {topic}. Give {way}, or color: true in a configuration."
        if (file := dataset.color_of(frame)).exists():
            way = f"--color {file}" if len(dataset.frames) == 1 and dataset.layout == "plain" else "--color"
            return f"There are images in {file.parent}. Give {way}, or color: true in a configuration."
    return None
