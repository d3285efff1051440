"""The detector: the stages, in order."""

from collections.abc import Iterable, Mapping

from posepipe.config import Config
from posepipe.detections import Detections, report
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.scene.frame import Scene, prepare_scene
from posepipe.stages.diagnosis import check_scale, why_empty
from posepipe.stages.modes import find_modes
from posepipe.stages.refinement import polish, refine
from posepipe.stages.rivals import compare_rivals
from posepipe.stages.rounds import Round, all_candidates, search_in_rounds
from posepipe.stages.sampling import Samples
from posepipe.stages.selection import select
from posepipe.stages.variants import fit_ends, turn_details
from posepipe.stages.verification import verify
from posepipe.stages.voting import vote
from posepipe.timing import stopwatch


def search(model: Model, scene: Scene, samples: Samples, config: Config, effort: float) -> Round:
    """The paper's method, for one part in a prepared scene."""
    votes = vote(model, samples, config.voting, config.seed, effort=effort)
    modes = find_modes(model, votes, config.modes)  # Mean Shift, and Epanechnikov scores
    poses = refine(model, scene, modes.poses, config.refinement, density=modes.scores)
    candidates = verify(model, scene, poses, config.verification, votes=votes)
    return Round(model, scene, samples, votes, modes, candidates)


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
        models, config, checks = self.models, self.config, self.config.verification
        limits = [(counts or {}).get(model.name, checks.max_instances) for model in models]
        for model in models:
            check_scale(model, depth)

        with stopwatch() as seconds:
            scene = prepare_scene(depth, config.scene, faint_edges=any(model.is_thin for model in models))
            rounds = search_in_rounds(search, models, scene, config)
            candidates = compare_rivals(scene, models, [all_candidates(own) for own in rounds], checks)
            winners = select(scene, models, candidates, checks.min_score, limits, solid=checks.explain_scene).winners

            found, reasons = [], {}
            for model, (first, *_), checked, (poses, scores) in zip(models, rounds, candidates, winners, strict=True):
                poses = turn_details(model, scene, poses) if config.refinement.flips else poses
                poses = fit_ends(model, scene, poses) if config.refinement.slides else poses
                found += report(model, polish(model, first.scene, poses, config.refinement), scores, depth)
                if not len(poses):
                    reasons[model.name] = why_empty(model, depth, first.samples, checked, checks.min_score)

        traced = tuple(one for own in rounds for one in own) if trace else ()
        return Detections(tuple(sorted(found, key=lambda one: -one.score)), seconds, reasons, traced)
