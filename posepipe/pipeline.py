"""The detector: the stages, in order."""

from collections.abc import Iterable, Mapping
from functools import reduce

from posepipe.config import Config
from posepipe.detections import Detections, Round, Stopwatch, report
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.scene.frame import Scene, prepare_scene, without
from posepipe.stages.diagnosis import check_scale, why_empty
from posepipe.stages.modes import find_modes
from posepipe.stages.refinement import polish, refine, refine_flips
from posepipe.stages.sampling import sample
from posepipe.stages.selection import Selection, select
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.voting import vote

# Poses that score this well have their flips tried, and this well are set aside before the next round.
WORTH_FLIPPING, SETTLED = 0.02, 0.8
# Another round is worth its time only if the last one explained this share of what was left.
MIN_PROGRESS = 0.1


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

    def detect(self, depth: DepthMap, *, counts: Mapping[str, int] | None = None, trace: bool = False) -> Detections:
        """The instances, best first. `counts` caps those of each named part; `trace` keeps what `--debug` draws."""
        if not isinstance(depth, DepthMap):
            raise InputError("detect takes a DepthMap. Make one with posepipe.load_depth(array, camera).")
        config, clock = self.config, Stopwatch()
        with clock("scene"):
            for model in self.models:
                check_scale(model, depth)
            scene = prepare_scene(depth, config.scene, faint_edges=any(model.is_thin for model in self.models))
        searches = [_Search(model, config, clock) for model in self.models]
        for search in searches:
            search.run(scene)
        for _ in range(config.voting.rounds - 1):
            with clock("verification"):
                claimed = self._select(scene, searches, SETTLED).claimed
            for search in searches if claimed.any() else ():
                search.run(without(scene, claimed))
        with clock("verification"):
            winners = self._select(scene, searches, config.verification.min_score, counts).winners

        found, reasons = [], {}
        for search, (poses, scores) in zip(searches, winners, strict=True):
            model, first = search.model, search.rounds[0]
            with clock("refinement"):
                found += report(model, polish(model, first.scene, poses, config.refinement), scores, depth)
            if not len(poses):
                reasons[model.name] = why_empty(
                    model, depth, first.samples, search.candidates(), config.verification.min_score
                )
        rounds = tuple(one for search in searches for one in search.rounds) if trace else ()
        return Detections(tuple(sorted(found, key=lambda d: -d.score)), clock.seconds, reasons, rounds)

    def _select(
        self, scene: Scene, searches: list["_Search"], min_score: float, counts: Mapping[str, int] | None = None
    ) -> Selection:
        settings, candidates = self.config.verification, [search.candidates() for search in searches]
        limits = [(counts or {}).get(model.name, settings.max_instances) for model in self.models]
        return select(scene, self.models, candidates, min_score, limits, solid=settings.explain_scene)


class _Search:
    """The rounds of search for one part in one frame."""

    def __init__(self, model: Model, config: Config, clock: Stopwatch) -> None:
        self.model, self.config, self.clock = model, config, clock
        self.rounds: list[Round] = []

    def run(self, scene: Scene) -> None:
        """One round: the paper's method, and then the flips of what it found."""
        model, config, clock = self.model, self.config, self.clock
        with clock("scene"):
            scene = scene if model.is_thin else scene._replace(edges=scene.jumps)
            samples = sample(model, scene, edges=config.voting.edges)
        sizes = [len(own.surface.points) for own in (*(one.samples for one in self.rounds), samples)]
        if self.rounds and sizes[-1] > (1 - MIN_PROGRESS) * sizes[-2]:
            return
        with clock("voting"):
            # Every round casts about as many votes, so what is left is searched more closely.
            votes = vote(model, samples, config.voting, config.seed, effort=(sizes[0] + 1) / (sizes[-1] + 1))
        with clock("modes"):
            modes = find_modes(model, votes, config.modes)
        with clock("refinement"):
            poses = refine(model, scene, modes.poses, config.refinement)
        with clock("verification"):
            candidates = verify(model, scene, poses, config.verification)
        if config.refinement.flips and len(model.flips):
            with clock("refinement"):
                leaders = select(scene, [model], [candidates], WORTH_FLIPPING, solid=False).winners[0].poses
                poses = refine_flips(model, scene, leaders, config.refinement)
            with clock("verification"):
                candidates = candidates.joined(verify(model, scene, poses, config.verification))
        self.rounds.append(Round(model, scene, samples, votes, modes, candidates))

    def candidates(self) -> Candidates:
        return reduce(Candidates.joined, (one.candidates for one in self.rounds))
