"""The detector: the stages, in order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from posepipe.config import Config
from posepipe.detections import Detection, Detections, starts_in
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.listing import most_chosen, near_misses, report
from posepipe.outcome import decide
from posepipe.part.model import Model
from posepipe.scene.views import View, as_depth_maps, prepare_views
from posepipe.space import Poses
from posepipe.stages.cell.calibration import calibrated
from posepipe.stages.cell.given import check_given, vouched_for
from posepipe.stages.cell.limits import upright_votes
from posepipe.stages.cell.merging import merge, pooled_votes
from posepipe.stages.color.judging import judge_by_image
from posepipe.stages.color.redrawing import redraw
from posepipe.stages.diagnosis import check_scale
from posepipe.stages.modes import find_modes
from posepipe.stages.refinement import refine
from posepipe.stages.rivals import compare_rivals
from posepipe.stages.rounds import Round, candidates_in, search_in_rounds, seen_by, with_variants
from posepipe.stages.sampling import Samples
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.voting import vote
from posepipe.timing import stopwatch


def prepare(depths: Sequence[DepthMap], models: Sequence[Model], config: Config) -> list[View]:
    for model in models:
        for depth in depths:
            check_scale(model, depth)
    return prepare_views(depths, config.scene, faint_edges=any(model.is_thin for model in models))


def search(
    model: Model, views: Sequence[View], samples: Sequence[Samples], config: Config, effort: float
) -> list[Round]:
    """The paper's method, for one part. The votes of all views meet, and each view judges their modes."""
    votes = [vote(model, own, config.voting, config.seed, effort=effort) for own in samples]
    pooled = upright_votes(model, views[0], pooled_votes(views, votes))
    modes = find_modes(model, pooled, config.modes)  # Mean Shift, and Epanechnikov scores
    rounds = []
    for k, (_, scene, from_first, _) in enumerate(views):
        poses = refine(model, scene, from_first @ modes.poses, config.refinement, density=modes.scores)
        candidates = verify(model, scene, poses, config.verification, votes=votes[k])
        rounds.append(Round(model, k, scene, samples[k], votes[k], modes, candidates))
    return rounds


def judge(
    view: View, models: Sequence[Model], candidates: list[Candidates], rounds: Sequence[Round], config: Config
) -> list[Candidates]:
    """All that one view says: rivals meet, and then its image moves the poses and has its say."""
    by_depth = compare_rivals(view.scene, models, candidates, config.verification)
    if view.picture is None:
        return by_depth
    return judge_by_image(view, models, redraw(view, models, by_depth, rounds, config), by_depth)


def review(
    views: list[View], models: Sequence[Model], by_view: list[list[Candidates]], rounds: list[Round], config: Config
) -> tuple[list[View], list[list[Candidates]]]:
    """The views as corrected, and the candidates with their final scores: the same ones in every view."""
    judged = [
        judge(view, models, by_view[k], [one for one in rounds if one.view == k], config)
        for k, view in enumerate(views)
    ]
    if len(views) == 1:
        return views, judged
    views = calibrated(views, models, judged)
    return views, merge(views, models, judged, rounds, config)


class Detector:
    """Finds every instance of one part, or of several, in depth maps."""

    def __init__(self, models: Model | Iterable[Model], config: Config | None = None) -> None:
        self.models = tuple(models) if isinstance(models, Iterable) else (models,)
        if not self.models or not all(isinstance(model, Model) for model in self.models):
            raise InputError("A Detector takes one or more models from posepipe.load_model.")
        if len({model.name for model in self.models}) < len(self.models):
            raise InputError("Two parts have the same name. Give each its own.")
        if config is not None and any(model.settings != config.model for model in self.models):
            raise InputError("A part was prepared with other `model` settings. Pass the same config to load_model.")
        self.config = config or Config(model=self.models[0].settings)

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
        models, config, depths = self.models, self.config, as_depth_maps(depth)
        limits = [(counts or {}).get(model.name, most_chosen(config.verification)) for model in models]
        with stopwatch() as seconds:
            views = prepare(depths, models, config)
            if start is None:
                rounds = search_in_rounds(search, models, views, config)
                by_view = [candidates_in(rounds, models, k) for k in range(len(views))]
                views, by_view = review(views, models, by_view, rounds, config)
            else:
                rounds, starts = [], starts_in(depths[0], start, models)
                views, by_view = review(views, models, [self._check(view, starts) for view in views], rounds, config)
                by_view[0] = vouched_for(views, models, by_view, starts)
                limits = [min(len(own), limit or len(own)) for own, limit in zip(starts, limits, strict=True)]
            found, reasons = decide(views, models, by_view, rounds, limits, config)
            detections = report(views, models, found, by_view[0], reasons, config.verification)
        detections = replace(detections, timings=seconds)
        if not trace:
            return detections
        return replace(detections, _rounds=tuple(rounds), _rejected=near_misses(views, models, by_view, found, config))

    def _check(self, view: View, starts: list[Poses]) -> list[Candidates]:
        checked = []
        for model, poses in zip(self.models, starts, strict=True):
            scene = seen_by(model, view).scene
            own = check_given(model, scene, view.from_first @ poses, self.config)
            checked.append(with_variants(model, scene, own, self.config))
        return checked
