"""The detector: the stages, in order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from posepipe.config import Config
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.picking.grasps import check_grasps
from posepipe.picking.gripper import Gripper
from posepipe.pipeline.description import describe, near_misses
from posepipe.pipeline.detections import Detection, Detections
from posepipe.pipeline.given import from_given
from posepipe.pipeline.rounds import search_in_rounds
from posepipe.pipeline.scoring import score
from posepipe.pipeline.selection import select_instances
from posepipe.pipeline.setup_checks import check_world
from posepipe.pipeline.state import prepare
from posepipe.pipeline.undecided import select_undecided
from posepipe.scene.views import as_depth_maps
from posepipe.timing import stopwatch


class Detector:
    """Finds every instance of one part, or of several, in depth maps, and with a `gripper` their free grasps."""

    def __init__(
        self, models: Model | Iterable[Model], config: Config | None = None, *, gripper: Gripper | None = None
    ) -> None:
        self.models = tuple(models) if isinstance(models, Iterable) else (models,)
        if not self.models or not all(isinstance(model, Model) for model in self.models):
            raise InputError("A Detector takes one or more models from posepipe.load_model.")
        if len({model.name for model in self.models}) < len(self.models):
            raise InputError("Two parts have the same name. Give each its own.")
        if config is not None and any(model.settings != config.model for model in self.models):
            raise InputError("A part was prepared with other `model` settings. Pass the same config to load_model.")
        if gripper is not None:
            check_grasps(self.models, gripper)
        self.config, self.gripper = config or Config(model=self.models[0].settings), gripper

    def detect(
        self,
        depth: DepthMap | Sequence[DepthMap],
        *,
        counts: Mapping[str, int] | None = None,
        trace: bool = False,
        start: Iterable[Detection] | None = None,
    ) -> Detections:
        """The instances in a frame, or in several views of a still scene, best first.

        `counts` caps those of each named part, and `trace` keeps what `--debug` and the service's page draw.
        With `start`, only those poses are refined and checked.
        """
        with stopwatch() as seconds:
            state = prepare(as_depth_maps(depth), self.models, self.config, counts)
            state = search_in_rounds(state) if start is None else from_given(state, start)
            state = score(state)
            found = select_instances(state)
            check_world(state.views[0], self.models, found)
            doubts = select_undecided(state, found)
            detections = replace(describe(state, found, doubts, self.gripper), timings=seconds)
        if trace:
            return replace(detections, _rounds=tuple(state.rounds), _rejected=near_misses(state, found, doubts))
        return detections
